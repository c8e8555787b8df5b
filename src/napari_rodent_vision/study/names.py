"""The animal, the group and the time point, as far as the path of a recording tells them."""

import re
from collections import Counter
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
_BARE_NUMBER = re.compile(rf"{_GAP}\d+$")  # after an animal's name, it counts the runs
_WORD_AND_NUMBER = re.compile(rf"(?P<word>[^\W\d].*?){_GAP}?(?<!\d)\d+")
_BEFORE = re.compile("baseline|before|pre")
_AFTER = re.compile("after|post")
_NUMBER = re.compile(r"(?:^-)?[0-9]+(?:\.[0-9]+)?")
_DAYS = {"month": 30, r"w(eek|k|pi|\d|$)": 7, r"h(our|\d|$)": 1 / 24}  # in each unit of time
_SEVERAL_GAPS = re.compile(rf"({_GAP}){_GAP}+")


class Labels(NamedTuple):
    """Whose recording a file is, and from when."""

    animal: str
    group: str
    timepoint: str


def names_a_run(animal: str) -> bool:
    """Tell a name such as `rat1_run2`, which is that of one recording and not of its animal."""
    has_run = _RUN.search(animal) is not None
    return has_run and _tidy(_RUN.sub("", animal)) != ""


def without_additions(stem: str) -> str:
    """Return a file's name without what a tracker or a copy has added to it."""
    return _COUNTER.sub("", _TRACKER.sub("", stem))


def natural_order(name: str) -> list[tuple[str, int]]:
    """Return a key that sorts `rat2` before `rat10`."""
    return [(text, int(number or -1)) for text, number in re.findall(r"(\D*)([0-9]*)", name.casefold())]


def time_rank(timepoint: str) -> tuple[int, float, list[tuple[str, int]]]:
    """Return a key that sorts time points: what comes before a treatment, then by number and unit, and then `post`.

    Examples
    --------
    >>> sorted(["post", "week2", "day3", "pre", "day21"], key=time_rank)
    ['pre', 'day3', 'week2', 'day21', 'post']
    """
    name = timepoint.casefold()
    number = _NUMBER.search(name)
    phase = 0 if _BEFORE.match(name) else 2 if _AFTER.match(name) else 1
    days = next((days for unit, days in _DAYS.items() if re.search(unit, name)), 1)
    return phase, days * float(number[0]) if number else 0, natural_order(name)


def groups_of(animals: list[str]) -> list[str]:
    """Return the groups of animals that are all named by a word and a number, or else no group for any.

    Examples
    --------
    >>> groups_of(["wt-1", "wt-2", "egr3-6", "egr3-10"]), groups_of(["rat 1", "rat 2"])
    (['wt', 'wt', 'egr3', 'egr3'], ['', ''])
    """
    matches = [_WORD_AND_NUMBER.fullmatch(animal) for animal in animals]
    words = [match["word"] for match in matches if match and not _ANIMAL.fullmatch(match[0])]
    members = Counter(word for word, _ in set(zip(words, animals, strict=False)))
    has_groups = len(words) == len(animals) and all(count > 1 for count in members.values())
    return words if has_groups else [""] * len(animals)


def _tidy(text: str) -> str:
    """Close the gaps that taking words out of a name has left."""
    return _SEVERAL_GAPS.sub(r"\1", text).strip(" _.-")


def time_and_rest(name: str, is_strict: bool = False) -> tuple[str, str]:
    """Split a name into its time point, which may be empty, and what is left without any word of time.

    If it `is_strict`, only a word such as day or DIV with its number is a time, and no part of a barcode.
    """
    patterns = _TIMES[:1] if is_strict else _TIMES
    matches = [pattern.search(f"_{name}") for pattern in patterns]  # the gap lets a time stand first in the name
    times = [match[0] for match in matches if match]
    rest = name
    for pattern in patterns:
        rest = pattern.sub("", f"_{rest}")
    return (times[0] if times else ""), _tidy(rest)


def guess_labels(folders: Sequence[str], stem: str) -> Labels:
    """Guess a file's animal, group and time point from its path.

    The animal is what is left of a name without its run and its time point. A folder is a time point or an animal if it
    is named like one. The others are the group and then the time point.

    Examples
    --------
    >>> guess_labels(["sham"], "rat3_day7_run2")
    Labels(animal='rat3', group='sham', timepoint='day7')
    """
    timepoint, animal = time_and_rest(_RUN.sub("", without_additions(stem)))

    other_words = []
    for folder in folders:
        time, rest = time_and_rest(folder)
        timepoint = timepoint or time
        if _ANIMAL.search(rest) and not _ANIMAL.search(animal):
            animal = rest
        elif rest:
            other_words.append(rest)

    if named := _ANIMAL.search(animal):
        after_name = animal[named.end() :]
        animal = animal[: named.end()] + _BARE_NUMBER.sub("", after_name)
        beside_name = _tidy(_ANIMAL.sub("", animal))
        if not other_words and beside_name.isalpha():
            other_words = [beside_name]
    if not animal:
        animal = other_words.pop() if other_words else stem

    group, folder_time, *_ = [*other_words, "", ""]
    return Labels(animal, group, timepoint or folder_time)
