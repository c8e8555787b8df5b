"""Every analysis by its name. The command line, studies and the viewer loop over these."""

from pathlib import Path
from typing import TYPE_CHECKING

from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.analysis import ANALYSIS as FOOTPRINTS
from napari_rodent_vision.limb.analysis import ANALYSIS as LIMB
from napari_rodent_vision.network.analysis import ANALYSIS as NETWORK

if TYPE_CHECKING:
    import pandas as pd

    from napari_rodent_vision.core.result import Result
    from napari_rodent_vision.core.stages import Pipeline

ANALYSES: dict[str, Analysis] = {analysis.name: analysis for analysis in (FOOTPRINTS, LIMB, NETWORK)}
NAMES = ANALYSES.keys()


def pipeline(name: str) -> "Pipeline":
    """Return the stages of an analysis, which imports its libraries."""
    return ANALYSES[name].pipeline()


def load_result(folder: Path) -> "Result":
    """Open the result folder of any analysis."""
    from napari_rodent_vision.core.result_folder import folder_record

    name = folder_record(folder)["pipeline"]
    if not isinstance(name, str) or name not in ANALYSES:
        raise InputError(f"a result of {', '.join(ANALYSES)}", f"one of {name!r}", "Upgrade napari-rodent-vision.")
    return pipeline(name).result_class.load(folder)


def parameters() -> "pd.DataFrame":
    """Return what each pipeline measures, with the columns `pipeline, parameter, label, unit, definition`.

    The units are those of a recording with a scale and a frame rate. A `*` in a name stands for a part that varies.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> limb = rv.parameters().query("pipeline == 'limb'").set_index("parameter")
    >>> limb.loc["stride_length", ["label", "unit"]].tolist()
    ['Stride length', 'cm']
    """
    import pandas as pd

    rows = []
    for analysis in ANALYSES.values():
        length = analysis.scale.unit.replace("u", "µ") if analysis.scale else "px"
        units = Units(length, time="s")
        for parameter in analysis.parameters:
            unit = units.name_of(parameter.quantity)
            rows.append((analysis.name, parameter.name, parameter.label, unit, parameter.definition))
    return pd.DataFrame(rows, columns=["pipeline", "parameter", "label", "unit", "definition"])
