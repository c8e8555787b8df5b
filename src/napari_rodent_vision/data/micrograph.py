"""A picture of a culture with all its channels."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Micrograph:
    """One field of view, as it was read from a file.

    Attributes
    ----------
    channels : list of arrays (rows, columns[, 3])
    um_per_px : (float, float) or None
        A pixel's height and width, if the file states them.
    notes : tuple of str
        What the user should know about how the file was read.
    projections : tuple of str
        `max` or `mean` for each channel, if planes of focus were projected.
    names : tuple of str
        The name of each channel, if the file states them.
    """

    channels: list[np.ndarray]
    um_per_px: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    projections: tuple[str, ...] = ()
    names: tuple[str, ...] = ()
