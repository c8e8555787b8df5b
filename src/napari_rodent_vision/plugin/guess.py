"""Which pipeline a recording is most likely meant for."""

from contextlib import suppress
from typing import Any

import cv2
import numpy as np

from napari_rodent_vision import analyses
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import full_scale_of, to_rgb
from napari_rodent_vision.io.stack import Stack
from napari_rodent_vision.plugin.layers import PATH

_STILLS, _SIDE = 7, 640  # frames in which a marked limb is sought, and the px along their longer side
_FEWEST_STILLS = 3  # with a whole limb, since an animal that crosses the picture is not in all
_LEAST_OVERLAP = 0.75  # of a chain of four segments with painted lines; it covers less of a body or of scenery
_RIGID = 0.1  # share of its length by which the distance between two joints varies at the most
_FEWEST_REPEATS = 8  # of a segment's length in another frame; a few distances between paws can agree by chance
_LEAST_SWING = np.radians(10)  # by which a segment turns in walking, and burnt-in text does not
_FEWEST_FRAMES = 20  # of a stack that does not name its axes; fewer are planes of focus or channels


def guess_pipeline(layer: Any) -> str:
    """Guess which pipeline an input is for.

    One picture is a culture. A video shows paws, unless it shows a marked limb.
    """
    if not hasattr(layer, "level_shapes"):
        return _for_tracks(layer)
    data = layer.data[0] if layer.multiscale else layer.data
    if isinstance(data, Stack) and set(data.axes[:1]) & set("CS"):
        return "network"
    if layer.ndim != 3 or (not isinstance(data, Frames) and data.shape[0] < _FEWEST_FRAMES):
        return "network"
    if not hasattr(layer, "rgb"):  # Labels: a mask over time
        return "limb"
    with suppress(InputError):
        if _shows_marked_limb(data):
            return "limb"
    return "footprints"


def _for_tracks(layer: Any) -> str:
    """Guess the pipeline for tracks. Four paws mean footprints, unless a limb's joints are there too."""
    from napari_rodent_vision.gait.paw_names import match_paws
    from napari_rodent_vision.io.poses import load_tracks

    try:
        tracks = load_tracks(layer.metadata[PATH])
        match_paws(tracks, None)
    except InputError:
        return "limb"
    return (
        "limb" if any(joint in name.lower() for name in tracks.names for joint in ("knee", "ankle")) else "footprints"
    )


def _shows_marked_limb(frames: Any) -> bool:
    from napari_rodent_vision.limb.find.fit import shape_doubt
    from napari_rodent_vision.limb.parts import joints_of, marked

    stills = [np.asarray(frames[int(at)]) for at in (np.arange(_STILLS) + 0.5) * frames.shape[0] / _STILLS]
    white, zoom = full_scale_of(stills), min(1, _SIDE / max(stills[0].shape))
    small = [cv2.resize(to_rgb(own, white), None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA) for own in stills]
    limb = analyses.pipeline("limb")
    found: Any = limb.run(limb.start(np.array(small), limb.result_class.settings_class()), limb.stages[:2])
    joints = joints_of(found.fit)
    joints = joints[:, marked(joints)]
    whole = np.isfinite(joints).all(axis=(1, 2))
    if found.kind == "mask" or whole.sum() < _FEWEST_STILLS:
        return found.kind == "mask"
    segments = np.diff(joints[whole] @ [1, 1j])
    swings = np.ptp(np.angle(segments * segments[0].conj()), axis=0).max() > _LEAST_SWING
    if not found.is_tracked:
        return swings and found.fit["iou"].median() > _LEAST_OVERLAP and not shape_doubt(joints)
    lengths = np.abs(segments)
    is_no_chance = lengths[1:].size >= _FEWEST_REPEATS
    return swings and is_no_chance and bool((lengths.std(axis=0) < _RIGID * lengths.mean(axis=0)).all())
