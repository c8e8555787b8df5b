"""What every widget has: a choice of input, a message, and work off the main thread with progress and Cancel."""

import html
from collections.abc import Callable, Generator
from threading import Event
from typing import Any

from napari.qt.threading import thread_worker
from napari.utils.notifications import show_warning
from qtpy.QtCore import QSignalBlocker, Qt, QTimer
from qtpy.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from napari_rodent_vision.errors import Cancelled, InputError
from napari_rodent_vision.learning.notices import GpuWarning
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.desk import desk_of
from napari_rodent_vision.plugin.menu import docked_widget
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets import verdict
from napari_rodent_vision.plugin.widgets.docks import settle_dock
from napari_rodent_vision.plugin.wording import for_viewer
from napari_rodent_vision.progress import Progress

Work = Callable[[Progress], Generator[None, None, Any]]
_LEAST_WIDTH, _MOST_WIDTH = 310, 420  # px


class Panel(QScrollArea):
    """Subclasses add their controls to `column`, and then call `finish`."""

    pipeline_name = ""
    shows_verdict = False  # at the top of its message
    height_below: int | None = None  # px, for a widget that lies below the picture
    comes_to_front = True  # of our other docks, when it opens

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.desk = desk_of(napari_viewer)
        self.viewer = self.desk.viewer
        self.workbench: Any = None  # whose page it is
        self._was_shown = False
        self.worker: Any = None
        self._state: list[Any] = []  # written by the worker and read by the timer, so no signal outlives the widget
        self._seen: tuple[Any, ...] = (None,) * 4
        self.setWidget(QWidget())
        self.setWidgetResizable(True)
        self.column = QVBoxLayout(self.widget())
        self.inputs, self.bar, self.message = QComboBox(), QProgressBar(), QLabel()
        self.inputs.setToolTip("<p>The recording that every widget shows. Drop a file on napari to add one.</p>")
        self.inputs.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.message.setWordWrap(True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.message.linkActivated.connect(self._follow_link)
        self.cancel = self.button("Cancel", "Stop, and keep the earlier result.", self._cancel)
        self._listed: list[Recording] = []
        self._inputs_title = QLabel("Recording")
        if self.pipeline_name:
            self.row(self._inputs_title, self.inputs).setStretch(1, 1)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)

    def finish(self, stretch: bool = True) -> None:
        self.row(self.bar, self.cancel)
        self.column.addWidget(self.message)
        if stretch:
            self.column.addStretch()
        self.follow()

    def follow(self) -> None:
        """Start to follow the current recording, once every control is there."""
        self._set_working(False)
        self.refresh()
        self.inputs.currentIndexChanged.connect(self._switch)
        self._timer.start(150)
        QTimer.singleShot(0, self._dock)

    def become_page(self, workbench: "Panel") -> None:
        self.workbench = workbench
        self.inputs.hide()
        self._inputs_title.hide()
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.column.setContentsMargins(0, 0, 0, 0)

    def _dock(self) -> None:
        settle_dock(self, self.height_below, self.comes_to_front)

    @property
    def is_closed(self) -> bool:
        """Whether the user has closed its dock, or has left its page of the workbench."""
        holder = self.parent()
        return self._was_shown and (holder is None or holder.isHidden() or self.isHidden())

    def showEvent(self, event: Any) -> None:
        self._was_shown = True
        super().showEvent(event)

    def row(self, *widgets: QWidget) -> QHBoxLayout:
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

        button = QPushButton(text)
        button.setToolTip(f"<p>{tip}</p>")
        button.clicked.connect(act)
        return button

    def guarded(self, action: Callable[[], Any]) -> None:
        try:
            action()
        except InputError as error:
            self.say(str(error), problem=True)

    def confirm(self, question: str) -> bool:
        buttons = QMessageBox.StandardButton
        answer = QMessageBox.question(self, "Rodent Vision", question, buttons.Yes | buttons.No, buttons.No)
        return answer == buttons.Yes

    def say(self, *lines: str, problem: bool = False, warnings: list[str] | None = None) -> None:
        parts = [(line, problem) for line in lines] + [(warning, True) for warning in warnings or ()]
        plain = [(html.escape(for_viewer(line)), marked) for line, marked in parts]
        styled = [f'<span style="color:#E69F00">{line}</span>' if marked else line for line, marked in plain]
        said = verdict.paragraph("<br>".join(styled))
        self.message.setText(said if problem or self.session is None else self.with_result(said, self.session.result))

    def with_result(self, said: str, result: Any) -> str:
        """Return a message with what this widget always shows of the result."""
        return verdict.headline(result.quality) + said if self.shows_verdict else said

    def open_widget(self, title: str) -> Any:
        """Bring another widget of this pipeline to the front, and return it."""
        name = f"{self.pipeline_name.title()}: {title}"
        if self.workbench is not None:
            return self.workbench.open_page(name)
        (panel := docked_widget(self.viewer, name)).parent().raise_()
        return panel

    def choose(self, layer: Any) -> None:
        """Make a layer's recording the current one."""
        for recording in self.desk.recordings:
            if recording.layer is layer:
                self.desk.show(recording)
        self.refresh()

    def _follow_link(self, target: str) -> None:
        kind, *numbers = target.split()
        if kind == "teach":
            self.open_widget("teach by points")
        elif kind == "frame":
            self.go_to_frame(int(numbers[0]))
        elif self.layer is not None:
            view.go_to_place(self.viewer, self.layer, *map(int, numbers))

    def suits(self, recording: Recording) -> bool:
        return bool(self.pipeline_name) and recording.suits(self.pipeline_name)

    @property
    def recording(self) -> Recording:
        return self.desk.current

    @property
    def layer(self) -> Any:
        return self.recording.layer if self.suits(self.recording) else None

    @property
    def session(self) -> Session | None:
        return self.recording.sessions.get(self.pipeline_name)

    def need_session(self, stage: str | None = None) -> Session:
        if self.session is None or (stage and stage not in self.session.result.done):
            raise InputError("a result", "none yet", "Click Analyse first.")
        if self.session.running:
            raise InputError("a finished run", "one under way", "Wait for it, or cancel it.")
        if self.session.parked:  # another pipeline's result is on show
            self.desk.show(self.recording, self.pipeline_name)
        return self.session

    def undo_buttons(self) -> tuple[QPushButton, QPushButton]:
        return (
            self.button("Undo", "Take back the last run or correction.", lambda: self.need_session().undo(self.viewer)),
            self.button("Redo", "Bring back what Undo took.", lambda: self.need_session().redo(self.viewer)),
        )

    def _list_recordings(self) -> None:
        self._listed = [recording for recording in self.desk.recordings if self.suits(recording)]
        names = [recording.name for recording in self._listed]
        with QSignalBlocker(self.inputs):
            if names != [self.inputs.itemText(index) for index in range(self.inputs.count())]:
                self.inputs.clear()
                self.inputs.addItems(names)
            self.inputs.setCurrentIndex(self._listed.index(self.recording) if self.recording in self._listed else -1)

    def _switch(self, index: int) -> None:
        if index >= 0 and self._listed[index] in self.desk.recordings:
            self.desk.show(self._listed[index])
        self.refresh()

    def refresh(self) -> None:
        """Follow the current recording, its result and the worker's progress."""
        self.desk.arrange()
        self._list_recordings()
        session = self.session
        now = self.recording, self.layer, session and session.result, session and session.saved
        if any(new is not old for new, old in zip(now, self._seen, strict=True)):
            self._seen = now
            self.result_changed()
        self.setMinimumWidth(self.needed_width())
        if self.worker is not None:
            task, done, total = self._state
            self.bar.setFormat(f"{task} %p%")
            self.bar.setValue(int(100 * done / max(total, 1)))

    def needed_width(self) -> int:
        needed = self.widget().minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
        return max(_LEAST_WIDTH, min(needed, _MOST_WIDTH))

    def go_to_frame(self, frame: float) -> None:
        view.go_to_frame(self.viewer, self.layer, frame)

    def result_changed(self) -> None:
        """Called when another input is chosen, or its result changes."""

    def start(
        self, work: Work, done: Callable[[Any], None], session: Session | None = None, keeps_work: bool = False
    ) -> None:
        """Run `work` in a thread, and pass what it returns to `done`. Cancel, or closing napari, ends it early.

        A `session` is locked meanwhile. With `keeps_work`, work that is stopped still returns what it has done.
        """
        if self.worker is not None:
            return
        self._state = ["Starting", 0, 1]
        state, stop = self._state, Event()
        self._stop, self._keeps_work = stop, keeps_work

        def progress(task: str, steps: int, total: int) -> None:
            if worker.abort_requested or stop.is_set():
                raise Cancelled
            state[:] = task, steps, total

        def always() -> None:
            if session is not None:
                session.set_running(False)

        def guarded() -> Generator[None, None, Any]:
            try:
                return (yield from work(progress))
            except (InputError, Cancelled) as error:
                return [error]

        def returned(value: Any) -> None:
            always()
            if isinstance(value, list) and value and isinstance(value[0], InputError):
                self.say(str(value[0]), problem=True)
            elif isinstance(value, list) and value and isinstance(value[0], Cancelled):
                self.say("Stopped.")
            elif not worker.abort_requested:
                done(value)

        self._done = returned
        self.worker = worker = thread_worker(guarded)()
        worker.returned.connect(self._returned)
        worker.warned.connect(self._warned)
        worker.errored.connect(self._failed)
        worker.finished.connect(always)
        worker.finished.connect(self._finished)
        self.destroyed.connect(worker.quit)
        self._set_working(True)
        if session is not None:
            session.set_running(True)
        worker.start()

    def _returned(self, value: Any) -> None:
        self._done(value)

    def _warned(self, details: tuple[Any, ...]) -> None:
        """Show that the CPU stands in for the GPU. A worker catches every warning, and napari shows none of them."""
        warning = details[0]
        if isinstance(warning, GpuWarning):
            show_warning(str(warning))

    def _failed(self, error: Exception) -> None:
        self.say(f"The run failed, and the earlier result is kept: {error!r}", problem=True)

    def _finished(self) -> None:
        if self.worker.abort_requested:
            self.say("Cancelled. Nothing was changed.")
        self.worker = None
        self._set_working(False)

    def _cancel(self) -> None:
        if self.worker is not None and self._keeps_work:
            self._stop.set()
        elif self.worker is not None:
            self.worker.quit()

    def _set_working(self, working: bool) -> None:
        self.bar.setVisible(working)
        self.cancel.setVisible(working)
