"""Points that are placed by a click, moved by a drag and removed by a right click, while any other drag pans."""

import weakref
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_rodent_vision.plugin.inputs import HELPER, placed_like
from napari_rodent_vision.plugin.layers.spec import from_layer, outlines, to_layer

_SLIP, _GRAB = 4, 9  # screen pixels: that a click may move; within which a point is under the pointer
_SIZE = 11  # screen pixels across a point
_TILE_COLOUR = "#F0E442"


@dataclass(frozen=True)
class Actions:
    """What to do for a click at x + iy; for a point, by its index, that was dragged there; and for a removed one."""

    place: Callable[[complex], None]
    move: Callable[[int, complex], None]
    remove: Callable[[int], None]


class Clicking:
    """Two layers over a `source` layer: the points of the sheet on show, and the border of its tile."""

    def __init__(self, viewer: Any, source: Any, actions: Actions) -> None:
        self._viewer, self._source, self._actions = viewer, source, actions
        placement = {"metadata": {HELPER: self}, **placed_like(source, 2)}
        self.border = viewer.add_shapes(ndim=2, name="lesson tile", **outlines([], _TILE_COLOUR, 1.5), **placement)
        text = {"string": "{name}", "color": "white", "size": 10, "anchor": "upper_left", "translation": [-2, 4]}
        features = {"name": np.zeros(0, object)}
        self.points = viewer.add_points(ndim=2, name="lesson points", features=features, text=text, **placement)
        self.points.canvas_size_limits = _SIZE, _SIZE
        self.border.editable = self.points.editable = False
        pressed = weakref.WeakMethod(self._pressed)

        def on_press(_: Any, event: Any) -> Iterator[None]:
            if method := pressed():
                yield from method(event)

        self._on_press = on_press
        viewer.mouse_drag_callbacks.append(on_press)

    @property
    def is_whole(self) -> bool:
        return all(layer in self._viewer.layers for layer in (self._source, self.points, self.border))

    def close(self) -> None:
        self._viewer.mouse_drag_callbacks.remove(self._on_press)
        for layer in (layer for layer in (self.points, self.border) if layer in self._viewer.layers):
            self._viewer.layers.remove(layer)

    def show(
        self,
        places: list[complex],
        names: list[str],
        colours: list[str],
        guessed: list[bool],
        tile: tuple[int, ...] | None,
    ) -> None:
        """Put a sheet's points into the layer. A guess is a ring, and what the user has placed a disc."""
        self.points.data = to_layer(np.reshape([(place.real, place.imag) for place in places], (-1, 2)))
        self.points.selected_data, self.points.features = set(), {"name": np.array(names, object)}
        if places:
            self.points.face_color = [
                "transparent" if guess else own for own, guess in zip(colours, guessed, strict=True)
            ]
            self.points.border_color, self.points.border_width, self.points.size = colours, 0.25, 4
        self.points.editable = False  # setting its data resets this
        self.border.data = []
        if tile:
            self.border.add_rectangles(
                to_layer(np.reshape(tile, (2, 2)) - 0.5), edge_color=_TILE_COLOUR, face_color="transparent"
            )
        self.border.editable = False

    def _place_of(self, event: Any) -> complex:
        return complex(*from_layer(self.points.world_to_data(event.position)))

    def _under(self, place: complex) -> int | None:
        gaps = np.abs(from_layer(self.points.data) @ [1, 1j] - place)
        reach = _GRAB / (self._viewer.scene.camera.zoom * self.points.scale[-1])
        return int(gaps.argmin()) if len(gaps) and gaps.min() <= reach else None

    def _pressed(self, event: Any) -> Iterator[None]:
        if not self.points.visible or not self.is_whole:
            return
        start, place, camera = np.array(event.pos), self._place_of(event), self._viewer.scene.camera
        held, moved, is_right = self._under(place), False, event.button == 2
        pans, camera.mouse_pan = camera.mouse_pan, camera.mouse_pan and held is None
        try:
            yield
            while event.type == "mouse_move":
                moved |= bool(np.hypot(*(event.pos - start)) > _SLIP)
                if moved and held is not None and not is_right:
                    place = self._place_of(event)
                    self.points.data[held] = place.imag, place.real
                    self.points.refresh()
                yield
        finally:
            camera.mouse_pan = pans
        if is_right:
            if held is not None:
                self._actions.remove(held)
        elif not moved:
            self._actions.place(place)
        elif held is not None:
            self._actions.move(held, place)
