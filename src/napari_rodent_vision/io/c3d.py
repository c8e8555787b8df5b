"""C3D, the binary format of motion capture."""

import struct
import warnings
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError, require_file

_EXPECTED = "marker tracks in C3D"
_COMPUTED = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS")  # lists of the points that are no markers


def load_c3d(path: Path) -> Tracks:
    import c3d

    try:
        with require_file(path, _EXPECTED).open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about analog channels and descriptions, which are not read
            reader = c3d.Reader(file)
            labels = [label.strip() for label in reader.point_labels[: reader.point_used]]
            lists = (reader.get(f"POINT:{kind}") for kind in _COMPUTED)
            computed = {label.strip() for own in lists if own for label in np.ravel(own.string_array)}
            unit = own.string_value if (own := reader.get("POINT:UNITS")) else ""
            points = np.array([own[: len(labels)] for _, own, _ in reader.read_frames()], float)
            if len(points) < reader.frame_count:
                raise ValueError("cut short")
            places = np.where(points[..., 3:4] < 0, np.nan, points[..., :3])  # a negative residual marks a gap
    except InputError:
        raise
    except (AssertionError, AttributeError, LookupError, TypeError, ValueError, OSError, struct.error) as error:
        found = f"that '{path.name}' is damaged, cut short or holds no markers"
        raise InputError(_EXPECTED, found, "Export the trial again.") from error
    labels = ["" if label in computed else label for label in labels]
    return Tracks.from_markers(np.arange(len(places)), labels, places, path, float(reader.point_rate), unit)
