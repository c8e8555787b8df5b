"""The choice of reader for a file of tracks."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from napari_rodent_vision.data.pose_dataset import checked_fps
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import c3d, catwalk, deeplabcut, deeplabcut_h5, nwb_poses, plain_tracks, sleap, trc, vicon
from napari_rodent_vision.io.tables import Row, read_rows

BINARY_SUFFIXES = (".h5", ".slp", ".c3d", nwb_poses.SUFFIX)
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".trc", *BINARY_SUFFIXES)
_EXPECTED = "tracks from DeepLabCut, SLEAP, Anipose, Vicon or OpenSim, or a table with columns such as hip_x and hip_y"


class _Layout(NamedTuple):
    """One program's table of tracks: how to find the row of its header, and how to read on from that row."""

    find_header: Callable[[list[Row]], int | None]
    parse: Callable[[list[Row], int, Path], Tracks]


_LAYOUTS = (
    _Layout(deeplabcut.header_end, deeplabcut.parse_deeplabcut),
    _Layout(sleap.header_row, sleap.parse_sleap),
    _Layout(trc.header_row, trc.parse_trc),
    _Layout(vicon.header_row, vicon.parse_vicon),
    _Layout(plain_tracks.header_row, plain_tracks.parse_plain),
)


def is_tracks(path: Path) -> bool:
    """Tell whether a file holds tracks. Of a table, only the header is read."""
    suffix = path.suffix.lower()
    try:
        if suffix == ".h5":
            return sleap.is_analysis_h5(path) or bool(deeplabcut_h5.load_deeplabcut_h5(path).names)
        if suffix == nwb_poses.SUFFIX:
            return nwb_poses.has_poses(path)
        if suffix in BINARY_SUFFIXES:
            return path.is_file()
        rows = read_rows(path, _EXPECTED, peek=True)
    except InputError:
        return False
    has_header = any(layout.find_header(rows) is not None for layout in _LAYOUTS)
    return has_header and not catwalk.is_catwalk(path)


def load_tracks(path: str | Path, fps: float | None = None) -> Tracks:
    """Read the keypoints that a pose tracker or a motion capture system has tracked.

    Parameters
    ----------
    path : str or Path
        A file from DeepLabCut (CSV, H5), SLEAP (SLP, analysis H5, CSV), Anipose, Vicon (CSV, C3D) or OpenSim (TRC),
        an NWB file with poses, or a table with a row per frame and columns such as `hip_x` and `hip_y`.
    fps : float, optional
        The frame rate. It overrides the rate or the times that the file states.

    Returns
    -------
    Tracks
        Their `fps` is None if neither the file nor the caller gives one. Their unit is the file's, or else `px`.
        They have `times` if the file's clock is not even.

    Raises
    ------
    InputError
        If the file is missing, damaged or holds no tracks, or if `fps` is no number above 0.

    Examples
    --------
    >>> tracks = load_tracks("sample_data/simulated_limb_tracks.csv", fps=100)
    >>> tracks.keypoints
    ('crest', 'hip', 'knee', 'ankle', 'mtp')
    >>> tracks.time[:3].tolist()
    [0.0, 0.01, 0.02]
    >>> tracks.to_xarray().position.dims
    ('time', 'space', 'keypoint', 'individual')
    """
    if fps is None:
        return _read_tracks(Path(path))
    fps = checked_fps(fps, "Correct fps, or leave it out.")
    return replace(_read_tracks(Path(path)), fps=fps, times=None)


def _read_tracks(path: Path) -> Tracks:
    suffix = path.suffix.lower()
    if suffix == ".c3d":
        return c3d.load_c3d(path)
    if suffix == nwb_poses.SUFFIX:
        return nwb_poses.load_nwb(path)
    if suffix == ".slp" or (suffix == ".h5" and sleap.is_analysis_h5(path)):
        return sleap.load_sleap(path)
    if suffix == ".h5":
        return deeplabcut_h5.load_deeplabcut_h5(path)
    rows = read_rows(path, _EXPECTED)
    for layout in _LAYOUTS:
        header_row = layout.find_header(rows)
        if header_row is not None:
            return layout.parse(rows, header_row, path)
    found = f"neither a tracker's header nor the x and y of three parts in '{path.name}'"
    raise InputError(_EXPECTED, found, "Give the file as the tracker exported it.")
