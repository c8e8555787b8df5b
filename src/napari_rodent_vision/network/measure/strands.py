"""A graph's edges as strands: which piece of neurite goes on as which, through junctions and crossings.

Piece number p has the two arms 2p and 2p + 1, which lead along it from its first and from its last point. So `arm ^ 1`
is the arm at the other end. The graph itself is left as it is.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations, count

import networkx as nx
import numpy as np

from napari_rodent_vision.network.coordinates import distances_along, path_length
from napari_rodent_vision.network.measure.arbors import Layout, first_part
from napari_rodent_vision.network.parts import IS_CUT, cell_nodes, path_from

# In soma diameters.
_BENT = 0.2  # from a junction, over which it bends a neurite
_AIM = 1.0  # beyond that, which show an arm's direction
_LONGEST_SHARED = 5.0  # that two neurites run as one where they cross, at a few degrees
_MOST_SIDESTEP = 0.35  # by which a neurite seems to shift along that stretch: about two of its widths

_BENT_SHARE = 1 / 3  # of a short piece that may be passed over as bent
GOES_ON = np.radians(50)  # the largest bend with which a neurite is still the same one
_CROSSES = np.radians(35)  # the largest bend of either neurite in a crossing


@dataclass(frozen=True)
class Piece:
    """An edge or a gap. Its `path` is in pixels, and the rest in the graph's unit.

    `traced` is how much of the graph's length it stands for: none for a gap, and half for a shared stretch.
    """

    path: np.ndarray
    length: float
    width: float
    traced: float
    edge: int | None = None  # the number of the one that it lies on


class Strands:
    """The `pieces` of a graph, the node and the direction of each arm, and the arms at each node."""

    def __init__(self, graph: nx.MultiGraph, layout: Layout) -> None:
        self.pieces: list[Piece] = []
        self.node_of: list[int] = []
        self.arms_at: dict[int, list[int]] = defaultdict(list)
        self.cells = set(cell_nodes(graph))
        self.directions: list[complex] = []  # by arm, away from its node
        self._layout = layout
        self._new_nodes = count(max(graph, default=0) + 1)

        for first, second, edge in graph.edges(data=True):
            piece = Piece(path_from(first, edge), edge["length"], edge["width"], edge["length"], edge.get("edge"))
            self.add(piece, first, second)
        self.free_ends = {node for node in self.arms_at if self.has_arms(node, 1)}
        self.cut_ends = {node for node in self.free_ends if graph.nodes[node].get(IS_CUT) is True}

    def path_of(self, arm: int) -> np.ndarray:
        """Return the path of an arm's piece, away from the arm's node."""
        path = self.pieces[arm // 2].path
        return path[::-1] if arm % 2 else path

    def add(self, piece: Piece, first: int, second: int) -> None:
        """Add a piece between two nodes."""
        self.pieces.append(piece)
        for node, path in ((first, piece.path), (second, piece.path[::-1])):
            self.arms_at[node].append(len(self.node_of))
            self.node_of.append(node)
            self.directions.append(_leaving_direction(path, self._layout.soma_size))

    def has_arms(self, node: int, number: int) -> bool:
        """Tell whether a node is no cell, and has that number of arms."""
        return node not in self.cells and len(self.arms_at[node]) == number

    def place(self, arm: int) -> complex:
        """Return the x + iy at which an arm starts."""
        return complex(*self.path_of(arm)[0])

    def bend(self, first: int, second: int) -> float:
        """Return the angle by which a neurite turns if it comes in by one arm and leaves by another."""
        return angle_between(-self.directions[first], self.directions[second])

    def onward_arms(self) -> dict[int, int]:
        """Return the arm as which each arm goes on beyond its junction, if any. The straightest pair up first."""
        onward: dict[int, int] = {}
        for node in self.arms_at.keys() - self.cells:
            arms = self.arms_at[node]
            for bend, first, second in sorted((self.bend(*pair), *pair) for pair in combinations(arms, 2)):
                is_free = first not in onward and second not in onward
                if is_free and (bend <= GOES_ON or len(arms) == 2):
                    onward[first] = second
                    onward[second] = first
        return onward

    def split(self, number: int, distance: float) -> int:
        """Cut a piece at a `distance` in pixels along it, and return the new node. Its first part keeps its number."""
        piece = self.pieces[number]
        share = distance / path_length(piece.path)
        last_arm = 2 * number + 1
        last_node = self.node_of[last_arm]
        node = self._detach(last_arm)
        self.pieces[number] = _part_of(piece, first_part(piece.path, share), share)
        self.directions[last_arm] = _leaving_direction(self.path_of(last_arm), self._layout.soma_size)
        rest = first_part(piece.path[::-1], 1 - share)[::-1]
        self.add(_part_of(piece, rest, 1 - share), node, last_node)
        return node

    def part_shared_stretches(self) -> None:
        """Give each of two neurites that cross at a shallow angle its own copy of the stretch that they share."""
        longest = _LONGEST_SHARED * self._layout.soma_size * self._layout.scale
        short = [(piece.length, number) for number, piece in enumerate(self.pieces) if piece.length <= longest]
        for _, number in sorted(short):
            crossing_arms = self._crossing_along(2 * number)
            if crossing_arms is None:
                continue
            self.pieces[number] = replace(self.pieces[number], traced=self.pieces[number].traced / 2)
            nodes = [self._detach(arm) for arm in crossing_arms]
            self.add(self.pieces[number], *nodes)

    def _crossing_along(self, shared: int) -> tuple[int, int] | None:
        """Return the arms by which one neurite enters and leaves a stretch between two forks, if two cross there."""
        forks = (self.node_of[shared], self.node_of[shared ^ 1])
        if not all(self.has_arms(fork, 3) for fork in forks):
            return None
        entries, exits = ([arm for arm in self.arms_at[fork] if self.node_of[arm ^ 1] not in forks] for fork in forks)
        if len(entries) != 2 or len(exits) != 2:
            return None
        pairings = [list(zip(entries, order, strict=True)) for order in (exits, exits[::-1])]
        pairing = min(pairings, key=lambda pairs: sum(self.bend(*pair) for pair in pairs))
        bend = max(self.bend(*pair) for pair in pairing)
        is_rung = max(self.bend(*entries), self.bend(*exits)) <= GOES_ON
        sidestep = max(self._sidestep(*pair) for pair in pairing)
        if is_rung or bend > _CROSSES or sidestep > _MOST_SIDESTEP * self._layout.soma_size:
            return None
        return pairing[0]

    def _sidestep(self, first: int, second: int) -> float:
        """Return by how many pixels a neurite shifts sideways between two arms."""
        step = self.place(second) - self.place(first)
        course = self.directions[second] - self.directions[first]
        return abs(step) * float(np.sin(angle_between(course, step)))

    def _detach(self, arm: int) -> int:
        """Move an arm from its junction to a new node, and return that."""
        node = next(self._new_nodes)
        self.arms_at[self.node_of[arm]].remove(arm)
        self.arms_at[node].append(arm)
        self.node_of[arm] = node
        return node


def _part_of(piece: Piece, path: np.ndarray, share: float) -> Piece:
    return Piece(path, share * piece.length, piece.width, share * piece.traced, piece.edge)


def angle_between(first: complex, second: complex) -> float:
    """Return the angle between two steps, from 0 to pi."""
    return abs(float(np.angle(second * first.conjugate())))


def _leaving_direction(path: np.ndarray, soma_size: float) -> complex:
    """Return the unit step in which a path leaves its start, past the part that a junction bends."""
    walked = distances_along(path)
    near = min(_BENT * soma_size, _BENT_SHARE * walked[-1])
    start, end = np.interp([near, near + _AIM * soma_size], walked, path[:, 0] + 1j * path[:, 1])
    return complex(np.exp(1j * np.angle(end - start)))
