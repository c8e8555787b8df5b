"""A video or a CatWalk export as a result with which the stages can start."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.core.result import Input, Source
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.tracked_paws import match_paws
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.io import catwalk
from napari_rodent_vision.learning.card import tracker_card

CM_PER_MM = 0.1


def open_input(source: Input, settings: Settings) -> Result:
    if isinstance(source, str | Path) and Path(source).suffix.lower() in catwalk.SUFFIXES:
        paws, times = catwalk.load_catwalk(source)
        result = Result(settings, Source.of(source), "catwalk", frame_count=len(times), times=times)
        result.paws = paws.rename(columns={"area": "area_px"}).assign(confidence=np.nan)
        result.derived["cm_per_px"] = CM_PER_MM
    else:
        result = Result.of_frames(settings, source)
    if settings.naming.tracker is not None:
        if result.kind != "video":
            raise InputError("a video for the tracker", f"a table in '{result.source.name}'", "Leave out the tracker.")
        match_paws(tracker_card(settings.naming.tracker)[1].names, settings.naming.paw_names)
        result.kind = "tracked"
    result.derived["frame_count"] = result.frame_count
    return result
