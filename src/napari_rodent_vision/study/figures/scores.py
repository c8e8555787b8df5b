"""The figure of the first two principal components: each animal's scores, and the largest loadings."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.study.design import VISIT
from napari_rodent_vision.study.figures import captions, style
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.measures import known_parameters, measure_named

_SHOWN = ["PC1", "PC2"]
_LOADINGS_EACH = 7  # parameters that are shown for each component
_HEIGHT_MM = 75
_BAR_COLOURS = ("0.15", "0.68")  # greys, since the colours stand for groups
_POINT_PT = 4.5


def component_charts(look: Look) -> list[Chart]:
    """Return the figure of the components, if a study has two."""
    scores = look.findings.components
    if not set(_SHOWN) <= set(scores):
        return []
    loadings = look.findings.loadings
    noun = look.findings.noun
    is_repeated = scores.duplicated(["group", "animal"]).any()
    caption = (
        f"Principal components of {(loadings['component'] == _SHOWN[0]).sum()} standardised parameters. "
        f"(A) Each point is one {noun}{f', and lines join the time points of one {noun}' if is_repeated else ''}. "
        "(B) The parameters that correlate most with either component. "
        f"{captions.sample_sizes(look, scores)} No test was made."
    )
    table = scores[[*VISIT, *_SHOWN]]
    return [Chart("figure_components", "Principal components", caption, table, 2, _HEIGHT_MM, partial(_draw, look))]


def _draw(look: Look, figure: Any) -> None:
    left, right = style.panels(figure, 2, 2)
    style.add_legend(figure, _draw_scores(left, look), columns=2)
    _draw_loadings(right, look.findings.loadings)


def _draw_scores(axes: Any, look: Look) -> dict[str, Any]:
    """Draw the animals. Their colour tells the group, and their shape the time point if there are several."""
    scores = look.findings.components
    shown = look.shown(scores)
    is_over_time = len(shown.timepoints) > 1
    handles = {}
    for (group, _), visits in scores.groupby(["group", "animal"], observed=True):
        path = visits.sort_values("timepoint")[_SHOWN].to_numpy().T
        axes.plot(*path, color=look.colour_of(group), alpha=0.35, linewidth=style.LINE_PT)
    for group in shown.groups if len(shown.groups) > 1 else ():
        sign = {"ls": "-"} if is_over_time else {"ls": "", "marker": look.marker_of(group), "markersize": _POINT_PT}
        (handles[group],) = axes.plot([], color=look.colour_of(group), **sign)
    for (group, timepoint), members in scores.groupby(["group", "timepoint"], observed=True):
        colour = look.colour_of(group)
        index = look.findings.design.timepoints.index(timepoint)
        marker = style.MARKERS[index % len(style.MARKERS)] if is_over_time else look.marker_of(group)
        is_open = is_over_time and index == 0
        looks = {"marker": marker, "linewidths": 0.8, "zorder": 2, "s": _POINT_PT**2}
        points = axes.scatter(
            *members[_SHOWN].to_numpy().T, c="white" if is_open else colour, edgecolors=colour, **looks
        )
        points.set_urls(look.findings.links_of(members))
        if is_over_time and timepoint not in handles:
            handles[timepoint] = axes.scatter([], [], c="white" if is_open else "black", edgecolors="black", **looks)
    shares = look.findings.loadings.groupby("component")["variance_percent"].first()
    x_label, y_label = (f"{name} ({shares[name]:.0f} % of the variance)" for name in _SHOWN)
    axes.set(xlabel=x_label, ylabel=y_label)
    return handles


def _draw_loadings(axes: Any, loadings: pd.DataFrame) -> None:
    by_parameter = loadings.pivot(index=["parameter", "unit"], columns="component", values="loading")[_SHOWN]
    largest = [key for name in _SHOWN for key in by_parameter[name].abs().nlargest(_LOADINGS_EACH).index]
    shown = by_parameter.loc[list(dict.fromkeys(largest))]
    rows = np.arange(len(shown))
    for name, shift, colour in zip(_SHOWN, (-0.19, 0.19), _BAR_COLOURS, strict=True):
        axes.barh(rows + shift, shown[name], height=0.38, color=colour, label=name)
    known = known_parameters()
    axes.set_yticks(rows, [measure_named(name, known).label for name, _ in shown.index], fontsize=style.SMALL_FONT_PT)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.axvline(0, color="black", linewidth=style.LINE_PT)
    axes.set(xlim=(-1, 1), ylim=(len(shown) - 0.4, -0.6), xlabel="Loading (correlation with the component)")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, borderaxespad=0, handlelength=1)
