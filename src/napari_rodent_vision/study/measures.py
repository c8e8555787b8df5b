"""What each name in a study's column `parameter` or `curve` stands for."""

import difflib
from collections.abc import Collection, Sequence
from typing import NamedTuple

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.data.parameter import ANY, Measure, Parameter, Parameters
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.parameters import FROM_CATWALK

_MOST_OFFERED = 5  # names in a message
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


class CurveKind(NamedTuple):
    """The words for a curve's values and for its x, and whether it runs round a cycle."""

    label: str
    axis: str
    is_cyclic: bool


def curve_named(name: str) -> CurveKind:
    """Return what a name in the column `curve` stands for."""
    for analysis in ANALYSES.values():
        if analysis.curves and (measure := analysis.curves.parameters.find(name)):
            return CurveKind(measure.label, analysis.curves.axis, analysis.curves.is_cyclic)
    return CurveKind(name.replace("_", " "), "x", is_cyclic=False)


def names_among(chosen: Sequence[str], known: Collection[str], what: str) -> tuple[str, ...]:
    """Return the `chosen` names as `known` spells them, each once. One that is not known is refused as `what`."""
    spellings = {name.casefold(): name for name in known}
    names = []
    for name in [chosen] if isinstance(chosen, str) else chosen:
        if name.casefold() not in spellings:
            similar = difflib.get_close_matches(name.casefold(), spellings, _MOST_OFFERED, cutoff=0)
            remedy = f"The nearest are: {', '.join(spellings[spelling] for spelling in similar)}."
            raise InputError(f"{what} that the study has", f"'{name}'", remedy if similar else "Leave it out.")
        names.append(spellings[name.casefold()])
    return tuple(dict.fromkeys(names))
