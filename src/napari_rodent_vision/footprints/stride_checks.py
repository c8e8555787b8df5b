"""What the strides say of a result: whether enough of them were seen well, and by a camera that is square."""

import numpy as np
import pandas as pd

from napari_rodent_vision.core.quality import Check, Doubt
from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.footprints.evidence import Evidence
from napari_rodent_vision.gait import stride_checks
from napari_rodent_vision.gait.kept_strides import is_kept
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import NOWHERE, distance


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
    remedy = evidence.remedy(for_video="check the arena, and confirm or rename the contacts in the review")
    if not evidence.has_body:
        remedy = "check the places in the table"
    return stride_checks.doubt_of_doubted_strides(strides, strides["first_frame"], remedy)


def camera_is_square(evidence: Evidence) -> Doubt | None:
    """Doubt strides that grow across the picture together with the body. CatWalk and 3D tracks are calibrated."""
    result = evidence.result
    is_calibrated = result.kind == "catwalk" or (result.tracks is not None and result.tracks.is_3d)
    if result.strides is None or is_calibrated or result.perspective is not None:
        return None
    strides = result.strides[is_kept(result.strides)]
    frames = (strides["first_frame"] + strides["last_frame"]).to_numpy() // 2
    if evidence.has_body:
        body = result.body.iloc[frames]
        place = places_in(body)
        size = body["length_px"].where(body["whole"].astype(bool)).to_numpy()
    else:
        fore, hind = _girdles(result.contacts, frames)
        place = (fore + hind) / 2
        size = distance(hind, fore)
    seen = stride_checks.SeenStrides(frames, place, strides["stride_length"].to_numpy(), size)
    return stride_checks.doubt_of_perspective(seen)


def _girdles(contacts: pd.DataFrame, frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where the shoulders and the hips are in some frames. Each passes over its paws in their mid-stance."""
    paths = {}
    for paw in PAWS:
        of_paw = contacts[contacts["paw"] == paw]
        mid_stance = (of_paw["first_frame"] + of_paw["last_frame"]) / 2
        paths[paw] = np.full(len(frames), NOWHERE)
        if len(of_paw):
            paths[paw] = np.interp(frames, mid_stance, places_in(of_paw), left=NOWHERE, right=NOWHERE)
    return (paths["RF"] + paths["LF"]) / 2, (paths["RH"] + paths["LH"]) / 2


CHECKS: list[Check[Evidence]] = [strides_are_enough, strides_are_seen_well, camera_is_square]
