"""Growth curves: each group's mean over time, or each dose's."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.study.design import LEAST_ANIMALS, VISIT, numbers_of
from napari_rodent_vision.study.figures import captions, style
from napari_rodent_vision.study.figures.choices import CONTROL_COLOUR
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.findings import Series, rows_of

_LEAST_TIME_POINTS = 3
_MOST_PANELS = 4
_PANEL_HEIGHT_MM = 52
_LEGEND_ROW_MM = 4
_MOST_DOSED_GROUPS = 7  # compounds and controls in one figure, which the palette can tell apart
_PALEST = 0.25  # share of its compound's colour that the lowest dose has
_MOST_TICKS = 8


def growth_charts(look: Look, chosen: list[Series]) -> list[Chart]:
    """Return the growth curves of cultures that were imaged at three times or more."""
    findings = look.findings
    chosen = chosen[:_MOST_PANELS]
    if findings.noun == "animal" or len(findings.design.timepoints) < _LEAST_TIME_POINTS or not chosen:
        return []
    values = pd.concat([rows_of(findings.animals, series) for series in chosen])
    values = values[values["group"].isin(look.order.groups[:_MOST_DOSED_GROUPS])]
    lines = _lines(look, values)
    caption = (
        f"Growth curves. Thin lines are {findings.noun}s, and thick lines are means, with their 95 % intervals from "
        f"{LEAST_ANIMALS} {findings.noun}s on. {captions.sample_sizes(look, values)} The tests are in statistics.csv."
    )
    if findings.has_doses:
        per_line = pd.Series([rows["animal"].nunique() for _, rows in lines.values()])
        caption += f" Each dose has a mean of its own, with n = {captions.range_text(per_line)}."
    if left_out := look.order.groups[_MOST_DOSED_GROUPS:]:
        caption += f" Not shown: {', '.join(left_out)}."
    table = values.filter([*VISIT, "dose", "dose_unit", "parameter", "unit", "value"])
    height = _PANEL_HEIGHT_MM * np.ceil(len(chosen) / 2) + _LEGEND_ROW_MM * np.ceil(len(lines) / 5 + 0.5)
    return [Chart("figure_growth", "Growth curves", caption, table, 2, height, partial(_draw, look, chosen, lines))]


def _lines(look: Look, values: pd.DataFrame) -> dict[str, tuple[Any, pd.DataFrame]]:
    """Return the colour and the rows of each line, by its name. The doses of a compound run from pale to its colour."""
    from matplotlib.colors import to_rgb

    lines: dict[str, tuple[Any, pd.DataFrame]] = {}
    for group in look.shown(values).groups:
        members = values[values["group"] == group]
        if not look.findings.has_doses or members["dose"].nunique() <= 1:
            lines[group] = look.colour_of(group), members
            continue
        by_dose = members.groupby("dose")
        for share, (dose, rows) in zip(np.linspace(_PALEST, 1, by_dose.ngroups), by_dose, strict=True):
            colour = 1 - share * (1 - np.array(to_rgb(look.colour_of(group)))) if dose else CONTROL_COLOUR
            lines[f"{group} {dose:g} {rows['dose_unit'].iloc[0]}".strip()] = colour, rows
    return lines


def _draw(look: Look, chosen: list[Series], lines: dict[str, tuple[Any, pd.DataFrame]], figure: Any) -> None:
    timepoints = list(look.order.timepoints)
    numbered = numbers_of(timepoints)
    x_of = pd.Series(numbered.values if numbered else range(len(timepoints)), timepoints).sort_values()
    handles = {}
    for axes, series in zip(style.panels(figure, len(chosen), min(len(chosen), 2)), chosen, strict=True):
        for name, (colour, members) in lines.items():
            rows = rows_of(members, series).astype({"timepoint": str})
            by_animal = rows.pivot(index="timepoint", columns="animal", values="value").reindex(x_of.index)
            if len(rows):
                handles[name] = style.draw_band(axes, by_animal.set_axis(x_of).dropna(how="all"), colour)
                hidden = axes.scatter(rows["timepoint"].map(x_of), rows["value"], 4, alpha=0)  # for their links
                hidden.set_urls(look.findings.links_of(rows))
        if numbered is None:
            shown = x_of[:: 1 + len(x_of) // _MOST_TICKS]
            axes.set_xticks(shown, shown.index)
        axes.set_xlabel(style.with_unit("Time", numbered.unit if numbered else ""))
        axes.set_ylabel(style.wrapped(style.label_of(series)))
    style.add_legend(figure, handles, columns=2)
