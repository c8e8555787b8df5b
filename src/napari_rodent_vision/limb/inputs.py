"""A video, a mask or a tracker's file as a result with which the stages can start."""

from pathlib import Path

from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.source import need
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.io import poses
from napari_rodent_vision.learning.card import tracker_card
from napari_rodent_vision.limb.find import marks
from napari_rodent_vision.limb.find.tracked_joints import choose_limbs
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import Settings


def open_input(source: Input, settings: Settings) -> Result:
    if isinstance(source, Tracks) or (isinstance(source, str | Path) and Path(source).suffix.lower() in poses.SUFFIXES):
        result = Result.of_tracks(settings, source)
    elif settings.fit.tracker is not None:
        taught = Tracks.of_names(tracker_card(settings.fit.tracker)[1].names)
        choose_limbs(taught, CHAINS[settings.fit.chain], settings.fit)
        result = Result.of_frames(settings, source)
        result.kind = "tracked"
    else:
        result = Result.of_frames(settings, source)
        result.kind = "mask" if marks.is_mask(need(result.frames, result.source)) else "video"
    if settings.fit.tracker is not None and result.kind != "tracked":
        raise InputError("a video for the tracker", f"tracks in '{result.source.name}'", "Leave out the tracker.")
    result.derived["frame_count"] = result.frame_count
    return result
