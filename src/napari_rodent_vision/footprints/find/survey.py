"""The frames that a scene is judged by: spread over the video or, if most show nothing new, over its motion."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import Clock, spans_of
from napari_rodent_vision.footprints.find.empty_plate import BACKLIGHT_PERCENTILE
from napari_rodent_vision.footprints.find.flicker import gain_of
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shrinking import shrunk
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import full_scale_of, to_bytes, to_grey
from napari_rodent_vision.parallel.passes import read_frames, survey, survey_numbers
from napari_rodent_vision.progress import Progress

BACKGROUND_TASK = "Finding the background"
_SCAN_TASK = "Finding when the animal moves"

_FEWEST_SAMPLES = 16
_MOST_SAMPLES = 64
_SAMPLE_PIXELS = 100e6  # bounds the memory of the samples in a very large video
_THUMBNAIL_SIDE = 100  # px, at which a mouse in a large arena is still a few pixels wide
_ANIMAL_MOVED = 0.25  # share of the largest change between two frames, above which it is the animal that has moved
_ENOUGH_MOVED = 0.3  # share of the samples; with fewer, the animal's size and the plate rest on a handful
_EVEN_STEP = 4  # one sample in this many stays evenly spread, to show the plate while nothing moves

_SCAN_INTERVAL = 0.25  # s between the frames of a scan: no rodent crosses a walkway in less
_LONGEST_SCAN_STEP = 25  # frames between them, since a file may state a far higher rate than it was filmed at
_FEWEST_SCANNED = 120  # frames: more than the samples
_MOST_SCANNED = 4000  # frames: a quarter of an hour, or 40 MB
_FAR_FROM_BODY = 0.5  # share of the contrast at which a body is outlined, under which not even a nose is in view
_NARROWEST_BODY = 4  # px of a thumbnail; a body that is narrower there is lost with the specks
_CHANGE_MARGIN = 2  # scanned frames on each side of any change that are analysed with it


@dataclass(frozen=True)
class Scan:
    """A quick look at frames from all over a video, in thumbnails that are smaller by a `factor`.

    `changes` holds by how many grey levels each of the frames `numbers` differs from the usual picture. `light` is the
    grey level that the backlight, if there is one, has in that picture.
    """

    numbers: list[int]
    changes: np.ndarray
    light: float
    factor: int

    def quiet_frames(self, scene: Scene) -> tuple[tuple[int, int], ...]:
        """Return the (start, stop) of each span in which nothing changes by nearly as much as this animal would."""
        is_too_small = scene.body_width < _NARROWEST_BODY * self.factor
        if not scene.body_is_seen or is_too_small:
            return ()
        grey_levels_per_contrast = 1 if scene.is_dark else self.light / 255
        body_change = scene.body_threshold * grey_levels_per_contrast
        has_changed = self.changes > _FAR_FROM_BODY * body_change
        neighbourhood = np.ones(2 * _CHANGE_MARGIN + 1)
        changes_nearby = np.convolve(has_changed, neighbourhood)[_CHANGE_MARGIN:-_CHANGE_MARGIN]
        spans = []
        for start, stop in spans_of(changes_nearby == 0):
            first_frame = self.numbers[start]
            last_frame = self.numbers[stop - 1]
            spans.append((first_frame, last_frame + 1))
        return tuple(spans)


@dataclass(frozen=True)
class Survey:
    """`samples` are in order of time. The `scan` is there if they took one, and it is too dense to miss a crossing."""

    samples: list[np.ndarray]
    scan: Scan | None = None


def survey_count(frames: Frames) -> int:
    """Return how many frames the scene is estimated from."""
    frame_pixels = np.prod(frames.shape[1:3])
    return int(np.clip(_SAMPLE_PIXELS / frame_pixels, _FEWEST_SAMPLES, _MOST_SAMPLES))


def even_samples_of(frames: Frames, progress: Progress) -> dict[int, np.ndarray]:
    """Return frames from all over a video, by their numbers."""
    return survey(frames, survey_count(frames), BACKGROUND_TASK, progress)


def surveys(frames: Frames, samples: dict[int, np.ndarray], arena: np.ndarray, progress: Progress) -> Iterator[Survey]:
    """Yield samples to judge a scene by. The second set takes a scan of the video, and is for when the first fails.

    The first set is the even `samples`, most of which are then deleted to free their memory.
    """
    count = survey_count(frames)
    if len(frames) <= count:
        yield Survey(list(samples.values()))
        return
    viewer = _ThumbnailViewer(arena, full_scale_of(list(samples.values())))
    motion = viewer.motion(map(viewer.thumbnail, samples.values()))
    if np.mean(motion > 0) >= _ENOUGH_MOVED:
        yield Survey(list(samples.values()))
    for number in samples.keys() - list(samples)[::_EVEN_STEP]:
        del samples[number]
    yield _survey_of_motion(frames, samples, count, viewer, progress)


class _ThumbnailViewer:
    """Makes grey thumbnails of a video's frames, and compares them within the arena."""

    def __init__(self, arena: np.ndarray, full_scale: float) -> None:
        self.factor = max(1, round(np.sqrt(arena.size) / _THUMBNAIL_SIDE))
        self._full_scale = full_scale
        self._arena = shrunk(arena.astype(np.uint8), self.factor)

    def thumbnail(self, frame: np.ndarray) -> np.ndarray:
        """Return a small 8-bit copy of a frame."""
        grey = to_bytes(to_grey(frame), self._full_scale)
        return shrunk(grey, self.factor).round().astype(np.uint8)

    def change(self, thumbnail: np.ndarray, reference: np.ndarray) -> float:
        """Return by how many grey levels two thumbnails differ, apart from flicker and specks such as a counter."""
        reference = reference.astype(np.float32)
        expected = reference * gain_of(thumbnail, reference)
        difference = np.abs(thumbnail - expected) * self._arena
        return float(morph.opened(difference, 1).max())

    def motion(self, thumbnails: Iterable[np.ndarray]) -> np.ndarray:
        """Return how much each thumbnail differs from the one before, and 0 where that is not the animal's doing."""
        later_changes = [self.change(later, earlier) for earlier, later in pairwise(thumbnails)]
        changes = np.array([0.0, *later_changes])
        return np.where(changes > _ANIMAL_MOVED * changes.max(), changes, 0)

    def scan(self, numbers: list[int], thumbnails: list[np.ndarray]) -> Scan:
        """Compare the thumbnails of some frames with their median."""
        step = 1 + len(thumbnails) // _MOST_SAMPLES
        usual = np.median(thumbnails[::step], axis=0)
        changes = np.array([self.change(thumbnail, usual) for thumbnail in thumbnails])
        levels = usual[self._arena > 0] if self._arena.any() else usual
        light = float(np.percentile(levels, BACKLIGHT_PERCENTILE))
        return Scan(numbers, changes, light, self.factor)


