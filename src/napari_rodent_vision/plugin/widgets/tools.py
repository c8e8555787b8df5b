"""Settings that are easier to draw or click than to type: the scale, the area to analyse and the ink colour."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QInputDialog, QPushButton

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.plugin.inputs import placed_like
from napari_rodent_vision.plugin.layers.spec import from_layer
from napari_rodent_vision.plugin.widgets.form import SettingsForm
from napari_rodent_vision.plugin.widgets.panel import Panel

_RUN_AGAIN = "Click Analyse or Run to use it."
_SHORTEST_LINE = 5  # px: a shorter one is a slip of the mouse


class FormPanel(Panel):
    """A panel with settings that the tools can fill in."""

    form: SettingsForm

    def entry_for(self, setting: str) -> Callable[[Any], None]:
        """Return what enters a setting for the recording that is on show now, whichever is by then."""
        desk, recording, pipeline = self.desk, self.recording, self.pipeline_name
        return lambda value: desk.enter(recording, pipeline, {setting: value})


def tools_for(widget: FormPanel) -> list[QPushButton]:
    fields, buttons = widget.form.fields, []
    if scale := next((name for name in ("cm_per_px", "um_per_px") if name in fields), None):
        buttons.append(
            widget.button(
                "Draw scale", "Draw a line over something of known length.", lambda: draw_scale(widget, scale)
            )
        )
    if area := next((name for name in ("arena", "region") if name in fields), None):
        buttons.append(widget.button(f"Draw {area}", "Outline the area to analyse.", lambda: draw_area(widget, area)))
    if "ink" in fields:
        buttons.append(widget.button("Pick ink", "Click on a painted line or a dot.", lambda: pick_ink(widget)))
    return buttons


def _need_picture(widget: FormPanel) -> Any:
    if widget.layer is None:
        raise InputError("an input layer", "none", "Drop a file on napari first.")
    return widget.layer


def _sketch(widget: FormPanel, name: str, mode: str, hint: str) -> Any:
    """Return a fresh Shapes layer in the input's pixel coordinates, ready to draw on."""
    layer, layers = _need_picture(widget), widget.viewer.layers
    for old in [old for old in layers if old.metadata.get("sketch") == name]:
        layers.remove(old)
    placement = placed_like(layer, 2)
    style = {"edge_color": "#F0E442", "face_color": "transparent", "edge_width": 2}
    shapes = widget.viewer.add_shapes(ndim=2, name=name, metadata={"sketch": name}, **style, **placement)
    widget.recording.extras.append(shapes)
    shapes.mode = mode
    widget.say(hint)
    return shapes


def ask_length(widget: FormPanel, unit: str) -> float | None:
    length, accepted = QInputDialog.getDouble(widget, "Scale", f"Length of the line in {unit}", 10, 1e-4, 1e7, 4)
    return length if accepted else None


def draw_scale(widget: FormPanel, setting: str) -> None:
    shapes, unit = (
        _sketch(widget, "scale", "add_line", "Drag a line over something of known length."),
        setting[:2].replace("u", "µ"),
    )
    enter = widget.entry_for(setting)

    def drawn(event: Any) -> None:
        pixels = float(np.linalg.norm(shapes.data[-1][-1] - shapes.data[-1][0])) if str(event.action) == "added" else 0
        if pixels >= _SHORTEST_LINE:
            QTimer.singleShot(0, lambda: measured(pixels))  # not while napari is still handling the mouse

    def measured(pixels: float) -> None:
        shapes.mode = "pan_zoom"  # or any later click on the picture would draw another
        if length := ask_length(widget, unit):
            enter(float(f"{length / pixels:.6g}"))
            widget.say(f"{length:g} {unit} over {pixels:.1f} px.", warnings=[_RUN_AGAIN])

    shapes.events.data.connect(drawn)


def draw_area(widget: FormPanel, setting: str) -> None:
    shapes = _sketch(
        widget,
        setting,
        "add_polygon",
        "Click the corners, and double-click the last. An ellipse or a rectangle works too.",
    )
    enter = widget.entry_for(setting)

    def drawn(event: Any) -> None:
        if str(event.action) not in ("added", "changed", "removed"):
            return
        if str(event.action) == "added":
            QTimer.singleShot(0, lambda: setattr(shapes, "mode", "pan_zoom"))
        corners = from_layer(shapes.data[-1]) if len(shapes.data) else np.zeros((0, 2))
        if len(corners) and shapes.shape_type[-1] == "ellipse":
            turn = np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, np.newaxis]
            corners = (
                corners.mean(axis=0)
                + (np.cos(turn) * (corners[1] - corners[0]) + np.sin(turn) * (corners[2] - corners[1])) / 2
            )
        enter(corners.round(1).tolist() if len(corners) > 2 else None)

    shapes.events.data.connect(drawn)


def pick_ink(widget: FormPanel) -> None:
    from napari_rodent_vision.limb.find.ink import hex_colour

    layer, callbacks = _need_picture(widget), widget.viewer.mouse_drag_callbacks
    enter = widget.entry_for("ink")
    if not hasattr(layer, "rgb"):
        raise InputError("a video", f"'{layer.name}'", "Tracks need no ink colour.")

    def clicked(viewer: Any, event: Any) -> None:
        callbacks.remove(clicked)
        at = np.round(layer.world_to_data(event.position)).astype(int)
        if ((at >= 0) & (at < layer.data.shape[: len(at)])).all():
            frame, (row, column) = to_rgb(np.asarray(layer.data[tuple(at[:-2])])), at[-2:]
            colour = hex_colour(
                np.median(frame[max(0, row - 1) : row + 2, max(0, column - 1) : column + 2, :3], axis=(0, 1))
            )
            enter(colour)
            widget.say(f"The ink is {colour}.", warnings=[_RUN_AGAIN])

    callbacks.append(clicked)
    widget.say("Click on a painted line.")
