"""The kinds of cell and node with their colours, and how they stand in tables and in the graph."""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

CELL_NODES = ("neuron", "cluster")

KIND_COLOURS = {
    "neuron": "#56B4E9",
    "cluster": "#E69F00",
    "astrocyte": "#CC79A7",
    "junction": "#F0E442",
    "end": "#FFFFFF",
}
CELL_KINDS = ("neuron", "cluster", "astrocyte")
KIND_NAMES = {"neuron": "(neuron|soma(ta)?|cell)s?", "cluster": "clusters?", "astrocyte": "(astrocyte|glia)s?"}
CELL_COLUMNS = ["cell", "x", "y", "width", "height", "kind", "score", "x_min", "y_min", "area_px"]

EDGE_COLOURS = {False: "#00E0A4", True: "#FF6A1A"}  # seen, inferred

NEURITE, BACKGROUND = 1, 2  # in a partly painted mask, where 0 is unpainted


def bodies(labels: np.ndarray, table: pd.DataFrame) -> np.ndarray:
    """Mask the cells that are nodes of the graph."""
    live = np.zeros(1 + max(labels.max(), *table["cell"], 0), bool)
    live[table["cell"][table["kind"].isin(CELL_NODES)].to_numpy(int)] = True
    return live.take(labels)


def path_from(node: int, edge: dict[str, Any]) -> np.ndarray:
    return edge["path"] if edge["start"] == node else edge["path"][::-1]


def place(graph: nx.MultiGraph, node: int) -> np.ndarray:
    return np.array([graph.nodes[node]["x"], graph.nodes[node]["y"]])
