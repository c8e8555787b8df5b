"""Joint positions cleaned and turned into angles and velocities (`joints.csv`), the same for a fit and for tracks."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.signal import butter, find_peaks, sosfiltfilt

from napari_rodent_vision.core.series import Clock, bridged, derivative, stretches
from napari_rodent_vision.limb.measure.curves import interpolated
from napari_rodent_vision.limb.parts import USUAL_PERIOD, XY, Chain, Z, joints_of, lengths_of, limb_length, marked

_HARMONICS = 10  # of the step frequency pass the low-pass filter
_TURN = 61  # frames over which the facing is judged, more than a tracker errs for and less than a pass
_MOSTLY = 0.9  # share of the frames of the best upper joint in which a higher one is seen, if it is to serve
_LONGEST_GAP = 0.25  # of a step cycle is interpolated


def facing_of(points: np.ndarray, chain: Chain) -> np.ndarray:
    """Return 1 (right) or -1 (left) per frame, from the way the middle joint bends, or else the segments lean."""
    if {1, 2, 3} <= set(marked(points)):
        upper, lower = points[:, 2] - points[:, 1], points[:, 3] - points[:, 2]
        votes, span = np.sign(upper[:, 0] * lower[:, 1] - upper[:, 1] * lower[:, 0]) * chain.bend, _TURN
    else:
        leans = np.diff(points[:, :5, 0], axis=1) * np.cos(np.radians(np.mean(chain.directions, axis=1)))
        votes = pd.DataFrame(leans).sum(axis=1, min_count=1).to_numpy()
        span = max(_TURN, round(2 * (step_period(points) or 0)))  # a segment leans both ways within a step
    usual = pd.Series(votes).rolling(span, min_periods=1, center=True).mean().ffill().bfill()
    return np.where(usual < 0, -1, 1)


def runs_upwards(points: np.ndarray) -> bool:
    """Tell a file whose y counts from the floor: the limb's lowest marked joint then has the smaller y."""
    top, *_, bottom = marked(points)
    return bool(pd.Series(points[:, bottom, 1] - points[:, top, 1]).median() < 0)


def foot_of(points: np.ndarray) -> int:
    """Return the index of the lowest point that is marked."""
    return int(np.flatnonzero(np.isfinite(points[..., 0]).any(axis=0))[-1:].sum())


def pendulum(points: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """Return the direction from the first joint to the fifth in degrees from straight down, forward positive."""
    return np.degrees(np.arctan2(facing * (points[:, 4, 0] - points[:, 0, 0]), points[:, 4, 1] - points[:, 0, 1]))


def step_period(points: np.ndarray) -> float | None:
    """Return the usual number of frames from one step to the next, if there are steps."""
    seen = np.isfinite(points[:, :3, 0]).sum(axis=0)
    top = int(np.argmax(seen >= _MOSTLY * seen.max()))
    reach = interpolated(points[:, foot_of(points), 0] - points[:, top, 0])
    reach = median_filter(reach[np.isfinite(reach)], 3)
    if len(reach) < 8:
        return None
    prominence = max(0.12 * limb_length(points), 0.4 * np.ptp(np.percentile(reach, [5, 95])))
    gaps = np.concatenate([np.diff(find_peaks(sign * reach, prominence=prominence)[0]) for sign in (1, -1)])
    return float(np.median(gaps)) if len(gaps) else None


def cleaned(points: np.ndarray, pinned: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Remove spikes, bridge short gaps and low-pass (frames, points, 2). Also flag the points that are made up."""
    points, length = points.copy(), limb_length(points)
    period = step_period(points) or USUAL_PERIOD
    # A spike leaves the midpoint of its neighbours by far more than they are apart.
    spike = np.zeros(points.shape[:2], bool)
    away = np.linalg.norm(points[1:-1] - (points[2:] + points[:-2]) / 2, axis=2)
    spike[1:-1] = away > 0.12 * length + np.linalg.norm(points[2:] - points[:-2], axis=2) / 2
    lengths = pd.DataFrame(lengths_of(points))
    stretched = np.pad((lengths > lengths.median() + 0.25 * length).to_numpy(), ((0, 0), (1, 1)), "edge")
    astray = stretched[:, :-1] & stretched[:, 1:]  # too far from every neighbour, and they not from theirs
    astray[:, 0] &= ~astray[:, 1]
    astray[:, -1] &= ~astray[:, -2]
    points[(spike | astray) & ~pinned] = np.nan
    missing = np.isnan(points[..., 0])
    low_pass = butter(4, 2 * _HARMONICS / period, output="sos") if period > 2.4 * _HARMONICS else None
    for index in range(points.shape[1]):
        usable = bridged(~missing[:, index], max(2, _LONGEST_GAP * period))
        track = np.column_stack([interpolated(points[:, index, axis]) for axis in (0, 1)])
        for start, stop in stretches(usable):
            if low_pass is not None and stop - start > 15:
                track[start:stop] = sosfiltfilt(low_pass, track[start:stop], axis=0)
        free = usable & ~pinned[:, index]
        points[free, index] = track[free]
    return points, missing & np.isfinite(points[..., 0])


def joint_table(points: np.ndarray, facing: np.ndarray, chain: Chain, clock: Clock) -> pd.DataFrame:
    """Return positions, joint angles, segment directions (as if facing right) and rates of change per frame."""
    spans = np.diff(points[:, :5], axis=1)
    directions = np.degrees(np.arctan2(spans[..., 1], spans[..., 0] * facing[:, np.newaxis]))
    interior = 180 - np.abs((np.diff(directions, axis=1) + 180) % 360 - 180)
    table = pd.DataFrame(points[:, :5].reshape(-1, 10), columns=XY).rename_axis("frame").reset_index()
    table[chain.angles] = np.column_stack([interior, pendulum(points, facing)])
    table["iou"], table["status"] = np.nan, "ok"
    table["facing"] = np.where(facing > 0, "right", "left")
    table[[f"segment{index}_deg" for index in range(1, 5)]] = (directions + 90) % 360 - 90
    per, table = "s" if clock.unit == "s" else "frame", _with_rates(table, chain, clock)
    for name in XY:
        table[f"v{name}_px_per_{per}"] = derivative(table[name].to_numpy(), clock.times)
    if points.shape[1] > 5:
        table[["toe_x", "toe_y"]] = points[:, 5]
    return table


def _with_rates(table: pd.DataFrame, chain: Chain, clock: Clock) -> pd.DataFrame:
    per = "s" if clock.unit == "s" else "frame"
    return table.assign(
        **{f"{name}_per_{per}": derivative(table[name].to_numpy(), clock.times) for name in chain.angles}
    )


def with_depth(table: pd.DataFrame, chain: Chain, clock: Clock) -> pd.DataFrame:
    """Return a table that has the joints' z with its three joint angles measured in space."""
    spans = np.diff(np.dstack([joints_of(table), table[Z]]), axis=1)
    upper, lower = -spans[:, :-1], spans[:, 1:]
    interior = np.degrees(np.arctan2(np.linalg.norm(np.cross(upper, lower), axis=2), (upper * lower).sum(axis=2)))
    return _with_rates(table.assign(**dict(zip(chain.angles, interior.T, strict=False))), chain, clock)
