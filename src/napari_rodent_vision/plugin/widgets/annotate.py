"""The annotation widget: an observer, a class to mark, and a list of frames or tiles to work through."""

import getpass
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import FileEdit
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QApplication, QCheckBox, QComboBox, QFileDialog, QLabel, QLineEdit, QMenu, QPushButton

from napari_rodent_vision.annotation import exporting
from napari_rodent_vision.annotation.importing import load_pages
from napari_rodent_vision.annotation.observer_layout import ObserverLayout
from napari_rodent_vision.annotation.scoring import scoring_of
from napari_rodent_vision.annotation.store import Store
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.geometry import is_square
from napari_rodent_vision.io.folder import safe_name
from napari_rodent_vision.limb.parts import in_words
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.canvases import Canvas, Frame
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.layers import HELPER
from napari_rodent_vision.plugin.widgets.labelling import LabellingPanel, default_folder, is_result_layer, list_entry

KEYS = {"previous class": "Q", "next class": "W", "previous": "J", "next": "K", "done": "N"}
_WHEN_ALL_DONE = "Next, open Evaluate to score the analysis against your marks, or click Export to take them elsewhere."
_LEAST_LIST_HEIGHT = 70  # px


class AnnotateWidget(LabellingPanel):
    """Keeps a canvas and an observer's store in step. A subclass says what the `items` of its list are.

    Attributes
    ----------
    canvas_class : type
        The layers to annotate on.
    hint : str
        What to do with each item.
    finished_stage : str
        The stage after which a result can serve as a draft.
    canvas : Canvas or None
        It is there from Start until the annotating ends.
    store : Store
        The observer's saved pages, from the first Start on.
    """

    canvas_class: type[Canvas]
    hint = ""
    finished_stage = ""
    has_brush = True
    starts_with_brush = False
    last_observer = ""  # whose name the next widget offers

    store: Store[ObserverLayout]

    def __init__(self, napari_viewer: Any) -> None:
        self.canvas: Any = None  # before Qt can send an event
        super().__init__(napari_viewer)
        self.items: list[Any] = []
        self._annotated_layer: Any = None
        self._fields_at_start = ("", "")
        self._add_observer_and_folder()
        self._add_class_choice()
        self.add_tools()
        self.checklist.setMinimumHeight(_LEAST_LIST_HEIGHT)
        self.column.addWidget(self.checklist, 1)
        self._add_buttons()
        self.finish(stretch=False)

    def _add_observer_and_folder(self) -> None:
        self.observer = QLineEdit(self.last_observer or getpass.getuser())
        self.observer.setToolTip("Each observer's work is kept apart, and is not shown to the others.")
        self.folder = FileEdit(mode="d")
        self.folder.native.setToolTip("Every change is saved here at once.")
        start = self.button("Start", "Begin, or go on with saved work.", self.begin)
        self.row(QLabel("Observer"), self.observer, start)
        self.row(QLabel("Folder"), self.folder.native)

    def _add_class_choice(self) -> None:
        self.classes = QComboBox()
        self.classes.activated.connect(self.use_tool)
        self.brush = QCheckBox("Brush")
        self.brush.setToolTip("Paint, instead of clicking round an outline.")
        self.brush.setChecked(self.starts_with_brush)
        self.brush.clicked.connect(self.use_tool)
        for control in (self.classes, self.brush):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it would take the keys
        row = self.row(QLabel("Class (Q, W)"), self.classes)
        row.setStretch(1, 1)
        if self.has_brush:
            row.addWidget(self.brush)

    def _add_buttons(self) -> None:
        self.row(
            self.button("Back (J)", "Go to the previous one in the list.", partial(self.step, -1)),
            self.button("Skip (K)", "Go to the next one in the list.", partial(self.step, 1)),
            self.button("Done (N)", "Everything here is marked. Only what is done is scored.", self.mark_done),
        )
        self.row(
            self.button("From result", "Start from what the analysis found here.", self.take_draft),
            self.button("Import…", "Read another program's annotations from a folder.", self.import_pages),
            self._export_button(),
        )

    def _export_button(self) -> QPushButton:
        menu = QMenu(self)
        for format_name in scoring_of(self.pipeline_name).FORMATS:
            menu.addAction(format_name).setData(format_name)
        menu.triggered.connect(self._format_chosen)
        button = self.button("Export", "Write what is done in another format.", lambda: None)
        button.setMenu(menu)
        return button

    def _format_chosen(self, entry: Any) -> None:
        self.guarded(partial(self.export, entry.data()))

    # What a subclass decides

    def add_tools(self) -> None:
        """Add the controls that only this analysis has."""

    def figure_drawn(self, figure: Figure, frame: int) -> None:
        """Take an outline or a point that the user has just finished, with the frame on which it was begun."""
        raise NotImplementedError

    def suggest_items(self) -> list[Any]:
        """Return the frames or tiles that the list starts with."""
        raise NotImplementedError

    def is_done(self, item: Any) -> bool:
        """Tell whether the observer has finished an item."""
        raise NotImplementedError

    def describe(self, item: Any) -> str:
        """Return an item's text in the list."""
        raise NotImplementedError

    def current_row(self) -> int:
        """Return the row of the item on show, or -1 if what is on show is not in the list."""
        raise NotImplementedError

    def row_beside(self, step: int) -> int:
        """Return the row after (1) or before (-1) what is on show. It may lie beyond either end of the list."""
        return self.current_row() + step

    def bring_into_view(self, item: Any) -> None:
        """Show an item in the viewer."""
        raise NotImplementedError

    def take_draft(self) -> None:
        """Fill the item on show with what the analysis has found there."""
        raise NotImplementedError

    def mark_done(self) -> None:
        """Mark the item on show as done and go on, or take that back."""
        raise NotImplementedError

    def subject_on_show(self) -> Subject:
        """Return the current recording as something to annotate, with square pixels."""
        if not self.has_pictures:
            raise InputError("a video or a picture to annotate", "none", "Drop one on napari.")
        given = Input.of(self.layer, self.viewer, self.pipeline_name)
        file = given.path or Path(safe_name(given.name))
        full_shape = self.layer.level_shapes[0].tolist()
        *leading_axes, rows, columns = full_shape[: self.layer.ndim]
        if not is_square(given.aspect):
            columns = round(columns * given.aspect)
        frame_count = leading_axes[0] if leading_axes else 1
        return Subject(file, (rows, columns), frame_count, self.pipeline_name)

    # What is at hand

    @property
    def subject(self) -> Subject:
        """What has been annotated since Start."""
        return self.store.layout.subject

    @property
    def result(self) -> Any:
        """The recording's result, if it has come far enough to serve as a draft."""
        session = self.session
        if session is None or self.finished_stage not in session.result.done:
            return None
        return session.result

    def saved_page(self, frame: Frame) -> Page | None:
        """Return the observer's page of a frame, if there is one."""
        return self.store.find(self.subject.page(frame))

    def page(self, frame: Frame) -> Page:
        """Return the observer's page of a frame, or else a blank one."""
        return self.saved_page(frame) or self.subject.page(frame)

    def need_canvas(self) -> Any:
        """Return the canvas with all its changes saved. Before Start, tell the user to click that."""
        if self.canvas is None:
            raise InputError("annotation under way", "none", "Click Start.")
        self.save_changes()
        return self.canvas

    def draft(self, frame: Frame) -> list[Figure]:
        """Return what the analysis has found in a frame, as annotations."""
        result = self.need_session(self.finished_stage).result
        return scoring_of(self.pipeline_name).draft(result, frame)

    # Following the viewer

    def result_changed(self) -> None:
        """End the annotating for another recording, and for a new result, which the user wants to see."""
        if self.layer is not self._annotated_layer:
            self._annotated_layer = self.layer
            self.guarded(self.close_canvas)
            folder = default_folder(self.subject_on_show().file) if self.has_pictures else ""
            self.folder.line_edit.value = str(folder)
        elif self.canvas is not None:
            self.guarded(self.close_canvas)
            view.show_whole(self.viewer, self.layer)
            return
        self.say(self._invitation())

    def _invitation(self) -> str:
        """Return what to say before Start, which names any saved work in the folder."""
        root = Path(self.folder.line_edit.value)
        saved_files = root.glob("*/*.json") if root.is_absolute() else []
        observers = sorted({file.parent.name for file in saved_files})
        if observers:
            names = ", ".join(observers)
            return f"There is saved work by {names}. Give your name and click Start to go on with yours."
        return "Drop a file on napari." if self.layer is None else "Click Start."

    def refresh(self) -> None:
        """Save what the user has changed, or end the annotating if it cannot go on. A stroke is let finish first."""
        super().refresh()
        is_mouse_down = QApplication.mouseButtons() != Qt.MouseButton.NoButton
        if self.canvas is None:
            return
        if is_mouse_down:
            self.refresh_soon()  # not every widget tells when the button is let go
            return
        self.guarded(self.save_changes if self._can_go_on() else self.close_canvas)

    def _can_go_on(self) -> bool:
        is_open = self.parent() is not None and not self.is_closed
        return is_open and self.canvas.is_whole and self._fields() == self._fields_at_start

    def _fields(self) -> tuple[str, str]:
        """Return the observer and the folder as they are typed."""
        return self.observer.text(), self.folder.line_edit.value

    def hideEvent(self, event: Any) -> None:
        """Save at once, since the widget may be about to go."""
        if self.canvas is not None:
            self.guarded(self.save_changes)
        super().hideEvent(event)

    # Beginning and ending

    def begin(self) -> None:
        """Open the observer's store and a canvas, and go to the first item that is not done."""
        subject = self.subject_on_show()
        observer = self.observer.text().strip()
        root = self.folder.line_edit.value.strip()
        if not observer or not root:
            raise InputError("an observer and a folder", "an empty field", "Fill it in.")
        self.close_canvas()
        self.store = Store(ObserverLayout(Path(root).expanduser(), observer, subject))
        self.recording.annotations = self.store.layout.folder
        self._fields_at_start = self._fields()
        AnnotateWidget.last_observer = observer

        self._open_canvas()
        self.items = self.suggest_items()
        self.show_list()
        waiting = self._waiting_rows()
        self.go_to_row(waiting[0] if waiting else 0)
        self.say(self.hint)

    def _open_canvas(self) -> None:
        """Show the saved pages on a new canvas. The result is hidden, since it would lead the observer's hand."""
        layers = self.viewer.layers
        self.hide_layers([layer for layer in layers if is_result_layer(layer) or HELPER in layer.metadata])
        self.canvas = self.canvas_class(self.viewer, self.layer, self.subject, self.figure_drawn)
        for page in self.store.pages:
            renamed = self.subject.preset.renamed(page)
            self.canvas.show(page.frame, renamed.figures)
        self.canvas.mark_saved()
        self.canvas.layers[0].refresh()
        self.classes.clear()
        self.classes.addItems(self.canvas.classes)
        self.classes.setToolTip(", ".join(map(in_words, self.canvas.classes)))
        for layer in self.canvas.layers:
            self._bind_keys(layer)

    def _bind_keys(self, layer: Any) -> None:
        self.bind_key(layer, KEYS["previous class"], partial(self.step_class, -1))
        self.bind_key(layer, KEYS["next class"], partial(self.step_class, 1))
        self.bind_key(layer, KEYS["previous"], partial(self.step, -1))
        self.bind_key(layer, KEYS["next"], partial(self.step, 1))
        self.bind_key(layer, KEYS["done"], self.mark_done)
        if layer is not self.canvas.painted:  # which has napari's own undo
            self.bind_key(layer, "Control-Z", self.undo)

    def close_canvas(self) -> None:
        """Stop annotating: the input, result, observer or folder changes, a layer is deleted, or the widget closes."""
        canvas = self.canvas
        if canvas is None:
            return
        try:
            self.save_changes()
        except InputError:
            for layer in canvas.layers:  # they stay, since they hold the only copy
                layer.name = f"unsaved {layer.name}"
                layer.metadata[HELPER] = True
            raise
        finally:
            self.canvas = None
            self.checklist.clear()
        self.show_hidden_layers()
        canvas.remove_layers()
        self.say("Your work is saved. Click Start to go on.")

    # Moving through the list and the classes

    def show_list(self) -> None:
        """Bring the list up to date."""
        entries = [list_entry(self.describe(item), self.is_done(item)) for item in self.items]
        self.fill_checklist(entries, self.current_row())

    def _waiting_rows(self) -> list[int]:
        return [row for row, item in enumerate(self.items) if not self.is_done(item)]

    def go_to_row(self, row: int) -> None:
        """Save, and turn to an item of the list."""
        self.need_canvas()
        self.checklist.setCurrentRow(row)
        self.bring_into_view(self.items[row])
        self.use_tool()

    def step(self, step: int) -> None:
        """Go to the next (1) or the previous (-1) item. After the last comes the first."""
        self.need_canvas()
        self.go_to_row(self.row_beside(step) % len(self.items))

    def move_on(self) -> None:
        """Go to the next item that is not done, and say how many are."""
        self.show_list()
        waiting = self._waiting_rows()
        if waiting:
            current_row = self.current_row()
            later = [row for row in waiting if row > current_row]
            self.go_to_row(later[0] if later else waiting[0])
        done_count = len(self.items) - len(waiting)
        advice = self.hint if waiting else _WHEN_ALL_DONE
        self.say(f"{done_count} of {len(self.items)} done, and saved.", advice)

    def step_class(self, step: int) -> None:
        """Choose the next (1) or the previous (-1) class. After the last comes the first."""
        index = self.classes.currentIndex() + step
        self.classes.setCurrentIndex(index % self.classes.count())
        self.use_tool()

    def use_tool(self) -> None:
        """Give the user the tool for the chosen class."""
        if self.canvas is not None:
            self.canvas.choose(self.classes.currentText(), self.brush.isChecked())
            self.refresh_soon()  # selected boxes may have got another kind, of which napari does not tell

    def undo(self) -> None:
        """Take back the last change on the canvas."""
        self.need_canvas().undo()

    # Saving, importing and exporting

    def save_changes(self) -> None:
        """Save every frame that the user has changed."""
        changed_frames = self.canvas.changed_frames()
        for frame in changed_frames:
            self.store.save(self._edited_page(frame))
        if changed_frames:
            self.canvas.mark_saved()
            self.show_list()

    def _edited_page(self, frame: Frame) -> Page:
        """Return a frame's page with what the canvas holds. Saved figures that the canvas cannot show are kept."""
        figures = self.canvas.figures(frame)
        is_picture = frame is None  # whose page always counts, since its tiles say what is done
        saved = self.saved_page(frame)
        if saved is None:
            return replace(self.subject.page(frame), figures=figures, origin="drawn", done=is_picture)
        unknown_labels = self.subject.preset.unknown_labels(saved)
        figures += [figure for figure in saved.figures if figure.label in unknown_labels]
        origin = "drawn" if saved.origin == "drawn" else "corrected"
        return replace(saved, figures=figures, origin=origin, done=saved.done or is_picture)

    def put(self, page: Page) -> None:
        """Save a page that does not come from the user's hand, and show it."""
        self.store.save(page)
        self.canvas.show(page.frame, page.figures, undoable=True)
        self.canvas.mark_saved()
        self.show_list()

    def import_pages(self, source: str | Path | None = None) -> None:
        """Take one observer's annotations from a file or a folder, which the user is asked for unless it is given."""
        self.need_canvas()
        source = source or QFileDialog.getExistingDirectory(self, "Folder of annotations")
        if not source:
            return
        imported = load_pages(Path(source), self.subject)
        pages = self._of_one_observer(imported.pages)
        replaced = [page for page in pages if self.page(page.frame).figures]
        if replaced and not self.confirm(f"Replace {len(replaced)} of your annotations?"):
            return
        for page in pages:
            self.put(replace(page, name=self.subject.file.stem, shape=self.subject.shape))
        self.say(f"Imported {len(pages)}.", warnings=imported.warnings)

    def _of_one_observer(self, pages: list[Page]) -> list[Page]:
        """Return this observer's pages, or else all pages if they are by one author."""
        by_observer = [page for page in pages if page.author == self.store.layout.author]
        if by_observer:
            return by_observer
        authors = sorted({page.author for page in pages})
        if len(authors) != 1:
            names = ", ".join(authors) or "none"
            remedy = "Choose one observer's folder, or start under that observer's name."
            raise InputError("one observer's annotations", f"those of {names}", remedy)
        return pages

    def export(self, format_name: str, folder: str | Path | None = None) -> None:
        """Write the pages that are done into a folder, which the user is asked for unless it is given."""
        self.need_canvas()
        pages = [page for page in self.store.pages if page.done]
        if not pages:
            raise InputError("something that is done", "nothing yet", "Click Done first.")
        folder = folder or QFileDialog.getExistingDirectory(self, f"Folder for {format_name}")
        if not folder:
            return
        pages.sort(key=lambda page: page.frame or 0)
        exporting.export(Path(folder), format_name, pages, self.subject)
        warnings = []
        if format_name in exporting.LOSSY_FORMATS:
            warnings.append(f"{format_name} does not record what was merely accepted, or which tiles are done.")
        self.say(f"Exported to {folder}.", warnings=warnings)
