"""Neurites continued by their direction, behind obstructions and over small gaps. Places are x + iy."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.coordinates import nearest_pixels
from napari_rodent_vision.network.find.prune import prune_spurs
from napari_rodent_vision.network.find.thinning import thin
from napari_rodent_vision.network.find.trace import trace
from napari_rodent_vision.network.parts import path_from

# The tips of the lines. Lengths are in line widths.
_SHORTEST_SPUR = 1.5  # a shorter dead end is a lump, and points nowhere
_CURL_LENGTH = 0.8  # of an end that curls along an obstruction
_CURL_SHARE = 1 / 4  # of a short line that may be passed over as curled
_AIM_LENGTH = 4  # beyond the curl, which shows the line's direction
_LOOK_AHEAD = 3  # within which an obstruction is what ended a line

# How far a tip is continued, in line widths.
LONGEST_HIDDEN = 30  # that a neurite may stay hidden
MOST_IN_VIEW = 3.0  # of a bridge that may lie in plain view
_OPEN_GAP = MOST_IN_VIEW + 3  # from a tip in plain view to another; their own rims excuse the rest
_OPEN_LANDING = MOST_IN_VIEW + 2  # the same to a cell
_HIDDEN_LANDING = 0.6 * LONGEST_HIDDEN  # a cell is a wide target, and a long ray hits one by chance
_CREDIT = 10  # that any tip may be continued for; beyond that, only in proportion to its line's length
_ESTABLISHED = 15  # a shorter line is no reason to cross a gap in plain view

_AIM_TOLERANCE = np.radians(38)  # by which a tip may point past the one it is joined to, since neurites bend
_FAN = np.radians(np.arange(-24, 25, 6))  # turns within which a tip seeks a cell

_BEND_COST = 0.5  # per radian of an even bend, where a sidestep costs 1 and the longest gap 1
# A landing on a cell costs more, because one tip is less proof than two.
_LANDING_TURN_COST = 2  # per radian
_LANDING_GAP_COST = 3  # per longest gap

_INTO_CELL = 3  # px that a landing runs on, so that thinning keeps it joined
_STROKE = 0.6  # line widths; thinner than a neurite, so that a bridge does not swallow its neighbours


@dataclass(frozen=True)
class _Tip:
    """A free end of a line, and the unit step that continues it."""

    place: complex
    direction: complex
    line: int  # a number that only the two tips of one lone line share
    line_length: int  # px
    is_obstructed: bool  # it points into an obstruction


@dataclass(frozen=True)
class _Bridge:
    """A possible continuation: from two tips to each other, or from one to a cell. Its `curve` has a place a pixel."""

    cost: float
    tips: tuple[int, ...]  # indices in the list of tips
    curve: np.ndarray


def bridge(neurites: np.ndarray, bodies: np.ndarray, hidden: np.ndarray, line_width: float) -> np.ndarray:
    """Return the mask `neurites` with each free end joined to the end, or else the cell, that it points to."""
    tips = _find_tips(neurites, hidden, line_width)
    if not tips:
        return neurites
    candidates = _bridges_between_tips(tips, line_width) + _bridges_to_cells(tips, bodies, line_width)
    is_bare_dish = ~(hidden | neurites | bodies)
    thickness = max(1, round(_STROKE * line_width))

    canvas = neurites.astype(np.uint8)
    joined_tips: set[int] = set()
    for candidate in sorted(candidates, key=lambda candidate: candidate.cost):
        if joined_tips.intersection(candidate.tips):
            continue
        length_in_view = values_at(is_bare_dish, candidate.curve).sum()
        if length_in_view > MOST_IN_VIEW * line_width:
            continue
        joins_two_tips = len(candidate.tips) == 2
        if joins_two_tips and values_at(bodies, candidate.curve).any():
            continue
        joined_tips.update(candidate.tips)
        cv2.polylines(canvas, [nearest_pixels(candidate.curve)], False, 1, thickness)
    return canvas.view(bool)


def _find_tips(neurites: np.ndarray, hidden: np.ndarray, line_width: float) -> list[_Tip]:
    skeleton = thin(neurites, "lee", max_hole=round(line_width**2))
    graph = trace(skeleton)
    prune_spurs(graph, _SHORTEST_SPUR * line_width)
    distances_ahead = np.arange(_LOOK_AHEAD * line_width)
    tips = []
    for node, degree in graph.degree:
        if degree != 1:
            continue
        [(_, far_node, edge)] = graph.edges(node, data=True)
        places = as_places(path_from(node, edge))
        near = min(round(_CURL_LENGTH * line_width), int(_CURL_SHARE * len(places)))
        far = min(near + round(_AIM_LENGTH * line_width), len(places) - 1)
        step = places[near] - places[far]
        if not step:
            continue
        direction = step / abs(step)
        is_lone_line = graph.degree(far_node) == 1
        line = min(node, far_node) if is_lone_line else -node
        ahead = places[near] + direction * distances_ahead
        is_obstructed = bool(values_at(hidden, ahead).any())
        tips.append(_Tip(places[near], direction, line, len(places), is_obstructed))
    return tips


def _bridges_between_tips(tips: list[_Tip], line_width: float) -> list[_Bridge]:
    tree = KDTree([(tip.place.real, tip.place.imag) for tip in tips])
    is_obstructed = [tip.is_obstructed for tip in tips]
    reaches = np.where(is_obstructed, LONGEST_HIDDEN, _OPEN_GAP) * line_width
    bridges = []
    for first, within_reach in enumerate(tree.query_ball_point(tree.data, reaches)):
        for second in within_reach:
            start = tips[first]
            end = tips[second]
            if second <= first or not _may_be_joined(start, end, line_width):
                continue
            cost = _joining_cost(start, end, line_width)
            if cost is not None:
                bridges.append(_Bridge(cost, (first, second), _curve_between(start, end)))
    return bridges


def _may_be_joined(start: _Tip, end: _Tip, line_width: float) -> bool:
    """Tell whether two lines are long enough to vouch for the gap between their tips."""
    if start.line == end.line:
        return False
    gap = abs(end.place - start.place)
    longest_gap = 2 * (start.line_length + end.line_length) + _CREDIT * line_width
    if not 0 < gap < longest_gap:
        return False
    is_established = max(start.line_length, end.line_length) > _ESTABLISHED * line_width
    return start.is_obstructed or end.is_obstructed or is_established


def _joining_cost(start: _Tip, end: _Tip, line_width: float) -> float | None:
    """Return how unlikely it is that two tips are of one neurite, or None if they do not point at each other."""
    chord = end.place - start.place
    gap = abs(chord)
    leaving_angle = np.angle(start.direction / chord)
    arriving_angle = np.angle(-end.direction / chord)
    worst_aim = max(abs(leaving_angle), abs(arriving_angle))
    if worst_aim >= _AIM_TOLERANCE + line_width / gap:
        return None
    # Along an even bend the two angles are opposite; a sidestep is less likely.
    sidestep = abs(leaving_angle + arriving_angle)
    bend = abs(leaving_angle - arriving_angle)
    return sidestep + _BEND_COST * bend + gap / (LONGEST_HIDDEN * line_width)


def _curve_between(start: _Tip, end: _Tip) -> np.ndarray:
    """Return a cubic Bézier curve that continues both tips, with one place per pixel."""
    gap = abs(end.place - start.place)
    start_handle = start.place + start.direction * gap / 3
    end_handle = end.place + end.direction * gap / 3
    done = np.linspace(0, 1, int(gap) + 2)
    left = 1 - done
    handles = left * start_handle + done * end_handle
    pull_of_start = left**3 * start.place
    pull_of_handles = 3 * done * left * handles
    pull_of_end = done**3 * end.place
    return pull_of_start + pull_of_handles + pull_of_end


def _bridges_to_cells(tips: list[_Tip], bodies: np.ndarray, line_width: float) -> list[_Bridge]:
    """Send a fan of rays from each tip, and keep the cheapest of those that land on a cell."""
    bridges = []
    for index, tip in enumerate(tips):
        longest_landing = _HIDDEN_LANDING if tip.is_obstructed else _OPEN_LANDING
        reach = min(longest_landing * line_width, _CREDIT * line_width + tip.line_length)
        directions = tip.direction * np.exp(1j * _FAN)
        rays = tip.place + directions[:, np.newaxis] * np.arange(reach)
        is_on_cell = values_at(bodies, rays)  # (rays, steps)
        if not is_on_cell.any():
            continue
        gaps = is_on_cell.argmax(axis=1)
        gap_costs = _LANDING_GAP_COST * gaps / (LONGEST_HIDDEN * line_width)
        costs = _LANDING_TURN_COST * np.abs(_FAN) + gap_costs
        costs[~is_on_cell.any(axis=1)] = np.inf
        best = costs.argmin()
        curve = tip.place + directions[best] * np.arange(gaps[best] + _INTO_CELL)
        bridges.append(_Bridge(costs[best], (index,), curve))
    return bridges


def across_halos(neurites: np.ndarray, bodies: np.ndarray, line_width: float) -> np.ndarray:
    """Mask what joins a neurite to a cell across the cell's halo, in which no line shows."""
    without_gaps = morph.closed(neurites | bodies, 0.5 * line_width)
    near_cell = morph.dilated(bodies, line_width)
    near_neurite = morph.dilated(neurites, line_width)
    return without_gaps & near_cell & near_neurite


def without_dead_ends(neurites: np.ndarray, bodies: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Drop the lines drawn behind obstructions that do not come out again: they are guesses, and point astray."""
    drawn_lines, _ = morph.components(neurites & hidden)
    emerging = neurites & ~hidden & morph.dilated(hidden, 1)
    exits, _ = morph.components(emerging | bodies)

    line_beside = morph.dilated(drawn_lines.astype(np.float32), 1).astype(int)
    is_contact = (line_beside > 0) & (exits > 0)
    contacts = np.column_stack([line_beside[is_contact], exits[is_contact]])
    line_of_each_exit = np.unique(contacts, axis=0)[:, 0]
    exit_counts = np.bincount(line_of_each_exit, minlength=drawn_lines.max() + 1)
    runs_through = (exit_counts > 1).take(drawn_lines)
    return neurites & (~hidden | runs_through)
