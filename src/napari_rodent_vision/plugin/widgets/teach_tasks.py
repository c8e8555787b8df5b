"""What is clicked for each analysis: the parts of an animal frame by frame, or the cells of a picture tile by tile."""

from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QLineEdit

from napari_rodent_vision.annotation.clicks import Mark, Tile, covers, marks_of, new_page, tile_of, with_marks
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.parts import PAW_COLOURS
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.limb.parts import in_words
from napari_rodent_vision.network.parts import CELL_KINDS, KIND_COLOURS
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.clicking import Point
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.widgets.teach import Command, Proposer, TeachWidget
from napari_rodent_vision.teaching import proposals
from napari_rodent_vision.teaching.lesson import Lesson

_PART_COLOURS = ("#FFFFFF", "#E69F00", "#56B4E9", "#009E73", "#F0E442", "#CC79A7", "#D55E00")
_TILE_MARGIN = 1.2  # times a tile is shown, so that a cell on its border can be judged


class _Parts(TeachWidget):
    """Asks for each part of an animal in turn. A page is a frame."""

    kind = "points"
    page_word = "frame"
    model_setting = "tracker"
    hint = (
        "Click each part in turn. Drag a point to move it, and right-click to take it back. Any other frame works too."
    )
    usual_parts: ClassVar[tuple[str, ...]]

    def add_choices(self) -> None:
        self.parts = QLineEdit()
        self.parts.setToolTip("<p>The parts to click, with commas between. They are fixed once a lesson has begun.</p>")
        self.show_names(list(self.usual_parts))
        self.row(QLabel("Parts"), self.parts)

    def extra_command(self) -> Command:
        tip = "The part that is asked for cannot be seen in this frame."
        return Command("W", "Not visible", tip, partial(self.change, self._with_next_part_hidden))

    def new_names(self) -> list[str]:
        text = self.parts.text()
        names = [name.strip() for name in text.split(",") if name.strip()]
        if not names or len(set(names)) < len(names):
            raise InputError("the names of the parts, each once", f"'{text}'", "Put commas between them.")
        return names

    def show_names(self, names: list[str]) -> None:
        self.parts.setText(", ".join(names))
        self.parts.setCursorPosition(0)

    def open_input(self, given: Input) -> np.ndarray:
        self._frames = given.frames()
        view.show_whole(self.viewer, self.layer)
        return self._frames.read(0)

    def proposer(self, lesson: Lesson) -> Proposer:
        return partial(proposals.propose_frames, lesson, self.source, self._frames)

    def page_on_show(self) -> Page:
        """Return the page of the slider's frame. One that is not in the lesson joins it at its first click."""
        frame = self.nearest_frame(len(self._frames))
        for page in (*self.pages, self._drawn_page):
            if page is not None and page.frame == frame:
                return page
        return new_page(self.source, frame)

    def bring_into_view(self, page: Page) -> None:
        self.go_to_frame(page.frame or 0)

    def keep_picture(self, lesson: Lesson, page: Page) -> None:
        lesson.layout.keep_picture(page, self._frames.read(page.frame or 0))

    def _next_part(self, page: Page) -> str | None:
        """Return the first part that has neither a place nor been called hidden."""
        decided = {mark.label for mark in marks_of(page)}
        undecided = [name for name in self.need_lesson().names if name not in decided]
        return undecided[0] if undecided else None

    def _with_mark(self, page: Page, mark: Mark) -> Page:
        """Return a page with a new mark for a part. It is done once the user has decided every part."""
        others = [other for other in marks_of(page) if other.label != mark.label]
        page = with_marks(page, [*others, mark])
        has_guesses = any(other.is_guess for other in others)
        if self._next_part(page) is None and not has_guesses:
            return replace(page, done=True)
        return page

    def clicked(self, page: Page, place: complex) -> Page:
        """Place the next part at a click. With every part decided, a click places one that was called hidden."""
        hidden_parts = (mark.label for mark in marks_of(page) if not mark.is_visible)
        part = self._next_part(page) or next(hidden_parts, None)
        return self._with_mark(page, Mark(part, place)) if part else page

    def _with_next_part_hidden(self, page: Page) -> Page:
        part = self._next_part(page)
        return self._with_mark(page, Mark(part)) if part else page

    def without(self, page: Page, index: int) -> Page:
        return replace(super().without(page, index), done=False)

    def finished(self, page: Page) -> Page:
        part = self._next_part(page)
        if part:
            raise InputError("every part placed or called hidden", f"that {part} is neither", "Click it, or press W.")
        return super().finished(page)

    def describe(self, page: Page) -> str:
        return f"Frame {page.frame}"

    def instruction(self, page: Page) -> str:
        part = self._next_part(page)
        if part:
            return f"Frame {page.frame}: click {in_words(part)}, or press W if it is not visible."
        return f"Frame {page.frame}: drag what is off, then press N."

    def point_of(self, mark: Mark) -> Point:
        return Point(mark.place, mark.label, self._colour_of(mark.label), is_ring=mark.is_guess)

    def _colour_of(self, part: str) -> str:
        if part in PAW_COLOURS:
            return PAW_COLOURS[part]
        index = self.need_lesson().names.index(part)
        return _PART_COLOURS[index % len(_PART_COLOURS)]


