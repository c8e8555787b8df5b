"""The layers of a network result."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_points
from napari_rodent_vision.imaging.drawing import unit_circle
from napari_rodent_vision.io.graphs import edge_table, node_table
from napari_rodent_vision.network.find.obstructions import usual_radius
from napari_rodent_vision.network.measure.arbors import Branch
from napari_rodent_vision.network.measure.grid import rows_and_columns
from napari_rodent_vision.network.parts import CELL_NODES, EDGE_COLOURS, KIND_COLOURS, RESULT_KINDS, node_point
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.plugin.layers.drawing import Drawing
from napari_rodent_vision.plugin.layers.network_edits import NUMBER_COLUMNS, PAINTED, corrected
from napari_rodent_vision.plugin.layers.spec import (
    Spec,
    arrows,
    colours_of_items,
    input_image,
    labels,
    outlines,
    picture,
    to_layer,
)

MOST_SHAPES = 2500  # edges that can be edited at a time, since a Shapes layer slows down past a few thousand
_MASK_COLOURS = {"electrodes": "#999999", "mask": "#0072B2", "skeleton": "#F0E442"}
_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_RING_SIZE = 1.3  # soma sizes across the mark of a cell
_EDGE_WIDTH = 0.45  # of the width of a neurite
_THINNEST_EDGE = 0.6  # px
_ARBOR_COLOUR = "#FF2BD6"  # which differs from the green of the edges for all eyes
_ARBOR_WIDTH = 0.55  # of the width of a neurite, so that it covers the edges
_CLICK_RING = 0.15  # soma sizes
_NAME_PT = 9
_RING_CORNERS = 24


def colour_key(result: Result) -> dict[str, str]:
    """Return the colours of the kinds of node and edge, once there is a graph."""
    if "graph" not in result.done:
        return {}
    return KIND_COLOURS | {"seen edge": EDGE_COLOURS[False], "inferred edge": EDGE_COLOURS[True]}


def input_layer(result: Result) -> Spec | None:
    """Describe the picture that was analysed. A graph file has none."""
    if result.kind == "graph":
        return None
    return input_image(result.image, rgb=result.image.ndim == 3)


def layers(result: Result, focus: np.ndarray | None = None) -> Iterator[Spec]:
    """Describe the layers of the stages that have run, from the bottom up. Those of the last stage are visible.

    Of a large graph, the edges nearest to `focus` (x, y) are editable Shapes, and all are drawn as Vectors.
    """
    last_stage = result.done[-1] if result.done else ""
    yield from _pictures(result, last_stage)
    yield from _masks(result, last_stage)
    if "obstructions" in result.done:
        yield _pads(result)
    if "cells" in result.done:
        yield _cell_bodies(result, is_visible=last_stage != "graph")
        yield _cell_boxes(result.cells, is_visible=last_stage == "cells")
    if "graph" in result.done:
        if focus is None:
            height, width = result.image.shape[:2]
            focus = np.array([width, height]) / 2
        line_width = max(_THINNEST_EDGE, _EDGE_WIDTH * result.derived["line_width"])
        yield _links(result, line_width)
        yield from _edges(result, focus, line_width)
        if "name" in result.electrodes and result.electrodes["name"].notna().any():
            yield _electrode_names(result.electrodes.dropna(subset="name"))
        yield _nodes(result, line_width)


def _pictures(result: Result, last_stage: str) -> Iterator[Spec]:
    if "fill" in result.done:
        options = picture(result.filled, rgb=False) | {"visible": last_stage == "fill"}
        yield Spec("filled", "fill", "image", result.filled, options)
    if result.nuclei is not None and result.nuclei.shape == result.image.shape:  # an RGB picture shows them already
        options = picture(result.nuclei, rgb=False) | {"colormap": "bop blue", "blending": "additive"}
        yield Spec("nuclei", "obstructions", "image", result.nuclei, options)


def _masks(result: Result, last_stage: str) -> Iterator[Spec]:
    if result.left_out is not None:
        options = labels({1: "#D55E00"}, opacity=0.3)
        yield Spec("left out", "obstructions", "labels", result.left_out.astype(np.uint8), options)
    for role, painted in PAINTED.items():
        if painted.stage not in result.done:
            continue
        colours = {1: _MASK_COLOURS[role]}
        if role == "electrodes":
            options = labels(colours, opacity=0.25, visible=True)
        else:
            options = labels(colours, visible=last_stage == painted.stage)
        mask = getattr(result, painted.field).astype(np.uint8)
        yield Spec(role, painted.stage, "labels", mask, options, editable=True)


def _pads(result: Result) -> Spec:
    """Describe a ring round each electrode's pad, with its place in the array."""
    pads = result.pads
    xy = pads[["x", "y"]].to_numpy(float)
    rows, columns = rows_and_columns(xy @ [1, 1j]).T
    radius = pads["radius"].to_numpy(float) if len(pads) else usual_radius(pads, result.image.shape)
    options = {
        "features": pd.DataFrame({"row": rows, "column": columns}),
        "size": 2 * radius,
        "face_color": "transparent",
        "border_color": "#FFFFFF",
        "border_width": 0.08,
    }
    return Spec("pads", "obstructions", "points", to_layer(xy), options, editable=True)


