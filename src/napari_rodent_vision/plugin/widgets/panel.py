"""What every widget has: a choice of input, a message, and work off the main thread with progress and Cancel."""

import html
from collections.abc import Callable
from functools import partial
from typing import Any, Self

from napari.utils.notifications import show_warning
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import (
    QComboBox,
    QDockWidget,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.notices import GpuWarning
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.desk import desk_of
from napari_rodent_vision.plugin.events import Delay, soon
from napari_rodent_vision.plugin.menu import docked_widget
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets import verdict
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box, show_entries
from napari_rodent_vision.plugin.widgets.docks import float_dock, settle_dock
from napari_rodent_vision.plugin.widgets.job import Interruption, Job, Work
from napari_rodent_vision.plugin.wording import for_viewer

_LEAST_WIDTH = 310  # px
_MOST_WIDTH = 420  # px
_PROGRESS_MS = 150  # the reports of this long are shown as one
_PLACE_EVENTS = (QEvent.Type.Show, QEvent.Type.Hide, QEvent.Type.ParentChange, QEvent.Type.WindowActivate)


class Panel(QScrollArea):
    """A widget that follows the current recording. Subclasses add their controls to `column`, and then call `finish`.

    `refresh` brings it up to date, and is called shortly after anything that may matter: an event of a layer or of the
    slider, a change of a recording or a result, a click on a button, a change in one of its text fields or lists, its
    being shown or hidden, and a worker's progress and end. It is not called while nothing happens.
    """

    pipeline_name = ""
    shows_verdict = False  # at the top of its message
    height_below: int | None = None  # px, for a widget that lies below the picture
    has_own_dock = False  # below the picture, which the plots must not cover
    has_own_window = False  # since it is too wide for a dock
    comes_to_front = True  # of our other docks, when it opens
    _is_following = False  # Qt sends events before the controls are there

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.desk = desk_of(napari_viewer)
        self.viewer = self.desk.viewer
        self.workbench: Any = None  # whose page it is
        self._job: Job | None = None
        self._job_done: Callable[[Any], None] | None = None
        self._job_session: Session | None = None
        self._progress_delay = Delay(self, _PROGRESS_MS, self.refresh)
        self._was_shown = False
        self._listed: list[Recording] = []
        self._last_shown: tuple[Any, ...] = (None, None, None, None)  # see `_what_is_shown`

        self.setWidget(QWidget())
        self.setWidgetResizable(True)
        self.column = QVBoxLayout(self.widget())
        self.inputs = narrow_combo_box()
        self.inputs.setToolTip("<p>The recording that every widget shows. Drop a file on napari to add one.</p>")
        self.message = QLabel(wordWrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.message.linkActivated.connect(self._follow_link)
        self.bar = QProgressBar()
        self.cancel = self.button("Cancel", "Stop, and keep the earlier result.", self._cancel)
        self._inputs_title = QLabel("Recording")
        if self.pipeline_name:
            self.row(self._inputs_title, self.inputs).setStretch(1, 1)

    @classmethod
    def of(cls, pipeline_name: str, **attributes: Any) -> type[Self]:
        """Return this widget for one analysis. napari passes a widget nothing but the viewer, so it is a new class."""
        return type(cls.__name__, (cls,), {"pipeline_name": pipeline_name, **attributes})

    # Building it

    def row(self, *widgets: QWidget) -> QHBoxLayout:
        """Add some controls side by side."""
        layout = QHBoxLayout()
        for widget in widgets:
            layout.addWidget(widget)
        self.column.addLayout(layout)
        return layout

    def button(self, text: str, tip: str, action: Callable[[], Any]) -> QPushButton:
        """Return a button whose action may raise InputError, which is shown in the widget."""

        def act() -> None:
            self.refresh()
            self.guarded(action)
            self.refresh_soon()

        button = QPushButton(text)
        button.setToolTip(f"<p>{tip}</p>")
        button.clicked.connect(act)
        return button

    def undo_buttons(self) -> tuple[QPushButton, QPushButton]:
        """Return the buttons Undo and Redo."""
        undo = self.button("Undo", "Take back the last run or correction.", self._undo)
        redo = self.button("Redo", "Bring back what Undo took.", self._redo)
        return undo, redo

    def _undo(self) -> None:
        self.need_session().undo(self.viewer)

    def _redo(self) -> None:
        self.need_session().redo(self.viewer)

    def finish(self, stretch: bool = True) -> None:
        """Add the progress bar and the message below the controls, and `follow`."""
        self.row(self.bar, self.cancel)
        self.column.addWidget(self.message)
        if stretch:
            self.column.addStretch()
        self.follow()

    def scrolling_message(self, least_height: int) -> QScrollArea:
        """Return an area for the message, whose length then moves no control."""
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        area = QScrollArea(widgetResizable=True, minimumHeight=least_height)
        area.setFrameShape(QScrollArea.Shape.NoFrame)
        area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        area.setWidget(self.message)
        return area

    def follow(self) -> None:
        """Start to follow the current recording, once every control is there."""
        self._set_working(False)
        self.refresh()
        self.inputs.currentIndexChanged.connect(self._switch_recording)
        self.desk.updated.connect(self.refresh)
        for text_field in self.findChildren(QLineEdit):
            text_field.textChanged.connect(self.refresh_soon)
        for choice in self.findChildren(QComboBox):
            choice.currentIndexChanged.connect(self.refresh_soon)
        self._is_following = True
        soon(self._settle_dock)

    def become_page(self, workbench: "Panel") -> None:
        """Give up the frame and the list of recordings, which the workbench has."""
        self.workbench = workbench
        self.inputs.hide()
        self._inputs_title.hide()
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.column.setContentsMargins(0, 0, 0, 0)

    def _settle_dock(self) -> None:
        dock = self.parent()
        if isinstance(dock, QDockWidget) and self.has_own_window:
            float_dock(dock)
        elif isinstance(dock, QDockWidget):
            dock.visibilityChanged.connect(self.refresh_soon)  # the only sign that its tab has come to the front
            settle_dock(dock, self.height_below, self.comes_to_front)

    # What it shows

    def suits(self, recording: Recording) -> bool:
        """Tell whether this widget can do anything with a recording."""
        return bool(self.pipeline_name) and recording.suits(self.pipeline_name)

    @property
    def recording(self) -> Recording:
        """The current recording."""
        return self.desk.current

    @property
    def layer(self) -> Any:
        """The current recording's layer, or None if that does not suit this widget."""
        return self.recording.layer if self.suits(self.recording) else None

    @property
    def session(self) -> Session | None:
        """The current recording's session of this widget's pipeline."""
        return self.recording.sessions.get(self.pipeline_name)

    def need_session(self, stage: str | None = None) -> Session:
        """Return the session, which must be idle and have run `stage`, with its layers in the viewer."""
        session = self.session
        if session is None or (stage and stage not in session.result.done):
            raise InputError("a result", "none yet", "Click Analyse first.")
        if session.running:
            raise InputError("a finished run", "one under way", "Wait for it, or cancel it.")
        if session.parked:  # another pipeline's result is on show
            self.desk.show(self.recording, self.pipeline_name)
        return session

    @property
    def is_closed(self) -> bool:
        """Whether the user has closed its dock, or has left its page of the workbench."""
        holder = self.parent()
        return self._was_shown and (holder is None or holder.isHidden() or self.isHidden())

    # Following changes

    def event(self, event: QEvent) -> bool:
        """Take note of being shown, hidden or moved, and of controls that need another width."""
        if event.type() == QEvent.Type.Show:
            self._was_shown = True
        if self._is_following and event.type() in _PLACE_EVENTS:
            self.refresh_soon()
        if self._is_following and event.type() == QEvent.Type.LayoutRequest:
            self.setMinimumWidth(self.needed_width())
        return super().event(event)

    def refresh_soon(self) -> None:
        """Have every widget refreshed in a moment, once for all that happens until then."""
        self.desk.announce_soon()

    def refresh(self) -> None:
        """Bring the widget up to date with the current recording, its result and the worker's progress."""
        self.desk.arrange()
        self._list_recordings()
        shown = self._what_is_shown()
        if any(new is not old for new, old in zip(shown, self._last_shown, strict=True)):
            self._last_shown = shown
            self.result_changed()
        self.setMinimumWidth(self.needed_width())
        if self._job is not None:
            report = self._job.take_report()
            self.bar.setFormat(f"{report.task} %p%")
            self.bar.setValue(report.percent)

    def _what_is_shown(self) -> tuple[Any, ...]:
        """Return the things that call for `result_changed` when one of them is replaced."""
        session = self.session
        if session is None:
            return self.recording, self.layer, None, None
        return self.recording, self.layer, session.result, session.saved

    def result_changed(self) -> None:
        """Called when another input is chosen, or its result changes."""

    def needed_width(self) -> int:
        """Return the width in px at which the controls fit beside a scroll bar."""
        controls = self.widget().minimumSizeHint().width()
        scroll_bar = self.verticalScrollBar().sizeHint().width()
        return max(_LEAST_WIDTH, min(controls + scroll_bar, _MOST_WIDTH))

    def _list_recordings(self) -> None:
        self._listed = [recording for recording in self.desk.recordings if self.suits(recording)]
        names = [recording.name for recording in self._listed]
        current = self._listed.index(self.recording) if self.recording in self._listed else -1
        show_entries(self.inputs, names, current)

    def _switch_recording(self, index: int) -> None:
        if index >= 0 and self._listed[index] in self.desk.recordings:
            self.desk.show(self._listed[index])
        self.refresh()

    # Speaking with the user

    def guarded(self, action: Callable[[], Any]) -> None:
        """Call an action, and show its InputError as the message."""
        try:
            action()
        except InputError as error:
            self.say(str(error), problem=True)

    def confirm(self, question: str) -> bool:
        """Ask a question whose answer is No unless the user says Yes."""
        buttons = QMessageBox.StandardButton
        answer = QMessageBox.question(self, "Rodent Vision", question, buttons.Yes | buttons.No, buttons.No)
        return answer == buttons.Yes

    def say(self, *lines: str, problem: bool = False, warnings: list[str] | None = None) -> None:
        """Replace the message. Warnings stand out, and so does a `problem`, which is shown alone."""
        texts = [html.escape(for_viewer(line)) for line in lines]
        if problem:
            texts = [verdict.as_warning(text) for text in texts]
        for warning in warnings or ():
            texts.append(verdict.as_warning(html.escape(for_viewer(warning))))
        message = verdict.paragraph("<br>".join(texts))
        if not problem and self.session is not None:
            message = self.with_result(message, self.session.result)
        self.message.setText(message)

    def with_result(self, said: str, result: Any) -> str:
        """Return a message with what this widget always shows of the result."""
        if self.shows_verdict:
            return verdict.headline(result.quality) + said
        return said

    def _follow_link(self, target: str) -> None:
        kind, *numbers = target.split()
        if kind == "teach":
            self.open_widget("teach by points")
        elif kind == "frame":
            self.go_to_frame(int(numbers[0]))
        elif self.layer is not None:
            x, y = map(int, numbers)
            view.go_to_place(self.viewer, self.layer, x, y)

    def go_to_frame(self, frame: float) -> None:
        """Move the slider to a frame of the current recording."""
        view.go_to_frame(self.viewer, self.layer, frame)

    def open_widget(self, title: str) -> Any:
        """Bring another widget of this pipeline to the front, and return it."""
        name = f"{self.pipeline_name.title()}: {title}"
        if self.workbench is not None:
            return self.workbench.open_page(name)
        panel = docked_widget(self.viewer, name)
        panel.parent().raise_()
        return panel

    # Work off the main thread

    @property
    def worker(self) -> Any:
        """The napari worker that is running for this widget, or None."""
        return None if self._job is None else self._job.worker

    def start(
        self, work: Work, done: Callable[[Any], None], session: Session | None = None, keeps_work: bool = False
    ) -> None:
        """Run `work` in a thread, and pass what it returns to `done`. Cancel, or closing napari, ends it early.

        A `session` is locked meanwhile. With `keeps_work`, work that is stopped still returns what it has done.
        """
        if self._job is not None:
            return
        self._job = Job(work, keeps_work)
        self._job_done = done
        self._job_session = session
        self._job.progressed.connect(self._progress_delay.request)
        worker = self._job.worker
        worker.returned.connect(self._job_returned)
        worker.warned.connect(self._job_warned)
        worker.errored.connect(self._job_failed)
        if session is not None:
            session.set_running(True)
            worker.finished.connect(partial(session.set_running, False))  # even if this widget is gone by then
        worker.finished.connect(self._job_finished)
        self.destroyed.connect(worker.quit)
        self._set_working(True)
        self._progress_delay.request()
        worker.start()

    def _job_returned(self, outcome: Any) -> None:
        if self._job_session is not None:
            self._job_session.set_running(False)
        if isinstance(outcome, Interruption):
            is_problem = isinstance(outcome.reason, InputError)
            self.say(str(outcome.reason) if is_problem else "Stopped.", problem=is_problem)
        elif self._job_done is not None and not self.worker.abort_requested:
            self._job_done(outcome)

    def _job_warned(self, details: tuple[Any, ...]) -> None:
        """Show that the CPU stands in for the GPU. A worker catches every warning, and napari shows none of them."""
        warning = details[0]
        if isinstance(warning, GpuWarning):
            show_warning(str(warning))

    def _job_failed(self, error: Exception) -> None:
        self.say(f"The run failed, and the earlier result is kept: {error!r}", problem=True)

    def _job_finished(self) -> None:
        if self.worker.abort_requested:
            self.say("Cancelled. Nothing was changed.")
        self._job = None
        self._job_done = None
        self._job_session = None
        self._set_working(False)
        self.refresh_soon()

    def _cancel(self) -> None:
        if self._job is not None:
            self._job.cancel()

    def _set_working(self, working: bool) -> None:
        self.bar.setVisible(working)
        self.cancel.setVisible(working)
