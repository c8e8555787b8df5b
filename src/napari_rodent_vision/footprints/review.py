"""What is doubtful in a result, and corrections to its contacts and heading. Each returns a new result.

A corrected result still needs its gait stage run again.
"""

from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.core.scores import turn_between
from napari_rodent_vision.data.series import stretches
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.naming import name_paws
from napari_rodent_vision.footprints.measure.posture import oversized
from napari_rodent_vision.footprints.parts import FIRST_PAW
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paws import PAWS

_CONTEXT = 100  # frames on each side that help to name the contacts of a flipped stretch


def doubts(result: Result) -> pd.DataFrame:
    """Return `confidence, first_frame, last_frame, what, contact`, worst first. Frames have contact -1."""
    contacts, body = result.contacts, result.body
    table = contacts.assign(what=contacts["paw"])[["confidence", "first_frame", "last_frame", "what", "contact"]]
    heading = body["heading_deg"].to_numpy()
    flags = {
        "heading jumps": np.append(False, turn_between(heading[1:], heading[:-1]) > 90),
        "body too large": oversized(body),
    }
    rows = [(0.3, start, stop - 1, what, -1) for what, own in flags.items() for start, stop in stretches(own)]
    table = pd.concat([table, pd.DataFrame(rows, columns=table.columns)]) if rows else table
    return table.sort_values(["confidence", "first_frame"], ignore_index=True)


def _overlapping(contacts: pd.DataFrame, contact: Any, paw: str) -> pd.DataFrame:
    meanwhile = (contacts["first_frame"] <= contact.last_frame) & (contacts["last_frame"] >= contact.first_frame)
    return contacts[meanwhile & (contacts["paw"] == paw) & (contacts["contact"] != contact.contact)]


_Move = tuple[Any, str | None]  # a row of the contacts, and its new name or none


def _relabelled(result: Result, moves: list[_Move]) -> Result:
    """Give each contact another paw's name, or none. What a person has named is sure."""
    cuts = _kept_apart(result, moves)
    if result.derived.get("contacts_by") == "motion":
        edit = 0 if result.renames is None else result.renames["edit"].max() + 1
        rows = [(edit, own.paw, own.first_frame, own.last_frame, paw or "") for own, paw in moves]
        added = pd.DataFrame(rows, columns=["edit", "paw", "first_frame", "last_frame", "name"])
        return result.corrected({"contacts": 1}, cuts=cuts, renames=pd.concat([result.renames, added]))
    assert result.paw_masks is not None
    masks, marks = result.paw_masks.copy(), None if result.marks is None else result.marks.copy()
    for contact, paw in moves:
        old, new = FIRST_PAW + PAWS.index(contact.paw), FIRST_PAW + PAWS.index(paw) if paw else 0
        for frame in range(contact.first_frame, contact.last_frame + 1):
            masks.put(frame, np.where(result.paw_masks.read(frame) == old, new, masks.read(frame)))
        if marks is not None:
            meanwhile = result.marks["frame"].between(contact.first_frame, contact.last_frame)
            own = meanwhile & (result.marks["label"] == old)
            marks.loc[own, ["label", "confidence"]] = new or -1, 1.0  # -1: no paw, and no belly either
    return result.corrected({"contacts": 1}, paw_masks=masks, marks=marks, cuts=cuts)


def _kept_apart(result: Result, moves: list[_Move]) -> pd.DataFrame:
    """Return cuts by which a renamed contact stays whole, and apart from its new neighbours.

    A hind paw lands where the fore paw has just been, so under one name the two would pass for one contact.
    """
    cuts, contacts = result.cuts, result.contacts
    staying = contacts[~contacts["contact"].isin([contact.contact for contact, _ in moves])]
    for contact, paw in ((contact, paw) for contact, paw in moves if paw and paw != contact.paw):
        frames = result.paws["frame"][result.paws["contact"] == contact.contact]
        later = staying["first_frame"][(staying["paw"] == paw) & (staying["first_frame"] > contact.last_frame)]
        own = pd.DataFrame({"paw": paw, "frame": [*frames, *later[:1]]})
        cuts = _joined(cuts, own.assign(starts=~own["frame"].isin(frames[1:])))
    return cuts


