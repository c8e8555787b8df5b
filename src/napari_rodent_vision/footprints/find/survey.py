"""The frames that a scene is judged by: spread over the video or, if most show nothing new, over its motion."""

from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, tracked
from napari_rodent_vision.footprints.find.scene import gain, shrunk
from napari_rodent_vision.io.frames import Frames, to_grey

_MOST_SAMPLES, _FEWEST_SAMPLES = 64, 16
_SAMPLE_PIXELS = 100e6  # bounds the memory of the samples in a very large video
_THUMBNAIL = 100  # px a side, at which a mouse in a large arena is still a few pixels wide
_MOVED = 0.25  # share of the largest change between two frames, above which it is the animal that has moved
_ENOUGH_MOVED = 0.3  # share of the samples; with fewer, the animal's size and the plate rest on a handful
_MOST_SCANNED = 4000  # frames: one a second in an hour
_EVEN_SHARE = 4  # one sample in this many stays evenly spread, to show the plate while nothing moves


def survey_count(frames: Frames) -> int:
    """Return how many frames the scene is estimated from."""
    return int(np.clip(_SAMPLE_PIXELS / np.prod(frames.shape[1:3]), _FEWEST_SAMPLES, _MOST_SAMPLES))


def _motion(pictures: Iterable[np.ndarray], arena: np.ndarray) -> np.ndarray:
    """Return how much each picture differs from the one before, and 0 for what is noise, flicker or a counter."""
    factor = max(1, round(np.sqrt(arena.size) / _THUMBNAIL))
    inside = shrunk(arena.astype(np.uint8), factor)
    changes = [0.0]
    for before, now in pairwise(shrunk(to_grey(picture), factor) for picture in pictures):
        changes.append(float(morph.opened(np.abs(now - before * gain(now, before)) * inside, 1).max()))
    return np.where(np.array(changes) > _MOVED * max(changes), changes, 0)


def surveys(frames: Frames, arena: np.ndarray, progress: Progress) -> Iterator[list[np.ndarray]]:
    """Yield samples in order of time. The second set takes a pass over the video, and is for when the first fails."""
    count, task = survey_count(frames), "Finding the background"
    spread = list(tracked(frames.survey(count), count, task, progress))
    if len(frames) <= count or np.mean(_motion(spread, arena) > 0) >= _ENOUGH_MOVED:
        yield spread
    if len(frames) <= count:
        return
    numbers = range(0, len(frames), -(-len(frames) // _MOST_SCANNED))
    scanned = islice(frames.stream(grey=True), 0, None, numbers.step)
    moved = np.cumsum(_motion(tracked(scanned, len(numbers), "Finding when the animal moves", progress), arena))
    even = dict(islice(zip(frames.spread(count), spread, strict=True), 0, None, _EVEN_SHARE))
    busy = np.searchsorted(moved, np.linspace(0, moved[-1], count - len(even) + 1)[1:]) * numbers.step
    chosen = sorted({*even, *busy.tolist()})
    del spread
    yield [even[n] if n in even else frames.read(n) for n in tracked(chosen, len(chosen), task, progress)]
