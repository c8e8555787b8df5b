"""The pixel size and frame interval of each series of a TIFF, as LSM, OME, ImageJ or the plain tags state them."""

from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import tifffile

_MICRONS = {"nm": 1e-3, "um": 1.0, "µm": 1.0, "μm": 1.0, "\\u00b5m": 1.0, "micron": 1.0, "microns": 1.0}
_MICRONS |= {"mm": 1e3, "cm": 1e4, "m": 1e6}
_MICRONS_BY_RESOLUTION_UNIT = {2: 25400.0, 3: 1e4}  # inch and centimetre
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "msec": 1e-3, "min": 60.0}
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


def _stated(height: float, width: float, interval: float) -> Calibration:
    """Return the calibration for a file's numbers, in which 0 means unknown."""
    size = (height or width, width) if width > 0 else None
    return Calibration(size, interval or None)


def _of_lsm(metadata: dict[str, Any]) -> Calibration:
    height = float(metadata.get("VoxelSizeY", 0)) * _MICRONS["m"]
    width = float(metadata.get("VoxelSizeX", 0)) * _MICRONS["m"]
    return _stated(height, width, float(metadata.get("TimeIntervall", 0)))


def _of_ome_file(file: tifffile.TiffFile) -> list[Calibration]:
    """Pair each series with its image in the OME record, which may also list images of files that are absent."""
    record = ElementTree.fromstring(file.ome_metadata or "")
    images = record.findall(".//{*}Pixels")
    at_hand = [image for image in images if _is_at_hand(image, record, Path(file.filehandle.dirname))]
    for candidates in (images, at_hand):
        if len(candidates) == len(file.series):
            return [_of_ome_image(image.attrib) for image in candidates]
    stated = {_of_ome_image(image.attrib) for image in images}
    shared = stated.pop() if len(stated) == 1 else Calibration()
    return [shared] * len(file.series)


def _is_at_hand(image: ElementTree.Element, record: ElementTree.Element, folder: Path) -> bool:
    """Tell whether some plane of an OME image is in this file, or in one beside it."""
    for planes in image.findall("{*}TiffData"):
        home = planes.find("{*}UUID")
        if home is None or home.text == record.get("UUID") or (folder / home.get("FileName", "")).is_file():
            return True
    return False


def _of_ome_image(attributes: dict[str, str]) -> Calibration:
    def value(name: str, units: dict[str, float], default_unit: str) -> float:
        return float(attributes.get(name, 0)) * units.get(attributes.get(f"{name}Unit", default_unit), 0)

    height = value("PhysicalSizeY", _MICRONS, "um")
    width = value("PhysicalSizeX", _MICRONS, "um")
    return _stated(height, width, value("TimeIncrement", _SECONDS, "s"))


def _of_page(page: Any, imagej: dict[str, Any]) -> Calibration:
    interval = imagej.get("finterval", 0) * _SECONDS.get(imagej.get("tunit", "sec"), 0) or None
    unit = _MICRONS.get(str(imagej.get("unit", "")).lower())
    coarsest = np.inf if unit else _COARSEST_PLAIN_UM
    if unit is None and "ResolutionUnit" in page.tags:
        unit = _MICRONS_BY_RESOLUTION_UNIT.get(int(page.tags["ResolutionUnit"].value))
    ratios = [page.tags.valueof(name, (0, 0)) for name in ("YResolution", "XResolution")]
    if unit is None or not np.all(ratios):
        return Calibration(None, interval)
    height, width = (unit * length / pixels for pixels, length in ratios)
    return Calibration((height, width) if width <= coarsest else None, interval)
