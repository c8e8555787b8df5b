"""Points that are placed by a click, moved by a drag and removed by a right click, while any other drag pans."""

import weakref
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_rodent_vision.annotation.clicks import Tile
from napari_rodent_vision.plugin.canvases import CURRENT_TILE_COLOUR
from napari_rodent_vision.plugin.events import LONGEST_SLIP
from napari_rodent_vision.plugin.inputs import placed_like
from napari_rodent_vision.plugin.layers import HELPER
from napari_rodent_vision.plugin.layers.spec import from_layer, outlines, to_layer

_REACH = 9  # screen pixels within which a point is under the pointer
_POINT_SIZE = 11  # screen pixels across a point, at any zoom
_RIGHT_BUTTON = 2  # as vispy numbers it


@dataclass(frozen=True)
class Actions:
    """What to do for a click at x + iy; for a point, by its index, that was dragged there; and for a removed one."""

    place: Callable[[complex], None]
    move: Callable[[int, complex], None]
    remove: Callable[[int], None]


@dataclass(frozen=True)
class Point:
    """A point as it is drawn at x + iy. A guess is a ring, and what the user has placed is a disc."""

    place: complex
    text: str
    colour: str
    is_ring: bool

    @property
    def face_colour(self) -> str:
        """The colour inside its border."""
        return "transparent" if self.is_ring else self.colour


class Clicking:
    """Two layers over a `source` layer: the `points` of the page on show, and the `border` of its tile.

    napari's own tools stay off. The mouse calls `actions`, whose owner then draws the page again with `show`.
    """

    def __init__(self, viewer: Any, source: Any, actions: Actions) -> None:
        self._viewer = viewer
        self._source = source
        self._actions = actions
        self._add_layers()
        weak_handler = weakref.WeakMethod(self._pressed)  # the viewer must not keep a closed widget alive

        def on_press(_: Any, event: Any) -> Iterator[None]:
            handler = weak_handler()
            if handler is not None:
                yield from handler(event)

        self._on_press = on_press
        viewer.mouse_drag_callbacks.append(on_press)

    def _add_layers(self) -> None:
        shared = {"ndim": 2, "metadata": {HELPER: self}, **placed_like(self._source, 2)}
        border_style = outlines([], CURRENT_TILE_COLOUR, 1.5)
        self.border = self._viewer.add_shapes(name="lesson tile", **border_style, **shared)
        text = {"string": "{name}", "color": "white", "size": 10, "anchor": "upper_left", "translation": [-2, 4]}
        features = {"name": np.zeros(0, object)}
        self.points = self._viewer.add_points(name="lesson points", features=features, text=text, **shared)
        self.points.canvas_size_limits = (_POINT_SIZE, _POINT_SIZE)
        self.border.editable = False
        self.points.editable = False

    @property
    def is_whole(self) -> bool:
        """Whether its layers and their source are all still in the viewer."""
        needed = (self._source, self.points, self.border)
        return all(layer in self._viewer.layers for layer in needed)

    def close(self) -> None:
        """Let go of the mouse, and take its layers out of the viewer."""
        self._viewer.mouse_drag_callbacks.remove(self._on_press)
        for layer in (self.points, self.border):
            if layer in self._viewer.layers:
                self._viewer.layers.remove(layer)

    def show(self, points: list[Point], tile: Tile | None) -> None:
        """Draw the points of a page, and the border of its tile if it has one."""
        self._show_points(points)
        self.border.data = []
        if tile is not None:
            corners = to_layer(tile.figure().points)
            self.border.add_rectangles(corners, edge_color=CURRENT_TILE_COLOUR, face_color="transparent")
        self.border.editable = False

    def _show_points(self, points: list[Point]) -> None:
        layer = self.points
        positions = [(point.place.real, point.place.imag) for point in points]
        layer.data = to_layer(np.reshape(positions, (-1, 2)))
        layer.selected_data = set()
        layer.features = {"name": np.array([point.text for point in points], object)}
        if points:
            layer.face_color = [point.face_colour for point in points]
            layer.border_color = [point.colour for point in points]
            layer.border_width = 0.25
            layer.size = 4
        layer.editable = False  # setting its data resets this

    def _place_of(self, event: Any) -> complex:
        x, y = from_layer(self.points.world_to_data(event.position))
        return complex(x, y)

    def _point_at(self, place: complex) -> int | None:
        """Return the index of the nearest point, if it is within reach of the pointer."""
        places = from_layer(self.points.data) @ [1, 1j]
        distances = np.abs(places - place)
        screen_px_per_px = self._viewer.scene.camera.zoom * self.points.scale[-1]
        if len(distances) and distances.min() <= _REACH / screen_px_per_px:
            return int(distances.argmin())
        return None

    def _pressed(self, event: Any) -> Iterator[None]:
        """Follow the mouse from a press to its release. napari goes on with this generator at each later event."""
        if not self.points.visible or not self.is_whole:
            return
        pressed_at = self._place_of(event)
        held = self._point_at(pressed_at)
        is_right_click = event.button == _RIGHT_BUTTON

        camera = self._viewer.scene.camera
        could_pan = camera.mouse_pan
        camera.mouse_pan = could_pan and held is None
        try:
            dragged_to = yield from self._drag(event, None if is_right_click else held)
        finally:
            camera.mouse_pan = could_pan

        if is_right_click:
            if held is not None:
                self._actions.remove(held)
        elif dragged_to is None:
            self._actions.place(pressed_at)
        elif held is not None:
            self._actions.move(held, dragged_to)

    def _drag(self, event: Any, carried: int | None) -> Generator[None, None, complex | None]:
        """Carry a point along until the button is released. Return where the drag ends, or None for a click."""
        start = np.array(event.pos)
        place = None
        yield
        while event.type == "mouse_move":
            has_left = np.linalg.norm(event.pos - start) > LONGEST_SLIP
            if has_left or place is not None:
                place = self._place_of(event)
                if carried is not None:
                    self.points.data[carried] = (place.imag, place.real)
                    self.points.refresh()
            yield
        return place
