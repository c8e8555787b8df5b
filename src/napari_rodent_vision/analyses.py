"""Every analysis by its name. The command line, studies and the viewer loop over these."""

from pathlib import Path
from typing import TYPE_CHECKING

from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.analysis import ANALYSIS as FOOTPRINTS
from napari_rodent_vision.limb.analysis import ANALYSIS as LIMB
from napari_rodent_vision.network.analysis import ANALYSIS as NETWORK

if TYPE_CHECKING:
    from napari_rodent_vision.core.result import Result
    from napari_rodent_vision.core.stages import Pipeline

ANALYSES: dict[str, Analysis] = {analysis.name: analysis for analysis in (FOOTPRINTS, LIMB, NETWORK)}
NAMES = ANALYSES.keys()


def pipeline(name: str) -> "Pipeline":
    """Return the stages of an analysis, which imports its libraries."""
    return ANALYSES[name].pipeline()


def load_result(folder: Path) -> "Result":
    """Open the result folder of any analysis."""
    from napari_rodent_vision.core.result import folder_record

    name = folder_record(folder)["pipeline"]
    if not isinstance(name, str) or name not in ANALYSES:
        raise InputError(f"a result of {', '.join(ANALYSES)}", f"one of {name!r}", "Upgrade napari-rodent-vision.")
    return pipeline(name).result_class.load(folder)
