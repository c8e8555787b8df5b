"""Measures of the cell-to-cell graph, taken as simple and unweighted."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components, shortest_path

from napari_rodent_vision.network.parts import cell_nodes

_MOST_SOURCES = 500  # path lengths are averaged from this many cells, evenly chosen
_OF_LINKED_CELLS = (
    "mean_degree",
    "components",
    "largest_component",
    "clustering",
    "path_length",
    "small_worldness",
    "communities",
    "modularity",
)


def cell_graph(graph: nx.MultiGraph, links: pd.DataFrame) -> nx.Graph:
    """Return neurons and clusters, in order of number, joined by their links."""
    cells = nx.Graph()
    cells.add_nodes_from((cell, graph.nodes[cell]) for cell in sorted(cell_nodes(graph)))
    for link in links.itertuples():
        cells.add_edge(link.source, link.target, length=link.length)
    return cells


def find_communities(cells: nx.Graph) -> list[set[int]]:
    """Return the Louvain communities, the largest first."""
    if not len(cells):
        return []
    communities = nx.community.louvain_communities(cells, weight=None, seed=0)
    return sorted(communities, key=len, reverse=True)


def mark_communities(graph: nx.MultiGraph, communities: list[set[int]]) -> None:
    """Give each cell's node the index of its `community`, and take that attribute from all other nodes."""
    for _, attributes in graph.nodes(data=True):
        attributes.pop("community", None)
    for index, community in enumerate(communities):
        for cell in community:
            graph.nodes[cell]["community"] = index


def measure_topology(cells: nx.Graph, communities: list[set[int]]) -> dict[str, float]:
    """Return the measures of how cells are linked, by name. Without any link, all are NaN.

    Path length and small-worldness are those of the largest component.

    Examples
    --------
    >>> triangle = nx.complete_graph(3)
    >>> print(measure_topology(triangle, find_communities(triangle))["clustering"])
    1.0
    """
    if not cells.number_of_edges():
        return dict.fromkeys(_OF_LINKED_CELLS, np.nan)
    adjacency = nx.to_scipy_sparse_array(cells, weight=None, dtype=float)
    degrees = adjacency.sum(axis=1)
    closed_paths = (adjacency @ adjacency).multiply(adjacency).sum(axis=1)
    clustering = closed_paths / np.maximum(degrees * (degrees - 1), 1)

    component_count, component_of_cell = connected_components(adjacency)
    largest = np.flatnonzero(component_of_cell == np.bincount(component_of_cell).argmax())
    path_length = _mean_path_length(adjacency[largest][:, largest])
    return {
        "mean_degree": degrees.mean(),
        "components": component_count,
        "largest_component": len(largest),
        "clustering": clustering.mean(),
        "path_length": path_length,
        "small_worldness": _small_worldness(degrees[largest], clustering[largest].mean(), path_length),
        "communities": sum(len(community) > 1 for community in communities),
        "modularity": nx.community.modularity(cells, communities, weight=None),
    }


def _mean_path_length(adjacency: sparse.csr_array) -> float:
    """Return the mean number of links between two cells of a connected graph."""
    cell_count = adjacency.shape[0]
    sources = np.arange(0, cell_count, 1 + cell_count // _MOST_SOURCES)
    link_counts = shortest_path(adjacency, unweighted=True, indices=sources)
    return link_counts[link_counts > 0].mean()


def _small_worldness(degrees: np.ndarray, clustering: float, path_length: float) -> float:
    """Return clustering over path length, each relative to that of a random graph of that size and mean degree."""
    cell_count = len(degrees)
    mean_degree = degrees.mean()
    if mean_degree <= 1:
        return np.nan
    random_clustering = mean_degree / (cell_count - 1)
    random_path_length = np.log(cell_count) / np.log(mean_degree)
    return (clustering / random_clustering) / (path_length / random_path_length)
