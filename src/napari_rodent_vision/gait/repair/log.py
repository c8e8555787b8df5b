"""The record of what the repair has changed (`repairs.csv`), from which the repaired tracks can be made again."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.repair.mending import Fault, Mending
from napari_rodent_vision.gait.repair.motion import is_known

_FAULT_NAMES = np.array([fault.name.lower() for fault in Fault], object)

REPAIR_SENTENCE = (
    "Before anything was measured, the tracks were repaired. Swapped names were changed back where that made the paths "
    "smoother, and points that had jumped away, stalled or been written as 0 or -1 were discarded. Gaps of up to $gap "
    "frames were interpolated. This changed $share % of the points."
)
NO_REPAIR_SENTENCE = "The tracks were not repaired."


class Repaired(NamedTuple):
    """Repaired `points` as (frames, keypoints, 2 or 3), with two flags for each.

    A point that `is_filled` was worked out from others. One that `is_swapped` was tracked under another name.
    """

    points: np.ndarray
    is_filled: np.ndarray
    is_swapped: np.ndarray


def repairs_table(names: Sequence[str], raw_points: np.ndarray, mending: Mending) -> pd.DataFrame:
    """Return a row for each point with a fault: where the tracker had it, and where it is now, if anywhere."""
    frames, keypoints = np.nonzero(mending.faults)
    columns = {
        "frame": frames,
        "keypoint": np.array(names, object)[keypoints],
        "fault": _FAULT_NAMES[mending.faults[frames, keypoints]],
    }
    axes = "xyz"[: raw_points.shape[2]]
    for prefix, points in (("raw_", raw_points), ("", mending.points)):
        for axis, coordinates in zip(axes, points[frames, keypoints].T, strict=True):
            columns[prefix + axis] = coordinates
    return pd.DataFrame(columns)


def with_repairs(names: Sequence[str], sure_points: np.ndarray, repairs: pd.DataFrame | None) -> Repaired:
    """Apply those of the `repairs` that are of the keypoints with these `names`."""
    points = sure_points.astype(float)
    was_changed = np.zeros(points.shape[:2], bool)
    is_swapped = np.zeros(points.shape[:2], bool)
    if repairs is not None:
        repairs = repairs[repairs["keypoint"].isin(names)]
        frames = repairs["frame"].to_numpy(int)
        keypoints = pd.Index(names).get_indexer(repairs["keypoint"])
        axes = [axis for axis in "xyz"[: points.shape[2]] if axis in repairs]
        points[frames, keypoints, : len(axes)] = repairs[axes].to_numpy(float)
        was_changed[frames, keypoints] = True
        is_swapped[frames, keypoints] = repairs["fault"] == _FAULT_NAMES[Fault.SWAP]
    has_place = is_known(points)
    return Repaired(points, is_filled=was_changed & has_place & ~is_swapped, is_swapped=is_swapped & has_place)


def swapped_frames(repairs: pd.DataFrame | None) -> np.ndarray:
    """Return the frames in which any names were changed back."""
    if repairs is None:
        return np.zeros(0, int)
    return repairs["frame"][repairs["fault"] == _FAULT_NAMES[Fault.SWAP]].unique()


def percent_changed(mending: Mending) -> float:
    """Return the share of the points that have a fault, among those that have a fault or a place."""
    has_fault = mending.faults != Fault.NONE
    return 100 * has_fault.sum() / max(1, (has_fault | is_known(mending.points)).sum())


def repair_facts(repairs: pd.DataFrame | None) -> dict[str, str]:
    """Word for a summary how many points were repaired, by the kind of fault."""
    if repairs is None:
        return {}
    if repairs.empty:
        return {"Repaired points": "none"}
    counts = repairs["fault"].value_counts()
    by_fault = ", ".join(f"{count} {fault}" for fault, count in counts.items())
    left_empty = repairs["x"].isna().sum()
    rest = f"; {left_empty} of them are left empty" if left_empty else ""
    return {"Repaired points": f"{len(repairs)} ({by_fault}){rest}"}
