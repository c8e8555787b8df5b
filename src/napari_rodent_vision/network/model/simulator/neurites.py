"""Neurites that taper, wind, branch, bead and run in bundles, with their centre lines."""

import cmath
from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.network.model.simulator.dice import Dice

_FINE = 2  # the canvases have this many pixels to one of the scene, for widths between whole pixels
_SHIFT_BITS = 3  # of a coordinate that OpenCV takes as its fraction
_SHEETS = 3  # canvases that are added up, so that most crossings are brighter than either neurite
_UNIT = 100  # a canvas's value for a brightness of 1
_STEP_PX = 3.0  # between the points of a path
_PIECE = 5  # steps of a path that are drawn with one width and brightness
_LINE_THICKNESS = 3  # fine pixels, of a centre line in the truth
_CORE_SHARE = 0.42  # of a thick neurite's width that counts as its centre line, which cannot be placed more finely
_MOST_FORKS = 3  # between a soma and a tip
_KINK = 0.9  # rad, the spread of a sharp turn
_WIDEST_BEAD = 0.4  # soma diameters
_WIDEST_CONE = 0.6  # the same for a growth cone's round palm
_WIDEST_VEIL = 1.1  # and for a ragged veil, which its outline tells from a soma


@dataclass(frozen=True)
class Growth:
    """How the neurites of one culture grow. Lengths are in pixels."""

    soma_px: float
    tip_width: float
    taper_length: float
    bend: float  # rad in a step, which add up
    wiggle: float  # rad in a step, which do not
    kinks: float  # per step; sharp turns, as where a neurite was anchored and pulled taut
    fork_spacing: float
    dimming: float  # the power of its width with which a neurite's brightness falls
    flicker: float  # the spread of the brightness along a neurite
    beads: float  # per step
    spines: float  # per step
    cones: float  # the share of tips with a growth cone
    curls: float  # the share of branches with a loop


def random_growth(dice: Dice, soma_px: float) -> Growth:
    """Draw the habits of a culture whose somata have this diameter."""
    return Growth(
        soma_px=soma_px,
        tip_width=soma_px * dice.scale(0.028, 0.16),
        taper_length=soma_px * dice.scale(0.4, 7),
        bend=dice.scale(0.03, 0.2) * (22 / soma_px) ** 0.5,
        wiggle=dice.sometimes(0.9, 0.02, 0.3),
        kinks=dice.sometimes(0.4, 0.005, 0.04),
        fork_spacing=soma_px * dice.scale(1.8, 14),
        dimming=dice.between(-0.25, 0.8),
        flicker=dice.sometimes(0.88, 0.04, 0.4),
        beads=dice.sometimes(0.45, 0.005, 0.3),
        spines=dice.sometimes(0.4, 0.02, 0.3),
        cones=dice.sometimes(0.5, 0.1, 0.8),
        curls=dice.sometimes(0.45, 0.03, 0.3),
    )


