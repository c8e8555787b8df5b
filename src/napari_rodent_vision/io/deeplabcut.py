"""DeepLabCut's CSV and H5 tracks."""

import csv
import pickletools
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from napari_rodent_vision.data.figures import Figure, Page, split_stem
from napari_rodent_vision.data.tracks import MOST_VALUES, Tracks
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.tables import Row, as_text, find_row, numbers, plain_name

_SCORER = "napari-rodent-vision"


def is_our_tracks(path: Path) -> bool:
    with path.open("rb") as file:
        return file.readline(200).startswith(f"scorer,{_SCORER},".encode())


def header_end(rows: list[Row]) -> int | None:
    """Return the index of the `coords` row, if the header is DeepLabCut's."""
    end = find_row(rows, lambda names: names[0] == "coords" and "x" in names)
    return end if end and plain_name(rows[end - 1][0]) == "bodyparts" else None


def parse_deeplabcut(rows: list[Row], end: int, path: Path) -> Tracks:
    parts, coordinates, data = rows[end - 1], [plain_name(cell) for cell in rows[end]], rows[end + 1 :]
    animals = rows[end - 2] if end > 1 and plain_name(rows[end - 2][0]) == "individuals" else [""] * len(parts)
    columns = [
        (animal, part, coordinate, numbers(data, index, f"{part} {coordinate}", path))
        for index, (animal, part, coordinate) in enumerate(zip(animals, parts, coordinates, strict=False))
        if coordinate in ("x", "y", "z", "likelihood")
    ]
    by_picture = not any(row[0].isdigit() for row in data)  # labelled data names a picture in each row
    frames = np.arange(len(data)) if by_picture else numbers(data, 0, "frame", path)
    return Tracks.from_columns(frames, columns, path)


def labelled_pages(rows: list[Row], end: int, path: Path) -> list[Page]:
    """Return a page per row, with a point per body part that is marked, or that the tracker was sure of."""
    tracks, data, pages = parse_deeplabcut(rows, end, path), rows[end + 1 :], []
    first = [plain_name(cell) for cell in rows[end]].index("x")
    scorer = next((row[first] for row in rows[:end] if plain_name(row[0]) == "scorer"), "")
    by_picture = not any(row[0].isdigit() for row in data)
    for index, values in enumerate(tracks.triples):
        place = PurePosixPath("/".join(data[index][:first]).replace("\\", "/") if by_picture else str(index))
        name, frame = split_stem(place.stem)
        page = Page(name or place.parent.name or path.stem, frame, author=scorer)
        sure = np.flatnonzero(np.isfinite(values[:, :2]).all(axis=1) & (values[:, 2] > 0.9))
        page.figures = [Figure(tracks.names[part], "point", values[part, np.newaxis, :2]) for part in sure]
        pages += [page] if page.figures else []
    return pages


def save_labelled(path: Path, pages: list[Page], parts: Sequence[str]) -> None:
    """Write one author's points as DeepLabCut's labelled data."""
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["scorer", "", "", *[as_text(pages[0].author or "unknown")] * (2 * len(parts))])
        writer.writerows([["bodyparts", "", "", *np.repeat(parts, 2)], ["coords", "", "", *"xy" * len(parts)]])
        for page in pages:
            points = {figure.label: figure.points[0].round(3) for figure in page.figures if figure.kind == "point"}
            values = [value for part in parts for value in points.get(part, ("", ""))]
            writer.writerow(["labeled-data", as_text(page.name), f"img{page.frame or 0:05d}.png", *values])


def save_deeplabcut(path: str | Path, tracks: Tracks, row_names: Sequence[str] | None = None) -> None:
    """Write tracks as DeepLabCut's CSV.

    Rows are named by their frame number, unless they are pictures with `row_names`.
    """
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["scorer", *[_SCORER] * (3 * len(tracks.names))])
        writer.writerow(["bodyparts", *map(as_text, np.repeat(tracks.names, 3).tolist())])
        writer.writerow(["coords", *["x", "y", "likelihood"] * len(tracks.names)])
        for frame, values in enumerate(tracks.triples):
            writer.writerow(
                [
                    frame if row_names is None else as_text(row_names[frame]),
                    *("" if value != value else f"{value:.12g}" for value in values.ravel().tolist()),
                ]
            )


