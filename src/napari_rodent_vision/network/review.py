"""Corrections to a result's graph and pads. Each returns a new result."""

from collections.abc import Callable
from dataclasses import replace

import networkx as nx
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.checks import check
from napari_rodent_vision.network.find.edit import Editor, cells_after
from napari_rodent_vision.network.find.obstructions import PAD_REACH, pad_discs, usual_radius
from napari_rodent_vision.network.find.pads import pad_table
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.progress import silent

_UNMOVED = 0.01  # px, the rounding of a layer's coordinates


def with_graph(result: Result, graph: nx.MultiGraph) -> Result:
    """Return the result with another graph, and every table and the verdict in step with it."""
    result = replace(result, graph=graph, cells=cells_after(graph, result.cells, result.derived["soma_size"]))
    result.tabulate(silent)
    result.quality = check(result)
    return result


def with_edit(result: Result, change: Callable[[Editor], int]) -> Result:
    """Apply `change`, which returns how many things it changed, to a copy of the graph."""
    editor = Editor(result.graph.copy(), result.gauge(), result.cell_labels, max(6, 0.6 * result.derived["soma_size"]))
    return with_graph(result.corrected({"graph": count}), editor.graph) if (count := change(editor)) else result


def with_pads(result: Result, places: np.ndarray) -> Result:
    """Return the result with its pads at `places` (x + iy). A new pad hides its disc, and a removed one does not."""
    old = result.pads.to_numpy(float)
    is_kept = morph.distances_to(old[:, :2] @ [1, 1j], places) < _UNMOVED
    added = places[morph.distances_to(places, old[:, :2] @ [1, 1j]) >= _UNMOVED]
    new = np.column_stack([added.real, added.imag, np.full(len(added), usual_radius(result.pads, result.image.shape))])
    shape = result.occlusion.shape
    occlusion = (result.occlusion & ~pad_discs(shape, old[~is_kept], PAD_REACH)) | pad_discs(shape, new)
    return replace(result, pads=pad_table(np.vstack([old[is_kept], new])), occlusion=occlusion)
