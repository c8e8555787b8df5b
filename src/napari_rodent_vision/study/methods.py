"""A methods paragraph, made from the settings that were used."""

from napari_rodent_vision import analyses
from napari_rodent_vision.data.phases import is_phase
from napari_rodent_vision.study.comparisons import LEAST_ANIMALS
from napari_rodent_vision.study.job import Outcome
from napari_rodent_vision.study.result import Study

PAPERS = {
    "footprints": "Adonias AF, Ferreira-Gomes J, Alonso R, Neto F, Cardoso JS. Towards automatic rat's gait analysis "
    "under suboptimal illumination conditions.",
    "limb": "Valdez SI, González-Sandoval J, Dueñas-Jiménez S, et al. Modeling hind-limb kinematics using a "
    "bio-inspired algorithm with a local search. BioMedical Engineering OnLine 2018, 17(Suppl 1):134.",
    "network": "Mello GBM, Pontes-Filho S, Ramstad OH, et al. Method to obtain neuromorphic reservoir networks from "
    "images of in vitro cortical networks.",
}
_HOW = {
    "footprints": "Paw prints were segmented against the empty plate and named by their place under the body (after "
    "Adonias et al.), and gait parameters were averaged over each recording's runs.",
    "limb": "Joints were taken from a four-segment chain fitted to the marks (after Valdez et al.) or from the "
    "tracker's points, and measures were averaged over the step cycles that were not flagged as doubtful.",
    "network": "Neurites and cell bodies were segmented, thinned and traced into a graph (after Mello et al.).",
}
_TESTS = (
    "No equal variances were assumed. Groups were compared with Welch's t-test, time points with a paired t-test on "
    "the animals measured at both (or with Welch's where there were under three), and overall effects with the "
    "ANOVA-type test of Brunner, Dette and Munk. All tests were two-sided, and the intervals of Hedges' g come from "
    "the noncentral t distribution."
)
_SPEED = (
    "The comparisons were repeated at equal speed, along a curve fitted within groups and time points: the parameter "
    "(its logarithm, if it kept clear of zero) against the logarithm of speed and, with enough animals, speed itself."
)
_PHASES = (
    "Phases were treated as circular data. They were averaged as directions, and for a test the circle was opened at "
    "the widest gap between the values compared, so that no result depends on where the cycle begins."
)


def _settings(name: str, outcomes: list[Outcome]) -> str:
    changed = []
    for option in analyses.pipeline(name).result_class.settings_class.options():
        values = list(dict.fromkeys(str(outcome.settings[option.name]) for outcome in outcomes))
        if values != [str(option.default)]:
            listed = " or ".join(values).replace("None", "automatic") if len(values) < 4 else "set per recording"
            changed.append(f"{option.title.lower()} {listed} {option.unit}".strip())
    return "Settings were the defaults" + (f", except: {'; '.join(changed)}." if changed else ".")


def paragraph(study: Study, tests: int) -> tuple[str, list[str]]:
    """Return the text, and the papers that it names."""
    entries, outcomes, excluded = study.entries, study.outcomes, study.excluded
    done = [
        (entry, outcome) for entry, outcome in zip(entries, outcomes, strict=True) if outcome.measurements is not None
    ]
    versions = " and ".join(sorted({outcome.version for _, outcome in done}))
    parts, cited = [f"{len(done)} of {len(entries)} files were analysed with napari-rodent-vision {versions}."], []
    for name in analyses.NAMES:
        if own := [outcome for entry, outcome in done if entry.settings.pipeline == name and outcome.settings]:
            parts += [_HOW[name], _settings(name, own)]
            cited.append(PAPERS[name])
    if any(entry.is_trials for entry, _ in done):
        parts.append("Trial statistics were taken as CatWalk XT exported them.")
    if corrected := [outcome.corrections for _, outcome in done if outcome.corrections]:
        parts.append(f"{sum(corrected)} correction(s) were made by hand, in {len(corrected)} recording(s).")
    if failed := len(study.failed_files):
        fate = "were left out" if study.exclude_failed else "were kept in the statistics"
        parts.append(f"{failed} recording(s) failed the software's plausibility checks, and {fate}.")
    if excluded:
        parts.append(f"Left out: group {', '.join(excluded)}.")
    parts.append("Values were averaged per animal and time point.")
    if not tests:
        parts.append(
            f"No tests were made, since these need {LEAST_ANIMALS} animals in each of two groups or time points."
        )
    else:
        parts.append(_TESTS)
        if study.statistics["speed_corrected"].any():
            parts.append(_SPEED)
        parts.append(
            f"The false discovery rate was held at 5 % over all {tests} tests and within each kind of comparison "
            "(Benjamini-Hochberg)."
        )
    if study.animals["parameter"].map(is_phase).any():
        parts.append(_PHASES)
    return " ".join(parts), cited
