"""Joint positions turned into angles and velocities (`joints.csv`), the same for a fit and for tracks."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import Clock, derivative
from napari_rodent_vision.gait.limbs import SEGMENT_COUNT, Chain
from napari_rodent_vision.limb.measure.angles import joint_angles, pendulum, segment_directions
from napari_rodent_vision.limb.measure.plane import Plane
from napari_rodent_vision.limb.parts import XY, table_of

_SEGMENT_COLUMNS = [f"segment{segment + 1}_deg" for segment in range(SEGMENT_COUNT)]


def joint_table(
    points: np.ndarray,
    plane: Plane,
    facing: np.ndarray,
    chain: Chain,
    clock: Clock,
    extra_angles: dict[str, np.ndarray],
) -> pd.DataFrame:
    """Return positions, angles, segment directions and rates of change, with a row per frame.

    `points` are (frames, 5 or 6, 2 or 3) in the `plane`. The table's positions and their velocities are the input's.
    The columns `iou` and `status` hold their places for the caller.
    """
    positions = table_of(plane.seen(points))
    table = positions[XY].rename_axis("frame").reset_index()
    table[chain.angles] = np.column_stack([joint_angles(points, facing, chain), pendulum(points, facing)])
    table["iou"] = np.nan
    table["status"] = "ok"
    table["facing"] = np.where(facing > 0, "right", "left")
    table[_SEGMENT_COLUMNS] = segment_directions(points, facing)

    per_time = "per_s" if clock.unit == "s" else "per_frame"
    rates = {}
    for angle in chain.angles:
        rates[f"{angle}_{per_time}"] = derivative(table[angle].to_numpy(), clock.times)
    for coordinate in XY:
        rates[f"v{coordinate}_px_{per_time}"] = derivative(table[coordinate].to_numpy(), clock.times)
    for angle, degrees in extra_angles.items():
        rates[f"{angle}_{per_time}"] = derivative(degrees, clock.times)
    toe_and_z = positions.drop(columns=XY)
    return table.assign(**rates).join(toe_and_z).assign(**extra_angles)
