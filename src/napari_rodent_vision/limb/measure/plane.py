"""The plane in which a limb is measured: with y running down, and with the perspective corrected."""

from dataclasses import dataclass, replace

import numpy as np

from napari_rodent_vision.gait.perspective import Perspective
from napari_rodent_vision.limb.parts import as_complex, as_xy


@dataclass(frozen=True)
class Plane:
    """Takes points of the shape (..., 2 or 3) from the input's coordinates into that plane, and back.

    `upright` holds the factors for x and y that make y run downwards.
    """

    upright: np.ndarray
    perspective: Perspective | None

    def measured(self, seen_points: np.ndarray) -> np.ndarray:
        """Return where points of the input lie in the plane."""
        points = _through(self.perspective, seen_points)
        points[..., :2] *= self.upright
        return points

    def seen(self, measured_points: np.ndarray) -> np.ndarray:
        """Return where points of the plane lie in the input."""
        points = measured_points.copy()
        points[..., :2] *= self.upright
        if self.perspective is None:
            return points
        way_back = replace(self.perspective, homography=np.linalg.inv(self.perspective.homography))
        return _through(way_back, points)


def _through(perspective: Perspective | None, points: np.ndarray) -> np.ndarray:
    return points.copy() if perspective is None else as_xy(perspective.corrected(as_complex(points)))