def _electrode_names(electrodes: pd.DataFrame) -> Spec:
    """Describe each pad's name, written on it."""
    options = {
        "features": electrodes[["name"]].reset_index(drop=True),
        "text": {"string": "name", "color": "#F0E442", "size": _NAME_PT},
        "face_color": "transparent",
        "border_width": 0,
    }
    return Spec("electrode names", "graph", "points", to_layer(electrodes[["x", "y"]]), options)


def _cell_bodies(result: Result, is_visible: bool) -> Spec:
    """Describe the cells' pixels, labelled by the kind of cell."""
    cells = result.cells
    highest_cell = max(result.cell_labels.max(), *cells["cell"], 0)
    kind_of_cell = np.zeros(1 + highest_cell, np.uint8)
    kind_of_cell[cells["cell"].to_numpy(int)] = cells["kind"].map(RESULT_KINDS.index) + 1
    colours = {label: KIND_COLOURS[kind] for label, kind in enumerate(RESULT_KINDS, 1)}
    options = labels(colours, opacity=0.3, visible=is_visible)
    return Spec("cell bodies", "cells", "labels", kind_of_cell[result.cell_labels], options)


def _cell_boxes(cells: pd.DataFrame, is_visible: bool) -> Spec:
    """Describe a box round each cell. Its corners lie on the edges of pixels."""
    top_left = cells[["x_min", "y_min"]].to_numpy(float) - 0.5
    size = cells[["width", "height"]].to_numpy(float)
    corners = top_left[:, np.newaxis] + size[:, np.newaxis] * _UNIT_SQUARE
    style = outlines(
        kinds="rectangle",
        colours=cells["kind"].map(KIND_COLOURS).tolist(),
        width=1,
        ndim=2,
        features=cells[["cell", "kind"]],
        visible=is_visible,
    )
    return Spec("cells", "cells", "shapes", list(to_layer(corners)), style, editable=True)


def _places_of(result: Result, nodes: pd.Series | pd.Index) -> np.ndarray:
    """Return the (x, y) of some nodes, of shape (nodes, 2)."""
    places = [node_point(result.graph, node) for node in nodes]
    return np.array(places).reshape(-1, 2)


def _links(result: Result, line_width: float) -> Spec:
    """Describe a straight line between each two cells that are linked."""
    starts = _places_of(result, result.connectivity["source"])
    ends = _places_of(result, result.connectivity["target"])
    style = {"edge_color": "#CC79A7", "edge_width": line_width, "vector_style": "line", "visible": False}
    return Spec("links", "graph", "vectors", arrows(starts, ends - starts), style)


