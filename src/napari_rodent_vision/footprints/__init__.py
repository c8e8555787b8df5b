"""Video from under a lit glass plate, to named paw contacts and gait parameters."""

from typing import TYPE_CHECKING

from napari_rodent_vision.exports import OF_A_PIPELINE, lazy_exports

if TYPE_CHECKING:
    from napari_rodent_vision.footprints.pipeline import analyze, load
    from napari_rodent_vision.footprints.result import Result
    from napari_rodent_vision.footprints.settings import Settings

__all__ = ["Result", "Settings", "analyze", "load"]
__getattr__, __dir__ = lazy_exports(__name__, **OF_A_PIPELINE)
