"""Masks and cells that another program has made."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.imaging.levels import subsample
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.network.find.outlines import Found, disc_diameter, no_cells

ARRAY_OF_CELLS = "the array 'cells'"  # how a message names labels that are in no file

# Shares of white within which compression leaves a mask's two values.
_RIPPLED_BLACK = 0.25
_RIPPLED_WHITE = 0.75
_LEAST_EVEN = 0.6  # share of a label's pixels that equal their neighbour; ripples and noise have fewer
_CRACK = 1  # px that pieces of a label may grow to count as one, where a thin line runs through the cell
_SPECK = 4  # px²; a soma covers more at any magnification that shows neurites
_NUMBER_OF_COLOUR = [256**2, 256, 1]  # weights of red, green and blue


def as_mask(picture: np.ndarray, name: str) -> np.ndarray:
    """Take all that is not 0, unless the picture is a mask of two values that compression has blurred."""
    plane = to_grey(picture)
    levels = np.unique(subsample(plane))
    if len(levels) <= 2:
        return plane > 0
    if _is_rippled(plane):
        return plane > plane.max() / 2
    foreground_share = np.mean(plane > plane.min())
    if foreground_share > 0.5:
        found = f"a picture of many grey levels in '{name}'"
        raise InputError("a mask with a background of 0", found, "Leave out --from-mask.")
    return plane > 0


def _is_rippled(plane: np.ndarray) -> bool:
    """Tell a mask whose black and white compression has scattered, from labels that are small and large numbers."""
    white = float(plane.max())
    nearly_black = (plane > 0) & (plane < _RIPPLED_BLACK * white)
    white_count = np.count_nonzero(plane > _RIPPLED_WHITE * white)
    grey_count = np.count_nonzero(plane) - nearly_black.sum() - white_count
    return bool(white_count > grey_count and _is_grainy(plane, nearly_black))


def _is_grainy(plane: np.ndarray, where: np.ndarray) -> bool:
    """Tell whether the pixels `where` a mask holds differ from their neighbours more often than labels do."""
    equals_neighbour = plane[:, 1:] == plane[:, :-1]
    equals_neighbour = equals_neighbour[where[:, 1:]]
    return bool(equals_neighbour.size and equals_neighbour.mean() < _LEAST_EVEN)


def load_labels(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """Read a picture with a number or a colour per cell, as numbers in the `shape` of the picture that it labels."""
    if path.suffix.lower() == ".npy":
        found = f"'{path.name}', which could run code when it is read"
        raise InputError("a label picture", found, "In Cellpose, save the masks as PNG or TIFF.")
    picture, pixel_size = load_image(path, indices=True)
    aspect = pixel_size[1] / pixel_size[0] if pixel_size else 1.0
    return fitted_labels(picture, aspect, shape, f"'{path.name}'")


def fitted_labels(picture: np.ndarray, aspect: float, shape: tuple[int, ...], origin: str) -> np.ndarray:
    """Return labels (rows, columns[, 3]) as numbers in a `shape`, which they must have once their pixels are square.

    `aspect` is a pixel's width over its height, and `origin` names the labels in a message.
    """
    if picture.ndim == 3:
        picture = picture.astype(np.int64) @ _NUMBER_OF_COLOUR
    if picture.shape != shape:
        picture = stretched(picture, aspect, labels=True)
    if picture.shape != shape:
        expected = f"labels of {size_in_words(shape)} px, like the picture"
        found = f"{size_in_words(picture.shape)} in {origin}"
        raise InputError(expected, found, "Choose this picture's labels.")
    return picture


def size_in_words(shape: tuple[int, ...]) -> str:
    """Word the shape of a picture, with its width first.

    Examples
    --------
    >>> size_in_words((480, 640, 3))
    '640 x 480'
    """
    return f"{shape[1]} x {shape[0]}"


def given_cells(
    picture: np.ndarray, origin: str, soma_size: float | None, line_width: float, warn: Callable[[str], None]
) -> Found:
    """Take the cells from a picture with a number per cell. In one of two values, each blob is a cell."""
    values, labels, counts = np.unique(picture, return_inverse=True, return_counts=True)
    labels = labels.reshape(picture.shape)
    if len(values) == 2:  # Fiji may give the objects either value
        labels, _ = morph.components(labels == counts.argmin())
        bodies = _without_specks(labels)
    elif values[0] != 0 or _is_grainy(labels, labels > 0):
        raise InputError("a label per cell on a background of 0", f"a grey picture in {origin}", "Choose its labels.")
    else:
        bodies = _largest_pieces(labels)

    stray_count = np.count_nonzero(labels != bodies)
    if stray_count:
        warn(f"{stray_count} stray pixel(s) of {origin} lie apart from their cell's body, and are left out.")
    areas = np.bincount(bodies.ravel())[1:]
    if not areas.any():
        return no_cells(picture.shape, line_width)
    usual_diameter = disc_diameter(np.median(areas[areas > 0]))
    kinds_and_scores = [("neuron", 1.0)] * len(areas)
    return Found.of(bodies, kinds_and_scores, soma_size or usual_diameter)


def _largest_pieces(labels: np.ndarray) -> np.ndarray:
    """Keep of each label its largest piece, so that a slip of the brush does not move or stretch the cell."""
    bodies = np.zeros_like(labels)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        is_labelled = labels[box] == label
        pieces, _ = morph.components(morph.dilated(is_labelled, _CRACK))
        largest = np.bincount(pieces[is_labelled]).argmax()
        bodies[box][is_labelled & (pieces == largest)] = label
    return bodies


def _without_specks(blobs: np.ndarray) -> np.ndarray:
    """Drop the stray pixels of a mask with two values. If all blobs are that small, they are points on the cells."""
    is_speck = np.bincount(blobs.ravel()) <= _SPECK
    if is_speck[1:].all():
        return blobs
    return np.where(is_speck[blobs], 0, blobs)
