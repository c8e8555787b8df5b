"""A video, a mask or a tracker's file as a result with which the stages can start."""

from pathlib import Path

from napari_rodent_vision.core.recordings import need
from napari_rodent_vision.core.result import Input, Source
from napari_rodent_vision.io import poses
from napari_rodent_vision.io.tracks import Tracks
from napari_rodent_vision.limb.find import marks
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import Settings


def open_input(source: Input, settings: Settings) -> Result:
    if isinstance(source, Tracks):
        result = Result(settings, Source(), "tracks", tracks=source, frame_count=len(source.values))
    elif isinstance(source, str | Path) and Path(source).suffix.lower() in poses.SUFFIXES:
        tracks = poses.load_tracks(source)
        result = Result(settings, Source.of(source), "tracks", tracks=tracks, frame_count=len(tracks.values))
    else:
        result = Result.of_frames(settings, source)
        result.kind = "mask" if marks.is_mask(need(result.frames, result.source)) else "video"
    result.derived["frame_count"] = result.frame_count
    return result
