"""The declaration of the footprints analysis."""

from pathlib import Path

from napari_rodent_vision.core.analysis import Analysis, Scale, imported_later
from napari_rodent_vision.footprints.parameters import PARAMETERS
from napari_rodent_vision.footprints.settings import Settings

_PACKAGE = "napari_rodent_vision.footprints"
_SHARED_MODULES = ("find.segment", "find.body", "find.heading", "find.naming", "measure.paws", "plots")


def _recognises(path: Path) -> bool:
    """Tell a video, a table of one walk, or CatWalk's statistics of many."""
    from napari_rodent_vision.footprints.inputs import is_one_walk
    from napari_rodent_vision.io import trials, video

    return path.suffix.lower() in video.SUFFIXES or trials.is_trials(path) or is_one_walk(path)


ANALYSIS = Analysis(
    settings=Settings,
    about="Named paw contacts and gait parameters.",
    takes="A video from below, tracks of four paws, a table of footfalls, or a CatWalk XT per-frame export.",
    subject="recording",
    pipeline=imported_later(f"{_PACKAGE}.pipeline", "PIPELINE"),
    recognises=_recognises,
    main_table="gait",
    parameters=PARAMETERS,
    key_parameters=(
        "ipsilateral_intensity_walking",
        "ipsilateral_intensity_standing",
        "RH_max_contact_area",
        "LH_max_contact_area",
        "RH_stride_length",
        "speed",
        "hind_base_of_support",
        "regularity_index",
    ),
    observations="strides",
    scale=Scale("cm_per_px", "cm"),
    rig_settings=("fps", "cm_per_px", "rectangle", "rectangle_length", "rectangle_width", "mirrored", "injured_side"),
    main_settings=("fps", "cm_per_px", "mirrored", "injured_side", "tracker"),
    citation=(
        "Adonias AF, Ferreira-Gomes J, Alonso R, Neto F, Cardoso JS. Towards automatic rat's gait analysis under "
        "suboptimal illumination conditions."
    ),
    sample_settings={"cm_per_px": 0.15},
    shared_modules=tuple(f"{_PACKAGE}.{module}" for module in _SHARED_MODULES),
    late_modules=("scipy.interpolate", "scipy.optimize", "scipy.ndimage"),
    evaluation=imported_later(f"{_PACKAGE}.evaluate"),
)
