"""The choice of reader for a recording: a video, a stack, a folder of numbered frames, or one picture."""

import re
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.frames import ArrayFrames, Frames
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.orientation import Orientation
from napari_rodent_vision.io import images, tiff
from napari_rodent_vision.io.stack import Stack
from napari_rodent_vision.io.stacks import is_stack, open_stack
from napari_rodent_vision.io.video import Video


def numbered_pictures(folder: Path) -> dict[tuple[str, str], dict[int, Path]]:
    """Return a folder's pictures by the text around their last number, and then by that number."""
    series: dict[tuple[str, str], dict[int, Path]] = {}
    for path in sorted(folder.iterdir()):
        match = re.fullmatch(r"(?!\.)(.*?)(\d+)(\D*)", path.stem)
        if match and path.suffix.lower() in (*images.SUFFIXES, *tiff.SUFFIXES):
            own = series.setdefault((match[1], match[3] + path.suffix.lower()), {})
            if (first := own.setdefault(int(match[2]), path)) != path:
                raise InputError("one picture per number", f"'{first.name}' and '{path.name}'", "Remove one of them.")
    return series


class Folder(Frames):
    """Frames in the order of their numbers. One that is missing repeats the frame before it, so that time holds."""

    def __init__(self, path: Path, flips: bool = True) -> None:
        self.path, series = path, list(numbered_pictures(path).values())
        if len(series) != 1 or len(series[0]) < 2:
            found = f"{len(series) if len(series) > 1 else 'no'} series of them in '{path}'"
            raise InputError("one series of numbered pictures", found, "Give each recording its own folder.")
        self._numbers = np.array(sorted(series[0]), object)
        self._files, step = [series[0][n] for n in self._numbers], int(np.gcd.reduce(np.diff(self._numbers)))
        self._numbers = (self._numbers - self._numbers[0]) // step
        count = int(self._numbers[-1]) + 1
        if count > 1.25 * len(self._files):  # they are no count of frames, but perhaps clock times
            self._numbers, count = np.arange(len(self._files)), len(self._files)
            self.warnings = (f"The pictures in '{path.name}' are not numbered evenly. They count as consecutive.",)
        elif missing := count - len(self._files):
            self.damaged = True
            self.warnings = (f"{missing} frame(s) are missing in '{path.name}'; each repeats the frame before it.",)
        first, size = images.load_image(self._files[0])
        is_tiff = self._files[0].suffix.lower() in tiff.SUFFIXES
        self._orientation = tiff.Tiff(self._files[0]).orientation if is_tiff and flips else Orientation()
        self.flipped = not self._orientation.is_as_stored
        self.shape, self.dtype = (count, *self._orientation.shown(first).shape), first.dtype
        _calibrate(self, (size[1], size[0]) if size and self._orientation.transposed else size)

    def read(self, index: int) -> np.ndarray:
        file = self._files[np.searchsorted(self._numbers, index, "right") - 1]
        frame = self._orientation.shown(images.load_image(file)[0])
        if (frame.shape, frame.dtype) != (self.shape[1:], self.dtype):
            found = f"{frame.shape} of {frame.dtype} in '{file.name}'"
            raise InputError(f"frames like the first, {self.shape[1:]} of {self.dtype}", found, "Remove that file.")
        return np.ascontiguousarray(frame)


def _calibrate(frames: Frames, um_per_px: tuple[float, float] | None) -> None:
    if um_per_px:
        frames.cm_per_px, frames.aspect = um_per_px[0] / 1e4, um_per_px[1] / um_per_px[0]


def load_frames(path: str | Path, plane: str | None = None, indices: bool = False, flips: bool = True) -> Frames:
    """Open a video, a stack or a folder of pictures.

    `plane` chooses along a stack's axes other than time, as in `C=0, Z=3`. Labels need a palette's `indices`.
    Without `flips`, a video's mirroring and a TIFF's orientation tag are ignored, as release 0.1 did.
    """
    path = Path(path)
    if path.is_dir():
        return Folder(path, flips)
    if path.suffix.lower() in images.SUFFIXES:
        return ArrayFrames(images.load_image(path, indices=indices)[0][np.newaxis])
    if not is_stack(path):
        return Video(path, flips)
    stack = open_stack(path, plane, indices, flips)
    key = stack.choose(plane, keep_time=True)
    frames: Frames = _Stack(stack, key) if slice(None) in key else ArrayFrames(stack[key][np.newaxis])
    if (
        stack.frame_interval
        and len(frames) > 1
        and ("T" not in stack.axes or key[stack.axes.index("T")] == slice(None))
    ):
        frames.times = np.arange(len(frames)) * stack.frame_interval
    frames.truncated, frames.warnings = stack.truncated, stack.warnings
    frames.flipped = stack.flipped
    _calibrate(frames, stack.um_per_px)
    return frames


class _Stack(Frames):
    def __init__(self, stack: Stack, key: tuple[int | slice, ...]) -> None:
        self._stack, self._key = stack, key
        self.shape, self.dtype = (stack.shape[key.index(slice(None))], *self.read(0).shape), stack.dtype

    def read(self, index: int) -> np.ndarray:
        frame = self._stack[tuple(index if isinstance(part, slice) else part for part in self._key)]
        return np.ascontiguousarray(frame[..., :3] if frame.ndim == 3 else frame)
