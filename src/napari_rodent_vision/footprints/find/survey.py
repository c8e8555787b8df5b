"""The frames that a scene is judged by: spread over the video or, if most show nothing new, over its motion."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.passes import read_frames, survey, survey_numbers
from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.core.series import Clock, stretches
from napari_rodent_vision.footprints.find.scene import gain, shrunk
from napari_rodent_vision.io.frames import Frames, full_scale_of, to_bytes, to_grey

_MOST_SAMPLES, _FEWEST_SAMPLES = 64, 16
_SAMPLE_PIXELS = 100e6  # bounds the memory of the samples in a very large video
_THUMBNAIL = 100  # px a side, at which a mouse in a large arena is still a few pixels wide
_MOVED = 0.25  # share of the largest change between two frames, above which it is the animal that has moved
_ENOUGH_MOVED = 0.3  # share of the samples; with fewer, the animal's size and the plate rest on a handful
_SCAN_INTERVAL = 0.25  # s between the frames of a scan: no rodent crosses a walkway in less
_FEWEST_SCANNED, _MOST_SCANNED = 120, 4000  # frames: more than the samples; a quarter of an hour, or 40 MB
_EVEN_SHARE = 4  # one sample in this many stays evenly spread, to show the plate while nothing moves
_STILL_AS_USUAL = 2  # times the usual frame's difference from the plate, which is noise
_FAR_FROM_ANIMAL = 0.1  # share of the largest such difference, under which not even a nose is in view
_MARGIN = 2  # scanned frames on each side of any change that are analysed with it


@dataclass(frozen=True)
class Survey:
    """`samples` are in order of time. In each (start, stop) of `quiet_frames`, the picture is the usual one."""

    samples: list[np.ndarray]
    quiet_frames: tuple[tuple[int, int], ...] = ()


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
    needed = round(clock.edges[-1] / _SCAN_INTERVAL) if clock.unit == "s" else len(frames)
    numbers = survey_numbers(frames, int(np.clip(needed, _FEWEST_SCANNED, _MOST_SCANNED)))
    scanned = read_frames(frames, numbers, "Finding when the animal moves", progress, True, thumbnail)
    busy = sorted(_amid_motion(numbers, _motion(scanned, inside), count - len(even)) - set(even))
    samples = even | dict(zip(busy, read_frames(frames, busy, task, progress), strict=True))
    quiet = _quiet_frames(numbers, scanned, inside) if needed <= _MOST_SCANNED else ()
    yield Survey([samples[number] for number in sorted(samples)], quiet)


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


def _quiet_frames(numbers: list[int], scanned: list[np.ndarray], inside: np.ndarray) -> tuple[tuple[int, int], ...]:
    """Return the stretches in which every scanned frame looks like the usual one."""
    usual = np.median(scanned[:: 1 + len(scanned) // _MOST_SAMPLES], axis=0)
    changes = np.array([_change(thumbnail, usual, inside) for thumbnail in scanned])
    noise = _STILL_AS_USUAL * max(1.0, float(np.median(changes)))
    differs = changes > min(noise, _FAR_FROM_ANIMAL * changes.max())
    is_near_change = np.convolve(differs, np.ones(2 * _MARGIN + 1))[_MARGIN:-_MARGIN] > 0
    return tuple((numbers[start], numbers[stop - 1] + 1) for start, stop in stretches(~is_near_change))
