"""The error of taught parts against the number of labelled frames.

    python benchmarks/teaching.py LESSON.csv TRUTH.csv STILLS [MINUTES]

Both tables are DeepLabCut's labelled data with one index column. TRUTH labels the pictures in the folder STILLS.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision import teaching
from napari_rodent_vision.data.series import evenly_spread

COUNTS = (10, 20, 40)
NEAR = 10  # px


def errors(table: Path, truth: Path, stills: Path, count: int, minutes: float, scratch: Path) -> np.ndarray:
    """Teach on `count` frames spread over the lesson, and return the distance from each true point in pixels."""
    labels = pd.read_csv(table, header=[0, 1, 2], index_col=0)
    chosen = labels.iloc[evenly_spread(np.arange(len(labels)), count)]
    chosen.rename(index=lambda name: str(table.resolve().parent / name)).to_csv(scratch / "lesson.csv")
    teaching.train("points", scratch / "lesson.csv", scratch / "model", minutes=minutes, overwrite=True)
    teaching.track(stills, scratch / "model", scratch / "tracks.csv")
    true, found = (pd.read_csv(path, header=[1, 2], index_col=0) for path in (truth, scratch / "tracks.csv"))
    gaps = found[true.columns].to_numpy() - true.to_numpy()
    distances = np.hypot(gaps[:, ::2], gaps[:, 1::2])
    return distances[np.isfinite(distances)]


if __name__ == "__main__":
    table, truth, stills = map(Path, sys.argv[1:4])
    with tempfile.TemporaryDirectory() as scratch:
        for count in COUNTS:
            own = errors(table, truth, stills, count, float(sys.argv[4]) if sys.argv[4:] else 3, Path(scratch))
            figures = f"mean {own.mean():.1f} px, median {np.median(own):.1f} px"
            print(f"{count} frames: {figures}, {np.mean(own <= NEAR):.0%} within {NEAR} px", flush=True)
