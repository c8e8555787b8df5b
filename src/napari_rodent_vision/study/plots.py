"""The figures of a study."""

import base64
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from napari_rodent_vision.data import phases
from napari_rodent_vision.study.comparisons import LEAST_ANIMALS
from napari_rodent_vision.study.measures import known_parameters, measure_named

_COLOURS = ("#555555", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_JITTER = 0.04  # of the distance between time points, to each side, so that equal values do not hide each other
_MOST_LEVEL_LETTERS = 36  # in all names of time points together; more would run into each other unless slanted
_SLANT = 30  # degrees
_FIGURE_INCHES = (4.2, 3.3)  # three fit across the report
_SVG_STYLE: Any = {"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": ""}  # editable text, stable ids


def time_course(values: pd.DataFrame, axes: Any) -> None:
    """Draw one parameter's rows of `animals.csv`: each animal, and each group's mean with its 95 % interval."""
    measure = measure_named(values["parameter"].iloc[0], known_parameters())
    if measure.circle_start is not None:
        values = values.assign(value=phases.unrolled(values["value"]))
        _label_as_phases(axes.yaxis, measure.circle_start)
    times = values["timepoint"].cat.categories
    groups = values["group"].cat.categories

    room = 0.5 if len(times) > 1 else 1  # for all groups side by side, as a share of the distance between times
    spacing = room / max(len(groups), 2)
    legend = {}
    for index, group in enumerate(groups):
        members = values[values["group"] == group]
        if not members.empty:
            shift = (index - (len(groups) - 1) / 2) * spacing
            label = f"{group or 'all'} (n = {members['animal'].nunique()})"
            legend[label] = _draw_group(members, shift, _COLOURS[index % len(_COLOURS)], axes)

    is_crowded = sum(map(len, times)) > _MOST_LEVEL_LETTERS
    axes.set_xticks(range(len(times)), times, rotation=_SLANT if is_crowded else 0)
    axes.set_xlim(-0.5, len(times) - 0.5)
    axes.set_title(measure.label, fontsize="medium")
    axes.set_ylabel(values["unit"].iloc[0])
    axes.spines[["top", "right"]].set_visible(False)
    axes.figure.legend(legend.values(), legend, frameon=False, loc="outside lower center", ncols=3, fontsize=9)


def _label_as_phases(axis: Any, start: float) -> None:
    """Let an axis of unrolled phases show each within the one cycle that begins at `start`."""

    def label(value: float, _position: int) -> str:
        return f"{phases.wrapped(round(value, 6), start):g}"

    axis.set_major_formatter(label)


def _draw_group(members: pd.DataFrame, shift: float, colour: str, axes: Any) -> Any:
    """Draw a line per animal and the group's means, `shift` beside each time point. Returns the means' artist."""
    numbered = members.assign(time=members["timepoint"].cat.codes)
    by_animal = numbered.pivot(index="time", columns="animal", values="value")
    x = by_animal.index.to_numpy() + shift
    jitter = np.linspace(-_JITTER, _JITTER, by_animal.shape[1])
    axes.plot(x[:, np.newaxis] + jitter, by_animal, "o-", color=colour, alpha=0.3, markersize=3, linewidth=0.6)

    counts = by_animal.count(axis=1)
    freedom = counts.where(counts >= LEAST_ANIMALS) - 1
    margin = by_animal.sem(axis=1) * stats.t.ppf(0.975, freedom)
    means = by_animal.mean(axis=1)
    return axes.errorbar(x, means, margin, color=colour, marker="s", markersize=5, linewidth=2, capsize=3)


def save_figure(values: pd.DataFrame, path: Path) -> str:
    """Write one parameter's time course as SVG, and return that file in base64 for the report."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_SVG_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # names stay text, and the reader's own fonts draw them
        figure = Figure(figsize=_FIGURE_INCHES, layout="constrained")
        time_course(values, figure.subplots())
        figure.savefig(path, metadata={"Date": None})
    return base64.b64encode(path.read_bytes()).decode()
