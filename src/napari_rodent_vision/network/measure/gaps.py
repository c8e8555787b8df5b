"""The short gaps across which a neurite is followed from a free end. Each is added to the strands as a piece."""

from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.data.places import as_points
from napari_rodent_vision.network.coordinates import path_length, points_along
from napari_rodent_vision.network.measure.arbors import Layout
from napari_rodent_vision.network.measure.strands import GOES_ON, Piece, Strands, angle_between
from napari_rodent_vision.network.parts import node_point

# In soma diameters.
_LONGEST_GAP = 1.0  # to another end or to a cell, beside which a stain's glare or a halo hides a neurite
_LONGEST_TO_SIDE = 0.5  # to the side of a neurite, which lies in any end's way more often
_TOUCHING = 0.2  # of a gap too short to have a direction
_SAMPLE_STEP = 0.1  # between the points of a neurite's side that are tried


class _Gap(NamedTuple):
    """A gap from the arm `tip` to a `place`: on a `cell`'s border, or a `distance` in pixels along a `piece`."""

    tip: int
    place: complex
    cell: int | None = None
    piece: int = 0
    distance: float = 0.0


def span_facing_ends(strands: Strands, layout: Layout) -> range:
    """Join free ends that point at each other, the nearest first. Returns the numbers of the new pieces."""
    first_gap = len(strands.pieces)
    tips = _open_tips(strands)
    facing = []
    for first, second in _tree_of(strands, tips).query_pairs(_LONGEST_GAP * layout.soma_size):
        tip = tips[first]
        other = tips[second]
        step = strands.place(other) - strands.place(tip)
        if abs(step) <= _TOUCHING * layout.soma_size:
            are_facing = strands.bend(tip, other) <= 2 * GOES_ON
        else:
            are_facing = _points_along(strands, tip, step) and _points_along(strands, other, -step)
        if are_facing and tip ^ 1 != other:
            facing.append((abs(step), tip, other))
    for _, tip, other in sorted(facing):
        if all(strands.has_arms(strands.node_of[arm], 1) for arm in (tip, other)):
            piece = _piece_across(strands, _Gap(tip, strands.place(other)), layout)
            strands.add(piece, strands.node_of[tip], strands.node_of[other])
    return range(first_gap, len(strands.pieces))


def span_other_gaps(strands: Strands, graph: nx.MultiGraph, layout: Layout) -> list[int]:
    """Join each end that is still free to the nearest cell or neurite ahead. Returns the numbers of the new pieces."""
    tips = _open_tips(strands)
    if not tips:
        return []
    nearest: dict[int, _Gap] = {}
    candidates = [*_gaps_to_cells(strands, tips, graph, layout), *_gaps_to_sides(strands, tips, layout)]
    for gap in sorted(candidates, key=lambda gap: abs(gap.place - strands.place(gap.tip))):
        nearest.setdefault(gap.tip, gap)
    # A cut renumbers the far part of its piece, so the ends are noted first, and the cuts go from far to near.
    gaps = sorted(nearest.values(), key=lambda gap: -gap.distance)
    starts = [(_piece_across(strands, gap, layout), strands.node_of[gap.tip]) for gap in gaps]
    numbers = []
    for gap, (piece, end) in zip(gaps, starts, strict=True):
        node = _node_on_side(strands, gap, layout) if gap.cell is None else gap.cell
        numbers.append(len(strands.pieces))
        strands.add(piece, end, node)
    return numbers


def _open_tips(strands: Strands) -> list[int]:
    """Return the arms that start at a free end from which no gap leads on yet, and which no person has cut."""
    open_ends = sorted(strands.free_ends - strands.cut_ends)
    return [strands.arms_at[node][0] for node in open_ends if strands.has_arms(node, 1)]


def _tree_of(strands: Strands, tips: list[int]) -> KDTree:
    return KDTree(as_points(np.array([strands.place(tip) for tip in tips], complex)))


def _points_along(strands: Strands, tip: int, step: complex) -> bool:
    return angle_between(-strands.directions[tip], step) <= GOES_ON


def _piece_across(strands: Strands, gap: _Gap, layout: Layout) -> Piece:
    path = as_points(np.array([strands.place(gap.tip), gap.place]))
    return Piece(path, path_length(path) * layout.scale, strands.pieces[gap.tip // 2].width, traced=0)


def _gaps_to_cells(strands: Strands, tips: list[int], graph: nx.MultiGraph, layout: Layout) -> Iterator[_Gap]:
    """Yield the gaps from free ends to the borders of the cells that they point at, which are taken as round."""
    tree = _tree_of(strands, tips)
    for cell in sorted(strands.cells):
        middle = node_point(graph, cell)
        radius = layout.soma_radii[cell]
        for index in tree.query_ball_point(middle, radius + _LONGEST_GAP * layout.soma_size):
            tip = tips[index]
            inwards = complex(*middle) - strands.place(tip)
            if inwards and _points_along(strands, tip, inwards):
                share_outside = max(1 - radius / abs(inwards), 0)
                yield _Gap(tip, strands.place(tip) + share_outside * inwards, cell)


def _gaps_to_sides(strands: Strands, tips: list[int], layout: Layout) -> Iterator[_Gap]:
    """Yield the gaps from free ends to the points of other neurites that lie ahead of them."""
    sample_step = _SAMPLE_STEP * layout.soma_size
    distances_by_piece = [np.arange(0, path_length(piece.path), sample_step) for piece in strands.pieces]
    pairs = zip(strands.pieces, distances_by_piece, strict=True)
    points = np.vstack([points_along(piece.path, distances) for piece, distances in pairs])
    numbers = np.repeat(np.arange(len(strands.pieces)), list(map(len, distances_by_piece)))
    distances = np.concatenate(distances_by_piece)
    nearby = _tree_of(strands, tips).query_ball_tree(KDTree(points), _LONGEST_TO_SIDE * layout.soma_size)
    for tip, indices in zip(tips, nearby, strict=True):
        for index in indices:
            number = int(numbers[index])
            place = complex(*points[index])
            is_other_neurite = number != tip // 2 and strands.pieces[number].traced > 0
            if is_other_neurite and _points_along(strands, tip, place - strands.place(tip)):
                yield _Gap(tip, place, piece=number, distance=distances[index])


def _node_on_side(strands: Strands, gap: _Gap, layout: Layout) -> int:
    """Return the node at which a gap meets a neurite: one that is there, or else a new one."""
    touching = _TOUCHING * layout.soma_size
    if gap.distance <= touching:
        return strands.node_of[2 * gap.piece]
    if gap.distance >= path_length(strands.pieces[gap.piece].path) - touching:
        return strands.node_of[2 * gap.piece + 1]
    return strands.split(gap.piece, gap.distance)
