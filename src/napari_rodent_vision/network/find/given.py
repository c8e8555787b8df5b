"""Masks and cells that another program has made."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.geometry import stretched
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.network.find.outlines import Found, no_cells

_FAINT, _BRIGHT = 0.25, 0.75  # shares of white within which compression leaves a mask's two values
_EVEN = 0.6  # share of a label's pixels that equal their neighbour, at the least; ripples and noise have fewer
_CRACK = 1  # px that pieces of a label may grow to count as one, where a thin line runs through the cell
_SPECK = 4  # px²; a soma covers more at any magnification that shows neurites


def as_mask(picture: np.ndarray, name: str) -> np.ndarray:
    """Take all that is not 0, unless the picture is a mask of two values that compression has blurred."""
    plane = to_grey(picture)
    if len(np.unique(morph.thinned_out(plane))) <= 2:
        return plane > 0
    if _is_rippled(plane):
        return plane > plane.max() / 2
    if np.mean(plane > plane.min()) > 0.5:
        raise InputError(
            "a mask with a background of 0", f"a picture of many grey levels in '{name}'", "Leave out --from-mask."
        )
    return plane > 0


def _is_rippled(plane: np.ndarray) -> bool:
    white = float(plane.max())
    faint, bright = (plane > 0) & (plane < _FAINT * white), plane > _BRIGHT * white
    between = np.count_nonzero(plane) - faint.sum() - bright.sum()
    return bool(bright.sum() > between and _is_grainy(plane, faint))


def _is_grainy(plane: np.ndarray, where: np.ndarray) -> bool:
    alike = (plane[:, 1:] == plane[:, :-1])[where[:, 1:]]
    return bool(alike.size and alike.mean() < _EVEN)


def given_cells(
    path: Path, shape: tuple[int, ...], soma: float | None, line_width: float, warn: Callable[[str], None]
) -> Found:
    """Read a picture with a number or a colour per cell. In one of two values, each blob is a cell."""
    if path.suffix.lower() == ".npy":
        remedy = "In Cellpose, save the masks as PNG or TIFF."
        raise InputError("a label picture", f"'{path.name}', which could run code when it is read", remedy)
    picture, size = load_image(path, indices=True)
    picture = picture.astype(np.int64) @ [65536, 256, 1] if picture.ndim == 3 else picture
    if picture.shape != shape and size:
        picture = stretched(picture, size[1] / size[0], labels=True)
    if picture.shape != shape:
        found = f"{picture.shape[1]} x {picture.shape[0]} in '{path.name}'"
        raise InputError(
            f"labels of {shape[1]} x {shape[0]} px, like the picture", found, "Choose this picture's labels."
        )
    values, labels, counts = np.unique(picture, return_inverse=True, return_counts=True)
    labels = labels.reshape(shape)
    if len(values) == 2:  # Fiji may give the objects either value
        labels = morph.components(labels == counts.argmin())[0]
        bodies = _without_specks(labels)
    elif values[0] != 0 or (len(values) > 2 and _is_grainy(labels, labels > 0)):
        raise InputError(
            "a label per cell on a background of 0", f"a grey picture in '{path.name}'", "Choose its labels."
        )
    else:
        bodies = _largest_pieces(labels)
    if strays := np.count_nonzero(labels != bodies):
        warn(f"{strays} stray pixel(s) of '{path.name}' lie apart from their cell's body, and are left out.")
    if not (areas := np.bincount(bodies.ravel())[1:]).any():
        return no_cells(shape, line_width)
    usual_diameter = 2 * np.sqrt(np.median(areas[areas > 0]) / np.pi)
    return Found.of(bodies, [("neuron", 1.0)] * len(areas), soma or usual_diameter)


def _largest_pieces(labels: np.ndarray) -> np.ndarray:
    """Keep of each label its largest piece, so that a slip of the brush does not move or stretch the cell."""
    bodies = np.zeros_like(labels)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        pixels = labels[box] == label
        pieces = morph.components(morph.dilated(pixels, _CRACK))[0]
        largest = np.bincount(pieces[pixels]).argmax()
        bodies[box][pixels & (pieces == largest)] = label
    return bodies


def _without_specks(blobs: np.ndarray) -> np.ndarray:
    """Drop the stray pixels of a mask with two values. If all blobs are that small, they are points on the cells."""
    is_speck = np.bincount(blobs.ravel()) <= _SPECK
    return blobs if is_speck[1:].all() else np.where(is_speck[blobs], 0, blobs)
