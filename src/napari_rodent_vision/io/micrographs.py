"""A micrograph with all its channels, and its planes of focus projected into one."""

import re
from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.stacks import is_stack, open_stack

_MOST_UNNAMED = 4  # planes along an axis without a name that are channels; more are planes of focus
_BRIGHT_FIELD = 0.3  # of the way from the median up to white; where black lies further below, the light shines through


@dataclass(frozen=True)
class Micrograph:
    """Each of `channels` is (rows, columns[, 3]). `um_per_px` is a pixel's (height, width)."""

    channels: list[np.ndarray]
    um_per_px: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()


def load_micrograph(path: str | Path, plane: str | None = None) -> Micrograph:
    """Take what `plane` names, as in `T=3`. Channels and planes of focus that it leaves open are all used."""
    if not is_stack(path):
        return Micrograph([load_image(path)[0]])
    stack = open_stack(path, plane)
    sizes = dict(list(zip(stack.axes, stack.shape, strict=True))[: -2 - stack.is_rgb])
    free = [axis for axis, size in sizes.items() if size > 1 and axis not in re.findall("[A-Z]", (plane or "").upper())]
    unnamed = [axis for axis in free if axis in "QIS"]
    few = [axis for axis in unnamed if sizes[axis] <= _MOST_UNNAMED and not stack.is_rgb]
    colour = "C" if "C" in free else next(iter(few), "")
    depth = "Z" if "Z" in free else next((axis for axis in unnamed if axis != colour), "")
    if open_axes := [axis for axis in free if axis not in (colour, depth)]:
        found = f"{', '.join(f'{sizes[axis]} along {axis}' for axis in open_axes)} in '{stack.path.name}'"
        example = ", ".join([*filter(None, [plane]), *(f"{axis}=0" for axis in open_axes)])
        remedy = f"Choose with the plane setting, counting from 0: --plane '{example}'."
        raise InputError("a single picture", found, remedy)

    def picture(channel: int, level: int) -> np.ndarray:
        chosen = [f"{axis}={index}" for axis, index in ((colour, channel), (depth, level)) if axis]
        own = stack[stack.choose(", ".join([plane or "", *chosen]), keep_time=False)]
        return own[..., :3] if stack.is_rgb else own

    def projected(channel: int) -> np.ndarray:
        """Flatten a stack in depth to one picture.

        A stain is brightest in focus. In transmitted light that would wipe out dark neurites, so take the mean.
        """
        first, count = picture(channel, 0), sizes.get(depth, 1)
        if count == 1:
            return first
        rest = (picture(channel, level) for level in range(1, count))
        if np.median(first) - first.min() < _BRIGHT_FIELD * (float(first.max()) - np.median(first)):
            return reduce(np.maximum, rest, first)
        return reduce(np.add, rest, first.astype(np.float32)) / count

    notes = (
        [f"The {sizes[depth]} planes along {depth} are projected into one; --plane {depth}=0 takes a single one."]
        if depth
        else []
    )
    return Micrograph(
        [projected(index) for index in range(sizes.get(colour, 1))], stack.um_per_px, (*stack.warnings, *notes)
    )
