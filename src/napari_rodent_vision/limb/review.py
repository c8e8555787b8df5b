"""What is doubtful in a result, and corrections to its joints."""

from dataclasses import replace

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.limb.result import Result


def doubts(result: Result) -> pd.DataFrame:
    """Return `confidence, first_frame, last_frame, what` of each run of frames that are not `ok`, worst first.

    The confidence is the run's least IoU. Where that does not decide, as in tracks, the longer run of a kind is first.
    """
    joints = result.joints
    rows = []
    for status in ("poor", "interpolated", "missing"):
        runs = spans_of((joints["status"] == status).to_numpy())
        lengths = runs[:, 1] - runs[:, 0]
        for start, stop in runs[np.argsort(-lengths, kind="stable")]:
            least_iou = joints["iou"].iloc[start:stop].min()
            rows.append((least_iou, start, stop - 1, status))
    table = pd.DataFrame(rows, columns=["confidence", "first_frame", "last_frame", "what"])
    return table.sort_values("confidence", kind="stable", ignore_index=True)


def pins_of(result: Result, shape: tuple[int, ...]) -> np.ndarray:
    """Flag the pinned points, in an array whose shape is (frames, points)."""
    is_pinned = np.zeros(shape, bool)
    if result.pins is not None:
        frames = result.pins["frame"].to_numpy(int)
        joints = result.pins["joint"].to_numpy(int) - 1
        is_pinned[frames, joints] = True
    return is_pinned


def pinned(result: Result, pins: pd.DataFrame) -> Result:
    """Add pins (`frame`, `joint` from 1, `x`, `y`), which outlast any later fit. The angles stage applies them."""
    all_pins = pd.concat([result.pins, pins])
    latest_pins = all_pins.drop_duplicates(["frame", "joint"], keep="last", ignore_index=True)
    return replace(result, pins=latest_pins)
