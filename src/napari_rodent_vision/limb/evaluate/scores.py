"""Joints, angles and step events scored against observers. docs/annotation.md defines each score.

PLM is the paper's pendulum-like movement: the angle of the line from the limb's first joint to its last.
"""

from itertools import combinations
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from napari_rodent_vision.data.scores import Evaluation, f1, matched, turn_between
from napari_rodent_vision.data.series import mean
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.limb.evaluate.truth import Truth
from napari_rodent_vision.limb.measure.angles import pendulum
from napari_rodent_vision.limb.measure.curves import frechet_distance
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ERRORS_LEGEND = "Each arrow runs from an observer's joint to ours."

_LOST_PX = 100  # the error of a place in a frame with no fit
_LOST_DEG = 180  # the error of an angle in such a frame
_BAD_PX = 15  # a frame is bad if any of its joints is further off
_EVENT_TOLERANCE = 5  # frames between a step event and its label
_LEAST_SPREAD = 1e-9  # degrees; distances that differ by less give a t-test nothing to divide by
_SEGMENT_COUNT = 4


class JointErrors(NamedTuple):
    """The `frames` that one observer has marked, with the `true` and the `found` joints of shape (frames, 5, 2)."""

    frames: np.ndarray
    true: np.ndarray
    found: np.ndarray


def is_scorable(result: Result) -> bool:
    """Tell whether the analysis has come as far as the angles."""
    return "angles" in result.done


def evaluate(result: Result, truth: Truth) -> Evaluation:
    """Score a result against each observer, and give the means. The observers are also compared with each other."""
    _check_frames(result, truth)
    observer_scores = {}
    plm_curves = {}
    errors = []
    for observer, table in truth.observers.items():
        plm_curves[observer] = _plm(table, result)
        observer_scores[observer] = _scores_against(result, table, plm_curves[observer])
        found = result.joints.iloc[table.index]
        errors.append(JointErrors(table.index.to_numpy(), joints_of(table), joints_of(found)))
    scores = pd.DataFrame(observer_scores).mean(axis=1).to_dict()

    distances = _distances_between(plm_curves)
    if distances:
        between_observers = list(distances.values())
        to_observers = [against_one["plm_frechet_deg"] for against_one in observer_scores.values()]
        scores["observers_frechet_deg"] = mean(between_observers)
        scores |= _t_test(to_observers, between_observers)
    if truth.events is not None and result.events is not None:
        scores |= _event_scores(result.events, truth.events)

    details = {
        "observers": observer_scores,
        "frechet_between_observers_deg": distances,
        "observers_plm": {observer: _curve_record(curve) for observer, curve in plm_curves.items()},
        "plm_deg": result.joints["plm_deg"].round(3).to_numpy(),
    }
    return Evaluation(scores, details, errors)


def _check_frames(result: Result, truth: Truth) -> None:
    """Refuse joints of frames that the recording does not have."""
    for observer, table in truth.observers.items():
        if not table.index.isin(range(result.frame_count)).all():
            expected = f"joints of frames 0 to {result.frame_count - 1}"
            found = f"frame {table.index.max()} in those of {observer}"
            raise InputError(expected, found, "Choose this recording's.")


def _plm(table: pd.DataFrame, result: Result) -> pd.Series:
    """Return the PLM of an observer's joints by frame, for an animal that faces as the result has found."""
    side = result.joints["facing"].to_numpy()[table.index]
    facing = np.where(side == "right", 1, -1)
    return pd.Series(pendulum(joints_of(table), facing), table.index)


def _curve_record(curve: pd.Series) -> dict[str, np.ndarray]:
    return {"frame": curve.index.to_numpy(), "degrees": curve.round(3).to_numpy()}


def _scores_against(result: Result, table: pd.DataFrame, true_plm: pd.Series) -> dict[str, float]:
    """Score the frames that one observer has marked."""
    found_table = result.joints.iloc[table.index]
    found_joints = joints_of(found_table)
    true_joints = joints_of(table)

    distances = np.linalg.norm(found_joints - true_joints, axis=2)
    place_errors = _counted(distances, true_joints[..., 0], _LOST_PX)

    true_directions = _directions(true_joints)
    turns = turn_between(_directions(found_joints), true_directions)
    direction_errors = _counted(turns, true_directions, _LOST_DEG).mean()

    true_angles = np.column_stack([_joint_angles(true_directions), true_plm])
    found_angles = found_table[result.chain.angles].to_numpy()
    angle_errors = _counted(np.abs(found_angles - true_angles), true_angles, _LOST_DEG).mean()

    true_curve = true_plm.to_numpy()
    found_curve = found_table["plm_deg"].where(np.isfinite(true_curve))
    scores = {
        "frames": len(table),
        "joint_error_px": mean(place_errors),
        "worst_segment_error_deg": direction_errors[:_SEGMENT_COUNT].max(),
        "plm_error_deg": direction_errors[_SEGMENT_COUNT],
        "worst_angle_column_error_deg": angle_errors.max(),
        "bad_frames": mean(place_errors.max(axis=1) > _BAD_PX),
        "plm_frechet_deg": frechet_distance(found_curve, true_curve),
    }
    for joint, error in zip(result.chain.joints, place_errors.mean(), strict=True):
        scores[f"{joint}_error_px"] = error
    inner_joints = result.chain.joints[1:-1]
    for joint, error in zip(inner_joints, angle_errors, strict=False):
        scores[f"{joint}_error_deg"] = error
    return scores


