"""A parameter's figure: every animal as a point, with each group's mean and its interval."""

from functools import partial
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.data import phases
from napari_rodent_vision.study.design import BETWEEN_GROUPS, SIGNIFICANT, VISIT, Cell, Design
from napari_rodent_vision.study.figures import captions, style
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.findings import Series, rows_of
from napari_rodent_vision.study.measures import known_parameters, measure_named

MOST_PANELS = 12  # of one figure, which then fills a page
_PANELS_PER_ROW = 3
_HEIGHTS_MM = {1: 62, 2: 80}  # by the width in columns
_PANEL_HEIGHT_MM = 50
_LEGEND_HEIGHT_MM = 6
_SHARE_FOR_GROUPS = 0.6  # of the distance between time points, over which the groups stand side by side
_SPREAD = 0.16  # of a group's room, to each side, so that equal values do not hide each other
_POINT_PT = 3.4
_LINE_ALPHA = 0.35
_INK_FOR_LINES = 2.5  # the alpha of all a group's lines together, so that many do not bury the means
_STAR_PT = 10
_MEAN_PT = 11  # the length of a mean's bar
_MOST_BRACKETS = 3  # above a panel; more comparisons get asterisks
_BRACKET_SHARE = 0.11  # of the values' range, for each bracket or for the asterisks
_LETTERS_PER_MM = 0.55  # that fit side by side under a panel; longer names are slanted
_MOST_TICKS = 10  # that name time points
_SLANT = 35  # degrees
_STARS = {"***": 0.001, "**": 0.01, "*": SIGNIFICANT}


def parameter_chart(look: Look, series: Series, name: str) -> Chart:
    """Return the figure of one parameter."""
    columns = look.choices.columns
    title = style.label_of(series)
    values = rows_of(look.findings.animals, series)
    tests = rows_of(look.findings.statistics, series)
    caption = f"{title}. {_key(look, [series])} {captions.sample_sizes(look, values)} {captions.tests_text(tests)}"
    draw = partial(_draw_panels, look, [series], columns)
    return Chart(name, title, caption + _adjustment(tests), _table(values), columns, _HEIGHTS_MM[columns], draw)


def panels_chart(look: Look, chosen: list[Series]) -> Chart:
    """Return several parameters as the panels of one figure."""
    values = pd.concat([rows_of(look.findings.animals, series) for series in chosen])
    tests = [rows_of(look.findings.statistics, series) for series in chosen]
    sizes = [captions.sample_sizes(look, rows_of(values, series)) for series in chosen]
    parts = [_key(look, chosen), sizes[0]]
    for letter, series, size, own_tests in zip(ascii_uppercase, chosen, sizes, tests, strict=False):
        other_size = "" if size == sizes[0] else f" {size}"
        parts.append(f"({letter}) {style.label_of(series)}.{other_size} {captions.tests_text(own_tests)}")
    caption = " ".join(parts) + _adjustment(pd.concat(tests))
    height = _PANEL_HEIGHT_MM * np.ceil(len(chosen) / _per_row(len(chosen))) + _LEGEND_HEIGHT_MM
    draw = partial(_draw_panels, look, chosen, 2)
    return Chart("figure_parameters", "Parameters side by side", caption, _table(values), 2, height, draw)


def _per_row(count: int) -> int:
    """Return the panels in a row: four make a square."""
    return 2 if count == 4 else min(count, _PANELS_PER_ROW)


def _table(values: pd.DataFrame) -> pd.DataFrame:
    return values[["parameter", "unit", *VISIT, "value"]]


def _key(look: Look, chosen: list[Series]) -> str:
    """Say what the marks of the figure are."""
    values = pd.concat([rows_of(look.findings.animals, series) for series in chosen])
    shown = look.shown(values)
    noun = look.findings.noun
    words = f"Each point is one {noun}"
    if values.duplicated(["parameter", "unit", "group", "animal"]).any():
        words += f", and thin lines join the values of one {noun}"
    words += ". Bars are means with their 95 % intervals."
    if not _has_brackets(shown):
        words += " Asterisks mark " + ", ".join(f"p < {p} ({stars})" for stars, p in reversed(_STARS.items())) + "."
    return words


def _adjustment(tests: pd.DataFrame) -> str:
    tested = tests.dropna(subset="p")
    return f" {captions.adjustment(tested)}" if len(tested) else ""


def _has_brackets(shown: Design) -> bool:
    """Tell whether the cells stand in one row, and are few enough for a bracket over each comparison."""
    sizes = len(shown.groups), len(shown.timepoints)
    return min(sizes) == 1 and max(sizes) - 1 <= _MOST_BRACKETS


def _draw_panels(look: Look, chosen: list[Series], columns: int, figure: Any) -> None:
    per_row = _per_row(len(chosen))
    panel_width_mm = figure.get_figwidth() * style.MM_PER_INCH / per_row
    handles: dict[str, Any] = {}
    for axes, series in zip(style.panels(figure, len(chosen), per_row), chosen, strict=True):
        handles |= _draw_parameter(axes, look, series, panel_width_mm)
    style.add_legend(figure, handles, columns)


