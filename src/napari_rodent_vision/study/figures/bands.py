"""The figure of the curves: each group's mean with its band, and the spans in which they differ."""

from functools import partial
from string import ascii_uppercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.phases import CYCLE
from napari_rodent_vision.study.curves import KIND, TOO_FEW
from napari_rodent_vision.study.design import OVER_TIME, SIGNIFICANT, Cell
from napari_rodent_vision.study.figures import captions, style
from napari_rodent_vision.study.figures.choices import CONTROL_COLOUR
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.measures import curve_named

_PANELS_PER_ROW = 4
_PANEL_HEIGHT_MM = 47
_SINGLE_HEIGHTS_MM = {1: 58, 2: 75}  # of a figure with one panel, by its width in columns
_LEGEND_HEIGHT_MM = 6
_MOST_PANELS = 20  # of one figure, which then fills a page
_SPAN_SHARE = 0.045  # of the values' range, for each row of spans
_THICK_PT = 2.6
_THIN_PT = 0.9
_DASHES = ("-", "--", "-.", ":")  # so that curves differ in print without colour too


class _Panel(NamedTuple):
    """One kind of curve, with its rows of `curves.csv` and `curve_tests.csv`. `timepoint` is set if it has only one."""

    kind: tuple[str, str, str]
    timepoint: str
    curves: pd.DataFrame
    tests: pd.DataFrame


def curve_charts(look: Look) -> list[Chart]:
    """Return the figure of a study's curves, in several parts if it would not fit on a page."""
    panels = _panels(look)
    parts = [panels[first : first + _MOST_PANELS] for first in range(0, len(panels), _MOST_PANELS)]
    return [_chart(look, part, number) for number, part in enumerate(parts, 1)]


def _panels(look: Look) -> list[_Panel]:
    """Return a panel per curve. With several groups, each time point has panels of its own."""
    findings = look.findings
    shown = look.shown(findings.curves)
    tests = captions.main_comparisons(findings.curve_tests)
    panels = []
    for timepoint in shown.timepoints if len(shown.groups) > 1 else [None]:
        for kind, curves in findings.curves.groupby(KIND, sort=False):
            own_tests = tests[(tests[KIND] == list(kind)).all(axis=1)]
            if timepoint is not None:
                curves = curves[curves["timepoint"] == timepoint]
                own_tests = own_tests[own_tests["timepoint"] == timepoint]
            if len(curves):
                panels.append(
                    _Panel(kind, timepoint if timepoint and len(shown.timepoints) > 1 else "", curves, own_tests)
                )
    return panels


def _chart(look: Look, panels: list[_Panel], number: int) -> Chart:
    table = pd.concat([panel.curves for panel in panels])
    columns = look.choices.columns if len(panels) == 1 else 2
    rows = np.ceil(len(panels) / _PANELS_PER_ROW)
    height = _SINGLE_HEIGHTS_MM[columns] if len(panels) == 1 else _PANEL_HEIGHT_MM * rows
    name = "figure_curves" if number == 1 else f"figure_curves_{number}"
    title = "Curves" if number == 1 else f"Curves, part {number}"
    draw = partial(_draw, look, panels, columns)
    return Chart(name, title, _caption(look, panels, table), table, columns, height + _LEGEND_HEIGHT_MM, draw)


def _caption(look: Look, panels: list[_Panel], table: pd.DataFrame) -> str:
    noun = look.findings.noun
    sentences = [
        f"Thin lines are {noun}s, and thick lines are means with bands of their 95 % intervals.",
        captions.sample_sizes(look, table),
        _tests_text(pd.concat([panel.tests for panel in panels]).dropna(subset="p"), noun),
    ]
    for letter, panel in zip(ascii_uppercase, panels, strict=False):
        words = _panel_text(panel)
        sentences.append(f"({letter}) {words}" if len(panels) > 1 else words)
    return " ".join(sentences)


def _tests_text(tests: pd.DataFrame, noun: str) -> str:
    """Say how the curves were compared, and what the bars above them are."""
    if tests.empty:
        return "No test was made."
    kinds = " or ".join("paired" if is_paired else "unpaired" for is_paired in tests["paired"].unique())
    sizes = captions.range_text(tests["animals"])
    of_pairs = f" (the {sizes} with both time points)" if tests["paired"].all() else ""
    base = tests["against"].iloc[0]
    words = f"Curves were compared with {base} by {kinds} cluster permutation tests over {noun}s{of_pairs}."
    if tests["start"].isna().all():
        is_powerless = tests["note"].str.contains(TOO_FEW).all()
        return f"{words} {'So few cannot give' if is_powerless else 'No span has'} p < {SIGNIFICANT}."
    return (
        f"{words} A bar above the curves marks a span with p < {SIGNIFICANT}. It is thick if that still holds after "
        "adjusting for the false discovery rate among all curves."
    )


