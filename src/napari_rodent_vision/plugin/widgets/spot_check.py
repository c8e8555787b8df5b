"""The spot check's window, which asks one question at a time and shows nothing else, and the buttons that open it."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QKeyEvent, QPixmap
from qtpy.QtWidgets import QDialog, QFormLayout, QLabel, QProgressBar, QPushButton, QSizePolicy, QSpinBox, QVBoxLayout

from napari_rodent_vision.core.spot_check import SPOT_CHECK, SpotCheck
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.plugin.widgets import verdict
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.review.spot.quiz import USUAL_SIZE, Quiz

_WINDOW_PX = (760, 660)  # which fits on a screen of 1280 by 720
_MOST_SIZE = 1000
_MOST_SEED = 10**6
_LONG_STEP = 10  # frames, with Shift
_INTRO = (
    "You will be shown random things that were found, and random places or moments, one at a time. Your answers "
    "measure how much was invented and how much was missed. They correct nothing, so make your corrections first."
)
_KEYS = {
    "yes or no": "<b>Y</b> yes &nbsp; <b>N</b> no",
    "count": "<b>0</b> to <b>{most}</b>",
    "frame": "<b>Enter</b> this frame",
}
_OTHER_KEYS = "<b>S</b> cannot tell &nbsp; <b>Backspace</b> back &nbsp; <b>Esc</b> stop"

_MakeQuiz = Callable[[int, int, Progress], Quiz]  # from a size and a seed


class SpotCheckWindow(QDialog):
    """Starts a quiz, asks it by keyboard, and hands each new state of the answers to `keep`."""

    def __init__(
        self, panel: Panel, make_quiz: _MakeQuiz, earlier: SpotCheck | None, keep: Callable[[SpotCheck], None]
    ) -> None:
        super().__init__(panel, windowTitle="Spot check", modal=True)
        self.quiz: Quiz | None = None
        self._panel = panel
        self._make_quiz = make_quiz
        self._keep = keep
        self._step = 0
        self.text = QLabel(_INTRO, wordWrap=True, styleSheet="font-size: 15px")
        self.picture = QLabel(alignment=Qt.AlignmentFlag.AlignCenter)
        self.picture.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.keys = QLabel(alignment=Qt.AlignmentFlag.AlignCenter, wordWrap=True)
        self.bar = QProgressBar(visible=False)
        self.sample_size = QSpinBox(minimum=1, maximum=_MOST_SIZE, value=earlier.size if earlier else USUAL_SIZE)
        self.seed = QSpinBox(maximum=_MOST_SEED, value=earlier.seed if earlier else 0)
        self.start_button = QPushButton("Start (Enter)", default=True, clicked=self._start)
        self._choices = QFormLayout()
        self._choices.addRow("Questions of each kind, for each group", self.sample_size)
        self._choices.addRow("Seed of the random sample", self.seed)
        self._choices.addRow(self.start_button)
        column = QVBoxLayout(self)
        column.addWidget(self.text)
        column.addLayout(self._choices)
        column.addWidget(self.picture, 1)
        column.addWidget(self.keys)
        column.addWidget(self.bar)
        self.resize(*_WINDOW_PX)

    def _start(self) -> None:
        size = self.sample_size.value()
        seed = self.seed.value()

        def work(progress: Progress) -> Generator[None, None, Quiz | InputError]:
            yield
            try:
                return self._make_quiz(size, seed, progress)
            except InputError as error:
                return error

        self.text.setText("Drawing the questions…")
        self._panel.start(work, self._begin)

    def _begin(self, quiz: Quiz | InputError) -> None:
        if isinstance(quiz, InputError):
            self.text.setText(str(quiz))
            return
        question = "The results, the size or the seed are not those of the last spot check. Replace its answers?"
        if not self.isVisible() or (quiz.replaces_answers and not self._panel.confirm(question)):
            self.text.setText(_INTRO)
            return
        self.quiz = quiz
        for row in range(self._choices.rowCount()):
            for role in (QFormLayout.ItemRole.LabelRole, QFormLayout.ItemRole.FieldRole):
                if item := self._choices.itemAt(row, role):
                    item.widget().hide()
        self.bar.show()
        self.setFocus()
        self._show_prompt(quiz)

    def _show_prompt(self, quiz: Quiz) -> None:
        self._step = 0
        self.bar.setValue(round(100 * quiz.share_done))
        prompt = quiz.prompt
        if prompt is None:
            lines = [*quiz.figures.lines(), *map(verdict.as_warning, quiz.figures.warnings)]
            self.text.setText("".join(map(verdict.paragraph, ["<b>That was the last question.</b>", *lines])))
            self.keys.setText("<b>Enter</b> close &nbsp; <b>Backspace</b> back")
            self.picture.clear()
            return
        arrows = "other frames" if len(prompt.steps) > 2 else "hide or show the marks"
        keys = [_KEYS[prompt.takes].format(most=prompt.most), f"<b>← →</b> {arrows}", _OTHER_KEYS]
        self.text.setText(f"<b>{prompt.text}</b>")
        self.keys.setText(" &nbsp; ".join(keys))
        self.layout().activate()
        self._show_picture(quiz)

    def _show_picture(self, quiz: Quiz) -> None:
        assert quiz.prompt is not None
        rgb = np.ascontiguousarray(quiz.prompt.picture(self._step))
        height, width, _ = rgb.shape
        image = QPixmap.fromImage(QImage(rgb.data, width, height, rgb.strides[0], QImage.Format.Format_RGB888))
        fitted = Qt.AspectRatioMode.KeepAspectRatio
        self.picture.setPixmap(image.scaled(self.picture.size(), fitted, Qt.TransformationMode.SmoothTransformation))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Answer, step or go back. Holding a key down repeats only a step."""
        quiz = self.quiz
        key = event.key()
        if quiz is None or key == Qt.Key.Key_Escape:
            super().keyPressEvent(event)
        elif key in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            length = _LONG_STEP if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else 1
            self._take_step(quiz, length if key == Qt.Key.Key_Right else -length)
        elif not event.isAutoRepeat() and (action := self._action_of(quiz, event)):
            try:
                action()
                self._keep(quiz.record)
                self._show_prompt(quiz)
            except InputError as error:
                self.text.setText(verdict.as_warning(str(error)))

    def _take_step(self, quiz: Quiz, length: int) -> None:
        if quiz.prompt is None:
            return
        steps = quiz.prompt.steps
        self._step = int(np.clip(self._step + length, steps[0], steps[-1])) if len(steps) > 2 else 1 - self._step
        if len(steps) > 2 and quiz.prompt.takes != "frame":
            away = verdict.as_warning(f" The question is about the frame {abs(self._step)} from here.")
            self.text.setText(f"<b>{quiz.prompt.text}</b>{away if self._step else ''}")
        self._show_picture(quiz)

    def _action_of(self, quiz: Quiz, event: QKeyEvent) -> Callable[[], None] | None:
        is_enter = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        typed = event.text().lower()
        prompt = quiz.prompt
        if event.key() == Qt.Key.Key_Backspace:
            return quiz.back
        if prompt is None:
            return self.accept if is_enter else None
        if typed == "s":
            return quiz.skip
        replies = {"y": 1, "n": 0}
        if prompt.takes == "count":
            replies = {str(count): count for count in range(prompt.most + 1)}
        if prompt.takes == "frame":
            return partial(quiz.reply, self._step) if is_enter else None
        return partial(quiz.reply, replies[typed]) if typed in replies else None


