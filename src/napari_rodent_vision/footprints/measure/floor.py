"""The tables of a result as they lie on the floor: with the perspective corrected, and over ground that moves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.gait import ground
from napari_rodent_vision.gait.perspective import Perspective
from napari_rodent_vision.gait.places import direction_of

_AREAS = ("area_px", "max_contact_area_px", "print_area_px")
_WIDTHS = ("print_width_px", "toe_spread_px", "intermediate_toe_spread_px")


@dataclass(frozen=True)
class Floor:
    """Takes tables in the picture's pixels to those in which lengths, areas and angles are measured.

    Attributes
    ----------
    seen_body : DataFrame or None
        The table of the body, in the picture.
    perspective : Perspective or None
    is_belt_speed_given : bool
        Then the ground's speed is true as it is, and only its direction is corrected.
    """

    seen_body: pd.DataFrame | None
    perspective: Perspective | None
    is_belt_speed_given: bool

    @cached_property
    def body(self) -> pd.DataFrame:
        """The table of the body over the ground, with the ground's travel if that moves."""
        return ground.over_ground(self._corrected_body, self._corrected_body)

    def paws(self, paws: pd.DataFrame) -> pd.DataFrame:
        """Return the table of paws over the ground."""
        return ground.over_ground(self._with_places_and_areas(paws), self._corrected_body)

    def contacts(self, contacts: pd.DataFrame) -> pd.DataFrame:
        """Return the table of contacts over the ground, with the true shapes of their prints."""
        corrected = self._with_places_and_areas(contacts).assign(**self._print_shapes(contacts))
        return ground.over_ground(corrected, self._corrected_body, "max_contact_frame")

    @cached_property
    def _corrected_body(self) -> pd.DataFrame:
        body = self.seen_body
        if body is None or self.perspective is None:
            return body
        seen_middle = places_in(body, "mid_x", "mid_y")
        middle = self.perspective.corrected(seen_middle)
        forward = self.perspective.corrected_vectors(_directions(body["heading_deg"]), seen_middle)
        corrected = self._with_places_and_areas(body).assign(
            mid_x=middle.real,
            mid_y=middle.imag,
            heading_deg=np.angle(forward, deg=True),
            length_px=body["length_px"] * np.abs(forward),
        )
        if not ground.ground_moves(body):
            return corrected
        return ground.with_travel(corrected, self._corrected_travel(body, self.perspective))

    def _corrected_travel(self, body: pd.DataFrame, perspective: Perspective) -> np.ndarray:
        """Correct each frame's travel of the ground where it was seen, which is under the animal."""
        seen_moves = np.diff(places_in(body, *ground.GROUND), prepend=0)
        under_animal = places_in(body[["x", "y"]].ffill().bfill())
        moves = np.nan_to_num(perspective.corrected_vectors(seen_moves, under_animal))
        if self.is_belt_speed_given:
            moves = np.abs(seen_moves) * direction_of(moves)
        return np.cumsum(moves)

    def _with_places_and_areas(self, table: pd.DataFrame) -> pd.DataFrame:
        if self.perspective is None:
            return table
        seen = places_in(table)
        places = self.perspective.corrected(seen)
        factors = self.perspective.area_factors(seen)
        areas = {column: table[column] * factors for column in _AREAS if column in table}
        return table.assign(x=places.real, y=places.imag, **areas)

    def _print_shapes(self, contacts: pd.DataFrame) -> dict[str, np.ndarray]:
        """Return the corrected columns of lit prints, which were measured along and across the heading."""
        if self.perspective is None or self.seen_body is None or "print_length_px" not in contacts:
            return {}
        seen = places_in(contacts)
        heading = _directions(self.seen_body["heading_deg"])[contacts["max_contact_frame"]]
        lengthening = np.abs(self.perspective.corrected_vectors(heading, seen))
        widening = self.perspective.area_factors(seen) / lengthening
        axis = self.perspective.corrected_vectors(_directions(contacts["print_axis_deg"]), seen)
        shapes = {column: contacts[column] * widening for column in _WIDTHS}
        shapes["print_length_px"] = contacts["print_length_px"] * lengthening
        shapes["print_axis_deg"] = np.angle(axis, deg=True)
        return shapes


def _directions(degrees: pd.Series) -> np.ndarray:
    return np.exp(1j * np.radians(degrees.to_numpy(float)))
