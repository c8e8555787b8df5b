"""The frames that a scene is judged by: spread over the video or, if most show nothing new, over its motion."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import Clock, stretches
from napari_rodent_vision.footprints.find.empty_plate import BACKLIGHT
from napari_rodent_vision.footprints.find.scene import Scene, gain, shrunk
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import full_scale_of, to_bytes, to_grey
from napari_rodent_vision.parallel.passes import read_frames, survey, survey_numbers
from napari_rodent_vision.progress import Progress

_MOST_SAMPLES, _FEWEST_SAMPLES = 64, 16
_SAMPLE_PIXELS = 100e6  # bounds the memory of the samples in a very large video
_THUMBNAIL = 100  # px a side, at which a mouse in a large arena is still a few pixels wide
_MOVED = 0.25  # share of the largest change between two frames, above which it is the animal that has moved
_ENOUGH_MOVED = 0.3  # share of the samples; with fewer, the animal's size and the plate rest on a handful
_SCAN_INTERVAL = 0.25  # s between the frames of a scan: no rodent crosses a walkway in less
_LONGEST_STEP = 25  # frames between them at most, since a file may state a far higher rate than it was filmed at
_FEWEST_SCANNED, _MOST_SCANNED = 120, 4000  # frames: more than the samples; a quarter of an hour, or 40 MB
_EVEN_SHARE = 4  # one sample in this many stays evenly spread, to show the plate while nothing moves
_FAR_FROM_BODY = 0.5  # share of the contrast at which a body is outlined, under which not even a nose is in view
_NARROWEST = 4  # px of a thumbnail; a body that is narrower there is lost with the specks
_MARGIN = 2  # scanned frames on each side of any change that are analysed with it


@dataclass(frozen=True)
class Scan:
    """By how many grey levels the frames with some `numbers` differ from the usual picture, whose `light` is given.

    They were compared in thumbnails that are smaller by a `factor`.
    """

    numbers: list[int]
    changes: np.ndarray
    light: float
    factor: int

    def quiet_frames(self, scene: Scene) -> tuple[tuple[int, int], ...]:
        """Return the (start, stop) of each stretch in which nothing changes by nearly as much as this animal would."""
        if not scene.body_is_seen or scene.body_width < _NARROWEST * self.factor:
            return ()
        outlined = scene.body_threshold * (1 if scene.lighting == "dark" else self.light / 255)
        differs = self.changes > _FAR_FROM_BODY * outlined
        is_near_change = np.convolve(differs, np.ones(2 * _MARGIN + 1))[_MARGIN:-_MARGIN] > 0
        return tuple((self.numbers[start], self.numbers[stop - 1] + 1) for start, stop in stretches(~is_near_change))


@dataclass(frozen=True)
class Survey:
    """`samples` are in order of time. The `scan` is there if they took one, and it is too dense to miss a crossing."""

    samples: list[np.ndarray]
    scan: Scan | None = None


def survey_count(frames: Frames) -> int:
    """Return how many frames the scene is estimated from."""
    return int(np.clip(_SAMPLE_PIXELS / np.prod(frames.shape[1:3]), _FEWEST_SAMPLES, _MOST_SAMPLES))


def surveys(frames: Frames, arena: np.ndarray, progress: Progress) -> Iterator[Survey]:
    """Yield samples to judge a scene by. The second set takes a scan of the video, and is for when the first fails."""
    count, task = survey_count(frames), "Finding the background"
    spread = survey(frames, count, task, progress)
    if len(frames) <= count:
        yield Survey(list(spread.values()))
        return
    white, factor = full_scale_of(list(spread.values())), max(1, round(np.sqrt(arena.size) / _THUMBNAIL))
    inside = shrunk(arena.astype(np.uint8), factor)

    def thumbnail(frame: np.ndarray) -> np.ndarray:
        return shrunk(to_bytes(to_grey(frame), white), factor).round().astype(np.uint8)

    if np.mean(_motion(map(thumbnail, spread.values()), inside) > 0) >= _ENOUGH_MOVED:
        yield Survey(list(spread.values()))
    even = dict(islice(spread.items(), 0, None, _EVEN_SHARE))
    del spread
    clock = Clock.of(len(frames), frames.times, None)
    needed = max(clock.edges[-1] / _SCAN_INTERVAL, len(frames) / _LONGEST_STEP) if clock.unit == "s" else len(frames)
    numbers = survey_numbers(frames, int(np.clip(needed, _FEWEST_SCANNED, _MOST_SCANNED)))
    scanned = read_frames(frames, numbers, "Finding when the animal moves", progress, True, thumbnail)
    busy = sorted(_amid_motion(numbers, _motion(scanned, inside), count - len(even)) - set(even))
    samples = even | dict(zip(busy, read_frames(frames, busy, task, progress), strict=True))
    usual = np.median(scanned[:: 1 + len(scanned) // _MOST_SAMPLES], axis=0)
    changes = np.array([_change(own, usual, inside) for own in scanned])
    scan = Scan(numbers, changes, float(np.percentile(usual[inside > 0] if inside.any() else usual, BACKLIGHT)), factor)
    yield Survey([samples[number] for number in sorted(samples)], scan if needed <= _MOST_SCANNED else None)


def _change(now: np.ndarray, before: np.ndarray, inside: np.ndarray) -> float:
    """Return by how many grey levels two thumbnails differ, apart from flicker and from specks such as a counter."""
    before = before.astype(np.float32)
    return float(morph.opened(np.abs(now - before * gain(now, before)) * inside, 1).max())


def _motion(thumbnails: Iterable[np.ndarray], inside: np.ndarray) -> np.ndarray:
    """Return how much each thumbnail differs from the one before, and 0 where that is not the animal's doing."""
    changes = np.array([0.0, *(_change(now, before, inside) for before, now in pairwise(thumbnails))])
    return np.where(changes > _MOVED * changes.max(), changes, 0)


def _amid_motion(numbers: list[int], motion: np.ndarray, count: int) -> set[int]:
    """Return up to `count` frames, between each two of which the scanned frames show as much motion."""
    if not motion.any():
        return set()
    shares = (np.arange(count) + 0.5) / count
    return set(np.ceil(np.interp(shares * motion.sum(), np.cumsum(motion), numbers)).astype(int).tolist())
