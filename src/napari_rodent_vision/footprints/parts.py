"""The animal's parts with their labels and colours, and the coordinates that run along its body.

A pose is a midline drawn as a circular arc: its middle (`mid_x`, `mid_y`), its direction there and its curvature.
"""

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.paws import PAWS

FIRST_PAW = 3  # the label of RF; the others follow in the order of PAWS
PAW_COLOURS = {"RF": "#56B4E9", "LF": "#F0E442", "RH": "#CC79A7", "LH": "#009E73"}

BODY, TAIL = 1, 2

BODY_COLOURS = {BODY: "#0072B2", TAIL: "#E69F00"}

POSE = ["mid_x", "mid_y", "angle", "curvature"]
MOST_BEND = 3  # radians per body length: a half circle, as in grooming


def body_coordinates(points: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance of (x, y) `points` forward along the midline, and to its left as seen from below."""
    x, y = points[..., 0] - pose[..., 0], points[..., 1] - pose[..., 1]
    return unbent(*rotated(x, y, np.cos(pose[..., 2]), np.sin(pose[..., 2])), pose[..., 3])


def rotated(x: np.ndarray, y: np.ndarray, cos: np.ndarray, sin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return x * cos + y * sin, y * cos - x * sin


def unbent(u: np.ndarray, v: np.ndarray, bend: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    bend = np.where(np.abs(bend) < 1e-7, 1e-7, bend)
    u, v = bend * u, 1 - bend * v
    return np.arctan2(u, v) / bend, (1 - np.sqrt(u * u + v * v)) / bend


def poses_of(body: pd.DataFrame) -> np.ndarray:
    """Return the pose of each row of `body.csv`, shape (frames, 4)."""
    return body.assign(angle=np.radians(body["heading_deg"]))[POSE].to_numpy(float)


def per_paw(paws: pd.DataFrame, values: np.ndarray, frame_count: int) -> np.ndarray:
    """Return a value for each row of `paws.csv` as (frames, PAWS), with NaN where a paw has no row."""
    table = np.full((frame_count, len(PAWS)), complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan)
    table[paws["frame"].to_numpy(), pd.Categorical(paws["paw"], PAWS).codes] = values
    return table
