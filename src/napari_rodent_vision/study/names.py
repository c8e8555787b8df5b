"""The animal, the group and the time point, as far as the path of a recording tells them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_GAP = r"[\s_.-]"


def _word(pattern: str) -> re.Pattern[str]:
    """Match at the start of a word, also where words run together as in `rat1day0`."""
    return re.compile(rf"(?<![a-z])(?:{pattern})", re.IGNORECASE)


_RUN = _word(rf"(run|trial|rep|repeat|take|pass|walk|crossing|video|vid|clip|cam|field|fov|pos){_GAP}?\d+")
_TIMES = (  # the first that a name has is its time point; the others are only left out of the animal's name
    _word(rf"\d+(dpi|wpi|dpo|dpl|div)(?![a-z\d])|(day|week|wk|month|dpi|wpi|dpo|pod|div|session){_GAP}?-?\d+"),
    _word(rf"(baseline|before|after|(pre|post)({_GAP}?(op|injury|surgery|lesion|treatment))?)(?![a-z])"),
    _word(r"(?<=[\s_.-])([dwt]\d+|\d+(d|w|wk|wks|days|weeks))(?![a-z\d])"),
    _word(r"(?<!\d)20\d\d[-_]?(0[1-9]|1[0-2])[-_]?[0-3]\d(?!\d)"),
)
_ANIMAL = _word(rf"(rat|mouse|animal|subject|id|culture|dish|well|coverslip){_GAP}?[a-z]?\d+[a-z]?(?![a-z])")
_TRACKER = re.compile(r"DLC_.*|DeepCut_.*|\.(predictions|analysis|ome)\b.*")  # what programs add to a name
_COUNTER = re.compile(r"\s*\(\d+\)$")  # what a copy or a second take adds


class Labels(NamedTuple):
    animal: str
    group: str
    timepoint: str


def names_a_run(animal: str) -> bool:
    return bool(_RUN.search(animal) and _tidy(_RUN.sub("", animal)))


def _tidy(text: str) -> str:
    return re.sub(rf"({_GAP}){_GAP}+", r"\1", text).strip(" _.-")


def _time_and_rest(name: str) -> tuple[str, str]:
    times = [found[0] for pattern in _TIMES if (found := pattern.search(f"_{name}"))]
    for pattern in _TIMES:
        name = pattern.sub("", f"_{name}")
    return (times[0] if times else ""), _tidy(name)


def guess_labels(folders: Sequence[str], stem: str) -> Labels:
    """Guess each file's animal, group and time point from its path.

    The animal is what is left of a name without its run and its time point. A folder is a time point or an animal if it
    is named like one. The others are the group and then the time point.
    """
    timepoint, animal = _time_and_rest(_RUN.sub("", _COUNTER.sub("", _TRACKER.sub("", stem))))
    others = []
    for folder in folders:
        time, rest = _time_and_rest(folder)
        timepoint = timepoint or time
        if _ANIMAL.search(rest) and not _ANIMAL.search(animal):
            animal = rest
        elif rest:
            others.append(rest)
    if named := _ANIMAL.search(animal):  # a bare number after it counts the runs
        animal = animal[: named.end()] + re.sub(rf"{_GAP}\d+$", "", animal[named.end() :])
        others = others or [word for word in [_tidy(_ANIMAL.sub("", animal))] if word.isalpha()]
    animal = animal or (others.pop() if others else stem)
    group, later = (*others, "", "")[:2]
    return Labels(animal, group, timepoint or later)
