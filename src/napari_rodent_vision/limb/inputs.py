"""A video, a mask or a tracker's file as a result with which the stages can start."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.core.recordings import need
from napari_rodent_vision.core.result import Input, Source
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import poses
from napari_rodent_vision.io.tracks import Tracks
from napari_rodent_vision.learning.card import tracker_card
from napari_rodent_vision.limb.find import marks
from napari_rodent_vision.limb.find.tracked_joints import match_joints
from napari_rodent_vision.limb.parts import CHAINS
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import Settings


def open_input(source: Input, settings: Settings) -> Result:
    if isinstance(source, Tracks):
        result = Result(settings, Source(), "tracks", tracks=source, frame_count=len(source.values))
    elif isinstance(source, str | Path) and Path(source).suffix.lower() in poses.SUFFIXES:
        tracks = poses.load_tracks(source)
        result = Result(settings, Source.of(source), "tracks", tracks=tracks, frame_count=len(tracks.values))
    elif settings.fit.tracker is not None:
        names = tuple(tracker_card(settings.fit.tracker)[1].names)
        match_joints(Tracks(names, np.ones((1, len(names), 3))), CHAINS[settings.fit.chain], settings.fit)
        result = Result.of_frames(settings, source)
        result.kind = "tracked"
    else:
        result = Result.of_frames(settings, source)
        result.kind = "mask" if marks.is_mask(need(result.frames, result.source)) else "video"
    if settings.fit.tracker is not None and result.kind != "tracked":
        raise InputError("a video for the tracker", f"tracks in '{result.source.name}'", "Leave out the tracker.")
    result.derived["frame_count"] = result.frame_count
    return result
