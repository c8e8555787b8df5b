"""C3D, the binary format of motion capture."""

import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.track_columns import tracks_of_markers

_EXPECTED = "marker tracks in C3D"
_DAMAGE = (AssertionError, AttributeError, LookupError, TypeError, ValueError, OSError, struct.error)
_COMPUTED = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS")  # lists of the points that are no markers


def load_c3d(path: Path) -> Tracks:
    """Read the markers of a trial, with its frame rate and its unit."""
    import c3d

    require_file(path, _EXPECTED)
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about analog channels and descriptions, which are not read
            reader = c3d.Reader(file)
            labels = _marker_labels(reader)
            unit_parameter = reader.get("POINT:UNITS")
            unit = unit_parameter.string_value if unit_parameter else ""
            position = _position(reader, len(labels))
    except _DAMAGE as error:
        found = f"that '{path.name}' is damaged, cut short or holds no markers"
        raise InputError(_EXPECTED, found, "Export the trial again.") from error
    frames = np.arange(len(position))
    return tracks_of_markers(frames, labels, position, path, float(reader.point_rate), unit)


def _marker_labels(reader: Any) -> list[str]:
    """Return a label per point, which is empty for a point that is no marker."""
    computed: set[str] = set()
    for kind in _COMPUTED:
        listed = reader.get(f"POINT:{kind}")
        if listed:
            computed.update(label.strip() for label in np.ravel(listed.string_array))
    labels = [label.strip() for label in reader.point_labels[: reader.point_used]]
    return ["" if label in computed else label for label in labels]


def _position(reader: Any, point_count: int) -> np.ndarray:
    """Return x, y and z of shape (frames, points, 3), NaN in the gaps, which a negative residual marks."""
    rows = [points[:point_count] for _, points, _ in reader.read_frames()]
    values = np.array(rows, float)
    if len(values) < reader.frame_count:
        raise ValueError("cut short")
    residual = values[..., 3:4]
    return np.where(residual < 0, np.nan, values[..., :3])
