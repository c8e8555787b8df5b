"""What all of a study's figures share: their size, their lettering, and how a group looks."""

import textwrap
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from napari_rodent_vision.study.design import LEAST_ANIMALS, Design
from napari_rodent_vision.study.figures.choices import WIDTHS_MM, Choices
from napari_rodent_vision.study.findings import Findings, Series
from napari_rodent_vision.study.measures import known_parameters, measure_named

MM_PER_INCH = 25.4
FONT_PT = 7  # journals ask for 6 to 8 at the printed size
SMALL_FONT_PT = 6
LINE_PT = 0.6
MARKERS = "os^DvPX"  # so that groups differ in print without colour too
_CONFIDENCE = 0.95
_LETTER_PT = 9  # of a panel
_MOST_AXIS_LETTERS = 28  # in a line of an axis' label, which is about the height of a panel
_MOST_LEGEND_COLUMNS = {1: 2, 2: 5}  # by the figure's width in columns
_UNIT_SIGNS = {"degrees": "°", "ratio": "", "count": "", "index": ""}
_STYLE_IN_USE = threading.RLock()  # matplotlib has one style for all threads, and the viewer draws while a study runs
_STYLE: Any = {
    "font.family": "sans-serif",
    "font.sans-serif": ["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"],
    "font.size": FONT_PT,
    "axes.titlesize": FONT_PT,
    "axes.linewidth": LINE_PT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.major.width": LINE_PT,
    "ytick.major.width": LINE_PT,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    "text.hinting": "no_hinting",  # or text is narrower in the layout than in the files
    "legend.frameon": False,
    "text.parse_math": False,  # a group's name may hold a $
    "svg.fonttype": "none",  # text stays text
    "pdf.fonttype": 42,  # and is TrueType, which a drawing program can edit
    "svg.hashsalt": "",  # the same data give the same file
}


@dataclass(frozen=True)
class Chart:
    """One figure: the `name` of its files, a `title` for lists, its `caption` and its `table`, and how to `draw` it."""

    name: str
    title: str
    caption: str
    table: pd.DataFrame
    columns: int
    height_mm: float
    draw: Callable[[Any], None]

    @property
    def inches(self) -> tuple[float, float]:
        """Its printed width and height."""
        return WIDTHS_MM[self.columns] / MM_PER_INCH, self.height_mm / MM_PER_INCH


@dataclass(frozen=True)
class Look:
    """A study's `findings`, with the user's `choices` of how to show them."""

    findings: Findings
    choices: Choices

    @cached_property
    def order(self) -> Design:
        """The groups and the time points as they are drawn."""
        return self.choices.order_of(self.findings.design)

    def colour_of(self, group: str) -> str:
        """Return a group's colour."""
        return self.choices.colours[group]

    def marker_of(self, group: str) -> str:
        """Return the shape of a group's points."""
        return MARKERS[list(self.choices.colours).index(group) % len(MARKERS)]

    def at_last_time(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return a table's rows of the time point that the user has named last, or else of the last one."""
        timepoints = self.shown(table).timepoints
        named = [timepoint for timepoint in timepoints if timepoint in self.choices.timepoints]
        return table[table["timepoint"].isin((named or timepoints)[-1:])]

    def shown(self, table: pd.DataFrame) -> Design:
        """Return those groups and time points, in order, that a table has."""
        groups = set(table["group"])
        timepoints = set(table["timepoint"])
        return Design(
            [group for group in self.order.groups if group in groups],
            [timepoint for timepoint in self.order.timepoints if timepoint in timepoints],
        )


@contextmanager
def journal_style() -> Iterator[None]:
    """Let figures be made, drawn and saved in the study's style."""
    from matplotlib import rc_context

    with _STYLE_IN_USE, rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # names stay text, and the reader's own fonts draw them
        yield


def with_unit(label: str, unit: str) -> str:
    """Return the words for an axis.

    Examples
    --------
    >>> with_unit("Knee angle", "degrees"), with_unit("Duty factor", "ratio")
    ('Knee angle (°)', 'Duty factor')
    """
    sign = _UNIT_SIGNS.get(unit, unit)
    return f"{label} ({sign})" if sign else label


def label_of(series: Series) -> str:
    """Return a parameter's words and its unit."""
    return with_unit(measure_named(series.parameter, known_parameters()).label, series.unit)


def wrapped(label: str) -> str:
    """Break a label into lines that fit beside a panel. The unit stays with the last word."""
    return textwrap.fill(label.replace(" (", "\N{NO-BREAK SPACE}("), _MOST_AXIS_LETTERS).replace(
        "\N{NO-BREAK SPACE}", " "
    )


def margins_of(values: pd.DataFrame) -> pd.Series:
    """Return half the 95 % interval of each row's mean. Under three values have none."""
    counts = values.count(axis=1)
    freedom = counts.where(counts >= LEAST_ANIMALS) - 1
    return values.sem(axis=1) * special.stdtrit(freedom, (1 + _CONFIDENCE) / 2)


def draw_band(
    axes: Any, by_animal: pd.DataFrame, colour: Any, links: Sequence[str | None] = (), dashes: str = "-"
) -> Any:
    """Draw a thin line for each column, and their mean in a band of its interval. Returns the mean's line."""
    for line, link in zip(axes.plot(by_animal, color=colour, alpha=0.3, linewidth=0.35), links, strict=False):
        line.set_url(link)
    means = by_animal.mean(axis=1)
    margins = margins_of(by_animal)
    axes.fill_between(means.index, means - margins, means + margins, color=colour, alpha=0.18, linewidth=0)
    (mean_line,) = axes.plot(means, color=colour, linewidth=1.3, linestyle=dashes)
    return mean_line


def panels(figure: Any, count: int, per_row: int) -> list[Any]:
    """Add `count` axes to a figure. If they are several, each has its letter."""
    rows = int(np.ceil(count / per_row))
    all_axes = [figure.add_subplot(rows, per_row, number + 1) for number in range(count)]
    if 1 < count <= len(ascii_uppercase):
        for letter, axes in zip(ascii_uppercase, all_axes, strict=False):
            at_corner = {"xy": (0, 1), "xycoords": "axes fraction", "xytext": (-26, 4), "textcoords": "offset points"}
            axes.annotate(letter, fontsize=_LETTER_PT, fontweight="bold", **at_corner)
    return all_axes


def add_legend(figure: Any, handles: Mapping[str, Any], columns: int) -> None:
    """Put a legend under a figure of that many `columns`, if there is more than one thing to tell apart."""
    if len(handles) > 1:
        per_row = min(len(handles), _MOST_LEGEND_COLUMNS[columns])
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=per_row, columnspacing=1.2)
