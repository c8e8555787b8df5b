"""The numbers that stand for a whole picture: the rows of `measures.csv`, and what a study adds to them."""

from collections.abc import Mapping

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.network.measure.sholl import mean_sholl
from napari_rodent_vision.network.parameters import OF_A_NEURON, PARAMETERS
from napari_rodent_vision.network.parts import CELL_KINDS, OTHER, neurons_and_clusters, single_neurons

_SHOLL_IN_STUDIES = 10  # radii; further out few cells reach, and each is one more comparison to correct for


def measure_table(values: Mapping[str, float], units: Units) -> pd.DataFrame:
    """Return `parameter, value, unit` for values by name, each in the unit that its parameter declares.

    Examples
    --------
    >>> measure_table({"neurite_length": 120, "links": 3}, Units(length="µm"))
            parameter  value   unit
    0  neurite_length  120.0     µm
    1           links    3.0  count
    """
    rows = []
    for name, value in values.items():
        declared = PARAMETERS.find(name)
        assert declared is not None, f"'{name}' is not declared"
        rows.append((name, value, units.name_of(declared.parameter.quantity)))
    return pd.DataFrame(rows, columns=["parameter", "value", "unit"]).astype({"value": float})


def graph_totals(graph: nx.MultiGraph, cell_graph: nx.Graph) -> dict[str, float]:
    """Return how much there is in the graph of neurites, and in that of the links between cells."""
    return {
        "nodes": len(graph),
        "edges": graph.number_of_edges(),
        "neurite_length": sum(length for _, _, length in graph.edges(data="length")),
        "cells": len(cell_graph),
        "links": cell_graph.number_of_edges(),
    }


def outgrowth(graph: nx.MultiGraph, cells: pd.DataFrame, area: float) -> dict[str, float]:
    """Return the length of all neurites per cell and per `area`, and the means over the single neurons."""
    total_length = graph.size("length")
    cell_count = len(neurons_and_clusters(cells))
    values = {
        "neurite_length_per_cell": total_length / cell_count if cell_count else np.nan,
        "neurite_length_per_area": total_length / area if area else np.nan,
    }
    columns = [parameter.name for parameter in OF_A_NEURON]
    neurons = single_neurons(cells)
    means = neurons[columns].astype(float).mean()
    values |= {f"mean_{name}": mean for name, mean in means.items()}
    whole_neurons = neurons[~neurons["cut_by_edge"]]
    values["whole_neurons"] = len(whole_neurons)
    values["whole_cell_neurite_length"] = whole_neurons["neurite_length"].mean()
    values["other_nuclei"] = (cells["kind"] == OTHER).sum()
    return values


def count_cells(cells: pd.DataFrame) -> dict[str, int]:
    """Return how many cells there are of each kind."""
    return {kind: int((cells["kind"] == kind).sum()) for kind in CELL_KINDS}


def sholl_in_studies(sholl: pd.DataFrame, cells: pd.DataFrame, step: float, unit: str) -> dict[str, float]:
    """Return the single neurons' mean crossings of the first circles, by names that hold the radius."""
    neurons = single_neurons(cells)["cell"]
    if neurons.empty:
        return {}
    means = mean_sholl(sholl, neurons)["mean"].tolist()
    ascii_unit = unit.replace("µ", "u")
    values = {}
    for index in range(_SHOLL_IN_STUDIES):
        radius = step * (index + 1)
        name = f"sholl_at_{radius:g}_{ascii_unit}"
        values[name] = means[index] if index < len(means) else 0.0
    return values
