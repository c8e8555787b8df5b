"""Corrections to a result's graph and pads. Each returns a new result."""

from collections.abc import Callable
from dataclasses import replace

import networkx as nx
import numpy as np

from napari_rodent_vision.data.places import as_points, places_in
from napari_rodent_vision.imaging.sampling import distances_to
from napari_rodent_vision.network.checks import check
from napari_rodent_vision.network.find.edit import Editor
from napari_rodent_vision.network.find.edit_cells import cells_after
from napari_rodent_vision.network.find.obstructions import PAD_REACH, pad_discs, usual_radius
from napari_rodent_vision.network.find.pads import pad_table
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.tabulating import tabulate
from napari_rodent_vision.progress import silent

_UNMOVED = 0.01  # px, the rounding of a layer's coordinates
_SNAP = 0.6  # soma diameters within which the end of a drawn edge snaps to a node
_LEAST_SNAP = 6  # px


def with_graph(result: Result, graph: nx.MultiGraph) -> Result:
    """Return the result with another graph, and every table and the verdict in step with it."""
    cells = cells_after(graph, result.cells, result.derived["soma_size"])
    result = replace(result, graph=graph, cells=cells)
    tabulate(result, silent)
    result.quality = check(result)
    return result


def editor_of(result: Result) -> Editor:
    """Return an editor for a copy of a result's graph."""
    snap = max(_LEAST_SNAP, _SNAP * result.derived["soma_size"])
    return Editor(result.graph.copy(), result.gauge(), result.cell_labels, snap)


def with_edit(result: Result, change: Callable[[Editor], int]) -> Result:
    """Apply `change`, which returns how many things it changed, to a copy of the graph."""
    editor = editor_of(result)
    change_count = change(editor)
    if not change_count:
        return result
    return with_graph(result.corrected({"graph": change_count}), editor.graph)


def with_pads(result: Result, places: np.ndarray) -> Result:
    """Return the result with its pads at `places` (x + iy). A new pad hides its disc, and a removed one does not."""
    old_pads = result.pads.to_numpy(float)
    old_places = places_in(result.pads)
    is_kept = distances_to(old_places, places) < _UNMOVED
    is_new = distances_to(places, old_places) >= _UNMOVED
    radii = np.full(is_new.sum(), usual_radius(result.pads, result.shape))
    new_pads = np.column_stack([as_points(places[is_new]), radii])

    shape = result.occlusion.shape
    uncovered = pad_discs(shape, old_pads[~is_kept], PAD_REACH)
    occlusion = (result.occlusion & ~uncovered) | pad_discs(shape, new_pads)
    pads = pad_table(np.vstack([old_pads[is_kept], new_pads]))
    return replace(result, pads=pads, occlusion=occlusion)
