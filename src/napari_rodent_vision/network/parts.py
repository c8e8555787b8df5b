"""The kinds of cell and node with their colours, and how they stand in tables and in the graph."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

CELL_KINDS = ("neuron", "cluster", "astrocyte")  # that people label, and that their models learn
OTHER = "other"  # the kind of a nucleus of no neuron
RESULT_KINDS = (*CELL_KINDS, OTHER)
CELL_NODES = ("neuron", "cluster")  # the kinds of cell that are nodes of the graph
KIND_NAMES = {  # patterns of the words by which people label each kind
    "neuron": "(neuron|soma(ta)?|cell)s?",
    "cluster": "clusters?",
    "astrocyte": "(astrocyte|glia)s?",
}
CELL_COLUMNS = ["cell", "x", "y", "width", "height", "kind", "score", "x_min", "y_min", "area_px"]

KIND_COLOURS = {
    "neuron": "#56B4E9",
    "cluster": "#E69F00",
    "astrocyte": "#CC79A7",
    OTHER: "#999999",
    "junction": "#F0E442",
    "end": "#FFFFFF",
}
EDGE_COLOURS = {False: "#00E0A4", True: "#FF6A1A"}  # by whether the edge is inferred

# The values of a partly painted mask, in which 0 is unpainted.
NEURITE = 1
BACKGROUND = 2

GIVEN_TO = "given_to"  # the attribute of an edge that names the cell to which a person has handed it
IS_CUT = "is_cut"  # and that of an end at which a person has cut a neurite, so that no gap leads on from it

Edge = dict[str, Any]
"""The attributes of an edge. Its `path` is an array (n, 2) of (x, y) that runs from its `start` node."""
EdgeKey = tuple[int, int, int]
"""An edge's two nodes, and its key among the edges between them."""


def neurons_and_clusters(cells: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a cell table that are nodes of the graph."""
    return cells[cells["kind"].isin(CELL_NODES)]


def pad_names(electrodes: pd.DataFrame) -> pd.Series:
    """Return the name of each row of `electrodes.csv`, or its number where it has none."""
    return electrodes["name"].where(electrodes["name"].notna(), "pad " + electrodes["electrode"].astype(str))


def single_neurons(cells: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a cell table that are one neuron each."""
    return cells[cells["kind"] == "neuron"]


def body_mask(labels: np.ndarray, table: pd.DataFrame) -> np.ndarray:
    """Mask the cells that are nodes of the graph."""
    highest_number = max(labels.max(), *table["cell"], 0)
    node_numbers = neurons_and_clusters(table)["cell"].to_numpy(int)
    is_node = np.zeros(highest_number + 1, bool)
    is_node[node_numbers] = True
    return is_node[labels]


def is_cell(graph: nx.MultiGraph, node: int) -> bool:
    """Tell whether a node is a neuron or a cluster."""
    return graph.nodes[node]["kind"] in CELL_NODES


def is_junction(graph: nx.MultiGraph, node: int) -> bool:
    """Tell whether a node is a junction of neurites."""
    return graph.nodes[node]["kind"] == "junction"


def cell_nodes(graph: nx.MultiGraph) -> list[int]:
    """Return the neurons and clusters of a graph, in the graph's order."""
    return [node for node, kind in graph.nodes(data="kind") if kind in CELL_NODES]


def node_point(graph: nx.Graph, node: int) -> np.ndarray:
    """Return a node's (x, y)."""
    attributes = graph.nodes[node]
    return np.array([attributes["x"], attributes["y"]])


def path_from(node: int, edge: Edge) -> np.ndarray:
    """Return an edge's path, in the direction that leads away from one of its two nodes."""
    path = edge["path"]
    return path if edge["start"] == node else path[::-1]


def edge_paths(graph: nx.MultiGraph, inferred: bool) -> list[np.ndarray]:
    """Return the paths of the edges that are inferred behind an obstruction, or of those in plain view."""
    return [edge["path"] for _, _, edge in graph.edges(data=True) if edge["inferred"] == inferred]