class Footprints(_Parts):
    """Teaches the paws of an animal that is seen from below."""

    pipeline_name = "footprints"
    usual_parts = ("nose", *PAWS, "tail_base")


class Limb(_Parts):
    """Teaches the joints of a limb that is seen from the side."""

    pipeline_name = "limb"
    usual_parts = (*CHAINS["hind"].joints, "toe")


class Network(TeachWidget):
    """Teaches the cells of a culture. A page is a tile, which starts with the cells that were found."""

    pipeline_name = "network"
    kind = "cells"
    page_word = "tile"
    model_setting = "detector"
    hint = "In the yellow tile, click each cell that has no point, and right-click each point that is on no cell."

    def add_choices(self) -> None:
        """Add the choice of the kind of cell."""
        self.kinds = QComboBox()
        self.kinds.addItems(CELL_KINDS)
        self.kinds.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would take the keys
        self.row(QLabel("A click adds a"), self.kinds).setStretch(1, 1)

    def extra_command(self) -> Command:
        """Return the command that clears a tile's guesses."""
        tip = "Remove the guesses of this tile, where most are wrong."
        return Command("W", "Clear", tip, partial(self.change, _without_guesses))

    def new_names(self) -> list[str]:
        """Return the kinds of cell, which are the same in every lesson."""
        return list(CELL_KINDS)

    def open_input(self, given: Input) -> np.ndarray:
        """Take the picture, and the size of its pixels from the result or else from the layer."""
        self._image = given.picture()
        result = self._result()
        self._um_per_px = result.um_per_px if result else given.pixel_size("um")
        return self._image

    def _result(self) -> Any:
        return self.session.result if self.session else None

    def proposer(self, lesson: Lesson) -> Proposer:
        """Return the work of finding tiles. It starts from the result's cells, if they are of this very picture."""
        result = self._result()
        has_cells = result is not None and result.cells is not None
        if not has_cells or not np.array_equal(result.image, self._image):
            result = None
        return partial(proposals.propose_tiles, lesson, self.source, self._image, self._um_per_px, result)

    def bring_into_view(self, page: Page) -> None:
        """Zoom in on a page's tile."""
        assert self.clicking is not None
        left, top, right, bottom = _tile(page)
        rows, columns = self.shape
        magnification = min(rows / (bottom - top), columns / (right - left))
        centre = ((top + bottom) / 2, (left + right) / 2)
        view.show_whole(self.viewer, self.layer)
        camera = self.viewer.scene.camera
        camera.zoom *= max(1.0, magnification / _TILE_MARGIN)
        camera.center = self.clicking.points.data_to_world(centre)

    def keep_picture(self, lesson: Lesson, page: Page) -> None:
        """Copy the whole picture, with the size of its pixels."""
        lesson.layout.keep_picture(page, self._image, self._um_per_px)

    def clicked(self, page: Page, place: complex) -> Page:
        """Add a cell of the chosen kind, unless the click is outside the tile."""
        if not covers(page, place):
            return page
        cell = Mark(self.kinds.currentText(), place)
        return with_marks(page, [*marks_of(page), cell])

    def describe(self, page: Page) -> str:
        """Return where a tile lies, and how many cells it has."""
        tile = _tile(page)
        return f"Tile at ({tile.left}, {tile.top}): {len(marks_of(page))} cells"

    def instruction(self, page: Page) -> str:
        """Return what to do, which is the same for every tile."""
        return "When every cell of the tile has one point, press N."

    def point_of(self, mark: Mark) -> Point:
        """Return a point without text, in the colour of its kind."""
        return Point(mark.place, "", KIND_COLOURS[mark.label], is_ring=mark.is_guess)


def _tile(page: Page) -> Tile:
    """Return the tile of a page of cells, which always has one."""
    tile = tile_of(page)
    assert tile is not None
    return tile


def _without_guesses(page: Page) -> Page:
    return with_marks(page, [mark for mark in marks_of(page) if not mark.is_guess])
