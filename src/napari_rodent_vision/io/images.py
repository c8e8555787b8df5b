"""Single pictures (PNG, JPEG, BMP, PGM, or one plane of a stack)."""

from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image, ImageOps

from napari_rodent_vision.errors import InputError, require_file, unreadable
from napari_rodent_vision.io.stacks import is_stack, open_stack

SUFFIXES = (".png", ".jpg", ".jpeg", ".pgm", ".bmp")
_EXPECTED = "an image (TIFF, PNG, JPEG, BMP, PGM, CZI, ND2, LIF or LSM)"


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
        chosen = stack[stack.choose(plane, keep_time=False)]
        return (chosen[..., :3] if stack.is_rgb else chosen), stack.um_per_px
    try:
        with Image.open(path, formats=("PNG", "JPEG", "PPM", "BMP", "GIF")) as file:
            if file.format == "GIF" and getattr(file, "is_animated", False):
                raise InputError("a single picture", f"a film in '{path.name}'", "Export one of its frames.")
            if file.format == "PNG" and file.tile[0].args in ("RGB;16B", "RGBA;16B"):  # Pillow would cut it to 8 bits
                return imagecodecs.png_decode(path.read_bytes())[..., :3], None
            picture = ImageOps.exif_transpose(file)
            if indices and picture.mode == "P" and np.ptp(np.array(picture.convert("RGB")), axis=2).any():
                return np.array(picture), None
            if picture.mode.startswith("I"):
                return np.array(picture).astype(np.uint16), None
            return np.array(picture.convert("L" if picture.mode in ("1", "L", "LA") else "RGB")), None
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError, RuntimeError, Image.DecompressionBombError) as error:
        remedy = "Copy or export it again, as TIFF if it is very large."
        raise unreadable(path, _EXPECTED, (*SUFFIXES, ".gif"), remedy) from error
