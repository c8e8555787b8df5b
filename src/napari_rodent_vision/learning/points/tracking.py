"""What a taught model has found in a recording, and the checks on it that both video pipelines share."""

from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.core.quality import Doubt, in_frames
from napari_rodent_vision.data.tracks import Tracks

TEACH = "teach it this rig by clicking the parts in a few frames (Teach)"
TEACH_AGAIN = "teach it on frames of this recording (Teach)"
MOST_STRANGENESS = 0.2  # share of the features; the lesson's own rig has up to 0.1 in other light
_SURE = 0.6  # the confidence from which a part counts as found
_SURE_IF_SEEN = 0.25  # share of the parts that are sure where the animal is in view at all
_SURE_IF_TRACKED = 0.7  # the same where it is tracked; a paw or two may be hidden
_LEAST_TRACKED = 0.5  # share of the frames with the animal; it also enters, leaves and rears
_LEAST_SEEN = 0.02  # share of all frames that have it: one crossing in a minute of empty walkway


@dataclass(frozen=True)
class Tracking:
    """The `tracks` that the model with the hash `sha256` has found.

    `strangeness`, from 0 to 1, is how unlike its lesson the pictures are where it put its points.
    """

    tracks: Tracks
    sha256: str
    strangeness: float

    def doubts(self) -> list[Doubt]:
        """Return what the checks below object to."""
        doubts = [self.parts_are_found(), self.rig_is_the_taught_one()]
        return [doubt for doubt in doubts if doubt]

    def parts_are_found(self) -> Doubt | None:
        """Doubt a model that hardly ever sees the animal, or that misses many of its parts where it does."""
        share_sure = (self.tracks.confidence >= _SURE).mean(axis=1)
        is_seen = share_sure >= _SURE_IF_SEEN
        if is_seen.mean() < _LEAST_SEEN:
            what = "The model finds no animal that it knows"
            return in_frames("failed", what, range(self.tracks.frame_count), f"if there is one, {TEACH_AGAIN}")
        is_tracked = share_sure >= _SURE_IF_TRACKED
        share_tracked = is_tracked.sum() / is_seen.sum()
        if share_tracked >= _LEAST_TRACKED:
            return None
        what = f"The model misses many parts in {1 - share_tracked:.0%} of the frames in which it sees the animal"
        return in_frames("check", what, np.flatnonzero(is_seen & ~is_tracked), TEACH_AGAIN)

    def rig_is_the_taught_one(self) -> Doubt | None:
        """Doubt a model that is used on another rig.

        A network can be sure of nonsense, so the raw frames are compared with those of its lesson.
        """
        if self.strangeness <= MOST_STRANGENESS:
            return None
        what = "What lies under the tracked points looks unlike the pictures that the model was taught on"
        return in_frames("check", what, range(self.tracks.frame_count), TEACH_AGAIN)
