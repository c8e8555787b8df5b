"""A result put into a viewer."""

from typing import Any

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.plugin.desk import desk_of
from napari_rodent_vision.plugin.layers import LayerData
from napari_rodent_vision.plugin.readers import result_layers, units_of
from napari_rodent_vision.plugin.recording import Recording


def add_layers(viewer: Any, layers: list[LayerData]) -> None:
    """Add layers as a reader gives them."""
    for data, options, kind in layers:
        add_layer = getattr(viewer, f"add_{kind}")
        add_layer(data, **options)


def show_result(viewer: Any, result: Result) -> Recording:
    """Open a result as the current recording."""
    desk = desk_of(viewer)
    layers = result_layers(result)
    desk.make_way(units_of(layers))
    add_layers(viewer, layers)
    desk.arrange()
    return desk.current
