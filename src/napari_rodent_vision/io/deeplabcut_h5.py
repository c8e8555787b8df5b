"""DeepLabCut's H5 of tracks or of labelled pictures.

pandas writes these files in one of two layouts, `table` and `fixed`. Both are read here without pandas, which would
unpickle the names of the columns.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_rodent_vision.data.pose_dataset import MOST_VALUES
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.plain_pickle import plain_values
from napari_rodent_vision.io.track_columns import Column, tracks_of_columns

_EXPECTED = "DeepLabCut tracks"
_DAMAGE = (OSError, KeyError, StopIteration, ValueError, IndexError, TypeError, AttributeError)
_BYTES_PER_VALUE = 8


class _Contents(NamedTuple):
    """A file's columns, the index of its rows, and the rows' names if those were asked for."""

    columns: list[Column]
    row_count: int
    row_index: np.ndarray
    row_names: list[str]


def load_deeplabcut_h5(path: str | Path) -> Tracks:
    """Read tracks. The rows' index gives their frames if it is one of whole numbers."""
    path = require_file(path, _EXPECTED)
    contents = _read(path, with_names=False)
    is_numbered = contents.row_index.dtype.kind in "iu"
    frames = contents.row_index if is_numbered else np.arange(contents.row_count)
    return tracks_of_columns(frames, contents.columns, path)


def load_labelled_h5(path: Path) -> tuple[Tracks, list[str]]:
    """Return the points with a frame per row, and the name of each row, which in labelled data is its picture."""
    contents = _read(require_file(path, _EXPECTED), with_names=True)
    frames = np.arange(contents.row_count)
    return tracks_of_columns(frames, contents.columns, path), contents.row_names


def _read(path: Path, with_names: bool) -> _Contents:
    import h5py

    try:
        with h5py.File(path, "r") as file:
            group = next(item for item in file.values() if "pandas_type" in item.attrs)
            size = sum(item.nbytes for item in group.values() if isinstance(item, h5py.Dataset))
            if size > _BYTES_PER_VALUE * MOST_VALUES:
                raise ValueError("too large")
            contents = _table_layout(group) if "table" in group else _fixed_layout(group)
            if with_names:
                return contents._replace(row_names=_row_names(group))
            return contents
    except _DAMAGE as error:
        found = f"that '{path.name}' is damaged, too large or holds something else"
        raise InputError(_EXPECTED, found, "Export the tracks from DeepLabCut as CSV.") from error


def _table_layout(group: Any) -> _Contents:
    table = group["table"]
    labels = plain_values(bytes(table.attrs["values_block_0_kind"]))
    values = table["values_block_0"]
    return _Contents(_columns(labels, values), len(values), table["index"], row_names=[])


def _fixed_layout(group: Any) -> _Contents:
    levels = [np.char.decode(level) for level in _levels(group, "block0_items")]
    labels = list(zip(*levels, strict=True))
    values = group["block0_values"][:]
    row_index = group["axis1"][:] if "axis1" in group else np.array([""])
    return _Contents(_columns(labels, values), len(values), row_index, row_names=[])


def _levels(group: Any, index_name: str) -> list[np.ndarray]:
    """Return each level of a MultiIndex in the fixed layout, which stores the distinct values and a code per entry."""
    levels = []
    for level in range(int(group.attrs[f"{index_name}_nlevels"])):
        distinct = group[f"{index_name}_level{level}"][:]
        codes = group[f"{index_name}_label{level}"][:]
        levels.append(distinct[codes])
    return levels


def _columns(labels: Sequence[Sequence[Any]], values: np.ndarray) -> list[Column]:
    """Pair `values` (rows, columns) with labels of the scorer, perhaps the individual, the part and the coordinate."""
    columns = []
    for label, column in zip(labels, values.T.astype(float), strict=True):
        individual = str(label[-3]) if len(label) > 3 else ""
        keypoint = str(label[-2])
        coordinate = str(label[-1])
        columns.append(Column(individual, keypoint, coordinate, column))
    return columns


def _row_names(group: Any) -> list[str]:
    """Return the rows' index as text, with its levels joined by slashes."""
    if "table" in group:
        pickled = group.attrs.get("levels")
        level_names = plain_values(bytes(pickled)) if isinstance(pickled, bytes) else ["index"]
        levels = [group["table"][name] for name in level_names]
    elif "axis1" in group:
        levels = [group["axis1"][:]]
    else:
        levels = _levels(group, "axis1")
    texts = [_decoded(level) for level in levels]
    return ["/".join(parts) for parts in zip(*texts, strict=True)]


def _decoded(level: np.ndarray) -> np.ndarray:
    is_bytes = level.dtype.kind == "S"
    return np.char.decode(level) if is_bytes else level.astype(str)
