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
from napari_rodent_vision.io.text import MOST_BYTES, unzipped_size

_EXPECTED = "an ImageJ ROI set"
_DAMAGE = (ValueError, TypeError, IndexError, RuntimeError, OSError, struct.error, zipfile.BadZipFile)
_OUTLINED_AREAS = (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED, ROI_TYPE.OVAL)
_PIXEL_CENTRE = 0.5  # in an area's coordinates, which are pixel corners. Those of points and lines are centres
_NO_SLICE = 0  # ImageJ counts slices from 1
_LONGEST_SIDE = 32_000  # px, of a composite ROI
_SHORTEST_SIDE = 1e-9  # px, by which a flat outline is divided in place of 0
_ENLARGEMENT = 4  # at this many times a mask's size, its outlines round to the pixels' corners
# The steps of a composite ROI's path.
_MOVE_TO = 0
_LINE_TO = 1
_CLOSE = 4


def load_rois(path: Path) -> list[Page]:
    """Return a page per slice, named after the file. ROIs that belong to no slice have no frame."""
    require_file(path, _EXPECTED)
    logging.getLogger("roifile").setLevel(logging.CRITICAL)
    try:
        if path.suffix.lower() == ".zip" and unzipped_size(path) > MOST_BYTES:
            raise ValueError("over 1 GB")
        contents = roiread(path)
        rois = contents if isinstance(contents, list) else [contents]
        return _pages(rois, path.stem)
    except _DAMAGE as error:
        found = f"that '{path.name}' is damaged or holds something else ({error})"
        raise InputError(_EXPECTED, found, "Save it again from the ROI Manager.") from error


def _pages(rois: list[ImagejRoi], name: str) -> list[Page]:
    has_time_axis = any(roi.t_position > 1 for roi in rois)
    pages: dict[int | None, Page] = {}
    for roi in rois:
        figures = _figures(roi)
        origin = str(roi.properties.get("origin", ""))
        roi_slice = _slice_of(roi, has_time_axis)
        figure_slices = [_NO_SLICE] * len(figures)
        if roi.counter_positions is not None:  # each point of a multi-point ROI has a slice
            figure_slices = roi.counter_positions.tolist()
        for figure, figure_slice in zip(figures, figure_slices, strict=True):
            slice_number = figure_slice or roi_slice
            frame = None if slice_number == _NO_SLICE else slice_number - 1
            if frame not in pages:
                pages[frame] = Page(name, frame, origin=origin)
            pages[frame].figures.append(figure)
    return list(pages.values())


def _slice_of(roi: ImagejRoi, has_time_axis: bool) -> int:
    """Return the slice of a whole ROI. Without an axis of time, a hyperstack's planes of focus are its frames."""
    if roi.position:
        return roi.position
    if has_time_axis:
        return roi.t_position
    return roi.z_position or roi.t_position


def _figures(roi: ImagejRoi) -> list[Figure]:
    label = re.sub(r"(-\d+)+$", "", roi.name).strip() or roi.name  # the ROI Manager numbers names that repeat
    if roi.composite:
        return [_composite_figure(label, list(roi.coordinates(multi=True)))]
    points = np.asarray(roi.coordinates(), float)
    if roi.roitype == ROI_TYPE.POINT:
        return [Figure(label, "point", point[np.newaxis]) for point in points]
    if roi.subpixelrect:
        points = _fitted_to_subpixel_box(points, roi)
    if roi.roitype == ROI_TYPE.RECT:
        corners = np.array([points.min(axis=0), points.max(axis=0)])
        return [Figure(label, "rectangle", corners - _PIXEL_CENTRE)]
    if roi.roitype in _OUTLINED_AREAS:
        return [Figure(label, "polygon", points - _PIXEL_CENTRE)]
    return [Figure(label, "linestrip", points)]


def _fitted_to_subpixel_box(points: np.ndarray, roi: ImagejRoi) -> np.ndarray:
    """Move and scale an outline so that it fills the box that an ROI states in fractions of a pixel."""
    extent = np.ptp(points, axis=0).clip(_SHORTEST_SIDE)
    shares = (points - points.min(axis=0)) / extent
    corner = np.array([roi.xd, roi.yd])
    return corner + shares * [roi.widthd, roi.heightd]


