"""What a segmenter of neurites takes and gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress


@dataclass(frozen=True)
class Neurites:
    """A mask that is `as_taught` is left as it is: a person's labels have said what belongs in it.

    A segmenter that knows the neurites' `centre_lines` gives them too, since the mask merges those that touch.
    """

    mask: np.ndarray
    as_taught: bool = False
    centre_lines: np.ndarray | None = None


Segmenter = Callable[[Specimen, np.ndarray, Progress], Neurites]
"""Also takes the mask of where a neurite can be seen."""
