"""Places on a belt or a wheel, as if the animal had walked over ground that stands still.

Where the ground moves, the table of the body has the columns `GROUND`: how far it has travelled up to each frame.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places, places_in
from napari_rodent_vision.data.series import Clock
from napari_rodent_vision.gait.paws import FORE_PAWS, HIND_PAWS
from napari_rodent_vision.gait.places import direction_of

GROUND = ["ground_x", "ground_y"]
_TRAVEL_OF_COLUMN = {"x": "ground_x", "y": "ground_y", "mid_x": "ground_x", "mid_y": "ground_y"}


def ground_moves(body: pd.DataFrame | None) -> bool:
    """Tell from the table of the body, if there is one, whether the animal was on a belt or a wheel."""
    return body is not None and "ground_x" in body


def with_travel(body: pd.DataFrame, ground_travel: np.ndarray) -> pd.DataFrame:
    """Return the table of the body with the ground's travel, given as x + iy per frame, if that has moved at all."""
    body = body.drop(columns=GROUND, errors="ignore")
    if not ground_travel.any():
        return body
    return body.assign(ground_x=ground_travel.real, ground_y=ground_travel.imag)


def over_ground(table: pd.DataFrame, body: pd.DataFrame | None, frame_column: str = "frame") -> pd.DataFrame:
    """Return a table whose places are moved back by how far the ground had travelled when they were seen.

    Examples
    --------
    A paw that a belt carries backwards stays in one place on the ground.

    >>> body = pd.DataFrame({"ground_x": [0, -2, -4], "ground_y": 0})
    >>> paws = pd.DataFrame({"frame": [0, 1, 2], "x": [10, 8, 6], "y": 5})
    >>> over_ground(paws, body)["x"].tolist()
    [10, 10, 10]
    """
    if body is None or not ground_moves(body):
        return table
    frames = table[frame_column].to_numpy()
    moved = {}
    for column, travel_column in _TRAVEL_OF_COLUMN.items():
        if column in table:
            travel = body[travel_column].to_numpy()
            moved[column] = table[column] - travel[frames]
    return table.assign(**moved)


def ground_speed(body: pd.DataFrame | None, clock: Clock, first_frame: int = 0, last_frame: int = -1) -> float:
    """Return the ground's mean speed between two frames, in pixels per unit of the clock."""
    if body is None or not ground_moves(body):
        return 0.0
    duration = clock.times[last_frame] - clock.times[first_frame]
    if duration <= 0:
        return 0.0
    moved_x, moved_y = (body[column].iloc[last_frame] - body[column].iloc[first_frame] for column in GROUND)
    return float(np.hypot(moved_x, moved_y) / duration)


class StraightWalk(NamedTuple):
    """`contacts` of an animal that travels along x, and its `speed` in pixels per unit of the clock."""

    contacts: pd.DataFrame
    speed: float


def as_straight_walk(contacts: pd.DataFrame, clock: Clock, belt_speed: float | None) -> StraightWalk:
    """Turn contacts that come without a body so that the animal travels along x, and measure its speed.

    With a `belt_speed`, the places are first moved onto the belt. Contacts that cannot tell a direction stay as they
    are, and the speed is NaN.
    """
    places = places_in(contacts)
    times = clock.times[contacts["max_contact_frame"]]
    if belt_speed:
        places = places + belt_speed * times * _hind_to_fore(contacts)
    velocity = _fitted_velocity(contacts["paw"].to_numpy(), places, times)
    if velocity is None:
        return StraightWalk(contacts, np.nan)
    turned = places * np.exp(-1j * np.angle(velocity))
    return StraightWalk(contacts.assign(x=turned.real, y=turned.imag), abs(velocity))


def _hind_to_fore(contacts: pd.DataFrame) -> np.ndarray:
    """Return the direction in which an animal faces that stays in one place, as on a treadmill."""

    def mean_place(paws: tuple[str, ...]) -> np.ndarray:
        of_girdle = contacts[contacts["paw"].isin(paws)]
        return as_places(of_girdle[["x", "y"]].mean())

    return direction_of(mean_place(FORE_PAWS) - mean_place(HIND_PAWS))


def _fitted_velocity(paws: np.ndarray, places: np.ndarray, times: np.ndarray) -> complex | None:
    """Fit parallel straight lines to the places of the paws over time, and return their slope."""
    known = pd.DataFrame({"x": places.real, "y": places.imag, "time": times}).dropna()
    paw_means = known.groupby(paws[known.index]).transform("mean")
    centred = known - paw_means
    time_spread = (centred["time"] ** 2).sum()
    if not time_spread > 0:
        return None
    along_x, along_y = centred["time"] @ centred[["x", "y"]]
    return complex(along_x, along_y) / time_spread
