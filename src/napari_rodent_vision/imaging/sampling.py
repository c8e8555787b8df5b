"""Places in a picture, and its values there. A place is x + iy, with the centres of pixels at whole numbers."""

import cv2
import numpy as np
import scipy

from napari_rodent_vision.imaging.morphology import dilated
from napari_rodent_vision.imaging.pixels import as_bytes

TOUCHING_PX = 1.5  # within which a pixel has its eight neighbours, and no others


def pixels_of_mask(mask: np.ndarray) -> np.ndarray:
    """Return the (x, y) of a mask's pixels, shape (n, 2), in row order."""
    found = cv2.findNonZero(as_bytes(mask)) if mask.size else None
    if found is None:
        return np.zeros((0, 2), np.int32)
    return found.reshape(-1, 2)


def touching_pairs(pixels: np.ndarray) -> np.ndarray:
    """Return the indices, shape (n, 2), of each two pixels (x, y) that touch at a side or a corner.

    >>> touching_pairs(np.array([[0, 0], [1, 1], [3, 1]])).tolist()
    [[0, 1]]
    """
    return scipy.spatial.KDTree(pixels).query_pairs(TOUCHING_PX, output_type="ndarray")


def values_at(image: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return the values of the pixels nearest to places, given as x + iy or as (..., 2) of (x, y).

    >>> values_at(np.array([[1, 2], [3, 4]]), np.array([0.9 + 0j, -5 + 7j])).tolist()
    [2, 3]
    """
    if np.iscomplexobj(places):
        x = places.real
        y = places.imag
    else:
        x = places[..., 0]
        y = places[..., 1]
    rows = _nearest_index(y, image.shape[0])
    columns = _nearest_index(x, image.shape[1])
    return image[rows, columns]


def _nearest_index(coordinates: np.ndarray, extent: int) -> np.ndarray:
    indices = np.rint(coordinates).astype(int)
    return np.minimum(np.maximum(indices, 0), extent - 1)  # `clip` takes five times as long


def interpolated_at(picture: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Return a picture's values between its pixels, at places given as x + iy."""
    return scipy.ndimage.map_coordinates(picture, [places.imag, places.real], order=1, mode="nearest")


def peak_places(strength: np.ndarray, distance: float) -> np.ndarray:
    """Return the x + iy of the positive values that are the greatest within a distance, strongest first.

    A plateau of equal values gives one peak.
    """
    is_peak = strength >= dilated(strength, distance)
    is_peak &= strength > 0
    xy = pixels_of_mask(is_peak)
    _, plateau_labels = cv2.connectedComponents(as_bytes(dilated(is_peak, 1)))
    plateaus = plateau_labels[xy[:, 1], xy[:, 0]]
    _, first_of_plateau = np.unique(plateaus, return_index=True)
    places = xy[first_of_plateau] @ [1, 1j]
    strongest_first = np.argsort(-values_at(strength, places), kind="stable")
    return places[strongest_first]


def distances_to(places: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return how far each place (x + iy) is from the nearest of the others.

    >>> distances_to(np.array([0j]), np.array([3 + 4j, 9 + 0j])).tolist()
    [5.0]
    """
    if not len(places) or not len(others):
        return np.full(len(places), np.inf)
    tree = scipy.spatial.KDTree(np.column_stack([others.real, others.imag]))
    distances, _ = tree.query(np.column_stack([places.real, places.imag]))
    return distances
