"""Which of a tracker's parts are the four paws, the nose and the tail's base, told by the names that labs use."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.paws import PAWS, paw_pattern
from napari_rodent_vision.io.tables import plain_name

_PATTERNS = {paw: paw_pattern(paw) + "p?" for paw in PAWS} | {
    "nose": "nose|snout|nosetip",
    "tail": "tail(base|root|start)?|base(of)?tail",
}
_LIMB_WORDS = {"paw", "foot", "limb", "leg", "hand"}  # which say nothing of the side, the girdle or the view
_FROM_BELOW = {"bot", "bottom", "below", "under", "ventral", "belly", "down"}
_REMEDY = "Name the four in that order in the paw_names setting (--paw-names)."


@dataclass(frozen=True)
class Match:
    """Indices among a tracker's parts. `paws` are in the order of PAWS. `others` counts further sets of four."""

    paws: list[int]
    nose: int | None = None
    tail: int | None = None
    others: int = 0


def _meaning(name: str) -> tuple[str, tuple[str, ...]] | None:
    """Return the part that a name stands for, and its other words, which tell the view or the animal."""
    animal, _, own = name.rpartition("/")
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", own)]
    words = [word for word in words if word not in _LIMB_WORDS]
    spans = [(start, start + size) for size in (3, 2, 1) for start in range(len(words) - size + 1)]
    for start, stop in spans:
        for part, pattern in _PATTERNS.items():
            if re.fullmatch(pattern, re.sub("^paw(?=.)", "", "".join(words[start:stop]))):
                return part, (animal, *words[:start], *words[stop:])
    return None


def paw_of(name: str) -> str | None:
    """Return the one of PAWS that a name stands for."""
    return meaning[0] if (meaning := _meaning(name)) and meaning[0] in PAWS else None


def _sets(names: Sequence[str]) -> dict[tuple[str, ...], dict[str, int]]:
    """Return the parts by view. Of numbered ones, such as `tail1` and `tail2`, the first counts."""
    found: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for index, name in enumerate(names):
        if meaning := _meaning(name):
            found[meaning[1]].setdefault(meaning[0], index)
    return found


def stance_width(places: np.ndarray) -> float:
    """Return how far the left paws lie beside the right ones, as a share of how far the fore lie before the hind.

    `places` are (frames, PAWS) as x + iy. From below this is about 0.4, and from the side next to nothing.
    """
    rf, lf, rh, lh = places.T
    ahead, beside = rf + lf - rh - lh, lf + lh - rf - rh
    known = np.abs(ahead) > 0
    return float(abs(np.median((beside[known] / ahead[known]).imag))) if known.any() else 0.0


def match_paws(tracks: Tracks, given: str | None) -> Match:
    """Find the four paws among a tracker's parts.

    Of several views, take the one that is called from below, or else that in which the sides lie furthest apart.
    """
    names, sets = tracks.names, _sets(tracks.names)
    listing = f"the parts {', '.join(names[:40])}"
    whole = {view: [parts[paw] for paw in PAWS] for view, parts in sets.items() if set(PAWS) <= set(parts)}
    if given:
        paws = _named(names, given, listing)
        view = next((view for view, parts in sets.items() if paws[0] in parts.values()), ("",))
    elif whole:
        places = tracks.triples[..., :2] @ [1, 1j]

        def merit(own: tuple[str, ...]) -> tuple[bool, float]:
            in_view = np.isfinite(places[:, whole[own]]).mean()
            return bool(_FROM_BELOW & set(own)), stance_width(places[:, whole[own]]) * in_view

        view = max(whole, key=merit)
        paws = whole[view]
    else:
        raise InputError(f"one part for each of {', '.join(PAWS)}", listing, _REMEDY)
    ends = sets.get(view, {})
    return Match(paws, ends.get("nose"), ends.get("tail"), 0 if given else len(whole) - 1)


def _named(names: Sequence[str], given: str, listing: str) -> list[int]:
    plain, wanted = [plain_name(name) for name in names], [plain_name(name) for name in given.split(",")]
    if len(set(wanted)) != len(PAWS) or len(wanted) != len(PAWS) or not set(wanted) <= set(plain):
        raise InputError(f"four parts as {', '.join(PAWS)} to match '{given}'", listing, _REMEDY)
    return [plain.index(name) for name in wanted]
