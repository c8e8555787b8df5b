"""Tracks that were given from memory, kept in a result's folder since there is no file to read them from again."""

from pathlib import Path

import numpy as np

from napari_rodent_vision.data.tracks import Tracks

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
