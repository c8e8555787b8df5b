"""A study's methods paragraph, put together from what ran."""

from collections.abc import Iterator

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.methods import joined_sentences
from napari_rodent_vision.study.comparisons import BETWEEN_GROUPS, LEAST_ANIMALS, OVER_TIME
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.measures import known_parameters, measure_named
from napari_rodent_vision.study.result import Study

_MOST_LISTED = 3  # values of a setting that differs between the recordings
_BETWEEN_GROUPS = "Groups were compared with Welch's t-test."
_OVER_TIME = (
    "Time points were compared with a paired t-test on the animals measured at both, or with Welch's t-test where "
    "there were under three."
)
_OVERALL = "Overall effects were tested with the ANOVA-type test of Brunner, Dette and Munk."
_EVERY_TEST = (
    "No equal variances were assumed. All tests were two-sided, and the intervals of Hedges' g come from the "
    "noncentral t distribution."
)
_SPEED = (
    "The comparisons were repeated at equal speed, along a curve fitted within groups and time points: the parameter "
    "(its logarithm, if it kept clear of zero) against the logarithm of speed and, with enough animals, speed itself."
)
_PHASES = (
    "Phases were treated as circular data. They were averaged as directions, and for a test the circle was opened at "
    "the widest gap between the values compared, so that no result depends on where the cycle begins."
)


def paragraph(study: Study) -> str:
    """Return the text for a paper: how the recordings were measured, which of them count, and the statistics."""
    return " ".join([*_measuring(study), *_selecting(study), *_testing(study)])


def citations(study: Study) -> list[str]:
    """Return the papers behind the analyses that ran."""
    used = [analysis for analysis in ANALYSES.values() if _outcomes_of(analysis, study)]
    return [analysis.citation for analysis in used if analysis.citation]


def _outcomes_of(analysis: Analysis, study: Study) -> list[Outcome]:
    """Return the outcomes of the recordings that an analysis has measured."""
    return [outcome for entry, outcome in study.measured if entry.analysis is analysis and outcome.has_result_folder]


def _measuring(study: Study) -> Iterator[str]:
    """Tell how the files became numbers."""
    versions = " and ".join(sorted({outcome.version for _, outcome in study.measured}))
    yield f"{len(study.measured)} of {len(study.entries)} files were analysed with napari-rodent-vision {versions}."
    for analysis in ANALYSES.values():
        outcomes = _outcomes_of(analysis, study)
        if outcomes:
            sentences = [sentence for outcome in outcomes for sentence in outcome.sentences]
            yield from map(str, joined_sentences(sentences))
            yield _changed_settings(analysis, outcomes)
    if undescribed := sum(not outcome.has_all_methods for _, outcome in study.measured):
        yield (
            f"This text does not cover {undescribed} recording(s), which an earlier release analysed without recording "
            "its methods."
        )
    if any(entry.is_trials for entry, _ in study.measured):
        yield "Trial statistics were taken as CatWalk XT exported them."


def _changed_settings(analysis: Analysis, outcomes: list[Outcome]) -> str:
    """Name the settings that were not at their default for every recording."""
    changed = []
    for option in analysis.settings.options():
        values = list(dict.fromkeys(str(outcome.settings[option.name]) for outcome in outcomes))
        if values == [str(option.default)]:
            continue
        alternatives = " or ".join(values).replace("None", "automatic")
        listed = "set per recording" if len(values) > _MOST_LISTED else alternatives
        changed.append(f"{option.title.lower()} {listed} {option.unit}".strip())
    if not changed:
        return "Settings were the defaults."
    return f"Settings were the defaults, except: {'; '.join(changed)}."


def _selecting(study: Study) -> Iterator[str]:
    """Tell what was corrected, checked or left out."""
    corrections = [outcome.corrections for _, outcome in study.measured if outcome.corrections]
    if corrections:
        yield f"{sum(corrections)} correction(s) were made by hand, in {len(corrections)} recording(s)."
    if study.spot_figures is not None:
        yield study.spot_figures.text
    if study.failed_files:
        fate = "were left out" if study.exclude_failed else "were kept in the statistics"
        yield f"{len(study.failed_files)} recording(s) failed the software's plausibility checks, and {fate}."
    if study.excluded:
        yield f"Left out: group {', '.join(study.excluded)}."


def _testing(study: Study) -> Iterator[str]:
    """Tell how the animals were compared. A test is named only if it gave a p-value."""
    yield "Values were averaged per animal and time point."
    tested = study.statistics.dropna(subset="p")
    if tested.empty:
        yield f"No tests were made, since these need {LEAST_ANIMALS} animals in each of two groups or time points."
    else:
        kinds = set(tested["test"])
        if BETWEEN_GROUPS in kinds:
            yield _BETWEEN_GROUPS
        if OVER_TIME in kinds:
            yield _OVER_TIME
        if kinds - {BETWEEN_GROUPS, OVER_TIME}:
            yield _OVERALL
        yield _EVERY_TEST
        if tested["speed_corrected"].any():
            yield _SPEED
        yield (
            f"The false discovery rate was held at 5 % over all {len(tested)} tests and within each kind of comparison "
            "(Benjamini-Hochberg)."
        )

    known = known_parameters()
    measures = [measure_named(name, known) for name in study.animals["parameter"].unique()]
    if any(measure.circle_start is not None for measure in measures):
        yield _PHASES
