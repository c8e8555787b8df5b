"""What the strides say of a result: whether enough of them were seen well, and by a camera that is square."""

import numpy as np
import pandas as pd

from napari_rodent_vision.core.quality import Check, Doubt
from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.footprints.evidence import Evidence
from napari_rodent_vision.gait import stride_checks
from napari_rodent_vision.gait.kept_strides import is_kept
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import NOWHERE, direction_of, distance


def strides_are_enough(evidence: Evidence) -> Doubt | None:
    """Doubt a result with next to no strides in its means."""
    result = evidence.result
    if result.strides is None:
        return None
    if not evidence.has_body:
        remedy = "give a table of a longer walk"
    elif result.settings.gait.compliant_only and not result.runs["compliant"].all():
        remedy = "also measure the runs that are not steady, or record a longer walk"
    else:
        remedy = "if the animal walks, check the frame rate and whether contacts are missed"
    return stride_checks.doubt_of_few_strides(result.strides, remedy)


def strides_are_seen_well(evidence: Evidence) -> Doubt | None:
    """Doubt a result with many doubtful strides."""
    strides = evidence.result.strides
    if strides is None:
        return None
    remedy = evidence.remedy(for_video="check the arena, and confirm or rename the contacts under Review")
    if not evidence.has_body:
        remedy = "check the places in the table"
    return stride_checks.doubt_of_doubted_strides(strides, strides["first_frame"], remedy)


def steps_span_enough_frames(evidence: Evidence) -> Doubt | None:
    """Doubt stances that are told by the paws' motion, if the camera is too slow to show that."""
    strides = evidence.result.strides
    if strides is None or not evidence.is_told_by_motion:
        return None
    return stride_checks.doubt_of_slow_camera(strides["first_frame"], strides["last_frame"])


def camera_is_square(evidence: Evidence) -> Doubt | None:
    """Doubt strides that grow across the picture together with the body. CatWalk and 3D tracks are calibrated."""
    result = evidence.result
    is_calibrated = result.kind == "catwalk" or (result.tracks is not None and result.tracks.is_3d)
    if result.strides is None or is_calibrated or result.perspective is not None:
        return None
    strides = result.strides[is_kept(result.strides)]
    frames = (strides["first_frame"] + strides["last_frame"]).to_numpy() // 2
    lengths = strides["stride_length"].to_numpy()
    if not evidence.has_body:
        return stride_checks.doubt_of_perspective(_seen_in_table(result.contacts, frames, lengths))
    body = result.body.iloc[frames]
    size = body["length_px"].where(body["whole"].astype(bool)).to_numpy()
    return stride_checks.doubt_of_perspective(stride_checks.SeenStrides(frames, places_in(body), lengths, size))


def _seen_in_table(contacts: pd.DataFrame, frames: np.ndarray, lengths: np.ndarray) -> stride_checks.SeenStrides:
    """Estimate the animal's place, length and width in some frames. It passes over each paw in its mid-stance."""
    paths = dict.fromkeys(PAWS, np.full(len(frames), NOWHERE))
    for paw, of_paw in contacts.groupby("paw"):
        mid_stance = (of_paw["first_frame"] + of_paw["last_frame"]) / 2
        paths[paw] = np.interp(frames, mid_stance, places_in(of_paw), left=NOWHERE, right=NOWHERE)
    shoulders = (paths["RF"] + paths["LF"]) / 2
    hips = (paths["RH"] + paths["LH"]) / 2
    right_to_left = (paths["LH"] - paths["RH"]) * direction_of(shoulders - hips).conj()
    middle = (shoulders + hips) / 2
    return stride_checks.SeenStrides(frames, middle, lengths, distance(hips, shoulders), np.abs(right_to_left.imag))


CHECKS: list[Check[Evidence]] = [strides_are_enough, strides_are_seen_well, steps_span_enough_frames, camera_is_square]
