"""A video, tracks, a table of footfalls or a CatWalk export, as a result with which the stages can start."""

from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.core.findings import Input
from napari_rodent_vision.core.source import Source
from napari_rodent_vision.data.tracks import Tracks, as_tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.floor import floor_view
from napari_rodent_vision.footprints.measure.contacts import paws_of_footfalls
from napari_rodent_vision.footprints.result import CM_PER_MM, Result
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.gait.paw_names import match_paws, paw_of
from napari_rodent_vision.io import catwalk, poses
from napari_rodent_vision.io.footfalls import footfalls_of_table, is_footfalls, load_footfalls
from napari_rodent_vision.io.nwb_results import exported_in
from napari_rodent_vision.io.tables import read_rows
from napari_rodent_vision.learning.card import tracker_card

_TABLES = "paw tracks, footfalls with the columns paw, first_frame and last_frame, or a CatWalk XT per-frame export"


def open_input(source: Input, settings: Settings) -> Result:
    """Open whatever `analyze` takes, as a result with no stage done. Its `kind` decides which stages apply."""
    result = _open(source, settings)
    if result.tracks is not None:
        result.tracks = floor_view(result.tracks, settings.naming.paw_names)
    if settings.naming.tracker is not None:
        _check_tracker(result, settings.naming.tracker)
        result.kind = "tracked"
    result.derived["frame_count"] = result.frame_count
    return result


def is_one_walk(path: Path) -> bool:
    """Tell from its header whether a file holds tracks, footfalls or a CatWalk export of one run."""
    if path.suffix.lower() not in poses.SUFFIXES:
        return False
    return poses.is_tracks(path) or is_footfalls(path) or catwalk.is_catwalk(path)


def _open(source: Input, settings: Settings) -> Result:
    tracks = as_tracks(source)
    if tracks is not None:
        return Result.of_tracks(settings, tracks)
    if isinstance(source, pd.DataFrame):
        return _of_footfalls(footfalls_of_table(source, paw_of), Source(name="table"), settings)
    if isinstance(source, str | Path) and Path(source).suffix.lower() in poses.SUFFIXES:
        return _of_table_file(Path(source), settings)
    return Result.of_frames(settings, source)


def _of_table_file(path: Path, settings: Settings) -> Result:
    """Open a file that holds numbers and no pictures, by what its header shows it to be."""
    exported = exported_in(path)
    if exported.footfalls is not None:
        result = _of_footfalls(footfalls_of_table(exported.footfalls, paw_of), Source.of(path), settings)
        result.derived["cm_per_px"] = exported.cm_per_px
        if exported.times is not None:
            result.times = exported.times
            result.frame_count = len(exported.times)
        return result
    if path.suffix.lower() in poses.BINARY_SUFFIXES or poses.is_tracks(path):
        return Result.of_tracks(settings, path)
    with Source.of(path).reading() as origin:
        if is_footfalls(path):
            return _of_footfalls(load_footfalls(path, paw_of), origin, settings)
        if catwalk.is_catwalk(path):
            return _of_catwalk(path, origin, settings)
        read_rows(path, _TABLES)  # a file that is missing or damaged says so
        remedy = "From CatWalk, export the run's frame-by-frame data, not its statistics."
        raise InputError(_TABLES, f"no such header in '{path.name}'", remedy)


def _of_footfalls(footfalls: pd.DataFrame, origin: Source, settings: Settings) -> Result:
    paws = paws_of_footfalls(footfalls)
    frame_count = int(paws["frame"].max()) + 1
    return Result(settings, origin, "footfalls", frame_count=frame_count, paws=paws)


def _of_catwalk(path: Path, origin: Source, settings: Settings) -> Result:
    paws, times = catwalk.load_catwalk(path)
    paws = paws.rename(columns={"area": "area_px"}).assign(confidence=np.nan)
    result = Result(settings, origin, "catwalk", frame_count=len(times), times=times, paws=paws)
    result.derived["cm_per_px"] = CM_PER_MM
    return result


def _check_tracker(result: Result, model: Path) -> None:
    """Refuse a taught model that has no video to track or knows no four paws, before minutes of tracking."""
    if result.kind != "video":
        raise InputError("a video for the tracker", f"a table in '{result.source.name}'", "Leave out the tracker.")
    _, taught = tracker_card(model)
    match_paws(Tracks.of_names(taught.names), result.settings.naming.paw_names)
