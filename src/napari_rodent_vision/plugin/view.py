"""The part of the picture that is in view."""

from typing import Any

import numpy as np

_CLOSE_ZOOM = 3.0  # screen pixels per pixel, at which single neurites can be told
_FILL = 0.95  # share of the canvas that a whole picture takes
_SLACK = 1.01  # times the canvas, for rounding


def _corners_of(layer: Any) -> np.ndarray:
    """Return a layer's first and last (row, column) in the world, of shape (2, 2)."""
    return layer.extent.world[:, -2:]


def _has_frames(layer: Any) -> bool:
    return layer is not None and layer.ndim == 3


def _frame_axis(viewer: Any) -> int:
    return viewer.dims.ndim - 3


def is_whole(viewer: Any, layer: Any, canvas: tuple[int, int]) -> bool:
    """Tell whether all of a layer lies within a canvas of that height and width."""
    camera = viewer.scene.camera
    from_centre = np.abs(_corners_of(layer) - camera.center[-2:])
    reach_on_screen = from_centre.max(axis=0) * camera.zoom
    fits = 2 * reach_on_screen <= _SLACK * np.array(canvas)
    return bool(fits.all())


def show_whole(viewer: Any, layer: Any) -> None:
    """Fit the view to one layer. napari's own reset would also make room for the hidden recordings."""
    corners = _corners_of(layer)
    if not np.isfinite(corners).all():
        return
    size = np.ptp(corners, axis=0)
    if size.all():
        camera = viewer.scene.camera
        camera.center = corners.mean(axis=0)
        camera.zoom = _FILL * float(min(viewer.canvas.size / size))


def go_to_frame(viewer: Any, layer: Any, frame: float) -> None:
    """Move the slider to a frame of a layer, if that has frames."""
    if _has_frames(layer):
        position = layer.data_to_world((frame, 0, 0))
        viewer.dims.set_point(_frame_axis(viewer), position[0])


def frame_on_show(viewer: Any, layer: Any) -> int | None:
    """Return the frame of a layer that the slider is on, if the layer has frames."""
    if not _has_frames(layer):
        return None
    return round(layer.world_to_data(viewer.dims.point)[0])


def centre_on(viewer: Any, layer: Any, x: float, y: float) -> None:
    """Bring a pixel of a layer to the middle of the view."""
    leading_axes = (0,) * (layer.ndim - 2)
    position = layer.data_to_world((*leading_axes, y, x))
    viewer.scene.camera.center = position[-2:]


def go_to_place(viewer: Any, layer: Any, x: float, y: float) -> None:
    """Show a pixel of a layer from close by."""
    centre_on(viewer, layer, x, y)
    camera = viewer.scene.camera
    camera.zoom = max(camera.zoom, _CLOSE_ZOOM / layer.scale[-1])


def limit_slider(viewer: Any, layer: Any) -> None:
    """End the frame slider with a layer's frames, though a longer video is hidden in the viewer."""
    if not _has_frames(layer):
        return
    axis = _frame_axis(viewer)
    slider = viewer.dims.range[axis]
    first, last = layer.extent.world[:, 0]
    if np.isfinite(last) and slider.stop > last > first:
        viewer.dims.set_range(axis, (first, last, slider.step))
