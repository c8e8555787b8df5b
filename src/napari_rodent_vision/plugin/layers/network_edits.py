"""What the user has changed in the layers of a network result, read back into the result."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.network.find.edit import Editor
from napari_rodent_vision.network.find.obstructions import pads_after_painting
from napari_rodent_vision.network.find.outlines import cell_table, cells_from_boxes
from napari_rodent_vision.network.parts import RESULT_KINDS
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.review import with_edit, with_pads
from napari_rodent_vision.plugin.layers.drawing import Corrected, Edits
from napari_rodent_vision.plugin.layers.spec import Spec, from_layer


class Painted(NamedTuple):
    """The field of the result that a Labels layer shows, and the stage that painting on it corrects."""

    field: str
    stage: str


class _Change(NamedTuple):
    """A point or a shape that was edited. One that was added has no number, and one that was deleted no (x, y)."""

    number: int | None
    xy: np.ndarray | None


PAINTED = {
    "electrodes": Painted("occlusion", "obstructions"),
    "mask": Painted("mask", "segment"),
    "skeleton": Painted("skeleton", "thin"),
}
NUMBER_COLUMNS = {"nodes": "node", "edges": "edge"}  # the feature that numbers the items of each layer of the graph
_LEAST_DRAG = 0.01  # px by which a point must have moved to count as edited


def corrected(result: Result, edits: Edits) -> Corrected:
    """Return the result with what was painted, boxed or edited. An edit of the graph counts itself."""
    counts: dict[str, int] = {}
    occlusion_before = result.occlusion
    for role, painted in PAINTED.items():
        if role not in edits.layers or painted.stage not in result.done:
            continue
        mask = edits.layers[role].data > 0
        if not np.array_equal(mask, getattr(result, painted.field)):
            result = replace(result, **{painted.field: mask})
            counts[painted.stage] = 1
    if "obstructions" in counts:
        pads = pads_after_painting(result.pads, occlusion_before, result.occlusion)
        result = replace(result, pads=pads)

    if _has_layer(edits, "pads"):
        pad_points = edits.layers["pads"].data
        if not np.array_equal(pad_points, edits.drawn["pads"].data):
            result = with_pads(result, from_layer(pad_points) @ [1, 1j])
            counts["obstructions"] = 1
    if _has_layer(edits, "cells"):
        boxes = edits.layers["cells"]
        changed_boxes = _count_changed_boxes(boxes, edits.drawn["cells"])
        if changed_boxes:
            result = _with_boxes(result, boxes)
            counts["cells"] = changed_boxes
    return Corrected(_with_graph_edits(result, edits), counts)


def _has_layer(edits: Edits, role: str) -> bool:
    return role in edits.layers and role in edits.drawn


def _changes(layer: Any, drawn: Spec, number_column: str) -> list[_Change]:
    """Return the items of a layer that were added or moved since it was drawn, and then those that were deleted.

    napari gives a new item the features of the last one selected, so a number that repeats marks a new item.
    """
    drawn_numbers = drawn.options["features"][number_column]
    unseen = dict(zip(drawn_numbers, drawn.data, strict=True))
    numbers = layer.features.get(number_column, [0] * len(layer.data))
    changes = []
    for number, coordinates in zip(numbers, layer.data, strict=True):
        before = unseen.pop(number, None)
        if before is None:
            changes.append(_Change(None, from_layer(coordinates)))
        elif _has_moved(before, coordinates):
            changes.append(_Change(int(number), from_layer(coordinates)))
    deletions = [_Change(int(number), None) for number in unseen]
    return changes + deletions


def _has_moved(before: np.ndarray, now: np.ndarray) -> bool:
    return before.shape != now.shape or np.abs(before - now).max() > _LEAST_DRAG


def _graph_changes(edits: Edits, role: str) -> list[_Change]:
    if not _has_layer(edits, role):
        return []
    return _changes(edits.layers[role], edits.drawn[role], NUMBER_COLUMNS[role])


def _with_graph_edits(result: Result, edits: Edits) -> Result:
    node_changes = _graph_changes(edits, "nodes")
    edge_changes = _graph_changes(edits, "edges")
    if not node_changes and not edge_changes:
        return result

    def apply(editor: Editor) -> int:
        for change in edge_changes:
            _edit_edge(editor, change)
        for change in node_changes:
            _edit_node(editor, change, edits.new_node_kind)
        return len(edge_changes) + len(node_changes)

    return with_edit(result, apply)


def _edit_edge(editor: Editor, change: _Change) -> None:
    if change.xy is not None:
        editor.trace_edge(change.xy, change.number or None)
    elif change.number is not None:
        editor.delete_edge(change.number)


def _edit_node(editor: Editor, change: _Change, new_kind: str) -> None:
    if change.number is None:
        assert change.xy is not None
        editor.add_node(change.xy, new_kind)
    elif change.number not in editor.graph:  # it has gone with an earlier change
        return
    elif change.xy is None:
        editor.delete_node(change.number)
    else:
        editor.move_node(change.number, change.xy)


def _box_features(boxes: Any) -> pd.DataFrame:
    """Return `cell, kind` of each box. One of no known kind is a neuron."""
    features = boxes.features.reindex(columns=["cell", "kind"])
    is_known = features["kind"].isin(RESULT_KINDS)
    return features.assign(kind=features["kind"].where(is_known, "neuron"))


def _count_changed_boxes(boxes: Any, drawn: Spec) -> int:
    """Count the boxes that were added, moved or deleted or, if there are none, those that were given another kind."""
    changes = _changes(boxes, drawn, "cell")
    if changes:
        return len(changes)
    kinds = _box_features(boxes)["kind"]
    drawn_kinds = drawn.options["features"]["kind"]
    return sum(kind != drawn_kind for kind, drawn_kind in zip(kinds, drawn_kinds, strict=True))


def _with_boxes(result: Result, boxes: Any) -> Result:
    """Return the result with the cells that a layer's boxes hold."""
    rows = []
    for shape in boxes.data:
        corners = from_layer(shape)
        x_min, y_min = corners.min(axis=0) + 0.5  # from the edge of a pixel to its middle
        width, height = np.ptp(corners, axis=0)
        rows.append((x_min, y_min, width, height))
    features = _box_features(boxes)
    table = pd.DataFrame(rows, columns=["x_min", "y_min", "width", "height"])
    table["cell"] = features["cell"].to_numpy()
    table["kind"] = features["kind"].tolist()
    cell_labels, kept = cells_from_boxes(table, result.cells, result.cell_labels)
    return replace(result, cell_labels=cell_labels, cells=cell_table(cell_labels, kept))
