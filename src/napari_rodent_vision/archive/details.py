"""What an archive asks about a recording and its animal, in the forms that NWB prescribes."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from napari_rodent_vision.errors import InputError

_SPECIES = {"mouse": "Mus musculus", "rat": "Rattus norvegicus"}
_SEXES = {"m": "M", "male": "M", "f": "F", "female": "F", "u": "U", "unknown": "U", "o": "O", "other": "O"}
_AGE_IN_WORDS = re.compile(r"(\d+(?:\.\d+)?)\s*(d|days?|w|wks?|weeks?|mo|months?|y|years?)", re.IGNORECASE)
_DURATION = re.compile(r"P(\d+(\.\d+)?[YMWD])+")


@dataclass(frozen=True)
class Details:
    """A recording's `start`, and its animal. What is not known is None."""

    start: datetime | None
    subject_id: str | None
    species: str | None
    sex: str | None
    age: str | None

    @classmethod
    def as_typed(
        cls, start: datetime | str | None, subject_id: str | None, species: str | None, sex: str | None, age: str | None
    ) -> Self:
        """Take the details in a user's words.

        Examples
        --------
        >>> details = Details.as_typed(None, "m12", "mouse", "female", "12 weeks")
        >>> details.species, details.sex, details.age
        ('Mus musculus', 'F', 'P12W')
        """
        return cls(
            _start(start) if start else None,
            subject_id or None,
            _SPECIES.get(species.strip().lower(), species.strip()) if species else None,
            _sex(sex) if sex else None,
            _age(age) if age else None,
        )

    @property
    def animal(self) -> dict[str, str | None]:
        """The fields of NWB's `Subject`."""
        return {"subject_id": self.subject_id, "species": self.species, "sex": self.sex, "age": self.age}


def _start(given: datetime | str) -> datetime:
    """Return a time with its zone, which is this computer's if none is given."""
    try:
        start = given if isinstance(given, datetime) else datetime.fromisoformat(given.strip())
    except ValueError:
        raise InputError("a start such as 2026-03-14T09:30", f"'{given}'", "Give the year first.") from None
    return start if start.tzinfo else start.astimezone()


def _sex(given: str) -> str:
    if given.strip().lower() not in _SEXES:
        raise InputError("a sex among M, F, U (unknown) and O (other)", f"'{given}'", "Choose one of these.")
    return _SEXES[given.strip().lower()]


def _age(given: str) -> str:
    """Return an age as a duration of ISO 8601."""
    text = given.strip()
    if in_words := _AGE_IN_WORDS.fullmatch(text):
        return f"P{in_words[1]}{in_words[2][0].upper()}"
    if not _DURATION.fullmatch(text):
        raise InputError("an age such as '12 weeks' or P84D", f"'{given}'", "Give it with its unit.")
    return text
