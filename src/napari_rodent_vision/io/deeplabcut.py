"""DeepLabCut's CSV of tracks or of labelled pictures.

Its header has the rows `scorer`, perhaps `individuals`, `bodyparts` and `coords`.
"""

import csv
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np

from napari_rodent_vision.data.figures import Figure, Page, split_stem
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.io.table_writing import float_cells, without_formula
from napari_rodent_vision.io.tables import Row, TextTable, find_row, plain_name
from napari_rodent_vision.io.track_columns import Column, tracks_of_columns

_SCORER = "napari-rodent-vision"
_COORDINATES = ("x", "y", "z", "likelihood")
_SURE_LIKELIHOOD = 0.9  # above this, a tracked point counts as a label


def is_our_tracks(path: Path) -> bool:
    """Tell whether `save_deeplabcut` wrote this file."""
    our_start = f"scorer,{_SCORER},".encode()
    with path.open("rb") as file:
        return file.read(len(our_start)) == our_start


def header_end(rows: list[Row]) -> int | None:
    """Return the index of the `coords` row, if the header is DeepLabCut's."""
    end = find_row(rows, lambda names: "coords" in names and "x" in names)
    if end and plain_name(rows[end - 1][_label_column(rows[end])]) == "bodyparts":
        return end
    return None


def _label_column(coords_row: Row) -> int:
    """Return the column that names the header's rows and numbers the frames. It is the first, unless it was moved."""
    return [plain_name(cell) for cell in coords_row].index("coords")


def parse_deeplabcut(rows: list[Row], end: int, path: Path) -> Tracks:
    """Read the tracks below a header that ends in the row `end`."""
    table = TextTable.of_file(rows, end, path)
    keypoints = rows[end - 1]
    individuals = [""] * len(keypoints)
    label_column = _label_column(table.header)
    if end > 1 and plain_name(rows[end - 2][label_column]) == "individuals":
        individuals = rows[end - 2]
    columns = []
    for index, coordinate in enumerate(table.names):
        if coordinate in _COORDINATES:
            values = table.numbers(index, f"{keypoints[index]} {coordinate}")
            columns.append(Column(individuals[index], keypoints[index], coordinate, values))
    frames = np.arange(len(table.rows)) if _names_pictures(table) else table.numbers(label_column, "frame")
    return tracks_of_columns(frames, columns, path)


def _names_pictures(table: TextTable) -> bool:
    """Tell labelled data, which names a picture in each row, from a tracker's output, which numbers the frames."""
    return not any(cell.isdigit() for cell in table.texts(_label_column(table.header)))


def labelled_pages(rows: list[Row], end: int, path: Path) -> list[Page]:
    """Return a page per row, with a point per body part that is marked, or that the tracker was sure of."""
    tracks = parse_deeplabcut(rows, end, path)
    table = TextTable.of_file(rows, end, path)
    first_x = table.names.index("x")
    scorers = [row[first_x] for row in rows[:end] if plain_name(row[0]) == "scorer"]
    author = scorers[0] if scorers else ""
    names_pictures = _names_pictures(table)
    pages = []
    for index in range(tracks.frame_count):
        figures = _sure_points(tracks, index)
        if not figures:
            continue
        row_name = "/".join(table.rows[index][:first_x]) if names_pictures else str(index)
        picture = PurePosixPath(row_name.replace("\\", "/"))
        name, frame = split_stem(picture.stem)
        recording = name or picture.parent.name or path.stem
        pages.append(Page(recording, frame, figures=figures, author=author))
    return pages


def _sure_points(tracks: Tracks, frame: int) -> list[Figure]:
    xy = tracks.position[frame, :, :2]
    is_sure = np.isfinite(xy).all(axis=1) & (tracks.confidence[frame] > _SURE_LIKELIHOOD)
    return [Figure(tracks.names[point], "point", xy[point, np.newaxis]) for point in np.flatnonzero(is_sure)]


def save_labelled(path: Path, pages: list[Page], parts: Sequence[str]) -> None:
    """Write one author's points as DeepLabCut's labelled data."""
    scorer = without_formula(pages[0].author or "unknown")
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["scorer", "", ""] + [scorer, scorer] * len(parts))
        writer.writerow(["bodyparts", "", "", *np.repeat(parts, 2)])
        writer.writerow(["coords", "", ""] + ["x", "y"] * len(parts))
        for page in pages:
            writer.writerow(_labelled_row(page, parts))


def _labelled_row(page: Page, parts: Sequence[str]) -> list[object]:
    """Return the three cells of a picture's path, and then the x and y of each part, empty where it is not marked."""
    points = {figure.label: figure.points[0].round(3) for figure in page.figures if figure.kind == "point"}
    row = ["labeled-data", without_formula(page.name), f"img{page.frame or 0:05d}.png"]
    for part in parts:
        row.extend(points.get(part, ("", "")))
    return row


def save_deeplabcut(
    path: str | Path, tracks: Tracks, row_names: Sequence[str] | None = None, with_z: bool = False
) -> None:
    """Write tracks as DeepLabCut's CSV.

    Rows are named by their frame number, unless they are pictures with `row_names`. A z is written only `with_z`.
    """
    point_count = len(tracks.names)
    axes = ["x", "y", "z"] if with_z and tracks.is_3d else ["x", "y"]
    coordinates = [*axes, "likelihood"]
    values = np.dstack([tracks.position[..., : len(axes)], tracks.confidence])
    bodyparts = [without_formula(name) for name in np.repeat(tracks.names, len(coordinates)).tolist()]
    with Path(path).open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["scorer"] + [_SCORER] * len(bodyparts))
        writer.writerow(["bodyparts", *bodyparts])
        writer.writerow(["coords"] + coordinates * point_count)
        for frame, points in enumerate(values):
            row_name = frame if row_names is None else without_formula(row_names[frame])
            cells = float_cells(points.ravel().tolist())
            writer.writerow([row_name, *cells])
