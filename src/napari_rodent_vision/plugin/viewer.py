"""A viewer that shows a result or a study, for `rodent-vision view`."""

from pathlib import Path

import napari

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.plugin.menu import PLUGIN
from napari_rodent_vision.plugin.widgets.showing import show_result


def run_viewer(result: Result) -> None:
    """Open napari with a result, and return when the user closes it."""
    viewer = napari.Viewer(title=f"{result.source.name} - napari")
    show_result(viewer, result)
    napari.run()


def run_folder_viewer(folder: Path) -> None:
    """Open napari with a study or a time-lapse, and return when the user closes it."""
    napari.Viewer().open(folder, plugin=PLUGIN)
    napari.run()
