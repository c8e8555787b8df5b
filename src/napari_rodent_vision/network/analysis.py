"""The declaration of the network analysis."""

from pathlib import Path

from napari_rodent_vision.core.analysis import Analysis, Scale, imported_later
from napari_rodent_vision.network.parameters import CURVES, PARAMETERS
from napari_rodent_vision.network.settings import Settings

_PACKAGE = "napari_rodent_vision.network"


def _recognises(path: Path) -> bool:
    """Tell a picture or a microscope's file."""
    from napari_rodent_vision.io import images, stacks

    return path.suffix.lower() in (*stacks.SUFFIXES, *images.SUFFIXES)


ANALYSIS = Analysis(
    settings=Settings,
    about="A graph of cells and neurites.",
    takes="A micrograph (TIFF, PNG, JPEG or PGM), a time-lapse as a stack or a folder, or an SWC tracing.",
    subject="picture",
    pipeline=imported_later(f"{_PACKAGE}.pipeline", "PIPELINE"),
    recognises=_recognises,
    main_table="edges",
    parameters=PARAMETERS,
    key_parameters=("cells", "neurite_length", "mean_degree", "clustering", "path_length", "modularity"),
    curves=CURVES,
    observations="cells",
    fields=imported_later(f"{_PACKAGE}.fields"),
    dose_parameters=("mean_neurite_length", "neurons", "neurite_length", "mean_branch_points"),
    takes_masks=True,
    scale=Scale("um_per_px", "um"),
    rig_settings=("um_per_px", "soma_size", "nuclei"),
    main_settings=("um_per_px", "soma_size", "nuclei", "sensitivity", "segmenter", "detector"),
    citation=(
        "Mello GBM, Pontes-Filho S, Ramstad OH, et al. Method to obtain neuromorphic reservoir networks from images "
        "of in vitro cortical networks."
    ),
    sample_settings={},  # the sample's file has its scale
    evaluation=imported_later(f"{_PACKAGE}.evaluate"),
)
