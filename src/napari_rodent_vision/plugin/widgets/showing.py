"""A result put into a viewer, with its pipeline's widget."""

from typing import Any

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