def _draw_parameter(axes: Any, look: Look, series: Series, width_mm: float) -> dict[str, Any]:
    """Draw one panel. Returns what a legend needs to tell the groups apart, unless the axis does."""
    values = rows_of(look.findings.animals, series)
    circle_start = measure_named(series.parameter, known_parameters()).circle_start
    if circle_start is not None:
        values = values.assign(value=phases.unrolled(values["value"]))
        axes.yaxis.set_major_formatter(lambda value, _: f"{phases.wrapped(round(value, 6), circle_start):g}")
    shown = look.shown(values)
    is_over_time = len(shown.timepoints) > 1
    room = _SHARE_FOR_GROUPS / len(shown.groups) if is_over_time else 1
    places = _places(shown, room)

    handles = {}
    for group in shown.groups:
        x_by_time = pd.Series({time: places[Cell(group, time)] for time in shown.timepoints})
        handles[group] = _draw_group(axes, look, values[values["group"] == group], x_by_time, room)
    _mark_tests(axes, look, captions.main_comparisons(rows_of(look.findings.statistics, series)), places, shown)

    names = shown.timepoints if is_over_time else shown.groups
    named = range(0, len(names), 1 + len(names) // _MOST_TICKS if is_over_time else 1)
    is_crowded = max(map(len, names)) * len(named) > _LETTERS_PER_MM * width_mm
    slant = {"rotation": _SLANT, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
    axes.set_xticks(named, [names[index] for index in named], **slant)
    axes.set_xlim(-0.6, len(names) - 0.4)
    axes.set_ylabel(style.wrapped(style.label_of(series)))
    return handles if is_over_time else {}


def _places(shown: Design, room: float) -> dict[Cell, float]:
    """Return each cell's x. The axis has the time points or, if there is only one, the groups."""
    middle = (len(shown.groups) - 1) / 2 if len(shown.timepoints) > 1 else 0
    return {
        cell: shown.timepoints.index(cell.timepoint) + room * (shown.groups.index(cell.group) - middle)
        for cell in shown.cells()
    }


def _draw_group(axes: Any, look: Look, members: pd.DataFrame, x_by_time: pd.Series, room: float) -> Any:
    """Draw a group's animals and its means. Returns its points."""
    group = members["group"].iloc[0]
    colour = look.colour_of(group)
    members = members.astype({"timepoint": str})
    by_animal = members.pivot(index="timepoint", columns="animal", values="value").reindex(x_by_time.index)
    offsets = room * _offsets(by_animal.mean())
    faintness = min(_LINE_ALPHA, _INK_FOR_LINES / by_animal.shape[1])
    for animal, values in by_animal.items():
        if values.count() > 1:
            x = x_by_time[values.notna()] + offsets[animal]
            axes.plot(x, values.dropna(), color=colour, alpha=faintness, linewidth=style.LINE_PT)

    x = members["timepoint"].map(x_by_time) + members["animal"].map(offsets)
    marker = look.marker_of(group)
    points = axes.scatter(x, members["value"], _POINT_PT**2, colour, marker=marker, alpha=0.75, linewidths=0, zorder=2)
    points.set_urls(look.findings.links_of(members))

    means = by_animal.mean(axis=1)
    bar = {"fmt": "_", "markersize": _MEAN_PT * min(1, 2 * room), "markeredgewidth": 1.2, "capsize": 0}
    axes.errorbar(x_by_time, means, style.margins_of(by_animal), color="black", elinewidth=0.8, zorder=3, **bar)
    if len(x_by_time) > 2:
        axes.plot(x_by_time[means.notna()], means.dropna(), color=colour, linewidth=1.4, zorder=2)
    return points


def _offsets(means: pd.Series) -> pd.Series:
    """Spread animals sideways, so that those with neighbouring values are far apart and none is under the bar."""
    ranks = means.rank(method="first").to_numpy(int) - 1
    sides = np.where(ranks % 2, 1, -1)
    distances = np.array([0.55, 1, 1.45])[ranks // 2 % 3]
    return pd.Series(_SPREAD * sides * distances * (len(means) > 1), means.index)


def _mark_tests(axes: Any, look: Look, tests: pd.DataFrame, places: dict[Cell, float], shown: Design) -> None:
    """Write each comparison's adjusted p on a bracket or, if they are many, put asterisks over those that differ."""
    low, top = axes.get_ylim()
    step = _BRACKET_SHARE * (top - low)
    highest = top
    for test in tests.dropna(subset="p").itertuples():
        x = places[Cell(test.group, test.timepoint)]
        if _has_brackets(shown):
            is_between = test.test == BETWEEN_GROUPS
            base_x = places[Cell(test.against, test.timepoint) if is_between else Cell(test.group, test.against)]
            heights = highest + step * np.array([0, 0.15, 0.15, 0])
            axes.plot([base_x, base_x, x, x], heights, color="black", linewidth=style.LINE_PT)
            words = captions.p_text(test.p_adjusted)
            axes.text((base_x + x) / 2, heights[1], words, ha="center", va="bottom", fontsize=style.SMALL_FONT_PT)
            highest += step
        elif stars := next((stars for stars, p in _STARS.items() if test.p_adjusted < p), ""):
            rotation = 90 if len(shown.groups) > 2 else 0
            lettering = {"rotation": rotation, "color": look.colour_of(test.group), "fontsize": _STAR_PT}
            axes.text(x, top, stars, ha="center", va="bottom", **lettering)
            highest = top + step
    axes.set_ylim(low, highest)
