"""The limbs that can be measured, and how their joints stand in a table."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

JOINT_COLOURS = ("#FFFFFF", "#E69F00", "#56B4E9", "#009E73", "#F0E442")
ANGLE_COLOURS = (*JOINT_COLOURS[1:4], "#CC79A7")


@dataclass(frozen=True)
class Chain:
    """`patterns` match each joint's name, best first, and last the toe's. `bend` is 1 for a knee, -1 for an elbow.

    `directions` bound each segment for the paper's search, in degrees for an animal facing right, y down.
    """

    joints: tuple[str, ...]
    patterns: tuple[tuple[str, ...], ...]
    foreign: str
    bend: int
    directions: tuple[tuple[int, int], ...]

    @property
    def angles(self) -> list[str]:
        return [f"{joint}_deg" for joint in (*self.joints[1:4], "plm")]


_FOOT = ("toetip|tiptoe|toes?|digit|finger",)
CHAINS = {
    "hind": Chain(
        ("crest", "hip", "knee", "ankle", "mtp"),
        (
            ("iliaccrest|crest|iliac|ilium", "pelvis|lumbar|l5|asis"),
            ("hip|trochanter",),
            ("knee",),
            ("ankle|malleolus", "heel"),
            ("mtp|metatars[a-z]*", "hindpaw(tao)?", "paw|foot", *_FOOT),
            _FOOT,
        ),
        "front|fore",
        1,
        ((90, 200), (-15, 110), (55, 230), (-20, 160)),
    ),
    "fore": Chain(
        ("scapula", "shoulder", "elbow", "wrist", "mcp"),
        (
            ("scapula|uppershoulder",),
            ("lowershoulder", "shoulder"),
            ("elbow",),
            ("wrist",),
            ("mcp|metacarp[a-z]*", "(front|fore)paw(tao)?", "paw|hand", *_FOOT),
            _FOOT,
        ),
        "hind|rear",
        -1,
        ((0, 110), (70, 200), (-30, 140), (-30, 190)),
    ),
}


USUAL_PERIOD = 30.0  # frames per step where there are too few steps to tell: a third of a second at 90 a second
FEWEST_JOINTS = 3  # that make an angle
_USUAL_POSE = np.array([[0.14, -0.1], [0, 0], [0.16, 0.25], [-0.1, 0.45], [0.06, 0.58]])  # limb lengths, in mid-stance

XY = [f"{axis}{joint}" for joint in range(1, 6) for axis in "xy"]
Z = [f"z{joint}" for joint in range(1, 6)]  # across the way, in tracks that have three dimensions


def joints_of(table: pd.DataFrame) -> np.ndarray:
    """Return (frames, 5, 2)."""
    return table[XY].to_numpy(float, copy=True).reshape(-1, 5, 2)


def lengths_of(joints: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(joints, axis=-2), axis=-1)


def points_of(table: pd.DataFrame) -> np.ndarray:
    """Return the five joints and, if the table has one, the toe: shape (frames, 5 or 6, 2)."""
    columns = XY + (["toe_x", "toe_y"] if "toe_x" in table else [])
    return table[columns].to_numpy(float, copy=True).reshape(len(table), -1, 2)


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
