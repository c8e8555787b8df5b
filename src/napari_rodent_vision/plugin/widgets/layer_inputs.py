"""The lists in which another layer is chosen as an input: cells, nuclei or keypoints."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from napari.layers import Image, Labels
from qtpy.QtWidgets import QFormLayout, QLabel, QWidget

from napari_rodent_vision.plugin.inputs import has_pixels
from napari_rodent_vision.plugin.keypoints import has_keypoints
from napari_rodent_vision.plugin.layers import HELPER, INPUT, ROLE
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box, show_entries
from napari_rodent_vision.plugin.widgets.panel import Panel


class _Choice(NamedTuple):
    """An input by its name in `Recording.layer_inputs`, and the stages on whose pages it is offered too."""

    name: str
    title: str
    without: str  # the entry for no layer
    takes: Callable[[Any], bool]
    stages: tuple[str, ...]


_KEYPOINTS = _Choice("keypoints", "Keypoints from", "the video", has_keypoints, ("contacts", "fit"))
_CHOICES = {
    "footprints": [_KEYPOINTS],
    "limb": [_KEYPOINTS],
    "network": [
        _Choice("cells", "Cells from", "the picture", lambda layer: isinstance(layer, Labels), ("cells",)),
        _Choice("nuclei", "Nuclei from", "the file", lambda layer: isinstance(layer, Image), ("obstructions", "cells")),
    ],
}


class LayerInputs(QWidget):
    """`lists` has one for each input of a panel's pipeline. It shows only while there is a layer to choose."""

    def __init__(self, panel: Panel, stage: str | None) -> None:
        super().__init__()
        self._panel = panel
        choices = _CHOICES.get(panel.pipeline_name, [])
        self._choices = [choice for choice in choices if stage is None or stage in choice.stages]
        self.lists = {choice.name: narrow_combo_box() for choice in self._choices}
        self._titles = {choice.name: QLabel(choice.title) for choice in self._choices}
        rows = QFormLayout(self)
        rows.setContentsMargins(0, 0, 0, 0)
        rows.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for choice in self._choices:
            rows.addRow(self._titles[choice.name], self.lists[choice.name])
            self.lists[choice.name].activated.connect(partial(self._choose, choice))

    def list_layers(self) -> None:
        """Offer the viewer's layers, with the one that the current recording takes."""
        is_needed = False
        for choice in self._choices:
            layers = self._layers_for(choice)
            chosen = self._panel.recording.layer_inputs.get(choice.name)
            current = 1 + layers.index(chosen) if chosen in layers else 0
            show_entries(self.lists[choice.name], [choice.without, *(layer.name for layer in layers)], current)
            self.lists[choice.name].setVisible(bool(layers))
            self._titles[choice.name].setVisible(bool(layers))
            is_needed |= bool(layers)
        self.setVisible(is_needed)

    def _layers_for(self, choice: _Choice) -> list[Any]:
        """Return the layers that can serve beside a picture or a video, without those that are a result's own."""
        own = self._panel.recording.input
        if self._panel.layer is None or not has_pixels(own):
            return []
        layers = [layer for layer in self._panel.viewer.layers if layer is not own and HELPER not in layer.metadata]
        layers = [layer for layer in layers if layer.metadata.get(ROLE, INPUT) == INPUT and choice.takes(layer)]
        return [layer for layer in layers if not has_pixels(layer) or _plane_shape(layer) == _plane_shape(own)]

    def _choose(self, choice: _Choice, index: int) -> None:
        layer = [None, *self._layers_for(choice)][index]
        inputs = self._panel.recording.layer_inputs
        inputs.pop(choice.name, None)
        if layer is not None:
            inputs[choice.name] = layer
            layer.visible = layer.visible or not isinstance(layer, Image)
        self._panel.say("Click Analyse or Run to use it.")


def _plane_shape(layer: Any) -> tuple[int, ...]:
    return tuple(layer.level_shapes[0][-2:])
