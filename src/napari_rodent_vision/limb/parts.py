"""The limbs that can be measured, and how their joints stand in a table."""

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.limbs import TOE

JOINT_COLOURS = ("#FFFFFF", "#E69F00", "#56B4E9", "#009E73", "#F0E442")
ANGLE_COLOURS = (*JOINT_COLOURS[1:4], "#CC79A7")


_USUAL_POSE = np.array([[0.14, -0.1], [0, 0], [0.16, 0.25], [-0.1, 0.45], [0.06, 0.58]])  # limb lengths, in mid-stance

XY = [f"{axis}{joint}" for joint in range(1, 6) for axis in "xy"]


def joints_of(table: pd.DataFrame) -> np.ndarray:
    """Return (frames, 5, 2)."""
    return table[XY].to_numpy(float, copy=True).reshape(-1, 5, 2)


def lengths_of(joints: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(joints, axis=-2), axis=-1)


def point_columns(count: int, dimensions: int) -> list[str]:
    """Return the names of the coordinates of five joints and, if `count` is 6, the toe. z runs across the way."""
    axes = "xyz"[:dimensions]
    return [f"toe_{axis}" if index == TOE else f"{axis}{index + 1}" for index in range(count) for axis in axes]


def points_of(table: pd.DataFrame, in_space: bool = False) -> np.ndarray:
    """Return the five joints and, if the table has one, the toe: shape (frames, 5 or 6, 2). `in_space` adds any z."""
    shape = 6 if "toe_x" in table else 5, 3 if in_space and "z1" in table else 2
    columns = table.reindex(columns=point_columns(*shape), fill_value=0.0)  # a stored result may lack the toe's z
    return columns.to_numpy(float, copy=True).reshape(len(table), *shape)


def marked(points: np.ndarray) -> np.ndarray:
    """Return the indices of the five joints that a recording has at all."""
    return np.flatnonzero(np.isfinite(points[:, :5, 0]).any(axis=0))


def limb_length(points: np.ndarray) -> float:
    """Return the sum of the median segment lengths. What is not marked is taken to have its usual share."""
    own = marked(points)
    if len(own) < 2:
        return 0.0
    share = lengths_of(_USUAL_POSE[own]).sum() / lengths_of(_USUAL_POSE).sum()
    return float(pd.DataFrame(lengths_of(points[:, own])).median().sum() / share)


def in_words(joint: str) -> str:
    """Explain the anatomists' abbreviations."""
    return {"mtp": "ball of the foot (mtp)", "mcp": "knuckle (mcp)"}.get(joint, joint)
