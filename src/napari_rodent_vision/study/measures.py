"""What each name in a study's column `parameter` stands for."""

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.data.parameter import ANY, Measure, Parameter, Parameters
from napari_rodent_vision.footprints.parameters import FROM_CATWALK

# A table of the user's own, or of CatWalk's, can declare a column to be one of these by how its name ends.
_GENERAL = (
    Parameter("sd", "SD", "", "A spread within a run.", parts=(ANY,), is_tested=False),
    Parameter("phase", "Phase", "%", "A moment in a cycle.", parts=(ANY, ""), follows="speed", circle_start=0),
)


def known_parameters() -> Parameters:
    """Return every parameter that a study knows."""
    declared = [parameter for analysis in ANALYSES.values() for parameter in analysis.parameters]
    return Parameters([*_GENERAL, *declared, *FROM_CATWALK])


def measure_named(name: str, known: Parameters) -> Measure:
    """Return what a name stands for. An unknown one is taken for a plain number that may change with speed."""
    unknown = Parameter(name, name.replace("_", " "), "", "", follows="speed")
    return known.find(name) or Measure(unknown)
