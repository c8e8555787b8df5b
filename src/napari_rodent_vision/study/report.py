"""A study's report."""

from pathlib import Path

import pandas as pd

from napari_rodent_vision.core.report import render
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.study import methods
from napari_rodent_vision.study.plots import save_figure
from napari_rodent_vision.study.result import Study

_KEY = (  # of each pipeline, the first six that were measured
    (
        *("ipsilateral_intensity_walking", "ipsilateral_intensity_standing", "RH_max_contact_area"),
        *("LH_max_contact_area", "RH_stride_length", "speed", "hind_base_of_support", "regularity_index"),
    ),
    ("stride_length", "step_height", "duty_factor", "knee_range", "ankle_range", "drag", "elbow_range", "wrist_range"),
    ("cells", "neurite_length", "mean_degree", "clustering", "path_length", "modularity"),
)
_MOST_FINDINGS = 40


def key_parameters(animals: pd.DataFrame) -> list[tuple[str, str]]:
    """Return (parameter, unit) of those that open the report."""
    units = animals.groupby("parameter")["unit"].unique()
    return [pair for names in _KEY for pair in [(name, unit) for name in names for unit in units.get(name, ())][:6]]


def save_report(study: Study, folder: Path) -> None:
    """Write `report.html`, and each of its figures as SVG."""
    key, tests, animals = key_parameters(study.animals), study.statistics, study.animals
    found = tests[tests["p_adjusted"].astype(float) < 0.05].sort_values("p", kind="stable")
    more = [pair for pair in dict.fromkeys(zip(found["parameter"], found["unit"], strict=True)) if pair not in key][:6]
    figures = {
        (name, unit): save_figure(
            animals[(animals["parameter"] == name) & (animals["unit"] == unit)],
            folder / safe_name(f"figure_{index}_{name}.svg"),
        )
        for index, (name, unit) in enumerate([*key, *more], 1)
    }
    plain = tests[tests["parameter"].isin([name for name, _ in key]) & ~tests["speed_corrected"].astype(bool)]
    first = "between groups" if (plain["test"] == "between groups").any() else "over time"
    text, papers = methods.paragraph(study, int(tests["p"].notna().sum()))
    page = render(
        "study/report.html.j2",
        study=study,
        failed=int((study.status["status"] == "failed").sum()),
        animal_count=len(animals.drop_duplicates(["group", "animal"])),
        key=[(pair[0], figures[pair]) for pair in key],
        more=[(pair[0], figures[pair]) for pair in more],
        key_tests=plain[plain["test"] == first],
        findings=found[:_MOST_FINDINGS],
        finding_count=len(found),
        test_count=int(tests["p"].notna().sum()),
        methods=text,
        papers=papers,
    )
    (folder / "report.html").write_text(page, encoding="utf-8")
