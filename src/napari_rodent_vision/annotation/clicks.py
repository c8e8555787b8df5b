"""Pages that are labelled by clicks: the parts of an animal in a frame, or the cells in a tile of a picture.

On such a page, each click is a point figure, and the tile is a rectangle labelled `TILE`. A place is x + iy.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.network.evaluate.pages import TILE

NOWHERE = complex(np.nan, np.nan)
_GUESS = "guess"  # the note on a point that a model has placed
_HALF_PIXEL = 0.5  # from a pixel's centre, which has whole coordinates, to its edge


@dataclass(frozen=True)
class Mark:
    """A part or a cell. A part that is not visible is `NOWHERE`. A guess is a model's, and nobody has moved it."""

    label: str
    place: complex = NOWHERE
    is_guess: bool = False

    @property
    def is_visible(self) -> bool:
        """Whether it has a place."""
        return not np.isnan(self.place)


class Tile(NamedTuple):
    """A rectangle of whole pixels. As in a slice, `right` and `bottom` lie just outside it.

    Examples
    --------
    >>> tile = Tile(left=0, top=0, right=4, bottom=2)
    >>> tile.holds(3.4 + 1j), tile.holds(3.5 + 1j)
    (True, False)
    """

    left: int
    top: int
    right: int
    bottom: int

    @classmethod
    def whole(cls, shape: tuple[int, ...]) -> "Tile":
        """Return the tile that covers a picture of (rows, columns)."""
        return cls(left=0, top=0, right=shape[1], bottom=shape[0])

    @property
    def pixels(self) -> tuple[slice, slice]:
        """The index that cuts it out of a picture."""
        return slice(self.top, self.bottom), slice(self.left, self.right)

    def figure(self) -> Figure:
        """Return the rectangle that runs along the outer edges of its pixels."""
        corners = np.array([[self.left, self.top], [self.right, self.bottom]])
        return Figure(TILE, "rectangle", corners - _HALF_PIXEL)

    def holds(self, place: complex) -> bool:
        """Tell whether a place lies on one of its pixels."""
        is_across = self.left - _HALF_PIXEL <= place.real < self.right - _HALF_PIXEL
        is_down = self.top - _HALF_PIXEL <= place.imag < self.bottom - _HALF_PIXEL
        return bool(is_across and is_down)


def new_page(source: str, frame: int = 0, tile: Tile | None = None) -> Page:
    """Return an unfinished page with no click, for a frame of a recording or for a tile of a picture."""
    figures = [] if tile is None else [tile.figure()]
    return Page(source, frame, figures=figures, done=False)


def tile_of(page: Page) -> Tile | None:
    """Return the tile that a page is about, or None if it is about a whole frame."""
    for figure in page.figures:
        if figure.kind == "rectangle":
            corners = (figure.points + _HALF_PIXEL).round().astype(int)
            return Tile._make(corners.ravel().tolist())
    return None


def covers(page: Page, place: complex) -> bool:
    """Tell whether a place belongs to a page. Any place belongs to a whole frame."""
    tile = tile_of(page)
    return tile is None or tile.holds(place)


def marks_of(page: Page) -> list[Mark]:
    """Return the clicks of a page, in the order in which they were made."""
    marks = []
    for figure in page.figures:
        if figure.kind == "point":
            x, y = figure.points[0]
            marks.append(Mark(figure.label, complex(x, y), is_guess=figure.note == _GUESS))
    return marks


def with_marks(page: Page, marks: list[Mark]) -> Page:
    """Return a copy of a page with other clicks."""
    figures = [figure for figure in page.figures if figure.kind != "point"]
    for mark in marks:
        point = np.array([[mark.place.real, mark.place.imag]])
        note = _GUESS if mark.is_guess else ""
        figures.append(Figure(mark.label, "point", point, note=note))
    return replace(page, figures=figures)
