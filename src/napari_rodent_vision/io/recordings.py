"""The choice of reader for a recording: a video, a stack, a folder of numbered frames, or one picture."""

import re
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.frames import ArrayFrames, Frames, as_frame
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.orientation import Orientation
from napari_rodent_vision.io import images, tiff
from napari_rodent_vision.io.stack import EVERY_FRAME, Stack, StackKey
from napari_rodent_vision.io.stacks import is_stack, open_stack
from napari_rodent_vision.io.video import Video

_PICTURE_SUFFIXES = (*images.SUFFIXES, *tiff.SUFFIXES)
_NUMBERED_STEM = re.compile(r"(?!\.)(?P<before>.*?)(?P<number>\d+)(?P<after>\D*)")  # of a file that is not hidden
_MOST_FRAMES_PER_PICTURE = 1.25  # numbers that span more are no count of frames, but perhaps clock times
_UM_PER_CM = 1e4


def load_frames(path: str | Path, plane: str | None = None, indices: bool = False, flips: bool = True) -> Frames:
    """Open a video, a stack, a folder of pictures, or one picture as a single frame.

    `plane` chooses along a stack's axes other than time, as in `C=0, Z=3`. Labels need a palette's `indices`.
    Without `flips`, a video's mirroring and a TIFF's orientation tag are ignored, as results of release 0.1 need.
    """
    path = Path(path)
    if path.is_dir():
        return _PictureFolder(path, flips)
    if path.suffix.lower() in images.SUFFIXES:
        picture, _ = images.load_image(path, indices=indices)
        return ArrayFrames(picture[np.newaxis])
    if is_stack(path):
        return _frames_of_stack(open_stack(path, plane, indices, flips), plane)
    return Video(path, flips)


def _frames_of_stack(stack: Stack, plane: str | None) -> Frames:
    key = stack.choose(plane, keep_time=True)
    frames = _StackFrames(stack, key) if EVERY_FRAME in key else ArrayFrames(stack[key][np.newaxis])
    is_one_time_point = "T" in stack.axes and key[stack.axes.index("T")] != EVERY_FRAME
    if stack.frame_interval and len(frames) > 1 and not is_one_time_point:
        frames.times = np.arange(len(frames)) * stack.frame_interval
    frames.truncated = stack.truncated
    frames.warnings = stack.warnings
    frames.flipped = stack.flipped
    _calibrate(frames, stack.um_per_px)
    return frames


def _calibrate(frames: Frames, um_per_px: tuple[float, float] | None) -> None:
    """Give frames the scale and the aspect of a pixel's (height, width), if that is known."""
    if um_per_px:
        height, width = um_per_px
        frames.cm_per_px = height / _UM_PER_CM
        frames.aspect = width / height


class _StackFrames(Frames):
    """The pictures of a stack along the one axis that `key` leaves open."""

    def __init__(self, stack: Stack, key: StackKey) -> None:
        self._stack = stack
        self._key = key
        frame_count = stack.shape[key.index(EVERY_FRAME)]
        self.shape = (frame_count, *self.read(0).shape)
        self.dtype = stack.dtype
        self.is_portable = isinstance(stack, tiff.Tiff)

    def read(self, index: int) -> np.ndarray:
        key = tuple(index if part == EVERY_FRAME else part for part in self._key)
        return as_frame(self._stack[key])


def numbered_pictures(folder: Path) -> dict[tuple[str, str], dict[int, Path]]:
    """Return a folder's pictures by the text before and after their last number, and then by that number."""
    all_series: dict[tuple[str, str], dict[int, Path]] = {}
    for path in sorted(folder.iterdir()):
        suffix = path.suffix.lower()
        stem = _NUMBERED_STEM.fullmatch(path.stem)
        if stem is None or suffix not in _PICTURE_SUFFIXES:
            continue
        series = all_series.setdefault((stem["before"], stem["after"] + suffix), {})
        number = int(stem["number"])
        if number in series:
            found = f"'{series[number].name}' and '{path.name}'"
            raise InputError("one picture per number", found, "Remove one of them.")
        series[number] = path
    return all_series


def _only_series(folder: Path) -> dict[int, Path]:
    """Return a folder's pictures by their numbers. They must be one series, of two or more."""
    all_series = list(numbered_pictures(folder).values())
    if len(all_series) == 1 and len(all_series[0]) >= 2:
        return all_series[0]
    count = len(all_series) if len(all_series) > 1 else "no"
    found = f"{count} series of them in '{folder}'"
    raise InputError("one series of numbered pictures", found, "Give each recording its own folder.")


class _PictureFolder(Frames):
    """Frames in the order of their numbers. One that is missing repeats the frame before it, so that time holds."""

    is_portable = True

    def __init__(self, path: Path, flips: bool) -> None:
        self.path = path
        file_by_number = _only_series(path)
        numbers = sorted(file_by_number)
        self._files = [file_by_number[number] for number in numbers]
        self._frame_of_file = self._place_files(numbers)
        frame_count = int(self._frame_of_file[-1]) + 1

        first_file = self._files[0]
        first, um_per_px = images.load_image(first_file)
        self._orientation = Orientation()
        if flips and first_file.suffix.lower() in tiff.SUFFIXES:
            self._orientation = tiff.Tiff(first_file).orientation
        self.flipped = not self._orientation.is_as_stored
        self.shape = (frame_count, *self._orientation.shown(first).shape)
        self.dtype = first.dtype
        if um_per_px and self._orientation.transposed:
            um_per_px = um_per_px[::-1]
        _calibrate(self, um_per_px)

    def _place_files(self, file_numbers: list[int]) -> np.ndarray:
        """Return the frame of each file, and warn of frames that have none."""
        numbers = np.array(file_numbers, object)  # as Python's integers, which hold any number in a name
        step = int(np.gcd.reduce(np.diff(numbers)))
        frames = (numbers - numbers[0]) // step
        frame_count = int(frames[-1]) + 1
        name = self.path.name
        if frame_count > _MOST_FRAMES_PER_PICTURE * len(numbers):
            self.warnings = (f"The pictures in '{name}' are not numbered evenly. They count as consecutive.",)
            return np.arange(len(numbers))
        missing = frame_count - len(numbers)
        if missing:
            self.damaged = True
            self.warnings = (f"{missing} frame(s) are missing in '{name}'; each repeats the frame before it.",)
        return frames

    def read(self, index: int) -> np.ndarray:
        latest_file = np.searchsorted(self._frame_of_file, index, "right") - 1
        file = self._files[latest_file]
        picture, _ = images.load_image(file)
        frame = self._orientation.shown(picture)
        if frame.shape != self.shape[1:] or frame.dtype != self.dtype:
            expected = f"frames like the first, {self.shape[1:]} of {self.dtype}"
            raise InputError(expected, f"{frame.shape} of {frame.dtype} in '{file.name}'", "Remove that file.")
        return np.ascontiguousarray(frame)
