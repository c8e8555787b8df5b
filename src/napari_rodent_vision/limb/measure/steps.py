"""Step cycles, from one lift-off to the frame before the next (`steps.csv`), and their average (`cycle.csv`)."""

import re
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import Clock, derivative, mean
from napari_rodent_vision.gait.swings import Swings
from napari_rodent_vision.limb.measure.angles import foot_of
from napari_rodent_vision.limb.parts import limb_length

_PLACES = ("step", "lift_off_frame", "touch_down_frame", "end_of_stance_frame")
_PAUSE = 3.0  # usual cycles: a longer one holds a pause
_POORLY_TRACKED = 0.2  # share of a cycle, about half of a swing, in which an event or an extreme can hide
_USUAL = 0.45, 2.2  # times the median cycle: less is half of a step, and more two of them
_JUMP_FRAMES, _JUMP_SHARE = (
    2,
    0.25,
)  # a swing under both, in frames and of its cycle, is a tracker's hop to the far foot
_CLEAR = 0.01  # limb lengths above where it stands, about a toe's thickness; a foot that swings lower drags
_RISE_AND_FALL = 0.15  # share of a swing at each end, in which every foot is near the ground
_FLAT = 75  # percentile of a stance's y at which the foot is flat, since it rolls off for the rest
_ROUNDING = 1e-9  # share of a bin; a frame that overlaps it by less only touches it


@dataclass(frozen=True)
class Ruler:
    """`scale` is `unit` per pixel, and `belt` the ground's speed in pixels per unit of the clock."""

    clock: Clock
    scale: float
    unit: str
    belt: float


def foot_is_sure(joints: pd.DataFrame) -> pd.Series:
    """Flag the frames in which the foot's place can be trusted.

    Tracked joints are sure one by one, and a fitted chain as a whole.
    """
    return joints.get("foot_is_sure", joints["status"] == "ok")


def cycles_of(swings: Swings, joints: pd.DataFrame) -> np.ndarray:
    """Return the first and last frame of each cycle. Those with a pause or a change of side in them are left out."""
    lifts = swings.frames[:, 0]
    cycles = np.column_stack([lifts[:-1], lifts[1:] - 1])[(lifts[:-1] >= 0) & (lifts[1:] >= 0)]
    if "side" in joints:
        cycles = cycles[np.equal(*joints["side"].to_numpy()[cycles + [0, 1]].T)]
    durations = cycles[:, 1] - cycles[:, 0]
    return cycles[durations <= _PAUSE * np.median(durations)] if len(cycles) else cycles


def measure_steps(
    joints: pd.DataFrame, points: np.ndarray, cycles: np.ndarray, swings: Swings, angles: list[str], ruler: Ruler
) -> pd.DataFrame:
    """Return a row per cycle. `doubtful` holds the reason to distrust it, if there is one. `points` have y down."""
    edges, time, unit = ruler.clock.edges, ruler.clock.unit, ruler.unit
    foot, clearance = points[:, foot_of(points)] @ [1, 1j], _CLEAR * limb_length(points)
    columns = [*_PLACES, f"cycle_{time}", f"swing_{time}", f"stance_{time}", "duty_factor"]
    columns += [f"stride_length_{unit}", f"step_height_{unit}", "drag_percent"]
    columns += [f"{name.removesuffix('_deg')}_{what}_deg" for name in angles for what in ("min", "max", "range")]
    exact = dict(zip(swings.frames[:, 0], swings.times[:, 0], strict=True))
    rises = dict(zip(swings.frames[:, 0], swings.rises.round().astype(int), strict=True))
    seconds = partial(np.interp, xp=np.arange(len(edges)), fp=edges)
    rows, usual = [], np.median(np.diff(cycles)) if len(cycles) else 0
    degrees, is_sure, facing = joints[angles].to_numpy(float), foot_is_sure(joints).to_numpy(bool), joints["facing"]
    for step, (first, last) in enumerate(cycles, 1):
        own = np.s_[first : last + 1]
        lands = swings.times[(swings.frames[:, 1] > first) & (swings.frames[:, 1] <= last), 1]
        start, end = (seconds(exact.get(frame, frame)) for frame in (first, last + 1))
        cycle, land, swing, height, drag = end - start, np.nan, np.nan, np.nan, np.nan
        if len(lands):
            land = round(lands[0])
            swing, path = seconds(lands[0]) - start, foot[first : land + 1]
            lifted = foot[rises.get(first, first) : land + 1]
            heights = _ground(lifted, clearance) - lifted.imag
            planted = foot[max(0, first - (last - land)) : first], foot[land : last + 1]
            height, drag = np.fmax.reduce(heights), _drag(path, planted, clearance)
        travel = foot[min(last + 1, len(foot) - 1)] - foot[first]
        forward = 1 if facing.iloc[first] == "right" else -1
        stride = np.hypot(forward * travel.real + ruler.belt * (edges[last + 1] - edges[first]), travel.imag)
        least, most = np.fmin.reduce(degrees[own]), np.fmax.reduce(degrees[own])
        extremes = np.column_stack([least, most, most - least])
        extremes[np.isnan(degrees[own]).mean(axis=0) > _POORLY_TRACKED] = np.nan
        doubts = {
            "poor tracking": (~is_sure[own]).mean() > _POORLY_TRACKED,
            "not one touch-down": len(lands) != 1,
            "the foot jumps": swing < min(_JUMP_FRAMES / ruler.clock.rate, _JUMP_SHARE * cycle),
            "unusual duration": not _USUAL[0] * usual <= last - first <= _USUAL[1] * usual,
        }
        timing = cycle, swing, cycle - swing, 1 - swing / cycle
        reasons = "; ".join(reason for reason, holds in doubts.items() if holds) or None
        sizes = ruler.scale * stride, ruler.scale * height, drag
        rows.append((step, first, land, last, *timing, *sizes, *extremes.ravel(), reasons))
    table = pd.DataFrame(rows, columns=[*columns, "doubtful"])
    return table.assign(side=joints["side"].to_numpy()[cycles[:, 0]]) if "side" in joints else table


