"""SWC, the format of traced neurons: a line per point, which names its parent."""

from pathlib import Path

import numpy as np

SOMA, UNDEFINED = 1, 0  # types of point; a picture does not tell an axon from a dendrite


def save_swc(path: Path, points: np.ndarray, unit: str) -> None:
    """Write `points` as rows of x, y, radius and the row of the parent. The first is the soma."""
    lines = [f"# x, y and radius in {unit.replace('µ', 'u')}"]
    for row, (x, y, radius, parent) in enumerate(points.tolist()):
        kind, above = (UNDEFINED, int(parent) + 1) if row else (SOMA, -1)
        lines.append(f"{row + 1} {kind} {x:.3f} {y:.3f} 0 {radius:.3f} {above}")
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
