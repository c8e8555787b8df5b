"""SWC, the format of traced neurons: a line per point, which names its parent."""

from pathlib import Path

import numpy as np

_SOMA = 1  # SWC's type of point
_UNDEFINED = 0  # the type of all other points, since a picture does not tell an axon from a dendrite
_NO_PARENT = -1


def save_swc(path: Path, points: np.ndarray, unit: str) -> None:
    """Write `points` (points, 4), which are x, y, radius and the row of the parent. The first is the soma."""
    ascii_unit = unit.replace("µ", "u")
    lines = [f"# x, y and radius in {ascii_unit}"]
    for number, (x, y, radius, parent_row) in enumerate(points.tolist(), 1):
        is_soma = number == 1
        point_type = _SOMA if is_soma else _UNDEFINED
        parent = _NO_PARENT if is_soma else int(parent_row) + 1
        xyz = f"{x:.3f} {y:.3f} 0"
        lines.append(f"{number} {point_type} {xyz} {radius:.3f} {parent}")
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
