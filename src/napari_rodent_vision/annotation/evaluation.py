"""A result scored against annotations, or against the tables of a corrected result."""

import json
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from napari_rodent_vision import __version__
from napari_rodent_vision.annotation.importing import Imported, load_pages
from napari_rodent_vision.annotation.scoring import scoring_of, subject_of
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.result_folder import EVALUATION
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.data.scores import Evaluation
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.tables import read_table
from napari_rodent_vision.network.evaluate.pages import TILE
from napari_rodent_vision.progress import Progress, silent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EVALUATION_FORMAT = 1
_FIGURE_SIZE = (7, 4)  # inches


@dataclass
class Comparison:
    """The evaluations of one or more results of an input.

    Attributes
    ----------
    pipeline : str
        The name of the analysis.
    truth : Path
        The file or folder that they were scored against.
    methods : dict of Evaluation
        By the title of each result. The first is the main one, and the others are set beside it.
    origins : dict of int
        How many annotations were drawn, corrected or accepted.
    """

    pipeline: str
    truth: Path
    methods: dict[str, Evaluation]
    origins: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def main(self) -> Evaluation:
        """The evaluation of the first result."""
        return next(iter(self.methods.values()))

    def table(self) -> pd.DataFrame:
        """Return a row per score of the main result, and a column per method."""
        columns = {title: evaluation.scores for title, evaluation in self.methods.items()}
        return pd.DataFrame(columns).reindex(list(self.main.scores))

    def plot(self, figure: "Figure") -> None:
        """Draw the analysis's own plot of the methods."""
        scoring_of(self.pipeline).plot(self.methods, figure)

    def record(self) -> dict[str, Any]:
        """Return the content of `evaluation.json`, in which arrays are lists and what is not finite is None."""
        other_methods = list(self.methods.items())[1:]
        record = {
            "format_version": EVALUATION_FORMAT,
            "package_version": __version__,
            "pipeline": self.pipeline,
            **self.main.scores,
            **self.main.details,
            "truth": str(self.truth),
            "origins": self.origins,
            "warnings": self.warnings,
            "compared": {title: other.scores | other.details for title, other in other_methods},
        }
        text = json.dumps(record, default=lambda array: array.tolist())
        return json.loads(text, parse_constant=lambda _: None)

    def save(self, folder: Path) -> None:
        """Write the record and the plot into a result's folder."""
        from matplotlib.figure import Figure

        record_name, plot_name = EVALUATION
        with (
            writing(folder / record_name),
            staged_file(folder / record_name) as record_file,
            staged_file(folder / plot_name) as plot_file,
        ):
            text = json.dumps(self.record(), indent=1, ensure_ascii=False)
            record_file.write_text(text, encoding="utf-8")
            figure = Figure(figsize=_FIGURE_SIZE, layout="constrained")
            self.plot(figure)
            figure.savefig(plot_file)


def compare(results: dict[str, Result], truth_path: Path, progress: Progress = silent) -> Comparison:
    """Score results of one input side by side, against the annotations or the corrected result at `truth_path`."""
    main_result = next(iter(results.values()))
    pipeline = main_result.settings.pipeline
    scoring = scoring_of(pipeline)
    subject = subject_of(main_result)
    for title, result in results.items():
        _check_comparable(title, result, pipeline, subject)

    progress("Reading the annotations", 0, 1)
    finished = _finished_only(load_pages(truth_path, subject))
    used = finished if scoring.COMPARES_OBSERVERS else _one_page_per_frame(finished)
    truth = scoring.read_truth(main_result, used.pages, truth_path, partial(_table_at, truth_path))
    if truth is None:
        remedy = f"Give a folder with files in one of these formats: {', '.join(scoring.FORMATS)}."
        raise InputError(f"finished annotations of '{subject.file.name}'", f"none in '{truth_path}'", remedy)
    methods = {title: scoring.evaluate(result, truth) for title, result in results.items()}

    origins = _count_origins(finished.pages)
    warnings = used.warnings
    if "accepted" in origins:
        count = origins["accepted"]
        warnings.append(f"{count} annotation(s) are the automatic result, accepted as it was, which flatters it.")
    return Comparison(pipeline, truth_path.resolve(), methods, origins, warnings)


def _check_comparable(title: str, result: Result, pipeline: str, subject: Subject) -> None:
    """Refuse a result that is unfinished, or that is not of this analysis and this subject."""
    if result.settings.pipeline != pipeline or subject_of(result).frame_count != subject.frame_count:
        raise InputError("results of one input", f"one of another in '{title}'", "Leave it out.")
    if not scoring_of(pipeline).is_scorable(result):
        raise InputError("the finished analysis of a recording", f"none in '{title}'", "Run all its stages.")
    if subject_of(result).shape != subject.shape:
        raise InputError("results of one input", f"one of another size in '{title}'", "Leave it out.")


def _finished_only(imported: Imported) -> Imported:
    """Leave out the frames that are not marked as done, with a warning."""
    unfinished = [page for page in imported.pages if page.frame is not None and not page.done]
    if not unfinished:
        return imported
    finished = [page for page in imported.pages if page.done]
    warning = f"{len(unfinished)} frame(s) are not marked as done, and were left out."
    return Imported(finished, [*imported.warnings, warning])


def _one_page_per_frame(imported: Imported) -> Imported:
    """Keep the first observer's page of each frame, with a warning that says whose that is."""
    pages: dict[int | None, Page] = {}
    warnings = list(imported.warnings)
    for page in imported.pages:
        first = pages.setdefault(page.frame, page)
        warning = f"Where several observers marked the same, those of '{first.author}' were used."
        if first is not page and warning not in warnings:
            warnings.append(warning)
    return Imported(list(pages.values()), warnings)


def _table_at(path: Path, file_name: str, number_columns: list[str], text_columns: list[str]) -> pd.DataFrame | None:
    """Read the table of that name, if `path` is that file or a folder that holds it."""
    file = path / file_name if path.is_dir() else path
    if file.name != file_name or not file.is_file():
        return None
    return read_table(file, number_columns, text_columns)


def _count_origins(pages: list[Page]) -> dict[str, int]:
    """Count how the finished tiles came about or, if there are none, the pages. The most frequent is first."""
    tile_origins = []
    for page in pages:
        tile_origins += [figure.note for figure in page.figures if figure.label == TILE]
    origins = tile_origins or [page.origin for page in pages]
    stated = pd.Series(origins, dtype=str).replace("", "not stated")
    return stated.value_counts().to_dict()
