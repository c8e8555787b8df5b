"""The checks that both video pipelines share."""

from typing import Protocol

from napari_rodent_vision.core.quality import Doubt, in_frames
from napari_rodent_vision.gait.recordings import FILMED, RecordingResult
from napari_rodent_vision.gait.repair.log import swapped_frames

_MOST_SWAPPED = 1 / 3  # share of the frames; beyond it, the other frames might be the wrong ones


class RecordingEvidence(Protocol):
    """What these checks need of a video pipeline's evidence."""

    @property
    def result(self) -> RecordingResult:
        """The result that is being judged."""


def recording_is_whole(evidence: RecordingEvidence) -> Doubt | None:
    """Doubt a recording of which not every frame could be read, or that cannot be looked at again."""
    result = evidence.result
    name = result.source.name
    if result.source.truncated:
        last_frame = result.frame_count - 1
        return Doubt("check", f"'{name}' is cut short after frame {last_frame}; copy or export it again.")
    if result.derived.get("damaged"):
        return Doubt("check", f"Frames of '{name}' are lost or damaged, which shifts times; copy or export it again.")
    if result.kind in FILMED and result.frames is None:
        remedy = "put it back, open the result and run its last stage"
        return Doubt("check", f"'{name}' was not at hand, so the result was not compared with its frames; {remedy}.")
    return None


def parts_are_found(evidence: RecordingEvidence) -> Doubt | None:
    """Doubt a taught model that misses the animal, or many of its keypoints."""
    tracking = evidence.result.tracking
    if tracking is None:
        return None
    return tracking.parts_are_found()


def rig_is_the_taught_one(evidence: RecordingEvidence) -> Doubt | None:
    """Doubt a taught model whose keypoints lie on pictures unlike those of its lesson."""
    tracking = evidence.result.tracking
    if tracking is None:
        return None
    return tracking.rig_is_the_taught_one()


def names_are_mostly_right(evidence: RecordingEvidence) -> Doubt | None:
    """Doubt which side is which, if the tracker has told it one way about as often as the other."""
    frames = swapped_frames(evidence.result.repairs)
    share = len(frames) / evidence.result.frame_count
    if share <= _MOST_SWAPPED:
        return None
    finding = f"Names were swapped back in {share:.0%} of the frames, and may be wrong in all the others instead"
    return in_frames("check", finding, frames, "see in the video that each name is on its paw")
