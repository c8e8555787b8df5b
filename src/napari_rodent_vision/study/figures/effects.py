"""The overview of all parameters: each one's effect size, with its interval."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.study.design import BETWEEN_GROUPS, SIGNIFICANT
from napari_rodent_vision.study.figures import captions, style
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.findings import Series, series_in
from napari_rodent_vision.study.measures import known_parameters, measure_named

_ROW_MM = 3.1  # for a parameter with one point, which is a little more than a line of its label
_FURTHER_POINT_MM = 1.3  # for each further group in a row
_FRAME_MM = 18  # for the axis, the titles and the legend
_PAGE_MM = 225  # the height that a journal's page leaves for a figure
_MOST_PANELS = 6  # time points side by side
_MOST_NARROW_LETTERS = 38  # in a label, beside which one column still has room for the points
_GROUPS_SHARE = 0.7  # of a row, over which the groups' points lie


def effect_charts(look: Look) -> list[Chart]:
    """Return the overview of the effect sizes, in several parts if it would not fit on a page."""
    tests = captions.main_comparisons(look.findings.statistics).dropna(subset="hedges_g")
    if tests.empty:
        return []
    shown = look.shown(tests)
    spaced = np.unique(np.linspace(0, len(shown.timepoints) - 1, _MOST_PANELS).round().astype(int))
    tests = tests[tests["timepoint"].isin([shown.timepoints[index] for index in spaced])]
    tested = set(series_in(tests))
    every_series = [series for series in look.findings.series if series in tested]

    row_mm = _ROW_MM + _FURTHER_POINT_MM * (len(shown.groups) - 1)
    part_count = int(np.ceil(len(every_series) * row_mm / (_PAGE_MM - _FRAME_MM)))
    per_part = int(np.ceil(len(every_series) / part_count))
    charts = []
    for number, first in enumerate(range(0, len(every_series), per_part), 1):
        rows = every_series[first : first + per_part]
        table = tests.merge(pd.DataFrame(rows))
        is_narrow = len(spaced) == 1 and max(map(len, _labels(rows))) <= _MOST_NARROW_LETTERS
        columns = look.choices.columns if is_narrow else 2
        name = "figure_effects" if number == 1 else f"figure_effects_{number}"
        title = "Effect sizes" if part_count == 1 else f"Effect sizes, part {number}"
        draw = partial(_draw, look, rows, table, columns)
        charts.append(Chart(name, title, _caption(look, table), table, columns, _FRAME_MM + row_mm * len(rows), draw))
    return charts


def _labels(rows: list[Series]) -> list[str]:
    """Return the parameters' words. One that is there in several units has its unit too."""
    known = known_parameters()
    names = [series.parameter for series in rows]
    labels = [measure_named(name, known).label for name in names]
    return [
        style.with_unit(label, series.unit) if names.count(series.parameter) > 1 else label
        for label, series in zip(labels, rows, strict=True)
    ]


def _caption(look: Look, tests: pd.DataFrame) -> str:
    animals = look.findings.animals
    has_primary = tests["parameter"].isin(look.findings.primary).any()
    return (
        f"Effect sizes against {tests['against'].iloc[0]}, as Hedges' g with its 95 % interval, which is not adjusted. "
        + ("Primary outcomes are in bold. " if has_primary else "")
        + f"{captions.sample_sizes(look, animals[animals['parameter'].isin(tests['parameter'])])} "
        f"A filled point has p < {SIGNIFICANT} ({captions.test_names(tests)}). {captions.adjustment(tests)}"
    )


def _draw(look: Look, rows: list[Series], tests: pd.DataFrame, columns: int, figure: Any) -> None:
    shown = look.shown(tests)
    row_of = {series: row for row, series in enumerate(rows)}
    tests = tests.assign(row=[row_of[series] for series in series_in(tests)])
    all_axes = figure.subplots(1, len(shown.timepoints), sharex=True, squeeze=False)[0]
    handles = {}
    for axes, timepoint in zip(all_axes, shown.timepoints, strict=True):
        at_time = tests[tests["timepoint"] == timepoint]
        axes.axvline(0, color="black", linewidth=style.LINE_PT)
        axes.hlines(range(len(rows)), 0, 1, "0.92", linewidth=0.4, transform=axes.get_yaxis_transform(), zorder=0)
        for index, group in enumerate(shown.groups):
            shift = _GROUPS_SHARE * ((index + 0.5) / len(shown.groups) - 0.5)
            handles[group] = _draw_group(axes, look, group, at_time[at_time["group"] == group], shift)
        axes.set_ylim(len(rows) - 0.4, -0.6)
        axes.set_yticks([])
        axes.spines["left"].set_visible(False)
        axes.set_title(_title(at_time.iloc[0], len(shown.groups), len(shown.timepoints)))
        axes.set_xlabel("Hedges' g")

    all_axes[0].set_yticks(range(len(rows)), _labels(rows), fontsize=style.SMALL_FONT_PT)
    all_axes[0].tick_params(axis="y", length=0)
    for label, series in zip(all_axes[0].get_yticklabels(), rows, strict=True):
        label.set_fontweight("bold" if series.parameter in look.findings.primary else "normal")
    style.add_legend(figure, handles, columns)


def _title(test: pd.Series, group_count: int, panel_count: int) -> str:
    if panel_count > 1:
        return test["timepoint"]
    if group_count > 1:
        return f"against {test['against']}"
    return f"{test['group'] if test['test'] == BETWEEN_GROUPS else test['timepoint']} against {test['against']}"


def _draw_group(axes: Any, look: Look, group: str, tests: pd.DataFrame, shift: float) -> Any:
    """Draw one group's effects. Returns a point for the legend."""
    colour = look.colour_of(group)
    y = tests["row"] + shift
    axes.hlines(y, tests["g_low"], tests["g_high"], colour, linewidth=0.8)
    is_finding = tests["p_adjusted"] < SIGNIFICANT
    point = {"color": colour, "marker": look.marker_of(group), "markersize": 3.2, "markeredgewidth": 0.7, "ls": ""}
    axes.plot(tests["hedges_g"][~is_finding], y[~is_finding], markerfacecolor="white", **point)
    (filled,) = axes.plot(tests["hedges_g"][is_finding], y[is_finding], **point)
    return filled
