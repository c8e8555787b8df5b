"""What is clicked for each pipeline: the parts of an animal frame by frame, or the cells of a picture tile by tile."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QComboBox, QLabel, QLineEdit

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.parts import PAW_COLOURS
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.limb.parts import in_words
from napari_rodent_vision.network.parts import CELL_KINDS, KIND_COLOURS
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.widgets.teach import TeachWidget
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.teaching import proposals
from napari_rodent_vision.teaching.lesson import Lesson, Mark, Sheet

_COLOURS = ("#FFFFFF", "#E69F00", "#56B4E9", "#009E73", "#F0E442", "#CC79A7", "#D55E00")
_TILE_MARGIN = 1.2  # times a tile is shown, so that a cell on its border can be judged


class _Parts(TeachWidget):
    kind, unit, setting = "points", "frame", "tracker"
    usual_parts: ClassVar[tuple[str, ...]]
    hint = (
        "Click each part in turn. Drag a point to move it, and right-click to take it back. Any other frame works too."
    )

    def add_choices(self) -> None:
        self.parts = QLineEdit(", ".join(self.usual_parts))
        self.parts.setToolTip("<p>The parts to click, with commas between. They are fixed once a lesson has begun.</p>")
        self.parts.setCursorPosition(0)
        self.row(QLabel("Parts"), self.parts)

    def names(self) -> list[str]:
        names = [name.strip() for name in self.parts.text().split(",") if name.strip()]
        if not names or len(set(names)) < len(names):
            raise InputError("the names of the parts, each once", f"'{self.parts.text()}'", "Put commas between them.")
        return names

    def adopt(self, lesson: Lesson) -> None:
        self.parts.setText(", ".join(lesson.names))
        self.parts.setCursorPosition(0)

    def keys(self) -> dict[str, tuple[str, str, Callable[[], None]]]:
        back, forward = super().keys().items()
        hidden = (
            "Not visible",
            "The part that is asked for cannot be seen in this frame.",
            lambda: self.change(self._hide),
        )
        return dict([back, ("W", hidden), forward])

    def first_picture(self) -> np.ndarray:
        self._frames = self.given.frames()
        view.show_whole(self.viewer, self.layer)
        return self._frames.read(0)

    def proposer(self, lesson: Lesson) -> Callable[[Progress], list[Sheet]]:
        return partial(proposals.propose_frames, lesson, self.source, self._frames)

    def sheet_on_show(self) -> Sheet:
        """Return the sheet of the frame on show.

        Whichever frame the slider is on. One that is not in the lesson joins it at its first click.
        """
        at = self.layer.world_to_data(self.viewer.dims.point)
        frame = int(np.clip(round(at[0]), 0, len(self._frames) - 1)) if len(at) > 2 else 0
        known = (sheet for sheet in (*self.sheets, self._shown) if sheet is not None and sheet.frame == frame)
        return next(known, None) or Sheet(source=self.source, frame=frame)

    def bring_into_view(self, sheet: Sheet) -> None:
        self.go_to_frame(sheet.frame)

    def keep_picture(self, lesson: Lesson, sheet: Sheet) -> None:
        lesson.keep_picture(sheet, self._frames.read(sheet.frame))

    def _asked(self, sheet: Sheet) -> str | None:
        """Return the first part that has neither a place nor been called hidden."""
        decided = {mark.label for mark in sheet.marks}
        return next((name for name in self.need_lesson().names if name not in decided), None)

    def _decide(self, sheet: Sheet, mark: Mark) -> None:
        sheet.marks = [*(own for own in sheet.marks if own.label != mark.label), mark]
        sheet.done |= self._asked(sheet) is None and not any(own.guess for own in sheet.marks)

    def clicked(self, sheet: Sheet, place: complex) -> None:
        """Place the next part at a click. With every part decided, a click places one that was called hidden."""
        if name := self._asked(sheet) or next((mark.label for mark in sheet.marks if mark.x is None), None):
            self._decide(sheet, Mark(label=name, x=place.real, y=place.imag))

    def _hide(self, sheet: Sheet) -> None:
        if name := self._asked(sheet):
            self._decide(sheet, Mark(label=name))

    def removed(self, sheet: Sheet, mark: Mark) -> None:
        super().removed(sheet, mark)
        sheet.done = False

    def finished(self, sheet: Sheet) -> None:
        if name := self._asked(sheet):
            raise InputError("every part placed or called hidden", f"that {name} is neither", "Click it, or press W.")
        sheet.done = True

    def describe(self, sheet: Sheet) -> str:
        return f"Frame {sheet.frame}"

    def ask(self, sheet: Sheet) -> str:
        if name := self._asked(sheet):
            return f"Frame {sheet.frame}: click {in_words(name)}, or press W if it is not visible."
        return f"Frame {sheet.frame}: drag what is off, then press N."

    def style(self, label: str) -> tuple[str, str]:
        return label, PAW_COLOURS.get(label) or _COLOURS[self.need_lesson().names.index(label) % len(_COLOURS)]


class Footprints(_Parts):
    pipeline_name, usual_parts = "footprints", ("nose", *PAWS, "tail_base")


class Limb(_Parts):
    pipeline_name, usual_parts = "limb", (*CHAINS["hind"].joints, "toe")


class Network(TeachWidget):
    pipeline_name, kind, unit, setting = "network", "cells", "tile", "detector"
    hint = "In the yellow tile, click each cell that has no point, and right-click each point that is on no cell."

    def add_choices(self) -> None:
        self.kinds = QComboBox()
        self.kinds.addItems(CELL_KINDS)
        self.kinds.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.row(QLabel("A click adds a"), self.kinds).setStretch(1, 1)

    def names(self) -> list[str]:
        return list(CELL_KINDS)

    def keys(self) -> dict[str, tuple[str, str, Callable[[], None]]]:
        back, forward = super().keys().items()
        clear = "Clear", "Remove the guesses of this tile, where most are wrong.", lambda: self.change(_drop_guesses)
        return dict([back, ("W", clear), forward])

    def first_picture(self) -> np.ndarray:
        self._image = self.given.picture()
        result = self.session.result if self.session else None
        self._um_per_px = result.um_per_px if result else self.given.pixel_size("um")
        return self._image

    def proposer(self, lesson: Lesson) -> Callable[[Progress], list[Sheet]]:
        result = self.session.result if self.session else None
        is_this = result is not None and result.cells is not None and np.array_equal(result.image, self._image)
        return partial(
            proposals.propose_tiles, lesson, self.source, self._image, self._um_per_px, result if is_this else None
        )

    def bring_into_view(self, sheet: Sheet) -> None:
        assert self.clicking is not None and sheet.tile is not None
        (left, top, right, bottom), layer, camera = sheet.tile, self.clicking.points, self.viewer.scene.camera
        view.show_whole(self.viewer, self.layer)
        camera.zoom *= max(1.0, min(self.shape[0] / (bottom - top), self.shape[1] / (right - left)) / _TILE_MARGIN)
        camera.center = layer.data_to_world(((top + bottom) / 2, (left + right) / 2))

    def keep_picture(self, lesson: Lesson, sheet: Sheet) -> None:
        lesson.keep_picture(sheet, self._image, self._um_per_px)

    def clicked(self, sheet: Sheet, place: complex) -> None:
        if sheet.holds(place):
            sheet.marks.append(Mark(label=self.kinds.currentText(), x=place.real, y=place.imag))

    def describe(self, sheet: Sheet) -> str:
        assert sheet.tile is not None
        return f"Tile at ({sheet.tile[0]}, {sheet.tile[1]}): {len(sheet.marks)} cells"

    def ask(self, sheet: Sheet) -> str:
        return "When every cell of the tile has one point, press N."

    def style(self, label: str) -> tuple[str, str]:
        return "", KIND_COLOURS[label]


def _drop_guesses(sheet: Sheet) -> None:
    sheet.marks = [mark for mark in sheet.marks if not mark.guess]
