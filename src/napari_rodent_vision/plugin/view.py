"""The part of the picture that is in view."""

from typing import Any

import numpy as np

_CLOSE_ZOOM = 3.0  # screen pixels per pixel, at which single neurites can be told
_FILL = 0.95  # share of the canvas that a whole picture takes
_SLACK = 1.01  # times the canvas, for rounding


def is_whole(viewer: Any, layer: Any, canvas: tuple[int, int]) -> bool:
    """Tell whether all of a layer lies within a canvas of that height and width."""
    camera = viewer.scene.camera
    reach = np.abs(layer.extent.world[:, -2:] - camera.center[-2:]).max(axis=0) * camera.zoom
    return bool((2 * reach <= _SLACK * np.array(canvas)).all())


def show_whole(viewer: Any, layer: Any) -> None:
    """Fit the view to one layer. napari's own reset would also make room for the hidden recordings."""
    corners, camera = layer.extent.world[:, -2:], viewer.scene.camera
    if np.isfinite(corners).all() and (size := np.ptp(corners, axis=0)).all():
        camera.center, camera.zoom = corners.mean(axis=0), _FILL * float(min(viewer.canvas.size / size))


def go_to_frame(viewer: Any, layer: Any, frame: float) -> None:
    if layer is not None and layer.ndim == 3:
        viewer.dims.set_point(viewer.dims.ndim - 3, layer.data_to_world((frame, 0, 0))[0])


def frame_on_show(viewer: Any, layer: Any) -> int | None:
    return round(layer.world_to_data(viewer.dims.point)[0]) if layer is not None and layer.ndim == 3 else None


def go_to_place(viewer: Any, layer: Any, x: float, y: float) -> None:
    camera = viewer.scene.camera
    camera.center = layer.data_to_world((0,) * (layer.ndim - 2) + (y, x))[-2:]
    camera.zoom = max(camera.zoom, _CLOSE_ZOOM / layer.scale[-1])


def limit_slider(viewer: Any, layer: Any) -> None:
    """End the frame slider with a layer's frames, though a longer video is hidden in the viewer."""
    if layer.ndim == 3:
        axis, (first, last) = viewer.dims.ndim - 3, layer.extent.world[:, 0]
        if np.isfinite(last) and viewer.dims.range[axis].stop > last > first:
            viewer.dims.set_range(axis, (first, last, viewer.dims.range[axis].step))
