"""Settings that are easier to draw or click than to type: the scale, a rectangle, an area and the ink colour."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from qtpy.QtWidgets import QInputDialog, QPushButton

from napari_rodent_vision import analyses
from napari_rodent_vision.core.analysis import Scale
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.perspective import in_order
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.plugin.events import is_finished_edit, soon
from napari_rodent_vision.plugin.inputs import placed_like
from napari_rodent_vision.plugin.layers.spec import from_layer
from napari_rodent_vision.plugin.widgets.form import SettingsForm
from napari_rodent_vision.plugin.widgets.panel import Panel

_RUN_AGAIN = "Click Analyse or Run to use it."
_SHORTEST_LINE = 5  # px: a shorter one is a slip of the mouse
_ELLIPSE_CORNERS = 48  # of the polygon that stands for a drawn ellipse
_AREA_SETTINGS = ("arena", "region")
_RECTANGLE = "rectangle"
_RECTANGLE_SIDES = {"rectangle_length": "longer side", "rectangle_width": "shorter side"}
_RECTANGLE_CORNERS = 4
_SKETCH = "sketch"  # in the metadata of a layer that is drawn on: what it is for
_UNIT_SIGNS = {"um": "µm"}


class FormPanel(Panel):
    """A panel with settings that the tools can fill in."""

    form: SettingsForm

    def entry_for(self, setting: str) -> Callable[[Any], None]:
        """Return what enters a setting for the recording that is on show now, whichever is by then."""
        desk = self.desk
        recording = self.recording
        pipeline = self.pipeline_name
        return lambda value: desk.enter(recording, pipeline, {setting: value})


def tools_for(widget: FormPanel) -> list[QPushButton]:
    """Return a button for each tool whose setting is in a panel's form."""
    fields = widget.form.fields
    buttons = []
    scale = analyses.ANALYSES[widget.pipeline_name].scale
    if scale is not None and scale.setting in fields:
        tip = "Draw a line over something of known length."
        buttons.append(widget.button("Draw scale", tip, partial(draw_scale, widget, scale)))
    if _RECTANGLE in fields:
        tip = "Click the four corners of a rectangle of known size, to correct the perspective."
        buttons.append(widget.button("Draw rectangle", tip, partial(draw_rectangle, widget)))
    for setting in _AREA_SETTINGS:
        if setting in fields:
            tip = "Outline the area to analyse."
            buttons.append(widget.button(f"Draw {setting}", tip, partial(draw_area, widget, setting)))
    if "ink" in fields:
        buttons.append(widget.button("Pick ink", "Click on a painted line or a dot.", partial(pick_ink, widget)))
    return buttons


def _need_layer(widget: FormPanel) -> Any:
    if widget.layer is None:
        raise InputError("an input layer", "none", "Drop a file on napari first.")
    return widget.layer


def _new_sketch(widget: FormPanel, name: str, mode: str) -> Any:
    """Return a fresh Shapes layer in the input's pixel coordinates, ready to draw on. An earlier one is removed."""
    placement = placed_like(_need_layer(widget), 2)
    for layer in list(widget.viewer.layers):
        if layer.metadata.get(_SKETCH) == name:
            widget.viewer.layers.remove(layer)
    style = {"edge_color": "#F0E442", "face_color": "transparent", "edge_width": 2}
    shapes = widget.viewer.add_shapes(ndim=2, name=name, metadata={_SKETCH: name}, **style, **placement)
    widget.recording.extras.append(shapes)
    shapes.mode = mode
    return shapes


def _stop_drawing(shapes: Any) -> None:
    shapes.mode = "pan_zoom"  # or any later click on the picture would draw another shape


def ask_length(widget: FormPanel, unit: str, line: str = "line") -> float | None:
    """Ask how long a line is that was drawn."""
    question = f"Length of the {line} in {unit}"
    length, accepted = QInputDialog.getDouble(widget, "Scale", question, value=10, min=1e-4, max=1e7, decimals=4)
    return length if accepted else None


def draw_scale(widget: FormPanel, scale: Scale) -> None:
    """Let the user draw a line and give its length, and enter the size of a pixel."""
    shapes = _new_sketch(widget, "scale", "add_line")
    widget.say("Drag a line over something of known length.")
    unit = _UNIT_SIGNS.get(scale.unit, scale.unit)
    enter = widget.entry_for(scale.setting)

    def line_drawn(event: Any) -> None:
        if str(event.action) != "added":
            return
        line = shapes.data[-1]
        pixels = float(np.linalg.norm(line[-1] - line[0]))
        if pixels >= _SHORTEST_LINE:
            soon(partial(enter_scale, pixels))  # not while napari is still handling the mouse

    def enter_scale(pixels: float) -> None:
        _stop_drawing(shapes)
        length = ask_length(widget, unit)
        if length:
            enter(float(f"{length / pixels:.6g}"))
            widget.say(f"{length:g} {unit} over {pixels:.1f} px.", warnings=[_RUN_AGAIN])

    shapes.events.data.connect(line_drawn)


