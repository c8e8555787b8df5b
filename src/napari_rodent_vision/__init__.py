"""Paw prints, limb kinematics and neuron networks from videos and micrographs.

Each of `footprints`, `limb` and `network` offers `analyze`, `load` and `Settings`.
"""

from napari_rodent_vision.errors import Cancelled, InputError

__version__ = "0.2.0"
__all__ = ["Cancelled", "InputError", "__version__"]
