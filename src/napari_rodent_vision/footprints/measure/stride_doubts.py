"""Why a stride is left out of the means. Doubt comes from how it was seen, and never from its being unusual."""

from dataclasses import dataclass, field, replace

import numpy as np

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.footprints.measure.run_contacts import PawContacts
from napari_rodent_vision.footprints.measure.runs import Run
from napari_rodent_vision.gait.edits import Edit, Rulings
from napari_rodent_vision.gait.kept_strides import speed_exclusions
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.settings import SpeedRange
from napari_rodent_vision.gait.sightings import Sightings
from napari_rodent_vision.gait.strides import measure_strides

SEAM = "the coordinates restart"


@dataclass(frozen=True)
class StrideRules:
    """What strides are judged by. Arrays have a value for each row of `contacts.csv`.

    Attributes
    ----------
    sightings : Sightings
        How well each paw was tracked.
    contact_doubts : dict of arrays
        By reason, flags of the contacts that cannot be trusted. Nor can the strides that lead to and from them.
    follows_seam : array
        Whether the coordinates have restarted since the paw's previous contact.
    speeds : SpeedRange
    units : Units
        With which the speeds are compared.
    rulings : list of Edit
        By which a person has accepted or excluded strides.
    """

    sightings: Sightings
    contact_doubts: dict[str, np.ndarray]
    follows_seam: np.ndarray
    speeds: SpeedRange
    units: Units
    rulings: list[Edit] = field(default_factory=list)

    def judged(self, contacts: PawContacts, run: Run) -> PawContacts:
        """Return the contacts of a run, each with the reasons to leave out the stride that it begins."""
        doubtful = contacts.doubtful.copy()
        excluded = contacts.excluded.copy()
        for paw in np.unique(contacts.paw):
            is_of_paw = contacts.paw == paw
            of_paw = contacts[is_of_paw]
            ruled = Rulings.of(self.rulings, of_paw.paw, of_paw.first_frame, of_paw.stride_last_frame)
            doubtful[is_of_paw] = ruled.doubts(np.array(self._doubts(of_paw, PAWS.index(paw), run), object))
            excluded[is_of_paw] = ruled.exclusions(self._exclusions(of_paw))
        return replace(contacts, doubtful=doubtful, excluded=excluded)

    def _doubts(self, contacts: PawContacts, paw: int, run: Run) -> list[str | None]:
        """Word the doubts about each stride of one paw. Its last contact begins none, and is judged by itself."""
        flags = {reason: _or_next(is_doubted[contacts.row]) for reason, is_doubted in self.contact_doubts.items()}
        flags[SEAM] = np.append(self.follows_seam[contacts.row[1:]], False)
        # A landing is seen only if the frame before it is, and a lift-off only if the frame after it is.
        first_frames = np.maximum(contacts.first_frame - 1, run.first_frame)
        last_frames = np.minimum(contacts.stride_last_frame + 1, run.last_frame)
        doubts = []
        for index, (first_frame, last_frame) in enumerate(zip(first_frames, last_frames, strict=True)):
            reasons = [self.sightings.doubt(paw, first_frame, last_frame)]
            reasons += [reason for reason, holds in flags.items() if holds[index]]
            doubts.append("; ".join(filter(None, reasons)) or None)
        return doubts

    def _exclusions(self, contacts: PawContacts) -> np.ndarray:
        """Word why each stride of one paw is excluded. Its last contact goes with the stride that leads to it."""
        speed = measure_strides(contacts).speed
        last_speed = speed[-1] if len(speed) else np.nan
        return speed_exclusions(np.append(speed, last_speed), self.speeds, self.units)


def _or_next(flags: np.ndarray) -> np.ndarray:
    """Flag each contact that is flagged itself, or whose successor is."""
    return np.asarray(flags | np.append(flags[1:], False))
