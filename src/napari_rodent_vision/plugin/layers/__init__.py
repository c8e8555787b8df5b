"""Results as layers, and corrections read back from them. One module per pipeline."""

from typing import Any

LayerData = tuple[Any, dict[str, Any], str]  # as napari takes it: data, options, kind
PATH = "rodent_vision_path"  # in the metadata of an input layer
SOURCE = "rodent_vision_source"  # there too: what its file was when it was opened
