"""Plain crossings of two neurites, told from branch points and taken out of the graph."""

from typing import NamedTuple

import networkx as nx
import numpy as np

from napari_rodent_vision.network.parts import is_junction, node_point, path_from

_STRAIGHT = np.cos(np.radians(32))  # a neurite that bends less than this at a crossing runs straight through
_LONGEST_SHARED = 9  # line widths that two neurites run as one where they cross, at 13 degrees
_MOST_SIDESTEP = 1.3  # line widths by which a neurite seems to shift along that part; a rung or two branches shift more
_BENT_LENGTH = 1  # line widths from a junction over which it bends a neurite
_BENT_SHARE = 1 / 3  # of a short arm that may be passed over as bent
_AIM_LENGTH = 4  # line widths beyond the bent part, which show an arm's direction
_AIM_EXTRA = 4  # px more, since a pixel's step alone knows only eight directions


class _Site(NamedTuple):
    """Where neurites may cross: two junctions and the edge that they share, or one junction named twice."""

    shared_points: int
    first: int
    second: int
    key: int

    @property
    def junctions(self) -> list[int]:
        return [self.first] if self.first == self.second else [self.first, self.second]


class _Arm(NamedTuple):
    """An edge that leads away from a site: its path from there, the node it reaches, and its unit step at the start."""

    path: np.ndarray
    far_node: int
    direction: complex


_Pairing = list[tuple[_Arm, _Arm]]
"""Two neurites, each as the arm by which it comes in and the arm by which it goes on."""


def separate_crossings(graph: nx.MultiGraph, line_width: float) -> None:
    """Where four arms pair up straight, at one junction or at two that share a short edge, pass them through."""
    for site in sorted(_candidate_sites(graph, line_width)):
        if not _is_intact(graph, site):
            continue
        arms = _arms(graph, site, line_width)
        if len(arms) != 4:
            continue
        pairing = max(_pairings(site, arms), key=_straightness)
        if _straightness(pairing) < _STRAIGHT:
            continue
        if _sidestep(graph, site, pairing) > _MOST_SIDESTEP * line_width + 1:
            continue
        _pass_through(graph, site, pairing)


def _candidate_sites(graph: nx.MultiGraph, line_width: float) -> list[_Site]:
    sites = [_Site(0, node, node, 0) for node, degree in graph.degree if degree == 4]
    for first, second, key, path in graph.edges(keys=True, data="path"):
        if first != second and len(path) < _LONGEST_SHARED * line_width:
            sites.append(_Site(len(path), first, second, key))
    return sites


def _is_intact(graph: nx.MultiGraph, site: _Site) -> bool:
    """Tell whether a site consists of junctions as a crossing does, now that other sites have been taken out."""
    if not all(node in graph and is_junction(graph, node) for node in site.junctions):
        return False
    if site.first == site.second:
        return True
    are_forks = all(graph.degree(node) == 3 for node in site.junctions)
    return are_forks and graph.has_edge(site.first, site.second, site.key)


def _arms(graph: nx.MultiGraph, site: _Site, line_width: float) -> list[_Arm]:
    """Return the edges that lead away from a site, with those of its first junction first."""
    arms = []
    for junction in site.junctions:
        for _, far_node, edge in graph.edges(junction, data=True):
            if far_node not in site.junctions:
                path = path_from(junction, edge)
                arms.append(_Arm(path, far_node, _leaving_direction(path, line_width)))
    return arms


def _leaving_direction(path: np.ndarray, line_width: float) -> complex:
    """Return the unit step in which a path leaves its start, past the part that a junction bends."""
    near = min(round(_BENT_LENGTH * line_width), int(_BENT_SHARE * len(path)))
    far = near + round(_AIM_LENGTH * line_width) + _AIM_EXTRA
    far = min(far, len(path) - 1)
    dx, dy = path[far] - path[near]
    step = complex(dx, dy)
    return step / abs(step) if step else 0j


def _pairings(site: _Site, arms: list[_Arm]) -> list[_Pairing]:
    """Return how four arms can make two neurites. Where there is a shared edge, both must run along it."""
    first, second, third, fourth = arms
    pairings = [
        [(first, third), (second, fourth)],
        [(first, fourth), (second, third)],
    ]
    if site.first == site.second:
        pairings.append([(first, second), (third, fourth)])
    return pairings


def _straightness(pairing: _Pairing) -> float:
    """Return the cosine of the larger of the two neurites' bends."""
    cosines = []
    for incoming, outgoing in pairing:
        turn = incoming.direction * outgoing.direction.conjugate()
        cosines.append(-turn.real)
    return min(cosines)


def _sidestep(graph: nx.MultiGraph, site: _Site, pairing: _Pairing) -> float:
    """Return the most by which either neurite shifts sideways from one junction to the other, in pixels."""
    dx, dy = node_point(graph, site.second) - node_point(graph, site.first)
    shifts = []
    for incoming, outgoing in pairing:
        course = np.angle(outgoing.direction - incoming.direction)
        along_and_across = complex(dx, dy) * np.exp(-1j * course)
        shifts.append(abs(along_and_across.imag))
    return max(shifts)


def _pass_through(graph: nx.MultiGraph, site: _Site, pairing: _Pairing) -> None:
    """Replace a site and its four arms by two edges."""
    shared = np.zeros((0, 2))
    if site.first != site.second:
        shared_edge = graph[site.first][site.second][site.key]
        shared = path_from(site.first, shared_edge)[1:]
    graph.remove_nodes_from(site.junctions)
    for incoming, outgoing in pairing:
        path = np.vstack([incoming.path[::-1], shared, outgoing.path[1:]])
        graph.add_edge(incoming.far_node, outgoing.far_node, path=path, start=incoming.far_node)
