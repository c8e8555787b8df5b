"""Neurites continued by their direction, behind obstructions and over small gaps."""

from dataclasses import dataclass

import cv2
import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.prune import prune_spurs
from napari_rodent_vision.network.find.thinning import thin
from napari_rodent_vision.network.find.trace import trace
from napari_rodent_vision.network.parts import path_from

_LONGEST = 30  # line widths that a neurite may stay hidden
_BARE = 3.0  # line widths of a bridge that may lie in plain view
_ESTABLISHED = 15  # line widths: a shorter line is no reason to cross a gap in plain view
_TOLERANCE = np.radians(38)  # by which an end may point past the one it is joined to, since neurites bend
_SPUR = 1.5  # line widths; a shorter dead end is a lump, and points nowhere
_CURL, _AIM = 0.8, 4  # line widths of an end that curl along an obstruction, and further ones that show its direction
_CURL_SHARE = 1 / 4  # of a short line that may be passed over as curled
_LOOK_AHEAD = 3  # line widths within which an obstruction is what ended a line
_OPEN_GAP, _OPEN_LANDING = _BARE + 3, _BARE + 2  # line widths to an end and to a cell; their own rims excuse the rest
_HIDDEN_LANDING = 0.6 * _LONGEST  # line widths; a cell is a wide target, and a long ray hits one by chance
_CREDIT = 10  # line widths that any end may be continued for; beyond that, only in proportion to its own length
_FAN = np.radians(np.arange(-24, 25, 6))  # turns within which an end seeks a cell
_BEND_COST = 0.5  # per radian of an even bend, where a sidestep costs 1 and the longest gap 1
_TURN_COST, _GAP_COST = 2, 3  # of a landing, per radian and per longest gap: one end is less proof than two
_INTO_CELL = 3  # px that a landing runs on, so that thinning keeps it joined
_STROKE = 0.6  # line widths; thinner than a neurite, so that a bridge does not swallow its neighbours


@dataclass(frozen=True)
class Tip:
    """A free end as x + iy, and the unit step that continues it, with the number and length of its line."""

    place: complex
    direction: complex
    piece: int
    length: int


def _tips(mask: np.ndarray, width: float) -> list[Tip]:
    graph = trace(thin(mask, "lee", round(width**2)))
    prune_spurs(graph, _SPUR * width)
    tips = []
    for node in (node for node, degree in graph.degree if degree == 1):
        ((_, other, edge),) = graph.edges(node, data=True)
        line = path_from(node, edge) @ [1, 1j]
        near = min(round(_CURL * width), int(_CURL_SHARE * len(line)))
        step = line[near] - line[min(len(line) - 1, near + round(_AIM * width))]
        if step:
            tips.append(
                Tip(line[near], step / abs(step), min(node, other) if graph.degree(other) == 1 else -node, len(line))
            )
    return tips


def _curve(start: Tip, end: complex, arrival: complex) -> np.ndarray:
    """Return a cubic from a tip to `end`, one point per pixel."""
    gap = abs(end - start.place)
    t = np.linspace(0, 1, int(gap) + 2)
    first, second = start.place + start.direction * gap / 3, end - arrival * gap / 3
    return (1 - t) ** 3 * start.place + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end


def bridge(neurites: np.ndarray, bodies: np.ndarray, hidden: np.ndarray, width: float) -> np.ndarray:
    """Return `neurites` with each free end joined to the end, or else the cell, that it points to."""
    tips, excused = _tips(neurites, width), hidden | neurites | bodies
    if not tips:
        return neurites
    covered = [bool(morph.at(hidden, tip.place + tip.direction * np.arange(_LOOK_AHEAD * width)).any()) for tip in tips]
    options = [*_pairs(tips, covered, width), *_landings(tips, covered, bodies, width)]
    result, used = neurites.astype(np.uint8), set[int]()
    for _, ends, curve in sorted(options, key=lambda option: option[0]):
        if used.isdisjoint(ends) and (~morph.at(excused, curve)).sum() <= _BARE * width:
            if len(ends) == 2 and morph.at(bodies, curve).any():
                continue
            used.update(ends)
            points = np.column_stack([curve.real, curve.imag]).round().astype(np.int32)
            cv2.polylines(result, [points], False, 1, max(1, round(_STROKE * width)))
    return result.view(bool)


def seams(neurites: np.ndarray, bodies: np.ndarray, width: float) -> np.ndarray:
    """Return what joins a neurite to a cell across the cell's halo, in which no line shows."""
    return morph.closed(neurites | bodies, 0.5 * width) & morph.dilated(bodies, width) & morph.dilated(neurites, width)


Option = tuple[float, tuple[int, ...], np.ndarray]  # cost, the tips it uses, the bridge


def without_dead_ends(neurites: np.ndarray, bodies: np.ndarray, hidden: np.ndarray) -> np.ndarray:
    """Drop the lines drawn behind obstructions that do not come out again: they are guesses, and point astray."""
    drawn, _ = morph.components(neurites & hidden)
    exits, _ = morph.components((neurites & ~hidden & morph.dilated(hidden, 1)) | bodies)
    beside = morph.dilated(drawn.astype(np.float32), 1).astype(int)
    meets = (beside > 0) & (exits > 0)
    lines = np.unique(np.column_stack([beside[meets], exits[meets]]), axis=0)[:, 0]
    return neurites & (~hidden | (np.bincount(lines, minlength=drawn.max() + 1) > 1).take(drawn))


def _pairs(tips: list[Tip], covered: list[bool], width: float) -> list[Option]:
    tree = KDTree([(tip.place.real, tip.place.imag) for tip in tips])
    options: list[Option] = []
    for first, near in enumerate(tree.query_ball_point(tree.data, np.where(covered, _LONGEST, _OPEN_GAP) * width)):
        for second in near:
            a, b = tips[first], tips[second]
            chord = b.place - a.place
            if (
                second <= first
                or a.piece == b.piece
                or not 0 < abs(chord) < 2 * (a.length + b.length) + _CREDIT * width
            ):
                continue
            if not (covered[first] or covered[second] or max(a.length, b.length) > _ESTABLISHED * width):
                continue
            leave, arrive = np.angle(a.direction / chord), np.angle(-b.direction / chord)
            if max(abs(leave), abs(arrive)) < _TOLERANCE + width / abs(chord):
                # Along an even bend the two angles are opposite; a sidestep is less likely.
                cost = abs(leave + arrive) + _BEND_COST * abs(leave - arrive) + abs(chord) / (_LONGEST * width)
                options.append((cost, (first, second), _curve(a, b.place, -b.direction)))
    return options


def _landings(tips: list[Tip], covered: list[bool], bodies: np.ndarray, width: float) -> list[Option]:
    options: list[Option] = []
    for index, tip in enumerate(tips):
        reach = min((_HIDDEN_LANDING if covered[index] else _OPEN_LANDING) * width, _CREDIT * width + tip.length)
        rays = tip.direction * np.exp(1j * _FAN)
        hits = morph.at(bodies, tip.place + rays[:, np.newaxis] * np.arange(reach))
        if hits.any():
            gaps = hits.argmax(axis=1)
            costs = _TURN_COST * np.abs(_FAN) + _GAP_COST * gaps / (_LONGEST * width)
            best = int(np.where(hits.any(axis=1), costs, np.inf).argmin())
            options.append((costs[best], (index,), tip.place + rays[best] * np.arange(gaps[best] + _INTO_CELL)))
    return options