def _edges(result: Result, focus: np.ndarray, line_width: float) -> Iterator[Spec]:
    """Describe the edges as paths that can be edited. If they are too many, those are the nearest to `focus`."""
    paths = [path for *_, path in result.graph.edges(data="path")]
    pieces = _straight_pieces(paths)
    editable, first_pieces = np.unique(pieces.path_index, return_index=True)
    if len(editable) > MOST_SHAPES:
        style = {"edge_color": "#009E73", "edge_width": line_width, "vector_style": "line", "visible": True}
        yield Spec("all edges", "graph", "vectors", arrows(pieces.start, pieces.span), style)
        offset = pieces.start[first_pieces] - focus
        nearest_first = np.argsort(np.hypot(offset[:, 0], offset[:, 1]))
        editable = editable[nearest_first[:MOST_SHAPES]]
    edges = edge_table(result.graph, paths=False, only=editable)
    colours = edges["inferred"].map(EDGE_COLOURS).tolist()
    options = outlines("path", colours, line_width, ndim=2, features=edges, opacity=0.6)
    shapes = [to_layer(paths[index]) for index in editable]
    yield Spec("edges", "graph", "shapes", shapes, options, editable=True)


class _Pieces(NamedTuple):
    """Straight pieces of paths: the index of each one's path, and its start and its span as (pieces, 2) of (x, y)."""

    path_index: np.ndarray
    start: np.ndarray
    span: np.ndarray


def _straight_pieces(paths: list[np.ndarray]) -> _Pieces:
    """Return every straight piece of the paths that has a length."""
    points = np.concatenate([np.zeros((0, 2)), *paths])
    point_counts = [len(path) for path in paths]
    path_index = np.repeat(np.arange(len(paths)), point_counts)
    spans = np.diff(points, axis=0)
    is_within_a_path = path_index[:-1] == path_index[1:]
    is_piece = is_within_a_path & spans.any(axis=1)
    first_points = np.flatnonzero(is_piece)
    return _Pieces(path_index[first_points], points[first_points], spans[first_points])


def _nodes(result: Result, line_width: float) -> Spec:
    """Describe the nodes. A cell gets a ring round it, which leaves it in view, and any other node a dot."""
    nodes = node_table(result.graph)
    soma_size = result.derived["soma_size"]
    is_cell = nodes["kind"].isin(CELL_NODES)
    colours = nodes["kind"].map(KIND_COLOURS).fillna("#999999")
    options = {
        "features": nodes.drop(columns=["x", "y"]),
        "size": soma_size,
        "face_color": colours_of_items(colours.mask(is_cell, "transparent")),
        "border_color": colours_of_items(colours),
        "border_width": 0,
        "canvas_size_limits": (0, 10_000),  # napari's least size would bury a dense culture under its junctions
    }
    if len(nodes):
        options["size"] = np.where(is_cell, _RING_SIZE * soma_size, 2 * line_width)
        options["border_width"] = np.where(is_cell, 0.07, 0)
    return Spec("nodes", "graph", "points", to_layer(nodes[["x", "y"]]), options, editable=True)


def arbor(result: Result, cell: int | None, branches: list[Branch], clicks: list[np.ndarray]) -> Spec:
    """Describe one cell's ring and branches in one colour, with a small ring at each (x, y) that was clicked."""
    soma_size = result.derived["soma_size"]
    circle = np.append(unit_circle(_RING_CORNERS), 1)
    rings = [complex(*click) + _CLICK_RING * soma_size * circle for click in clicks]
    for row in result.cells[result.cells["cell"] == cell].itertuples():
        rings.append(complex(row.x, row.y) + _RING_SIZE * max(row.width, row.height) / 2 * circle)
    pieces = _straight_pieces([*(branch.path for branch in branches), *map(as_points, rings)])
    width = max(_THINNEST_EDGE, _ARBOR_WIDTH * result.derived["line_width"])
    style = {"edge_color": _ARBOR_COLOUR, "edge_width": width, "vector_style": "line", "opacity": 1.0}
    return Spec("arbor", "", "vectors", arrows(pieces.start, pieces.span), style)


def activity(result: Result, firing: pd.DataFrame) -> Spec:
    """Describe the firing cells of an automaton as points over time. `firing` has a row per step."""
    steps, cell_indices = np.nonzero(firing.to_numpy())
    places = _places_of(result, firing.columns)[cell_indices]
    style = {"size": _RING_SIZE * result.derived["soma_size"], "face_color": "#F0E442", "border_width": 0}
    return Spec("activity", "", "points", to_layer(places, steps), style)


DRAWING = Drawing(
    input_layer=input_layer,
    layers=layers,
    colour_key=colour_key,
    corrected=corrected,
    live_roles=tuple(NUMBER_COLUMNS),
    live_stages=("graph", "cells"),
)
