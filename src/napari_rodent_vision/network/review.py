"""Corrections to a result's graph. Each returns a new result."""

from collections.abc import Callable
from dataclasses import replace

import networkx as nx

from napari_rodent_vision.core.progress import silent
from napari_rodent_vision.network.checks import check
from napari_rodent_vision.network.find.edit import Editor, cells_after
from napari_rodent_vision.network.result import Result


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
