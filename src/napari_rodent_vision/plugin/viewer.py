"""A viewer that shows a result, for `rodent-vision view`."""

import napari

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.plugin.widgets.showing import show_result


def run_viewer(result: Result) -> None:
    """Open napari with a result, and return when the user closes it."""
    viewer = napari.Viewer(title=f"{result.source.name} - napari")
    show_result(viewer, result)
    napari.run()
