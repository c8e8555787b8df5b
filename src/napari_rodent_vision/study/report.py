"""A study's report."""

from pathlib import Path

import pandas as pd

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.report import render
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.study import methods
from napari_rodent_vision.study.comparisons import BETWEEN_GROUPS, OVER_TIME
from napari_rodent_vision.study.measures import known_parameters, measure_named
from napari_rodent_vision.study.plots import save_figure
from napari_rodent_vision.study.result import Study

Series = tuple[str, str]  # a parameter's name and unit; values in another unit are compared apart
_MOST_FIGURES = 6  # in a section of the report: two rows of three
_MOST_FINDINGS = 40  # about a page of the table
_SIGNIFICANT = 0.05  # an adjusted p below this is a finding


def key_parameters(animals: pd.DataFrame) -> list[Series]:
    """Return the parameters that open the report: of each analysis, the first key ones that were measured."""
    units_of = animals.groupby("parameter")["unit"].unique()
    chosen = []
    for analysis in ANALYSES.values():
        measured = [(name, unit) for name in analysis.key_parameters for unit in units_of.get(name, ())]
        chosen += measured[:_MOST_FIGURES]
    return chosen


def save_report(study: Study, folder: Path) -> None:
    """Write `report.html`, and each of its figures as SVG."""
    tests = study.statistics
    is_finding = tests["p_adjusted"].astype(float) < _SIGNIFICANT
    findings = tests[is_finding].sort_values("p", kind="stable")

    key = key_parameters(study.animals)
    with_findings = dict.fromkeys(zip(findings["parameter"], findings["unit"], strict=True))
    further = [series for series in with_findings if series not in key]
    figures = _save_figures(study.animals, key + further[:_MOST_FIGURES], folder)

    known = known_parameters()
    page = render(
        "study/report.html.j2",
        study=study,
        spot_figures=study.spot_figures,
        failed=int((study.status["status"] == "failed").sum()),
        animal_count=len(study.animals.drop_duplicates(["group", "animal"])),
        measures={name: measure_named(name, known) for name in study.animals["parameter"].unique()},
        key=figures[: len(key)],
        more=figures[len(key) :],
        key_tests=_main_tests(tests, key),
        findings=findings[:_MOST_FINDINGS],
        finding_count=len(findings),
        test_count=study.test_count,
        methods=methods.paragraph(study),
        papers=methods.citations(study),
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _save_figures(animals: pd.DataFrame, chosen: list[Series], folder: Path) -> list[tuple[str, str]]:
    """Write a numbered figure for each chosen parameter. Returns each one's name, with its SVG in base64."""
    figures = []
    for number, (name, unit) in enumerate(chosen, 1):
        values = animals[(animals["parameter"] == name) & (animals["unit"] == unit)]
        path = folder / safe_name(f"figure_{number}_{name}.svg")
        figures.append((name, save_figure(values, path)))
    return figures


def _main_tests(tests: pd.DataFrame, key: list[Series]) -> pd.DataFrame:
    """Return the key parameters' plain tests between groups or, with one group, over time."""
    is_key = tests["parameter"].isin([name for name, _ in key])
    plain = tests[is_key & ~tests["speed_corrected"].astype(bool)]
    between_groups = plain[plain["test"] == BETWEEN_GROUPS]
    return between_groups if len(between_groups) else plain[plain["test"] == OVER_TIME]
