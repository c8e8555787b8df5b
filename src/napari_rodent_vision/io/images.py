"""Single pictures (PNG, JPEG, BMP, PGM, or one plane of a stack)."""

from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, ImageOps

from napari_rodent_vision.errors import InputError, require_file, unreadable
from napari_rodent_vision.io.stacks import is_stack, open_stack

SUFFIXES = (".png", ".jpg", ".jpeg", ".pgm", ".bmp")
_EXPECTED = "an image (TIFF, PNG, JPEG, BMP, PGM, CZI, ND2, LIF or LSM)"
_DAMAGE = (OSError, ValueError, SyntaxError, RuntimeError, Image.DecompressionBombError)
_PILLOW_FORMATS = ("PNG", "JPEG", "PPM", "BMP", "GIF")
_DEEP_COLOUR_MODES = ("RGB;16B", "RGBA;16B")  # of a PNG that Pillow would cut to 8 bits
_GREY_MODES = ("1", "L", "LA")


def file_facts(path: Path, plane: str | None = None) -> tuple[tuple[float, float] | None, tuple[str, ...]]:
    """Return a picture file's (row, column) pixel size in µm, and what reading it leaves out."""
    if not is_stack(path):
        return None, ()
    stack = open_stack(path, plane)
    return stack.um_per_px, stack.warnings


def load_image(
    path: str | Path, plane: str | None = None, indices: bool = False
) -> tuple[np.ndarray, tuple[float, float] | None]:
    """Return one picture, (rows, columns[, 3]), and its (row, column) pixel size in µm if the file has one.

    With `indices`, as labels need, a coloured palette is not applied.
    """
    path = require_file(path, _EXPECTED)
    if is_stack(path):
        stack = open_stack(path, plane, indices)
        return stack.picture(plane), stack.um_per_px
    try:
        return _read_picture(path, indices), None
    except InputError:
        raise
    except _DAMAGE as error:
        remedy = "Copy or export it again, as TIFF if it is very large."
        raise unreadable(path, _EXPECTED, (*SUFFIXES, ".gif"), remedy) from error


def _read_picture(path: Path, indices: bool) -> np.ndarray:
    with Image.open(path, formats=_PILLOW_FORMATS) as file:
        if file.format == "GIF" and getattr(file, "is_animated", False):
            raise InputError("a single picture", f"a film in '{path.name}'", "Export one of its frames.")
        if file.format == "PNG" and file.tile[0].args in _DEEP_COLOUR_MODES:
            return imagecodecs.png_decode(path.read_bytes())[..., :3]
        picture = ImageOps.exif_transpose(file)
        if indices and _has_coloured_palette(picture):
            return np.array(picture)
        if picture.mode.startswith("I"):  # whole numbers of more than 8 bits
            return np.array(picture).astype(np.uint16)
        mode = "L" if picture.mode in _GREY_MODES else "RGB"
        return np.array(picture.convert(mode))


def _has_coloured_palette(picture: Image.Image) -> bool:
    if picture.mode != "P":
        return False
    colours = np.array(picture.convert("RGB"))
    return bool(np.ptp(colours, axis=2).any())
