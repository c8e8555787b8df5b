"""Sholl analysis: how often a cell's neurites cross circles about its middle."""

from collections import Counter
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.network.coordinates import norms
from napari_rodent_vision.network.measure.arbors import Arbors
from napari_rodent_vision.network.parts import node_point

_MIDDLE_OF_SOMA = 0.5  # soma radii; a traced neurite starts further out, at the border


def sholl_table(graph: nx.MultiGraph, arbors: Arbors, soma_radii: pd.Series, step: float, scale: float) -> pd.DataFrame:
    """Return `sholl.csv`: the `intersections` by `cell` and `radius`, out to each cell's furthest circle.

    `step` is in the graph's unit, of which a pixel has `scale`. A neurite starts where it leaves the soma, so a circle
    within the soma counts none. `soma_radii`, in pixels by cell, tell where that is for one drawn from the middle.
    """
    rows = []
    for cell, branches in arbors.items():
        middle = node_point(graph, cell)
        crossings: Counter[int] = Counter()  # by circle, numbered from 1
        for branch in branches:
            distances = norms(branch.path - middle)
            if branch.start == cell and distances[0] < _MIDDLE_OF_SOMA * soma_radii[cell]:
                distances = np.maximum(distances, soma_radii[cell])
            crossings.update(_circles_crossed(distances * scale, step))
        furthest = max(crossings, default=0)
        for circle in range(1, furthest + 1):
            rows.append((cell, circle * step, crossings[circle]))
    return pd.DataFrame(rows, columns=["cell", "radius", "intersections"]).astype({"radius": float})


def _circles_crossed(distances: np.ndarray, step: float) -> list[int]:
    """Return the number of a circle each time that a path crosses it, given its points' distances from the middle.

    Examples
    --------
    >>> _circles_crossed(np.array([5.0, 25.0, 15.0]), step=10)
    [1, 2, 2]
    """
    circles_passed = (distances // step).astype(int).tolist()
    crossed: list[int] = []
    for before, after in pairwise(circles_passed):
        inner, outer = sorted((before, after))
        crossed.extend(range(inner + 1, outer + 1))
    return crossed


def sholl_peaks(sholl: pd.DataFrame) -> pd.DataFrame:
    """Return by cell the most intersections, `sholl_peak`, and the smallest radius that has them."""
    most_first = sholl.sort_values("intersections", ascending=False, kind="stable")
    peaks = most_first.drop_duplicates("cell").set_index("cell")
    columns = {"sholl_peak": peaks["intersections"], "sholl_peak_radius": peaks["radius"]}
    return pd.DataFrame(columns).astype(float)


def mean_sholl(sholl: pd.DataFrame, neurons: pd.Series) -> pd.DataFrame:
    """Return the `mean` and `sem` of the intersections by radius. A neuron that does not reach a radius counts as 0."""
    of_neurons = sholl[sholl["cell"].isin(neurons)]
    profiles = of_neurons.pivot_table(values="intersections", index="radius", columns="cell")
    profiles = profiles.reindex(columns=neurons).fillna(0)
    return pd.DataFrame({"mean": profiles.mean(axis=1), "sem": profiles.sem(axis=1)})
