"""The figures of a study."""

import base64
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from napari_rodent_vision.data import phases

_COLOURS = ("#555555", "#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def time_course(own: pd.DataFrame, axes: Any) -> None:
    """Draw one parameter: each animal, and each group's mean with its 95 % interval."""
    if phases.is_phase(name := own["parameter"].iloc[0]):
        own, lowest = own.assign(value=phases.unrolled(own["value"])), phases.lowest_phase(name)
        axes.yaxis.set_major_formatter(lambda value, _: f"{(round(value, 6) - lowest) % phases.CYCLE + lowest:g}")
    times, groups, handles = own["timepoint"].cat.categories, own["group"].cat.categories, {}
    for index, group in enumerate(groups):
        rows, colour = own[own["group"] == group], _COLOURS[index % len(_COLOURS)]
        shift = (index - (len(groups) - 1) / 2) * (0.5 if len(times) > 1 else 1) / max(len(groups), 2)
        if rows.empty:
            continue
        table = rows.assign(at=rows["timepoint"].cat.codes).pivot(index="at", columns="animal", values="value")
        places = table.index.to_numpy()[:, np.newaxis] + shift + np.linspace(-0.04, 0.04, table.shape[1])
        axes.plot(places, table, "o-", color=colour, alpha=0.3, markersize=3, linewidth=0.6)
        count = table.count(axis=1)
        reach = table.sem(axis=1) * stats.t.ppf(0.975, count.where(count > 2) - 1)
        style = {"color": colour, "marker": "s", "markersize": 5, "linewidth": 2, "capsize": 3}
        handles[f"{group or 'all'} (n = {table.shape[1]})"] = axes.errorbar(
            table.index + shift, table.mean(axis=1), reach, **style
        )
    axes.set_xticks(range(len(times)), times, rotation=30 if sum(map(len, times)) > 36 else 0)
    axes.set(xlim=(-0.5, len(times) - 0.5), title=name.replace("_", " "), ylabel=own["unit"].iloc[0])
    axes.spines[["top", "right"]].set_visible(False)
    axes.figure.legend(handles.values(), handles, frameon=False, loc="outside lower center", ncols=3, fontsize=9)


def save_figure(own: pd.DataFrame, path: Path) -> str:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"text.parse_math": False, "svg.fonttype": "none", "svg.hashsalt": ""}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # names stay text, and the reader's own fonts draw them
        figure = Figure(figsize=(4.2, 3.3), layout="constrained")
        time_course(own, figure.subplots())
        figure.savefig(path, metadata={"Date": None})
    return base64.b64encode(path.read_bytes()).decode()
