"""The verdict on a result: whether to trust it, and why not."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, Self, TypeVar

import numpy as np

from napari_rodent_vision.data.series import middles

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
    check: str = ""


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
        return [doubt.reason for doubt in self.doubts]

    @property
    def headline(self) -> str:
        return f"Verdict: {self.verdict}. {MEANINGS[self.verdict]}"

    def record(self) -> dict[str, Any]:
        """Return `quality` of `settings.json`."""
        return {"verdict": self.verdict, "reasons": self.reasons, "doubts": [asdict(doubt) for doubt in self.doubts]}

    @classmethod
    def of(cls, doubts: Iterable[Doubt]) -> Self:
        """Join doubts into a verdict. The worst doubt gives the verdict."""
        ranked = sorted(doubts, key=lambda doubt: WORST_FIRST.index(doubt.verdict))
        return cls(ranked[0].verdict if ranked else "good", tuple(ranked))

    @classmethod
    def from_record(cls, record: dict[str, Any] | None) -> Self:
        if record is None:
            return cls()
        if record["verdict"] not in WORST_FIRST:
            raise ValueError(f"the verdict {record['verdict']!r}")
        doubts = (
            Doubt(own["verdict"], own["reason"], tuple(own["frames"]), tuple(map(tuple, own["places"])), own["check"])
            for own in record["doubts"]
        )
        return cls(record["verdict"], tuple(doubts))


def judge(subject: Subject, checks: Sequence[Check[Subject]]) -> Quality:
    """Run every check."""
    return Quality.of(replace(doubt, check=check.__name__) for check in checks if (doubt := check(subject)))


def severity(share: float, failed_above: float = 0.5) -> Literal["check", "failed"]:
    """Return the verdict for a share that is wrong. A result has failed where more of it is wrong than right."""
    return "failed" if share > failed_above else "check"


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def in_frames(verdict: Literal["check", "failed"], seen: str, frames: Iterable[int], remedy: str) -> Doubt:
    """Word a doubt about a recording: what was `seen`, a few of the `frames` that show it, and what to do."""
    numbers = np.unique(np.fromiter(frames, int))
    shown = middles(numbers, _MOST_SHOWN).tolist()
    where = f", as in frame{'s' * (len(shown) > 1)} {_listed(list(map(str, shown)))}" if shown else ""
    return Doubt(verdict, f"{seen}{where}; {remedy}.", frames=tuple(shown))


def at_places(verdict: Literal["check", "failed"], seen: str, places: np.ndarray, remedy: str) -> Doubt:
    """Word a doubt about a picture. `places` are x + iy."""
    shown = [(round(place.real), round(place.imag)) for place in middles(places, _MOST_SHOWN).tolist()]
    where = f", as near (x, y) = {_listed(list(map(str, shown)))}" if shown else ""
    return Doubt(verdict, f"{seen}{where}; {remedy}.", places=tuple(shown))
