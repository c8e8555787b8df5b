"""Seams between cameras, at which the coordinates in a table of footfalls start again."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places, as_points, places_in
from napari_rodent_vision.gait.places import direction_of

_NEIGHBOURS = 17  # strides of all paws that tell the direction of travel: four cycles, of which a seam takes one
_FARTHEST_BACK = 1.5  # usual strides that a paw could land behind or beside its last place; a stumble is a fraction

SEAM_SENTENCE = (
    f"Where a paw landed more than {_FARTHEST_BACK:g} usual strides behind or beside its previous place, the "
    "coordinates were taken to have restarted at a seam between cameras, and that stride was left out."
)


class Joined(NamedTuple):
    """`contacts` in one frame of coordinates, and flags of those that are their paw's first beyond a seam."""

    contacts: pd.DataFrame
    follows_seam: np.ndarray


def joined_at_seams(contacts: pd.DataFrame) -> Joined:
    """Shift the places beyond each seam so that the walk goes on. `contacts` are in the order of their landings.

    The shift is a guess from the pace around the seam, so a stride across it is not to be measured.

    Examples
    --------
    >>> contacts = pd.DataFrame({"paw": "RH", "first_frame": range(6), "x": [0, 10, 20, 0, 10, 20], "y": 0})
    >>> joined = joined_at_seams(contacts)
    >>> joined.contacts["x"].tolist()
    [0.0, 10.0, 20.0, 30.0, 40.0, 50.0]
    >>> joined.follows_seam.tolist()
    [False, False, False, True, False, False]
    """
    changes = contacts.groupby("paw")[["x", "y", "first_frame"]].diff()
    moves = places_in(changes)
    frames_passed = changes["first_frame"].where(changes["first_frame"] > 0).to_numpy()
    if not np.isfinite(moves).any():
        return Joined(contacts, np.zeros(len(contacts), bool))
    with np.errstate(invalid="ignore"):
        velocity = _running_median(moves / frames_passed)
        along_travel = moves / direction_of(velocity)
    astray = np.hypot(along_travel.real.clip(max=0), along_travel.imag)
    follows_seam = astray > _FARTHEST_BACK * _usual_reach(contacts, moves)

    shifts = np.zeros(len(contacts), complex)
    for rows in _rows_by_seam(contacts, follows_seam):
        shifts[rows] = np.mean(velocity[rows] * frames_passed[rows] - moves[rows])
    shifted = pd.DataFrame(as_points(shifts), contacts.index, ["x", "y"]).groupby(contacts["paw"]).cumsum()
    return Joined(contacts.assign(x=contacts["x"] + shifted["x"], y=contacts["y"] + shifted["y"]), follows_seam)


def _running_median(vectors: np.ndarray) -> np.ndarray:
    window = pd.DataFrame(as_points(vectors)).rolling(_NEIGHBOURS, center=True, min_periods=1)
    return as_places(window.median().to_numpy())


def _usual_reach(contacts: pd.DataFrame, moves: np.ndarray) -> float:
    """Return the usual stride or, if the paws step on the spot, the usual distance from one paw to the next."""
    stride = pd.Series(np.abs(moves)).median()
    paw_to_paw = pd.Series(np.abs(np.diff(places_in(contacts)))).median()
    return float(np.fmax(stride, paw_to_paw))


def _rows_by_seam(contacts: pd.DataFrame, follows_seam: np.ndarray) -> list[list[int]]:
    """Group the contacts that follow a seam. Each paw crosses a seam once, so its next jump is at the next seam."""
    paws = contacts["paw"].to_numpy()
    seams: list[list[int]] = []
    for row in np.flatnonzero(follows_seam).tolist():
        if not seams or paws[row] in paws[seams[-1]]:
            seams.append([])
        seams[-1].append(row)
    return seams
