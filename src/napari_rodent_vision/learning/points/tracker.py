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
from napari_rodent_vision.learning.points.finder import PartFinder, Poses
from napari_rodent_vision.learning.points.parts import Parts
from napari_rodent_vision.learning.points.tracking import Tracking
from napari_rodent_vision.learning.points.windows import as_seen
from napari_rodent_vision.learning.store import load_model
from napari_rodent_vision.parallel.passes import survey
from napari_rodent_vision.progress import Progress, tracked

_BATCH = 8  # frames; more are no faster on a CPU
_LOOKED_AT = 40  # pictures whose look is compared with the lesson's
_SEEN = 0.5  # mean confidence of a picture in which the model claims to see the animal


class Tracker:
    """Finds the parts of an animal with the model in a file. A model of another kind is refused."""

    def __init__(self, path: Path) -> None:
        _, self._lesson = tracker_card(path)
        network, self.card = load_model(path.expanduser(), Parts, best_device())
        self._finder = PartFinder(network, self.card)

    def track(self, frames: Frames, progress: Progress) -> Tracking:
        """Find the parts in every frame of a recording."""
        in_colour = self._lesson.in_colour
        white = _white_of(frames, progress)
        stream = tracked(frames.stream(grey=not in_colour), len(frames), "Tracking", progress)
        pictures = (as_seen(frame, in_colour, white) for frame in stream)
        return self._run(_in_batches(pictures, _BATCH), len(frames), thorough=False)

    def track_stills(self, stills: Sequence[Path | np.ndarray], progress: Progress) -> Tracking:
        """Find the parts in separate pictures.

        Pictures may differ in size. They are few, so each is looked at from several sides.
        """
        stream = tracked(stills, len(stills), "Tracking", progress)
        pictures = (as_seen(_loaded(still), self._lesson.in_colour) for still in stream)
        return self._run(_in_batches(pictures, 1), len(stills), thorough=True)

    def _run(self, batches: Iterator[list[np.ndarray]], count: int, thorough: bool) -> Tracking:
        """Find the parts in `count` pictures, and compare what lies around them with the lesson now and then."""
        names = tuple(self._lesson.names)
        position = np.empty((count, len(names), 2))
        confidence = np.empty((count, len(names)))
        seen_looks = []
        next_look = 0.0
        heading = 1 + 0j
        done = 0
        for batch in batches:
            poses = self._finder.find(batch, thorough, heading)
            if not thorough:  # an animal turns little from one frame to the next
                heading = self._finder.headings_of(poses)[-1]
            rows = slice(done, done + len(batch))
            position[rows, :, 0] = poses.points.real.round(2)
            position[rows, :, 1] = poses.points.imag.round(2)
            confidence[rows] = poses.confidence.round(4)
            look = self._surest_look(batch, poses) if done >= next_look else None
            if look is not None:
                seen_looks.append(look)
                next_look = done + count / _LOOKED_AT
            done += len(batch)
        strangeness = looks.strangeness(np.array(seen_looks), self._lesson.looks)
        return Tracking(Tracks(names, position, confidence), self.card.sha256, round(strangeness, 3))

    def _surest_look(self, pictures: list[np.ndarray], poses: Poses) -> np.ndarray | None:
        """Describe the animal in the picture where the model is surest of it, or return None if it sees none."""
        surest = int(poses.confidence.mean(axis=1).argmax())
        sees_animal = poses.confidence[surest].mean() > _SEEN
        if not sees_animal:
            return None
        picture = pictures[surest]
        zoom = self._finder.zoom_for(picture)
        return looks.describe_animal(picture, poses.points[surest], zoom, self._lesson.window)


def _white_of(frames: Frames, progress: Progress) -> float:
    """Return the value of white in a recording. Beyond 8 bits, that is judged from some of its frames."""
    if frames.dtype == np.uint8:
        return 255.0
    samples = survey(frames, STILLS, "Tracking", progress)
    return full_scale_of(list(samples.values()))


def _loaded(still: Path | np.ndarray) -> np.ndarray:
    if not isinstance(still, Path):
        return still
    picture, _ = load_image(still)
    return picture


def _in_batches(pictures: Iterator[np.ndarray], size: int) -> Iterator[list[np.ndarray]]:
    while batch := list(islice(pictures, size)):
        yield batch
