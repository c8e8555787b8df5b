"""The workbench: the current recording, its pipeline, and each of that pipeline's widgets as a page."""

from typing import Any

from qtpy.QtCore import QSignalBlocker, QTimer
from qtpy.QtWidgets import QComboBox, QPushButton, QStackedWidget, QWidget
from superqt import QFlowLayout

from napari_rodent_vision import analyses
from napari_rodent_vision.plugin.menu import new_widget, widget_names
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets.overview import Overview
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.restore import RestoreRow

_STUDY, _PLOTS = "Study: analyse many", "Plots (Rodent Vision)"
_WIDTH = 370  # px
_LOOK_EVERY = 1000  # ms between looks for unsaved work
_PAGE_STYLE = "QPushButton { padding: 2px 5px } QPushButton:checked { background-color: #0072B2; color: white }"


def _page_title(name: str) -> str:
    """Shorten "Limb 2: fit" to "2 Fit"."""
    start, title = name.split(": ")
    title = {"analyse": "overview", "analyse many": "study", "teach by points": "teach"}.get(title, title)
    return " ".join([*start.split()[1:], title.capitalize()])


class Workbench(Panel):
    comes_to_front = False  # it opens by itself, and must not cover a widget that the user is working in

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.pipelines, self.stack, self.restore = QComboBox(), QStackedWidget(), RestoreRow(self)
        self.pipelines.addItems(list(analyses.NAMES))
        self.pipelines.setToolTip("<p>What the recording shows. This is a guess, which you can change.</p>")
        self.pipelines.currentTextChanged.connect(lambda name: self.guarded(lambda: self._choose_pipeline(name)))
        self.pages: dict[str, Panel] = {}
        self.tabs: dict[str, QPushButton] = {}
        self.page_name, self._pipeline = "", ""
        self._staged: tuple[Any, ...] = (None, None, None)  # the session, its result and the stage whose layers show
        self._plotted: Session | None = None
        self._strip = QWidget(styleSheet=_PAGE_STYLE)
        flow = QFlowLayout(self._strip)
        flow.setContentsMargins(0, 0, 0, 0)
        flow.setHorizontalSpacing(3)
        flow.setVerticalSpacing(3)
        self.column.setContentsMargins(6, 2, 6, 2)
        self.column.setSpacing(5)
        self.row(self.inputs, self.pipelines).setStretch(0, 1)
        for part in (self.restore, self.message, self._strip):
            self.column.addWidget(part)
        self.column.addWidget(self.stack, 1)
        self.say()
        self._looking = QTimer(self, interval=_LOOK_EVERY)
        self._looking.timeout.connect(self.restore.look_again)
        self._looking.start()
        self.restore.look_again()
        self.follow()

    def needed_width(self) -> int:
        return max(_WIDTH, self.widget().minimumSizeHint().width() + 2 * self.frameWidth())

    def suits(self, recording: Recording) -> bool:
        return recording in self.desk.recordings

    @property
    def page(self) -> Any:
        return self.stack.currentWidget()

    def say(self, *lines: str, **options: Any) -> None:
        super().say(*lines, **options)
        self.message.setVisible(bool(lines))

    def _choose_pipeline(self, name: str) -> None:
        self.desk.show(self.recording, name)
        self.refresh()

    def result_changed(self) -> None:
        self.say()

    def refresh(self) -> None:
        super().refresh()
        recording = self.recording
        name = (
            recording.pipeline
            if self.suits(recording)
            else recording.chosen or self._pipeline or next(iter(analyses.NAMES))
        )
        if name != self._pipeline:
            self._pipeline = name
            with QSignalBlocker(self.pipelines):
                self.pipelines.setCurrentText(name)
            self._list_pages()
        for index, own in enumerate(analyses.NAMES):
            self.pipelines.model().item(index).setEnabled(recording.suits(own) or not self.suits(recording))
        self._show_layers()
        self._show_plots()

    def _list_pages(self) -> None:
        for tab in self.tabs.values():
            self._strip.layout().removeWidget(tab)
            tab.hide()
            tab.deleteLater()
        names = [name for name in widget_names() if name.lower().startswith(self._pipeline) and "plots" not in name]
        self.tabs = {name: QPushButton(_page_title(name), checkable=True) for name in (*names, _STUDY)}
        for name, tab in self.tabs.items():
            tab.clicked.connect(lambda _=False, name=name: self.open_page(name))
            self._strip.layout().addWidget(tab)
        self.open_page(_STUDY if self.page_name == _STUDY and self.recording.session is None else names[0])

    def open_page(self, name: str) -> Any:
        """Turn to the page of a widget, by its name in the menu, and return it."""
        if name not in self.pages:
            if name.endswith(": analyse"):
                self.pages[name] = type("Overview", (Overview,), {"pipeline_name": self._pipeline})(self.viewer)
            else:
                self.pages[name] = new_widget(self.viewer, name)
            self.pages[name].become_page(self)
            self.stack.addWidget(self.pages[name])
        left, self.page_name = self.page, name
        self.stack.setCurrentWidget(self.pages[name])
        for own, tab in self.tabs.items():
            tab.setChecked(own == name)
        for page in (left, self.page):
            page.refresh()
        if self.recording.session and not self.recording.session.running:
            self.recording.session.bring_back(self.viewer)
        self._show_layers()
        return self.page

    def open_overview(self) -> None:
        self.refresh()
        self.open_page(next(iter(self.tabs)))

    def _show_layers(self) -> None:
        """Show the layers that go with a page.

        A stage's page shows that stage's layers. On any other, what the user has shown or hidden stays.
        """
        session, stage = self.recording.session, getattr(self.page, "stage_name", None)
        now = session, session and session.result.done, stage
        if session and now != self._staged and (stage or self._staged[2]):
            session.show_stage(stage)
        self._staged = now

    def _show_plots(self) -> None:
        """Open the plots with each new result. Once the user has closed them, they stay closed for that one."""
        session = self.recording.session
        if session is None or session is self._plotted or self.visibleRegion().isEmpty() or not session.result.plots():
            return
        from napari_rodent_vision.plugin.widgets.plots import PlotsWidget  # matplotlib takes a while to import

        self._plotted, window = session, self.viewer.window
        if _PLOTS not in window.dock_widgets:
            window.add_dock_widget(PlotsWidget(self.viewer), name=_PLOTS, area="bottom", add_vertical_stretch=False)
        window.dock_widgets[_PLOTS].parent().show()
