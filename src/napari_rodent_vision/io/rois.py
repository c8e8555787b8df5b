"""ImageJ's `.roi` files and ROI sets (`.zip`), through roifile. An ROI's name is its label, its slice the frame."""

import logging
import re
import struct
import zipfile
from pathlib import Path

import cv2
import numpy as np
from roifile import ROI_OPTIONS, ROI_TYPE, ImagejRoi, roiread, roiwrite

from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.text import MOST_BYTES

_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED)
_MOVE, _LINE, _CLOSE = 0, 1, 4  # the steps of a composite ROI's path


def load_rois(path: Path) -> list[Page]:
    """Return a page per slice, named after the file. ROIs that belong to no slice have no frame."""
    expected, pages = "an ImageJ ROI set", dict[int | None, Page]()
    require_file(path, expected)
    logging.getLogger("roifile").setLevel(logging.CRITICAL)
    try:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(path) as archive:
                if sum(entry.file_size for entry in archive.infolist()) > MOST_BYTES:
                    raise ValueError("over 1 GB")
        read = roiread(path)
        rois = read if isinstance(read, list) else [read]
        timed = any(roi.t_position > 1 for roi in rois)  # else a hyperstack's slices are its frames
        for roi in rois:
            figures, about = _figures(roi), roi.properties
            usual = roi.position or (roi.t_position if timed else roi.z_position or roi.t_position)
            own = [0] * len(figures) if roi.counter_positions is None else roi.counter_positions.tolist()
            for figure, position in zip(figures, own, strict=True):
                frame = (position or usual) - 1 if position or usual else None
                page = pages.setdefault(frame, Page(path.stem, frame, origin=str(about.get("origin", ""))))
                page.figures.append(figure)
    except (ValueError, TypeError, IndexError, RuntimeError, OSError, struct.error, zipfile.BadZipFile) as error:
        found = f"that '{path.name}' is damaged or holds something else ({error})"
        raise InputError(expected, found, "Save it again from the ROI Manager.") from error
    return list(pages.values())


def _figures(roi: ImagejRoi) -> list[Figure]:
    """Turn an ImageJ ROI into figures.

    An area's coordinates are pixel corners; those of points and lines are centres.
    """
    label = re.sub(r"(-\d+)+$", "", roi.name).strip() or roi.name  # the ROI Manager numbers names that repeat
    if roi.composite:
        return [_composite(label, list(roi.coordinates(multi=True)))]
    points = np.asarray(roi.coordinates(), float)
    if roi.roitype == ROI_TYPE.POINT:
        return [Figure(label, "point", point[np.newaxis]) for point in points]
    if roi.subpixelrect:
        points = np.array([roi.xd, roi.yd]) + (points - points.min(axis=0)) / np.ptp(points, axis=0).clip(1e-9) * [
            roi.widthd,
            roi.heightd,
        ]
    if roi.roitype == ROI_TYPE.RECT:
        return [Figure(label, "rectangle", np.array([points.min(axis=0), points.max(axis=0)]) - 0.5)]
    if roi.roitype in (*_AREAS, ROI_TYPE.OVAL):
        return [Figure(label, "polygon", points - 0.5)]
    return [Figure(label, "linestrip", points)]


def _composite(label: str, rings: list[np.ndarray]) -> Figure:
    """Make a figure of an ROI with several outlines. A pixel is inside if an odd number of outlines go round it."""
    corner, far = np.floor(np.vstack(rings).min(axis=0)), np.ceil(np.vstack(rings).max(axis=0))
    if not (far - corner < 32_000).all():
        raise ValueError("an outline far too large")
    mask = np.zeros((far - corner).astype(int)[::-1], np.uint8)
    for ring in rings:
        own = np.zeros_like(mask)
        Figure(label, "polygon", np.asarray(ring, float) - corner - 0.5).paint(own, 1)
        mask ^= own
    return Figure.of_mask(label, mask, corner)


def _roi(figure: Figure) -> ImagejRoi:
    if figure.crop is not None:  # at four times the size, outlines round to the pixels' corners
        large = np.pad(figure.crop.repeat(4, 0).repeat(4, 1), 4).astype(np.uint8)
        steps: list[float] = []
        for outline in cv2.findContours(large, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]:
            ring = ((outline[:, 0] + 0.5) / 4).round() - 1 + figure.points[0]
            steps += [*np.column_stack([[_MOVE] + [_LINE] * (len(ring) - 1), ring]).ravel(), _CLOSE]
        roi = ImagejRoi(roitype=ROI_TYPE.RECT, shape_roi_size=len(steps), multi_coordinates=np.array(steps, np.float32))
        roi.left, roi.top, roi.right, roi.bottom = (np.add(figure.points, [[0], [1]])).ravel().astype(int).tolist()
        return roi
    x, y, width, height = figure.box().tolist()
    if figure.kind in ("rectangle", "circle"):
        roi = ImagejRoi(roitype=ROI_TYPE.RECT if figure.kind == "rectangle" else ROI_TYPE.OVAL)
        roi.xd, roi.yd, roi.widthd, roi.heightd = x + 0.5 - width / 2, y + 0.5 - height / 2, width, height
        roi.left, roi.top, roi.right, roi.bottom = map(round, (roi.xd, roi.yd, roi.xd + width, roi.yd + height))
        roi.options = ROI_OPTIONS.SUB_PIXEL_RESOLUTION
        return roi
    roi = ImagejRoi.frompoints(figure.points + 0.5 * (figure.kind == "polygon"))
    roi.roitype = {"polygon": ROI_TYPE.POLYGON, "point": ROI_TYPE.POINT}.get(figure.kind, ROI_TYPE.POLYLINE)
    return roi


def save_rois(path: Path, pages: list[Page]) -> None:
    rois = []
    for page in pages:
        for figure in page.figures:
            rois.append(roi := _roi(figure))
            roi.name, roi.position = f"{figure.label}-{len(rois)}", 0 if page.frame is None else page.frame + 1
            roi.properties = {"origin": page.origin} if page.origin else {}
    roiwrite(path, rois, mode="w")
