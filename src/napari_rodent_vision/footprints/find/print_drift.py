"""How fast the ground moves in the picture, from the prints that it carries, before any of them has a name."""

import cv2
import numpy as np

from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.data.sparse import SparseStack

_COMPARED_PAIRS = 15  # of frames, from all over the video
_INTERVAL = 0.03  # s between the two frames of a pair: a slow belt moves by pixels, and most paws stay down
_REACH = 0.2  # body lengths that a fast belt moves meanwhile
_ROLL = 0.2  # body lengths/s at which prints can seem to drift on a floor, as paws roll from heel to toes


def ground_velocity(prints: SparseStack, length: float, fps: float) -> complex:
    """Return the prints' usual velocity as x + iy in pixels a second. It is 0 on a floor, and a belt's on a belt.

    Examples
    --------
    >>> prints = SparseStack((9, 40, 80))
    >>> for frame in range(9):
    ...     prints.put(frame, np.ones((4, 4)), corner=(10, 50 - 2 * frame))
    >>> ground_velocity(prints, length=50, fps=30)
    (-60+0j)
    """
    gap = max(1, round(_INTERVAL * fps))
    filled = np.fromiter(prints.filled(), int)
    first_frames = evenly_spread(np.intersect1d(filled, filled - gap), _COMPARED_PAIRS).tolist()
    if not first_frames:
        return 0j
    reach = round(_REACH * length)
    moves = [_move_between(prints, frame, frame + gap, reach) for frame in first_frames]
    x, y = np.median(moves, axis=0)
    velocity = complex(x, y) * fps / gap
    return velocity if abs(velocity) > _ROLL * length else 0j


def _move_between(prints: SparseStack, earlier: int, later: int, reach: int) -> tuple[int, int]:
    """Return the move in x and y that lays most of one frame's prints on those of another, and none if none does."""
    crop, (top, left) = prints.crop(earlier)
    rows, columns = crop.shape
    with_margin = cv2.copyMakeBorder(prints.read(later), reach, reach, reach, reach, cv2.BORDER_CONSTANT)
    around = with_margin[top : top + rows + 2 * reach, left : left + columns + 2 * reach]
    overlap = cv2.matchTemplate(around, crop, cv2.TM_CCORR).round()
    _, most, _, (x, y) = cv2.minMaxLoc(overlap)
    if most <= overlap[reach, reach]:
        return 0, 0
    return x - reach, y - reach