def draw_rectangle(widget: FormPanel) -> None:
    """Let the user click a rectangle's corners and give its sides, and enter the corners whenever they change."""
    shapes = _new_sketch(widget, _RECTANGLE, "add_polygon")
    widget.say("Click the four corners of a rectangle in the plane that the animal moves in. Double-click the last.")
    enter = partial(widget.desk.enter, widget.recording, widget.pipeline_name)
    sides: dict[str, float] = {}

    def outline_changed(event: Any) -> None:
        if is_finished_edit(event):
            soon(partial(widget.guarded, enter_rectangle))  # not while napari is still handling the mouse

    def enter_rectangle() -> None:
        if not len(shapes.data):
            sides.clear()
            enter(dict.fromkeys([_RECTANGLE, *_RECTANGLE_SIDES]))
            return
        if shapes.mode == "add_polygon":
            _stop_drawing(shapes)
        corners = _four_corners(shapes)
        sides.update(sides or _ask_sides(widget))
        if sides:
            enter({_RECTANGLE: corners, **sides})
            size = " by ".join(f"{side:g}" for side in sides.values())
            widget.say(f"A rectangle of {size} cm gives the perspective and the scale.", warnings=[_RUN_AGAIN])
        else:
            widget.say("The rectangle is not used, since it has no size.")

    shapes.events.data.connect(outline_changed)


def _four_corners(shapes: Any) -> list[list[float]]:
    """Return the (x, y) corners of a layer's last shape, which must be able to show a rectangle."""
    expected = "the four corners of a rectangle"
    remedy = "Click Draw rectangle, and try again."
    corners = _last_outline(shapes) or []
    if len(corners) != _RECTANGLE_CORNERS:
        raise InputError(expected, f"{len(corners) or 'too few'} corners", remedy)
    try:
        in_order(corners)
    except ValueError:
        raise InputError(expected, "three in a line, or one between the others", remedy) from None
    return corners


def _ask_sides(widget: FormPanel) -> dict[str, float]:
    """Return the settings for a rectangle's sides, or none if the user cancels."""
    sides = {}
    for setting, side in _RECTANGLE_SIDES.items():
        length = ask_length(widget, "cm", side)
        if not length:
            return {}
        sides[setting] = length
    return sides


def draw_area(widget: FormPanel, setting: str) -> None:
    """Let the user outline an area, and enter its corners whenever the outline changes."""
    shapes = _new_sketch(widget, setting, "add_polygon")
    widget.say("Click the corners, and double-click the last. An ellipse or a rectangle works too.")
    enter = widget.entry_for(setting)

    def outline_changed(event: Any) -> None:
        if str(event.action) == "added":
            soon(partial(_stop_drawing, shapes))
        if is_finished_edit(event):
            enter(_last_outline(shapes))

    shapes.events.data.connect(outline_changed)


def _last_outline(shapes: Any) -> list[list[float]] | None:
    """Return the (x, y) corners of a layer's last shape, if that encloses anything."""
    if not len(shapes.data):
        return None
    corners = from_layer(shapes.data[-1])
    if shapes.shape_type[-1] == "ellipse":
        corners = _ellipse_within(corners)
    return corners.round(1).tolist() if len(corners) > 2 else None


def _ellipse_within(box: np.ndarray) -> np.ndarray:
    """Return points round an ellipse, which napari stores as the four corners of its box."""
    first_axis = box[1] - box[0]
    second_axis = box[2] - box[1]
    angles = np.linspace(0, 2 * np.pi, _ELLIPSE_CORNERS, endpoint=False)[:, np.newaxis]
    from_middle = (np.cos(angles) * first_axis + np.sin(angles) * second_axis) / 2
    return box.mean(axis=0) + from_middle


def pick_ink(widget: FormPanel) -> None:
    """Enter the colour under the user's next click as the ink."""
    layer = _need_layer(widget)
    if not hasattr(layer, "rgb"):
        raise InputError("a video", f"'{layer.name}'", "Tracks need no ink colour.")
    callbacks = widget.viewer.mouse_drag_callbacks
    enter = widget.entry_for("ink")

    def clicked(viewer: Any, event: Any) -> None:
        callbacks.remove(clicked)
        colour = _colour_at(layer, event.position)
        if colour is not None:
            enter(colour)
            widget.say(f"The ink is {colour}.", warnings=[_RUN_AGAIN])

    callbacks.append(clicked)
    widget.say("Click on a painted line.")


def _colour_at(layer: Any, position: Any) -> str | None:
    """Return the median colour of the 3 x 3 pixels at a place in the world, or None outside the layer."""
    from napari_rodent_vision.limb.find.ink import hex_colour

    index = np.round(layer.world_to_data(position)).astype(int)
    sizes = layer.data.shape[: len(index)]
    if (index < 0).any() or (index >= sizes).any():
        return None
    *sliders, row, column = index
    frame = to_rgb(np.asarray(layer.data[tuple(sliders)]))
    top = max(0, row - 1)
    left = max(0, column - 1)
    around = frame[top : row + 2, left : column + 2, :3]
    return hex_colour(np.median(around, axis=(0, 1)))
