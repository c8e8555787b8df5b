"""The layers on which each analysis is annotated. A canvas turns figures into layer data and back."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.limb.parts import JOINT_COLOURS
from napari_rodent_vision.network.evaluate.pages import TILE, cells_among
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.plugin.events import soon
from napari_rodent_vision.plugin.inputs import placed_like
from napari_rodent_vision.plugin.layers import HELPER
from napari_rodent_vision.plugin.layers.spec import from_layer, labels, outlines, to_layer
from napari_rodent_vision.plugin.view import frame_on_show

Frame = int | None  # a picture has None
OnDrawn = Callable[[Figure, int], None]
_JointsByFrame = dict[int, dict[str, tuple[float, ...]]]  # each joint's x and y

CURRENT_TILE_COLOUR = "#F0E442"
_FINISHED_TILE_COLOUR = "#009E73"
_PAINT_OPACITY = 0.45
_BRUSH_SIZE = 4  # px
_JOINTS_ACROSS = 100  # a joint's point is so small that this many span the frame
_CORNER_DIRECTIONS = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])  # from a box's centre, once round


class Canvas:
    """Layers over the `source` layer, on which the classes of a subject are marked.

    Attributes
    ----------
    on_drawn : callable
        Is given each outline that the user finishes and each joint that they place, with its frame.
    classes : list of str
        What can be marked. One of them is `chosen`.
    layers : list
        The layers that it has added to the viewer.
    painted : Labels layer or None
        That of the painted classes, which has napari's own undo.
    """

    def __init__(self, viewer: Any, source: Any, subject: Subject, on_drawn: OnDrawn) -> None:
        assert subject.shape is not None
        self.viewer = viewer
        self.source = source
        self.preset = subject.preset
        self.shape = subject.shape
        self.frame_count = subject.frame_count or 0
        self.on_drawn = on_drawn
        self.classes = list(self.preset.colours or self.preset.patterns)
        self.chosen = self.classes[0]
        self.layers: list[Any] = []
        self.painted: Any = None
        self.add_layers()

    def add_layers(self) -> None:
        """Add its empty layers to the viewer."""
        raise NotImplementedError

    def choose(self, name: str, with_brush: bool) -> None:
        """Get ready to mark a class, with the brush or by its outline."""
        raise NotImplementedError

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        """Put figures in the place of what a frame holds."""
        raise NotImplementedError

    def figures(self, frame: Frame) -> list[Figure]:
        """Return what a frame holds."""
        raise NotImplementedError

    def changed_frames(self) -> list[Frame]:
        """Return the frames that differ from what they were at the last `mark_saved`."""
        raise NotImplementedError

    def mark_saved(self) -> None:
        """Note that what the layers hold now has been saved."""
        raise NotImplementedError

    def undo(self) -> None:
        """Take back the last change."""
        raise NotImplementedError

    @property
    def is_whole(self) -> bool:
        """Whether all its layers are still in the viewer."""
        return all(layer in self.viewer.layers for layer in self.layers)

    def remove_layers(self) -> None:
        """Take out of the viewer those of its layers that are still there."""
        for layer in self.layers:
            if layer in self.viewer.layers:
                self.viewer.layers.remove(layer)

    def _add_layer(self, kind: str, name: str, data: Any, axes: int, **options: Any) -> Any:
        add = getattr(self.viewer, f"add_{kind}")
        placement = placed_like(self.source, axes)
        layer = add(data, name=name, metadata={HELPER: self}, **placement, **options)
        self.layers.append(layer)
        return layer

    def _activate(self, layer: Any, mode: str) -> None:
        self.viewer.layers.selection.active = layer
        layer.mode = mode

    def _frame_on_show(self) -> int:
        return frame_on_show(self.viewer, self.source) or 0


class _PaintedCanvas(Canvas):
    """A canvas whose classes are painted, or outlined by clicks on a layer that is emptied after each outline."""

    def plane_of(self, figures: list[Figure]) -> np.ndarray:
        """Return the picture that the painted classes among some figures make."""
        return Page("", figures=figures).labels(self.preset.values, self.shape)

    def inside(self, figure: Figure) -> np.ndarray:
        """Mask the pixels that a figure covers."""
        mask = np.zeros(self.shape, np.uint8)
        figure.paint(mask, 1)
        return mask > 0

    def _add_painted(self, data: Any) -> None:
        colours = {value: self.preset.colours[name] for name, value in self.preset.values.items()}
        style = labels(colours, _PAINT_OPACITY)
        self.painted = self._add_layer("labels", "annotation", data, data.ndim, **style)
        self.painted.brush_size = _BRUSH_SIZE

    def _add_outline(self) -> None:
        style = outlines("polygon", "white", 1)
        self._outline = self._add_layer("shapes", "outline", None, 2, ndim=2, **style)
        self._outline.events.data.connect(self._outline_changed)
        self._outline_class = self.chosen
        self._outline_frame = 0

    def _take_up_tool(self, with_brush: bool) -> None:
        if with_brush:
            self._activate(self.painted, "paint")
        else:
            self._activate(self._outline, "add_polygon")

    def _outline_changed(self, event: Any) -> None:
        """Take note of an outline that the user begins or ends.

        An outline keeps the class and the frame that it began with, whatever is chosen before it ends.
        """
        action = str(event.action)
        if action == "adding":
            self._outline_class = self.chosen
            self._outline_frame = self._frame_on_show()
        elif action == "added":
            soon(partial(self._take_outline, self._outline_class, self._outline_frame))

    def _take_outline(self, label: str, frame: int) -> None:
        if not len(self._outline.data):
            return
        corners = from_layer(self._outline.data[-1])
        self._outline.selected_data = set()
        self._outline.data = []
        self.on_drawn(Figure(label, "polygon", corners), frame)


class Regions(_PaintedCanvas):
    """Body, tail and paws of a video. In its `stack`, only the frames that hold something take memory."""

    def add_layers(self) -> None:
        """Add the painted layer and the one for outlines."""
        self.stack = SparseStack((self.frame_count, *self.shape))
        self._add_painted(self.stack)
        self._add_outline()
        self.mark_saved()

    def choose(self, name: str, with_brush: bool) -> None:
        """Get ready to paint or to outline a part."""
        self.chosen = name
        self.painted.selected_label = self.preset.values[name]
        self._take_up_tool(with_brush)

    def fill(self, frame: int, mask: np.ndarray, values: int | np.ndarray) -> None:
        """Paint a mask with one value or one per pixel, as the brush does, so that napari's undo takes it back."""
        rows, columns = np.nonzero(mask)
        if not len(rows):
            return
        frames = np.full(len(rows), frame)
        self.painted.data_setitem((frames, rows, columns), values, refresh=False)
        self.painted.refresh()

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        """Paint a frame anew."""
        frame = frame or 0
        plane = self.plane_of(figures)
        if undoable:
            differs = plane != self.stack.read(frame)
            self.fill(frame, differs, plane[differs])
        else:
            self.stack.put(frame, plane)

    def figures(self, frame: Frame) -> list[Figure]:
        """Return a mask for each part that is painted in a frame."""
        crop, (top, left) = self.stack.crop(frame or 0)
        return masks_of(crop, self.preset.values, (left, top))

    def changed_frames(self) -> list[Frame]:
        """Return the frames whose paint differs from what was saved."""
        return list(self.stack.differences(self._saved))

    def mark_saved(self) -> None:
        """Keep a copy of the paint to compare with."""
        self._saved = self.stack.copy()

    def undo(self) -> None:
        """Take back the last stroke or outline."""
        self.painted.undo()


