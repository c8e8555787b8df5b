"""Frames as they are analysed: with square pixels, and without the combs of interlacing."""

from collections.abc import Iterable, Iterator

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.steadied_frames import as_filmed
from napari_rodent_vision.imaging.geometry import deinterlaced, is_square, stretch_note, stretched


def corrected(frames: Frames, aspect: float | None = None) -> Frames:
    """Return frames with square pixels and no interlacing. `aspect` overrules the one that the recording states."""
    frames = as_filmed(frames)
    aspect = aspect or frames.aspect
    if is_square(aspect) and not frames.interlaced:
        return frames
    return _CorrectedFrames(frames, aspect)


class _CorrectedFrames(Frames):
    """A view of a recording that corrects each frame as it is read. Damage and warnings are those of the original."""

    def __init__(self, original: Frames, aspect: float) -> None:
        self._original = original
        self.stretch = aspect
        first = self.read(0)
        self.shape = (len(original), *first.shape)
        self.dtype = first.dtype
        self.times = original.times
        self.cm_per_px = original.cm_per_px
        self.truncated = original.truncated
        self.is_portable = original.is_portable
        self.flipped = original.flipped

    @property
    def key_frames(self) -> np.ndarray:
        return self._original.key_frames

    @property
    def damaged(self) -> bool:  # type: ignore[override]
        return self._original.damaged

    def note_damage(self) -> None:
        self._original.note_damage()

    @property
    def warnings(self) -> tuple[str, ...]:  # type: ignore[override]
        notes = list(self._original.warnings)
        if not is_square(self.stretch):
            notes.append(stretch_note(self.stretch))
        if self._original.interlaced:
            notes.append("The video is interlaced. One field of each frame is analysed.")
        return tuple(notes)

    def read(self, index: int) -> np.ndarray:
        return self._correct(self._original.read(index))

    def stream(self, grey: bool = False) -> Iterator[np.ndarray]:
        return map(self._correct, self._original.stream(grey))

    def read_many(self, numbers: Iterable[int], grey: bool = False) -> Iterator[np.ndarray]:
        return map(self._correct, self._original.read_many(numbers, grey))

    def _correct(self, frame: np.ndarray) -> np.ndarray:
        if self._original.interlaced:
            frame = deinterlaced(frame)
        return stretched(frame, self.stretch)