def load_deeplabcut_h5(path: str | Path) -> Tracks:
    return read_h5(path)[0]


def _row_names(group: Any) -> list[str]:
    """Return the rows' index as text, with its levels joined by slashes."""
    if "table" in group:
        table, levels = group["table"], plain_values(bytes(group.attrs["levels"])) if _has_levels(group) else ["index"]
        columns = [table[level] for level in levels]
    elif "axis1" in group:
        columns = [group["axis1"][:]]
    else:
        count = int(group.attrs["axis1_nlevels"])
        columns = [group[f"axis1_level{level}"][:][group[f"axis1_label{level}"][:]] for level in range(count)]
    texts = [np.char.decode(own) if own.dtype.kind == "S" else own.astype(str) for own in columns]
    return ["/".join(parts) for parts in zip(*texts, strict=True)]


def _has_levels(group: Any) -> bool:
    return isinstance(group.attrs.get("levels"), bytes)


def read_h5(path: str | Path, with_names: bool = False) -> tuple[Tracks, list[str]]:
    """Return the points, and if wanted the name of each row, which in labelled data is its picture.

    Both layouts that pandas writes are read without pandas, which would unpickle the column names.
    """
    import h5py

    expected = "DeepLabCut tracks"
    path = require_file(path, expected)
    try:
        with h5py.File(path, "r") as file:
            group = next(item for item in file.values() if "pandas_type" in item.attrs)
            if sum(item.nbytes for item in group.values() if isinstance(item, h5py.Dataset)) > 8 * MOST_VALUES:
                raise ValueError("too large")
            if "table" in group:
                table = group["table"]
                labels = plain_values(bytes(table.attrs["values_block_0_kind"]))
                index, values = table["index"], table["values_block_0"]
            else:
                levels = [
                    np.char.decode(group[f"block0_items_level{level}"][:])[group[f"block0_items_label{level}"][:]]
                    for level in range(int(group.attrs["block0_items_nlevels"]))
                ]
                labels, values = list(zip(*levels, strict=True)), group["block0_values"][:]
                index = group["axis1"][:] if "axis1" in group else np.array([""])
            names = _row_names(group) if with_names else []
        columns = [
            (str(label[-3]) if len(label) > 3 else "", str(label[-2]), str(label[-1]), column)
            for label, column in zip(labels, values.T.astype(float), strict=True)
        ]
    except (OSError, KeyError, StopIteration, ValueError, IndexError, TypeError, AttributeError) as error:
        found = f"that '{path.name}' is damaged, too large or holds something else"
        raise InputError(expected, found, "Export the tracks from DeepLabCut as CSV.") from error
    by_frame = index.dtype.kind in "iu" and not with_names
    return Tracks.from_columns(index if by_frame else np.arange(len(values)), columns, path), names


def plain_values(pickled: bytes) -> Any:
    """Parse lists and tuples of text and numbers from a pickle. Nothing is imported or called."""
    stack: list[Any] = []
    marks: list[int] = []
    memo: dict[Any, Any] = {}
    for code, argument, _ in pickletools.genops(pickled):
        name = code.name
        if "UNICODE" in name or "STRING" in name or name in ("INT", "BININT", "BININT1", "BININT2"):
            stack.append(argument)
        elif name == "MARK":
            marks.append(len(stack))
        elif name in ("LIST", "TUPLE", "APPENDS", "APPEND", "TUPLE1", "TUPLE2", "TUPLE3"):
            start = -1 if name == "APPEND" else -int(name[-1]) if name[-1].isdigit() else marks.pop()
            items, stack = stack[start:], stack[:start]
            if name.startswith("APPEND"):
                stack[-1].extend(items)
            else:
                stack.append(items if name == "LIST" else tuple(items))
        elif name == "EMPTY_LIST":
            stack.append([])
        elif name.endswith("PUT") or name == "MEMOIZE":
            memo[len(memo) if argument is None else argument] = stack[-1]
        elif name.endswith("GET"):
            stack.append(memo[argument])
        elif name not in ("PROTO", "FRAME", "STOP"):
            raise ValueError(f"{name} is not a plain value")
    return stack[-1]
