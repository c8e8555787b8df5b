"""DeepLabCut's labelled data: a `CollectedData` table of pictures and points, or a project of such tables."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import deeplabcut
from napari_rodent_vision.io.tables import plain_name, read_rows

_EXPECTED = "DeepLabCut's labelled data"
_TABLES = (".h5", ".csv", ".xlsx")  # by preference: DeepLabCut itself reads the first


@dataclass(frozen=True)
class LabelledPicture:
    """`name` is the picture as the table gives it, and `points` has x + iy by part, NaN where it is not marked."""

    name: str
    path: Path
    points: dict[str, complex]


def find_tables(data: Path) -> list[Path]:
    """Return the tables that a file, a folder of one video, a project or its `config.yaml` stands for."""
    if data.is_file() and data.suffix.lower() not in (".yaml", ".yml"):
        return [data]
    folder = data.parent if data.is_file() else data
    root = (
        folder / "labeled-data" if (folder / "labeled-data").is_dir() else folder
    )  # a project keeps merged copies too
    tables = [path for path in root.rglob("CollectedData*") if path.suffix.lower() in _TABLES]
    chosen: dict[Path, Path] = {}
    for path in sorted(tables, key=lambda path: (path.parent, _TABLES.index(path.suffix.lower()), path.name)):
        chosen.setdefault(path.parent, path)
    return list(chosen.values())


def _read(table: Path) -> tuple[Tracks, list[str]]:
    if table.suffix.lower() == ".h5":
        return deeplabcut.read_h5(table, with_names=True)
    rows = read_rows(table, _EXPECTED)
    if (end := deeplabcut.header_end(rows)) is None:
        found = f"no 'bodyparts' and 'coords' rows in '{table.name}'"
        raise InputError(_EXPECTED, found, "Give its CollectedData file, or the project's folder.")
    first = [plain_name(cell) for cell in rows[end]].index("x")
    names = ["/".join(filter(None, row[:first])) for row in rows[end + 1 :]]
    return deeplabcut.parse_deeplabcut(rows, end, table), names


def _locate(name: str, table: Path) -> Path | None:
    """Find the picture of a labelled row.

    A picture's path counts from the project or from the table. One that was moved with the table lies beside it.
    """
    given = PurePosixPath(name.replace("\\", "/"))
    homes = list(table.resolve().parents)[:3]
    places = [*(home / given for home in homes), *(homes[0].joinpath(*given.parts[-count:]) for count in (3, 2, 1))]
    return next((place for place in places if place.is_file()), None)


def _one_animal(tracks: Tracks, table: Path) -> dict[str, np.ndarray]:
    """Return each part's x + iy per row. A table for several animals may have only one of them marked."""
    places = dict(zip(tracks.names, (tracks.triples[..., :2] @ [1, 1j]).T, strict=True))
    if not all("/" in name for name in places):
        return places
    marked = {name.split("/")[0] for name, own in places.items() if np.isfinite(own).any()}
    if len(animals := sorted(marked - {"single"})) > 1:  # DeepLabCut's name for the parts that are no animal's
        found = f"{', '.join(animals)} in '{table.name}'"
        raise InputError("one animal per picture", found, "Keep the columns of one of them.")
    return {name.split("/", 1)[1]: own for name, own in places.items() if name.split("/")[0] in marked}


def load_labelled(table: Path) -> list[LabelledPicture]:
    """Return the rows in which something is marked. The others have not been labelled yet."""
    tracks, names = _read(table)
    if all(name.isdigit() for name in names):
        found = f"frame numbers, as in a tracker's output, in '{table.name}'"
        raise InputError("a picture's name in each row", found, "Give the CollectedData file of the labelled frames.")
    parts, pictures, missing = _one_animal(tracks, table), [], []
    for row, name in enumerate(names):
        points = {part: complex(own[row]) for part, own in parts.items()}
        if not np.isfinite(list(points.values())).any():
            continue
        if (path := _locate(name, table)) is None:
            missing.append(f"'{name}'")
        else:
            pictures.append(LabelledPicture(name.replace("\\", "/"), path, points))
    if missing:
        found = f"none for {', '.join(missing[:3])}" + f" and {len(missing) - 3} more" * (len(missing) > 3)
        raise InputError(
            f"a picture for each row of '{table.name}'", found, "Put it beside the table, or delete its row."
        )
    return pictures
