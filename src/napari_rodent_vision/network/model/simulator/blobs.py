"""Rounded shapes, of which somata, nuclei, glia and debris are made."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.network.model.simulator.dice import Dice

_ANGLES = np.linspace(-np.pi, np.pi, 97, dtype=np.float32)  # at which an outline is known
_HARMONICS = np.arange(2, 8)[:, np.newaxis]  # waves in a turn of a rough outline
_HORN_WIDTH = 0.3  # rad, over which the swelling at a neurite's root falls to a third
_EDGE_PX = 2  # about a shape, for its soft edge


@dataclass(frozen=True)
class Patch:
    """A shape within its `box` of a scene. `depth` is 1 at its centre, 0 on its outline and negative outside."""

    box: tuple[slice, slice]
    depth: np.ndarray
    radius: float

    @property
    def cover(self) -> np.ndarray:
        """The share of each pixel that the shape covers."""
        return np.clip(self.depth * self.radius + 0.5, 0, 1)

    @property
    def dome(self) -> np.ndarray:
        """The height of a drop with this outline, from 0 to 1."""
        depth = np.maximum(self.depth, 0)
        return np.sqrt(depth * (2 - depth))


@dataclass(frozen=True)
class Blob:
    """A shape, given by the distance of its outline from its centre in each direction."""

    centre: complex
    radii: np.ndarray

    @property
    def diameter(self) -> float:
        """That of a disc of the same area."""
        return 2 * float(np.sqrt(np.mean(self.radii**2)))

    def radius_towards(self, direction: complex) -> float:
        """Return how far the outline is from the centre in a direction."""
        return float(np.interp(np.angle(direction), _ANGLES, self.radii))

    def patch(self, side: int) -> Patch:
        """Return the part of the shape that lies in a square scene, which may be empty."""
        reach = float(self.radii.max()) + _EDGE_PX
        rows = _span(self.centre.imag, reach, side)
        columns = _span(self.centre.real, reach, side)
        y = np.arange(rows.start, rows.stop, dtype=np.float32)[:, np.newaxis] - self.centre.imag
        x = np.arange(columns.start, columns.stop, dtype=np.float32) - self.centre.real
        steps = (np.arctan2(y, x) + np.pi) / (_ANGLES[1] - _ANGLES[0])
        before = steps.astype(np.int32)
        rises = np.diff(self.radii, append=self.radii[-1:])
        outline = self.radii[before] + rises[before] * (steps % 1)
        depth = 1 - np.sqrt(x * x + y * y) / outline
        return Patch((rows, columns), depth, self.diameter / 2)


def _span(middle: float, reach: float, side: int) -> slice:
    first = min(max(int(middle - reach), 0), side)
    last = min(max(int(middle + reach) + 1, 0), side)
    return slice(first, last)


def random_blob(
    dice: Dice,
    centre: complex,
    diameter: float,
    elongation: float = 1.0,
    roughness: float = 0.05,
    axis: complex | None = None,
    horns: dict[complex, float] | None = None,
    horn_width: float = _HORN_WIDTH,
) -> Blob:
    """Return a rough ellipse. `horns` draw it out in their directions, each by a share of its radius."""
    turned = _ANGLES - np.angle(axis or dice.direction())
    radii = 1 / np.hypot(np.cos(turned) / elongation, np.sin(turned))
    amplitudes = 2 * roughness * dice.noise(_HARMONICS.shape) / _HARMONICS
    phases = dice.random.uniform(0, 2 * np.pi, _HARMONICS.shape)
    waves = amplitudes * np.cos(_HARMONICS * _ANGLES + phases)
    radii = radii * np.exp(waves.sum(axis=0))
    for direction, length in (horns or {}).items():
        gap = np.abs((_ANGLES - np.angle(direction) + np.pi) % (2 * np.pi) - np.pi)
        radii *= 1 + length * np.exp(-gap / horn_width)
    radii *= diameter / 2 / np.sqrt(np.mean(radii**2))
    return Blob(centre, radii.astype(np.float32))
