"""What every widget has: a choice of input, a message, and work off the main thread with progress and Cancel."""

import html
import re
from collections.abc import Callable, Generator
from threading import Event
from typing import Any

from napari.qt.threading import thread_worker
from qtpy.QtCore import Qt, QTimer
from qtpy.QtWidgets import (
    QComboBox,
    QDockWidget,
    QHBoxLayout,
    QLabel,
    QMainWindow,
    QMessageBox,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.errors import Cancelled, InputError
from napari_rodent_vision.plugin.inputs import can_analyse
from napari_rodent_vision.plugin.session import Session, session_of
from napari_rodent_vision.plugin.watch import watch
from napari_rodent_vision.plugin.widgets.verdict import verdict_text

PLUGIN = "napari-rodent-vision"
Work = Callable[[Progress], Generator[None, None, Any]]
_LEAST_WIDTH, _MOST_WIDTH = 310, 420  # px
_CLOSE_ZOOM = 3.0  # screen pixels per pixel, at which single neurites can be told


class Panel(QScrollArea):
    """Subclasses add their controls to `column`, and then call `finish`."""

    pipeline_name = ""
    shows_verdict = shows_reasons = False  # at the top of its message

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__()
        self.viewer = watch(napari_viewer)
        self.worker: Any = None
        self._state: list[Any] = []  # written by the worker and read by the timer, so no signal outlives the widget
        self._seen: tuple[Any, Any] = (None, None)
        self.setWidget(QWidget())
        self.setWidgetResizable(True)
        self.column = QVBoxLayout(self.widget())
        self.inputs, self.bar, self.message = QComboBox(), QProgressBar(), QLabel()
        self.inputs.setToolTip("The layer to analyse. Drop a file on napari to add one.")
        self.inputs.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.message.setWordWrap(True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextBrowserInteraction)
        self.message.linkActivated.connect(self._follow_link)
        self.cancel = self.button("Cancel", "Stop, and keep the earlier result.", self._cancel)
        self._layers: list[Any] = []
        if self.pipeline_name:
            self.row(QLabel("Input"), self.inputs).setStretch(1, 1)
        self._timer = QTimer(self)
        self._timer.timeout.connect(self.refresh)

    def finish(self, stretch: bool = True) -> None:
        self.row(self.bar, self.cancel)
        self.column.addWidget(self.message)
        if stretch:
            self.column.addStretch()
        self._set_working(False)
        self.refresh()
        self.inputs.currentIndexChanged.connect(self.refresh)
        self._timer.start(150)
        QTimer.singleShot(0, self._join_tabs)

    def _join_tabs(self) -> None:
        """On a laptop two widgets do not fit above each other, so ours share their place as tabs."""
        dock = self.parent()
        if isinstance(dock, QDockWidget) and isinstance(window := dock.parent(), QMainWindow):
            if title := re.fullmatch(r"(\w+)( \d|): (.*) \(.*", dock.windowTitle()):  # a narrow tab shows its start
                dock.setWindowTitle(f"{title[3]} ({title[1].lower()})")
            dock.toggleViewAction().toggled.connect(dock.raise_)
            for other in (panel.parent() for panel in window.findChildren(Panel) if panel is not self):
                if (
                    other.isVisible()
                    and not other.isFloating()
                    and window.dockWidgetArea(other) == window.dockWidgetArea(dock)
                ):
                    window.tabifyDockWidget(other, dock)
                    QTimer.singleShot(0, dock.raise_)
                    return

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
        styled = [
            f'<span style="color:#E69F00">{html.escape(line)}</span>' if marked else html.escape(line)
            for line, marked in parts
        ]
        session = self.session if self.shows_verdict and not problem else None
        verdict = verdict_text(session.result.quality, self.shows_reasons) if session else ""
        self.message.setText(f"{verdict}<p>{'<br>'.join(styled)}</p>")

    def open_widget(self, title: str) -> Any:
        """Bring another widget of this pipeline to the front, and return it."""
        dock, panel = self.viewer.window.add_plugin_dock_widget(PLUGIN, f"{self.pipeline_name.title()}: {title}")
        dock.show()
        dock.raise_()
        return getattr(panel, "__wrapped__", panel)

    def choose(self, layer: Any) -> None:
        """Make a layer the input."""
        self.refresh()
        if layer in self._layers:
            self.inputs.setCurrentIndex(self._layers.index(layer))

    def _follow_link(self, target: str) -> None:
        kind, *numbers = target.split()
        if kind == "teach":
            self.open_widget("teach by points").choose(self.layer)
        elif kind == "frame":
            self.go_to_frame(int(numbers[0]))
        elif (layer := self.layer) is not None:
            (x, y), camera = map(int, numbers), self.viewer.scene.camera
            camera.center = layer.data_to_world((0,) * (layer.ndim - 2) + (y, x))[-2:]
            camera.zoom = max(camera.zoom, _CLOSE_ZOOM / layer.scale[-1])

    @property
    def layer(self) -> Any:
        return self._layers[self.inputs.currentIndex()] if self._layers else None

    @property
    def session(self) -> Session | None:
        session = session_of(self.layer)
        return session if session and session.pipeline.name == self.pipeline_name else None

    def need_session(self, stage: str | None = None) -> Session:
        if self.session is None or (stage and stage not in self.session.result.done):
            raise InputError("a result", "none yet", f"Run '{self.pipeline_name.title()}: analyse' first.")
        if self.session.running:
            raise InputError("a finished run", "one under way", "Wait for it, or cancel it.")
        return self.session

    def refresh(self) -> None:
        """Follow the viewer's layers, the session's result and the worker's progress."""
        layers = [layer for layer in self.viewer.layers if can_analyse(layer, self.pipeline_name)]
        if layers != self._layers or [layer.name for layer in layers] != [
            self.inputs.itemText(i) for i in range(self.inputs.count())
        ]:
            chosen = next((layer for layer in reversed(layers) if layer not in self._layers), self.layer)
            self._layers = layers
            self.inputs.blockSignals(True)
            self.inputs.clear()
            self.inputs.addItems([layer.name for layer in layers])
            self.inputs.setCurrentIndex(layers.index(chosen) if chosen in layers else len(layers) - 1)
            self.inputs.blockSignals(False)
        now = self.layer, self.session and self.session.result
        if any(new is not old for new, old in zip(now, self._seen, strict=True)):
            self._seen = now
            self.result_changed()
        needed = self.widget().minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width()
        self.setMinimumWidth(max(_LEAST_WIDTH, min(needed, _MOST_WIDTH)))
        if self.worker is not None:
            task, done, total = self._state
            self.bar.setFormat(f"{task} %p%")
            self.bar.setValue(int(100 * done / max(total, 1)))

    def go_to_frame(self, frame: float) -> None:
        if self.layer is not None and self.layer.ndim == 3:
            self.viewer.dims.set_point(self.viewer.dims.ndim - 3, self.layer.data_to_world((frame, 0, 0))[0])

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
        self.inputs.setEnabled(not working)