def _joined(cuts: pd.DataFrame | None, newer: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([cuts, newer]).drop_duplicates(["paw", "frame"], keep="last", ignore_index=True)


def renamed(result: Result, number: int, paw: str) -> Result:
    """Name a contact. If that paw is down elsewhere meanwhile, the two swap names. Its own name confirms it."""
    contacts = result.contacts
    contact = contacts.iloc[number]
    rivals = list(_overlapping(contacts, contact, paw).itertuples())
    for rival in rivals:
        if len(_overlapping(contacts.drop(index=number), rival, contact.paw)):
            found = f"that {paw} is down in frames {rival.first_frame} to {rival.last_frame}, and cannot swap"
            raise InputError(f"one {paw} at a time", found, "First rename, split or delete that contact.")
    return _relabelled(result, [(contact, paw), *((rival, contact.paw) for rival in rivals)])


def deleted(result: Result, number: int) -> Result:
    if len(result.contacts) == 1:
        raise InputError("a contact to be left", "only this one", "Paint the right ones on the paws layer first.")
    return _relabelled(result, [(result.contacts.iloc[number], None)])


def _with_cut(result: Result, paw: str, frame: int, starts: bool) -> Result:
    cut = pd.DataFrame({"paw": [paw], "frame": [frame], "starts": [starts]})
    return result.corrected({"contacts": 1}, cuts=_joined(result.cuts, cut))


def split(result: Result, number: int, frame: int) -> Result:
    """Start a new contact at `frame`."""
    contact, frames = result.contacts.iloc[number], result.paws["frame"][result.paws["contact"] == number]
    if not contact.first_frame < frame <= contact.last_frame:
        expected = f"a frame from {contact.first_frame + 1} to {contact.last_frame}"
        raise InputError(expected, f"frame {frame}", "Move the slider to where the second contact starts.")
    return _with_cut(result, contact.paw, int(frames[frames >= frame].min()), True)


def merged(result: Result, number: int) -> Result:
    """Join a contact to the next one of the same paw."""
    contact, contacts = result.contacts.iloc[number], result.contacts
    later = contacts["first_frame"][(contacts["paw"] == contact.paw) & (contacts["first_frame"] > contact.last_frame)]
    if later.empty:
        raise InputError(f"a later {contact.paw} contact", "none", "Select the earlier of the two.")
    return _with_cut(result, contact.paw, int(later.min()), False)


def flipped(result: Result, first: int, last: int) -> Result:
    """Swap nose and tail from frame `first` to `last`, and name the paws of those frames again."""
    if result.paw_masks is None or result.intensity is None or result.scene is None:
        raise InputError("a heading that was found in a video", "one from tracks", "Rename the contacts instead.")
    if not 0 <= first <= last < result.frame_count:
        raise InputError(f"frames in order from 0 to {result.frame_count - 1}", f"{first} to {last}", "Correct them.")
    body, lit, masks = result.body.copy(), SparseStack(result.intensity.shape), result.paw_masks.copy()
    body.loc[first:last, "heading_deg"] = body.loc[first:last, "heading_deg"] % 360 - 180
    body.loc[first:last, "curvature"] *= -1
    for frame in range(max(0, first - _CONTEXT), min(result.frame_count, last + _CONTEXT + 1)):
        lit.put(frame, *result.intensity.crop(frame))
    marks = result.marks
    if any(first <= frame <= last for frame in lit.filled()):
        named, found = name_paws(lit, body, result.scene.body_length, result.settings.naming)
        for frame in range(first, last + 1):
            masks.put(frame, *named.crop(frame))
        if marks is not None and found is not None:
            marks = pd.concat([marks[~marks["frame"].between(first, last)], found[found["frame"].between(first, last)]])
    return result.corrected({"heading": 1}, body=body, paw_masks=masks, marks=marks)
