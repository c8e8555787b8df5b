"""The stored answers of a spot check (`spot_check.json`), of one result or of a study."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, ValidationError

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.text import check_version, read_json

SPOT_CHECK = "spot_check.json"
FORMAT_VERSION = 1
OF_ONE_RESULT = ""  # the name of the recording, where there is no study
_EXPECTED = "the answers of a spot check"


class Question(BaseModel):
    """What was drawn at random. Each kind uses some of the fields.

    Attributes
    ----------
    kind : str
        One of `spot_figures.LABELS`.
    recording, group : str
        In a study, the recording's folder and its group.
    frame, first_shown : int
        The frame that is asked about, and the one in which a search for a touch-down or a lift-off starts.
    x, y, width, height : float
        A place in pixels, and the extent of the patch or the line that has its middle there.
    """

    model_config = ConfigDict(frozen=True)

    kind: str
    recording: str = OF_ONE_RESULT
    group: str = ""
    paw: str = ""
    frame: int = 0
    first_shown: int = 0
    cell: int = 0
    x: float = 0
    y: float = 0
    width: float = 0
    height: float = 0


class Answer(BaseModel):
    """Of `count` things that a person has seen, `value` were right. For a time, `value` is the error in `unit`.

    A question that the person could not decide has no value.
    """

    model_config = ConfigDict(frozen=True)

    question: Question
    value: float | None = None
    count: int = 1
    unit: str = "%"


class SpotCheck(BaseModel):
    """The `answers` to the questions that a `seed` has drawn, `size` of each kind for each group.

    `fingerprints` has that of each recording's result at the time, by the recording's name.
    """

    model_config = ConfigDict(frozen=True)

    format_version: int = FORMAT_VERSION
    seed: int
    size: int
    fingerprints: dict[str, str]
    answers: tuple[Answer, ...] = ()
    is_finished: bool = False

    def save(self, path: Path) -> None:
        """Write it as JSON, with each answer's unused fields left out."""
        record = self.model_copy(update={"format_version": FORMAT_VERSION})
        path.write_text(record.model_dump_json(indent=1, exclude_unset=True) + "\n", encoding="utf-8")

    @classmethod
    def in_folder(cls, folder: Path) -> Self | None:
        """Read the spot check of a result's or a study's folder, if it has one."""
        path = folder / SPOT_CHECK
        if not path.exists():
            return None
        record = read_json(path, _EXPECTED)
        check_version(record, FORMAT_VERSION, path)
        try:
            return cls.model_validate(record)
        except ValidationError as error:
            raise InputError(_EXPECTED, f"something else in '{path}'", "Restore that file, or delete it.") from error
