"""The contacts of one run: when they were made, and how they lie to the animal's path."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.data.series import Clock, mean
from napari_rodent_vision.footprints.measure.runs import Run
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import direction_of, distance
from napari_rodent_vision.gait.strides import Contacts

_PASSING_TIME = 2  # times a contact's duration, before and after it, within which the body passes its place


@dataclass(frozen=True)
class PawContacts(Contacts):
    """Rows of `contacts.csv` as arrays, since a run has too few of them to pay for a data frame.

    Attributes
    ----------
    row : array
        The position of each contact in that table.
    paw, first_frame, last_frame : array
        As in that table.
    travel_direction : array
        Where the animal is going as it passes the contact, as x + iy of length 1.
    across : array
        How far the contact lies to one side of the animal's path. It is negative on the other side.
    doubtful, excluded : array
        Why the contact and the stride that it begins are left out of the means, or None.
    """

    row: np.ndarray
    paw: np.ndarray
    first_frame: np.ndarray
    last_frame: np.ndarray
    travel_direction: np.ndarray
    across: np.ndarray
    doubtful: np.ndarray
    excluded: np.ndarray

    @classmethod
    def of_table(cls, contacts: pd.DataFrame, clock: Clock) -> "PawContacts":
        """Take each contact as whole, from the start of its first frame to the end of its last, on a path along x."""
        first_frame = contacts["first_frame"].to_numpy()
        last_frame = contacts["last_frame"].to_numpy()
        place = places_in(contacts)
        return cls(
            touch_down=clock.edges[first_frame],
            lift_off=clock.edges[last_frame + 1],
            place=place,
            row=np.arange(len(contacts)),
            paw=contacts["paw"].to_numpy(),
            first_frame=first_frame,
            last_frame=last_frame,
            travel_direction=np.ones(len(contacts), complex),
            across=place.imag,
            doubtful=np.full(len(contacts), None, object),
            excluded=np.full(len(contacts), None, object),
        )

    @property
    def is_trusted(self) -> np.ndarray:
        """Whether nothing casts doubt on each contact, or on the stride that it begins."""
        return np.asarray(pd.isna(self.doubtful))

    @property
    def is_kept(self) -> np.ndarray:
        """Whether each contact, and the stride that it begins, counts in the means."""
        return np.asarray(self.is_trusted & pd.isna(self.excluded))

    @property
    def stride_last_frame(self) -> np.ndarray:
        """For the contacts of one paw, the frame before it lands again. Its last contact ends as it lifts."""
        return np.append(self.first_frame[1:] - 1, self.last_frame[-1:])

    def by_paw(self) -> dict[str, "PawContacts"]:
        """Return the contacts of each of `PAWS`."""
        return {paw: self[self.paw == paw] for paw in PAWS}


def in_spans(frames: np.ndarray, first_frames: np.ndarray, last_frames: np.ndarray) -> np.ndarray:
    """Flag the frames that lie in any of some spans, to which both of their ends belong.

    Examples
    --------
    >>> in_spans(np.arange(6), first_frames=np.array([1, 4]), last_frames=np.array([2, 4])).astype(int).tolist()
    [0, 1, 1, 0, 1, 0]
    """
    begun = np.searchsorted(np.sort(first_frames), frames, "right")
    ended = np.searchsorted(np.sort(last_frames), frames, "left")
    return np.asarray(begun > ended)


def all_paws_kept(by_paw: dict[str, PawContacts], frames: np.ndarray) -> np.ndarray:
    """Flag the frames in which no paw is in a stride that is left out."""
    is_left_out = np.zeros(len(frames), bool)
    for contacts in by_paw.values():
        left_out = ~contacts.is_kept
        is_left_out |= in_spans(frames, contacts.first_frame[left_out], contacts.stride_last_frame[left_out])
    return ~is_left_out


def contacts_of_run(contacts: PawContacts, run: Run, body_path: np.ndarray | None) -> PawContacts:
    """Return the contacts that overlap a run, placed along `body_path`, which is x + iy for every frame.

    A touch-down or a lift-off that lies outside the run, or was not filmed, is NaN. A table has no `body_path`. Then
    the animal travels along x, and every contact is whole.
    """
    overlaps = (contacts.last_frame >= run.first_frame) & (contacts.first_frame <= run.last_frame)
    contacts = contacts[np.flatnonzero(overlaps)]
    if body_path is None:
        return _along_x(contacts)
    return _along_path(_cut_to_run(contacts, run), run, body_path)


def _along_x(contacts: PawContacts) -> PawContacts:
    """Decide whether the animal goes up or down the x axis, by where the later contacts lie."""
    lateness = contacts.touch_down - contacts.touch_down.mean()
    advance = contacts.place.real - mean(contacts.place.real)
    goes_up = np.nansum(lateness * advance) >= 0
    direction = 1.0 if goes_up else -1.0
    return replace(contacts, travel_direction=np.full(len(contacts), direction, complex))


def _cut_to_run(contacts: PawContacts, run: Run) -> PawContacts:
    """Forget the touch-downs and lift-offs that did not happen within the run."""
    lands_within = contacts.first_frame > run.first_frame
    lifts_within = contacts.last_frame < run.last_frame
    return replace(
        contacts,
        touch_down=np.where(lands_within, contacts.touch_down, np.nan),
        lift_off=np.where(lifts_within, contacts.lift_off, np.nan),
    )


def _along_path(contacts: PawContacts, run: Run, body_path: np.ndarray) -> PawContacts:
    """Measure each contact against the point of the body's path that is nearest to it."""
    path = body_path[run.first_frame : run.last_frame + 1]
    nearest = _nearest_on_path(contacts, path, run.first_frame)
    travel_direction = direction_of(np.gradient(path))[nearest]
    offset = (contacts.place - path[nearest]) / travel_direction
    return replace(contacts, travel_direction=travel_direction, across=offset.imag)


def _nearest_on_path(contacts: PawContacts, path: np.ndarray, path_start: int) -> np.ndarray:
    """Return for each contact the index of the nearest place of the body's `path`, which begins in frame `path_start`.

    A path may pass the same place twice, so only the frames around a contact count.
    """
    margin = _PASSING_TIME * (contacts.last_frame - contacts.first_frame + 1)
    starts = (contacts.first_frame - margin - path_start).clip(0)
    stops = contacts.last_frame + margin - path_start + 1
    nearest = np.zeros(len(contacts), int)
    for index, (start, stop, place) in enumerate(zip(starts, stops, contacts.place, strict=True)):
        nearest[index] = start + distance(path[start:stop], place).argmin()
    return nearest
