"""Frames as they are analysed: with square pixels, and without the combs of interlacing."""

from collections.abc import Iterable, Iterator

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.imaging.geometry import deinterlaced, is_square, stretch_note, stretched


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
