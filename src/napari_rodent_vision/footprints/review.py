"""What is doubtful in a result, and the correction of its heading."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.scores import turn_between
from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.naming import name_paws
from napari_rodent_vision.footprints.measure.posture import oversized
from napari_rodent_vision.footprints.result import Result

_DOUBT_COLUMNS = ["confidence", "first_frame", "last_frame", "what", "contact"]
_HEADING_JUMP = 90  # degrees between two frames, beyond which nose and tail may have been swapped
_ODD_FRAME_CONFIDENCE = 0.3  # by which doubtful frames are ranked among the contacts
_NO_CONTACT = -1  # the contact of a doubt about frames
_FLIP_CONTEXT = 100  # frames on each side that help to name the contacts of flipped frames


def doubts(result: Result) -> pd.DataFrame:
    """Return `confidence, first_frame, last_frame, what, contact` for each contact and each odd span, worst first.

    A span of frames in which the body is odd has the contact -1.
    """
    contacts = result.contacts
    table = contacts.assign(what=contacts["paw"])[_DOUBT_COLUMNS]
    odd_frames = {"heading jumps": _heading_jumps(result.body), "body too large": oversized(result.body)}
    spans = []
    for what, is_odd in odd_frames.items():
        for start, stop in spans_of(is_odd):
            spans.append((_ODD_FRAME_CONFIDENCE, start, stop - 1, what, _NO_CONTACT))
    if spans:
        table = pd.concat([table, pd.DataFrame(spans, columns=_DOUBT_COLUMNS)])
    return table.sort_values(["confidence", "first_frame"], ignore_index=True)


def _heading_jumps(body: pd.DataFrame) -> np.ndarray:
    """Flag the frames whose heading is far from that of the frame before."""
    heading = body["heading_deg"].to_numpy()
    turn = turn_between(heading[1:], heading[:-1])
    return np.append(False, turn > _HEADING_JUMP)


def flipped(result: Result, first: int, last: int) -> Result:
    """Swap nose and tail from frame `first` to `last`, and name the paws of those frames again.

    The new result still needs its gait stage run again.
    """
    if result.paw_masks is None or result.intensity is None or result.scene is None:
        raise InputError("a heading that was found in a video", "one from tracks", "Rename the contacts instead.")
    if not 0 <= first <= last < result.frame_count:
        raise InputError(f"frames in order from 0 to {result.frame_count - 1}", f"{first} to {last}", "Correct them.")
    body = _turned_round(result.body, first, last)
    masks = result.paw_masks.copy()
    marks = result.marks
    prints = _prints_around(result.intensity, first, last)
    if any(first <= frame <= last for frame in prints.filled()):
        new_masks, new_marks = name_paws(prints, body, result.scene.body_length, result.settings.naming)
        for frame in range(first, last + 1):
            crop, corner = new_masks.crop(frame)
            masks.put(frame, crop, corner)
        if marks is not None and new_marks is not None:
            kept = marks[~marks["frame"].between(first, last)]
            replaced = new_marks[new_marks["frame"].between(first, last)]
            marks = pd.concat([kept, replaced])
    return result.corrected({"heading": 1}, body=body, paw_masks=masks, marks=marks)


def _turned_round(body: pd.DataFrame, first: int, last: int) -> pd.DataFrame:
    """Return the table of the body with the opposite heading in some frames, along the same curved midline."""
    body = body.copy()
    heading = body.loc[first:last, "heading_deg"]
    body.loc[first:last, "heading_deg"] = heading % 360 - 180
    body.loc[first:last, "curvature"] *= -1
    return body


def _prints_around(intensity: SparseStack, first: int, last: int) -> SparseStack:
    """Return a stack with only the prints of some frames, and of those near enough to help in naming them."""
    start = max(0, first - _FLIP_CONTEXT)
    stop = min(len(intensity), last + _FLIP_CONTEXT + 1)
    prints = SparseStack(intensity.shape)
    for frame in range(start, stop):
        crop, corner = intensity.crop(frame)
        prints.put(frame, crop, corner)
    return prints
