"""Frames as they are analysed: with square pixels, and without the combs of interlacing."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.frames import Frames


def is_square(aspect: float) -> bool:
    """Tell whether pixels with an `aspect`, their width over their height, count as square."""
    if not 0.1 <= aspect <= 10:
        raise InputError("pixels that are about square", f"a width {aspect:.3g} times the height", "Check the scale.")
    return abs(aspect - 1) <= 0.01


def stretch_note(aspect: float) -> str:
    return f"Pixels are not square, so the width is scaled by {aspect:.4g}. Every x refers to that picture."


def stretched(picture: np.ndarray, aspect: float, labels: bool = False) -> np.ndarray:
    """Resample the columns until pixels are square. Rows stay, so a pixel's height is its size."""
    if is_square(aspect):
        return picture
    picture = picture if picture.dtype in (np.uint8, np.uint16) else picture.astype(np.float32)
    method = cv2.INTER_NEAREST_EXACT if labels else cv2.INTER_LINEAR if aspect > 1 else cv2.INTER_AREA
    return cv2.resize(picture, (max(1, round(picture.shape[1] * aspect)), len(picture)), interpolation=method)


def deinterlaced(frame: np.ndarray) -> np.ndarray:
    """Keep the even rows. An odd row, taken at another moment, counts only as far as it lies between them."""
    above, below, frame = frame[:-2:2], frame[2::2], frame.copy()
    frame[1:-1:2] = np.clip(frame[1:-1:2], np.minimum(above, below), np.maximum(above, below))
    return frame


class _Corrected(Frames):
    def __init__(self, frames: Frames, aspect: float) -> None:
        self._frames, self.stretch = frames, aspect
        first = self.read(0)
        self.shape, self.dtype = (len(frames), *first.shape), first.dtype
        self.times, self.cm_per_px, self.truncated = frames.times, frames.cm_per_px, frames.truncated
        self.is_portable = frames.is_portable
        self.flipped = frames.flipped

    @property
    def key_frames(self) -> np.ndarray:
        return self._frames.key_frames

    def note_damage(self) -> None:
        self._frames.note_damage()

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        notes = [] if is_square(self.stretch) else [stretch_note(self.stretch)]
        notes += ["The video is interlaced. One field of each frame is analysed."] * self._frames.interlaced
        return *self._frames.warnings, *notes

    @property
    def damaged(self) -> bool:  # type: ignore[override]
        return self._frames.damaged

    def _correct(self, frame: np.ndarray) -> np.ndarray:
        return stretched(deinterlaced(frame) if self._frames.interlaced else frame, self.stretch)

    def read(self, index: int) -> np.ndarray:
        return self._correct(self._frames.read(index))

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        return map(self._correct, self._frames.stream(grey))

    def these(self, numbers: Iterable[int], grey: bool = False) -> Iterator[np.ndarray]:
        return map(self._correct, self._frames.these(numbers, grey))


def corrected(frames: Frames, aspect: float | None = None) -> Frames:
    """Return frames with square pixels and no interlacing. `aspect` overrules the recording's own."""
    aspect = aspect or frames.aspect
    return frames if is_square(aspect) and not frames.interlaced else _Corrected(frames, aspect)