def _survey_of_motion(
    frames: Frames, even_samples: dict[int, np.ndarray], count: int, viewer: _ThumbnailViewer, progress: Progress
) -> Survey:
    """Scan the video, and fill some evenly spread samples up to `count` with frames in which the animal moves."""
    needed = _frames_to_scan(frames)
    scanned_count = int(np.clip(needed, _FEWEST_SCANNED, _MOST_SCANNED))
    scanned_numbers = survey_numbers(frames, scanned_count)
    thumbnails = read_frames(frames, scanned_numbers, _SCAN_TASK, progress, grey=True, reduce=viewer.thumbnail)

    amid_motion = _amid_motion(scanned_numbers, viewer.motion(thumbnails), count - len(even_samples))
    new_numbers = sorted(amid_motion - set(even_samples))
    new_samples = read_frames(frames, new_numbers, BACKGROUND_TASK, progress)
    by_number = even_samples | dict(zip(new_numbers, new_samples, strict=True))
    samples = [by_number[number] for number in sorted(by_number)]

    if needed <= _MOST_SCANNED:
        return Survey(samples, viewer.scan(scanned_numbers, thumbnails))
    return Survey(samples)


def _frames_to_scan(frames: Frames) -> float:
    """Return how many frames a scan needs in order to miss no crossing. Without a frame rate, that is all."""
    clock = Clock.of(len(frames), frames.times, None)
    if clock.unit != "s":
        return len(frames)
    duration = clock.edges[-1]
    return max(duration / _SCAN_INTERVAL, len(frames) / _LONGEST_SCAN_STEP)


def _amid_motion(numbers: list[int], motion: np.ndarray, count: int) -> set[int]:
    """Return up to `count` frames, between each two of which the scanned frames show as much motion."""
    if not motion.any():
        return set()
    shares = (np.arange(count) + 0.5) / count
    moments = np.interp(shares * motion.sum(), np.cumsum(motion), numbers)
    return set(np.ceil(moments).astype(int).tolist())
