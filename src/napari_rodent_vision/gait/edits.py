"""What a person has ruled about stances and strides (`edits.csv`).

An edit names frames, and never a row of a table. So it is laid over whatever the stages find, each time that they run.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

# The actions
SET = "set stance"  # the paw is down in just these frames; a stance that reaches beyond them keeps the rest
REMOVE = "remove stance"  # each stance of the paw that has one of these frames goes whole
SWAP = "swap"  # the paw and the one in `detail` have each other's names in these frames
ACCEPT = "accept"  # each stride that has one of these frames counts, in spite of any doubt
EXCLUDE = "exclude"  # the same is left out, for the reason in `detail`

EVERY_PAW = "all"
BY_HAND = "by hand"  # what the reason for an exclusion starts with


class Edit(NamedTuple):
    """A row of `edits.csv`. Both frames belong to it."""

    action: str
    paw: str
    first_frame: int
    last_frame: int
    detail: str = ""


class Span(NamedTuple):
    """The first and the last frame of a stance."""

    first_frame: int
    last_frame: int
    is_by_hand: bool = False


def edits_in(table: pd.DataFrame | None, *actions: str) -> list[Edit]:
    """Return the edits of a table in the order in which they were made, or only those of some `actions`."""
    if table is None:
        return []
    rows = table[list(Edit._fields)].astype({"detail": object}).fillna({"detail": ""})
    edits = [Edit._make(row) for row in rows.itertuples(index=False)]
    return [edit for edit in edits if not actions or edit.action in actions]


def with_edits(table: pd.DataFrame | None, added: Iterable[Edit]) -> pd.DataFrame:
    """Return a table with more edits. What was ruled about a paw goes with it when it swaps its name."""
    edits = edits_in(table)
    for new in added:
        if new.action == SWAP:
            edits = [_after_swap(edit, new) for edit in edits]
        edits.append(new)
    return pd.DataFrame(edits, columns=list(Edit._fields))


def _after_swap(edit: Edit, swap: Edit) -> Edit:
    middle = (edit.first_frame + edit.last_frame) / 2
    if edit.action == SWAP or not swap.first_frame <= middle <= swap.last_frame:
        return edit
    return edit._replace(paw=names_after(swap).get(edit.paw, edit.paw))


def names_after(swap: Edit) -> dict[str, str]:
    """Return the new name of each of the two paws of a swap."""
    return {swap.paw: swap.detail, swap.detail: swap.paw}


def swapped(values: np.ndarray, paws: Sequence[str], table: pd.DataFrame | None) -> np.ndarray:
    """Return values of the shape (frames, paws, ...) after each swap in a table of edits."""
    swaps = edits_in(table, SWAP)
    if swaps:
        values = values.copy()
    for swap in swaps:
        frames = slice(swap.first_frame, swap.last_frame + 1)
        pair = [paws.index(swap.paw), paws.index(swap.detail)]
        values[frames, pair] = values[frames, pair[::-1]]
    return values


def edited_stances(found: Iterable[Span], edits: Iterable[Edit]) -> list[Span]:
    """Return one paw's stances, which are in order and apart, after its edits that `SET` or `REMOVE` one.

    Examples
    --------
    >>> found = [Span(0, 9), Span(20, 39)]
    >>> [tuple(span) for span in edited_stances(found, [Edit(REMOVE, "RH", 5, 5), Edit(SET, "RH", 18, 29)])]
    [(18, 29, True), (30, 39, False)]
    """
    stances = list(found)
    for edit in edits:
        start = bisect_left(stances, edit.first_frame, key=lambda span: span.last_frame)
        stop = bisect_right(stances, edit.last_frame, key=lambda span: span.first_frame)
        overlapped = stances[start:stop]
        stances[start:stop] = _set_among(overlapped, edit) if edit.action == SET else []
    return stances


def _set_among(overlapped: list[Span], edit: Edit) -> list[Span]:
    """Return the stance of an edit, between what is left of those that it overlaps."""
    before = [span._replace(last_frame=edit.first_frame - 1) for span in overlapped[:1]]
    after = [span._replace(first_frame=edit.last_frame + 1) for span in overlapped[-1:]]
    spans = [*before, Span(edit.first_frame, edit.last_frame, is_by_hand=True), *after]
    return [span for span in spans if span.first_frame <= span.last_frame]


class Rulings(NamedTuple):
    """For some strides: flags of those that a person has ruled on, and why they are `excluded`, or None."""

    is_ruled: np.ndarray
    excluded: np.ndarray

    @classmethod
    def of(
        cls, edits: Iterable[Edit], paws: np.ndarray, first_frames: np.ndarray, last_frames: np.ndarray
    ) -> "Rulings":
        """Match strides with the edits that `ACCEPT` or `EXCLUDE`. The latest holds."""
        rulings = cls(np.zeros(len(paws), bool), np.full(len(paws), None, object))
        for edit in edits:
            is_meant = (first_frames <= edit.last_frame) & (last_frames >= edit.first_frame)
            if edit.paw != EVERY_PAW:
                is_meant &= paws == edit.paw
            rulings.is_ruled[is_meant] = True
            rulings.excluded[is_meant] = _reason_of(edit)
        return rulings

    def doubts(self, found: np.ndarray) -> np.ndarray:
        """Return the reasons to doubt each stride. A ruling settles them, either way."""
        return np.where(self.is_ruled, np.full(len(found), None), found)

    def exclusions(self, by_settings: np.ndarray) -> np.ndarray:
        """Return the reasons to exclude each stride. One that is accepted is still held to the settings."""
        return np.where(pd.isna(self.excluded), by_settings, self.excluded)


def _reason_of(edit: Edit) -> str | None:
    if edit.action == ACCEPT:
        return None
    return f"{BY_HAND}: {edit.detail}" if edit.detail else BY_HAND
