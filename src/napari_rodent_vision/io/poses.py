"""The choice of reader for a file of tracks."""

from pathlib import Path

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import c3d, catwalk, deeplabcut, plain_tracks, sleap, trc, vicon
from napari_rodent_vision.io.tables import read_rows

BINARY_SUFFIXES = (".h5", ".slp", ".c3d")
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".trc", *BINARY_SUFFIXES)
_EXPECTED = "tracks from DeepLabCut, SLEAP, Anipose, Vicon or OpenSim, or a table with columns such as hip_x and hip_y"
_LAYOUTS = (  # the function that finds a layout's header, and the one that reads the rows from there
    (deeplabcut.header_end, deeplabcut.parse_deeplabcut),
    (sleap.header_row, sleap.parse_sleap),
    (trc.header_row, trc.parse_trc),
    (vicon.header_row, vicon.parse_vicon),
    (plain_tracks.header_row, plain_tracks.parse_plain),
)


def is_tracks(path: Path) -> bool:
    """Tell from the header alone."""
    try:
        if path.suffix.lower() == ".h5":
            return sleap.is_analysis_h5(path) or bool(deeplabcut.load_deeplabcut_h5(path).names)
        if path.suffix.lower() in BINARY_SUFFIXES:
            return path.is_file()
        rows = read_rows(path, _EXPECTED, peek=True)
    except InputError:
        return False
    return any(header(rows) is not None for header, _ in _LAYOUTS) and not catwalk.is_catwalk(path)


def load_tracks(path: str | Path) -> Tracks:
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".c3d":
        return c3d.load_c3d(path)
    if suffix == ".slp" or (suffix == ".h5" and sleap.is_analysis_h5(path)):
        return sleap.load_sleap(path)
    if suffix == ".h5":
        return deeplabcut.load_deeplabcut_h5(path)
    rows = read_rows(path, _EXPECTED)
    for header, parse in _LAYOUTS:
        if (top := header(rows)) is not None:
            return parse(rows, top, path)
    found = f"neither a tracker's header nor the x and y of three parts in '{path.name}'"
    raise InputError(_EXPECTED, found, "Give the file as the tracker exported it.")