class Joints(Canvas):
    """The five joints of a limb, in the layer `points`. Placing a joint that a frame has already moves it."""

    def add_layers(self) -> None:
        """Add the layer of points."""
        text = {"string": "{joint}", "color": "white", "size": 10, "anchor": "upper_left", "translation": [0, 0, 5]}
        features = {"joint": np.zeros(0, object)}
        size = max(self.shape) / _JOINTS_ACROSS
        self.points = self._add_layer("points", "annotation", None, 3, ndim=3, size=size, features=features, text=text)
        self.points.events.data.connect(self._points_changed)
        self._saved: _JointsByFrame = {}
        self._before_last_change: _JointsByFrame = {}

    def choose(self, name: str, with_brush: bool) -> None:
        """Get ready to place a joint. There is no brush."""
        self.points.selected_data = set()
        self.expect(name)
        self._activate(self.points, "add")

    def expect(self, joint: str) -> None:
        """Have the next point be a certain joint, and leave the user's tool as it is."""
        self.chosen = joint
        self.points.feature_defaults = {"joint": joint}

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        """Place a frame's joints at the centres of figures."""
        joints = self._joints()
        joints[frame or 0] = {figure.label: tuple(figure.box()[:2]) for figure in figures}
        self._redraw(joints)

    def figures(self, frame: Frame) -> list[Figure]:
        """Return a point for each joint of a frame."""
        places = self._joints().get(frame or 0, {})
        return [Figure(joint, "point", np.array([place])) for joint, place in places.items()]

    def changed_frames(self) -> list[Frame]:
        """Return the frames whose joints differ from those that were saved."""
        joints = self._joints()
        frames = joints.keys() | self._saved.keys()
        return [frame for frame in frames if joints.get(frame) != self._saved.get(frame)]

    def mark_saved(self) -> None:
        """Keep the joints to compare with, and those before them for `undo`."""
        joints = self._joints()
        self._before_last_change = self._saved or joints
        self._saved = joints

    def undo(self) -> None:
        """Go back to the joints before the last change."""
        self._redraw(self._before_last_change)

    def _joints(self) -> _JointsByFrame:
        """Read the layer. Of two points for one joint in one frame, the later counts."""
        joints: _JointsByFrame = {}
        for point, joint in zip(self.points.data, self.points.features["joint"], strict=False):
            frame = round(point[0])
            if joint in self.classes and 0 <= frame < self.frame_count:
                places = joints.setdefault(frame, {})
                places[joint] = tuple(from_layer(point))
        return joints

    def _redraw(self, joints: _JointsByFrame) -> None:
        names = []
        points = []
        for frame, places in joints.items():
            for joint, place in places.items():
                names.append(joint)
                points.append(to_layer(place, frame))
        with self.points.events.data.blocker(self._points_changed):
            self.points.selected_data = set()
            self.points.data = np.reshape(points, (-1, 3))
            self.points.features = {"joint": np.array(names, object)}
            if names:
                self.points.face_color = [JOINT_COLOURS[self.classes.index(joint)] for joint in names]
        self.expect(self.chosen)

    def _points_changed(self, event: Any) -> None:
        if str(event.action) == "added":
            soon(self._take_point)

    def _take_point(self) -> None:
        if not len(self.points.data):
            return
        place = from_layer(self.points.data[-1:])
        self._redraw(self._joints())  # which drops the joint's earlier point
        self.on_drawn(Figure(self.chosen, "point", place), self._frame_on_show())


