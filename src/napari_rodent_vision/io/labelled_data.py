"""DeepLabCut's labelled data: a `CollectedData` table of pictures and points, or a project of such tables."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import deeplabcut, deeplabcut_h5
from napari_rodent_vision.io.tables import TextTable, read_rows

_EXPECTED = "DeepLabCut's labelled data"
_TABLE_SUFFIXES = (".h5", ".csv", ".xlsx")  # by preference: DeepLabCut itself reads the first
_PATH_DEPTH = 3  # of a picture in a project: labeled-data/VIDEO/PICTURE
_NO_ANIMAL = "single"  # DeepLabCut's individual for the parts that are no animal's
_MISSING_NAMED = 3  # pictures that a message names


@dataclass(frozen=True)
class LabelledPicture:
    """`name` is the picture as the table gives it, and `points` has x + iy by part, NaN where it is not marked."""

    name: str
    path: Path
    points: dict[str, complex]


def find_tables(data: Path) -> list[Path]:
    """Return the tables that a file, a folder of one video, a project or its `config.yaml` stands for."""
    folder = data
    if data.is_file():
        if data.suffix.lower() not in (".yaml", ".yml"):
            return [data]
        folder = data.parent
    if (folder / "labeled-data").is_dir():  # outside it, a project keeps merged copies too
        folder = folder / "labeled-data"
    tables = [path for path in folder.rglob("CollectedData*") if path.suffix.lower() in _TABLE_SUFFIXES]
    table_by_folder: dict[Path, Path] = {}
    for path in sorted(tables, key=_folder_and_preference):
        table_by_folder.setdefault(path.parent, path)
    return list(table_by_folder.values())


def _folder_and_preference(table: Path) -> tuple[Path, int, str]:
    return table.parent, _TABLE_SUFFIXES.index(table.suffix.lower()), table.name


def load_labelled(table: Path) -> list[LabelledPicture]:
    """Return the rows in which something is marked. The others have not been labelled yet."""
    tracks, picture_names = _read(table)
    if all(name.isdigit() for name in picture_names):
        found = f"frame numbers, as in a tracker's output, in '{table.name}'"
        raise InputError("a picture's name in each row", found, "Give the CollectedData file of the labelled frames.")
    places_by_part = _one_animal(tracks, table)
    pictures = []
    missing = []
    for row, name in enumerate(picture_names):
        points = {part: complex(places[row]) for part, places in places_by_part.items()}
        if not np.isfinite(list(points.values())).any():
            continue
        posix_name = name.replace("\\", "/")
        path = _locate(PurePosixPath(posix_name), table)
        if path is None:
            missing.append(name)
        else:
            pictures.append(LabelledPicture(posix_name, path, points))
    if missing:
        raise _missing_pictures(missing, table)
    return pictures


def _read(path: Path) -> tuple[Tracks, list[str]]:
    """Return the points with a frame per row, and the picture that each row names."""
    if path.suffix.lower() == ".h5":
        return deeplabcut_h5.load_labelled_h5(path)
    rows = read_rows(path, _EXPECTED)
    end = deeplabcut.header_end(rows)
    if end is None:
        found = f"no 'bodyparts' and 'coords' rows in '{path.name}'"
        raise InputError(_EXPECTED, found, "Give its CollectedData file, or the project's folder.")
    table = TextTable.of_file(rows, end, path)
    first_x = table.names.index("x")
    picture_names = ["/".join(filter(None, row[:first_x])) for row in table.rows]
    return deeplabcut.parse_deeplabcut(rows, end, path), picture_names


def _one_animal(tracks: Tracks, table: Path) -> dict[str, np.ndarray]:
    """Return each part's x + iy per row. A table for several animals may have only one of them marked."""
    places_by_name = dict(zip(tracks.names, tracks.places.T, strict=True))
    if not all("/" in name for name in places_by_name):
        return places_by_name
    marked = {name.partition("/")[0] for name, places in places_by_name.items() if np.isfinite(places).any()}
    animals = sorted(marked - {_NO_ANIMAL})
    if len(animals) > 1:
        found = f"{', '.join(animals)} in '{table.name}'"
        raise InputError("one animal per picture", found, "Keep the columns of one of them.")
    places_by_part = {}
    for name, places in places_by_name.items():
        individual, _, part = name.partition("/")
        if individual in marked:
            places_by_part[part] = places
    return places_by_part


def _locate(picture: PurePosixPath, table: Path) -> Path | None:
    """Find the picture of a labelled row.

    A picture's path counts from the project or from the table. One that was moved with the table lies beside it.
    """
    folders = table.resolve().parents[:_PATH_DEPTH]
    candidates = [folder / picture for folder in folders]
    for depth in range(_PATH_DEPTH, 0, -1):
        path_end = picture.parts[-depth:]
        candidates.append(folders[0].joinpath(*path_end))
    return next((path for path in candidates if path.is_file()), None)


def _missing_pictures(names: list[str], table: Path) -> InputError:
    quoted = [f"'{name}'" for name in names[:_MISSING_NAMED]]
    found = f"none for {', '.join(quoted)}"
    if len(names) > _MISSING_NAMED:
        found += f" and {len(names) - _MISSING_NAMED} more"
    remedy = "Put it beside the table, or delete its row."
    return InputError(f"a picture for each row of '{table.name}'", found, remedy)
