"""A study's methods paragraph, put together from what ran."""

from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version

import pandas as pd

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.methods import Sentence, joined_sentences
from napari_rodent_vision.core.report import counted
from napari_rodent_vision.study import plate_methods
from napari_rodent_vision.study.comparisons import LINEAR, MIXED, PAIRED, WELCH
from napari_rodent_vision.study.design import BETWEEN_GROUPS, LEAST_ANIMALS, OVER_TIME
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.measures import known_parameters, measure_named
from napari_rodent_vision.study.result import Study
from napari_rodent_vision.study.statistics import PRIMARY

_LIBRARIES = ("NumPy", "SciPy", "statsmodels")
_MOST_LISTED = 3  # values of a setting that differs between the recordings
_COMPARED = {BETWEEN_GROUPS: "Groups were compared with $control", OVER_TIME: "Time points were compared with $start"}
_BY_METHOD = {
    WELCH: "by Welch's t-test",
    PAIRED: "by a paired t-test",
    MIXED: "in a linear mixed model, in which $units with only one of the two also counted",
}
_OVERALL = "Overall effects ($effects) were tested with the ANOVA-type test of Brunner, Dette and Munk (1997)."
_MIXED = "The mixed model had a random intercept per $unit, and was fitted by restricted maximum likelihood."
_ROBUST = "The models had robust standard errors and Satterthwaite's degrees of freedom (Bell and McCaffrey 2002)."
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


def paragraphs(study: Study) -> list[str]:
    """Return the text for a paper: how the recordings were measured, which of them count, and the statistics."""
    testing = plate_methods.dosing(study) if study.has_doses else _testing(study)
    statistics = [*plate_methods.pooling(study), *testing, *_comparing_curves(study), *_components(study)]
    parts = [_measuring(study), _selecting(study), statistics]
    return [paragraph for paragraph in map(" ".join, parts) if paragraph]


def citations(study: Study) -> list[str]:
    """Return the papers behind the analyses that ran."""
    used = [analysis for analysis in ANALYSES.values() if _outcomes_of(analysis, study)]
    return [analysis.citation for analysis in used if analysis.citation]


def _outcomes_of(analysis: Analysis, study: Study) -> list[Outcome]:
    """Return the outcomes of the recordings that an analysis has measured."""
    return [outcome for entry, outcome in study.counted if entry.analysis is analysis and outcome.has_result_folder]


def _measuring(study: Study) -> Iterator[str]:
    """Tell how the files became numbers."""
    versions = " and ".join(sorted({outcome.version for _, outcome in study.measured}))
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    files = f"{len(study.measured)} of {len(study.entries)} files"
    yield f"{files} were analysed with napari-rodent-vision {versions} ({libraries})."
    for analysis in ANALYSES.values():
        outcomes = _outcomes_of(analysis, study)
        if outcomes:
            sentences = [sentence for outcome in outcomes for sentence in outcome.sentences]
            yield from map(str, joined_sentences(sentences))
            yield _changed_settings(analysis, outcomes, {"field_files", *study.surveyed})
    if undescribed := sum(not outcome.has_all_methods for _, outcome in study.counted):
        yield (
            f"This text does not cover {counted(undescribed, 'recording')}, which an earlier release analysed without "
            "recording its methods."
        )
    if any(entry.is_trials for entry, _ in study.counted):
        yield "Trial statistics were taken as CatWalk XT exported them."


def _changed_settings(analysis: Analysis, outcomes: list[Outcome], automatic: set[str]) -> str:
    """Name the settings that were not at their default for every recording, but for the `automatic` ones."""
    changed = []
    for option in analysis.settings.options():
        values = list(dict.fromkeys(str(outcome.settings[option.name]) for outcome in outcomes))
        if values == [str(option.default)] or option.name in automatic:
            continue
        alternatives = " or ".join(values).replace("None", "automatic")
        listed = "set per recording" if len(values) > _MOST_LISTED else alternatives
        changed.append(f"{option.title.lower()} {listed} {option.unit}".strip())
    if not changed:
        return "Settings were the defaults."
    return f"Settings were the defaults, except: {'; '.join(changed)}."


def _selecting(study: Study) -> Iterator[str]:
    """Tell what was corrected, checked or left out."""
    corrections = [outcome.corrections for _, outcome in study.counted if outcome.corrections]
    if corrections:
        yield f"By hand, we made {counted(sum(corrections), 'correction')} in {counted(len(corrections), 'recording')}."
    if study.spot_figures is not None:
        yield study.spot_figures.text
    if study.failed_files:
        verb = "was" if len(study.failed_files) == 1 else "were"
        fate = f"{verb} left out" if study.exclude_failed else f"{verb} kept in the statistics"
        yield f"{counted(len(study.failed_files), 'recording')} failed the software's plausibility checks, and {fate}."
    if study.excluded:
        yield f"Left out: group {', '.join(study.excluded)}."
    if reasons := Counter(entry.excluded.rstrip(".") for entry in study.excluded_entries):
        listed = "; ".join(f"{reason} ({count})" for reason, count in reasons.items())
        yield f"We excluded {counted(reasons.total(), 'recording')}: {listed}."
    yield _sample(study)


