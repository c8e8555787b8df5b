"""A file of pictures along named axes, such as time, channel and focus."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from napari_rodent_vision.data.frames import LazyStack
from napari_rodent_vision.errors import MOST_FRAMES, MOST_PIXELS, InputError

SERIES = "R"  # the axis along which a file's series or stage positions are chosen
EVERY_FRAME = slice(None)  # stands for the axis of time in a key
StackKey = tuple[int | slice, ...]
_MOST_CHANNELS = 8  # more are frames that were saved with no name for their axis
_TIME_AXES = "TIQZ"  # by preference. ImageJ calls a plain stack's frames slices, and other programs give them no name
_CHOICE = re.compile(r"(?P<axis>[A-Z])\s*[=:]?\s*(?P<index>\d+)")


class Axis(NamedTuple):
    """One of the axes along which a stack's pictures follow each other."""

    letter: str
    size: int


class Choice(NamedTuple):
    """One part of the plane setting, such as `Z=3`."""

    axis: str
    position: int


def plane_choices(plane: str | None) -> list[Choice | None]:
    """Split the plane setting into its parts. One that is no axis and index gives None.

    Examples
    --------
    >>> plane_choices("c=0; Z 3, top")
    [Choice(axis='C', position=0), Choice(axis='Z', position=3), None]
    """
    choices = []
    for part in re.split("[,;]", (plane or "").upper()):
        if part.strip():
            match = _CHOICE.fullmatch(part.strip())
            choices.append(Choice(match["axis"], int(match["index"])) if match else None)
    return choices


def choose_plane_remedy(example: str) -> str:
    """Return the advice to set the plane, with an example of the setting."""
    return f"Choose with the plane setting, counting from 0: --plane '{example}'."


def pixel_size(height: float, width: float) -> tuple[float, float] | None:
    """Return a pixel's (height, width) from a file's numbers, in which 0 is unknown. With no height it is square."""
    if width > 0:
        return float(height or width), float(width)
    return None


def too_large(path: Path, shape: tuple[int, ...], remedy: str) -> InputError:
    """Return the error for a file that states more pixels or planes than are read."""
    expected = f"at most {MOST_PIXELS // 10**6} megapixels and {MOST_FRAMES // 10**6} million planes"
    return InputError(expected, f"a shape of {shape} in '{path.name}'", remedy)


class Stack(LazyStack):
    """Pictures along named axes. A page is read when it is indexed.

    The file is open only while it is read, so that it can be replaced or moved on Windows.

    Attributes
    ----------
    axes : str
        A letter per axis. It ends in YX, or in YXS for colour.
    um_per_px : (float, float) or None
        A pixel's height and width.
    frame_interval : float or None
        The seconds from one frame to the next.
    series : int or None
        The number of this series, if it is one of several in its file.
    name : str
        The name of this series.
    channel_names : tuple of str
        Those that the file states, or none.
    flipped : bool
        An orientation tag has been applied.
    """

    path: Path
    axes: str
    is_rgb: bool
    um_per_px: tuple[float, float] | None = None
    frame_interval: float | None = None
    series: int | None = None
    name: str
    channel_names: tuple[str, ...] = ()
    flipped = False
    truncated = False
    warnings: tuple[str, ...] = ()
    _page_grid: tuple[int, ...]  # the sizes of the axes along which pages follow each other

    def _read_pages(self, pages: list[int]) -> Iterator[np.ndarray]:
        """Yield pages by their numbers, which count through the grid of pages with its last axis fastest."""
        raise NotImplementedError

    def __getitem__(self, key: Any) -> np.ndarray:
        if not isinstance(key, tuple):
            key = (key,)
        grid_key = key[: len(self._page_grid)]
        pixel_key = key[len(self._page_grid) :]
        if not all(isinstance(part, int | np.integer | slice) for part in grid_key):
            return self[:][key]
        page_count = int(np.prod(self._page_grid))
        all_numbers = np.arange(page_count).reshape(self._page_grid)
        numbers = all_numbers[grid_key]
        pages = self._read_pages(np.ravel(numbers).tolist())
        crops = [page[pixel_key] for page in pages]
        return np.stack(crops).reshape(np.shape(numbers) + crops[0].shape)

    @property
    def outer_axes(self) -> list[Axis]:
        """The axes other than a picture's rows, columns and colours."""
        axes = [Axis(letter, size) for letter, size in zip(self.axes, self.shape, strict=True)]
        return axes[:-3] if self.is_rgb else axes[:-2]

    def picture(self, plane: str | None) -> np.ndarray:
        """Return the one picture that a text such as `C=0, Z=3` names, of shape (rows, columns[, 3])."""
        picture = self[self.choose(plane, keep_time=False)]
        return picture[..., :3] if self.is_rgb else picture

    def choose(self, plane: str | None, keep_time: bool) -> StackKey:
        """Return the key of one picture, or with `keep_time` of one per frame, from a text such as `C=0, Z=3`."""
        axes = self.outer_axes
        sizes = dict(axes)
        choices = self._choices_within_series(plane)
        chosen = {}
        for choice in choices:
            if choice and choice.position < sizes.get(choice.axis, 0):
                chosen[choice.axis] = choice.position
        open_axes = [axis.letter for axis in axes if axis.size > 1 and axis.letter not in chosen]
        time_axis = _time_axis(open_axes, sizes) if keep_time else None

        has_unusable_choice = len(chosen) < len(choices)
        is_ambiguous = len(open_axes) > (1 if time_axis else 0)
        if has_unusable_choice or is_ambiguous:
            raise self._plane_error(time_axis, keep_time)
        return tuple(EVERY_FRAME if letter == time_axis else chosen.get(letter, 0) for letter, _ in axes)

    def _choices_within_series(self, plane: str | None) -> list[Choice | None]:
        """Return the parts of the plane setting, without the one by which this series was opened."""
        choices = plane_choices(plane)
        if self.series is None:
            return choices
        return [choice for choice in choices if choice is None or choice.axis != SERIES]

    def _plane_error(self, time_axis: str | None, keep_time: bool) -> InputError:
        expected = "one picture per frame" if keep_time else "a single picture"
        contents = ", ".join(f"{axis.size} along {axis.letter}" for axis in self.outer_axes) or "a single picture"
        example = ", ".join(f"{axis.letter}=0" for axis in self.outer_axes if axis.letter != time_axis)
        remedy = choose_plane_remedy(example) if example else "Leave out --plane."
        return InputError(expected, f"{contents} in '{self.path.name}'", remedy)


def _time_axis(open_axes: list[str], sizes: dict[str, int]) -> str | None:
    """Return the axis along which frames follow each other, among those that are not chosen."""
    if open_axes == ["C"] and sizes["C"] > _MOST_CHANNELS:
        return "C"
    return next((letter for letter in _TIME_AXES if letter in open_axes), None)
