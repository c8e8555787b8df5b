"""Plots of a limb result, for the report and the widget."""

from itertools import cycle as repeating
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import BY_FRAME, is_low, legend
from napari_rodent_vision.limb.parts import ANGLE_COLOURS, joints_of, marked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SWING, _STANCE = "#0072B2", "#999999"


def _label(column: str) -> str:
    return f"{column.removesuffix('_deg').replace('plm', 'whole limb')} (°)"


def sticks(table: pd.DataFrame, step: pd.Series | None, belt: float, y_down: bool, figure: "Figure") -> None:
    """Draw a step, spread out as if over ground; with no step, frames from the whole recording."""
    axes, joints = figure.subplots(), joints_of(table)
    joints = joints[:, marked(joints)]
    frames, land, shift = np.flatnonzero(np.isfinite(joints).all(axis=(1, 2))), -1, 0.0
    if step is not None:
        frames, land = np.arange(step["lift_off_frame"], step["end_of_stance_frame"] + 1), step["touch_down_frame"]
        shift = belt * (1 if table["facing"][frames[0]] == "right" else -1)
        axes.set_title(f"step {step['step']}: swing in blue, stance in grey", fontsize="medium")
    for frame in frames[:: 1 + len(frames) // 40]:
        x, y = joints[frame].T
        axes.plot(x + shift * (frame - frames[0]), y, ".-", color=_SWING if frame < land else _STANCE, lw=1, ms=3)
    axes.set(xlabel="x (px)", ylabel="y (px)", aspect="equal", adjustable="datalim")
    axes.yaxis.set_inverted(y_down)


def angle_curves(joints: pd.DataFrame, steps: pd.DataFrame | None, angles: list[str], figure: "Figure") -> None:
    together = is_low(figure)
    panels = [figure.subplots()] * len(angles) if together else figure.subplots(len(angles), sharex=True)
    swing = ["lift_off_frame", "touch_down_frame"]
    swings = () if steps is None else steps[swing].dropna().to_numpy(float)
    for axes, column, colour in zip(panels, angles, repeating(ANGLE_COLOURS), strict=False):
        axes.plot(joints["frame"], joints[column], color=colour, linewidth=1, label=_label(column))
        axes.set(ylabel="angle (°)" if together else _label(column), xlabel="frame (swing is shaded)")
    bars = [(lift, land - lift) for lift, land in swings]
    for axes in figure.axes:
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color="#88888833", linewidth=0)
        axes.label_outer()
    if together:
        legend(figure)


def angle_angle(joints: pd.DataFrame, cycle: pd.DataFrame | None, angles: list[str], figure: "Figure") -> None:
    for axes, x, y in zip(figure.subplots(1, 2), angles, angles[1:3], strict=False):
        axes.plot(joints[x], joints[y], color=_STANCE, linewidth=0.5, gid=BY_FRAME)
        if cycle is not None and len(cycle):
            loop = cycle.iloc[[*range(len(cycle)), 0]]
            axes.plot(loop[f"{x}_mean"], loop[f"{y}_mean"], color=_SWING, linewidth=2)
        axes.set(xlabel=_label(x), ylabel=_label(y))


def mean_cycle(cycle: pd.DataFrame, angles: list[str], figure: "Figure") -> None:
    rows = 1 if is_low(figure) else 2
    for place, (column, colour) in enumerate(zip(angles, repeating(ANGLE_COLOURS), strict=False), 1):
        axes = figure.add_subplot(rows, -(-len(angles) // rows), place)
        at, mean, sd = (cycle[name] for name in ("percent", f"{column}_mean", f"{column}_sd"))
        axes.fill_between(at, mean - sd, mean + sd, color=colour, alpha=0.3, linewidth=0)
        axes.plot(at, mean, color=colour)
        axes.set(ylabel=_label(column), xlim=(0, 100))
    figure.supxlabel("% of the cycle from lift-off; mean ± SD", fontsize="medium")
