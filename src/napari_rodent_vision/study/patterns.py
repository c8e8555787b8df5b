"""A pattern such as `{group}-{animal}`, which says what each part of a file's name is."""

import re
from pathlib import PurePosixPath

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.study.names import without_additions

_TOKEN = re.compile(r"(\{[^{}]*\}|\*)")
_EXAMPLE = 'a pattern such as "{group}-{animal}"'
_SYNONYMS = {"time": "timepoint", "culture": "animal"}
_ANY_TEXT = "[^/]*?"
_NOT_FROM_A_NAME = ("file", "pipeline")


class Pattern:
    """`{name}` takes a part of a path into that column, `*` skips a part, and `/` parts folders.

    Examples
    --------
    >>> Pattern("{group}/*_{animal}_d{timepoint}").labels_of(PurePosixPath("raw/sham/2024_rat1_d7.avi"))
    {'group': 'sham', 'animal': 'rat1', 'timepoint': '7'}
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.columns: list[str] = []
        parts = _TOKEN.split(text.strip().replace("\\", "/"))
        self._expression = re.compile("(?:.*/)?" + "".join(map(self._expression_for, parts)), re.IGNORECASE)
        if not self.columns:
            raise InputError(_EXAMPLE, f"no name in braces in '{text}'", "Add one.")

    def _expression_for(self, part: str) -> str:
        if part == "*":
            return _ANY_TEXT
        if not _TOKEN.fullmatch(part):
            if "{" in part or "}" in part:
                raise InputError(_EXAMPLE, f"a brace without its partner in '{self.text}'", "Close or remove it.")
            return re.escape(part)
        name = part[1:-1].strip()
        column = _SYNONYMS.get(plain_name(name), name.lower())
        if plain_name(column) == "timepoint":
            column = "timepoint"
        if not column:
            return _ANY_TEXT
        if column in _NOT_FROM_A_NAME:
            raise InputError(_EXAMPLE, f"{part}, which is no part of a name", "Call it otherwise.")
        if column in self.columns:
            return f"(?P=part{self.columns.index(column)})"
        self.columns.append(column)
        return f"(?P<part{len(self.columns) - 1}>[^/]+?)"

    def labels_of(self, path: PurePosixPath) -> dict[str, str] | None:
        """Return each column's part of a path, or None if it does not fit. The pattern may end with the suffix."""
        stem = path.parent / without_additions(path.stem)
        for text in (stem, path.parent / path.stem, path):
            if match := self._expression.fullmatch(text.as_posix()):
                return dict(zip(self.columns, match.groups(), strict=True))
        return None
