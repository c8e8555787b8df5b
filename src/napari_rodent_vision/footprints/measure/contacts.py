"""The frames in which a paw is down (`paws.csv`), joined into contacts (`contacts.csv`)."""

import numpy as np
import pandas as pd

_LONGEST_SLIDE = 0.1  # body lengths between frames: further than this is a new contact
_SLIDE_OVER_GAP = 0.6  # share of that slide which is allowed where the paw was unseen for a frame

LIT_CONTACT_SENTENCE = (
    "A contact lasted while a paw's print was lit, with gaps of one frame bridged where the print had not moved. A "
    f"jump of {_LONGEST_SLIDE:g} body lengths or more began a new contact. Each contact's place, area and intensity "
    "were taken in its frame of largest area."
)


def number_contacts(paws: pd.DataFrame, body_length: float | None, cuts: pd.DataFrame = None) -> pd.DataFrame:
    """Return `paws` with the column `contact`, which counts the contacts in order of touch-down.

    With a body length, a paw that is unseen for one frame and has not moved stays in its contact, and one that jumps
    starts another. Without one, as in a CatWalk export, every gap ends a contact. `cuts`, which results of release
    0.2 and earlier may have, overrule both: whether a `paw` `starts` a contact at a `frame`.

    Examples
    --------
    >>> paws = pd.DataFrame({"frame": [0, 1, 3, 4], "paw": "RH", "x": [10, 10, 10, 60], "y": 0})
    >>> number_contacts(paws, body_length=100)["contact"].tolist()
    [0, 0, 0, 1]
    >>> number_contacts(paws, body_length=None)["contact"].tolist()
    [0, 0, 1, 1]
    """
    by_paw = paws.sort_values(["paw", "frame"])
    continues = _continues_contact(by_paw, body_length)
    if cuts is not None:
        for cut in cuts.itertuples():
            is_at_cut = (by_paw["paw"] == cut.paw) & (by_paw["frame"] == cut.frame)
            continues[is_at_cut] = not cut.starts
    return _numbered(paws, by_paw, continues)


def renumbered(paws: pd.DataFrame) -> pd.DataFrame:
    """Count the contacts anew. Rows of a paw that follow each other and have one number stay one contact."""
    by_paw = paws.sort_values(["paw", "frame"])
    return _numbered(paws, by_paw, continues=by_paw["contact"].diff() == 0)


def _numbered(paws: pd.DataFrame, by_paw: pd.DataFrame, continues: pd.Series) -> pd.DataFrame:
    """Return `paws` with the column `contact`. `continues` flags the rows `by_paw` that go with the row above."""
    is_next_paw = by_paw["paw"] != by_paw["paw"].shift()
    starts = ~continues | is_next_paw

    first_frames = by_paw["frame"][starts].to_numpy()
    rank_of_touch_down = np.argsort(np.argsort(first_frames, kind="stable"))
    numbers = rank_of_touch_down[starts.cumsum() - 1]
    return paws.assign(contact=pd.Series(numbers, by_paw.index))


def _continues_contact(by_paw: pd.DataFrame, body_length: float | None) -> pd.Series:
    """Flag the rows that follow the row above them closely enough, in time and place, to be of the same contact."""
    frames_passed = by_paw["frame"].diff()
    if body_length is None:
        return frames_passed == 1
    slide = np.hypot(by_paw["x"].diff(), by_paw["y"].diff())
    stays = (frames_passed == 1) & (slide < _LONGEST_SLIDE * body_length)
    reappears = (frames_passed == 2) & (slide < _SLIDE_OVER_GAP * _LONGEST_SLIDE * body_length)
    return stays | reappears


def list_contacts(paws: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each contact of numbered `paws`, with the place, area and intensities of its largest frame."""
    by_contact = paws.groupby("contact")
    largest = _peak_rows(paws, "area_px")
    brightest = _peak_rows(paws, "max_intensity")
    columns = {
        "paw": largest["paw"],
        "first_frame": by_contact["frame"].min(),
        "last_frame": by_contact["frame"].max(),
        "x": largest["x"],
        "y": largest["y"],
        "confidence": by_contact["confidence"].mean(),
        "contact": largest.index,
        "max_contact_frame": largest["frame"],
        "max_contact_area_px": largest["area_px"],
        "max_contact_mean_intensity": largest["mean_intensity"],
        "max_contact_max_intensity": largest["max_intensity"],
        "max_intensity_frame": brightest["frame"],
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def _peak_rows(paws: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return, by contact, the row in which a column is largest. Where that is empty, it is the middle frame's row."""
    middle_frame = paws.groupby("contact")["frame"].transform("mean")
    nearness_to_middle = -(paws["frame"] - middle_frame).abs()
    score = paws[column].fillna(nearness_to_middle)
    peaks = score.groupby(paws["contact"]).idxmax()
    return paws.loc[peaks].set_index("contact")


def paws_of_footfalls(footfalls: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each frame of each footfall, in the layout of `paws.csv`. A footfall's index is its contact."""
    frame_counts = footfalls["last_frame"] - footfalls["first_frame"] + 1
    repeated = footfalls.loc[footfalls.index.repeat(frame_counts)]
    frames_since_touch_down = repeated.groupby(level=0).cumcount()
    paws = repeated[["paw", "x", "y"]].assign(
        area_px=np.nan,
        mean_intensity=np.nan,
        max_intensity=np.nan,
        confidence=np.nan,
        contact=repeated.index,
    )
    paws.insert(0, "frame", repeated["first_frame"] + frames_since_touch_down)
    return paws.sort_values("frame", kind="stable", ignore_index=True)


def distances_between_rows(table: pd.DataFrame) -> np.ndarray:
    """Return how far each row of paws or contacts lies from the same paw's row before it. A paw's first has NaN."""
    moves = table.groupby("paw")[["x", "y"]].diff()
    return np.hypot(moves["x"].to_numpy(), moves["y"].to_numpy())


def with_renames(paws: pd.DataFrame, renames: pd.DataFrame | None) -> pd.DataFrame:
    """Return `paws` with the names that a user has corrected in release 0.2 or earlier.

    A row of `renames` gives a `paw` another `name` from `first_frame` to `last_frame`. An empty name deletes it.
    """
    if renames is not None:
        renames = renames.astype({"name": object}).fillna("")
        for _, edit in renames.groupby("edit"):
            paws = _with_edit(paws, edit)
    named = paws[paws["paw"] != ""]
    return named.drop_duplicates(["frame", "paw"]).reset_index(drop=True)


def _with_edit(paws: pd.DataFrame, edit: pd.DataFrame) -> pd.DataFrame:
    """Apply the renames of one edit at once, so that two paws can swap names. What a person has named is sure."""
    names = paws["paw"]
    confidence = paws["confidence"]
    for rename in edit.itertuples():
        is_meanwhile = paws["frame"].between(rename.first_frame, rename.last_frame)
        is_renamed = (paws["paw"] == rename.paw) & is_meanwhile
        names = names.mask(is_renamed, rename.name)
        confidence = confidence.mask(is_renamed, 1.0)
    return paws.assign(paw=names, confidence=confidence)
