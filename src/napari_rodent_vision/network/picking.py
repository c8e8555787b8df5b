"""What lies at a point of a result, which is (x, y) in pixels: a cell, a spot on a neurite, or a branch."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.coordinates import nearest_on, norms
from napari_rodent_vision.network.measure.arbors import Arbors, Branch
from napari_rodent_vision.network.result import Result

_REACH = 0.6  # soma diameters from a click within which a neurite or the middle of a cell is meant


class Spot(NamedTuple):
    """A `point` near an edge of that number, and the `distance` in pixels along its path at which it is nearest."""

    edge: int
    distance: float
    point: np.ndarray


def cell_at(result: Result, point: np.ndarray) -> int | None:
    """Return the cell whose body has a point, or else one whose middle is near it."""
    cells = result.cells
    label = int(values_at(result.cell_labels, point))
    if (cells["cell"] == label).any():
        return label
    distances = norms(cells[["x", "y"]].to_numpy(float) - point)
    if distances.min(initial=np.inf) > _REACH * result.derived["soma_size"]:
        return None
    return int(cells["cell"].iloc[distances.argmin()])


def spot_at(result: Result, point: np.ndarray) -> Spot:
    """Return the spot of the graph's neurites that is nearest to a point, and refuse a point that is far from all."""
    edges = [edge for _, _, edge in result.graph.edges(data=True)]
    nearest = nearest_on([edge["path"] for edge in edges], point)
    if nearest.gap > _REACH * result.derived["soma_size"]:
        x, y = point
        raise InputError("a point on a traced neurite", f"none near ({x:.0f}, {y:.0f})", "Choose one on its line.")
    return Spot(edges[nearest.path]["edge"], nearest.distance, point)


def owner_at(arbors: Arbors, spot: Spot) -> tuple[int, Branch] | None:
    """Return the cell that has the neurite at a spot, with that branch, unless it belongs to none."""
    on_edge = [(cell, branch) for cell, branches in arbors.items() for branch in branches if branch.edge == spot.edge]
    if not on_edge:
        return None
    return on_edge[nearest_on([branch.path for _, branch in on_edge], spot.point).path]


def edges_beyond(result: Result, spot: Spot, with_unowned: bool = False) -> list[int]:
    """Return the edge of a spot, and those beyond it that are wholly of the same cell.

    A neurite of no cell has no beyond. `with_unowned`, all that is joined to it counts instead.
    """
    arbors = result.arbors()
    owner = owner_at(arbors, spot)
    if owner is None:
        return _joined_edges(result.graph, spot.edge, arbors) if with_unowned else [spot.edge]
    cell, root = owner
    ends = {root.end}
    beyond = {spot.edge}
    for branch in arbors[cell]:
        if branch.start in ends:
            ends.add(branch.end)
            if branch.edge is not None and not branch.is_shared:
                beyond.add(branch.edge)
    of_others = {branch.edge for other, branches in arbors.items() if other != cell for branch in branches}
    return sorted(beyond - of_others | {spot.edge})


def _joined_edges(graph: nx.MultiGraph, number: int, arbors: Arbors) -> list[int]:
    """Return the edges of no cell that are connected with the one of that number."""
    owned = {branch.edge for branches in arbors.values() for branch in branches}
    unowned = nx.MultiGraph([edge for edge in graph.edges(data=True) if edge[2]["edge"] not in owned])
    node = next(first for first, _, found in unowned.edges(data="edge") if found == number)
    return sorted(found for _, _, found in unowned.edges(nx.node_connected_component(unowned, node), data="edge"))
