"""A picture of a culture with all its channels."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Micrograph:
    """Each of `channels` is (rows, columns[, 3]). `um_per_px` is a pixel's (height, width)."""

    channels: list[np.ndarray]
    um_per_px: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    projections: tuple[str, ...] = ()  # `max` or `mean` for each channel, if planes of focus were projected