def _drag(path: np.ndarray, planted: tuple[np.ndarray, np.ndarray], clearance: float) -> float:
    """Return the % of the middle of a swing in which the foot is no higher than in the stances before and after it."""
    levels = [pd.Series(own.imag[np.isfinite(own)]).quantile(_FLAT / 100) for own in planted]
    before, after = pd.Series(levels).bfill().ffill()
    ground = np.linspace(before, after, len(path))
    middle = np.abs(np.linspace(-1, 1, len(path))) <= 1 - 2 * _RISE_AND_FALL
    return 100 * mean((ground - path.imag < clearance)[middle & np.isfinite(path + ground)])


def _ground(path: np.ndarray, least_span: float) -> np.ndarray:
    """Return the y of the line from lift-off to touch-down under each point of a swing, so a slope adds no height."""
    span = path[-1].real - path[0].real
    share = ((path.real - path[0].real) / span).clip(0, 1) if abs(span) > least_span else np.linspace(0, 1, len(path))
    return path[0].imag + share * (path[-1].imag - path[0].imag)


def normalised(values: np.ndarray, edges: np.ndarray, bins: int) -> np.ndarray:
    """Return a cycle's means in `bins` parts of equal duration. A cycle with fewer frames is interpolated.

    `values` are (frames, curves), and `edges` the times at which the frames start, and the last one ends.
    """
    middles = (edges[:-1] + edges[1:]) / 2
    limits = np.linspace(edges[0], edges[-1], bins + 1)
    if len(values) < bins:
        centres = (limits[:-1] + limits[1:]) / 2
        return np.column_stack([np.interp(centres, middles, curve) for curve in values.T])
    # A frame that two bins share gives each its part, along the slope that the curve has there.
    slopes = np.nan_to_num(np.column_stack([derivative(curve, middles) for curve in values.T]))
    means = []
    for start, end in pairwise(limits):
        shared = edges.clip(start, end)
        shares = np.diff(shared) / (end - start)
        offsets = (shared[:-1] + shared[1:]) / 2 - middles
        inside = shares > _ROUNDING
        means.append(shares[inside] @ (values + slopes * offsets[:, np.newaxis])[inside])
    return np.array(means)


def average_cycle(cycles: list[np.ndarray], angles: list[str], bins: int) -> pd.DataFrame:
    """Return each angle's mean and SD over `cycles`, each (bins, angles), per bin of the cycle."""
    names = [f"{name}_{what}" for name in angles for what in ("mean", "sd")]
    if not cycles:
        return pd.DataFrame(columns=["percent", *names])
    curves = pd.concat([pd.DataFrame(values) for values in cycles])
    table = curves.groupby(level=0).agg(["mean", "std"]).set_axis(names, axis=1)
    table.insert(0, "percent", 100 * (np.arange(bins) + 0.5) / bins)
    return table


def measures_of(steps: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that measure a step, with the cycle's duration first."""
    return steps.drop(columns=[*_PLACES, "doubtful", "side"], errors="ignore").astype(float)


def trusted(steps: pd.DataFrame) -> pd.DataFrame:
    return steps[steps["doubtful"].isna()]


def means_over_steps(steps: pd.DataFrame) -> list[tuple[str, float, str]]:
    """Return each parameter's name, mean and unit, over the steps that are not doubtful."""
    sound, found = trusted(steps), {}
    for column, value in measures_of(sound).mean().items():
        name, unit = re.fullmatch("(.*?)(?:_(s|frames|cm|px|deg|percent))?", column).groups()  # type: ignore[union-attr]
        found[name] = value, {"percent": "%", "deg": "degrees", None: "ratio"}.get(unit, unit)
    (stride, length), (cycle, time) = found["stride_length"], found["cycle"]
    found |= {"speed": (stride / cycle, f"{length}/{time}"), "step_cycles": (len(sound), "count")}
    return [(name if name != "speed" else "limb_speed", *own) for name, own in found.items()]


def by_side(steps: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the steps of each side, if both have some. An injury is often on one."""
    return dict(iter(steps.groupby("side"))) if "side" in steps and steps["side"].nunique() > 1 else {}


def median_step(steps: pd.DataFrame | None) -> pd.Series | None:
    """Return the trusted step of median duration, if there is any."""
    if steps is None or not len(sound := trusted(steps)):
        return None
    return sound.iloc[np.argsort(measures_of(sound).iloc[:, 0].to_numpy())[len(sound) // 2]]
