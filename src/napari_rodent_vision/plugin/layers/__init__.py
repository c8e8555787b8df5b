"""Results as layers, and corrections read back from them. An analysis' module has the name of the analysis."""

from typing import Any

LayerData = tuple[Any, dict[str, Any], str]  # as napari takes it: data, options, kind
PATH = "rodent_vision_path"  # in the metadata of an input layer
SOURCE = "rodent_vision_source"  # there too: what its file was when it was opened
ROLE = "role"  # in the metadata of a result's layer: its name within the result
INPUT = "input"  # the role of the layer that was analysed
HELPER = "rodent_vision_helper"  # in the metadata of layers that are nobody's input, such as annotations
