"""SWC, the format of traced neurons: a line per point, which names its parent."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.text import read_text

SUFFIX = ".swc"
_EXPECTED = "an SWC tracing, with a number, a type, x, y, z, a radius and a parent in each line"
_FIELDS = 7
_UNIT = re.compile(r"(?:radi(?:us|i) in|\bunits? *[:=]) *([^\s.,;]+)", re.IGNORECASE)
_NUMBER = r"(\d+\.?\d*(?:[eE][-+]?\d+)?)"
_PIXEL_SIZE = re.compile(rf"Voxel separation \(x,y,z\): {_NUMBER}, *{_NUMBER}")  # in SNT's files
_PIXELS = "px|pixels?|voxels?"
_MICROMETRES = {
    "nm|nanomet.*": 0.001,
    "mm|millimet.*": 1e3,
    "cm|centimet.*": 1e4,
    "m|met(er|re)s?": 1e6,
    "inch.*": 25.4e3,
}
_SOMA = 1  # SWC's type of point
_UNDEFINED = 0  # the type of all other points, since a picture does not tell an axon from a dendrite
_NO_PARENT = -1


@dataclass(frozen=True)
class Tracing:
    """Points with their `position` (points, 3) and `radius`, and the rows of their `parents`, which are -1 for roots.

    The `unit` is `µm` or `px`. `pixel_size` is the width and the height in the traced picture, if the file states it.
    """

    position: np.ndarray
    radius: np.ndarray
    is_soma: np.ndarray
    parents: np.ndarray
    unit: str
    pixel_size: np.ndarray | None

    def in_micrometres(self, um_per_px: float) -> "Tracing":
        """Return a tracing in pixels at a scale."""
        return replace(self, position=um_per_px * self.position, radius=um_per_px * self.radius, unit="µm")

    @property
    def links(self) -> list[tuple[int, int]]:
        """The rows of each parent and its child."""
        return [(parent, row) for row, parent in enumerate(self.parents.tolist()) if parent != _NO_PARENT]


def load_swc(path: Path) -> Tracing:
    """Read a tracing, whose lines may be in any order. It is in µm, as the format has it, unless it says otherwise."""
    text = read_text(path, _EXPECTED)
    lines = [(number, line.partition("#")[0].strip()) for number, line in enumerate(text.splitlines(), 1)]
    rows = np.array([_numbers_in(line, f"line {number} of '{path.name}'") for number, line in lines if line])
    if not len(rows):
        raise InputError(_EXPECTED, f"no points in '{path.name}'", "Export the tracing again.")
    stated = match[1].lower() if (match := _UNIT.search(text)) else ""
    factor = next((factor for names, factor in _MICROMETRES.items() if re.fullmatch(names, stated)), 1.0)
    sides = factor * np.array(match.groups(), float) if (match := _PIXEL_SIZE.search(text)) else None
    return Tracing(
        position=factor * rows[:, 2:5],
        radius=factor * rows[:, 5].clip(0),
        is_soma=rows[:, 1] == _SOMA,
        parents=_parent_rows(rows[:, 0], rows[:, 6], path),
        unit="px" if re.fullmatch(_PIXELS, stated) else "µm",
        pixel_size=sides if sides is not None and sides.all() else None,
    )


def _numbers_in(line: str, where: str) -> list[float]:
    fields = line.split() if len(line.split()) >= _FIELDS else re.split(r"\s*[,;]\s*", line)
    try:
        numbers = [float(field.rstrip(",").replace(",", ".")) for field in fields[:_FIELDS]]
    except ValueError:
        numbers = []
    if len(numbers) < _FIELDS or not np.isfinite(numbers).all():
        raise InputError(_EXPECTED, f"something else in {where}", "Correct it, or put a # in front of it.")
    return numbers


def _parent_rows(numbers: np.ndarray, parent_numbers: np.ndarray, path: Path) -> np.ndarray:
    """Return each point's parent as a row, if the points form trees."""
    row_of: dict[float, int] = {}
    for row, number in enumerate(numbers.tolist()):
        if row_of.setdefault(number, row) != row:
            found = f"two points {number:.0f} in '{path.name}'"
            raise InputError("a number of its own for each point", found, "Give each tracing a file.")
    for number, parent in zip(numbers.tolist(), parent_numbers.tolist(), strict=True):
        if parent > 0 and parent not in row_of:
            found = f"that point {number:.0f} of '{path.name}' has the missing parent {parent:.0f}"
            raise InputError("every parent among the points", found, "Add that point, or make the parent -1.")
    parents = np.array([row_of.get(parent, _NO_PARENT) for parent in parent_numbers.tolist()])

    ancestors = np.append(parents, _NO_PARENT)  # so that the parent of no point is no point
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
    if ancestors.max() != _NO_PARENT:
        found = f"a cycle through point {numbers[ancestors.max()]:.0f} of '{path.name}'"
        raise InputError("points that form trees", found, "Make the parent of one of its points -1.")
    return parents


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
