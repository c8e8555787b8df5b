"""The folder of a saved result: how to recognise it, its record, and whether it has changed."""

import hashlib
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from napari_rodent_vision.core.settings import read_record
from napari_rodent_vision.core.source import stored_place
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import finish_write, staged_file

RECORD = "settings.json"
REPORT = "report.html"
EVALUATION = ("evaluation.json", "evaluation.svg")  # they score one result, and go when it is replaced
_KEYS_OF_A_RESULT = {"format_version", "pipeline", "files"}  # a mere settings file lacks the last
_INPUT_PLACE = ("name", "path", "relative_path")  # a study rewrites these when a recording moves


def is_result_folder(folder: Path) -> bool:
    """Tell whether a folder holds a result. A save into it that was cut off is finished first."""
    finish_write(folder)
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(record, dict) and record.keys() >= _KEYS_OF_A_RESULT


def folder_record(folder: Path) -> dict[str, Any]:
    """Read the record of a result folder, which says what was analysed, and how."""
    if not is_result_folder(folder):
        found = f"no readable {RECORD} in '{folder}'"
        raise InputError("a result folder", found, "Give the folder that an analysis wrote with -o.")
    return read_record(folder / RECORD)


def write_record(path: Path, record: dict[str, Any]) -> None:
    """Write a result's record as JSON that a person can read."""
    text = json.dumps(record, indent=2, ensure_ascii=False)
    path.write_text(text + "\n", encoding="utf-8")


def note_moved_input(folder: Path, path: Path) -> None:
    """Tell a result folder where its input is now."""
    record = folder_record(folder)
    record["input"]["name"] = path.name
    record["input"] |= stored_place(path, folder)
    with writing(folder), staged_file(folder / RECORD) as staging:
        write_record(staging, record)


def file_hashes(folder: Path, record: dict[str, Any]) -> dict[str, str]:
    """Return the SHA-256 of each file of a result, by which a later change to it is known.

    The report and the place of the input are left out, since they hold nobody's work.
    """
    hashes = {RECORD: _record_hash(record)}
    names = {Path(name).name for name in record["files"]}
    for name in names - {RECORD, REPORT}:
        with suppress(FileNotFoundError), (folder / name).open("rb") as file:
            hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def _record_hash(record: dict[str, Any]) -> str:
    """Return the SHA-256 of a record without the place of its input."""
    about_input = record.get("input", {})
    placeless = {key: value for key, value in about_input.items() if key not in _INPUT_PLACE}
    text = json.dumps(record | {"input": placeless}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()
