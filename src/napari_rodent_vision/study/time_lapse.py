"""One field over time, from a stack or from a folder of pictures. Only one time point is in memory at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.core.analysis import Analysis
from napari_rodent_vision.core.report import png, render
from napari_rodent_vision.core.result_folder import REPORT, write_record
from napari_rodent_vision.core.settings import FORMAT_VERSION, PipelineSettings, read_record
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_folder
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.progress import Progress, silent, tracked
from napari_rodent_vision.study.figures.style import label_of
from napari_rodent_vision.study.findings import Series
from napari_rodent_vision.study.job import Outcome, run_entry
from napari_rodent_vision.study.moments import Moment
from napari_rodent_vision.study.places import TIME_LAPSE
from napari_rodent_vision.study.plates import alike
from napari_rodent_vision.study.sheet import Entry

_COLUMNS = ["frame", "timepoint", "time_s", "verdict", "parameter", "value", "unit"]


@dataclass(frozen=True)
class TimeLapse:
    """The `moments` of a time-lapse with their `outcomes`, and in words how all were `measured`."""

    moments: list[Moment]
    outcomes: list[Outcome]
    measured: str

    @property
    def measures(self) -> pd.DataFrame:
        """Every measure at each time point."""
        tables = []
        for frame, (moment, outcome) in enumerate(zip(self.moments, self.outcomes, strict=True)):
            if outcome.is_measured:
                about = {"frame": frame, "timepoint": moment.label, "time_s": moment.seconds}
                tables.append(outcome.measurements.assign(**about, verdict=outcome.quality.verdict)[_COLUMNS])
        return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_COLUMNS)


def analyze_time_lapse(
    moments: list[Moment],
    analysis: Analysis,
    settings: PipelineSettings,
    folder: Path,
    overwrite: bool = False,
    progress: Progress = silent,
) -> TimeLapse:
    """Measure all time points alike, into a result folder each. A second run redoes only what has changed."""
    folder = folder.resolve()
    earlier = read_record(folder / TIME_LAPSE) if (folder / TIME_LAPSE).exists() else {}
    if not earlier and any((folder / name).exists() for name in ("measures.csv", REPORT)):
        raise InputError("a folder for the time-lapse", f"another result in '{folder}'", "Choose another folder.")
    settings = settings.anchored(Path.cwd())
    entries = [
        Entry(
            moment.path.name,
            moment.path.resolve(),
            "field",
            "",
            moment.label,
            analysis,
            settings.updated(plane=moment.plane),
            False,
        )
        for moment in moments
    ]

    def run(
        work: Callable[..., Outcome], jobs: list[tuple], task: str = "Looking at some time points"
    ) -> list[Outcome]:
        return [work(*job) for job in tracked(jobs, len(jobs), task, progress)]

    survey = alike.surveyed(entries, earlier.get("survey"), run)
    entries = [alike.measured_alike(entry, survey["settings"]) for entry in entries]
    names = [f"t{frame:03d}" for frame in range(len(entries))]
    outcomes = run(
        run_entry,
        [(entry, folder / name, overwrite) for entry, name in zip(entries, names, strict=True)],
        "Time points",
    )
    if not any(outcome.is_measured for outcome in outcomes):
        raise InputError("time points that can be analysed", "none", outcomes[0].message)
    lapse = TimeLapse(moments, outcomes, alike.in_words(entries))
    record = {"format_version": FORMAT_VERSION, "package_version": __version__, "survey": survey, "folders": names}
    with writing(folder), staged_folder(folder, {"measures.csv", REPORT, TIME_LAPSE}) as staging:
        save_csv(staging / "measures.csv", lapse.measures)
        rows = zip(moments, outcomes, names, strict=True)
        plot = png(partial(_growth, lapse.measures, analysis))
        page = render("study/time_lapse.html.j2", name=folder.name, lapse=lapse, rows=rows, plot=plot)
        (staging / REPORT).write_text(page, encoding="utf-8")
        write_record(staging / TIME_LAPSE, record)
    return lapse


def _growth(measures: pd.DataFrame, analysis: Analysis, figure: Any) -> None:
    """Draw the analysis' main measures over time."""
    for axes, name in zip(figure.subplots(2, 2, sharex=True).flat, analysis.dose_parameters, strict=False):
        rows = measures[measures["parameter"] == name]
        if len(rows):
            axes.plot(rows["frame"], rows["value"], ".-", color="#0072B2")
            axes.set_title(label_of(Series(name, rows["unit"].iloc[0])), fontsize="medium")
            axes.set_ylim(0, None)
    figure.supxlabel("time point, from 0", fontsize="medium")
