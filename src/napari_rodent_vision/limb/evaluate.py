"""Joints, angles and step events scored against observers. docs/annotation.md defines each score."""

from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from napari_rodent_vision.core.scores import Evaluation, f1, matched, turn_between
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.limb.measure.angles import pendulum
from napari_rodent_vision.limb.measure.curves import frechet_distance
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_LOST_PX, _LOST_DEG = 100, 180  # the error of a frame with no fit
_BAD_PX, _EVENT_FRAMES = 15, 5


@dataclass(frozen=True)
class Truth:
    """Each observer's joints by frame, and perhaps a table of `event, frame`."""

    observers: dict[str, pd.DataFrame]
    events: pd.DataFrame = None


def _directions(spans: np.ndarray) -> np.ndarray:
    return np.degrees(np.arctan2(spans[..., 1], spans[..., 0]))


def _plm(table: pd.DataFrame, result: Result) -> pd.Series:
    facing = np.where(result.joints["facing"].to_numpy()[table.index] == "right", 1, -1)
    return pd.Series(pendulum(joints_of(table), facing), table.index)


def _errors(result: Result, table: pd.DataFrame) -> dict[str, float]:
    got = result.joints.iloc[table.index]
    ours, theirs = joints_of(got), joints_of(table)

    def counted(errors: np.ndarray, true: np.ndarray, lost: float) -> pd.DataFrame:
        return pd.DataFrame(np.where(np.isnan(true), np.nan, np.nan_to_num(errors, nan=lost)))

    places = counted(np.linalg.norm(ours - theirs, axis=2), theirs[..., 0], _LOST_PX)
    spans = [_directions(np.concatenate([np.diff(j, axis=1), j[:, 4:] - j[:, :1]], 1)) for j in (ours, theirs)]
    turns = counted(turn_between(*spans), spans[1], _LOST_DEG).mean()
    true = np.column_stack([180 - turn_between(spans[1][:, 1:4], spans[1][:, :3]), _plm(table, result)])
    angles = counted(np.abs(got[result.chain.angles].to_numpy() - true), true, _LOST_DEG).mean()
    return {
        "frames": len(table),
        "joint_error_px": mean(places),
        "worst_segment_error_deg": turns[:4].max(),
        "plm_error_deg": turns[4],
        "worst_angle_column_error_deg": angles.max(),
        "bad_frames": mean(places.max(axis=1) > _BAD_PX),
        "plm_frechet_deg": frechet_distance(got["plm_deg"].where(np.isfinite(true[:, 3])), true[:, 3]),
        **{f"{joint}_error_px": error for joint, error in zip(result.chain.joints, places.mean(), strict=True)},
        **{f"{joint}_error_deg": error for joint, error in zip(result.chain.joints[1:4], angles, strict=False)},
    }


def _between(curves: dict[str, pd.Series]) -> dict[str, float]:
    pairs = {f"{a} / {b}": pd.concat([curves[a], curves[b]], axis=1).dropna() for a, b in combinations(curves, 2)}
    return {name: frechet_distance(*both.sort_index().to_numpy().T) for name, both in pairs.items() if len(both)}


def _t_test(method: list[float], observers: list[float]) -> dict[str, float]:
    """Is the method further from the observers than they are from each other? Two observers give one distance."""
    if not np.isfinite(method).all() or np.ptp(method) + np.ptp(observers) < 1e-9:
        return {}
    spread = [(np.mean(own), np.std(own, ddof=1) if len(own) > 1 else 0, len(own)) for own in (method, observers)]
    test = stats.ttest_ind_from_stats(*spread[0], *spread[1])
    return {"frechet_t": float(test.statistic), "frechet_p": float(test.pvalue)}


def evaluate(result: Result, truth: Truth) -> Evaluation:
    for name, table in truth.observers.items():
        if not table.index.isin(range(result.frame_count)).all():
            found = f"frame {table.index.max()} in those of {name}"
            raise InputError(f"joints of frames 0 to {result.frame_count - 1}", found, "Choose this recording's.")
    each = {name: _errors(result, table) for name, table in truth.observers.items()}
    curves = {name: _plm(table, result) for name, table in truth.observers.items()}
    scores, between = pd.DataFrame(each).mean(axis=1).to_dict(), _between(curves)
    if between:
        scores["observers_frechet_deg"] = mean(list(between.values()))
        scores |= _t_test([own["plm_frechet_deg"] for own in each.values()], list(between.values()))
    for event in ("touch_down", "lift_off") if truth.events is not None and result.events is not None else ():
        true, found = (table["frame"][table["event"] == event].to_numpy() for table in (truth.events, result.events))
        if len(true):
            found = found[(found >= true.min() - _EVENT_FRAMES) & (found <= true.max() + _EVENT_FRAMES)]
            hits = matched(np.abs(true[:, np.newaxis] - found), _EVENT_FRAMES)
            scores[f"{event}_f1"] = f1(len(hits), len(found), len(true))
    plm = {name: {"frame": own.index.to_numpy(), "degrees": own.round(3).to_numpy()} for name, own in curves.items()}
    details = {"observers": each, "frechet_between_observers_deg": between, "observers_plm": plm}
    pairs = [(table.index, joints_of(table), result.joints.iloc[table.index]) for table in truth.observers.values()]
    errors = [(frames.to_numpy(), true, joints_of(got)) for frames, true, got in pairs]
    return Evaluation(scores, details | {"plm_deg": result.joints["plm_deg"].round(3).to_numpy()}, errors)


def plot(methods: dict[str, Evaluation], figure: "Figure") -> None:
    """Draw the pendulum-like movement of each method and each observer."""
    axes = figure.subplots()
    for name, own in methods.items():
        axes.plot(own.details["plm_deg"], label=name, linewidth=1)
    for name, curve in next(iter(methods.values())).details["observers_plm"].items():
        axes.plot(curve["frame"], curve["degrees"], "o", label=name, markersize=3)
    axes.set(xlabel="frame", ylabel="PLM (degrees)")
    axes.legend(frameon=False)
