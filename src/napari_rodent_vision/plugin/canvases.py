"""The layers on which each task is annotated. A canvas turns figures into layer data and back."""

from collections.abc import Callable
from typing import Any

import numpy as np
from qtpy.QtCore import QTimer

from napari_rodent_vision.annotation.files import Subject
from napari_rodent_vision.annotation.presets import TILE
from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.limb.parts import JOINT_COLOURS
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.plugin.inputs import HELPER, placed_like
from napari_rodent_vision.plugin.layers.spec import from_layer, labels, outlines, to_layer
from napari_rodent_vision.plugin.view import frame_on_show

Frame = int | None


class Canvas:
    """`drawn` is called with the figure when the user has finished an outline or placed a joint, and with its frame."""

    painted: Any

    def __init__(self, viewer: Any, source: Any, subject: Subject, drawn: Callable[[Figure, int], None]) -> None:
        assert subject.shape is not None
        self.viewer, self.source, self.subject, self.shape, self.drawn = viewer, source, subject, subject.shape, drawn
        self.classes: list[str] = list(subject.preset.colours or subject.preset.patterns)
        self.layers: list[Any] = []
        self.chosen = self.classes[0]
        self._begun = self.chosen, 0

    def _add(self, kind: str, name: str, data: Any, axes: int, **options: Any) -> Any:
        placement = placed_like(self.source, axes)
        self.layers.append(
            getattr(self.viewer, f"add_{kind}")(data, name=name, metadata={HELPER: self}, **placement, **options)
        )
        return self.layers[-1]

    def _add_labels(self, data: Any) -> Any:
        preset = self.subject.preset
        colours = {value: preset.colours[name] for name, value in preset.values.items()}
        layer = self._add("labels", "annotation", data, data.ndim, **labels(colours, 0.45))
        layer.brush_size = 4
        return layer

    def _add_outline(self) -> None:
        self.rough = self._add("shapes", "outline", None, 2, ndim=2, **outlines("polygon", "white", 1))
        self.rough.events.data.connect(self._outlined)

    def _outlined(self, event: Any) -> None:
        """Take note of an outline that the user begins or ends.

        An outline keeps the class and the frame that it began with, whatever is chosen before it ends.
        """
        if str(event.action) == "adding":
            self._begun = self.chosen, frame_on_show(self.viewer, self.source) or 0
        elif str(event.action) == "added":
            begun = self._begun
            QTimer.singleShot(0, lambda: self._take_outline(*begun))  # once napari has finished with the layer

    def _take_outline(self, label: str, frame: int) -> None:
        if len(self.rough.data):
            corners, self.rough.selected_data = from_layer(self.rough.data[-1]), set()
            self.rough.data = []
            self.drawn(Figure(label, "polygon", corners), frame)

    def undo(self) -> None:
        self.painted.undo()

    def _use(self, layer: Any, mode: str) -> None:
        self.viewer.layers.selection.active, layer.mode = layer, mode

    def choose(self, name: str, paint: bool) -> None:
        """Get ready to mark a class, with the brush or by its outline."""
        raise NotImplementedError

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        raise NotImplementedError

    def figures(self, frame: Frame) -> list[Figure]:
        raise NotImplementedError

    def touched(self) -> list[Frame]:
        """Return the frames that differ from what they were at the last `settle`."""
        raise NotImplementedError

    def settle(self) -> None:
        raise NotImplementedError


