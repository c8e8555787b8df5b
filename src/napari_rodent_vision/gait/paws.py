"""The four paws, and the names that labs give them."""

PAWS = ("RF", "LF", "RH", "LH")


def paw_pattern(name: str) -> str:
    """Return a pattern for the lower-case letters of the names that labs give to a paw, such as `LeftHind`."""
    side = {"R": "(r|right)", "L": "(l|left)"}[name[0]]
    girdle = {"F": "(f|fore|front)", "H": "(h|hind|rear|back)"}[name[1]] + "(paw|foot|limb|leg|hand)?"
    return f"({side}{girdle}|{girdle}{side})(paw)?"
