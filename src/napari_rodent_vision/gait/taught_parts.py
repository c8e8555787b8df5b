"""A taught model as a step of a video pipeline. torch is imported only when it has to run."""

from pathlib import Path

from napari_rodent_vision.core.source import need
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.learning.card import tracker_card
from napari_rodent_vision.progress import Progress

_HASH_DIGITS = 12  # of the model's SHA-256 in the methods text
_SENTENCE = (
    "The keypoints $keypoints were tracked by a neural network that had been trained on labelled frames "
    "(the SHA-256 of its file begins with $model_hash)."
)


def tracked_parts(result: RecordingResult, model: Path | None, stage: str, progress: Progress) -> Tracks:
    """Return the model's tracks of the result's frames, and keep them in the result.

    The tracks that it has already serve again, unless the file `model` now holds another model than made them.
    Warnings and the methods text go to the `stage` of that name.
    """
    if _needs_tracking(result, model):
        _track(result, model, progress)
    if model is not None and _is_at_hand(model):
        card, _ = tracker_card(model)
        for warning in card.warnings:
            result.warn(stage, f"The tracker '{model.name}': {warning}")
    tracking = result.tracking
    assert tracking is not None
    keypoints = ", ".join(tracking.tracks.names)
    result.describe(stage, _SENTENCE, keypoints=keypoints, model_hash=tracking.sha256[:_HASH_DIGITS])
    return tracking.tracks


def _is_at_hand(model: Path) -> bool:
    return model.expanduser().exists()


def _needs_tracking(result: RecordingResult, model: Path | None) -> bool:
    if result.tracking is None:
        return True
    if model is None or not _is_at_hand(model):
        return False
    card, _ = tracker_card(model)
    return card.sha256 != result.tracking.sha256


def _track(result: RecordingResult, model: Path | None, progress: Progress) -> None:
    """Run the model over every frame, and note in the result what it has found."""
    if model is None:
        raise InputError("a model as the tracker", "none", "Choose one, or analyse the video afresh.")
    progress("Loading the model", 0, 1)
    from napari_rodent_vision.learning.points.tracker import Tracker

    tracker = Tracker(model)
    tracking = tracker.track(need(result.frames, result.source), progress)
    result.tracks = tracking.tracks
    result.derived["tracker_sha256"] = tracking.sha256
    result.derived["tracker_strangeness"] = tracking.strangeness
    result.note_faults("input")
