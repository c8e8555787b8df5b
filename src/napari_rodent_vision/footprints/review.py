"""What is doubtful in a result, and corrections to its contacts and heading.

Each correction returns a new result, which still needs its gait stage run again. A contact's `number` is its row.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.scores import turn_between
from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.naming import name_paws
from napari_rodent_vision.footprints.measure.posture import oversized
from napari_rodent_vision.footprints.parts import label_of
from napari_rodent_vision.footprints.result import Result

_DOUBT_COLUMNS = ["confidence", "first_frame", "last_frame", "what", "contact"]
_HEADING_JUMP = 90  # degrees between two frames, beyond which nose and tail may have been swapped
_ODD_FRAME_CONFIDENCE = 0.3  # by which doubtful frames are ranked among the contacts
_NO_CONTACT = -1  # the contact of a doubt about frames
_DELETED_MARK = -1  # the label of a mark that is no paw, and no belly either
_FLIP_CONTEXT = 100  # frames on each side that help to name the contacts of flipped frames


class _Renaming(NamedTuple):
    """A row of the contacts, and its new name. Without one, it is deleted."""

    contact: Any
    paw: str | None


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


def renamed(result: Result, number: int, paw: str) -> Result:
    """Name a contact. If that paw is down elsewhere meanwhile, the two swap names. Its present name confirms it."""
    contact = result.contacts.iloc[number]
    others = result.contacts.drop(index=number)
    renamings = [_Renaming(contact, paw)]
    for rival in _overlapping(result.contacts, contact, paw).itertuples():
        if len(_overlapping(others, rival, contact.paw)):
            found = f"that {paw} is down in frames {rival.first_frame} to {rival.last_frame}, and cannot swap"
            raise InputError(f"one {paw} at a time", found, "First rename, split or delete that contact.")
        renamings.append(_Renaming(rival, contact.paw))
    return _with_renamings(result, renamings)


def deleted(result: Result, number: int) -> Result:
    """Remove a contact that is no paw's."""
    if len(result.contacts) == 1:
        raise InputError("a contact to be left", "only this one", "Paint the right ones on the paws layer first.")
    contact = result.contacts.iloc[number]
    return _with_renamings(result, [_Renaming(contact, None)])


def split(result: Result, number: int, frame: int) -> Result:
    """Cut a contact in two, so that the second starts at `frame` or as soon after it as the paw is seen."""
    contact = result.contacts.iloc[number]
    if not contact.first_frame < frame <= contact.last_frame:
        expected = f"a frame from {contact.first_frame + 1} to {contact.last_frame}"
        raise InputError(expected, f"frame {frame}", "Move the slider to where the second contact starts.")
    frames = _frames_of(result.paws, number)
    second_start = int(frames[frames >= frame].min())
    return _with_cut(result, contact.paw, second_start, starts=True)


def merged(result: Result, number: int) -> Result:
    """Join a contact to the next one of the same paw."""
    contact = result.contacts.iloc[number]
    later_starts = _starts_after(result.contacts, contact, contact.paw)
    if later_starts.empty:
        raise InputError(f"a later {contact.paw} contact", "none", "Select the earlier of the two.")
    return _with_cut(result, contact.paw, int(later_starts.min()), starts=False)


def flipped(result: Result, first: int, last: int) -> Result:
    """Swap nose and tail from frame `first` to `last`, and name the paws of those frames again."""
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


def _frames_of(paws: pd.DataFrame, number: int) -> pd.Series:
    """Return the frames in which the paw of one contact is seen."""
    return paws["frame"][paws["contact"] == number]


def _overlapping(contacts: pd.DataFrame, contact: Any, paw: str) -> pd.DataFrame:
    """Return the other contacts of `paw` that share a frame with `contact`."""
    is_meanwhile = (contacts["first_frame"] <= contact.last_frame) & (contacts["last_frame"] >= contact.first_frame)
    is_other = contacts["contact"] != contact.contact
    return contacts[is_meanwhile & is_other & (contacts["paw"] == paw)]


