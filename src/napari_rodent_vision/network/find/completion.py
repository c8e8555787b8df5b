"""A segmenter's mask completed: continued behind obstructions, and joined to the cells."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.bridge import across_halos, bridge, without_dead_ends


@dataclass(frozen=True)
class Surroundings:
    """What neurites run between: masks of the cells' `bodies`, and of what obstructions have `hidden`."""

    bodies: np.ndarray
    hidden: np.ndarray
    line_width: float

    def bridged(self, neurites: np.ndarray) -> np.ndarray:
        """Return a mask with its free ends joined to what they point at."""
        return bridge(neurites, self.bodies, self.hidden, self.line_width)

    def across_halos(self, neurites: np.ndarray) -> np.ndarray:
        """Mask what joins neurites to the cells beside them."""
        return across_halos(neurites, self.bodies, self.line_width)


def completed(neurites: np.ndarray, surroundings: Surroundings, bridges_gaps: bool, is_inpainted: bool) -> np.ndarray:
    """Return the mask of the whole network, with the cells' bodies."""
    joined = surroundings.bridged(neurites) if bridges_gaps else neurites
    if is_inpainted:  # its half-drawn lines shorten the gaps; where they led nowhere, the seen ends get their turn
        joined = without_dead_ends(joined, surroundings.bodies, surroundings.hidden)
        if bridges_gaps:
            joined = surroundings.bridged(joined)
    return joined | surroundings.across_halos(neurites) | surroundings.bodies


def without_glial_processes(neurites: np.ndarray, astrocytes: np.ndarray, soma_size: float) -> np.ndarray:
    """Drop the pieces that stay within an astrocyte's arms. A neurite that passes over one goes on, and is kept."""
    if not astrocytes.any():
        return neurites
    is_beyond_arms = morph.depth(~astrocytes) > soma_size
    return morph.touching(neurites, neurites & is_beyond_arms)
