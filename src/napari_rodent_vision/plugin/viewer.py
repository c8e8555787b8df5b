"""A viewer that shows a result, for `rodent-vision view`."""

from typing import Any

import napari

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.plugin import widgets
from napari_rodent_vision.plugin.readers import result_layers
from napari_rodent_vision.plugin.watch import watch


def show_result(viewer: Any, result: Result) -> None:
    """Add the result's layers and its pipeline's widget."""
    watch(viewer)
    for data, options, kind in result_layers(result):
        getattr(viewer, f"add_{kind}")(data, **options)
    name = f"{result.settings.pipeline.title()}: analyse (Rodent Vision)"  # the menu's, or it would open a second
    if name not in viewer.window.dock_widgets:
        viewer.window.add_dock_widget(getattr(widgets, result.settings.pipeline)(viewer), name=name)


def run_viewer(result: Result) -> None:
    show_result(napari.Viewer(title=f"{result.source.name} - napari"), result)
    napari.run()