class Regions(Canvas):
    """Body, tail and paws of a video. Only the frames that hold something take memory."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.stack = SparseStack((self.subject.frames or 0, *self.shape))
        self.painted = self._add_labels(self.stack)
        self._add_outline()
        self.settle()

    def choose(self, name: str, paint: bool) -> None:
        self.chosen, self.painted.selected_label = name, self.subject.preset.values[name]
        self._use(*((self.painted, "paint") if paint else (self.rough, "add_polygon")))

    def fill(self, frame: int, mask: np.ndarray, values: Any) -> None:
        """Paint as the brush does, so that napari's undo takes it back."""
        rows, columns = np.nonzero(mask)
        if len(rows):
            self.painted.data_setitem((np.full(len(rows), frame), rows, columns), values, refresh=False)
            self.painted.refresh()

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        plane = Page("", figures=figures).labels(self.subject.preset.values, self.shape)
        if undoable:
            self.fill(frame or 0, changed := plane != self.stack.read(frame or 0), plane[changed])
        else:
            self.stack.put(frame or 0, plane)

    def figures(self, frame: Frame) -> list[Figure]:
        crop, corner = self.stack.crop(frame or 0)
        return masks_of(crop, self.subject.preset.values, corner[::-1])

    def touched(self) -> list[Frame]:
        return list(self.stack.differences(self._settled))

    def settle(self) -> None:
        self._settled = self.stack.copy()


