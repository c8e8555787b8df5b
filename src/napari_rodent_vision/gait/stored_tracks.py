"""The tracks in a result's folder: those that were given from memory, and the copy of those that were measured."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.time_stamps import usual_rate
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.io.poses import load_tracks

GIVEN_TRACKS_FILE = "given_tracks.npz"


def save_given_tracks(path: Path, tracks: Tracks) -> None:
    """Write tracks with no loss. An unknown frame rate is written as 0, and an even clock as no times."""
    np.savez_compressed(
        path,
        names=tracks.names,
        position=tracks.position,
        confidence=tracks.confidence,
        fps=tracks.fps or 0.0,
        unit=tracks.unit,
        times=[] if tracks.times is None else tracks.times,
    )


def load_given_tracks(path: Path) -> Tracks:
    """Read what `save_given_tracks` has written."""
    with np.load(path, allow_pickle=False) as stored:
        times = stored.get("times", [])  # earlier releases wrote none
        return Tracks(
            names=tuple(stored["names"].tolist()),
            position=stored["position"],
            confidence=stored["confidence"],
            fps=float(stored["fps"]) or None,
            unit=str(stored["unit"]),
            times=times if len(times) else None,
        )


def load_copy(path: Path, times: np.ndarray | None, unit: str) -> Tracks:
    """Read tracks in DeepLabCut's layout, and give them back the clock and the unit that it has no place for."""
    tracks = replace(load_tracks(path), unit=unit)
    if times is None or len(times) < 2:
        return tracks
    tracks = replace(tracks, fps=usual_rate(times))
    is_even = np.allclose(times, tracks.time)
    return tracks if is_even else replace(tracks, times=times)
