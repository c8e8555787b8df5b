"""The tables that follow from a graph, whether it was traced, edited or read from a file."""

import networkx as nx

from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.network.find import obstructions
from napari_rodent_vision.network.find.graph import cell_links
from napari_rodent_vision.network.measure import topology
from napari_rodent_vision.network.result import Result


def summarise(result: Result, progress: Progress) -> None:
    """Derive everything that follows from the graph."""
    settings, graph, soma = result.settings.graph, result.graph, result.derived["soma_size"]
    rows, columns = result.image.shape[:2]
    graph.graph = {
        "unit": result.unit,
        "um_per_px": result.um_per_px,
        "rows": rows,
        "columns": columns,
        "soma_size": soma,
    }
    result.connectivity = cell_links(graph, settings.max_link * soma * (result.um_per_px or 1), progress)
    linked = result.cell_graph()
    groups = topology.communities(linked)
    for _, own in graph.nodes(data=True):
        own.pop("community", None)
    nx.set_node_attributes(graph, {cell: index for index, group in enumerate(groups) for cell in group}, "community")
    result.measures, result.reservoir = topology.measure(graph, linked, groups, result.unit), None
    pads = obstructions.find_pads(result.occlusion)
    result.electrodes = obstructions.tie_cells(pads, result.cells, result.cell_labels, settings.electrode_reach)