class Neurites:
    """The neurites of one stain, as they are drawn onto a square scene."""

    def __init__(self, dice: Dice, side: int, growth: Growth) -> None:
        self._dice = dice
        self._side = side
        self._growth = growth
        shape = (_FINE * side, _FINE * side)
        self._sheets = [np.zeros(shape, np.uint8) for _ in range(_SHEETS)]
        self._lines = np.zeros(shape, np.uint8)
        self._cover = np.zeros(shape, np.uint8)

    def planes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the brightness, the centre lines and the covered share of each pixel."""
        brightness = np.sum([self._shrunk(sheet) for sheet in self._sheets], axis=0)
        return brightness / _UNIT, self._shrunk(self._lines) / 255, self._shrunk(self._cover) / 255

    def grow(
        self, root: complex, heading: complex, length: float, width: float, brightness: float, forks: int = 0
    ) -> None:
        """Draw a neurite and its branches. `forks` counts those that lie between it and its soma."""
        dice = self._dice
        growth = self._growth
        path = self.path(root, heading, length)
        tip_width = min(width, growth.tip_width * dice.factor(0.2))
        along = _STEP_PX * np.arange(len(path))
        widths = tip_width + (width - tip_width) * np.exp(-along / min(growth.taper_length, length / 2))
        levels = brightness * (widths / width) ** growth.dimming
        self.draw(path, widths, levels)
        if dice.chance(growth.cones):
            self._draw_cone(path[-1], levels[-1])
        if dice.chance(growth.cones / 3):
            at = dice.whole(len(path) // 6, len(path) - 1)
            self._draw_cone(path[at], levels[at])
        if dice.chance(growth.curls):
            at = dice.whole(0, len(path) - 1)
            self.curl(path[at], tip_width, levels[at] * dice.between(0.3, 1))
        if forks == _MOST_FORKS:
            return
        for _ in range(dice.random.poisson(length / growth.fork_spacing / (1 + forks))):
            at = dice.whole(1, len(path) - 2)
            turn = dice.sign() * dice.between(0.35, 1.4)
            branch_heading = (path[at + 1] - path[at]) * cmath.exp(1j * turn)
            branch_length = growth.soma_px / 2 + length * dice.between(0.05, 0.6)
            branch_width = widths[at] * dice.between(0.55, 0.95)
            branch_level = levels[at] * dice.between(0.5, 1)
            self.grow(path[at], branch_heading, branch_length, branch_width, branch_level, forks + 1)

    def path(self, root: complex, heading: complex, length: float, stiffness: float = 1.0) -> np.ndarray:
        """Return the points of a winding path."""
        steps = max(int(length / _STEP_PX), 3)
        turns = self._dice.noise((2, steps + 2))
        drift = np.cumsum(turns[0, :steps]) * self._growth.bend / stiffness
        is_kink = self._dice.random.random(steps) < self._growth.kinks / stiffness
        drift += np.cumsum(is_kink * _KINK * turns[1, :steps].clip(-2, 2))
        wiggle = np.convolve(turns[1], [0.6, 0.6, 0.6], "valid") * self._growth.wiggle
        strides = _STEP_PX * np.exp(1j * (cmath.phase(heading) + drift + wiggle))
        return root + np.cumsum(strides) - strides[0]

    def straight_path(self, root: complex, heading: complex, length: float) -> np.ndarray:
        """Return the points of a path that does not wind at all."""
        return root + heading * np.arange(0, length, _STEP_PX)

    def curl(self, root: complex, width: float, brightness: float) -> None:
        """Draw a neurite that bends round on itself. The dish that it encloses can look like a soma."""
        dice = self._dice
        radius = self._growth.soma_px * dice.between(0.3, 1.1)
        sweep = dice.between(0.55, 1.1) * cmath.tau
        steps = max(int(radius * sweep / _STEP_PX), 4)
        turns = dice.sign() * sweep / steps * (1 + 0.7 * dice.noise((steps,)).astype(float))
        strides = _STEP_PX * dice.direction() * np.exp(1j * np.cumsum(turns))
        even = np.ones(steps)
        self.draw(root + np.cumsum(strides) - strides[0], width * even, brightness * even)

    def join(self, start: complex, end: complex, strands: int, width: float, brightness: float) -> None:
        """Draw taut neurites between two places. Several make a bundle, which frays and closes again."""
        course = self.path(start, end - start, abs(end - start), stiffness=3)
        share = np.linspace(0, 1, len(course))
        course += share * (end - course[-1])
        for _ in range(strands):
            swing = self._dice.direction() * width * self._dice.between(0, 1.5) * (strands - 1)
            waves = np.sin(share * self._dice.between(2, 7) + self._dice.between(0, 6))
            even = np.ones(len(course))
            self.draw(course + swing * waves, width * even, brightness * even)

    def draw(self, path: np.ndarray, widths: np.ndarray, levels: np.ndarray) -> None:
        """Draw one unbranched neurite, with a width and a brightness at each point."""
        dice = self._dice
        sheet = self._sheets[dice.whole(0, _SHEETS - 1)]
        points = _fine_points(path)
        levels = levels * np.exp(self._growth.flicker * dice.noise(levels.shape))
        for first in range(0, len(path) - 1, _PIECE):
            piece = points[first : first + _PIECE + 1]
            thickness = _stroke(sheet, piece, widths[first], levels[first])
            core = max(round(_CORE_SHARE * thickness), _LINE_THICKNESS)
            cv2.polylines(self._cover, [piece], False, 255, max(thickness, core), shift=_SHIFT_BITS)
            cv2.polylines(self._lines, [piece], False, 255, core, shift=_SHIFT_BITS)

        bead_width = dice.scale(1.3, 3.6)
        bead_level = dice.between(1.2, 3)
        bead_steps = dice.whole(0, 2)
        for at in np.flatnonzero(dice.random.random(len(path)) < self._growth.beads):
            width = min(widths[at], self._growth.tip_width) * bead_width * dice.factor(0.2)
            width = min(width, _WIDEST_BEAD * self._growth.soma_px)
            _stroke(self._sheets[-1], points[[max(int(at) - bead_steps, 0), int(at)]], width, levels[at] * bead_level)
        for at in np.flatnonzero(dice.random.random(len(path)) < self._growth.spines):
            self._draw_spine(path[at], widths[at], levels[at])

    def _draw_spine(self, root: complex, shaft_width: float, level: float) -> None:
        """Draw a spine or a filopodium, which is too short and faint to count as a neurite."""
        length = shaft_width / 2 + self._growth.soma_px * self._dice.scale(0.08, 0.55)
        ends = np.array([root, root + length * self._dice.direction()])
        _stroke(self._sheets[0], _fine_points(ends), self._growth.tip_width / 2, level * self._dice.between(0.1, 0.5))

    def _draw_cone(self, tip: complex, level: float) -> None:
        """Draw a growth cone, or a wave like one that travels along the shaft."""
        dice = self._dice
        soma_px = self._growth.soma_px
        palm = tip + soma_px * dice.between(0.05, 0.35) * np.array([dice.direction(), 0, dice.direction()])
        width = soma_px * dice.scale(0.15, _WIDEST_CONE)
        if dice.chance(0.5):
            _stroke(self._sheets[1], _fine_points(palm), width, level * dice.scale(0.4, 4))
        else:
            self._draw_veil(tip, level * dice.scale(0.25, 2.5))
        if dice.chance(0.5):  # a bright core within the veil
            core = np.array([tip, (tip + palm[0]) / 2])
            _stroke(self._sheets[2], _fine_points(core), width * dice.between(0.3, 0.7), level * dice.scale(0.5, 3))
        for _ in range(dice.whole(0, 5)):
            self._draw_spine(tip, width, level)

    def _draw_veil(self, tip: complex, level: float) -> None:
        """Draw a lamellipodium: a flat sheet with a ragged edge."""
        dice = self._dice
        radius = self._growth.soma_px * dice.scale(0.35, _WIDEST_VEIL) / 2
        corners = dice.whole(5, 12)
        turns = np.sort(dice.random.random(corners))
        radii = radius * dice.random.uniform(0.5, 1.25, corners)
        outline = tip + radius / 2 * dice.direction() + radii * np.exp(1j * cmath.tau * turns)
        cv2.fillPoly(self._sheets[1], [_fine_points(outline)], float(min(_UNIT * level, 255)), shift=_SHIFT_BITS)

    def _shrunk(self, canvas: np.ndarray) -> np.ndarray:
        return cv2.resize(canvas, (self._side, self._side), interpolation=cv2.INTER_AREA).astype(np.float32)


def _fine_points(path: np.ndarray) -> np.ndarray:
    fine = (path * _FINE + (_FINE - 1) * (0.5 + 0.5j)) * 2**_SHIFT_BITS
    return fine.view(np.float64).reshape(-1, 2).astype(np.int32)


def _stroke(sheet: np.ndarray, points: np.ndarray, width: float, level: float) -> int:
    """Draw a line with the light of its true width, and return its thickness in whole fine pixels."""
    thickness = max(round(_FINE * width), 1)
    drawn_width = thickness + 1 if thickness > 1 else 1  # as OpenCV draws it
    value = min(_UNIT * level * _FINE * width / drawn_width, 255)
    cv2.polylines(sheet, [points], False, float(value), thickness, shift=_SHIFT_BITS)
    return thickness
