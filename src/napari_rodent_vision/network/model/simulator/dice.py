"""The random draws that the simulator is written in."""

import math
from collections.abc import Mapping
from typing import TypeVar

import cv2
import numpy as np

Option = TypeVar("Option")


class Dice:
    """Draws numbers, places and textures from a seeded generator."""

    def __init__(self, random: np.random.Generator) -> None:
        self.random = random

    def chance(self, probability: float) -> bool:
        """Return True with this probability."""
        return self.random.random() < probability

    def between(self, low: float, high: float) -> float:
        """Return an evenly drawn number."""
        return low + (high - low) * self.random.random()

    def scale(self, low: float, high: float) -> float:
        """Return a number whose logarithm is evenly drawn."""
        return low * (high / low) ** self.random.random()

    def sometimes(self, probability: float, low: float, high: float) -> float:
        """Return a `scale` with this probability, and otherwise 0."""
        return self.scale(low, high) if self.chance(probability) else 0.0

    def factor(self, spread: float) -> float:
        """Return a factor about 1, whose logarithm has this standard deviation."""
        return math.exp(spread * self.random.standard_normal())

    def whole(self, low: int, high: int) -> int:
        """Return a whole number from `low` to `high`, both included."""
        return int(self.random.integers(low, high + 1))

    def sign(self) -> int:
        """Return 1 or -1."""
        return 1 if self.chance(0.5) else -1

    def one_of(self, shares: Mapping[Option, float]) -> Option:
        """Return a key, as often as its share says."""
        edges = np.cumsum(list(shares.values()))
        index = np.searchsorted(edges, self.between(0, edges[-1]))
        return list(shares)[index]

    def direction(self) -> complex:
        """Return a complex number of length 1."""
        angle = self.between(0, math.tau)
        return complex(math.cos(angle), math.sin(angle))

    def place(self, side: int, beyond: float = 0) -> complex:
        """Return a place in a square, or up to `beyond` pixels outside it."""
        return complex(self.between(-beyond, side + beyond), self.between(-beyond, side + beyond))

    def noise(self, shape: tuple[int, ...]) -> np.ndarray:
        """Return white noise with a standard deviation of 1."""
        return self.random.standard_normal(shape, np.float32)

    def clouds(self, side: int, grain_px: float) -> np.ndarray:
        """Return a square of smooth noise, with a standard deviation near 1."""
        points = min(math.ceil(side / grain_px) + 1, side)
        return cv2.resize(self.noise((points, points)), (side, side), interpolation=cv2.INTER_CUBIC)

    def fibres(self, side: int, grain_px: float) -> np.ndarray:
        """Return a square of noise that is drawn out in one direction, like stress fibres or wrinkles."""
        stretch = self.between(3, 12)
        along = self.direction() / (grain_px * stretch)
        across = along * 1j * stretch
        to_grid = np.array([[along.real, along.imag, 0], [across.real, across.imag, 0]])
        grid = self.noise((side // 2, side // 2))
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return cv2.warpAffine(grid, to_grid, (side, side), flags=flags, borderMode=cv2.BORDER_WRAP)

    def mottle(self, side: int, grain_px: float, depth: float) -> np.ndarray:
        """Return a square of smooth factors about 1."""
        return np.exp(depth * self.clouds(side, grain_px))


def blurred(plane: np.ndarray, sigma_px: float) -> np.ndarray:
    """Return a plane under a Gaussian blur."""
    reach_sigmas = 2.5
    kernel = 2 * math.ceil(reach_sigmas * sigma_px) + 1
    return cv2.GaussianBlur(plane, (kernel, kernel), sigma_px)