def _counted(errors: np.ndarray, true: np.ndarray, lost_error: float) -> pd.DataFrame:
    """Return errors of shape (frames, n) as they count: none where the truth is unknown, `lost_error` for no fit."""
    filled = np.nan_to_num(errors, nan=lost_error)
    return pd.DataFrame(np.where(np.isnan(true), np.nan, filled))


def _directions(joints: np.ndarray) -> np.ndarray:
    """Return the directions of the four segments and then of the whole limb, in degrees, with shape (frames, 5)."""
    segments = np.diff(joints, axis=1)
    whole_limb = joints[:, -1:] - joints[:, :1]
    spans = np.concatenate([segments, whole_limb], axis=1)
    return np.degrees(np.arctan2(spans[..., 1], spans[..., 0]))


def _joint_angles(directions: np.ndarray) -> np.ndarray:
    """Return the angle between the two segments at each of the three inner joints. A straight joint has 180."""
    segments = directions[:, :_SEGMENT_COUNT]
    return 180 - turn_between(segments[:, 1:], segments[:, :-1])


def _distances_between(curves: dict[str, pd.Series]) -> dict[str, float]:
    """Return the Fréchet distance of each two observers' curves, over the frames that both have marked."""
    distances = {}
    for first, second in combinations(curves, 2):
        shared = pd.concat([curves[first], curves[second]], axis=1).dropna()
        if len(shared):
            first_curve, second_curve = shared.sort_index().to_numpy().T
            distances[f"{first} / {second}"] = frechet_distance(first_curve, second_curve)
    return distances


def _t_test(to_observers: list[float], between_observers: list[float]) -> dict[str, float]:
    """Test whether the method is further from the observers than they are from each other."""
    if not np.isfinite(to_observers).all():
        return {}
    if np.ptp(to_observers) + np.ptp(between_observers) < _LEAST_SPREAD:
        return {}
    test = stats.ttest_ind_from_stats(
        mean1=np.mean(to_observers),
        std1=_standard_deviation(to_observers),
        nobs1=len(to_observers),
        mean2=np.mean(between_observers),
        std2=_standard_deviation(between_observers),
        nobs2=len(between_observers),
    )
    return {"frechet_t": float(test.statistic), "frechet_p": float(test.pvalue)}


def _standard_deviation(distances: list[float]) -> float:
    """Return that of a sample. Two observers give one distance, whose spread counts as 0."""
    return float(np.std(distances, ddof=1)) if len(distances) > 1 else 0


def _event_scores(found_events: pd.DataFrame, true_events: pd.DataFrame) -> dict[str, float]:
    """Score each kind of step event, between the first and the last one that is labelled."""
    scores = {}
    for event in ("touch_down", "lift_off"):
        true = _frames_of(event, true_events)
        if not len(true):
            continue
        earliest = true.min() - _EVENT_TOLERANCE
        latest = true.max() + _EVENT_TOLERANCE
        found = _frames_of(event, found_events)
        found = found[(found >= earliest) & (found <= latest)]
        gaps = np.abs(true[:, np.newaxis] - found)
        hits = matched(gaps, _EVENT_TOLERANCE)
        scores[f"{event}_f1"] = f1(len(hits), len(found), len(true))
    return scores


def _frames_of(event: str, events: pd.DataFrame) -> np.ndarray:
    return events.loc[events["event"] == event, "frame"].to_numpy()


def plot(methods: dict[str, Evaluation], figure: "Figure") -> None:
    """Draw the pendulum-like movement of each method and each observer."""
    axes = figure.subplots()
    for name, evaluation in methods.items():
        axes.plot(evaluation.details["plm_deg"], label=name, linewidth=1)
    first_evaluation = next(iter(methods.values()))
    for observer, curve in first_evaluation.details["observers_plm"].items():
        axes.plot(curve["frame"], curve["degrees"], "o", label=observer, markersize=3)
    axes.set(xlabel="frame", ylabel="PLM (degrees)")
    axes.legend(frameon=False)