class _CellBox(NamedTuple):
    """A cell's box. Unlike figures, two of these can be compared."""

    kind: str
    left: float
    top: float
    right: float
    bottom: float

    def figure(self) -> Figure:
        corners = np.array([[self.left, self.top], [self.right, self.bottom]], float)
        return Figure(self.kind, "rectangle", corners)


class Culture(_PaintedCanvas):
    """Painted neurites and background, and cells in the layer `boxes`. `tiles` are the finished and drafted ones."""

    def add_layers(self) -> None:
        """Add the layers for the tiles' borders, the paint, the boxes and the outlines."""
        border_style = outlines("rectangle", "white", 2)
        box_style = outlines("rectangle", "white", 1, features={"kind": np.zeros(0, object)})
        self._borders = self._add_layer("shapes", "tiles", None, 2, ndim=2, **border_style)
        self._add_painted(np.zeros(self.shape, np.uint8))
        self.boxes = self._add_layer("shapes", "annotated cells", None, 2, ndim=2, **box_style)
        self._add_outline()
        self.tiles: list[Figure] = []
        self._saved_paint: Any = None
        self._saved_cells: list[_CellBox] = []
        self._cells_before_last_change: list[_CellBox] = []

    def choose(self, name: str, with_brush: bool) -> None:
        """Get ready to mark a class. A kind of cell is also given to the boxes that napari's select tool holds."""
        self.chosen = name
        is_selecting = self.boxes.mode in ("select", "direct")
        selected = set(self.boxes.selected_data) if is_selecting else set()
        if name in CELL_KINDS:
            self._choose_kind(name, selected)
            return
        self.painted.selected_label = self.preset.values[name]
        if not selected:  # or the keys could not pass these classes on their way to a kind
            self._take_up_tool(with_brush)

    def _choose_kind(self, kind: str, selected: set[int]) -> None:
        self.boxes.selected_data = selected
        self.boxes.features.loc[sorted(selected), "kind"] = kind
        self.boxes.current_edge_color = self.preset.colours[kind]
        self.boxes.feature_defaults = {"kind": kind}
        if not selected:
            self._activate(self.boxes, "add_rectangle")

    def show_borders(self, current_tile: Figure) -> None:
        """Draw the borders of the finished tiles, and of the one to work on."""
        finished = [tile for tile in self.tiles if tile.label == TILE]
        colours = [_FINISHED_TILE_COLOUR] * len(finished) + [CURRENT_TILE_COLOUR]
        _set_boxes(self._borders, [*finished, current_tile], colours)
        self._borders.editable = False

    def show(self, frame: Frame, figures: list[Figure], undoable: bool = False) -> None:
        """Replace the paint, the boxes and the tiles."""
        self.tiles = [figure for figure in figures if figure.label not in self.classes]
        plane = self.plane_of(figures)
        if undoable:
            differs = plane != self.painted.data
            if differs.any():
                self.painted.data_setitem(np.nonzero(differs), plane[differs])
        else:
            self.painted.data = plane
        cells = cells_among(figures)
        kinds = [cell.label for cell in cells]
        _set_boxes(self.boxes, cells, [self.preset.colours[kind] for kind in kinds])
        self.boxes.features = {"kind": np.array(kinds, object)}

    def figures(self, frame: Frame) -> list[Figure]:
        """Return the painted masks, the cells and the tiles."""
        return self._figures_with(self._cells())

    def changed_frames(self) -> list[Frame]:
        """Return the picture's None if its paint or its cells differ from what was saved."""
        is_saved = self._cells() == self._saved_cells and np.array_equal(self.painted.data, self._saved_paint)
        return [] if is_saved else [None]

    def mark_saved(self) -> None:
        """Keep the paint and the cells to compare with, and the cells before them for `undo`."""
        cells = self._cells()
        if self._saved_paint is None:  # the cells that it opens with are no change to take back
            self._cells_before_last_change = cells
        elif cells != self._saved_cells:
            self._cells_before_last_change = self._saved_cells
        self._saved_cells = cells
        self._saved_paint = self.painted.data.copy()

    def undo(self) -> None:
        """Go back to the boxes before the last change."""
        self.show(None, self._figures_with(self._cells_before_last_change), undoable=True)

    def _figures_with(self, cells: list[_CellBox]) -> list[Figure]:
        masks = masks_of(self.painted.data, self.preset.values)
        boxes = [cell.figure() for cell in cells]
        return [*masks, *boxes, *self.tiles]

    def _cells(self) -> list[_CellBox]:
        """Read the boxes. A shape that has no kind is a neuron."""
        cells = []
        for shape, kind in zip(self.boxes.data, self.boxes.features["kind"], strict=False):
            corners = from_layer(shape)
            left, top = corners.min(axis=0)
            right, bottom = corners.max(axis=0)
            cells.append(_CellBox(kind if kind in CELL_KINDS else "neuron", left, top, right, bottom))
        return cells


def _set_boxes(layer: Any, figures: list[Figure], colours: list[str]) -> None:
    """Make a Shapes layer hold the boxes round some figures, and nothing else."""
    layer.selected_data = set()
    layer.data = []
    if figures:
        rectangles = [to_layer(_box_corners(figure)) for figure in figures]
        layer.add(rectangles, shape_type="rectangle", edge_color=colours, face_color="transparent")


def _box_corners(figure: Figure) -> np.ndarray:
    box = figure.box()
    centre = box[:2]
    size = box[2:]
    return centre + _CORNER_DIRECTIONS * size / 2