class Joints(Canvas):
    """The five joints of a limb. Placing a joint that a frame has already moves it."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        text = {"string": "{joint}", "color": "white", "size": 10, "anchor": "upper_left", "translation": [0, 0, 5]}
        style = {"size": max(self.shape) / 100, "features": {"joint": np.zeros(0, object)}, "text": text}
        self.points = self._add("points", "annotation", None, 3, ndim=3, **style)
        self.points.events.data.connect(self._clicked)
        self._settled = self._earlier = self._by_frame()

    def _by_frame(self) -> dict[int, dict[str, tuple[float, ...]]]:
        found: dict[int, dict[str, tuple[float, ...]]] = {}
        for place, joint in zip(self.points.data, self.points.features["joint"], strict=False):
            if joint in self.classes and 0 <= round(place[0]) < (self.subject.frames or 0):
                found.setdefault(round(place[0]), {})[joint] = tuple(from_layer(place))
        return found

    def _redraw(self, joints: dict[int, dict[str, tuple[float, ...]]]) -> None:
        rows = [(name, to_layer(place, frame)) for frame, own in joints.items() for name, place in own.items()]
        with self.points.events.data.blocker(self._clicked):
            self.points.selected_data = set()
            self.points.data = np.reshape([place for _, place in rows], (-1, 3))
            self.points.features = {"joint": np.array([name for name, _ in rows], object)}
            if rows:
                self.points.face_color = [JOINT_COLOURS[self.classes.index(name)] for name, _ in rows]
        self.points.feature_defaults = {"joint": self.chosen}

    def _clicked(self, event: Any) -> None:
        if str(event.action) == "added":
            QTimer.singleShot(0, self._take_point)

    def _take_point(self) -> None:
        if len(self.points.data):
            place = from_layer(self.points.data[-1:])
            self._redraw(self._by_frame())
            self.drawn(Figure(self.chosen, "point", place), frame_on_show(self.viewer, self.source) or 0)

    def choose(self, name: str, paint: bool) -> None:
        self.chosen, self.points.selected_data = name, set()
        self.points.feature_defaults = {"joint": name}
        self._use(self.points, "add")

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        self._redraw(self._by_frame() | {frame or 0: {figure.label: tuple(figure.box()[:2]) for figure in figures}})

    def figures(self, frame: Frame) -> list[Figure]:
        return [Figure(name, "point", np.array([at])) for name, at in self._by_frame().get(frame or 0, {}).items()]

    def touched(self) -> list[Frame]:
        now = self._by_frame()
        return [frame for frame in now.keys() | self._settled.keys() if now.get(frame) != self._settled.get(frame)]

    def settle(self) -> None:
        self._earlier, self._settled = self._settled or self._by_frame(), self._by_frame()

    def undo(self) -> None:
        self._redraw(self._earlier)


class Culture(Canvas):
    """Painted neurites and background, and boxed cells. `tiles` are the rectangles that are finished or drafted."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.tiles: list[Figure] = []
        self.frames = self._add("shapes", "tiles", None, 2, ndim=2, **outlines("rectangle", "white", 2))
        self.painted = self._add_labels(np.zeros(self.shape, np.uint8))
        style = outlines("rectangle", "white", 1, features={"kind": np.zeros(0, object)})
        self.boxes = self._add("shapes", "annotated cells", None, 2, ndim=2, **style)
        self._add_outline()
        self._earlier: list[tuple[Any, ...]] = []
        self._settled: tuple[list[tuple[Any, ...]], Any] = [], None

    def choose(self, name: str, paint: bool) -> None:
        """A kind of cell is also given to the boxes that were selected with napari's select tool."""
        self.chosen, selected = name, set(self.boxes.selected_data if self.boxes.mode in ("select", "direct") else ())
        if name not in CELL_KINDS:
            self.painted.selected_label = self.subject.preset.values[name]
            if not selected:  # or the keys could not pass these classes on their way to a kind
                self._use(*((self.painted, "paint") if paint else (self.rough, "add_polygon")))
            return
        self.boxes.selected_data = selected
        self.boxes.features.loc[sorted(selected), "kind"] = name
        self.boxes.current_edge_color = self.subject.preset.colours[name]
        self.boxes.feature_defaults = {"kind": name}
        if not selected:
            self._use(self.boxes, "add_rectangle")

    def undo(self) -> None:
        """Go back to the boxes before the last change."""
        cells = [Figure(kind, "rectangle", np.reshape(corners, (2, 2))) for kind, *corners in self._earlier]
        self.show(None, [*(f for f in self.figures(None) if f.label not in CELL_KINDS), *cells], undoable=True)

    def outline_tiles(self, current: Figure) -> None:
        shown = [*(tile for tile in self.tiles if tile.label == TILE), current]
        _set_boxes(self.frames, shown, ["#009E73"] * (len(shown) - 1) + ["#F0E442"])
        self.frames.editable = False

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        preset, cells = self.subject.preset, [figure for figure in figures if figure.label in CELL_KINDS]
        self.tiles = [figure for figure in figures if figure.label not in self.classes]
        plane = Page("", figures=figures).labels(preset.values, self.shape)
        if undoable and (changed := plane != self.painted.data).any():
            self.painted.data_setitem(np.nonzero(changed), plane[changed])
        elif not undoable:
            self.painted.data = plane
        _set_boxes(self.boxes, cells, [preset.colours[cell.label] for cell in cells])
        self.boxes.features = {"kind": np.array([cell.label for cell in cells], object)}

    def _cells(self) -> list[tuple[Any, ...]]:
        corners = (from_layer(shape) for shape in self.boxes.data)
        kinds = (kind if kind in CELL_KINDS else "neuron" for kind in self.boxes.features["kind"])
        return [(kind, *at.min(axis=0), *at.max(axis=0)) for kind, at in zip(kinds, corners, strict=False)]

    def figures(self, frame: Frame) -> list[Figure]:
        cells = [
            Figure(kind, "rectangle", np.reshape(corners, (2, 2)).astype(float)) for kind, *corners in self._cells()
        ]
        return [*masks_of(self.painted.data, self.subject.preset.values), *cells, *self.tiles]

    def touched(self) -> list[Frame]:
        return (
            [] if self._cells() == self._settled[0] and np.array_equal(self.painted.data, self._settled[1]) else [None]
        )

    def settle(self) -> None:
        if self._cells() != self._settled[0]:
            self._earlier = self._settled[0] if self._settled[1] is not None else self._cells()
        self._settled = self._cells(), self.painted.data.copy()


def _set_boxes(layer: Any, figures: list[Figure], colours: list[str]) -> None:
    layer.selected_data, layer.data = set(), []
    if figures:
        corners = [
            box[:2] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * box[2:] / 2 for box in map(Figure.box, figures)
        ]
        layer.add(
            [to_layer(own) for own in corners], shape_type="rectangle", edge_color=colours, face_color="transparent"
        )
