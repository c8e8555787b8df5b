"""The verdict on a result: whether to trust it, and why not."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, Self, TypeVar

import numpy as np

from napari_rodent_vision.data.series import evenly_spread

Verdict = Literal["failed", "check", "not checked", "good"]
WORST_FIRST: tuple[Verdict, ...] = ("failed", "check", "not checked", "good")
MEANINGS: dict[Verdict, str] = {
    "failed": "Do not use these numbers.",
    "check": "Look at the pictures before you use these numbers.",
    "not checked": "Run the last stage to have this result checked.",
    "good": "No check found anything wrong.",
}
COLOURS: dict[Verdict, str] = {"failed": "#D55E00", "check": "#E69F00", "not checked": "#999999", "good": "#009E73"}
_MOST_SHOWN = 3  # frames or places per reason, so that it stays one readable sentence


@dataclass(frozen=True)
class Doubt:
    """What one check has seen. `frames`, or `places` as (x, y) in pixels, are where a person can see it too."""

    verdict: Literal["check", "failed"]
    reason: str
    frames: tuple[int, ...] = ()
    places: tuple[tuple[int, int], ...] = ()
    check: str = ""  # the name of the function that has seen it

    @classmethod
    def from_record(cls, record: dict[str, Any]) -> Self:
        """Read one of the `doubts` of `settings.json`."""
        frames = tuple(record["frames"])
        places = tuple(map(tuple, record["places"]))
        return cls(record["verdict"], record["reason"], frames, places, record["check"])


Subject = TypeVar("Subject")
Check = Callable[[Subject], Doubt | None]
"""Tests one thing that must be true, and is named for it. Returns nothing if it holds, or cannot be tested."""


@dataclass(frozen=True)
class Quality:
    """`verdict` is `good`, `check`, `failed` or `not checked`, and `reasons` has a sentence per doubt, worst first."""

    verdict: Verdict = "not checked"
    doubts: tuple[Doubt, ...] = ()

    @property
    def reasons(self) -> list[str]:
        """A sentence per doubt, which says what was seen and what to do."""
        return [doubt.reason for doubt in self.doubts]

    @property
    def headline(self) -> str:
        """The verdict, and what it means for the user."""
        return f"Verdict: {self.verdict}. {MEANINGS[self.verdict]}"

    def record(self) -> dict[str, Any]:
        """Return `quality` of `settings.json`."""
        doubts = [asdict(doubt) for doubt in self.doubts]
        return {"verdict": self.verdict, "reasons": self.reasons, "doubts": doubts}

    @classmethod
    def of(cls, doubts: Iterable[Doubt]) -> Self:
        """Join doubts into a verdict. The worst doubt gives the verdict."""
        ranked = sorted(doubts, key=lambda doubt: WORST_FIRST.index(doubt.verdict))
        verdict: Verdict = ranked[0].verdict if ranked else "good"
        return cls(verdict, tuple(ranked))

    @classmethod
    def from_record(cls, record: dict[str, Any] | None) -> Self:
        """Read `quality` of `settings.json`. A result from before there were checks has none."""
        if record is None:
            return cls()
        if record["verdict"] not in WORST_FIRST:
            raise ValueError(f"the verdict {record['verdict']!r}")
        doubts = map(Doubt.from_record, record["doubts"])
        return cls(record["verdict"], tuple(doubts))


def judge(subject: Subject, checks: Sequence[Check[Subject]]) -> Quality:
    """Run every check, and join their doubts into a verdict."""
    doubts = []
    for check in checks:
        doubt = check(subject)
        if doubt is not None:
            doubts.append(replace(doubt, check=check.__name__))
    return Quality.of(doubts)


def severity(share: float, failed_above: float = 0.5) -> Literal["check", "failed"]:
    """Return the verdict for a share that is wrong. A result has failed where more of it is wrong than right."""
    return "failed" if share > failed_above else "check"


def in_frames(verdict: Literal["check", "failed"], seen: str, frames: Iterable[int], remedy: str) -> Doubt:
    """Word a doubt about a recording: what was `seen`, a few of the `frames` that show it, and what to do.

    Examples
    --------
    >>> in_frames("check", "A paw jumps", [40, 12], "look at its tracks").reason
    'A paw jumps, as in frames 12 and 40; look at its tracks.'
    """
    numbers = np.unique(np.fromiter(frames, int))
    shown = evenly_spread(numbers, _MOST_SHOWN).tolist()
    noun = "frames" if len(shown) > 1 else "frame"
    where = f", as in {noun} {_listed(shown)}" if shown else ""
    return Doubt(verdict, f"{seen}{where}; {remedy}.", frames=tuple(shown))


def at_places(verdict: Literal["check", "failed"], seen: str, places: np.ndarray, remedy: str) -> Doubt:
    """Word a doubt about a picture: what was `seen`, a few of the `places` (x + iy) that show it, and what to do."""
    chosen = evenly_spread(places, _MOST_SHOWN).tolist()
    shown = [(round(place.real), round(place.imag)) for place in chosen]
    where = f", as near (x, y) = {_listed(shown)}" if shown else ""
    return Doubt(verdict, f"{seen}{where}; {remedy}.", places=tuple(shown))


def _listed(items: Sequence[object]) -> str:
    """Word one item or more, as in "1, 2 and 3"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last
