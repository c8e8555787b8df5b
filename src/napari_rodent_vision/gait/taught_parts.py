"""A taught model as a step of a video pipeline. torch is imported only when it has to run."""

from pathlib import Path

from napari_rodent_vision.core.source import need
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.learning.card import tracker_card
from napari_rodent_vision.progress import Progress


def tracked_parts(result: RecordingResult, model: Path | None, stage: str, progress: Progress) -> Tracks:
    """Return the model's tracks of the result's frames, and keep them in it. The same model's are not made twice."""
    if result.tracking is None or (
        model is not None and model.expanduser().exists() and tracker_card(model)[0].sha256 != result.tracking.sha256
    ):
        if model is None:
            raise InputError("a model as the tracker", "none", "Choose one, or analyse the video afresh.")
        progress("Loading the model", 0, 1)
        from napari_rodent_vision.learning.points.tracker import Tracker

        tracking = Tracker(model).track(need(result.frames, result.source), progress)
        result.tracks = tracking.tracks
        result.derived |= {"tracker_sha256": tracking.sha256, "tracker_strangeness": tracking.strangeness}
        result.note_faults("input")
    if model is not None and model.expanduser().exists():
        result.warn(stage, *(f"The tracker '{model.name}': {warning}" for warning in tracker_card(model)[0].warnings))
    assert result.tracks is not None
    return result.tracks
