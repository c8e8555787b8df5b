"""A micrograph with all its channels, and its planes of focus projected into one."""

import re
from pathlib import Path

import numpy as np

from napari_rodent_vision.data.micrograph import Micrograph
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.projection import Projection, projected
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.stacks import is_stack, open_stack

_MOST_UNNAMED = 4  # planes along an axis without a name that are channels; more are planes of focus


def load_micrograph(path: str | Path, plane: str | None = None, projection: Projection = "auto") -> Micrograph:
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

    channels = range(sizes.get(colour, 1))
    if not depth:
        return Micrograph([picture(channel, 0) for channel in channels], stack.um_per_px, stack.warnings)
    pictures = []
    projections = []
    for channel in channels:
        flat, used = projected((picture(channel, level) for level in range(sizes[depth])), projection)
        pictures.append(flat)
        projections.append(used)
    note = _projection_note(sizes[depth], depth, projections)
    return Micrograph(pictures, stack.um_per_px, (*stack.warnings, note), tuple(projections))


def _projection_note(count: int, axis: str, projections: list[str]) -> str:
    words = {"max": "maximum", "mean": "mean"}
    if len(set(projections)) == 1:
        how = f"their {words[projections[0]]}"
    else:
        how = ", ".join(f"the {words[used]} of channel {channel}" for channel, used in enumerate(projections))
    return (
        f"The {count} planes along {axis} are projected into one, by {how}. "
        f"--projection chooses how, and --plane {axis}=0 takes a single one."
    )
