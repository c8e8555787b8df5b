"""Teaching by points, as one loop on one page: propose, click, teach, and propose again."""

from collections.abc import Callable, Generator
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from magicgui.widgets import FileEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QDoubleSpinBox, QFileDialog, QLabel, QListWidget

from napari_rodent_vision import teaching
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.clicking import Actions, Clicking
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.widgets.annotate import default_folder
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.teaching.export import export
from napari_rodent_vision.teaching.lesson import MODEL, RECORD, Lesson, Mark, Sheet, source_name

_MINUTES = 3.0


class TeachWidget(Panel):
    """A subclass says what a sheet is, how sheets are proposed, and what a click on one does."""

    kind: ClassVar[str]
    unit: ClassVar[str]  # what a sheet is called
    setting: ClassVar[str]  # of the analysis, which takes the model
    hint: ClassVar[str]

    def __init__(self, napari_viewer: Any) -> None:
        self.lesson: Lesson | None = None
        self.clicking: Clicking | None = None
        self._taught_layer: Any = None
        self._then: Callable[[], None] | None = None  # once the worker has ended
        self._shown: Sheet | None = None
        self.source, self._hidden = "", list[Any]()
        self.shape: tuple[int, ...] = ()
        super().__init__(napari_viewer)
        self.folder, self.list, self.prompt = FileEdit(mode="d"), QListWidget(), QLabel(wordWrap=True)
        self.minutes = QDoubleSpinBox(value=_MINUTES, minimum=0.1, maximum=600, decimals=1, suffix=" min")
        self.folder.native.setToolTip(
            "<p>Every click is saved here at once. Use one lesson for all recordings of a rig.</p>"
        )
        self.prompt.setStyleSheet("font-weight: bold")
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would take the keys
        self.list.setMinimumHeight(60)
        self.list.itemClicked.connect(lambda _: self.guarded(lambda: self.go_to(self.sheets[self.list.currentRow()])))
        self.row(QLabel("Lesson"), self.folder.native)
        self.add_choices()
        self.row(self.button(f"Propose {self.unit}s", "Begin, go on with a saved lesson, or add more.", self.propose))
        self.column.addWidget(self.prompt)
        self.row(*(self.button(f"{title} ({key})", tip, action) for key, (title, tip, action) in self.keys().items()))
        self.column.addWidget(self.list, 1)
        self.row(
            self.button("Teach", "Train on what is done, going on from the lesson's model.", self.teach), self.minutes
        )
        self.row(
            self.button("Analyse with it", "Run the analysis of this input with the lesson's model.", self.analyse),
            self.button("Export…", "Write DeepLabCut labels, or for cells images/ and points/.", self.export),
        )
        self.cancel.setText("Stop")
        self.cancel.setToolTip("Stop, and keep the best weights.")
        self.finish(stretch=False)

    def add_choices(self) -> None:
        """Add the controls that say what is clicked."""

    def names(self) -> list[str]:
        """Return the names for a new lesson."""
        raise NotImplementedError

    def adopt(self, lesson: Lesson) -> None:
        """Show the names of a lesson that was opened."""

    def first_picture(self) -> np.ndarray:
        raise NotImplementedError

    def proposer(self, lesson: Lesson) -> Callable[[Progress], list[Sheet]]:
        """Return the work of finding new sheets, with all that it needs of the viewer already taken."""
        raise NotImplementedError

    def sheet_on_show(self) -> Sheet | None:
        return self._shown

    def bring_into_view(self, sheet: Sheet) -> None:
        raise NotImplementedError

    def keep_picture(self, lesson: Lesson, sheet: Sheet) -> None:
        raise NotImplementedError

    def clicked(self, sheet: Sheet, place: complex) -> None:
        raise NotImplementedError

    def finished(self, sheet: Sheet) -> None:
        """Make a sheet done."""
        sheet.done = True

    def describe(self, sheet: Sheet) -> str:
        raise NotImplementedError

    def ask(self, sheet: Sheet) -> str:
        """Return what to do on a sheet."""
        raise NotImplementedError

    def style(self, label: str) -> tuple[str, str]:
        """Return a mark's text and colour."""
        raise NotImplementedError

    def keys(self) -> dict[str, tuple[str, str, Callable[[], None]]]:
        return {
            "J": ("Back", f"Go to the {self.unit} before.", lambda: self._step(-1)),
            "N": ("Next", "What is on show is right. Keep it, and go on.", self.accept),
        }

    @property
    def sheets(self) -> list[Sheet]:
        """Those of the input on show."""
        return [] if self.lesson is None else [sheet for sheet in self.lesson.sheets if sheet.source == self.source]

    def need_lesson(self) -> Lesson:
        if self.lesson is None:
            raise InputError("a lesson", "none yet", f"Click Propose {self.unit}s first.")
        return self.lesson

    def result_changed(self) -> None:
        if self.layer is self._taught_layer and self.layer is not None:
            return
        self.close_lesson()
        self._taught_layer = self.layer
        if not hasattr(self.layer, "rgb"):
            self.say("Drop a recording or a picture on napari.")
            return
        if not (Path(self.folder.line_edit.value) / RECORD).is_file():  # a lesson goes on with the next recording
            given = Input.of(self.layer, self.viewer, self.pipeline_name)
            self.folder.line_edit.value = str(
                default_folder(given.path or Path()).with_name(f"{self.pipeline_name}_lesson")
            )
        self.say(f"Click Propose {self.unit}s to begin, or to go on with the lesson in that folder.")

    def refresh(self) -> None:
        super().refresh()
        if self._then is not None and self.worker is None:
            then, self._then = self._then, None
            self.guarded(then)
        if self.clicking is not None and (self.is_closed or not self.clicking.is_whole):
            self.close_lesson()
            self.say(f"Your clicks are saved. Click Propose {self.unit}s to go on.")
        elif self.clicking is not None and self.sheet_on_show() is not self._shown:
            self._draw()

    def close_lesson(self) -> None:
        if self.clicking is not None:
            self.clicking.close()
            for layer in self._hidden:
                layer.visible = True
        self.clicking = self.lesson = self._shown = None
        self.list.clear()
        self.prompt.clear()

    def _open_lesson(self) -> Lesson:
        if not hasattr(self.layer, "rgb"):
            raise InputError("a recording or a picture to teach on", "none", "Drop one on napari.")
        if not (folder := self.folder.line_edit.value.strip()):
            raise InputError("a folder for the lesson", "none", "Choose one.")
        self.close_lesson()
        self.given = Input.of(self.layer, self.viewer, self.pipeline_name)
        first = self.first_picture()
        self.source, self.shape = source_name(self.given.name, first), first.shape[:2]
        self.lesson = lesson = Lesson.open(Path(folder).expanduser(), self.kind, self.names())
        self.adopt(lesson)
        results = (layer for layer in self.viewer.layers if layer.metadata.get("role", "input") != "input")
        self._hidden = [layer for layer in results if layer.visible]
        for layer in self._hidden:
            layer.visible = False
        self.clicking = Clicking(self.viewer, self.layer, Actions(self._place, self._move, self._remove))
        for layer in (self.clicking.points, self.clicking.border):
            for key, (*_, action) in self.keys().items():
                layer.bind_key(key, lambda _, action=action: self.guarded(action), overwrite=True)
        return lesson

    def propose(self, preface: tuple[str, ...] = (), warnings: list[str] | None = None) -> None:
        """Go on with the sheets that wait or, if there are none, find more."""
        if self.worker is not None:
            return
        resumed = self.lesson is None
        lesson = self._open_lesson()
        proposer = None if resumed and not all(sheet.done for sheet in self.sheets) else self.proposer(lesson)

        def work(progress: Progress) -> Generator[None, None, tuple[list[Sheet]]]:
            yield
            return (proposer(progress) if proposer else [],)

        def done(proposed: tuple[list[Sheet]]) -> None:
            if self.lesson is lesson:
                lesson.sheets += proposed[0]
                if waiting := proposed[0] or [sheet for sheet in self.sheets if not sheet.done] or self.sheets:
                    self.go_to(waiting[0])
                self.say(*preface, self.hint, warnings=warnings)

        self.start(work, done)

    def go_to(self, sheet: Sheet) -> None:
        self._shown = sheet
        self.bring_into_view(sheet)
        self._draw()
        if self.clicking is not None:
            self.viewer.layers.selection.active = self.clicking.points  # it takes the keys

    def _step(self, by: int) -> None:
        if sheets := self.sheets:
            at = next((row for row, sheet in enumerate(sheets) if sheet is self._shown), -by)
            self.go_to(sheets[(at + by) % len(sheets)])

    def _draw(self) -> None:
        self._shown = sheet = self.sheet_on_show()
        if self.clicking is None or sheet is None:
            return
        marks = [mark for mark in sheet.marks if mark.x is not None]
        names, colours = (
            (list(own) for own in zip(*(self.style(mark.label) for mark in marks), strict=True)) if marks else ([], [])
        )
        self.clicking.show([mark.place for mark in marks], names, colours, [mark.guess for mark in marks], sheet.tile)
        self.prompt.setText(self.ask(sheet))
        self.list.clear()
        self.list.addItems([f"{'✓' if own.done else '○'}  {self.describe(own)}" for own in self.sheets])
        self.list.setCurrentRow(next((row for row, own in enumerate(self.sheets) if own is sheet), -1))

    def change(self, edit: Callable[[Sheet], None]) -> None:
        """Edit the sheet on show, and save at once."""
        lesson, sheet = self.need_lesson(), self.sheet_on_show()
        if sheet is None:
            return
        edit(sheet)
        if not any(own is sheet for own in lesson.sheets):
            lesson.sheets.append(sheet)
        self._draw()
        self.keep_picture(lesson, sheet)
        lesson.save()

    def _from_mouse(self, edit: Callable[[Sheet], None]) -> None:
        if not self.visibleRegion().isEmpty():  # behind another tab, clicks are meant for that one
            self.guarded(lambda: self.change(edit))

    def _inside(self, place: complex) -> complex:
        return complex(*np.clip([place.real, place.imag], 0, np.array(self.shape[::-1]) - 1).round(2))

    def _place(self, place: complex) -> None:
        if abs(self._inside(place) - place) < 1:
            self._from_mouse(lambda sheet: self.clicked(sheet, self._inside(place)))

    def _move(self, index: int, place: complex) -> None:
        def move(sheet: Sheet) -> None:
            mark, inside = [mark for mark in sheet.marks if mark.x is not None][index], self._inside(place)
            if sheet.holds(inside):
                mark.x, mark.y, mark.guess = inside.real, inside.imag, False

        self._from_mouse(move)

    def _remove(self, index: int) -> None:
        self._from_mouse(lambda sheet: self.removed(sheet, [mark for mark in sheet.marks if mark.x is not None][index]))

    def removed(self, sheet: Sheet, mark: Mark) -> None:
        sheet.marks = [own for own in sheet.marks if own is not mark]

    def accept(self) -> None:
        self.change(self.finished)
        if waiting := [sheet for sheet in self.sheets if not sheet.done]:
            self._step(1)
            if self._shown is not None and self._shown.done:
                self.go_to(waiting[0])
        else:
            self.say(f"{len(self.need_lesson().taught)} {self.unit}s are done. Click Teach, or Propose for more.")

    def teach(self) -> None:
        lesson, minutes = self.need_lesson(), self.minutes.value()
        lesson.save()
        resume = lesson.model_file.exists()

        def work(progress: Progress) -> Generator[None, None, dict[str, Any]]:
            yield
            return teaching.train(
                self.kind, lesson.folder, lesson.model_file, minutes=minutes, resume=resume, progress=progress
            )

        def done(card: dict[str, Any]) -> None:
            self.say(report := _report(card), warnings=card["warnings"])
            if self.lesson is lesson:
                lesson.sheets = [own for own in lesson.sheets if own.done or not all(mark.guess for mark in own.marks)]
                lesson.save()
                more = f"The {self.unit}s that it is least sure of follow, with its guesses as rings."
                self._then = lambda: self.propose((report, more), card["warnings"])

        self.say("Teaching. Stop keeps the best weights so far.")
        self.start(work, done, keeps_work=True)

    def analyse(self) -> None:
        model = Path(self.folder.line_edit.value.strip()).expanduser() / MODEL
        if not model.is_file() or self.worker is not None:
            raise InputError("a taught model", "none yet", "Click Teach, and wait for it.")
        self.close_lesson()
        self.say(f"The model is '{model}'. Save a rig, to use it for other recordings.")
        panel = self.open_widget("analyse")
        panel.enter({self.setting: str(model)})
        panel.guarded(panel.run)

    def export(self, folder: str | Path | None = None) -> None:
        lesson = self.need_lesson()
        offered = str(lesson.folder.with_name(f"{lesson.folder.name}_labels"))
        if folder := folder or QFileDialog.getSaveFileName(self, "Name a new folder", offered)[0]:
            self.say(f"Wrote {export(lesson, Path(folder))} {self.unit}s to {folder}.")


def _report(card: dict[str, Any]) -> str:
    scores = card["scores"]
    errors = [
        f"{name.removeprefix('error_px_')} {value:.1f}"
        for name, value in scores.items()
        if name.startswith("error_px_")
    ]
    found = (
        f"the mean error in pixels is: {', '.join(errors)}"
        if errors
        else f"cells score an F1 of {scores['cell_f1']:.2f}"
    )
    return f"On the {len(card['validated_on'])} picture(s) kept out, {found}."
