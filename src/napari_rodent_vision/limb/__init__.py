"""Side video of a marked limb, or tracked joints, to joint angles and step cycles."""

from typing import TYPE_CHECKING

from napari_rodent_vision.exports import OF_A_PIPELINE, lazy_exports

if TYPE_CHECKING:
    from napari_rodent_vision.limb.measure.curves import frechet_distance
    from napari_rodent_vision.limb.pipeline import analyze, load
    from napari_rodent_vision.limb.result import Result
    from napari_rodent_vision.limb.settings import Settings

__all__ = ["Result", "Settings", "analyze", "frechet_distance", "load"]
__getattr__, __dir__ = lazy_exports(__name__, **OF_A_PIPELINE, frechet_distance=".measure.curves")
