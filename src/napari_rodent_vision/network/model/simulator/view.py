"""What a microscope makes of a scene, before the camera."""

from dataclasses import dataclass

import numpy as np


@dataclass
class View:
    """The `light` as (rows, columns, channels), and which parts of the scene show in it.

    Attributes
    ----------
    noise
        The standard deviation that the camera adds to the background.
    texture
        The same for the grain of the dish itself, which hides a faint neurite as noise does.
    dendrite_contrast, axon_contrast
        How much light the neurites add or take at each place. None if they do not show at all.
    shows_somata
        False for a stain of nuclei alone, where each nucleus stands for its cell.
    shows_other_nuclei
        Whether the nuclei of glia and of dead cells are stained.
    shows_dead_cells
        True without a stain. In a stain they cannot be told from any other speck.
    shows_astrocytes
        True in phase contrast, where they are seen whole.
    merges_clusters
        True where the cells of a heap shade each other, so that they cannot be counted.
    """

    light: np.ndarray
    noise: float
    is_transmitted: bool
    texture: float = 0.0
    dendrite_contrast: np.ndarray | None = None
    axon_contrast: np.ndarray | None = None
    shows_somata: bool = True
    shows_other_nuclei: bool = False
    shows_dead_cells: bool = False
    shows_astrocytes: bool = False
    merges_clusters: bool = False
