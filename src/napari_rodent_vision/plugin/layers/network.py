"""The layers of a network result."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.io.graphs import edge_table, node_table
from napari_rodent_vision.network.find.edit import Editor
from napari_rodent_vision.network.find.obstructions import pads_after_painting, usual_radius
from napari_rodent_vision.network.find.outlines import cell_table, cells_from_boxes
from napari_rodent_vision.network.measure.grid import rows_and_columns
from napari_rodent_vision.network.parts import CELL_KINDS, CELL_NODES, EDGE_COLOURS, KIND_COLOURS, place
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.review import with_edit, with_pads
from napari_rodent_vision.plugin.layers.spec import Spec, arrows, from_layer, labels, outlines, picture, to_layer

LIVE_ROLES, LIVE_STAGES = ("nodes", "edges"), ("graph", "cells")
MOST_SHAPES = 2500
_PAINTED = {
    "electrodes": ("occlusion", "obstructions", "#999999"),
    "mask": ("mask", "segment", "#0072B2"),
    "skeleton": ("skeleton", "thin", "#F0E442"),
}


def colour_key(result: Result) -> dict[str, str]:
    edges = {"seen edge": EDGE_COLOURS[False], "inferred edge": EDGE_COLOURS[True]}
    return KIND_COLOURS | edges if "graph" in result.done else {}


def source(result: Result) -> Spec | None:
    return (
        None
        if result.kind == "graph"
        else Spec("input", "", "image", result.image, picture(result.image, result.image.ndim == 3))
    )


def layers(result: Result, focus: np.ndarray | None = None) -> Iterator[Spec]:
    """Describe a result's layers.

    Of a large graph, the edges nearest to `focus` (x, y) are editable Shapes, and all are drawn as Vectors.
    """
    last = result.done[-1] if result.done else ""
    if "fill" in result.done:
        yield Spec(
            "filled", "fill", "image", result.filled, picture(result.filled, False) | {"visible": last == "fill"}
        )
    if result.nuclei is not None and result.nuclei.shape == result.image.shape:  # an RGB picture shows them already
        style = {"colormap": "bop blue", "blending": "additive"}
        yield Spec("nuclei", "obstructions", "image", result.nuclei, picture(result.nuclei, False) | style)
    if result.left_out is not None:
        yield Spec("left out", "obstructions", "labels", result.left_out.astype(np.uint8), labels({1: "#D55E00"}, 0.3))
    for role, (name, stage, colour) in _PAINTED.items():
        if stage in result.done:
            options = labels(
                {1: colour}, 0.25 if role == "electrodes" else 0.7, visible=role == "electrodes" or last == stage
            )
            yield Spec(role, stage, "labels", getattr(result, name).astype(np.uint8), options, True)
    if "obstructions" in result.done:
        yield _pads(result)
    if "cells" in result.done:
        cells, kinds = result.cells, np.zeros(1 + max(result.cell_labels.max(), *result.cells["cell"], 0), np.uint8)
        kinds[cells["cell"].to_numpy(int)] = cells["kind"].map(CELL_KINDS.index) + 1
        yield Spec(
            "cell bodies",
            "cells",
            "labels",
            kinds[result.cell_labels],
            labels({i: KIND_COLOURS[kind] for i, kind in enumerate(CELL_KINDS, 1)}, 0.3, visible=last != "graph"),
        )
        boxes = to_layer(
            cells[["x_min", "y_min"]].to_numpy(float)[:, None]
            - 0.5
            + cells[["width", "height"]].to_numpy(float)[:, None] * [[0, 0], [1, 0], [1, 1], [0, 1]]
        )
        colours = cells["kind"].map(KIND_COLOURS).tolist()
        style = outlines(
            "rectangle",
            colours,
            1,
            ndim=2,
            features=cells[["cell", "kind"]],
            visible=last == "cells",
        )
        yield Spec("cells", "cells", "shapes", list(boxes), style, True)
    if "graph" in result.done:
        yield from _graph(result, np.array(result.image.shape[1::-1]) / 2 if focus is None else focus)


def _pads(result: Result) -> Spec:
    pads = result.pads
    rows, columns = rows_and_columns(pads[["x", "y"]].to_numpy(float) @ [1, 1j]).T
    options = {
        "features": pd.DataFrame({"row": rows, "column": columns}),
        "size": 2 * pads["radius"].to_numpy(float) if len(pads) else 2 * usual_radius(pads, result.image.shape),
        "face_color": "transparent",
        "border_color": "#FFFFFF",
        "border_width": 0.08,
    }
    return Spec("pads", "obstructions", "points", to_layer(pads[["x", "y"]]), options, True)


def _graph(result: Result, focus: np.ndarray) -> Iterator[Spec]:
    graph, width, soma = result.graph, max(0.6, 0.45 * result.derived["line_width"]), result.derived["soma_size"]
    ends = np.array(
        [[place(graph, a), place(graph, b)] for a, b in result.connectivity[["source", "target"]].to_numpy()]
    ).reshape(-1, 2, 2)
    style = {"edge_color": "#CC79A7", "edge_width": width, "vector_style": "line", "visible": False}
    yield Spec("links", "graph", "vectors", arrows(ends[:, 0], ends[:, 1] - ends[:, 0]), style)
    paths = [path for *_, path in graph.edges(data="path")]
    owners, starts, spans = _pieces(paths)
    keep, firsts = np.unique(owners, return_index=True)
    if len(keep) > MOST_SHAPES:
        yield Spec(
            "all edges", "graph", "vectors", arrows(starts, spans), style | {"edge_color": "#009E73", "visible": True}
        )
        keep = keep[np.argsort(np.hypot(*(starts[firsts] - focus).T))[:MOST_SHAPES]]
    edges = edge_table(graph, paths=False, only=keep)
    options = outlines("path", edges["inferred"].map(EDGE_COLOURS).tolist(), width, ndim=2, features=edges, opacity=0.6)
    yield Spec("edges", "graph", "shapes", [to_layer(paths[index]) for index in keep], options, True)
    nodes = node_table(graph)
    is_cell, colours = nodes["kind"].isin(CELL_NODES), nodes["kind"].map(KIND_COLOURS).fillna("#999999")
    options = {  # a cell gets a ring round it, which leaves it in view
        "features": nodes.drop(columns=["x", "y"]),
        "size": np.where(is_cell, 1.3 * soma, 2 * width) if len(nodes) else soma,
        "face_color": colours.mask(is_cell, "transparent").tolist() or "white",
        "border_color": colours.tolist() or "white",
        "border_width": np.where(is_cell, 0.07, 0) if len(nodes) else 0,
        "canvas_size_limits": (0, 10_000),  # napari's least size would bury a dense culture under its junctions
    }
    yield Spec("nodes", "graph", "points", to_layer(nodes[["x", "y"]]), options, True)


def _pieces(paths: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return every straight piece that has a length: the index of its path, its start and its span."""
    points = np.concatenate([np.zeros((0, 2)), *paths])
    owners, spans = np.repeat(np.arange(len(paths)), [len(path) for path in paths]), np.diff(points, axis=0)
    real = (owners[:-1] == owners[1:]) & spans.any(axis=1)
    return owners[:-1][real], points[:-1][real], spans[real]


