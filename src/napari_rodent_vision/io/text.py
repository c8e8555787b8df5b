"""Text and JSON files in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import json
import locale
import re
import zipfile
from pathlib import Path
from typing import Any

from napari_rodent_vision.errors import InputError, require_file

MOST_BYTES = 1_000_000_000  # of a text file, or of what an archive holds
MOST_NESTING = 100  # levels of lists and objects in a JSON file
_SNIFFED_BYTES = 200  # at the start of a file, by which UTF-16 without a byte-order mark is told
_UTF16_ZERO_SHARE = 0.8  # of every other byte; the high byte of an ASCII character is zero
_STRAY_BYTE = re.compile("[\udc80-\udcff]")  # what `surrogateescape` makes of a byte that is no UTF-8
_WINDOWS_UTF8 = "cp65001"


def decode_text(data: bytes) -> str:
    """Decode by byte-order mark, else as UTF-16 where every other byte is zero, UTF-8, or a Windows code page.

    Examples
    --------
    >>> decode_text("5 µm".encode("utf-16"))
    '5 µm'
    """
    wide_encoding = _wide_encoding(data)
    if wide_encoding:
        return data.decode(wide_encoding, "replace")
    text = data.decode("utf-8-sig", "surrogateescape")
    if text.isascii() or not _STRAY_BYTE.search(text):
        return text
    local_encoding = locale.getencoding()
    if local_encoding.startswith("cp") and local_encoding != _WINDOWS_UTF8:  # Windows saves in its own code page
        return data.decode(local_encoding, "replace")
    return _STRAY_BYTE.sub(_as_western_character, text)


def _wide_encoding(data: bytes) -> str | None:
    """Return the encoding of a text if it is UTF-32 or UTF-16."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    for first_high_byte, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high_bytes = data[first_high_byte:_SNIFFED_BYTES:2]
        if high_bytes.count(0) > _UTF16_ZERO_SHARE * len(high_bytes):
            return encoding
    return None


def _as_western_character(stray: re.Match[str]) -> str:
    byte = stray[0].encode("utf-8", "surrogateescape")
    return byte.decode("cp1252", "replace")


def read_text(path: Path, expected: str) -> str:
    """Return the text of a file. `expected` says in messages what the file should hold."""
    size = require_file(path, expected).stat().st_size
    if size > MOST_BYTES:
        raise InputError(f"{expected} of at most 1 GB", f"{size / 1e9:.1f} GB in '{path.name}'", "Split the file.")
    return decode_text(path.read_bytes())


def unzipped_size(path: Path) -> int:
    """Return the bytes that a ZIP archive, such as a workbook, takes once it is unzipped."""
    with zipfile.ZipFile(path) as archive:
        return sum(entry.file_size for entry in archive.infolist())


def read_json(path: Path, expected: str) -> dict[str, Any]:
    """Return the JSON object in a file. `expected` says in messages what the file should hold."""
    text = read_text(path, expected)
    too_deep = InputError(expected, f"over {MOST_NESTING} levels of nesting in '{path.name}'", "Export it again.")
    try:
        record = json.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(expected, f"an error in '{path.name}' ({error})", "Correct the file.") from None
    if not isinstance(record, dict):
        raise InputError(expected, f"no JSON object in '{path.name}'", "Choose another file.")
    if _is_too_deep(record):
        raise too_deep
    return record


def _is_too_deep(record: dict[str, Any]) -> bool:
    """Go down the lists and objects of a record level by level, and tell whether there are too many levels."""
    level: list[Any] = [record]
    for _ in range(MOST_NESTING):
        next_level = []
        for container in level:
            items = container.values() if isinstance(container, dict) else container
            next_level += [item for item in items if isinstance(item, dict | list)]
        if not next_level:
            return False
        level = next_level
    return True


def check_version(record: dict[str, Any], newest: int, path: Path) -> None:
    """Refuse a record whose format is newer than this release knows."""
    version = record.get("format_version", newest)
    if not isinstance(version, int) or version > newest:
        found = f"format_version {version!r:.20} in '{path}'"
        raise InputError(f"format_version {newest} or lower", found, "Upgrade napari-rodent-vision.")
