"""What keeps Mesa's software OpenGL from crashing when a layer is removed."""

import sys
from typing import Any

from qtpy.QtWidgets import QOpenGLWidget
from vispy.gloo import gl

_VERTEX_ARRAYS = 16  # as many as every OpenGL has


def canvases_of(viewer: Any) -> list[QOpenGLWidget]:
    """Return the widgets on which a viewer draws. A viewer without a window has none."""
    if not hasattr(viewer, "window"):
        return []
    main_window = viewer.window.main_menu.window()
    return main_window.findChildren(QOpenGLWidget)


def steady(viewer: Any) -> None:
    """Make the removal of a layer safe. Call it before and after each.

    napari cleans up in whichever context is current, so that is made the viewer's own. The vertex arrays that vispy
    leaves switched on are switched off, and every drawing switches on those that it needs.
    """
    if sys.platform != "linux":
        return
    for canvas in canvases_of(viewer):
        if canvas.isValid():
            canvas.makeCurrent()
            for index in range(_VERTEX_ARRAYS):
                gl.glDisableVertexAttribArray(index)
