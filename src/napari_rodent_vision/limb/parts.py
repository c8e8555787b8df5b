"""A limb's points: their colours, their columns in a table, and the lengths between them.

`joints` are the five joints of each frame, as (frames, 5, 2). `points` may have the toe as a sixth, and z as a third
coordinate.
"""

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.limbs import FOOT, HIP, JOINT_COUNT, TOE

JOINT_COLOURS = ("#FFFFFF", "#E69F00", "#56B4E9", "#009E73", "#F0E442")
ANGLE_COLOURS = (*JOINT_COLOURS[HIP:FOOT], "#CC79A7")
_USUAL_POSE = np.array([[0.14, -0.1], [0, 0], [0.16, 0.25], [-0.1, 0.45], [0.06, 0.58]])  # limb lengths, in mid-stance
_ABBREVIATIONS = {"mtp": "ball of the foot (mtp)", "mcp": "knuckle (mcp)"}


def point_columns(point_count: int, dimensions: int) -> list[str]:
    """Return the columns of five joints and, if there are six points, the toe. z runs across the way.

    Examples
    --------
    >>> point_columns(6, 2)[-4:]
    ['x5', 'y5', 'toe_x', 'toe_y']
    """
    columns = []
    for point in range(point_count):
        for axis in "xyz"[:dimensions]:
            columns.append(f"toe_{axis}" if point == TOE else f"{axis}{point + 1}")
    return columns


XY = point_columns(JOINT_COUNT, 2)


def confidence_column(point: int) -> str:
    """Return the column of a fit that holds the tracker's confidence in the point of this index."""
    return f"confidence{point + 1}"


def joints_of(table: pd.DataFrame) -> np.ndarray:
    """Return a copy of the five joints in a table, as (frames, 5, 2)."""
    return table[XY].to_numpy(float, copy=True).reshape(-1, JOINT_COUNT, 2)


def points_of(table: pd.DataFrame, in_space: bool = False) -> np.ndarray:
    """Return the five joints and, if the table has one, the toe: shape (frames, 5 or 6, 2). `in_space` adds any z."""
    point_count = JOINT_COUNT + 1 if "toe_x" in table else JOINT_COUNT
    dimensions = 3 if in_space and "z1" in table else 2
    columns = point_columns(point_count, dimensions)
    coordinates = table.reindex(columns=columns, fill_value=0.0)  # a stored result may lack the toe's z
    return coordinates.to_numpy(float, copy=True).reshape(len(table), point_count, dimensions)


def table_of(points: np.ndarray) -> pd.DataFrame:
    """Return points as a table with a row per frame and a column per coordinate."""
    frame_count, point_count, dimensions = points.shape
    return pd.DataFrame(points.reshape(frame_count, -1), columns=point_columns(point_count, dimensions))


def facing_in(table: pd.DataFrame) -> np.ndarray:
    """Return 1 for each frame of `joints.csv` in which the animal faces right, and -1 for the others."""
    return np.where(table["facing"] == "right", 1, -1)


def as_complex(points: np.ndarray) -> np.ndarray:
    """Return points of shape (..., 2) as x + iy."""
    return points @ [1, 1j]


def as_xy(places: np.ndarray) -> np.ndarray:
    """Return places that are given as x + iy with the shape (..., 2)."""
    return np.stack([places.real, places.imag], axis=-1)


def lengths_of(points: np.ndarray) -> np.ndarray:
    """Return the distance from each point to the next. The last two axes are the points and their coordinates."""
    return np.linalg.norm(np.diff(points, axis=-2), axis=-1)


def marked(points: np.ndarray) -> np.ndarray:
    """Return the indices of those of the five joints that a recording has at all."""
    is_seen = np.isfinite(points[:, :JOINT_COUNT, 0])
    return np.flatnonzero(is_seen.any(axis=0))


def limb_length(points: np.ndarray) -> float:
    """Return the sum of the median segment lengths. What is not marked is taken to have its usual share."""
    joints = marked(points)
    if len(joints) < 2:
        return 0.0
    marked_share = lengths_of(_USUAL_POSE[joints]).sum() / lengths_of(_USUAL_POSE).sum()
    median_lengths = pd.DataFrame(lengths_of(points[:, joints])).median()
    return float(median_lengths.sum() / marked_share)


def in_words(joint: str) -> str:
    """Explain the anatomists' abbreviations."""
    return _ABBREVIATIONS.get(joint, joint)