def _composite_figure(label: str, outlines: list[np.ndarray]) -> Figure:
    """Make a mask of an ROI with several outlines. A pixel is inside if an odd number of outlines go round it."""
    points = np.vstack(outlines)
    corner = np.floor(points.min(axis=0))
    size = np.ceil(points.max(axis=0)) - corner
    if not (size < _LONGEST_SIDE).all():
        raise ValueError("an outline far too large")
    width, height = size.astype(int)
    mask = np.zeros((height, width), np.uint8)
    for outline in outlines:
        polygon = np.asarray(outline, float) - corner - _PIXEL_CENTRE
        enclosed = np.zeros_like(mask)
        Figure(label, "polygon", polygon).paint(enclosed, 1)
        mask ^= enclosed
    return Figure.of_mask(label, mask, corner)


def save_rois(path: Path, pages: list[Page]) -> None:
    """Write the figures of all pages as one ROI set. Each ROI is named by its label and a running number."""
    rois: list[ImagejRoi] = []
    for page in pages:
        for figure in page.figures:
            roi = _roi(figure)
            roi.name = f"{figure.label}-{len(rois) + 1}"
            roi.position = _NO_SLICE if page.frame is None else page.frame + 1
            roi.properties = {"origin": page.origin} if page.origin else {}
            rois.append(roi)
    roiwrite(path, rois, mode="w")


def _roi(figure: Figure) -> ImagejRoi:
    if figure.crop is not None:
        return _composite_roi(figure.crop, figure.points)
    if figure.kind == "rectangle":
        return _boxed_roi(figure, ROI_TYPE.RECT)
    if figure.kind == "circle":
        return _boxed_roi(figure, ROI_TYPE.OVAL)
    if figure.kind == "polygon":
        return _roi_of_points(figure.points + _PIXEL_CENTRE, ROI_TYPE.POLYGON)
    if figure.kind == "point":
        return _roi_of_points(figure.points, ROI_TYPE.POINT)
    return _roi_of_points(figure.points, ROI_TYPE.POLYLINE)


def _roi_of_points(points: np.ndarray, roi_type: ROI_TYPE) -> ImagejRoi:
    roi = ImagejRoi.frompoints(points.astype(float))  # as floats, for roifile to keep fractions of a pixel
    roi.roitype = roi_type
    return roi


def _boxed_roi(figure: Figure, roi_type: ROI_TYPE) -> ImagejRoi:
    """Return a rectangle or an oval, with its box both in whole pixels and exactly."""
    x, y, width, height = figure.box().tolist()
    left = x + _PIXEL_CENTRE - width / 2
    top = y + _PIXEL_CENTRE - height / 2
    return ImagejRoi(
        roitype=roi_type,
        options=ROI_OPTIONS.SUB_PIXEL_RESOLUTION,
        xd=left,
        yd=top,
        widthd=width,
        heightd=height,
        left=round(left),
        top=round(top),
        right=round(left + width),
        bottom=round(top + height),
    )


def _composite_roi(crop: np.ndarray, corners: np.ndarray) -> ImagejRoi:
    """Return the outlines of a mask as one ROI. `corners` are the (x, y) of its first and its last pixel."""
    first_pixel, last_pixel = corners
    path: list[float] = []
    for outline in _outlines(crop):
        for index, (x, y) in enumerate(outline + first_pixel):
            path += [_LINE_TO if index else _MOVE_TO, x, y]
        path.append(_CLOSE)
    roi = ImagejRoi(roitype=ROI_TYPE.RECT, shape_roi_size=len(path), multi_coordinates=np.array(path, np.float32))
    roi.left, roi.top = first_pixel.astype(int).tolist()
    roi.right, roi.bottom = (last_pixel + 1).astype(int).tolist()
    return roi


def _outlines(mask: np.ndarray) -> list[np.ndarray]:
    """Return the outlines of a mask's parts and holes along the edges of its pixels, each as (corners, 2)."""
    enlarged = mask.repeat(_ENLARGEMENT, axis=0).repeat(_ENLARGEMENT, axis=1)
    padded = np.pad(enlarged, _ENLARGEMENT).astype(np.uint8)  # by one of the mask's pixels
    contours, _ = cv2.findContours(padded, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)
    outlines = []
    for contour in contours:
        in_padded_mask = (contour[:, 0] + _PIXEL_CENTRE) / _ENLARGEMENT
        outlines.append(in_padded_mask.round() - 1)
    return outlines
