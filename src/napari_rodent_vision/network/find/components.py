"""The connected parts of a mask, with their sizes by name."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Box, grown_box


@dataclass(frozen=True)
class Components:
    """A picture of `labels` from 1, and OpenCV's `stats` of each. Every array by label begins with the background.

    Examples
    --------
    >>> Components.of(np.array([[1, 1, 0, 1]], bool)).areas.tolist()
    [1, 2, 1]
    """

    labels: np.ndarray
    stats: np.ndarray

    @classmethod
    def of(cls, mask: np.ndarray) -> "Components":
        """Label the 8-connected parts of a mask."""
        labels, stats = morph.components(mask)
        return cls(labels, stats)

    @property
    def areas(self) -> np.ndarray:
        """The number of pixels, by label."""
        return self.stats[:, cv2.CC_STAT_AREA]

    @property
    def widths(self) -> np.ndarray:
        """The width of the bounding box, by label."""
        return self.stats[:, cv2.CC_STAT_WIDTH]

    @property
    def heights(self) -> np.ndarray:
        """The height of the bounding box, by label."""
        return self.stats[:, cv2.CC_STAT_HEIGHT]

    @property
    def longer_sides(self) -> np.ndarray:
        """The longer side of the bounding box, by label."""
        return np.maximum(self.widths, self.heights)

    @property
    def shorter_sides(self) -> np.ndarray:
        """The shorter side of the bounding box, by label."""
        return np.minimum(self.widths, self.heights)

    @property
    def bounds(self) -> np.ndarray:
        """The left, top, right and bottom of the bounding box, (labels, 4). The last two lie just outside it."""
        lefts = self.stats[:, cv2.CC_STAT_LEFT]
        tops = self.stats[:, cv2.CC_STAT_TOP]
        return np.column_stack([lefts, tops, lefts + self.widths, tops + self.heights])

    def box(self, label: int, margin: int = 0) -> Box:
        """Return the rows and columns that hold one component, with a margin."""
        left, top, width, height, _ = self.stats[label]
        rows = slice(top, top + height)
        columns = slice(left, left + width)
        return grown_box((rows, columns), margin)

    def labels_where(self, is_chosen: np.ndarray) -> np.ndarray:
        """Return the labels for which an array by label holds, without that of the background."""
        return np.flatnonzero(is_chosen[1:]) + 1
