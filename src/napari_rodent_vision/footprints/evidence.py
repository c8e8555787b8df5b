"""What the checks look at: how the paws and the body move, and the raw frames under the prints."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.footprints.measure.posture import body_path, frames_per_second
from napari_rodent_vision.footprints.measure.raw_prints import SAMPLE_COLUMNS, RawPrints
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.ground import over_ground
from napari_rodent_vision.gait.paws import LEFT_PAWS
from napari_rodent_vision.gait.places import distance, velocity_of
from napari_rodent_vision.learning.points.tracking import TEACH_AGAIN

_SWAY = 0.1  # s over which the path is smoothed, so that the body's sway within a step is no travel
_TRAVELLING = 0.5  # body lengths/s, above which the direction of travel is surely forwards


@dataclass
class Evidence:
    """Measurements on a finished result. Each is made once, when a check first asks for it."""

    result: Result

    @property
    def has_body(self) -> bool:
        """Whether the input shows a body, as a video and tracks do. A table of contacts does not."""
        return self.result.body is not None

    @property
    def is_lit(self) -> bool:
        """Whether the prints were found by their light, and not by a tracker."""
        return self.result.scene is not None

    @property
    def is_told_by_motion(self) -> bool:
        """Whether the paws are seen throughout, and count as down while they move with the ground."""
        return self.result.derived.get("contacts_by") == "motion"

    @property
    def body_length(self) -> float:
        """The body's length in pixels."""
        return self.result.derived["body_length"]

    def remedy(self, for_video: str) -> str:
        """Return what to do about doubtful contacts: `for_video` if they are prints, or else how to track better."""
        if self.is_lit:
            return for_video
        if self.result.kind == "tracked":
            return TEACH_AGAIN
        return "check the tracks, the frame rate and the paws' names"

    @cached_property
    def body(self) -> pd.DataFrame:
        """The table of the body, over the ground where that moves."""
        return over_ground(self.result.body, self.result.body)

    @cached_property
    def paws(self) -> pd.DataFrame:
        """The table of the paws, over the ground where that moves."""
        return over_ground(self.result.paws, self.result.body)

    @cached_property
    def path(self) -> np.ndarray:
        """The body's smoothed middle in each frame, as x + iy."""
        return body_path(self.body, self.result.clock, _SWAY)

    @cached_property
    def velocity(self) -> np.ndarray:
        """The body's velocity in each frame as x + iy, in body lengths a second."""
        fps = frames_per_second(self.result.clock)
        return velocity_of(self.path, fps) / self.body_length

    @cached_property
    def is_in_run(self) -> np.ndarray:
        """Whether each frame belongs to a run."""
        flags = np.zeros(self.result.frame_count, bool)
        for run in self.result.runs.itertuples():
            flags[run.first_frame : run.last_frame + 1] = True
        return flags

    @cached_property
    def contacts(self) -> pd.DataFrame:
        """The contacts with their `middle_frame`, and with a body also these, in body lengths.

        `ahead` and `left` are where a contact lies from the body's middle, on average. `slip` is how far the paw moves
        while it is down, and `body_advance` how far the body moves meanwhile.
        """
        contacts = self.result.contacts
        first_frame = contacts["first_frame"].to_numpy()
        last_frame = contacts["last_frame"].to_numpy()
        table = contacts[["paw", "first_frame", "last_frame"]].assign(middle_frame=(first_frame + last_frame) // 2)
        if not self.has_body:
            return table
        middle = places_in(self.body, "mid_x", "mid_y")
        slip = distance(self._contact_places_in(first_frame), self._contact_places_in(last_frame))
        body_advance = distance(middle[first_frame], middle[last_frame])
        table = table.join(self._places_under_body(middle))
        return table.assign(slip=slip / self.body_length, body_advance=body_advance / self.body_length)

    @cached_property
    def steps(self) -> pd.DataFrame:
        """Those of the `contacts` whose middle frame lies in a run."""
        return self.contacts[self.is_in_run[self.contacts["middle_frame"]]]

    @cached_property
    def prints(self) -> pd.DataFrame:
        """A row per paw in a few raw frames, as `RawPrints.table` gives it. It is empty without a video."""
        result = self.result
        if result.frames is None or result.paw_masks is None or result.body_masks is None:
            return pd.DataFrame(columns=SAMPLE_COLUMNS)
        stills = {frame: np.atleast_3d(result.frames.still(frame)) for frame in result.still_numbers()}
        contacts_glow = result.derived.get("contacts_glow", True)
        sample = RawPrints(stills, result.paw_masks, result.body_masks, self.path, self.body_length, contacts_glow)
        return sample.table()

    def _contact_places_in(self, frames: np.ndarray) -> np.ndarray:
        """Return where the paw of each contact is in one of its frames, as x + iy."""
        contact_and_frame = [self.paws["contact"].to_numpy(), self.paws["frame"].to_numpy()]
        places = pd.Series(places_in(self.paws), contact_and_frame)
        return places.reindex([self.result.contacts["contact"], frames]).to_numpy()

    def _places_under_body(self, middle: np.ndarray) -> pd.DataFrame:
        """Return by contact how far it lies `ahead` and `left` of the body's `middle`, which is x + iy per frame."""
        frames = self.paws["frame"].to_numpy()
        from_middle = places_in(self.paws) - middle[frames]
        with np.errstate(invalid="ignore"):
            offsets = from_middle / self._forward()[frames] / self.body_length
        by_frame = pd.DataFrame({"ahead": offsets.real, "left": self._sign_of_left(offsets) * offsets.imag})
        return by_frame.groupby(self.paws["contact"].to_numpy()).mean()

    def _forward(self) -> np.ndarray:
        """Return for each frame the direction of travel if there is one, or else the heading, as x + iy."""
        heading = np.radians(self.result.body["heading_deg"].to_numpy())
        is_travelling = np.abs(self.velocity) > _TRAVELLING
        angle = np.where(is_travelling, np.angle(self.velocity), heading)
        return np.exp(1j * angle)

    def _sign_of_left(self, offsets: np.ndarray) -> int:
        """Return 1 if the animal's left has positive imaginary `offsets`, as it has from below, and else -1.

        A tracker's lesson has said which side is which, so its sides need only be told apart.
        """
        if self.is_lit:
            return -1 if self.result.settings.naming.mirrored else 1
        expected_signs = np.where(self.paws["paw"].isin(LEFT_PAWS), 1, -1)
        agreement = np.nansum(offsets.imag * expected_signs)
        return -1 if agreement < 0 else 1
