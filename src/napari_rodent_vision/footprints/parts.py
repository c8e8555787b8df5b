"""The animal's parts with their labels and colours, and the coordinates that run along its body.

A pose is a midline drawn as a circular arc: its middle (`mid_x`, `mid_y`), its direction there and its curvature.
"""

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import NOWHERE

BODY = 1
TAIL = 2
FIRST_PAW = 3  # the label of RF; the others follow in the order of PAWS
BODY_COLOURS = {BODY: "#0072B2", TAIL: "#E69F00"}
PAW_COLOURS = {"RF": "#56B4E9", "LF": "#F0E442", "RH": "#CC79A7", "LH": "#009E73"}

POSE = ["mid_x", "mid_y", "angle", "curvature"]
MOST_BEND = 3  # radians per body length: a half circle, as in grooming
_LEAST_BEND = 1e-7  # radians per pixel, which stand in for a straight midline so that nothing is divided by 0


def label_of(paw: str) -> int:
    """Return the label that one of `PAWS` has in the masks.

    Examples
    --------
    >>> label_of("RF"), label_of("LH")
    (3, 6)
    """
    return FIRST_PAW + PAWS.index(paw)


def poses_of(body: pd.DataFrame) -> np.ndarray:
    """Return the pose of each row of `body.csv`, with the columns `POSE` and the angle in radians."""
    angle = np.radians(body["heading_deg"])
    return body.assign(angle=angle)[POSE].to_numpy(float)


def body_coordinates(points: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far `points` (..., 2) lie forward along the midline of a `pose` (..., 4), and how far to its left.

    Left is the animal's, as it is seen from below.

    Examples
    --------
    >>> facing_down = np.array([10, 10, np.pi / 2, 0])
    >>> np.round(body_coordinates(np.array([8, 15]), facing_down), 3)
    array([5., 2.])
    """
    x = points[..., 0] - pose[..., 0]
    y = points[..., 1] - pose[..., 1]
    angle = pose[..., 2]
    curvature = pose[..., 3]
    ahead, left = rotated(x, y, np.cos(angle), np.sin(angle))
    return unbent(ahead, left, curvature)


def rotated(x: np.ndarray, y: np.ndarray, cos: np.ndarray, sin: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far points lie ahead in the direction with this cosine and sine, and how far to its left."""
    ahead = x * cos + y * sin
    left = y * cos - x * sin
    return ahead, left


def unbent(ahead: np.ndarray, left: np.ndarray, bend: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return how far points lie along an arc of the curvature `bend`, and how far to its left.

    They are given as `ahead` and `left` of the arc's middle, along its tangent there.
    """
    bend = np.where(np.abs(bend) < _LEAST_BEND, _LEAST_BEND, bend)
    # The points as seen from the centre of the arc's circle, in radii.
    sideways = bend * ahead
    outwards = 1 - bend * left
    angle = np.arctan2(sideways, outwards)
    radius = np.sqrt(sideways * sideways + outwards * outwards)
    return angle / bend, (1 - radius) / bend


def per_paw(paws: pd.DataFrame, values: np.ndarray, frame_count: int) -> np.ndarray:
    """Lay out a value for each row of `paws.csv` as (frames, PAWS), with NaN where a paw has no row."""
    missing = NOWHERE if np.iscomplexobj(values) else np.nan
    table = np.full((frame_count, len(PAWS)), missing)
    frames = paws["frame"].to_numpy()
    paw_indices = pd.Categorical(paws["paw"], PAWS).codes
    table[frames, paw_indices] = values
    return table