def _starts_after(contacts: pd.DataFrame, contact: Any, paw: str) -> pd.Series:
    """Return the first frames of the contacts of `paw` that begin after `contact` has ended."""
    is_later = contacts["first_frame"] > contact.last_frame
    return contacts["first_frame"][is_later & (contacts["paw"] == paw)]


def _with_renamings(result: Result, renamings: list[_Renaming]) -> Result:
    """Rename contacts as one correction. Prints are relabelled, while stances are found anew and so need a record."""
    cuts = _cuts_keeping_apart(result, renamings)
    if result.derived.get("contacts_by") == "motion":
        renames = _with_edit(result.renames, renamings)
        return result.corrected({"contacts": 1}, cuts=cuts, renames=renames)
    assert result.paw_masks is not None
    masks = _relabelled_masks(result.paw_masks, renamings)
    marks = None if result.marks is None else _relabelled_marks(result.marks, renamings)
    return result.corrected({"contacts": 1}, paw_masks=masks, marks=marks, cuts=cuts)


def _with_edit(renames: pd.DataFrame | None, renamings: list[_Renaming]) -> pd.DataFrame:
    """Return the record of renames with one more edit."""
    edit = 0 if renames is None else renames["edit"].max() + 1
    rows = []
    for contact, paw in renamings:
        rows.append((edit, contact.paw, contact.first_frame, contact.last_frame, paw or ""))
    added = pd.DataFrame(rows, columns=["edit", "paw", "first_frame", "last_frame", "name"])
    return pd.concat([renames, added])


def _relabelled_masks(original: SparseStack, renamings: list[_Renaming]) -> SparseStack:
    """Give the pixels of contacts their new labels. They are sought in the `original`, so that two can swap."""
    masks = original.copy()
    for contact, paw in renamings:
        new_label = label_of(paw) if paw else 0
        for frame in range(contact.first_frame, contact.last_frame + 1):
            is_contact = original.read(frame) == label_of(contact.paw)
            masks.put(frame, np.where(is_contact, new_label, masks.read(frame)))
    return masks


def _relabelled_marks(original: pd.DataFrame, renamings: list[_Renaming]) -> pd.DataFrame:
    """Give the marks of contacts their new labels. What a person has named is sure."""
    marks = original.copy()
    for contact, paw in renamings:
        is_meanwhile = original["frame"].between(contact.first_frame, contact.last_frame)
        is_contact = is_meanwhile & (original["label"] == label_of(contact.paw))
        marks.loc[is_contact, "label"] = label_of(paw) if paw else _DELETED_MARK
        marks.loc[is_contact, "confidence"] = 1.0
    return marks


def _cuts_keeping_apart(result: Result, renamings: list[_Renaming]) -> pd.DataFrame:
    """Return cuts by which a renamed contact stays whole, and apart from its new neighbours.

    A hind paw lands where the fore paw has just been, so under one name the two would pass for one contact.
    """
    renamed_numbers = [renaming.contact.contact for renaming in renamings]
    unchanged = result.contacts[~result.contacts["contact"].isin(renamed_numbers)]
    cuts = result.cuts
    for contact, paw in renamings:
        if not paw or paw == contact.paw:
            continue
        frames = _frames_of(result.paws, contact.contact).tolist()
        next_start = _starts_after(unchanged, contact, paw).head(1).tolist()
        added = pd.DataFrame({"paw": paw, "frame": frames + next_start})
        continues = added["frame"].isin(frames[1:])
        cuts = _joined_cuts(cuts, added.assign(starts=~continues))
    return cuts


def _with_cut(result: Result, paw: str, frame: int, starts: bool) -> Result:
    """Rule whether a paw `starts` a new contact at a frame."""
    cut = pd.DataFrame({"paw": [paw], "frame": [frame], "starts": [starts]})
    return result.corrected({"contacts": 1}, cuts=_joined_cuts(result.cuts, cut))


def _joined_cuts(cuts: pd.DataFrame | None, newer: pd.DataFrame) -> pd.DataFrame:
    """Add cuts. Of two for the same paw and frame, the newer holds."""
    return pd.concat([cuts, newer]).drop_duplicates(["paw", "frame"], keep="last", ignore_index=True)
