"""The checks that both video pipelines share."""

from typing import Protocol

from napari_rodent_vision.core.quality import Doubt
from napari_rodent_vision.gait.recordings import FILMED, RecordingResult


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
