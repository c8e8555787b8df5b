"""The rows of `paws.csv` after a person's edits."""

import numpy as np
import pandas as pd

from napari_rodent_vision.footprints.measure.contacts import renumbered
from napari_rodent_vision.gait.edits import REMOVE, SET, Edit, Span, edited_stances, edits_in, names_after
from napari_rodent_vision.gait.paws import PAWS


def with_stance_edits(paws: pd.DataFrame, table: pd.DataFrame | None, places: np.ndarray | None = None) -> pd.DataFrame:
    """Return numbered `paws` with the stances that a table of edits sets and removes.

    In a frame that a stance gains, the paw lies at its tracked place among `places`, which are (frames, PAWS), or else
    where it is in the stance's other frames. If it has none, its place is not known. Its light is never made up.
    """
    edits = edits_in(table, SET, REMOVE)
    if not edits:
        return paws
    parts = []
    for index, paw in enumerate(PAWS):
        rows = paws[paws["paw"] == paw]
        own_edits = [edit for edit in edits if edit.paw == paw]
        if own_edits:
            rows = _edited(rows, paw, own_edits, None if places is None else places[:, index])
        parts.append(rows)
    edited = pd.concat([rows for rows in parts if len(rows)] or parts[:1])
    return renumbered(edited.sort_values("frame", kind="stable", ignore_index=True))


def _edited(rows: pd.DataFrame, paw: str, edits: list[Edit], places: np.ndarray | None) -> pd.DataFrame:
    """Return one paw's rows after its edits, with its contacts numbered among themselves."""
    found = rows.groupby("contact")["frame"].agg(["min", "max"]).sort_values("min")
    stances = edited_stances([Span(first, last) for first, last in found.to_numpy().tolist()], edits)
    if not stances:
        return rows[:0]
    first_frames, last_frames, is_by_hand = map(np.array, zip(*stances, strict=True))
    spans_by_hand = [np.arange(span.first_frame, span.last_frame + 1) for span in stances if span.is_by_hand]
    frames = np.unique(np.concatenate([rows["frame"].to_numpy(int), *spans_by_hand]))
    stance_of_frame = np.searchsorted(first_frames, frames, "right") - 1
    is_down = (stance_of_frame >= 0) & (frames <= last_frames[stance_of_frame])
    frames = frames[is_down]
    stance_of_frame = stance_of_frame[is_down]

    edited = rows.drop_duplicates("frame").set_index("frame").reindex(frames)
    edited = edited.assign(paw=paw, contact=stance_of_frame)
    edited["confidence"] = edited["confidence"].mask(is_by_hand[stance_of_frame], 1.0)
    if places is not None:
        tracked = pd.DataFrame({"x": places[frames].real, "y": places[frames].imag}, edited.index)
        edited = edited.fillna(tracked)
    edited[["x", "y"]] = edited.groupby("contact")[["x", "y"]].ffill()
    edited[["x", "y"]] = edited.groupby("contact")[["x", "y"]].bfill()
    return edited.reset_index()[rows.columns]


def with_swap(paws: pd.DataFrame, swap: Edit) -> pd.DataFrame:
    """Return numbered `paws` in which two have each other's names in the frames of a swap."""
    is_meanwhile = paws["frame"].between(swap.first_frame, swap.last_frame)
    names = paws["paw"].mask(is_meanwhile, paws["paw"].replace(names_after(swap)))
    return renumbered(paws.assign(paw=names))
