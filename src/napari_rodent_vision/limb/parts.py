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
            ("iliaccrest|crest|iliac|ilium", "pelvis|lumbar|l5"),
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


XY = [f"{axis}{joint}" for joint in range(1, 6) for axis in "xy"]


def joints_of(table: pd.DataFrame) -> np.ndarray:
    """Return (frames, 5, 2)."""
    return table[XY].to_numpy(float, copy=True).reshape(-1, 5, 2)


def lengths_of(joints: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.diff(joints, axis=-2), axis=-1)


def points_of(table: pd.DataFrame) -> np.ndarray:
    """Return the five joints and, if the table has one, the toe: shape (frames, 5 or 6, 2)."""
    columns = XY + (["toe_x", "toe_y"] if "toe_x" in table else [])
    return table[columns].to_numpy(float, copy=True).reshape(len(table), -1, 2)


def limb_length(points: np.ndarray) -> float:
    """Return the sum of the median segment lengths."""
    return float(pd.DataFrame(lengths_of(points[:, :5])).median().sum())
