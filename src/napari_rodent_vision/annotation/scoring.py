"""What an analysis must offer to be annotated and scored, and how that is found through its declaration."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from napari_rodent_vision import analyses
from napari_rodent_vision.annotation.planes import plane_file, plane_index
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.data.scores import Evaluation
from napari_rodent_vision.errors import InputError

if TYPE_CHECKING:
    import matplotlib.figure


class Scoring(Protocol):
    """The module that `Analysis.evaluation` returns. Each `result` is of that analysis, and a truth is its own type.

    Attributes
    ----------
    FORMATS : tuple of str
        The formats in which its annotations can be read and written.
    COMPARES_OBSERVERS : bool
        Whether the truth has every observer's pages. Otherwise it has one page per frame.
    ERRORS_LEGEND : str
        The sentence that explains its layer of errors.
    """

    FORMATS: tuple[str, ...]
    COMPARES_OBSERVERS: bool
    ERRORS_LEGEND: str

    def preset_name(self, result: Any) -> str:
        """Name the entry in `PRESETS` with the classes that are annotated."""

    def picture_shape(self, result: Any) -> tuple[int, ...] | None:
        """Return the (rows, columns) of the input, if they are known."""

    def draft(self, result: Any, frame: int | None) -> list[Figure]:
        """Return what a result holds for a frame, or for its picture, as annotations."""

    def is_scorable(self, result: Any) -> bool:
        """Tell whether a result has all that `evaluate` needs."""

    def read_truth(self, result: Any, pages: list[Page], path: Path, read_table: Callable[..., pd.DataFrame]) -> Any:
        """Return the truth of finished pages and of the other files at `path`, or None if there is none.

        `read_table(file_name, number_columns, text_columns)` gives a table at `path`, or None if it is not there.
        """

    def evaluate(self, result: Any, truth: Any) -> Evaluation:
        """Score one result."""

    def plot(self, methods: dict[str, Evaluation], figure: "matplotlib.figure.Figure") -> None:
        """Draw the evaluations of several methods."""


def scoring_of(name: str) -> Scoring:
    """Return the scoring that an analysis declares.

    Examples
    --------
    >>> scoring_of("limb").FORMATS
    ('DeepLabCut', 'LabelMe', 'COCO', 'ImageJ ROIs')
    """
    load_scoring = analyses.ANALYSES[name].evaluation
    if load_scoring is None:
        scored = [analysis.name for analysis in analyses.ANALYSES.values() if analysis.evaluation]
        remedy = f"Choose a result of {', '.join(scored)}."
        raise InputError("an analysis that can be scored", f"{name}, which has no evaluation", remedy)
    return load_scoring()


def subject_of(result: Any) -> Subject:
    """Return what the annotations of a result's input must fit."""
    name = result.settings.pipeline
    scoring = scoring_of(name)
    file = result.source.path or Path(result.source.name)
    frame_count = None
    if analyses.ANALYSES[name].subject == "picture":
        file = plane_file(file, plane_index(result))
    else:
        frame_count = result.frame_count
    return Subject(file, scoring.picture_shape(result), frame_count, scoring.preset_name(result))
