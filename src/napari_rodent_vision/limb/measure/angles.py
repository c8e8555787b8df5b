"""The way that a limb faces, and the angles of its joints. Points have the shape (frames, 5 or 6, 2 or 3), y down."""

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.limbs import ANKLE, FOOT, HIP, JOINT_COUNT, KNEE, Chain
from napari_rodent_vision.limb.measure.rhythm import step_period
from napari_rodent_vision.limb.parts import marked

_FACING_WINDOW = 61  # frames over which the facing is judged, more than a tracker errs for and less than a pass
_LEANING_WINDOW = 2  # steps over which it is judged from the segments, since each leans both ways within a step
_ZIGZAG = np.array([-1, 1, -1])  # hip and ankle flex against the knee, as shoulder and wrist do against the elbow
_Z = 2


def facing_of(points: np.ndarray, chain: Chain) -> np.ndarray:
    """Return 1 (right) or -1 (left) per frame, from the way the joints bend, or else from the way the segments lean."""
    if {HIP, KNEE, ANKLE} <= set(marked(points)):
        votes = _votes_by_bends(points, chain)
        window = _FACING_WINDOW
    else:
        votes = _votes_by_leaning(points, chain)
        period = step_period(points) or 0
        window = max(_FACING_WINDOW, round(_LEANING_WINDOW * period))
    nearby_votes = pd.Series(votes).rolling(window, min_periods=1, center=True).mean()
    return np.where(nearby_votes.ffill().bfill() < 0, -1, 1)


def _votes_by_bends(points: np.ndarray, chain: Chain) -> np.ndarray:
    """Return per frame how clearly the joints bend as those of an animal that faces right.

    A joint counts by how far it is bent, so that a knee that passes straight does not turn the animal round.
    """
    hip, knee, ankle = _flexion_axes(points, chain)[..., _Z].T
    return knee + np.nansum([hip, ankle], axis=0) / 2  # those two pass straight more often than the knee


def _votes_by_leaning(points: np.ndarray, chain: Chain) -> np.ndarray:
    """Return per frame how clearly the marked joints lie ahead of each other as in an animal that faces right."""
    usual_directions = np.radians(np.mean(chain.directions, axis=1))
    usual_x = np.append(0, np.cumsum(chain.shares * np.cos(usual_directions)))
    joints = marked(points)
    leaning = np.diff(points[:, joints, 0], axis=1)
    agreement = leaning * np.diff(usual_x[joints])
    return pd.DataFrame(agreement).sum(axis=1, min_count=1).to_numpy()


def y_runs_upwards(points: np.ndarray) -> bool:
    """Tell a file whose y counts from the floor: the limb's lowest marked joint then has the smaller y."""
    top, *_, bottom = marked(points)
    drop = points[:, bottom, 1] - points[:, top, 1]
    return bool(pd.Series(drop).median() < 0)


def pendulum(points: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """Return the pendulum-like movement (PLM) in degrees.

    It is the direction from the first joint to the fifth, measured from straight down with forward positive.
    """
    top_to_foot = points[:, FOOT] - points[:, 0]
    forward = facing * top_to_foot[:, 0]
    downward = top_to_foot[:, 1]
    return np.degrees(np.arctan2(forward, downward))


def segment_directions(points: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """Return each segment's direction as if the animal faced right, from -90 to 270 degrees: shape (frames, 4)."""
    segments = np.diff(points[:, :JOINT_COUNT], axis=1)
    forward = segments[..., 0] * facing[:, np.newaxis]
    downward = segments[..., 1]
    directions = np.degrees(np.arctan2(downward, forward))
    return (directions + 90) % 360 - 90


def interior_angle(one: np.ndarray, vertex: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the angle at `vertex` in degrees, from 0 to 180, for points in two or three dimensions.

    Examples
    --------
    >>> hip, knee, ankle = np.array([[0, 0], [10, 10], [0, 20]])
    >>> float(interior_angle(hip, knee, ankle))
    90.0
    """
    first = one - vertex
    second = other - vertex
    dot = (first * second).sum(axis=-1)
    squared_lengths = (first**2).sum(axis=-1) * (second**2).sum(axis=-1)
    cross = np.sqrt((squared_lengths - dot**2).clip(0))
    return np.degrees(np.arctan2(cross, dot))


def joint_angles(points: np.ndarray, facing: np.ndarray, chain: Chain) -> np.ndarray:
    """Return the three inner joints' angles in degrees, on the side to which each flexes: shape (frames, 3).

    A straight joint has 180, and one that is stretched beyond that has more. The flexing side follows from the `facing`
    and from the joints' own bends together, so it holds while an animal turns, and for any heading in 3D.
    """
    joint_axes = _flexion_axes(points, chain)
    limb_axis = np.nansum(joint_axes, axis=1)
    limb_axis[:, _Z] += facing
    is_overextended = (joint_axes * limb_axis[:, np.newaxis]).sum(axis=2) < 0
    above = points[:, :ANKLE]
    vertices = points[:, HIP:FOOT]
    below = points[:, KNEE:JOINT_COUNT]
    interior = interior_angle(above, vertices, below)
    return np.where(is_overextended, 360 - interior, interior)


def _flexion_axes(points: np.ndarray, chain: Chain) -> np.ndarray:
    """Return the axis about which each of the three inner joints is bent, shape (frames, 3, 3).

    Its length is the sine of the bend. It points along z for a flexed joint of a limb that faces right.
    """
    segments = np.diff(points[:, :JOINT_COUNT], axis=1)
    missing_dimensions = 3 - segments.shape[2]
    segments = np.pad(segments, [(0, 0), (0, 0), (0, missing_dimensions)])
    lengths = np.linalg.norm(segments, axis=2, keepdims=True)
    directions = segments / np.where(lengths > 0, lengths, np.nan)
    axes = np.cross(directions[:, :-1], directions[:, 1:])
    return axes * chain.bend * _ZIGZAG[:, np.newaxis]
