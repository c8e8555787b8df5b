"""The part of a study's methods text that is about its plates."""

from collections.abc import Iterator

from napari_rodent_vision.study.plates.dunnett import QUIET_DOSES
from napari_rodent_vision.study.plates.response import DUNNETT
from napari_rodent_vision.study.result import Study

_FIT = (
    "A four-parameter logistic curve, with the vehicle as the dose 0 and no end below 0, was fitted by least squares, "
    "weighted for a spread that was partly constant and partly proportional."
)
_INTERVALS = {
    "well": "With the well as the unit, the EC50's 95 % interval came from the profile of the sum of squares.",
    "plate": (
        "Where doses were repeated on several plates, the plate was the unit: its wells were averaged per dose, and "
        "the EC50's 95 % interval came from a jackknife over plates."
    ),
}
_SCALED = "The plates of one compound were scaled so that each vehicle had the mean of all, if each had one above 0."
_NO_EC50 = (
    "No EC50 was given for a curve that was flat (F-test, p > 0.01), that clearly lacked fit, or whose middle may lie "
    "outside the doses."
)
_QUIET = "Doses under half of the vehicle were left out of the pooled SD where they varied less (F-test, p < 0.05)."


def pooling(study: Study) -> Iterator[str]:
    """Tell how the fields were measured alike and pooled, if the study is of plates."""
    if study.plates is None:
        return
    ways = "; ".join(dict.fromkeys(study.plate_methods.values()))
    yield f"All wells of a plate were measured alike ({ways})."
    if study.surveyed:
        titles = {option.name: option.title.lower() for option in study.entries[0].analysis.settings.options()}
        names = ", ".join(titles[name] for name in sorted(study.surveyed))
        yield f"Some settings ({names}) were estimated once per plate, from fields of the vehicle if it had one."
    yield "Fields were pooled into wells: means over cells weighted by their cells, and totals as means per field."
    if len(study.z_prime):
        yield "Z' was calculated from the wells of the vehicle and of the positive control (Zhang et al. 1999)."


def dosing(study: Study) -> Iterator[str]:
    """Tell how the doses were fitted and tested."""
    fitted = study.dose_response.dropna(subset="p")
    if study.wells[study.wells["dose"] > 0].groupby("group")["plate"].nunique().max() > 1:
        yield _SCALED
    if len(fitted):
        yield _FIT
        yield from (_INTERVALS[unit] for unit in fitted["experimental_unit"].unique())
        yield _NO_EC50
    tested = study.statistics[study.statistics["method"] == DUNNETT]
    if len(tested):
        blocks = ", with the plates as blocks" if study.wells["plate"].nunique() > 1 else ""
        yield (
            f"Each dose was compared with {tested['against'].iloc[0]} by Dunnett's test, two-sided{blocks}. "
            "That adjusts for the doses of one compound, and not for the parameters, compounds or time points."
        )
    if (tested["note"] == QUIET_DOSES).any():
        yield _QUIET
