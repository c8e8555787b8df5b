"""What lies on a square of a dish, as planes that any optics can look at."""

from dataclasses import dataclass, fields

import numpy as np


@dataclass
class Layers:
    """The matter on a dish, and the truth about it. Each plane is float32, and a usual brightness is 1.

    Cells are neurons, unless their name says `other`. Such cells are known by their nuclei alone.
    """

    soma_px: float
    is_wired: bool  # sparse cells and clusters with taut links, as are grown on electrodes
    somata: np.ndarray  # each with its own brightness
    domes: np.ndarray  # the height of the somata
    nuclei: np.ndarray
    nucleus_cover: np.ndarray
    other_nuclei: np.ndarray
    glia: np.ndarray
    astrocytes: np.ndarray  # the thickness of glia that are shaped like stars
    debris: np.ndarray
    dead_cells: np.ndarray  # the height of small round bodies
    dead_centres: np.ndarray
    dust: np.ndarray  # out of focus
    puncta: np.ndarray
    dendrites: np.ndarray
    dendrite_lines: np.ndarray
    dendrite_cover: np.ndarray
    axons: np.ndarray
    axon_lines: np.ndarray
    axon_cover: np.ndarray
    bodies: np.ndarray  # 1 in a soma, and 0 between two that touch
    centres: np.ndarray  # a bell of height 1 on each soma
    log_sizes: np.ndarray  # of each soma's diameter in pixels
    other_bodies: np.ndarray
    other_centres: np.ndarray
    clusters: np.ndarray  # 1 in a round heap of somata

    @classmethod
    def empty(cls, side: int, soma_px: float, is_wired: bool = False) -> "Layers":
        """Return a bare dish."""
        planes = {name: np.zeros((side, side), np.float32) for name in _PLANES}
        return cls(soma_px, is_wired, **planes)

    @property
    def side(self) -> int:
        """The width and the height, in pixels."""
        return len(self.somata)

    def crop(self, top: int, left: int, side: int, is_transposed: bool, signs: tuple[int, int]) -> "Layers":
        """Return a copy of a square part, flipped along each axis whose sign is -1."""
        planes = {}
        for name in _PLANES:
            plane = getattr(self, name)[top : top + side, left : left + side]
            plane = plane[:: signs[0], :: signs[1]]
            planes[name] = np.array(plane.T if is_transposed else plane, order="C")
        return Layers(self.soma_px, self.is_wired, **planes)


_PLANES = [field.name for field in fields(Layers) if field.type is np.ndarray]
