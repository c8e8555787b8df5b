"""Whether an input shows a limb from the side, and not paws from below."""

from pathlib import Path
from typing import Any

import cv2
import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.animals.choice import one_animal
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.imaging.pixels import full_scale_of, to_rgb
from napari_rodent_vision.io import poses
from napari_rodent_vision.io.recordings import load_frames
from napari_rodent_vision.limb.find.fit import shape_doubt
from napari_rodent_vision.limb.parts import joints_of, marked
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.limb.settings import Settings

_STILLS = 7  # frames in which a marked limb is sought
_STILL_SIDE = 640  # px along their longer side, at the most
_FEWEST_STILLS = 3  # with a whole limb, since an animal that crosses the picture is not in all
_LEAST_OVERLAP = 0.75  # of a chain of four segments with painted lines; it covers less of a body or of scenery
_RIGID = 0.1  # share of its length by which the distance between two joints varies at the most
_FEWEST_REPEATS = 8  # of a segment's length in another frame; a few distances between paws can agree by chance
_LEAST_SWING = np.radians(10)  # by which a segment turns in walking, and burnt-in text does not


def is_file_of_a_limb(path: Path) -> bool:
    """Tell whether a file holds the tracks of a limb, or a video of a marked one."""
    try:
        if path.suffix.lower() in poses.SUFFIXES:
            return are_tracks_of_a_limb(poses.load_tracks(path))
        return shows_marked_limb(load_frames(path))
    except InputError:
        return False


def are_tracks_of_a_limb(tracks: Tracks) -> bool:
    """Take tracks for a limb's, unless they have four paws and neither a knee nor an ankle."""
    try:
        tracks, _ = one_animal(tracks)
        match_paws(tracks, None)
    except InputError:
        return True
    names = [name.lower() for name in tracks.names]
    return any("knee" in name or "ankle" in name for name in names)


def shows_marked_limb(frames: Any) -> bool:
    """Fit a chain to the marks in a few frames, and tell whether it moves and holds together as a limb does."""
    fitted = _fitted_to(_small_stills(frames))
    if fitted.kind == "mask":
        return True
    joints = joints_of(fitted.fit)
    joints = joints[:, marked(joints)]
    is_whole = np.isfinite(joints).all(axis=(1, 2))
    if is_whole.sum() < _FEWEST_STILLS:
        return False
    segments = np.diff(joints[is_whole] @ [1, 1j])
    if not _swings(segments):
        return False
    if fitted.is_tracked:  # dots, one on each joint
        return _is_rigid(segments)
    return fitted.fit["iou"].median() > _LEAST_OVERLAP and not shape_doubt(joints)


def _small_stills(frames: Any) -> np.ndarray:
    """Return a few frames from all over a video, as (stills, rows, columns, 3)."""
    frame_numbers = (np.arange(_STILLS) + 0.5) * frames.shape[0] / _STILLS
    stills = [np.asarray(frames[int(number)]) for number in frame_numbers]
    white = full_scale_of(stills)
    zoom = min(1, _STILL_SIDE / max(stills[0].shape))
    small_stills = []
    for still in stills:
        rgb = to_rgb(still, white)
        small_stills.append(cv2.resize(rgb, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA))
    return np.array(small_stills)


def _fitted_to(stills: np.ndarray) -> Any:
    """Return the result of finding the marks and fitting the chain, with the default settings."""
    marks_and_fit = PIPELINE.stages[:2]
    opened = PIPELINE.start(stills, Settings())
    return PIPELINE.run(opened, marks_and_fit)


def _swings(segments: np.ndarray) -> bool:
    """Tell whether any segment turns as in walking. They are x + iy, of shape (stills, segments)."""
    turn_from_first = np.angle(segments * segments[0].conj())
    return bool(np.ptp(turn_from_first, axis=0).max() > _LEAST_SWING)


def _is_rigid(segments: np.ndarray) -> bool:
    """Tell whether every segment keeps its length, too often for that to be chance."""
    lengths = np.abs(segments)
    if lengths[1:].size < _FEWEST_REPEATS:
        return False
    keeps_length = lengths.std(axis=0) < _RIGID * lengths.mean(axis=0)
    return bool(keeps_length.all())
