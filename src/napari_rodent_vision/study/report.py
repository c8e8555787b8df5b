"""A study's report. Its part with the findings is made from the tables alone, so that it can be made again."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from napari_rodent_vision.core.report import render
from napari_rodent_vision.core.result_folder import REPORT, write_record
from napari_rodent_vision.core.settings import read_record
from napari_rodent_vision.errors import writing
from napari_rodent_vision.io.folder import finish_write, staged_folder
from napari_rodent_vision.study import methods
from napari_rodent_vision.study.figures import captions, gallery
from napari_rodent_vision.study.figures.choices import Choices
from napari_rodent_vision.study.figures.style import Look
from napari_rodent_vision.study.findings import Findings
from napari_rodent_vision.study.measures import known_parameters, measure_named
from napari_rodent_vision.study.options import RECORD
from napari_rodent_vision.study.result import Study
from napari_rodent_vision.study.statistics import PRIMARY

METHODS = "methods.txt"
_MOST_FINDINGS = 40  # about a page of the table
_MOST_COMPONENTS = 5  # in the table of loadings
_FINDINGS_PART = re.compile("<!-- findings -->.*<!-- end of findings -->", re.DOTALL)


def save_report(study: Study, look: Look, folder: Path) -> None:
    """Write `report.html`, the figures and the methods text."""
    paragraphs = methods.paragraphs(study)
    papers = methods.citations(study)
    page = render(
        "study/report.html.j2",
        study=study,
        spot_figures=study.spot_figures,
        findings=_saved_findings(look, folder),
        paragraphs=paragraphs,
        papers=papers,
    )
    (folder / REPORT).write_text(page, encoding="utf-8")
    (folder / METHODS).write_text("\n\n".join([*paragraphs, *papers]) + "\n", encoding="utf-8")


def draw_figures(
    folder: str | Path,
    *,
    parameters: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
    timepoints: Sequence[str] | None = None,
    colours: Mapping[str, str] | None = None,
    columns: int | None = None,
) -> list[Path]:
    """Draw a finished study's figures again, from its tables. The study keeps these choices, and those not given stay.

    Parameters
    ----------
    folder : path
        The study's folder. Its figures are replaced, in its report too.
    parameters : names, optional
        Those to draw, in their order. With an empty list, the study chooses.
    groups, timepoints : names, optional
        Their order. Any that are not named follow. This changes no test.
    colours : mapping, optional
        A colour by group, such as "#0072B2" or "teal".
    columns : {1, 2}, optional
        The width of the figures that have one panel: 85 or 175 mm.

    Returns
    -------
    list of Path
        The figures' SVG files. Beside each are a PDF, a PNG and a table of its data.

    Examples
    --------
    >>> from napari_rodent_vision import study
    >>> lines = ["file,pipeline,animal,group,timepoint", "sample_data/simulated_limb_tracks.csv,limb,rat1,sham,day 0"]
    >>> _ = Path("study.csv").write_text("\\n".join(lines))
    >>> _ = study.analyze("study.csv", "results/study")
    >>> [file.name for file in draw_figures("results/study", parameters=["swing"], colours={"sham": "teal"})]
    ['figure_1_swing.svg', 'figure_curves.svg']
    """
    folder = Path(folder).resolve()
    finish_write(folder)
    findings = Findings.load(folder)
    record = read_record(folder / RECORD)
    choices = Choices.from_record(record).updated(findings, parameters, groups, timepoints, colours, columns)
    earlier = {Path(name).name for name in record.get("files", [])}
    replaceable = {name for name in earlier if name.startswith(gallery.PREFIX)} | {RECORD, REPORT}
    with writing(folder), staged_folder(folder, replaceable) as staging:
        part = _saved_findings(Look(findings, choices), staging)
        if (folder / REPORT).is_file():
            page = (folder / REPORT).read_text(encoding="utf-8")
            (staging / REPORT).write_text(_FINDINGS_PART.sub(lambda _: part, page), encoding="utf-8")
        written = sorted(file.name for file in staging.iterdir())
        files = sorted({*(earlier - replaceable), *written, RECORD})
        write_record(staging / RECORD, record | choices.record() | {"files": files})
    return [folder / name for name in written if name.endswith(".svg")]


def _saved_findings(look: Look, folder: Path) -> str:
    """Write the figures, and return the report's part that shows them with the tests."""
    findings = look.findings
    charts = gallery.charts_of(look)
    gallery.save_charts(charts, folder)
    tests = findings.statistics
    is_primary = tests["outcome"] == PRIMARY
    main_names = [series.parameter for series in gallery.main_parameters(look)]
    key_tests = tests[~is_primary & tests["parameter"].isin(main_names)]
    exploratory = findings.significant[findings.significant["outcome"] != PRIMARY]
    known = known_parameters()
    return render(
        "study/findings.html.j2",
        findings=findings,
        figures=[(chart, _inline(folder / f"{chart.name}.svg")) for chart in charts],
        measures={series.parameter: measure_named(series.parameter, known) for series in findings.series},
        sizes=captions.sample_sizes(look, findings.animals) if findings.series else "",
        counts=findings.counts.to_dict("index"),
        primary_tests=tests[is_primary],
        key_tests=key_tests if findings.has_doses else captions.main_comparisons(key_tests),
        exploratory=exploratory[:_MOST_FINDINGS],
        exploratory_count=len(exploratory),
        test_count=tests["p"][~is_primary].count(),
        curves=findings.dose_response[findings.dose_response["parameter"].isin(main_names)],
        z_prime=findings.z_prime[findings.z_prime["parameter"].isin(main_names)],
        loadings=_loadings_table(findings),
    )


def _inline(svg: Path) -> str:
    """Return an SVG file as an element of a page, in which its points stay links."""
    text = svg.read_text(encoding="utf-8")
    return text[text.index("<svg") :]


def _loadings_table(findings: Findings) -> Any:
    """Return the first components side by side, each headed by its name and its share of the variance."""
    loadings = findings.loadings
    first = loadings[loadings["component"].isin(loadings["component"].unique()[:_MOST_COMPONENTS])]
    table = first.pivot(index=["parameter", "unit"], columns=["component", "variance_percent"], values="loading")
    return table.sort_values(table.columns[0], key=abs, ascending=False) if len(table) else table