def _sample(study: Study) -> str:
    """Tell how many animals the statistics rest on, and how many strides or cells."""
    by_group = study.animals.groupby("group", observed=True)["animal"].nunique()
    groups = f" ({', '.join(f'{count} {group}' for group, count in by_group.items())})" if len(by_group) > 1 else ""
    behind = "".join(f", with {table['counted'].sum()} {name}" for name, table in study.observations.items())
    files = counted(len(study.counted), "file")
    return f"The statistics rest on {files} of {counted(study.animal_count, study.noun)}{groups}{behind}."


def _testing(study: Study) -> Iterator[str]:
    """Tell how the animals were compared. A test is named only if it gave a p-value."""
    noun = study.noun
    per_time = " and time point" if study.animals["timepoint"].nunique() > 1 else ""
    yield f"The {noun} was the unit, and values were averaged per {noun}{per_time}."
    tested = study.statistics.dropna(subset="p")
    if tested.empty:
        yield f"No tests were made, since these need {LEAST_ANIMALS} {noun}s in each of two groups or time points."
    else:
        plain = tested[~tested["speed_corrected"].astype(bool)]
        effects = [kind for kind in plain["test"].unique() if kind not in _COMPARED]
        words = {"unit": noun, "units": f"{noun}s", "effects": ", ".join(effects).replace(" x ", " × ")}
        for kind, base in ((BETWEEN_GROUPS, "control"), (OVER_TIME, "start")):
            tests = plain[plain["test"] == kind]
            if len(tests):
                ways = ", or ".join(_BY_METHOD[method] for method in tests["method"].unique())
                yield str(Sentence(f"{_COMPARED[kind]} {ways}.", words | {base: tests["against"].iloc[0]}))
        if effects:
            yield str(Sentence(_OVERALL, words))
        if tested["speed_corrected"].any():
            yield _SPEED
        if (tested["method"] == MIXED).any():
            yield str(Sentence(_MIXED, words))
        if tested["method"].isin([MIXED, LINEAR]).any():
            yield _ROBUST
        yield _EVERY_TEST
        yield from _adjusting(tested)

    known = known_parameters()
    measures = [measure_named(name, known) for name in study.animals["parameter"].unique()]
    if any(measure.circle_start is not None for measure in measures):
        yield _PHASES


def _adjusting(tested: pd.DataFrame) -> Iterator[str]:
    """Tell which outcomes were primary, and how each family of tests was adjusted."""
    primary = tested[tested["outcome"] == PRIMARY]
    families = [
        f"the {counted(len(family), f'{outcome} test')}" for outcome, family in tested.groupby("outcome", sort=False)
    ]
    if len(primary):
        known = known_parameters()
        labels = [measure_named(name, known).label for name in primary["parameter"].unique()]
        named = "; ".join(label[0].lower() + label[1:] for label in labels)
        yield f"The primary outcomes were: {named}. All others were exploratory."
    else:
        yield "All outcomes were exploratory."
    within = ", and within each kind of comparison" if tested["test"].nunique() > 1 else ""
    over = " and, separately, over ".join(families)
    yield f"The false discovery rate was held at 5 % over {over}{within} (Benjamini-Hochberg)."


def _comparing_curves(study: Study) -> Iterator[str]:
    """Tell how the curves were compared, if they were."""
    tested = study.curve_tests.dropna(subset="p")
    if tested.empty:
        return
    noun = study.noun
    ways = {
        False: f"Welch's t, with the {noun}s dealt anew between the two sets",
        True: f"the t of each {noun}'s differences, with their signs flipped, in the {noun}s that had both time points",
    }
    used = ", or ".join(ways[is_paired] for is_paired in tested["paired"].unique())
    yield (
        f"Curves were compared by a cluster permutation test (Maris and Oostenveld 2007), on {used}. Neighbouring "
        "points with p < 0.05 formed a cluster, whose sum of |t| was set against the largest in each of up to "
        f"{tested['permutations'].max():.0f} permutations. The false discovery rate among the curves was held at 5 %."
    )


def _components(study: Study) -> Iterator[str]:
    """Tell what the principal components were taken from, if there are any."""
    first = study.loadings[study.loadings["component"] == "PC1"]
    if first.empty or study.has_doses:  # whose figures do not show them
        return
    yield f"Principal components were taken of {len(first)} parameters, each standardised to a variance of 1."
    measured = study.animals.merge(first[["parameter", "unit"]])
    if missing := len(first) * len(study.components) - len(measured):
        yield f"For these, a parameter's mean stood in for {counted(missing, 'missing value')}."