def _panel_text(panel: _Panel) -> str:
    """Name a panel's curve, and the spans in which it differs."""
    name, _, x_unit = panel.kind
    label = curve_named(name).label + (f" at {panel.timepoint}" if panel.timepoint else "")
    spans = []
    for span in panel.tests.dropna(subset="start").itertuples():
        which = span.timepoint if span.test == OVER_TIME else span.group
        p = f"{captions.p_text(span.p)} (adjusted, {captions.p_text(span.p_adjusted)})"
        spans.append(f"{which} from {span.start:g} to {span.end:g} {x_unit}, {p}")
    return f"{label}: {'; '.join(spans)}." if spans else f"{label}."


def _draw(look: Look, panels: list[_Panel], columns: int, figure: Any) -> None:
    handles: dict[str, Any] = {}
    first_axes: dict[tuple[str, str, str], Any] = {}
    for axes, panel in zip(style.panels(figure, len(panels), min(len(panels), _PANELS_PER_ROW)), panels, strict=True):
        if panel.kind in first_axes:
            axes.sharey(first_axes[panel.kind])
        first_axes.setdefault(panel.kind, axes)
        handles |= _draw_curves(axes, look, panel)
    for axes, panel in zip(figure.axes, panels, strict=True):
        _draw_spans(axes, look, panel)
    style.add_legend(figure, handles, columns)


def _is_by_group(look: Look) -> bool:
    """Tell whether the lines of a panel are groups. With one group, they are its time points."""
    return len(look.shown(look.findings.curves).groups) > 1


def _colour_of(look: Look, cell: Cell) -> Any:
    """Return a group's colour. The time points of a lone group run from grey to its colour."""
    from matplotlib.colors import to_rgb

    colour = look.colour_of(cell.group)
    timepoints = look.findings.design.timepoints
    if _is_by_group(look) or len(timepoints) == 1:
        return colour
    share = timepoints.index(cell.timepoint) / (len(timepoints) - 1)
    return (1 - share) * np.array(to_rgb(CONTROL_COLOUR)) + share * np.array(to_rgb(colour))


def _draw_curves(axes: Any, look: Look, panel: _Panel) -> dict[str, Any]:
    """Draw one panel. Returns the lines of its means, by their names."""
    name, unit, x_unit = panel.kind
    kind = curve_named(name)
    is_by_group = _is_by_group(look)
    by_cell = dict(iter(panel.curves.groupby(["group", "timepoint"], observed=True)))
    handles = {}
    for cell in filter(by_cell.__contains__, look.order.cells()):
        colour = _colour_of(look, cell)
        by_animal = by_cell[cell].pivot(index="x", columns="animal", values="value")
        links = look.findings.links_of(pd.DataFrame({"animal": by_animal.columns}).assign(**cell._asdict()))
        label = cell.group if is_by_group else cell.timepoint
        names = look.findings.design.groups if is_by_group else look.findings.design.timepoints
        dashes = _DASHES[names.index(label) % len(_DASHES)]
        handles[label] = style.draw_band(axes, by_animal, colour, links, dashes)
    axes.set_xlim(0, CYCLE if kind.is_cyclic else None)
    axes.set_xlabel(style.with_unit(kind.axis, x_unit))
    axes.set_ylabel(style.wrapped(style.with_unit(kind.label, unit)))
    axes.set_title(panel.timepoint)
    return handles


def _draw_spans(axes: Any, look: Look, panel: _Panel) -> None:
    """Draw a row of bars above the curves for each group that differs. A span over a cycle's end is in two parts."""
    x = np.unique(panel.curves["x"])
    half_step = np.diff(x).min() / 2 if len(x) > 1 else 0
    by_cell = panel.tests.dropna(subset="start").groupby(["group", "timepoint"], sort=False)
    for row, (cell, spans) in enumerate(by_cell):
        for start, end, p_adjusted in spans[["start", "end", "p_adjusted"]].to_numpy():
            width = _THICK_PT if p_adjusted < SIGNIFICANT else _THIN_PT
            parts = [(start, end)] if start <= end else [(start, x[-1]), (x[0], end)]
            for first, last in parts:
                ends = [first - half_step, last + half_step]
                height = 1 - _SPAN_SHARE * (row + 0.3)
                bar = {"linewidth": width, "solid_capstyle": "butt", "transform": axes.get_xaxis_transform()}
                axes.plot(ends, [height, height], color=_colour_of(look, Cell._make(cell)), scalex=False, **bar)
    low, high = axes.get_ylim()
    needed = axes.dataLim.y1 + _SPAN_SHARE * (by_cell.ngroups + 1) * (high - low)
    axes.set_ylim(low, max(high, needed))
