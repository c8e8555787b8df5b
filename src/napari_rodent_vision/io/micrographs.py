"""A micrograph with all its channels, and its planes of focus projected into one."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.micrograph import Micrograph
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.imaging.projection import Projection, projected
from napari_rodent_vision.io.field_files import ChannelFile
from napari_rodent_vision.io.images import load_image
from napari_rodent_vision.io.stack import Axis, Stack, choose_plane_remedy, plane_choices
from napari_rodent_vision.io.stacks import is_stack, open_stack

_UNNAMED_AXES = "QIS"
_MOST_UNNAMED_CHANNELS = 4  # planes along an axis without a name that are channels; more are planes of focus
_PROJECTION_WORDS = {"max": "maximum", "mean": "mean"}
_NO_AXIS = Axis("", 1)


class _Layout(NamedTuple):
    """The axes of a stack along which its channels and its planes of focus lie. Either may be `_NO_AXIS`."""

    channels: Axis
    focus: Axis


def load_micrograph(path: str | Path, plane: str | None = None, projection: Projection = "auto") -> Micrograph:
    """Take what `plane` names, as in `T=3`. Channels and planes of focus that it leaves open are all used."""
    if not is_stack(path):
        picture, _ = load_image(path)
        return Micrograph([picture])
    stack = open_stack(path, plane)
    layout = _layout(stack, plane)
    channels = range(layout.channels.size)
    if layout.focus == _NO_AXIS:
        pictures = [_picture(stack, plane, layout, channel, 0) for channel in channels]
        return Micrograph(pictures, stack.um_per_px, stack.warnings, names=stack.channel_names)

    pictures = []
    projections = []
    for channel in channels:
        focal_planes = (_picture(stack, plane, layout, channel, depth) for depth in range(layout.focus.size))
        picture, used_projection = projected(focal_planes, projection)
        pictures.append(picture)
        projections.append(used_projection)
    notes = (*stack.warnings, _projection_note(layout.focus, projections))
    return Micrograph(pictures, stack.um_per_px, notes, tuple(projections), stack.channel_names)


def load_field(files: Sequence[ChannelFile], plane: str | None = None, projection: Projection = "auto") -> Micrograph:
    """Join the files of one field. Each has one picture, and those of one channel are projected."""
    names = tuple(dict.fromkeys(file.channel for file in files))
    first = load_micrograph(files[0].path, plane, projection)

    def pictures_of(channel: str) -> Iterator[np.ndarray]:
        for file in files:
            if file.channel == channel:
                loaded = first if file is files[0] else load_micrograph(file.path, plane, projection)
                _require_alike(loaded, file.path, first)
                yield to_grey(loaded.channels[0]) if len(names) > 1 else loaded.channels[0]

    if len(files) == len(names):
        pictures = [next(pictures_of(name)) for name in names]
        return replace(first, channels=pictures, names=names)
    pictures_and_ways = [projected(pictures_of(name), projection) for name in names]
    ways = tuple(way for _, way in pictures_and_ways)
    note = f"The files of each channel are planes of focus, and are projected into one ({', '.join(ways)})."
    return Micrograph([picture for picture, _ in pictures_and_ways], first.um_per_px, (*first.notes, note), ways, names)


def _require_alike(micrograph: Micrograph, path: Path, first: Micrograph) -> None:
    """Refuse a file of a field that has several channels, or another size than the `first`."""
    shape = micrograph.channels[0].shape[:2]
    wanted = first.channels[0].shape[:2]
    if len(micrograph.channels) > 1 or shape != wanted:
        found = f"{len(micrograph.channels)} of {shape[1]} x {shape[0]} in '{path.name}'"
        expected = f"one picture of {wanted[1]} x {wanted[0]} px in each file of a field"
        raise InputError(expected, found, "Check which files belong together.")


def time_points(path: Path, plane: str | None = None) -> list[float | None]:
    """Return the seconds, if they are known, of each time point that `plane` leaves open. A still has none."""
    if not is_stack(path) or any(choice and choice.axis == "T" for choice in plane_choices(plane)):
        return []
    stack = open_stack(path, plane)
    count = dict(stack.outer_axes).get("T", 1)
    interval = stack.frame_interval
    return [index * interval if interval else None for index in range(count)] if count > 1 else []


def _layout(stack: Stack, plane: str | None) -> _Layout:
    """Find the channels and the focus among the axes that `plane` leaves open, and refuse any other open axis."""
    setting = (plane or "").upper()
    open_axes = {}
    for axis in stack.outer_axes:
        if axis.size == 1 or axis.letter in setting:
            continue
        if axis.letter in open_axes:
            found = f"several axes without a name in '{stack.path.name}'"
            raise InputError("channels and planes that can be told apart", found, "Save it as an ImageJ hyperstack.")
        open_axes[axis.letter] = axis
    unnamed = [axis for axis in open_axes.values() if axis.letter in _UNNAMED_AXES]

    channels = open_axes.get("C", _NO_AXIS)
    if channels == _NO_AXIS and not stack.is_rgb:
        channels = next((axis for axis in unnamed if axis.size <= _MOST_UNNAMED_CHANNELS), _NO_AXIS)
    focus = open_axes.get("Z", _NO_AXIS)
    if focus == _NO_AXIS:
        focus = next((axis for axis in unnamed if axis != channels), _NO_AXIS)

    left_open = [axis for axis in open_axes.values() if axis not in (channels, focus)]
    if left_open:
        raise _more_than_one_picture(stack, plane, left_open)
    return _Layout(channels, focus)


def _more_than_one_picture(stack: Stack, plane: str | None, left_open: list[Axis]) -> InputError:
    contents = ", ".join(f"{axis.size} along {axis.letter}" for axis in left_open)
    example = [plane] if plane else []
    example += [f"{axis.letter}=0" for axis in left_open]
    remedy = choose_plane_remedy(", ".join(example))
    return InputError("a single picture", f"{contents} in '{stack.path.name}'", remedy)


def _picture(stack: Stack, plane: str | None, layout: _Layout, channel: int, depth: int) -> np.ndarray:
    """Return one channel in one plane of focus."""
    choices = [plane or ""]
    if layout.channels != _NO_AXIS:
        choices.append(f"{layout.channels.letter}={channel}")
    if layout.focus != _NO_AXIS:
        choices.append(f"{layout.focus.letter}={depth}")
    return stack.picture(", ".join(choices))


def _projection_note(focus: Axis, projections: list[str]) -> str:
    words = [_PROJECTION_WORDS[projection] for projection in projections]
    if len(set(words)) == 1:
        how = f"their {words[0]}"
    else:
        how = ", ".join(f"the {word} of channel {channel}" for channel, word in enumerate(words))
    return (
        f"The {focus.size} planes along {focus.letter} are projected into one, by {how}. "
        f"--projection chooses how, and --plane {focus.letter}=0 takes a single one."
    )