def spot_check_button(panel: Panel) -> QPushButton:
    """Return the button that checks a panel's result. The answers become part of that result."""

    def open_window() -> None:
        session = panel.need_session()
        result = session.result
        kept: list[SpotCheck] = []

        def finish() -> None:
            if kept and kept[-1] != result.spot_check:
                session.commit(panel.viewer, replace(session.result, spot_check=kept[-1]), stages=[])
                panel.refresh()
                panel.say("The spot check goes into the report when you export or save.")

        window = SpotCheckWindow(
            panel, lambda size, seed, _: Quiz.of_result(result, size, seed), result.spot_check, kept.append
        )
        _open(window, finish)

    return panel.button("Spot check…", "Measure how right the result is, on a random sample.", open_window)


def check_study(panel: Panel, folder: Path, finish: Callable[[], Any]) -> None:
    """Open the blind check of a study. Each answer is written at once, and `finish` is called if there are new ones."""
    earlier = SpotCheck.in_folder(folder)

    def keep(check: SpotCheck) -> None:
        with writing(folder), staged_file(folder / SPOT_CHECK) as staging:
            check.save(staging)

    def finish_if_answered() -> None:
        if SpotCheck.in_folder(folder) != earlier:
            finish()

    window = SpotCheckWindow(panel, partial(Quiz.of_study, folder), earlier, keep)
    window.setGeometry(panel.window().geometry())  # over the sheet and the layers, which have names
    _open(window, lambda: panel.guarded(finish_if_answered))


def _open(window: SpotCheckWindow, finish: Callable[[], None]) -> None:
    window.finished.connect(finish)
    window.finished.connect(window.deleteLater)
    window.show()
