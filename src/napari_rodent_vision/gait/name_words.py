"""The words in a keypoint's name, and what they say of its animal, its side, its girdle and its view."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from napari_rodent_vision.io.tables import plain_name

FROM_BELOW = frozenset({"bot", "bottom", "below", "under", "underside", "ventral", "belly", "down", "d"})
FROM_ABOVE = frozenset({"top", "above", "overhead", "dorsal"})
FROM_THE_SIDE = frozenset({"side", "sagittal", "profile"})
_VIEW_WORD = re.compile("|".join([*FROM_BELOW, *FROM_ABOVE, *FROM_THE_SIDE, r"(cam|camera|view|mirror).*"]))

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")  # capitals, a word in lower or title case, or a number
_JOINED_WORD = re.compile(  # known even with no mark between it and the next
    "(left|right|hind|back|rear|front|fore|paw|foot|hand|limb|leg|toes?|tail|nose|snout|bottom|mirror)"
)
_NUMBERED_ANIMAL = re.compile(r"((?:mouse|rat|animal|individual|subject|track)[ _-]?\d+)[ _.:-]+(.+)", re.IGNORECASE)

# Each table has its surest spellings first: in `b_left_front` the b is a view, and in `paw_LB` it is the back.
_SIDES = (
    {"left": "l[fhb][lp]?|[fhb]l[lp]", "right": "r[fhb][lp]?|[fhb]l?rp?"},
    {"left": "left", "right": "right"},
    {"left": "l[lp]?", "right": "r[lp]?"},
)
_GIRDLES = (
    {"hind": "[lr][hb][lp]?|[hb][lr][lrp]?", "fore": "[lr]f[lp]?|f[lr][lrp]?"},
    {"hind": "hind|rear|back|posterior", "fore": "fore|front|anterior"},
    {"hind": "hp?|b", "fore": "fp?"},
)
_LEFT_OR_LIMB = {"hl", "fl", "bl"}  # hind left or hind limb, and so on

# Only words of five letters or more are still beyond doubt with a slip in them.
_OFTEN_MISSPELT = (
    *("right", "front", "snout", "iliac", "crest", "pelvis", "trochanter", "ankle", "malleolus", "metatarsal"),
    *("scapula", "shoulder", "elbow", "wrist", "metacarpal", "finger"),
)
_OTHER_SPELLINGS = {"thai": "thigh", "ancle": "ankle", "lfet": "left", "for": "fore"}


class LimbWords(NamedTuple):
    """The `side` and the `girdle` that some words tell, each perhaps empty, and the `rest` of the words."""

    side: str
    girdle: str
    rest: list[str]


def _slips_of(word: str) -> Iterator[str]:
    """Yield a word with a letter left out, doubled, or swapped with the next.

    No letter is replaced, and the first one stays, or `chest` would be a crest and `angle` an ankle.
    """
    for index in range(1, len(word)):
        before = word[:index]
        letter = word[index]
        after = word[index + 1 :]
        yield before + after
        yield before + 2 * letter + after
        yield before + after[:1] + letter + after[1:]


_SPELLINGS = {slip: word for word in _OFTEN_MISSPELT for slip in _slips_of(word)} | _OTHER_SPELLINGS


def split_animal(name: str) -> tuple[str, str]:
    """Return the animal in a point's name, which may be empty, and the keypoint.

    Examples
    --------
    >>> split_animal("black/nose"), split_animal("mouse2_nose"), split_animal("nose")
    (('black', 'nose'), ('mouse2', 'nose'), ('', 'nose'))
    """
    animal, _, keypoint = name.strip().rpartition("/")
    numbered = _NUMBERED_ANIMAL.fullmatch(keypoint)
    if numbered and not animal:
        return numbered[1], numbered[2]
    return animal, keypoint


def index_of(wanted: str, names: Sequence[str]) -> int | None:
    """Find a name that the user has typed, whatever its case and punctuation, and with or without its animal.

    Examples
    --------
    >>> index_of("animal0/Tail base", ["nose", "tail_base"])
    1
    """
    _, wanted_keypoint = split_animal(wanted)
    whole_names = [plain_name(name) for name in names]
    keypoints = [plain_name(split_animal(name)[1]) for name in names]
    for spelling, available in ((wanted, whole_names), (wanted_keypoint, whole_names), (wanted, keypoints)):
        plain = plain_name(spelling)
        if plain and plain in available:
            return available.index(plain)
    return None


def words_of(keypoint: str) -> list[str]:
    """Return the words of a name in lower case, with slips of the pen put right.

    Examples
    --------
    >>> words_of("LH_IliacCrest2"), words_of("leftsholder")
    (['lh', 'iliac', 'crest', '2'], ['left', 'shoulder'])
    """
    spaced = " ".join(_WORD.findall(keypoint)).lower()
    words = _JOINED_WORD.sub(r" \1 ", spaced).split()
    return [_SPELLINGS.get(word, word) for word in words]


def limb_words(words: Sequence[str], hl_is_left: bool) -> LimbWords:
    """Read the side and the girdle. A word that tells another side or girdle than a surer one stays in the rest.

    `hl_is_left` says that `hl` is the hind left and `fl` the fore left, unless another word tells the side.

    Examples
    --------
    >>> limb_words(["side", "lb"], hl_is_left=True)
    LimbWords(side='left', girdle='hind', rest=['side'])
    """
    side, side_word = _surest_meaning(words, _SIDES)
    girdle, girdle_word = _surest_meaning(words, _GIRDLES)
    if not side and hl_is_left and girdle_word in _LEFT_OR_LIMB:
        side = "left"
    rest = [word for word in words if word not in (side_word, girdle_word)]
    return LimbWords(side, girdle, rest)


def _surest_meaning(words: Sequence[str], tables: Sequence[dict[str, str]]) -> tuple[str, str]:
    """Return the meaning of the word that the earliest table knows, and that word. Both are empty if there is none."""
    for pattern_by_meaning in tables:
        for word in words:
            for meaning, pattern in pattern_by_meaning.items():
                if re.fullmatch(pattern, word):
                    return meaning, word
    return "", ""


def other_words(words: Sequence[str], known: re.Pattern[str]) -> tuple[str, ...]:
    """Return the words that are not `known`. A number belongs to the word before it, as in `cam2` and `paw3`.

    Examples
    --------
    >>> other_words(["paw", "3", "cam", "2"], known=re.compile("paw"))
    ('cam2',)
    """
    others: list[str] = []
    follows_other = False
    for word in words:
        if not word.isdigit():
            follows_other = not known.fullmatch(word)
            if follows_other:
                others.append(word)
        elif follows_other:
            others[-1] += word
    return tuple(others)


def view_words(words: Sequence[str]) -> frozenset[str]:
    """Return those words that surely name a view. A camera's name may be any word that follows `cam`.

    Examples
    --------
    >>> sorted(view_words(["lateral", "bottom"])), sorted(view_words(["cam", "a"]))
    (['bottom'], ['a', 'cam'])
    """
    named = {word for word in words if _VIEW_WORD.fullmatch(word)}
    after_camera = {word for before, word in pairwise(words) if before.startswith("cam")}
    return frozenset(named | after_camera)
