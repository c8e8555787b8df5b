"""What the reader of a microscope's format gives for each series in a file."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

UM_PER_M = 1e6


@dataclass(frozen=True)
class Series:
    """One scene, stage position or image of a file that is open.

    Attributes
    ----------
    sizes : dict
        The size of each axis other than a picture's rows, columns and colours, by the library's name for it.
    picture_shape : tuple of int
        A picture's rows and columns.
    read : callable
        Takes an index for each axis in `sizes`, and returns that picture.
    um_per_px : (float, float) or None
        A pixel's height and width.
    frame_interval : float or None
        The seconds from one frame to the next.
    warnings : tuple of str
        What the user should know about the series.
    channel_names : tuple of str
        Those that the file states, or none.
    """

    name: str
    sizes: dict[str, int]
    picture_shape: tuple[int, ...]
    read: Callable[[dict[str, int]], np.ndarray]
    um_per_px: tuple[float, float] | None
    frame_interval: float | None = None
    warnings: tuple[str, ...] = ()
    channel_names: tuple[str, ...] = ()
