"""What the widgets for annotating and for teaching share: a list to work through, keys, and a clear view."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QListWidget

from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.plugin.home import home_folder, is_users_place
from napari_rodent_vision.plugin.layers import INPUT, ROLE
from napari_rodent_vision.plugin.widgets.panel import Panel


def default_folder(file: Path) -> Path:
    """Return the folder for annotations beside the input or, where that is no place to write, in the user's home."""
    parent = file.parent if is_users_place(file) else home_folder()
    return parent / f"{safe_name(file.stem)}_annotations"


def is_result_layer(layer: Any) -> bool:
    """Tell a layer that an analysis has made."""
    return layer.metadata.get(ROLE, INPUT) != INPUT


def list_entry(text: str, is_done: bool) -> str:
    """Return the line of a frame or a tile in the list, with a tick if it is done."""
    sign = "✓" if is_done else "○"
    return f"{sign}  {text}"


class LabellingPanel(Panel):
    """A widget in which the user labels the frames or tiles of its `checklist`, which a subclass lays out."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self._hidden_layers: list[Any] = []
        self.checklist = QListWidget()
        self.checklist.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would take the keys
        self.checklist.itemClicked.connect(self._entry_clicked)

    def go_to_row(self, row: int) -> None:
        """Bring a frame or tile of the list into view, ready to be labelled."""
        raise NotImplementedError

    def _entry_clicked(self) -> None:
        row = self.checklist.currentRow()
        self.guarded(lambda: self.go_to_row(row))

    def fill_checklist(self, entries: list[str], current_row: int) -> None:
        """Fill the list anew. With a `current_row` of -1, none is selected."""
        self.checklist.clear()
        self.checklist.addItems(entries)
        self.checklist.setCurrentRow(current_row)

    @property
    def has_pictures(self) -> bool:
        """Whether the current recording is an Image layer, which can be labelled."""
        return hasattr(self.layer, "rgb")

    def nearest_frame(self, frame_count: int) -> int:
        """Return the recording's frame that is nearest to the slider."""
        position = self.layer.world_to_data(self.viewer.dims.point)
        if len(position) <= 2:
            return 0
        return int(np.clip(round(position[0]), 0, frame_count - 1))

    def bind_key(self, layer: Any, key: str, action: Callable[[], None]) -> None:
        """Have a key do something while a layer is the active one."""
        layer.bind_key(key, lambda _: self.guarded(action), overwrite=True)

    def hide_layers(self, layers: list[Any]) -> None:
        """Hide layers until `show_hidden_layers`."""
        self._hidden_layers = [layer for layer in layers if layer.visible]
        for layer in self._hidden_layers:
            layer.visible = False

    def show_hidden_layers(self) -> None:
        """Show again the layers that were visible before `hide_layers`."""
        for layer in self._hidden_layers:
            layer.visible = True
