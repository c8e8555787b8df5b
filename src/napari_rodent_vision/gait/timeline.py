"""When each paw is down, and the strides that follow from that, in one form for both pipelines."""

import hashlib
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.edits import ACCEPT, EXCLUDE, Edit, Rulings, Span, edits_in, names_after
from napari_rodent_vision.gait.kept_strides import is_kept

SPAN_COLUMNS = ["paw", "first_frame", "last_frame"]
_STRIDE_COLUMNS = [*SPAN_COLUMNS, "doubtful", "excluded"]
REVIEW_SENTENCE = "On review by eye, $accepted strides were accepted and $excluded were excluded."


@dataclass(frozen=True, eq=False)
class Timeline:
    """A recording's stances and strides. Both tables are in the order of their first frames.

    Attributes
    ----------
    colours : dict
        Of each paw, by its name. A limb's foot is called by its side, or `foot` if that is not known.
    stances : DataFrame
        `paw, first_frame, last_frame`. Both frames belong to a stance.
    strides : DataFrame
        The same, with the reasons why each is `doubtful` or `excluded`, and whether it was `accepted` by hand.
    paw_in_view : array (frames,), optional
        The one that is measured in each frame, where a limb of each side is in turn.
    """

    frame_count: int
    colours: dict[str, str]
    stances: pd.DataFrame
    strides: pd.DataFrame
    paw_in_view: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        frame_count: int,
        colours: dict[str, str],
        stances: pd.DataFrame,
        strides: pd.DataFrame | None,
        edits: pd.DataFrame | None,
    ) -> "Timeline":
        """Take a pipeline's tables. A result that an early release has stored may have no `strides`."""
        strides = _in_order(pd.DataFrame() if strides is None else strides, _STRIDE_COLUMNS)
        spans = (strides[name].to_numpy() for name in SPAN_COLUMNS)
        rulings = Rulings.of(edits_in(edits, ACCEPT, EXCLUDE), *spans)
        strides["accepted"] = rulings.is_ruled & pd.isna(rulings.excluded)
        strides["is_ruled"] = rulings.is_ruled
        return cls(frame_count, colours, _in_order(stances, SPAN_COLUMNS), strides)

    @property
    def paws(self) -> list[str]:
        """The names of the paws."""
        return list(self.colours)

    def stances_within(self, paw: str, first_frame: int, last_frame: int) -> list[Span]:
        """Return a paw's stances that have any of some frames."""
        return _within(self.stances, paw, first_frame, last_frame)

    def strides_within(self, paw: str, first_frame: int, last_frame: int) -> list[Span]:
        """Return a paw's strides that have any of some frames."""
        return _within(self.strides, paw, first_frame, last_frame)

    def after_swap(self, swap: Edit, joins: bool) -> set[tuple[str, int, int]]:
        """Return each stance as it is once two paws have swapped frame by frame.

        With `joins`, parts that meet at an end of the swap become one stance.
        """
        stances = set(self.stances.itertuples(index=False, name=None))
        ends = (swap.first_frame, swap.last_frame + 1)
        for paw, other in names_after(swap).items():
            near = self.stances_within(paw, swap.first_frame - 1, swap.last_frame + 1)
            stances -= {(paw, first, last) for first, last, _ in near}
            parts = [(first, min(last, ends[0] - 1)) for first, last, _ in near]
            for first, last, _ in self.stances_within(other, swap.first_frame, swap.last_frame):
                parts.append((max(first, swap.first_frame), min(last, swap.last_frame)))
            parts += [(max(first, ends[1]), last) for first, last, _ in near]
            whole: list[tuple[int, int]] = []
            for first, last in (part for part in parts if part[0] <= part[1]):
                meets = joins and first in ends and bool(whole) and whole[-1][1] == first - 1
                whole.append((whole.pop()[0] if meets else first, last))
            stances |= {(paw, first, last) for first, last in whole}
        return stances

    def next_doubtful(self, after: tuple[int, str] = (-1, "")) -> pd.Series | None:
        """Return the doubtful stride that comes after a first frame and a paw. After the last, it is the first."""
        doubtful = self.strides[self.strides["doubtful"].notna()]
        if doubtful.empty:
            return None
        frame, paw = after
        is_later = (doubtful["first_frame"] > frame) | ((doubtful["first_frame"] == frame) & (doubtful["paw"] > paw))
        return doubtful.iloc[int(np.argmax(is_later))]

    def ruled_counts(self) -> dict[str, int]:
        """Count the strides that a person has `accepted` and `excluded`. It is empty if there are none."""
        ruled_count = int(self.strides["is_ruled"].sum())
        accepted_count = int(self.strides["accepted"].sum())
        return {"accepted": accepted_count, "excluded": ruled_count - accepted_count} if ruled_count else {}

    def digest(self) -> str:
        """Return a SHA-256 that changes with any stance, and with which strides are in the means."""
        tables = (self.stances, self.strides.loc[is_kept(self.strides), SPAN_COLUMNS])
        text = "".join(table.to_csv(index=False, lineterminator="\n") for table in tables)
        return hashlib.sha256(text.encode()).hexdigest()


def _in_order(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    table = table.reindex(columns=columns).astype({"paw": object, "first_frame": int, "last_frame": int})
    return table.sort_values(["first_frame", "paw"], ignore_index=True)


def _within(table: pd.DataFrame, paw: str, first_frame: int, last_frame: int) -> list[Span]:
    meanwhile = table[(table["first_frame"] <= last_frame) & (table["last_frame"] >= first_frame)]
    frames = meanwhile.loc[meanwhile["paw"] == paw, ["first_frame", "last_frame"]]
    return [Span(first, last) for first, last in frames.to_numpy().tolist()]
