"""One unit for all layers. napari warns if a picture in micrometres and a video in pixels are open together."""

from collections.abc import Iterable, Sequence
from typing import Any

from napari_rodent_vision.plugin.layers.spec import with_axes

_OWN_UNITS = "rodent_vision_own_units"  # in the metadata of a layer that has been lent others


def lend_units(units: Sequence[Any], layers: Iterable[Any]) -> None:
    """Give layers that are not in use the units of the one that is, and remember their own."""
    for layer in layers:
        own = layer.metadata.get(_OWN_UNITS, layer.units)
        before = layer.units
        layer.units = with_axes({"units": units}, layer.ndim)["units"]
        if layer.units != before:
            layer.metadata[_OWN_UNITS] = own


def restore_units(layer: Any) -> None:
    """Give a layer its own units back."""
    if _OWN_UNITS in layer.metadata:
        layer.units = layer.metadata.pop(_OWN_UNITS)
