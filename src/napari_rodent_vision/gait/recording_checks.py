"""The checks that both video pipelines share."""

from typing import Protocol

from napari_rodent_vision.core.quality import Doubt
from napari_rodent_vision.gait.recordings import FILMED, RecordingResult


class Seen(Protocol):
    """A video pipeline's evidence."""

    @property
    def result(self) -> RecordingResult: ...


def recording_is_whole(seen: Seen) -> Doubt | None:
    """Every frame could be read, and can be looked at again."""
    result, name = seen.result, seen.result.source.name
    if result.source.truncated:
        return Doubt("check", f"'{name}' is cut short after frame {result.frame_count - 1}; copy or export it again.")
    if result.derived.get("damaged"):
        return Doubt("check", f"Frames of '{name}' are lost or damaged, which shifts times; copy or export it again.")
    if result.kind in FILMED and result.frames is None:
        remedy = "put it back, open the result and run its last stage"
        return Doubt("check", f"'{name}' was not at hand, so the result was not compared with its frames; {remedy}.")
    return None


def parts_are_found(seen: Seen) -> Doubt | None:
    return None if (tracking := seen.result.tracking) is None else tracking.parts_are_found()


def rig_is_the_taught_one(seen: Seen) -> Doubt | None:
    return None if (tracking := seen.result.tracking) is None else tracking.rig_is_the_taught_one()
