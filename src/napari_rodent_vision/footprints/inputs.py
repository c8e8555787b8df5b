"""A video, tracks, a table of footfalls or a CatWalk export, as a result with which the stages can start."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.tracked_paws import floor_view
from napari_rodent_vision.footprints.measure.paws import paws_of_footfalls
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.gait.paw_names import match_paws, paw_of
from napari_rodent_vision.io import catwalk, footfalls, poses
from napari_rodent_vision.io.tables import read_rows
from napari_rodent_vision.learning.card import tracker_card

CM_PER_MM = 0.1
_TABLES = "paw tracks, footfalls with the columns paw, first_frame and last_frame, or a CatWalk XT per-frame export"


def open_input(source: Input, settings: Settings) -> Result:
    if isinstance(source, Tracks):
        result = Result.of_tracks(settings, source)
    elif isinstance(source, str | Path) and Path(source).suffix.lower() in poses.SUFFIXES:
        result = _of_table(Path(source), settings)
    else:
        result = Result.of_frames(settings, source)
    if result.tracks is not None:
        result.tracks = floor_view(result.tracks, settings.naming.paw_names)
    if settings.naming.tracker is not None:
        if result.kind != "video":
            raise InputError("a video for the tracker", f"a table in '{result.source.name}'", "Leave out the tracker.")
        match_paws(Tracks.of_names(tracker_card(settings.naming.tracker)[1].names), settings.naming.paw_names)
        result.kind = "tracked"
    result.derived["frame_count"] = result.frame_count
    return result


def _of_table(path: Path, settings: Settings) -> Result:
    if path.suffix.lower() in poses.BINARY_SUFFIXES or poses.is_tracks(path):
        return Result.of_tracks(settings, path)
    with Source.of(path).reading() as origin:
        return _of_contacts(path, origin, settings)


def _of_contacts(path: Path, origin: Source, settings: Settings) -> Result:
    if footfalls.is_footfalls(path):
        paws = paws_of_footfalls(footfalls.load_footfalls(path, paw_of))
        return Result(settings, origin, "footfalls", frame_count=int(paws["frame"].max()) + 1, paws=paws)
    if not catwalk.is_catwalk(path):
        read_rows(path, _TABLES)  # a file that is missing or damaged says so
        remedy = "From CatWalk, export the run's frame-by-frame data, not its statistics."
        raise InputError(_TABLES, f"no such header in '{path.name}'", remedy)
    paws, times = catwalk.load_catwalk(path)
    result = Result(settings, origin, "catwalk", frame_count=len(times), times=times)
    result.paws = paws.rename(columns={"area": "area_px"}).assign(confidence=np.nan)
    result.derived["cm_per_px"] = CM_PER_MM
    return result


def is_one_walk(path: Path) -> bool:
    """Tell whether a file is a table that this pipeline reads."""
    if path.suffix.lower() not in poses.SUFFIXES:
        return False
    return poses.is_tracks(path) or footfalls.is_footfalls(path) or catwalk.is_catwalk(path)
