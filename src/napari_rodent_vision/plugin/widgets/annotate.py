"""The annotation widget: an observer, a class to mark, and a list of frames or tiles to work through."""

import getpass
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from magicgui.widgets import FileEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QCheckBox, QComboBox, QFileDialog, QLabel, QLineEdit, QListWidget, QMenu

from napari_rodent_vision.annotation import files, proposals
from napari_rodent_vision.annotation.files import Subject
from napari_rodent_vision.annotation.store import Store
from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.geometry import is_square
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.limb.parts import in_words
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.canvases import Canvas, Frame
from napari_rodent_vision.plugin.home import home_folder, is_users_place
from napari_rodent_vision.plugin.inputs import HELPER, Input
from napari_rodent_vision.plugin.widgets.panel import Panel

_NEXT = "Next, open Evaluate to score the analysis against your marks, or click Export to take them elsewhere."
KEYS = {"Q": "previous class", "W": "next class", "J": "previous", "K": "next", "N": "done"}


def default_folder(file: Path) -> Path:
    """Return the folder beside the input or, where that is no place to write, one in the user's home."""
    return (file.parent if is_users_place(file) else home_folder()) / f"{safe_name(file.stem)}_annotations"


class AnnotateWidget(Panel):
    """Works through the frames of a video. A subclass per task names its canvas and adds its own tools."""

    canvas_class: type[Canvas]
    hint = ""
    finished_stage = ""
    has_brush = True
    last_observer = ""

    def __init__(self, napari_viewer: Any) -> None:
        self.canvas: Any = None
        self._annotated: Any = None
        super().__init__(napari_viewer)
        self.store: Any = None
        self.items: list[Any] = []
        self.observer, self.folder = QLineEdit(self.last_observer or getpass.getuser()), FileEdit(mode="d")
        self.observer.setToolTip("Each observer's work is kept apart, and is not shown to the others.")
        self.folder.native.setToolTip("Every change is saved here at once.")
        self.classes, self.brush, self.list = QComboBox(), QCheckBox("Brush"), QListWidget()
        self.brush.setToolTip("Paint, instead of clicking round an outline.")
        self.brush.setChecked(self.pipeline_name == "network")
        self.classes.activated.connect(self.use_tool)
        self.brush.clicked.connect(self.use_tool)
        self.list.itemClicked.connect(lambda _: self.guarded(lambda: self.go_to(self.list.currentRow())))
        self.list.setMinimumHeight(70)
        for widget in (self.list, self.classes, self.brush):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # they would take the keys
        self.row(
            QLabel("Observer"), self.observer, self.button("Start", "Begin, or go on with saved work.", self.begin)
        )
        self.row(QLabel("Folder"), self.folder.native)
        self.row(QLabel("Class (Q, W)"), self.classes, *[self.brush][: self.has_brush]).setStretch(1, 1)
        self.add_tools()
        self.column.addWidget(self.list, 1)
        self.row(
            self.button("Back (J)", "Go to the previous one in the list.", lambda: self.step(-1)),
            self.button("Skip (K)", "Go to the next one in the list.", lambda: self.step(1)),
            self.button("Done (N)", "Everything here is marked. Only what is done is scored.", self.mark_done),
        )
        exports, menu = self.button("Export", "Write what is done in another format.", lambda: None), QMenu(self)
        for form in files.FORMATS[self.pipeline_name]:
            menu.addAction(form, lambda form=form: self.guarded(lambda: self.export(form)))
        exports.setMenu(menu)
        self.row(
            self.button("From result", "Start from what the analysis found here.", self.take_draft),
            self.button("Import…", "Read another program's annotations from a folder.", self.import_pages),
            exports,
        )
        self.finish(stretch=False)

    def add_tools(self) -> None:
        """Add the task's own controls."""

    def drawn(self, figure: Figure, frame: int) -> None:
        """Take an outline or a point that the user has just finished, with the frame on which it was begun."""

    @property
    def result(self) -> Any:
        session = self.session
        return session.result if session and self.finished_stage in session.result.done else None

    @property
    def frame(self) -> Any:
        at = self.layer.world_to_data(self.viewer.dims.point)
        return int(np.clip(round(at[0]), 0, self.store.subject.frames - 1)) if len(at) > 2 else 0

    def subject(self) -> Subject:
        if not hasattr(self.layer, "rgb"):
            raise InputError("a video or a picture to annotate", "none", "Drop one on napari.")
        given = Input.of(self.layer, self.viewer, self.pipeline_name)
        shape = tuple(self.layer.level_shapes[0][: self.layer.ndim].tolist())
        file, columns = (
            given.path or Path(safe_name(given.name)),
            shape[-1] * (1 if is_square(given.aspect) else given.aspect),
        )
        return Subject(file, (shape[-2], round(columns)), shape[0] if len(shape) > 2 else 1, self.pipeline_name)

    def result_changed(self) -> None:
        if self.layer is self._annotated and self.canvas is not None:  # a new result, which the user wants to see
            self.guarded(self.close_canvas)
            view.show_whole(self.viewer, self.layer)
            return
        if self.layer is not self._annotated:
            self._annotated = self.layer
            self.guarded(self.close_canvas)
            self.folder.line_edit.value = str(default_folder(self.subject().file)) if hasattr(self.layer, "rgb") else ""
        if self.canvas is None:
            root = Path(self.folder.line_edit.value)
            saved = sorted(root.glob("*/*.json"), key=lambda path: path.stat().st_mtime) if root.is_absolute() else []
            names = ", ".join(sorted({path.parent.name for path in saved}))
            offer = f"There is saved work by {names}. Give your name and click Start to go on with yours."
            self.say(offer if saved else "Click Start." if self.layer is not None else "Drop a file on napari.")

    def refresh(self) -> None:
        super().refresh()
        if self.canvas is not None and QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            whole = all(layer in self.viewer.layers for layer in self.canvas.layers)
            same = self._started == (self.observer.text(), self.folder.line_edit.value)
            closed = self.parent() is None or self.is_closed
            self.guarded(self.save_changes if whole and same and not closed else self.close_canvas)

    def hideEvent(self, event: Any) -> None:
        if self.canvas is not None:
            self.guarded(self.save_changes)
        super().hideEvent(event)

    def close_canvas(self) -> None:
        """Stop annotating: the input, result, observer or folder changes, a layer is deleted, or the widget closes."""
        if (canvas := self.canvas) is None:
            return
        try:
            self.save_changes()
        except InputError:
            for layer in canvas.layers:  # they stay, since they hold the only copy
                layer.name, layer.metadata[HELPER] = f"unsaved {layer.name}", True
            raise
        finally:
            self.canvas = None
            self.list.clear()
        for layer in self._hidden:
            layer.visible = True
        for layer in (layer for layer in canvas.layers if layer in self.viewer.layers):
            self.viewer.layers.remove(layer)
        self.say("Your work is saved. Click Start to go on.")

    def begin(self) -> None:
        subject, name, root = self.subject(), self.observer.text().strip(), self.folder.line_edit.value.strip()
        if not name or not root:
            raise InputError("an observer and a folder", "an empty field", "Fill it in.")
        self.close_canvas()
        self.store = Store(Path(root).expanduser(), name, subject)
        self.recording.annotations = self.store.folder
        self._started, AnnotateWidget.last_observer = (self.observer.text(), self.folder.line_edit.value), name
        results = [
            layer
            for layer in self.viewer.layers
            if layer.metadata.get("role", "input") != "input" or HELPER in layer.metadata
        ]
        self._hidden = [layer for layer in results if layer.visible]
        for layer in self._hidden:
            layer.visible = False  # the result would lead the observer's hand
        self.canvas = self.canvas_class(self.viewer, self.layer, subject, self.drawn)
        for frame, page in self.store.pages.items():
            self.canvas.show(frame, subject.preset.named(page)[0].figures)
        self.canvas.settle()
        self.canvas.layers[0].refresh()
        self.classes.clear()
        self.classes.addItems(self.canvas.classes)
        self.classes.setToolTip(", ".join(map(in_words, self.canvas.classes)))
        actions = (lambda: self.turn(-1), lambda: self.turn(1), lambda: self.step(-1), lambda: self.step(1))
        for layer in self.canvas.layers:
            if layer is not getattr(self.canvas, "painted", None):
                layer.bind_key("Control-Z", lambda _: self.guarded(self.undo), overwrite=True)
            for key, action in zip(KEYS, (*actions, self.mark_done), strict=True):
                layer.bind_key(key, lambda _, action=action: self.guarded(action), overwrite=True)
        self.items = self.suggestions()
        self.show_list()
        self.go_to(next((row for row, item in enumerate(self.items) if not self.is_done(item)), 0))
        self.say(self.hint)

    def undo(self) -> None:
        self.need_canvas().undo()

    def need_canvas(self) -> Any:
        if self.canvas is None:
            raise InputError("annotation under way", "none", "Click Start.")
        self.save_changes()
        return self.canvas

    def suggestions(self) -> list[Any]:
        return proposals.suggest_frames(self.store.subject.frames, self.result)

    def page(self, frame: Frame) -> Page:
        return self.store.pages.get(frame) or self.store.subject.page(frame)

    def is_done(self, item: Any) -> bool:
        return item in self.store.pages and self.store.pages[item].done

    def describe(self, item: Any) -> str:
        state = (self.page(item).origin or "imported") if self.is_done(item) else "begun" * (item in self.store.pages)
        return f"Frame {item}   {state}"

    def show_list(self) -> None:
        if self.store.subject.frames is not None:
            self.items = sorted({*self.items, *self.store.pages})
        row = self.position()
        self.list.clear()
        self.list.addItems([f"{'✓' if self.is_done(item) else '○'}  {self.describe(item)}" for item in self.items])
        self.list.setCurrentRow(row)

    def position(self) -> int:
        return self.items.index(self.frame) if self.frame in self.items else -1

    def go_to(self, row: int) -> None:
        self.need_canvas()
        self.list.setCurrentRow(row)
        self.visit(self.items[row])
        self.use_tool()

    def visit(self, item: Any) -> None:
        self.go_to_frame(item)
        self.classes.setCurrentIndex(0)

    def step(self, by: int) -> None:
        self.need_canvas()
        row = self.position()
        self.go_to(
            (row + by if row >= 0 else int(np.searchsorted(self.items, self.frame)) - (by < 0)) % len(self.items)
        )

    def turn(self, by: int) -> None:
        self.classes.setCurrentIndex((self.classes.currentIndex() + by) % self.classes.count())
        self.use_tool()

    def use_tool(self) -> None:
        if self.canvas is not None:
            self.canvas.choose(self.classes.currentText(), self.brush.isChecked())

    def save_changes(self) -> None:
        touched = self.canvas.touched()
        for frame in touched:
            page = self.page(frame)
            origin = "drawn" if page.origin == "drawn" or frame not in self.store.pages else "corrected"
            done = page.done and frame in self.store.pages
            others = [figure for figure in page.figures if not self.store.subject.preset.class_of(figure.label)]
            self.store.save(
                replace(page, figures=self.canvas.figures(frame) + others, origin=origin, done=done or frame is None)
            )
        if touched:
            self.canvas.settle()
            self.show_list()

    def put(self, page: Page) -> None:
        """Save a page that does not come from the user's hand, and show it."""
        self.store.save(page)
        self.canvas.show(page.frame, page.figures, undoable=True)
        self.canvas.settle()
        self.show_list()

    def mark_done(self) -> None:
        self.need_canvas()
        page = self.page(self.frame)
        if self.is_done(self.frame) and self.confirm("This frame is done already. Mark it as not done?"):
            self.store.save(replace(page, done=False))
            self.show_list()
            return
        if not page.figures and not self.confirm("Nothing is marked. Is there no animal in this frame?"):
            return
        self.store.save(replace(page, done=True, origin=page.origin or "drawn"))
        self.move_on()

    def move_on(self) -> None:
        self.show_list()
        left, here = [row for row, item in enumerate(self.items) if not self.is_done(item)], self.position()
        if left:
            self.go_to(next((row for row in left if row > here), left[0]))
        self.say(f"{len(self.items) - len(left)} of {len(self.items)} done, and saved.", self.hint if left else _NEXT)

    def need_result(self) -> Any:
        self.need_canvas()
        return self.need_session(self.finished_stage).result

    def take_draft(self) -> None:
        figures, page = proposals.draft(self.need_result(), self.frame), self.page(self.frame)
        if not page.figures or self.confirm("Replace what is marked in this frame?"):
            self.put(replace(page, figures=figures, origin="accepted", done=False))
            self.say("Correct what is wrong, then click Done.")

    def import_pages(self, source: str | Path | None = None) -> None:
        self.need_canvas()
        if source := source or QFileDialog.getExistingDirectory(self, "Folder of annotations"):
            found = files.load_pages(Path(source), self.store.subject)
            pages = [page for page in found.pages if page.author == self.store.author] or found.pages
            if len(authors := sorted({page.author for page in pages})) != 1:
                remedy = "Choose one observer's folder, or start under that observer's name."
                raise InputError("one observer's annotations", f"those of {', '.join(authors) or 'none'}", remedy)
            taken = sum(bool(self.page(page.frame).figures) for page in pages)
            if not taken or self.confirm(f"Replace {taken} of your annotations?"):
                for page in pages:
                    self.put(replace(page, name=self.store.subject.file.stem, shape=self.store.subject.shape))
                self.say(f"Imported {len(pages)}.", warnings=found.warnings)

    def export(self, form: str, folder: str | Path | None = None) -> None:
        self.need_canvas()
        if not (pages := [page for page in self.store.pages.values() if page.done]):
            raise InputError("something that is done", "nothing yet", "Click Done first.")
        if folder := folder or QFileDialog.getExistingDirectory(self, f"Folder for {form}"):
            files.export(Path(folder), form, sorted(pages, key=lambda page: page.frame or 0), self.store.subject)
            lost = f"{form} does not record what was merely accepted, or which tiles are done."
            self.say(f"Exported to {folder}.", warnings=[lost] * (form in ("YOLO", "label TIFF", "DeepLabCut")))
