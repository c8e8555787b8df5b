"""Measures of the cell-to-cell graph, taken as simple and unweighted."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components, shortest_path

from napari_rodent_vision.network.parts import CELL_NODES

_MOST_SOURCES = 500  # path lengths are averaged from this many cells, evenly chosen


def cell_graph(graph: nx.MultiGraph, links: pd.DataFrame) -> nx.Graph:
    """Return neurons and clusters, in order of number, joined by their links."""
    cells = nx.Graph()
    cells.add_nodes_from(sorted((node, own) for node, own in graph.nodes(data=True) if own["kind"] in CELL_NODES))
    cells.add_weighted_edges_from(links[["source", "target", "length"]].itertuples(index=False), "length")
    return cells


def communities(cells: nx.Graph) -> list[set[int]]:
    return sorted(nx.community.louvain_communities(cells, None, seed=0), key=len, reverse=True) if len(cells) else []


def mark_communities(graph: nx.MultiGraph, groups: list[set[int]]) -> None:
    for _, own in graph.nodes(data=True):
        own.pop("community", None)
    nx.set_node_attributes(graph, {cell: index for index, group in enumerate(groups) for cell in group}, "community")


def measure(graph: nx.MultiGraph, cells: nx.Graph, groups: list[set[int]], unit: str) -> pd.DataFrame:
    """Return `measures.csv`. Path length and small-worldness are those of the largest component."""
    lengths = [length for *_, length in graph.edges(data="length")]
    rows: list[tuple[str, float, str]] = [
        ("nodes", len(graph), "count"),
        ("edges", len(lengths), "count"),
        ("neurite_length", sum(lengths), unit),
        ("cells", len(cells), "count"),
        ("links", cells.number_of_edges(), "count"),
    ]
    names = ["mean_degree", "components", "largest_component", "clustering", "path_length", "small_worldness"]
    values = [np.nan] * 8
    if cells.number_of_edges():
        matrix = nx.to_scipy_sparse_array(cells, weight=None, dtype=float)
        degree = matrix.sum(axis=1)
        local = (matrix @ matrix).multiply(matrix).sum(axis=1) / np.maximum(degree * (degree - 1), 1)
        count, labels = connected_components(matrix)
        core = np.flatnonzero(labels == np.bincount(labels).argmax())
        hops = shortest_path(
            matrix[core][:, core], unweighted=True, indices=np.arange(0, len(core), 1 + len(core) // _MOST_SOURCES)
        )
        path, size, mean = hops[hops > 0].mean(), len(core), degree[core].mean()
        # Against a random graph of that size and mean degree: clustering k / (n - 1), path length ln n / ln k.
        sigma = (
            local[core].mean() / (mean / (size - 1)) / (path / (np.log(size) / np.log(mean))) if mean > 1 else np.nan
        )
        modularity = nx.community.modularity(cells, groups, None)
        values = [degree.mean(), count, size, local.mean(), path, sigma, sum(len(g) > 1 for g in groups), modularity]
    units = ["links", "count", "cells", "ratio", "links", "ratio", "count", "ratio"]
    rows += zip([*names, "communities", "modularity"], values, units, strict=True)
    return pd.DataFrame(rows, columns=["parameter", "value", "unit"]).astype({"value": float})
