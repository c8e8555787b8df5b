"""Marks that the user gives as binary masks, in place of a video."""

import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.parallel.passes import masks_of_recording, read_chunk
from napari_rodent_vision.progress import Progress

_FRAMES_TESTED = 3
_NEAR_EXTREME = 0.1  # share of a mask's range by which compression moves its two values
_MOST_BETWEEN = 0.004  # share of a mask's pixels that lie between those, along its outlines
_MOST_TINT = 0.2  # share of the range by which a mask's channels differ


def is_mask(frames: Frames) -> bool:
    """Tell a binary mask, even a compressed one, from a picture."""
    return all(_is_binary(frames.read(number)) for number in frames.spread(_FRAMES_TESTED))


def _is_binary(frame: np.ndarray) -> bool:
    """Tell whether a frame has hardly any value between its two extremes, and hardly any colour."""
    frame = frame.astype(np.float32)
    darkest = frame.min()
    value_range = np.ptp(frame)
    is_above_dark = frame > darkest + _NEAR_EXTREME * value_range
    is_below_bright = frame < darkest + (1 - _NEAR_EXTREME) * value_range
    if (is_above_dark & is_below_bright).mean() > _MOST_BETWEEN:
        return False
    is_tinted = frame.ndim == 3 and np.ptp(frame, axis=2).max() > _MOST_TINT * value_range
    return not is_tinted


def read_masks(frames: Frames, progress: Progress) -> SparseStack:
    """Take the rarer of a mask's two values as the marks."""
    return masks_of_recording(frames, _rarer_values, "Reading the marks", progress)


def _rarer_values(frames: Frames, chunk: range, progress: Progress) -> SparseStack:
    marks = SparseStack(frames.shape)
    for number, lazy_frame in read_chunk(frames, chunk, grey=True, progress=progress):
        frame = lazy_frame[:, :]
        half_way = (float(frame.min()) + float(frame.max())) / 2
        is_bright = frame > half_way
        marks.put(number, is_bright if is_bright.mean() < 0.5 else ~is_bright)
    return marks
