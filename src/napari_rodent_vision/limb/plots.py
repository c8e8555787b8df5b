"""Plots of a limb result, for the report and the widget. `angles` are columns of `joints.csv`."""

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import BY_FRAME, is_low, legend
from napari_rodent_vision.limb.parts import ANGLE_COLOURS, facing_in, joints_of, marked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BLUE = "#0072B2"
_GREY = "#999999"
_SHADE = "#88888833"
_MOST_STICKS = 40


def _label(angle: str) -> str:
    name = angle.removesuffix("_deg")
    return "whole limb (°)" if name == "plm" else f"{name} (°)"


def _colour(index: int) -> str:
    """Return the colour of an angle. The user's own angles take the chain's colours again."""
    return ANGLE_COLOURS[index % len(ANGLE_COLOURS)]


def sticks(table: pd.DataFrame, step: pd.Series | None, belt_speed: float, y_down: bool, figure: "Figure") -> None:
    """Draw the limb through a step, spread out as if over ground; with no step, frames from the whole recording.

    `table` is that of the joints, and `belt_speed` is in pixels per frame.
    """
    axes = figure.subplots()
    joints = joints_of(table)
    joints = joints[:, marked(joints)]
    if step is None:
        frames = np.flatnonzero(np.isfinite(joints).all(axis=(1, 2)))
        touch_down = 0
        shift_per_frame = 0.0
    else:
        frames = np.arange(step["lift_off_frame"], step["end_of_stance_frame"] + 1)
        touch_down = step["touch_down_frame"]
        shift_per_frame = belt_speed * facing_in(table)[frames[0]]
        axes.set_title(f"step {step['step']}: swing in blue, stance in grey", fontsize="medium")
    for frame in frames[:: 1 + len(frames) // _MOST_STICKS]:
        x, y = joints[frame].T
        shift = shift_per_frame * (frame - frames[0])
        colour = _BLUE if frame < touch_down else _GREY
        axes.plot(x + shift, y, ".-", color=colour, linewidth=1, markersize=3)
    axes.set(xlabel="x (px)", ylabel="y (px)", aspect="equal", adjustable="datalim")
    axes.yaxis.set_inverted(y_down)


def angle_curves(joints: pd.DataFrame, steps: pd.DataFrame | None, angles: list[str], figure: "Figure") -> None:
    """Draw each angle over the frames, with the swings shaded. A low figure has one panel for them all."""
    in_one_panel = is_low(figure)
    panels = [figure.subplots()] * len(angles) if in_one_panel else figure.subplots(len(angles), sharex=True)
    for index, angle in enumerate(angles):
        axes = panels[index]
        axes.plot(joints["frame"], joints[angle], color=_colour(index), linewidth=1, label=_label(angle))
        axes.set_xlabel("frame (swing is shaded)")
        axes.set_ylabel("angle (°)" if in_one_panel else _label(angle))
    swings = _swing_bars(steps)
    for axes in figure.axes:
        axes.broken_barh(swings, (0, 1), transform=axes.get_xaxis_transform(), color=_SHADE, linewidth=0)
        axes.label_outer()
    if in_one_panel:
        legend(figure)


def _swing_bars(steps: pd.DataFrame | None) -> list[tuple[float, float]]:
    """Return the first frame and the length of each swing."""
    if steps is None:
        return []
    swings = steps[["lift_off_frame", "touch_down_frame"]].dropna().to_numpy(float)
    return [(lift_off, touch_down - lift_off) for lift_off, touch_down in swings]


def angle_angle(joints: pd.DataFrame, cycle: pd.DataFrame | None, angles: list[str], figure: "Figure") -> None:
    """Draw the knee's angle against the hip's and the ankle's against the knee's: every frame, and the mean cycle."""
    neighbouring_angles = pairwise(angles[:3])
    for axes, (upper, lower) in zip(figure.subplots(1, 2), neighbouring_angles, strict=True):
        axes.plot(joints[upper], joints[lower], color=_GREY, linewidth=0.5, gid=BY_FRAME)
        if cycle is not None and len(cycle):
            loop = pd.concat([cycle, cycle.head(1)])
            axes.plot(loop[f"{upper}_mean"], loop[f"{lower}_mean"], color=_BLUE, linewidth=2)
        axes.set(xlabel=_label(upper), ylabel=_label(lower))


def mean_cycle(cycle: pd.DataFrame, angles: list[str], figure: "Figure") -> None:
    """Draw each angle's mean and SD along the step cycle, in a panel of its own."""
    row_count = 1 if is_low(figure) else 2
    column_count = math.ceil(len(angles) / row_count)
    percent = cycle["percent"]
    for index, angle in enumerate(angles):
        axes = figure.add_subplot(row_count, column_count, index + 1)
        mean = cycle[f"{angle}_mean"]
        sd = cycle[f"{angle}_sd"]
        axes.fill_between(percent, mean - sd, mean + sd, color=_colour(index), alpha=0.3, linewidth=0)
        axes.plot(percent, mean, color=_colour(index))
        axes.set(ylabel=_label(angle), xlim=(0, 100))
    figure.supxlabel("% of the cycle from lift-off; mean ± SD", fontsize="medium")
