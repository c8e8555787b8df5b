"""A taught model run over a recording, or over pictures that stand alone."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.frames import STILLS, Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.imaging.pixels import full_scale_of
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.learning.card import tracker_card
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.points import looks
from napari_rodent_vision.learning.points.finder import PartFinder
from napari_rodent_vision.learning.points.parts import Parts, look_of
from napari_rodent_vision.learning.points.tracking import Tracking
from napari_rodent_vision.learning.points.windows import as_seen
from napari_rodent_vision.learning.store import load_model
from napari_rodent_vision.parallel.passes import survey
from napari_rodent_vision.progress import Progress, tracked

_BATCH = 8  # frames; more are no faster on a CPU
_LOOKED_AT = 40  # pictures whose look is compared with the lesson's
_SEEN = 0.5  # mean confidence of a picture in which the model claims to see the animal


class Tracker:
    def __init__(self, path: Path) -> None:
        self._lesson = tracker_card(path)[1]
        network, self.card = load_model(path.expanduser(), Parts, best_device())
        self._finder = PartFinder(network, self.card)

    def track(self, frames: Frames, progress: Progress) -> Tracking:
        is_bytes = frames.dtype == np.uint8
        white = 255.0 if is_bytes else full_scale_of(list(survey(frames, STILLS, "Tracking", progress).values()))
        stream = tracked(frames.stream(grey=not self._lesson.in_colour), len(frames), "Tracking", progress)
        pictures = (as_seen(frame, self._lesson.in_colour, white) for frame in stream)
        return self._run(iter(lambda: list(islice(pictures, _BATCH)), []), len(frames), thorough=False)

    def track_stills(self, stills: Sequence[Path | np.ndarray], progress: Progress) -> Tracking:
        """Find the parts in separate pictures.

        Pictures may differ in size. They are few, so each is looked at from several sides.
        """
        listed = tracked(stills, len(stills), "Tracking", progress)
        pictures = (load_image(still)[0] if isinstance(still, Path) else still for still in listed)
        return self._run(
            ([as_seen(picture, self._lesson.in_colour)] for picture in pictures), len(stills), thorough=True
        )

    def _run(self, batches: Iterator[list[np.ndarray]], count: int, thorough: bool) -> Tracking:
        values, seen = np.empty((count, len(self._lesson.names), 3)), list[np.ndarray]()
        done, next_look, heading = 0, 0.0, 1 + 0j
        for batch in batches:
            points, sure = self._finder.find(batch, thorough, heading)
            if not thorough:  # an animal turns little from one frame to the next
                heading = self._finder.heading_of(points, sure)[-1]
            values[done : done + len(batch)] = np.dstack([points.real.round(2), points.imag.round(2), sure.round(4)])
            best = int(sure.mean(axis=1).argmax())
            if done >= next_look and sure[best].mean() > _SEEN:
                seen.append(look_of(batch[best], points[best], self._finder.zoom_for(batch[best]), self._lesson.window))
                next_look = done + count / _LOOKED_AT
            done += len(batch)
        strangeness = looks.strangeness(np.array(seen), self._lesson.looks)
        return Tracking(Tracks.from_triples(tuple(self._lesson.names), values), self.card.sha256, round(strangeness, 3))
