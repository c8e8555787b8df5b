"""What is doubtful in a result, and corrections to its joints."""

from dataclasses import replace

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import stretches
from napari_rodent_vision.limb.result import Result


def doubts(result: Result) -> pd.DataFrame:
    """Return `confidence, first_frame, last_frame, what` of the frames that are not `ok`, worst first."""
    joints = result.joints
    rows = [
        (joints["iou"].iloc[start:stop].min(), start, stop - 1, status)
        for status in ("poor", "interpolated", "missing")
        for start, stop in sorted(
            stretches((joints["status"] == status).to_numpy()), key=lambda span: span[0] - span[1]
        )
    ]
    table = pd.DataFrame(rows, columns=["confidence", "first_frame", "last_frame", "what"])
    return table.sort_values("confidence", kind="stable", ignore_index=True)


def pins_of(result: Result, shape: tuple[int, ...]) -> np.ndarray:
    """Flag the pinned ones among (frames, points)."""
    flags = np.zeros(shape, bool)
    if result.pins is not None:
        flags[result.pins["frame"].to_numpy(int), result.pins["joint"].to_numpy(int) - 1] = True
    return flags


def pinned(result: Result, pins: pd.DataFrame) -> Result:
    """Add pins (`frame`, `joint` from 1, `x`, `y`), which outlast any later fit. The angles stage applies them."""
    pins = pd.concat([result.pins, pins]).drop_duplicates(["frame", "joint"], keep="last", ignore_index=True)
    return replace(result, pins=pins)
