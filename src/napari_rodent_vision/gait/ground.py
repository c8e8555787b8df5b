"""Places on a belt or a wheel, as if the animal had walked over ground that stands still."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import Clock

GROUND = ["ground_x", "ground_y"]


def over_ground(table: pd.DataFrame, frames: pd.Series, body: pd.DataFrame | None) -> pd.DataFrame:
    """Return a table whose places, seen in `frames`, are moved back by how far the ground had travelled by then."""
    if body is None or "ground_x" not in body:
        return table
    moved = {
        column: table[column] - body[f"ground_{column[-1]}"].to_numpy()[frames.to_numpy()]
        for column in ("x", "y", "mid_x", "mid_y")
        if column in table
    }
    return table.assign(**moved)


def with_travel(body: pd.DataFrame, travel: np.ndarray) -> pd.DataFrame:
    """Return the body's table with the ground's `travel` (x + iy per frame), if it has moved."""
    body = body.drop(columns=GROUND, errors="ignore")
    return body.assign(ground_x=travel.real, ground_y=travel.imag) if travel.any() else body


def ground_speed(body: pd.DataFrame | None, clock: Clock, first: int = 0, last: int = -1) -> float:
    """Return the ground's mean speed between two frames, in pixels per unit of the clock."""
    if body is None or "ground_x" not in body or (duration := clock.times[last] - clock.times[first]) <= 0:
        return 0.0
    return float(np.hypot(*np.diff(body[GROUND].to_numpy()[[first, last]], axis=0)[0]) / duration)


def along_the_way(footfalls: pd.DataFrame, clock: Clock, belt: float | None) -> tuple[pd.DataFrame, float]:
    """Return contacts that have no body, turned so that the animal travels along x, and its speed.

    On a `belt` of that speed, the way leads from the hind paws to the fore paws.
    """
    places, times = footfalls[["x", "y"]].to_numpy() @ [1, 1j], clock.times[footfalls["max_contact_frame"]]
    if belt:
        fore, hind = (footfalls[footfalls["paw"].str[1] == girdle][["x", "y"]].mean() @ [1, 1j] for girdle in "FH")
        places = places + belt * times * np.exp(1j * np.angle(fore - hind))
    known = pd.DataFrame({"x": places.real, "y": places.imag, "time": times}).dropna()
    about_own = known - known.groupby(footfalls["paw"].to_numpy()[known.index]).transform("mean")
    if not (spread := (about_own["time"] ** 2).sum()) > 0:
        return footfalls, np.nan
    velocity = complex(*about_own["time"] @ about_own[["x", "y"]]) / spread
    turned = places * np.exp(-1j * np.angle(velocity))
    return footfalls.assign(x=turned.real, y=turned.imag), abs(velocity)
