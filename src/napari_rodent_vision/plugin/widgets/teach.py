"""Teaching by points, as one loop in one widget: propose, click, teach, and propose again."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from magicgui.widgets import FileEdit
from qtpy.QtWidgets import QDoubleSpinBox, QFileDialog, QLabel

from napari_rodent_vision import teaching
from napari_rodent_vision.annotation.clicks import Mark, covers, marks_of, tile_of, with_marks
from napari_rodent_vision.annotation.lesson_layout import is_lesson, source_name
from napari_rodent_vision.data.figures import Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.clicking import Actions, Clicking, Point
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.widgets.labelling import LabellingPanel, default_folder, is_result_layer, list_entry
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.teaching.export import export
from napari_rodent_vision.teaching.lesson import MODEL, Lesson

Edit = Callable[[Page], Page]
Proposer = Callable[[Progress], list[Page]]

_USUAL_MINUTES = 3.0
_LEAST_LIST_HEIGHT = 60  # px
_BEYOND_EDGE = 1  # px outside the picture, within which a click counts as one on its edge
_PLACE_DECIMALS = 2


@dataclass(frozen=True)
class Command:
    """Something that a button and a key both do."""

    key: str
    title: str
    tip: str
    action: Callable[[], None]


class TeachWidget(LabellingPanel):
    """Keeps the clicked layers and a lesson in step. A subclass says what a page is, and what a click on one does.

    Attributes
    ----------
    kind : "points" or "cells"
        That of its lessons.
    page_word : str
        What the user calls a page.
    model_setting : str
        The setting of the analysis that takes the model.
    hint : str
        What to do with each page.
    lesson, clicking : Lesson and Clicking, or None
        They are there from Propose until the clicking ends.
    source, shape : str and (rows, columns)
        The name that the current recording has in the lesson, and the size of its pictures.
    """

    kind: ClassVar[str]
    page_word: ClassVar[str]
    model_setting: ClassVar[str]
    hint: ClassVar[str]

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.lesson: Lesson | None = None
        self.clicking: Clicking | None = None
        self._after_work: Callable[[], None] | None = None
        self.source = ""
        self.shape: tuple[int, ...] = ()
        self._taught_layer: Any = None
        self._drawn_page: Page | None = None
        self._add_lesson_controls()
        self._add_clicking_controls()
        self._add_teaching_controls()
        self.finish(stretch=False)

    def _add_lesson_controls(self) -> None:
        self.folder = FileEdit(mode="d")
        tip = "Every click is saved here at once. Use one lesson for all recordings of a rig."
        self.folder.native.setToolTip(f"<p>{tip}</p>")
        self.row(QLabel("Lesson"), self.folder.native)
        self.add_choices()
        self.row(self.button(self._propose_title, "Begin, go on with a saved lesson, or add more.", self.propose))

    def _add_clicking_controls(self) -> None:
        self.prompt = QLabel(wordWrap=True)
        self.prompt.setStyleSheet("font-weight: bold")
        self.column.addWidget(self.prompt)
        row = self.row()
        for command in self._commands():
            text = f"{command.title} ({command.key})"
            row.addWidget(self.button(text, command.tip, command.action))
        self.checklist.setMinimumHeight(_LEAST_LIST_HEIGHT)
        self.column.addWidget(self.checklist, 1)

    def _add_teaching_controls(self) -> None:
        self.minutes = QDoubleSpinBox(value=_USUAL_MINUTES, minimum=0.1, maximum=600, decimals=1, suffix=" min")
        teach = self.button("Teach", "Train on what is done, going on from the lesson's model.", self.teach)
        self.row(teach, self.minutes)
        self.row(
            self.button("Analyse with it", "Run the analysis of this input with the lesson's model.", self.analyse),
            self.button("Export…", "Write DeepLabCut labels, or for cells images/ and points/.", self.export),
        )
        self.cancel.setText("Stop")
        self.cancel.setToolTip("Stop, and keep the best weights.")

    @property
    def _propose_title(self) -> str:
        return f"Propose {self.page_word}s"

    def _commands(self) -> list[Command]:
        back = Command("J", "Back", f"Go to the {self.page_word} before.", partial(self._step, -1))
        forward = Command("N", "Next", "What is on show is right. Keep it, and go on.", self.accept)
        return [back, self.extra_command(), forward]

    # What a subclass decides

    def add_choices(self) -> None:
        """Add the controls that say what is clicked."""
        raise NotImplementedError

    def extra_command(self) -> Command:
        """Return the command between Back and Next."""
        raise NotImplementedError

    def new_names(self) -> list[str]:
        """Return the parts, or the kinds of cell, for a new lesson."""
        raise NotImplementedError

    def show_names(self, names: list[str]) -> None:
        """Show the names of the lesson that has been opened."""

    def open_input(self, given: Input) -> np.ndarray:
        """Take what is needed of the current recording, and return its first picture."""
        raise NotImplementedError

    def proposer(self, lesson: Lesson) -> Proposer:
        """Return the work of finding new pages, with all that it needs of the viewer already taken."""
        raise NotImplementedError

    def page_on_show(self) -> Page | None:
        """Return the page that a click is meant for."""
        return self._drawn_page

    def bring_into_view(self, page: Page) -> None:
        """Show a page's frame or tile in the viewer."""
        raise NotImplementedError

    def keep_picture(self, lesson: Lesson, page: Page) -> None:
        """Copy a page's picture into the lesson."""
        raise NotImplementedError

    def clicked(self, page: Page, place: complex) -> Page:
        """Return a page after a click at x + iy."""
        raise NotImplementedError

    def without(self, page: Page, index: int) -> Page:
        """Return a page without one of its marks."""
        marks = marks_of(page)
        del marks[index]
        return with_marks(page, marks)

    def finished(self, page: Page) -> Page:
        """Return a page that is done."""
        return replace(page, done=True)

    def describe(self, page: Page) -> str:
        """Return a page's text in the list."""
        raise NotImplementedError

    def instruction(self, page: Page) -> str:
        """Return what to do next on a page."""
        raise NotImplementedError

    def point_of(self, mark: Mark) -> Point:
        """Return how a visible mark is drawn."""
        raise NotImplementedError

    # Opening and closing a lesson

    @property
    def pages(self) -> list[Page]:
        """The lesson's pages of the current recording."""
        return [] if self.lesson is None else self.lesson.pages_of(self.source)

    def _waiting_pages(self) -> list[Page]:
        return [page for page in self.pages if not page.done]

    def need_lesson(self) -> Lesson:
        """Return the open lesson. If there is none, tell the user how to open one."""
        if self.lesson is None:
            raise InputError("a lesson", "none yet", f"Click {self._propose_title} first.")
        return self.lesson

    def result_changed(self) -> None:
        """End the clicking when another recording is chosen. A saved lesson stays chosen, to go on with that one."""
        if self.layer is not None and self.layer is self._taught_layer:
            return
        self.close_lesson()
        self._taught_layer = self.layer
        if not self.has_pictures:
            self.say("Drop a recording or a picture on napari.")
            return
        if not is_lesson(Path(self.folder.line_edit.value)):
            given = Input.of(self.layer, self.viewer, self.pipeline_name)
            beside_input = default_folder(given.path or Path()).parent
            self.folder.line_edit.value = str(beside_input / f"{self.pipeline_name}_lesson")
        self.say(f"Click {self._propose_title} to begin, or to go on with the lesson in that folder.")

    def refresh(self) -> None:
        """Go on after a training, follow the slider, and end the clicking if it cannot go on."""
        super().refresh()
        if self._after_work is not None and self.worker is None:
            action = self._after_work
            self._after_work = None
            self.guarded(action)
        if self.clicking is None:
            return
        if self.is_closed or not self.clicking.is_whole:
            self.close_lesson()
            self.say(f"Your clicks are saved. Click {self._propose_title} to go on.")
        elif self.page_on_show() is not self._drawn_page:
            self._draw()

    def close_lesson(self) -> None:
        """Take the lesson's layers out of the viewer, and bring the result's back."""
        if self.clicking is not None:
            self.clicking.close()
            self.show_hidden_layers()
        self.clicking = None
        self.lesson = None
        self._drawn_page = None
        self.checklist.clear()
        self.prompt.clear()

    def _open_lesson(self) -> Lesson:
        """Read the lesson from its folder, and lay its layers over the current recording."""
        if not self.has_pictures:
            raise InputError("a recording or a picture to teach on", "none", "Drop one on napari.")
        folder = self.folder.line_edit.value.strip()
        if not folder:
            raise InputError("a folder for the lesson", "none", "Choose one.")
        self.close_lesson()
        given = Input.of(self.layer, self.viewer, self.pipeline_name)
        first_picture = self.open_input(given)
        self.source = source_name(given.name, first_picture)
        self.shape = first_picture.shape[:2]
        self.lesson = Lesson.open(Path(folder).expanduser(), self.kind, self.new_names())
        self.show_names(self.lesson.names)

        self.hide_layers([layer for layer in self.viewer.layers if is_result_layer(layer)])
        actions = Actions(place=self._place, move=self._move, remove=self._remove)
        self.clicking = Clicking(self.viewer, self.layer, actions)
        for layer in (self.clicking.points, self.clicking.border):
            for command in self._commands():
                self.bind_key(layer, command.key, command.action)
        return self.lesson

    def propose(self, preface: tuple[str, ...] = (), warnings: list[str] | None = None) -> None:
        """Go on with the pages that wait in a saved lesson, or else find more. The message begins with `preface`."""
        if self.worker is not None:
            return
        was_closed = self.lesson is None
        lesson = self._open_lesson()
        proposer = None if was_closed and self._waiting_pages() else self.proposer(lesson)

        def work(progress: Progress) -> Generator[None, None, list[Page]]:
            yield
            return proposer(progress) if proposer else []

        def done(proposed: list[Page]) -> None:
            if self.lesson is lesson:
                self._take_proposals(lesson, proposed)
                self.say(*preface, self.hint, warnings=warnings)

        self.start(work, done)

    def _take_proposals(self, lesson: Lesson, proposed: list[Page]) -> None:
        """Add pages to the lesson and turn to the first. A frame that the user has begun meanwhile keeps its clicks."""
        new_pages = [page for page in proposed if lesson.store.find(page) is None]
        for page in new_pages:
            lesson.store.hold(page)
        next_pages = new_pages or self._waiting_pages() or self.pages
        if next_pages:
            self.go_to(next_pages[0])

    # Showing a page

    def go_to_row(self, row: int) -> None:
        """Turn to a page of the list."""
        self.go_to(self.pages[row])

    def go_to(self, page: Page) -> None:
        """Turn to a page, ready for clicks and keys."""
        self._drawn_page = page
        self.bring_into_view(page)
        self._draw()
        if self.clicking is not None:
            self.viewer.layers.selection.active = self.clicking.points  # it takes the keys

    def _current_row(self) -> int:
        """Return the row of the page that is drawn, or -1 if that is not in the lesson."""
        pages = self.pages
        return pages.index(self._drawn_page) if self._drawn_page in pages else -1

    def _step(self, step: int) -> None:
        """Go to the next (1) or the previous (-1) page, or to the first from one that is not in the lesson."""
        if not self.pages:
            return
        current_row = self._current_row()
        row = current_row + step if current_row >= 0 else 0
        self.go_to_row(row % len(self.pages))

    def _draw(self) -> None:
        """Draw the page on show, and bring the prompt and the list up to date."""
        page = self.page_on_show()
        self._drawn_page = page
        if self.clicking is None or page is None:
            return
        points = [self.point_of(mark) for mark in marks_of(page) if mark.is_visible]
        self.clicking.show(points, tile_of(page))
        self.prompt.setText(self.instruction(page))
        entries = [list_entry(self.describe(listed), listed.done) for listed in self.pages]
        self.fill_checklist(entries, self._current_row())

    # Changing a page

    def change(self, edit: Edit) -> None:
        """Edit the page on show, and save at once. A change that cannot be saved is kept for the next try."""
        lesson = self.need_lesson()
        page = self.page_on_show()
        if page is None:
            return
        page = edit(page)
        lesson.store.hold(page)
        self._drawn_page = page
        self._draw()
        self.keep_picture(lesson, page)
        lesson.save()

    def _change_by_mouse(self, edit: Edit) -> None:
        if not self.visibleRegion().isEmpty():  # behind another tab, clicks are meant for that one
            self.guarded(partial(self.change, edit))

    def _nearest_in_picture(self, place: complex) -> complex:
        rows, columns = self.shape
        x = np.clip(place.real, 0, columns - 1).round(_PLACE_DECIMALS)
        y = np.clip(place.imag, 0, rows - 1).round(_PLACE_DECIMALS)
        return complex(x, y)

    def _place(self, place: complex) -> None:
        inside = self._nearest_in_picture(place)
        if abs(inside - place) < _BEYOND_EDGE:
            self._change_by_mouse(lambda page: self.clicked(page, inside))

    def _move(self, point_index: int, place: complex) -> None:
        inside = self._nearest_in_picture(place)
        self._change_by_mouse(lambda page: _moved(page, _mark_index(page, point_index), inside))

    def _remove(self, point_index: int) -> None:
        self._change_by_mouse(lambda page: self.without(page, _mark_index(page, point_index)))

    def accept(self) -> None:
        """Finish the page on show. Go on to the next one or, if that is done, to the first that waits."""
        self.change(self.finished)
        waiting = self._waiting_pages()
        if not waiting:
            done_count = len(self.need_lesson().taught)
            self.say(f"{done_count} {self.page_word}s are done. Click Teach, or Propose for more.")
            return
        self._step(1)
        if self._drawn_page is not None and self._drawn_page.done:
            self.go_to(waiting[0])

    # Using the lesson

    def teach(self) -> None:
        """Train the lesson's model in the background, and then propose the pages that it is least sure of."""
        lesson = self.need_lesson()
        lesson.save()
        settings: dict[str, Any] = {"minutes": self.minutes.value(), "resume": lesson.model_file.exists()}

        def work(progress: Progress) -> Generator[None, None, dict[str, Any]]:
            yield
            return teaching.train(self.kind, lesson.layout.folder, lesson.model_file, progress=progress, **settings)

        def done(card: dict[str, Any]) -> None:
            report = _report(card)
            self.say(report, warnings=card["warnings"])
            if self.lesson is lesson:
                lesson.drop_untouched()
                outlook = f"The {self.page_word}s that it is least sure of follow, with its guesses as rings."
                self._after_work = partial(self.propose, (report, outlook), card["warnings"])

        self.say("Teaching. Stop keeps the best weights so far.")
        self.start(work, done, keeps_work=True)

    def analyse(self) -> None:
        """Hand the lesson's model to the widget for the analysis, and run that."""
        folder = Path(self.folder.line_edit.value.strip()).expanduser()
        model = folder / MODEL
        if not model.is_file() or self.worker is not None:
            raise InputError("a taught model", "none yet", "Click Teach, and wait for it.")
        self.close_lesson()
        self.say(f"The model is '{model}'. Save a rig, to use it for other recordings.")
        panel = self.open_widget("analyse")
        panel.enter({self.model_setting: str(model)})
        panel.guarded(panel.run)

    def export(self, folder: str | Path | None = None) -> None:
        """Write the finished pages into a new folder, which the user is asked for unless it is given."""
        lesson = self.need_lesson()
        if not folder:
            lesson_folder = lesson.layout.folder
            offered = lesson_folder.with_name(f"{lesson_folder.name}_labels")
            folder, _ = QFileDialog.getSaveFileName(self, "Name a new folder", str(offered))
        if folder:
            count = export(lesson, Path(folder))
            self.say(f"Wrote {count} {self.page_word}s to {folder}.")


def _mark_index(page: Page, point_index: int) -> int:
    """Return which of a page's marks a drawn point stands for. A mark that is not visible has no point."""
    visible = [index for index, mark in enumerate(marks_of(page)) if mark.is_visible]
    return visible[point_index]


def _moved(page: Page, index: int, place: complex) -> Page:
    """Return a page with one mark in another place, which is then no guess. A mark cannot leave its tile."""
    if not covers(page, place):
        return page
    marks = marks_of(page)
    marks[index] = Mark(marks[index].label, place)
    return with_marks(page, marks)


def _report(card: dict[str, Any]) -> str:
    """Return a sentence on how well a taught model does: the error of each part, or the score of the cells."""
    scores = card["scores"]
    part_errors = []
    for name, error in scores.items():
        if name.startswith("error_px_"):
            part_errors.append(f"{name.removeprefix('error_px_')} {error:.1f}")
    if part_errors:
        outcome = f"the mean error in pixels is: {', '.join(part_errors)}"
    else:
        outcome = f"cells score an F1 of {scores['cell_f1']:.2f}"
    return f"On the {len(card['validated_on'])} picture(s) kept out, {outcome}."