def activity(result: Result, firing: pd.DataFrame) -> Spec:
    """Return the firing cells of an automaton as points over time."""
    steps, cells = np.nonzero(firing.to_numpy())
    places = np.array([place(result.graph, cell) for cell in firing.columns])[cells]
    return Spec(
        "activity",
        "",
        "points",
        to_layer(places, steps),
        {"size": 1.3 * result.derived["soma_size"], "face_color": "#F0E442", "border_width": 0},
    )


def corrected(
    result: Result, shown: dict[str, Any], drawn: dict[str, Spec], new_kind: str = "neuron"
) -> tuple[Result, dict[str, int]]:
    """Return the result with what was painted, boxed or edited. `drawn` is what the layers were given."""
    counts, before = dict[str, int](), result.occlusion
    for role, (name, stage, _) in _PAINTED.items():
        if (
            role in shown
            and stage in result.done
            and not np.array_equal(painted := shown[role].data > 0, getattr(result, name))
        ):
            result, counts[stage] = replace(result, **{name: painted}), 1
    if "obstructions" in counts:
        result = replace(result, pads=pads_after_painting(result.pads, before, result.occlusion))
    if "pads" in shown and "pads" in drawn and not np.array_equal(shown["pads"].data, drawn["pads"].data):
        result = with_pads(result, from_layer(shown["pads"].data) @ [1, 1j])
        counts["obstructions"] = 1
    if "cells" in shown and "cells" in drawn:
        result = _boxed(result, shown["cells"], drawn["cells"], counts)
    changes = [
        (role, _changes(shown[role], drawn[role], role[:-1])) for role in LIVE_ROLES if role in shown and role in drawn
    ]

    def apply(editor: Editor) -> int:
        for role, items in reversed(changes):
            for number, data in items:
                if role == "edges":
                    editor.delete_edge(number) if data is None else editor.trace_edge(from_layer(data), number or None)
                elif not number:
                    editor.add_node(from_layer(data), new_kind)
                elif number in editor.graph:
                    editor.delete_node(number) if data is None else editor.move_node(number, from_layer(data))
        return sum(len(items) for _, items in changes)

    return with_edit(result, apply) if any(items for _, items in changes) else result, counts


def _changes(layer: Any, drawn: Spec, key: str) -> list[tuple[int, np.ndarray | None]]:
    """Return (number, coordinates): 0 for what was added, and no coordinates for what was deleted.

    napari gives a new item the features of the last one selected, so a number that repeats marks a new item.
    """
    before = dict(zip(drawn.options["features"][key], drawn.data, strict=True))
    numbers = layer.features[key] if key in layer.features else [0] * len(layer.data)
    changes: list[tuple[int, np.ndarray | None]] = []
    for number, data in zip(numbers, layer.data, strict=True):
        old = before.pop(number, None)
        if old is None or old.shape != data.shape or np.abs(old - data).max() > 0.01:
            changes.append((0 if old is None else int(number), np.asarray(data, float)))
    return changes + [(int(number), None) for number in before]


def _boxed(result: Result, layer: Any, drawn: Spec, counts: dict[str, int]) -> Result:
    features = layer.features.reindex(columns=["cell", "kind"])
    kinds = features["kind"].where(features["kind"].isin(CELL_KINDS), "neuron").tolist()
    changed = len(_changes(layer, drawn, "cell")) or sum(
        a != b for a, b in zip(kinds, drawn.options["features"]["kind"], strict=True)
    )
    if not changed:
        return result
    corners = [from_layer(shape) for shape in layer.data]
    boxes = pd.DataFrame(
        [(*(own.min(axis=0) + 0.5), *np.ptp(own, axis=0)) for own in corners],
        columns=["x_min", "y_min", "width", "height"],
    )
    cell_labels, kept = cells_from_boxes(
        boxes.assign(cell=features["cell"].to_numpy(), kind=kinds), result.cells, result.cell_labels
    )
    counts["cells"] = changed
    return replace(result, cell_labels=cell_labels, cells=cell_table(cell_labels, kept))
