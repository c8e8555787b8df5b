"""A video, a mask or tracks as a result with which the stages can start."""

from pathlib import Path

from napari_rodent_vision.core.findings import Input
from napari_rodent_vision.core.source import need
from napari_rodent_vision.data.tracks import Tracks, as_tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.joint_names import has_only_fore_limb
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.io import poses
from napari_rodent_vision.learning.card import tracker_card
from napari_rodent_vision.limb.find.masks import is_mask
from napari_rodent_vision.limb.find.tracked_joints import choose_limbs
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import Fit, Settings


def open_input(source: Input, settings: Settings) -> Result:
    """Return a result with no stage done. Its kind is `tracks`, `video`, `mask`, or `tracked` by a taught model."""
    tracks = _tracks_or_their_file(source)
    result = _open_frames(source, settings) if tracks is None else _open_tracks(tracks, settings)
    result.derived["frame_count"] = result.frame_count
    return result


def _tracks_or_their_file(source: Input) -> Tracks | str | Path | None:
    if isinstance(source, str | Path):
        return source if Path(source).suffix.lower() in poses.SUFFIXES else None
    return as_tracks(source)


def _open_tracks(source: Tracks | str | Path, settings: Settings) -> Result:
    result = Result.of_tracks(settings, source)
    if settings.fit.tracker is not None:
        raise InputError("a video for the tracker", f"tracks in '{result.source.name}'", "Leave out the tracker.")
    if result.tracks is not None and has_only_fore_limb(result.tracks.names):
        result.derived["only_fore_limb"] = True
    return result


def _open_frames(source: Input, settings: Settings) -> Result:
    tracker = settings.fit.tracker
    if tracker is not None:
        _require_limb(tracker, settings.fit)
    result = Result.of_frames(settings, source)
    if tracker is not None:
        result.kind = "tracked"
    elif is_mask(need(result.frames, result.source)):
        result.kind = "mask"
    return result


def _require_limb(tracker: Path, settings: Fit) -> None:
    """Refuse a model whose parts make no limb, before minutes of tracking."""
    _, layout = tracker_card(tracker)
    choose_limbs(Tracks.of_names(layout.names), CHAINS[settings.chain], settings)
