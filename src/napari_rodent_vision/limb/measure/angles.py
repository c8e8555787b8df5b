"""Joint positions turned into angles and velocities (`joints.csv`), the same for a fit and for tracks."""

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from napari_rodent_vision.data.series import Clock, derivative
from napari_rodent_vision.gait.limbs import ANKLE, HIP, KNEE, TOE, Chain
from napari_rodent_vision.limb.measure.curves import interpolated
from napari_rodent_vision.limb.parts import XY, limb_length, marked, point_columns

_TURN = 61  # frames over which the facing is judged, more than a tracker errs for and less than a pass
_MOSTLY = 0.9  # share of the frames of the best upper joint in which a higher one is seen, if it is to serve
_FEWEST_FRAMES = 8  # that can hold two steps
_LEAST_SWEEP = 0.12  # limb lengths that a foot moves under the body in a step, but not in a tremor
_USUAL_SWEEP = 0.4  # share of the foot's range under the body that even a short step covers
_ZIGZAG = np.array([-1, 1, -1])  # hip and ankle flex against the knee, as shoulder and wrist do against the elbow
_RANGE = 5, 95  # percentiles that bound that range without a tracker's jumps


def facing_of(points: np.ndarray, chain: Chain) -> np.ndarray:
    """Return 1 (right) or -1 (left) per frame, from the way the joints bend, or else the segments lean.

    A joint counts by how far it is bent, so that a knee that passes straight does not turn the animal round.
    """
    if {HIP, KNEE, ANKLE} <= set(own := marked(points)):
        hip, knee, ankle = _flexion_axes(points, chain)[..., 2].T
        votes = knee + np.nansum([hip, ankle], axis=0) / 2  # those two pass straight more often than the knee
        span = _TURN
    else:
        usual = np.append(0, np.cumsum(chain.shares * np.cos(np.radians(np.mean(chain.directions, axis=1)))))
        leans = np.diff(points[:, own, 0], axis=1) * np.diff(usual[own])
        votes = pd.DataFrame(leans).sum(axis=1, min_count=1).to_numpy()
        span = max(_TURN, round(2 * (step_period(points) or 0)))  # a segment leans both ways within a step
    vote = pd.Series(votes).rolling(span, min_periods=1, center=True).mean().ffill().bfill()
    return np.where(vote < 0, -1, 1)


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
    seen = np.isfinite(points[:, : KNEE + 1, 0]).sum(axis=0)
    top = int(np.argmax(seen >= _MOSTLY * seen.max()))
    reach = interpolated(points[:, foot_of(points), 0] - points[:, top, 0])
    reach = median_filter(reach[np.isfinite(reach)], 3)
    if len(reach) < _FEWEST_FRAMES:
        return None
    prominence = max(_LEAST_SWEEP * limb_length(points), _USUAL_SWEEP * np.ptp(np.percentile(reach, _RANGE)))
    gaps = np.concatenate([np.diff(find_peaks(sign * reach, prominence=prominence)[0]) for sign in (1, -1)])
    return float(np.median(gaps)) if len(gaps) else None


def interior_angle(one: np.ndarray, vertex: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the angle at `vertex` in degrees, from 0 to 180, for points in two or three dimensions."""
    first, second = one - vertex, other - vertex
    dot, squares = (first * second).sum(axis=-1), (first**2).sum(axis=-1) * (second**2).sum(axis=-1)
    return np.degrees(np.arctan2(np.sqrt((squares - dot**2).clip(0)), dot))


def _flexion_axes(points: np.ndarray, chain: Chain) -> np.ndarray:
    """Return the axis about which each of the three inner joints is bent, shape (frames, 3, 3).

    Its length is the sine of the bend. It points along z for a flexed joint of a limb that faces right.
    """
    segments = np.diff(points[:, :TOE], axis=1)
    segments = np.pad(segments, [(0, 0), (0, 0), (0, 3 - segments.shape[2])])
    lengths = np.linalg.norm(segments, axis=2, keepdims=True)
    directions = segments / np.where(lengths > 0, lengths, np.nan)
    return np.cross(directions[:, :-1], directions[:, 1:]) * chain.bend * _ZIGZAG[:, np.newaxis]


def joint_angles(points: np.ndarray, facing: np.ndarray, chain: Chain) -> np.ndarray:
    """Return the three inner joints' angles in degrees, on the side to which each flexes: shape (frames, 3).

    A straight joint has 180, and one that is stretched beyond that has more. The flexing side follows from the `facing`
    and from the joints' own bends together, so it holds while an animal turns, and for any heading in 3D.
    """
    axes = _flexion_axes(points, chain)
    limb_axis = np.nansum(axes, axis=1)
    limb_axis[:, 2] += facing
    is_overextended = (axes * limb_axis[:, np.newaxis]).sum(axis=2) < 0
    joints = points[:, :TOE]
    interior = interior_angle(joints[:, :-2], joints[:, 1:-1], joints[:, 2:])
    return np.where(is_overextended, 360 - interior, interior)


def joint_table(
    points: np.ndarray, facing: np.ndarray, chain: Chain, clock: Clock, own_angles: dict[str, np.ndarray]
) -> pd.DataFrame:
    """Return positions, angles, segment directions (as if facing right) and rates of change per frame."""
    joints, per = points[:, :TOE], "s" if clock.unit == "s" else "frame"
    places = pd.DataFrame(points.reshape(len(points), -1), columns=point_columns(*points.shape[1:]))
    table = places[XY].rename_axis("frame").reset_index()
    table[chain.angles] = np.column_stack([joint_angles(points, facing, chain), pendulum(points, facing)])
    table["iou"], table["status"] = np.nan, "ok"
    table["facing"] = np.where(facing > 0, "right", "left")
    spans = np.diff(joints, axis=1)
    directions = np.degrees(np.arctan2(spans[..., 1], spans[..., 0] * facing[:, np.newaxis]))
    table[[f"segment{index}_deg" for index in range(1, TOE)]] = (directions + 90) % 360 - 90
    rates = {f"{name}_per_{per}": table[name] for name in chain.angles}
    rates |= {f"v{name}_px_per_{per}": table[name] for name in XY}
    rates |= {f"{name}_per_{per}": values for name, values in own_angles.items()}
    table = table.assign(**{name: derivative(np.asarray(values), clock.times) for name, values in rates.items()})
    return table.join(places.drop(columns=XY)).assign(**own_angles)
