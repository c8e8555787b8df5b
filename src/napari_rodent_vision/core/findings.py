"""What every analysis has found: its tables, its verdict and its plots, and what it tells of its methods."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from napari_rodent_vision.core.methods import Sentence
from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.report import Plot, figure_of, render
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.source import Source, need
from napari_rodent_vision.core.spot_check import OF_ONE_RESULT, SpotCheck
from napari_rodent_vision.core.spot_figures import SpotFigures
from napari_rodent_vision.data.curves import CURVE_COLUMNS
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.drawing import Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Anything else that is indexed like an array will do too, and so will a poses dataset of the `movement` package.
Input: TypeAlias = str | Path | np.ndarray | Frames | Tracks | pd.DataFrame
THUMBNAIL = 240  # px along the longer side


class Derived(TypedDict, total=False):
    """What a pipeline has taken from the data. Each has its own record; a key is there once its stage has run."""

    waiting_stages: list[str]  # in unsaved work: those that have not run since a correction


def parameter_table(rows: Iterable[tuple[str, float, str]]) -> pd.DataFrame:
    """Return what `Result.measurements` does, without the values that could not be measured."""
    table = pd.DataFrame(rows, columns=["parameter", "value", "unit"])
    return table.astype({"value": float}).dropna(subset="value")


@dataclass(eq=False)
class Findings:
    """What the stages of a pipeline have found so far. Each stage fills some fields of a subclass of `Result`.

    A subclass names its `settings_class` and the fields that are tables, and gives `measurements`. The other methods
    that show it have defaults that show nothing.
    """

    settings: PipelineSettings
    source: Source = field(default_factory=Source)
    kind: str = ""  # of input; it decides which stages apply
    done: tuple[str, ...] = ()  # the stages that have run, in order
    derived: Derived = field(default_factory=Derived)
    notes: dict[str, list[str]] = field(default_factory=dict)  # warnings by stage
    corrections: dict[str, int] = field(default_factory=dict)  # by the stage whose output was corrected
    folder: Path | None = None
    quality: Quality = field(default_factory=Quality)
    folder_hashes: dict[str, str] = field(default_factory=dict)  # of its folder's files, as it loaded or saved them
    methods: dict[str, list[Sentence]] = field(default_factory=dict)  # what each stage has done
    spot_check: SpotCheck | None = None  # a person's answers, which stay when the result changes

    settings_class: ClassVar[type[PipelineSettings]]
    table_names: ClassVar[tuple[str, ...]]

    def __repr__(self) -> str:
        return f"<{self.settings.pipeline} result of '{self.source.name}' with tables {', '.join(self.tables())}>"

    def _repr_html_(self) -> str:
        """Sum the result up for a notebook."""
        return render("core/summary.html.j2", result=self)

    # What the stages tell of their work

    @property
    def warnings(self) -> list[str]:
        """What the stages have noted, such as a missing scale. Whether to trust the result is in `quality`."""
        every_note = [note for notes in self.notes.values() for note in notes]
        return list(dict.fromkeys(every_note))

    def warn(self, stage: str, *notes: str) -> None:
        """Add notes to the `warnings`. They go when the stage runs again."""
        self.notes[stage] = [*self.notes.get(stage, []), *notes]

    def describe(self, stage: str, template: str, **values: float | str) -> None:
        """Add a sentence to the methods text, on something that a stage has just done.

        A `$name` in the template is taken from `values`, or else from the settings, or else from `derived`.
        """
        given = {name: value for name, value in self.settings.values().items() if value is not None}
        known = dict(self.derived) | given | values
        sentence = Sentence.filled(template, known)
        self.methods[stage] = [*self.methods.get(stage, []), sentence]

    def sentences(self) -> list[Sentence]:
        """Return what the stages have told of their methods, in the order of the stages."""
        stages = dict.fromkeys([*self.done, *self.methods])
        return [sentence for stage in stages for sentence in self.methods.get(stage, [])]

    @property
    def has_all_methods(self) -> bool:
        """Whether every stage has recorded its method. Those of a result that release 0.1 stored have not."""
        return all(stage in self.methods for stage in self.done)

    @property
    def methods_text(self) -> str:
        """What was done, with the values that were used, as a paragraph for a paper."""
        parts = [str(sentence) for sentence in self.sentences()]
        correction_count = sum(self.corrections.values())
        if correction_count == 1:
            parts.append("One correction was made by hand.")
        elif correction_count:
            parts.append(f"{correction_count} corrections were made by hand.")
        if figures := self.spot_figures():
            parts.append(figures.text)
        return " ".join(parts)

    def fingerprint(self) -> str:
        """Return a hash of what a spot check asks about, which a change of scale leaves as it is."""
        return ""

    def spot_figures(self) -> SpotFigures | None:
        """Return what its spot check has found, if it has had one."""
        if self.spot_check is None or not self.spot_check.answers:
            return None
        return SpotFigures(self.spot_check, {OF_ONE_RESULT: self.fingerprint()})

    # Copies

    def corrected(self, counts: dict[str, int], **changes: Any) -> Self:
        """Return a copy with fields that were changed by hand, and those corrections counted by stage.

        `counts` is added to `corrections`. No stage runs again.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> result = limb.analyze("sample_data/simulated_limb_tracks.csv")
        >>> result.corrected({"steps": 1}, steps=result.steps[1:]).corrections
        {'steps': 1}
        """
        corrections = Counter(self.corrections) + Counter(counts)
        return replace(self, corrections=dict(corrections), **changes)

    def readable(self) -> Self:
        """Return the result or, if its input has changed since it was opened, a copy that cannot read that."""
        return self._without_input() if self.source.has_changed() else self

    def _without_input(self) -> Self:
        """Return a copy that knows its input's hash, and no longer where it is."""
        return replace(self, source=replace(self.source.hashed(), path=None))

    # What it shows

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return the tables that exist so far, by the stem of their CSV file.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> list(limb.analyze("sample_data/simulated_limb_tracks.csv").tables())
        ['joints', 'steps', 'events', 'cycle', ...]
        """
        fields = {name: getattr(self, name) for name in self.table_names}
        return {name: table for name, table in fields.items() if table is not None}

    def plot(self, title: str | None = None) -> "Figure":
        """Return one of the report's plots as a matplotlib figure. Without a title, it is the first.

        Examples
        --------
        >>> from napari_rodent_vision import limb
        >>> result = limb.analyze("sample_data/simulated_limb_tracks.csv")
        >>> result.plot("Mean step cycle").savefig("cycle.svg")
        """
        plots = self.plots()
        if not plots:
            raise InputError("a result with plots", "one that has none", "Run the remaining stages.")
        for known_title, plot in plots.items():
            if title is None or title.casefold() == known_title.casefold():
                return figure_of(plot)
        titles = ", ".join(map(repr, plots))
        raise InputError(f"a plot among {titles}", repr(title), "Choose one of these.")

    def opened_input(self) -> Input:
        """Return what was analysed, which may be one plane of the source or a layer with no file."""
        return need(self.source.path, self.source)

    def summary(self) -> dict[str, str]:
        """Return a few headline facts, as text."""
        return {}

    def key_facts(self) -> dict[str, str]:
        """Return the few numbers that a user looks for first, in words and with their units."""
        return {}

    def key_numbers(self) -> pd.DataFrame | None:
        """Return the table that opens the report."""
        return None

    def pictures(self) -> list[Picture]:
        """Return the result drawn on its input: where it is typical, and where the checks doubt it."""
        return []

    def plots(self) -> dict[str, Plot]:
        """Return, by title, functions that draw this result on a matplotlib figure."""
        return {}

    def measurements(self) -> pd.DataFrame:
        """Return `parameter, value, unit` with one value per parameter: what a study compares."""
        raise NotImplementedError

    def curves(self) -> pd.DataFrame:
        """Return `curve, unit, x_unit, x, value` for the mean curves that a study compares."""
        return pd.DataFrame(columns=CURVE_COLUMNS)

    def observations(self) -> pd.DataFrame | None:
        """Return a row per stride or cell. Its column `counted` tells those that the means rest on."""
        return None

    def thumbnail(self) -> np.ndarray | None:
        """Return a small RGB picture of the input with what was found, if the input has pictures."""
        return None
