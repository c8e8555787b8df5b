"""The pixel size and frame interval of each series of a TIFF, as LSM, OME, ImageJ or the plain tags state them."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile

from napari_rodent_vision.io.stack import pixel_size

_UM_PER_UNIT = {
    "nm": 1e-3,
    "um": 1.0,
    "µm": 1.0,
    "μm": 1.0,
    "\\u00b5m": 1.0,
    "micron": 1.0,
    "microns": 1.0,
    "mm": 1e3,
    "cm": 1e4,
    "m": 1e6,
}
_UM_PER_RESOLUTION_UNIT = {2: 25400.0, 3: 1e4}  # inch and centimetre
_SECONDS_PER_UNIT = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "min": 60.0}
# A plain resolution tag coarser than this describes a screen or a print (72 to 2400 dpi), not a specimen.
_COARSEST_PLAIN_UM = 10.0


class Calibration(NamedTuple):
    """`um_per_px` is a pixel's (height, width), and `frame_interval` is in seconds. Each is None if not stated."""

    um_per_px: tuple[float, float] | None = None
    frame_interval: float | None = None


def calibrations(file: tifffile.TiffFile) -> list[Calibration]:
    """Return a calibration for each of a file's series."""
    if file.lsm_metadata:
        return [_of_lsm(file.lsm_metadata)] * len(file.series)
    if file.ome_metadata:
        return _of_ome_file(file)
    imagej = file.imagej_metadata or {}
    return [_of_page(series.keyframe, imagej) for series in file.series]


def _of_lsm(metadata: dict[str, Any]) -> Calibration:
    height = float(metadata.get("VoxelSizeY", 0)) * _UM_PER_UNIT["m"]
    width = float(metadata.get("VoxelSizeX", 0)) * _UM_PER_UNIT["m"]
    interval = float(metadata.get("TimeIntervall", 0))
    return Calibration(pixel_size(height, width), interval or None)


def _of_ome_file(file: tifffile.TiffFile) -> list[Calibration]:
    """Pair each series with its image in the OME record, which may also list images of files that are absent.

    If they cannot be paired, a calibration is used only if all images share it.
    """
    record = ElementTree.fromstring(file.ome_metadata or "")
    folder = Path(file.filehandle.dirname)
    images = record.findall(".//{*}Pixels")
    images_at_hand = [image for image in images if _is_at_hand(image, record, folder)]
    for candidates in (images, images_at_hand):
        if len(candidates) == len(file.series):
            return [_of_ome_image(image) for image in candidates]
    stated = {_of_ome_image(image) for image in images}
    shared = stated.pop() if len(stated) == 1 else Calibration()
    return [shared] * len(file.series)


def _is_at_hand(image: ElementTree.Element, record: ElementTree.Element, folder: Path) -> bool:
    """Tell whether some plane of an OME image is in this file, or in one beside it."""
    for planes in image.findall("{*}TiffData"):
        their_file = planes.find("{*}UUID")
        if their_file is None or their_file.text == record.get("UUID"):
            return True
        if (folder / their_file.get("FileName", "")).is_file():
            return True
    return False


def _of_ome_image(image: ElementTree.Element) -> Calibration:
    height = _ome_quantity(image, "PhysicalSizeY", _UM_PER_UNIT, "um")
    width = _ome_quantity(image, "PhysicalSizeX", _UM_PER_UNIT, "um")
    interval = _ome_quantity(image, "TimeIncrement", _SECONDS_PER_UNIT, "s")
    return Calibration(pixel_size(height, width), interval or None)


def _ome_quantity(image: ElementTree.Element, name: str, factors: dict[str, float], default_unit: str) -> float:
    """Return an attribute times the factor of its unit, or 0 if it is not stated or its unit is unknown."""
    value = float(image.get(name, 0))
    unit = image.get(f"{name}Unit", default_unit)
    return value * factors.get(unit, 0)


def _of_page(page: Any, imagej: dict[str, Any]) -> Calibration:
    time_unit = imagej.get("tunit", "sec")
    interval = imagej.get("finterval", 0) * _SECONDS_PER_UNIT.get(time_unit, 0)
    return Calibration(_pixel_size_of_page(page, imagej), interval or None)


def _pixel_size_of_page(page: Any, imagej: dict[str, Any]) -> tuple[float, float] | None:
    """Read the resolution tags, in ImageJ's unit if it states one, and else in that of the plain tag."""
    imagej_unit = str(imagej.get("unit", "")).lower()
    if imagej_unit in _UM_PER_UNIT:
        return _resolved_size(page, _UM_PER_UNIT[imagej_unit])
    if "ResolutionUnit" not in page.tags:
        return None
    plain_unit = int(page.tags["ResolutionUnit"].value)
    if plain_unit not in _UM_PER_RESOLUTION_UNIT:
        return None
    size = _resolved_size(page, _UM_PER_RESOLUTION_UNIT[plain_unit])
    if size is None or size[1] > _COARSEST_PLAIN_UM:
        return None
    return size


def _resolved_size(page: Any, um_per_unit: float) -> tuple[float, float] | None:
    """Return a pixel's height and width by the resolution tags, each of which is a fraction of pixels per length."""
    y_resolution = page.tags.valueof("YResolution", (0, 0))
    x_resolution = page.tags.valueof("XResolution", (0, 0))
    if not np.all([y_resolution, x_resolution]):
        return None
    rows, height = y_resolution
    columns, width = x_resolution
    return um_per_unit * height / rows, um_per_unit * width / columns
