"""The four paws, and the names that labs give them."""

PAWS = ("RF", "LF", "RH", "LH")  # right fore, left fore, right hind and left hind
FORE_PAWS = ("RF", "LF")
HIND_PAWS = ("RH", "LH")
LEFT_PAWS = ("LF", "LH")
GIRDLES = {"fore": FORE_PAWS, "hind": HIND_PAWS}  # the right paw comes first
OPPOSITE_PAW = {"RF": "LF", "LF": "RF", "RH": "LH", "LH": "RH"}

_SIDE_PATTERNS = {"R": "(r|right)", "L": "(l|left)"}
_GIRDLE_PATTERNS = {"F": "(f|fore|front)", "H": "(h|hind|rear|back)"}


def paw_pattern(name: str) -> str:
    """Return a regular expression for the lower-case letters of the names that labs give to one of `PAWS`.

    Examples
    --------
    >>> import re
    >>> [bool(re.fullmatch(paw_pattern("LH"), name)) for name in ("lefthind", "hindpawl", "leftfore")]
    [True, True, False]
    """
    side = _SIDE_PATTERNS[name[0]]
    girdle = _GIRDLE_PATTERNS[name[1]] + "(paw|foot|limb|leg|hand)?"
    return f"({side}{girdle}|{girdle}{side})(paw)?"
