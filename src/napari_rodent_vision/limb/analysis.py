"""The declaration of the limb analysis."""

from pathlib import Path

from napari_rodent_vision.core.analysis import Analysis, Scale, imported_later
from napari_rodent_vision.limb.parameters import CURVES, PARAMETERS
from napari_rodent_vision.limb.settings import Settings

_PACKAGE = "napari_rodent_vision.limb"
_SHARED_MODULES = ("find.marks", "find.dots", "find.fit", "plots")


def _recognises(path: Path) -> bool:
    """Tell a video or a file of tracks."""
    from napari_rodent_vision.io import poses, video

    suffix = path.suffix.lower()
    return suffix in video.SUFFIXES or (suffix in poses.SUFFIXES and poses.is_tracks(path))


def _resembles(path: Path) -> bool:
    from napari_rodent_vision.limb.likeness import is_file_of_a_limb

    return is_file_of_a_limb(path)


ANALYSIS = Analysis(
    settings=Settings,
    about="Joint angles and step cycles.",
    takes="A side video, a binary mask, or a file of tracks.",
    subject="recording",
    pipeline=imported_later(f"{_PACKAGE}.pipeline", "PIPELINE"),
    recognises=_recognises,
    main_table="joints",
    parameters=PARAMETERS,
    key_parameters=(
        "stride_length",
        "step_height",
        "duty_factor",
        "knee_range",
        "ankle_range",
        "drag",
        "elbow_range",
        "wrist_range",
    ),
    curves=CURVES,
    observations="strides",
    resembles=_resembles,
    takes_masks=True,
    scale=Scale("cm_per_px", "cm"),
    rig_settings=("fps", "cm_per_px", "rectangle", "rectangle_length", "rectangle_width", "chain"),
    main_settings=("fps", "cm_per_px", "chain", "ink", "tracker"),
    citation=(
        "Valdez SI, González-Sandoval J, Dueñas-Jiménez S, et al. Modeling hind-limb kinematics using a bio-inspired "
        "algorithm with a local search. BioMedical Engineering OnLine 2018, 17(Suppl 1):134."
    ),
    sample_settings={"cm_per_px": 0.05},
    shared_modules=tuple(f"{_PACKAGE}.{module}" for module in _SHARED_MODULES),
    late_modules=("scipy.signal",),
    evaluation=imported_later(f"{_PACKAGE}.evaluate"),
)
