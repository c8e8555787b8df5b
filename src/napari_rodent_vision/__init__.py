"""Paw prints, limb kinematics and neuron networks from videos and micrographs.

Each of `footprints`, `limb` and `network` offers `analyze`, `load` and `Settings`. `review` corrects and checks their
results, `study` analyses many recordings, and `teaching` trains a model on your clicks. A part is imported when it is
first used.

Examples
--------
>>> import napari_rodent_vision as rv
>>> tracks = rv.load_tracks("sample_data/simulated_limb_tracks.csv", fps=100)
>>> rv.limb.analyze(tracks).quality.verdict
'good'
"""

from typing import TYPE_CHECKING

from napari_rodent_vision.errors import Cancelled, InputError
from napari_rodent_vision.exports import lazy_exports

if TYPE_CHECKING:
    from napari_rodent_vision import footprints, limb, network, review, study, teaching
    from napari_rodent_vision.analyses import parameters
    from napari_rodent_vision.archive.nwb import save_nwb
    from napari_rodent_vision.data.tracks import Tracks
    from napari_rodent_vision.io.poses import load_tracks

__version__ = "0.6.0"
__all__ = [
    "Cancelled",
    "InputError",
    "Tracks",
    "__version__",
    "footprints",
    "limb",
    "load_tracks",
    "network",
    "parameters",
    "review",
    "save_nwb",
    "study",
    "teaching",
]
__getattr__, __dir__ = lazy_exports(
    __name__,
    footprints=".footprints",
    limb=".limb",
    network=".network",
    review=".review",
    study=".study",
    teaching=".teaching",
    Tracks=".data.tracks",
    load_tracks=".io.poses",
    parameters=".analyses",
    save_nwb=".archive.nwb",
)
