"""How well each paw was seen in each frame. This is the evidence on which a stride is doubted."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from napari_rodent_vision.gait.paws import PAWS

_MOST_UNSURE = 0.2  # share of a stride, about half of a swing, in which a touch-down or a lift-off can hide


@dataclass(frozen=True)
class Sightings:
    """Flags of the shape (frames, paws). A limb's foot is one paw.

    Attributes
    ----------
    is_lost : array
        The paw's place is not known, so it may have landed or lifted unseen.
    is_unsure : array
        Its place was worked out from other frames, or may be another paw's.
    """

    is_lost: np.ndarray
    is_unsure: np.ndarray

    @classmethod
    def all_sure(cls, frame_count: int) -> Self:
        """Return the sightings of four paws of which nothing was lost."""
        never = np.zeros((frame_count, len(PAWS)), bool)
        return cls(never, never)

    def doubt(self, paw: int, first_frame: int, last_frame: int) -> str | None:
        """Return why a stride of the paw of this index cannot be trusted, if it cannot. Both frames belong to it."""
        frames = slice(first_frame, last_frame + 1)
        if self.is_lost[frames, paw].any():
            return "the paw is lost"
        if self.is_unsure[frames, paw].mean() > _MOST_UNSURE:
            return "poor tracking"
        return None
