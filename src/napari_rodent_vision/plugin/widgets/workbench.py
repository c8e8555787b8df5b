"""The workbench: the current recording, its pipeline, and each of that pipeline's widgets as a page."""

from functools import partial
from typing import Any, NamedTuple

from qtpy.QtWidgets import QComboBox, QHBoxLayout, QLabel, QMenu, QPushButton, QStackedWidget, QWidget

from napari_rodent_vision import analyses
from napari_rodent_vision.plugin.menu import STUDY, docked_widget
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets.controls import CHECKED_STYLE, show_entries
from napari_rodent_vision.plugin.widgets.overview import ANALYSE, SET_UP, Overview
from napari_rodent_vision.plugin.widgets.pages import Page, page_from_menu, pages_of
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.restore import RestoreRow

_PLOTS_DOCK = "Plots (Rodent Vision)"
_LEAST_WIDTH = 370  # px
_TAB_STYLE = "QPushButton { padding: 3px 4px } QPushButton::menu-indicator { width: 0 }" + CHECKED_STYLE
_MORE = "More…"


class _StageOnShow(NamedTuple):
    """A session, the stages that it has done, and the stage whose page is open."""

    session: Session | None = None
    done: tuple[str, ...] = ()
    stage: str | None = None


class Workbench(Panel):
    """The chosen pipeline's steps have `tabs`, by their titles, and its other pages are in the menu of `more`.

    `pages` has the widgets of those that were opened so far, by their names.
    """

    comes_to_front = False  # it opens by itself, and must not cover a widget that the user is working in

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.pages: dict[str, Panel] = {}
        self.tabs: dict[str, QPushButton] = {}
        self.page_name = ""
        self._tabbed_pipeline = ""
        self._offered_pages: dict[str, Page] = {}
        self._stage_on_show = _StageOnShow()
        self._plotted: Session | None = None

        self.pipelines = QComboBox()
        self.pipelines.setToolTip("<p>What the recording shows. This is a guess, which you can change.</p>")
        self.pipelines.currentTextChanged.connect(self._pipeline_chosen)
        self.restore = RestoreRow(self)
        self.more = QPushButton(_MORE, checkable=True)
        self.more.setToolTip("<p>The single stages, teaching, and scoring against annotations.</p>")
        self.more.setMenu(QMenu(self.more))
        self.more.menu().aboutToHide.connect(self.refresh_soon)
        self._tab_strip = QWidget(styleSheet=_TAB_STYLE)
        tab_row = QHBoxLayout(self._tab_strip)
        tab_row.setContentsMargins(0, 0, 0, 0)
        tab_row.setSpacing(3)
        tab_row.addWidget(self.more)
        self._page_title = QLabel()
        self.stack = QStackedWidget()
        self.column.setContentsMargins(6, 2, 6, 2)
        self.column.setSpacing(5)
        self.row(self.inputs, self.pipelines).setStretch(0, 1)
        self.column.addWidget(self.restore)
        self.column.addWidget(self.message)
        self.column.addWidget(self._tab_strip)
        self.column.addWidget(self._page_title)
        self.column.addWidget(self.stack, 1)
        self.say()
        self.restore.list_works()
        self.follow()

    @property
    def page(self) -> Any:
        """The widget of the page that is open."""
        return self.stack.currentWidget()

    def needed_width(self) -> int:
        """Return the width in px at which the pages fit. They have their own scroll bars."""
        contents = self.widget().minimumSizeHint().width()
        return max(_LEAST_WIDTH, contents + 2 * self.frameWidth())

    def suits(self, recording: Recording) -> bool:
        """Take every recording that is open."""
        return recording in self.desk.recordings

    def say(self, *lines: str, **options: Any) -> None:
        """Replace the message, which takes no room while it is empty."""
        super().say(*lines, **options)
        self.message.setVisible(bool(lines))

    def result_changed(self) -> None:
        """Clear the message, which was about something else."""
        self.say()

    def refresh(self) -> None:
        """Show the current recording's pipeline, with its pages, its layers and its plots."""
        super().refresh()
        pipeline = self._current_pipeline()
        self._list_pipelines(pipeline)
        if pipeline != self._tabbed_pipeline:
            self._make_tabs(pipeline)
        self._mark_page()
        self._show_layers_of_page()
        self._open_plots()

    def _current_pipeline(self) -> str:
        """Return the recording's pipeline or, while none is open, the one that was chosen or shown last."""
        if self.suits(self.recording):
            return self.recording.pipeline
        first_pipeline = next(iter(analyses.ANALYSES))
        return self.recording.chosen or self._tabbed_pipeline or first_pipeline

    def _list_pipelines(self, current: str) -> None:
        """List every pipeline, and grey out those that cannot take the recording."""
        names = list(analyses.ANALYSES)
        show_entries(self.pipelines, names, names.index(current))
        is_blank = not self.suits(self.recording)
        for index, name in enumerate(names):
            entry = self.pipelines.model().item(index)
            entry.setEnabled(is_blank or self.recording.suits(name))

    def _pipeline_chosen(self, name: str) -> None:
        def choose() -> None:
            self.desk.show(self.recording, name)
            self.refresh()

        self.guarded(choose)

    def _make_tabs(self, pipeline: str) -> None:
        """Show the tabs of a pipeline, and open its overview."""
        self._tabbed_pipeline = pipeline
        for tab in self.tabs.values():
            self._tab_strip.layout().removeWidget(tab)
            tab.hide()
            tab.deleteLater()
        pages = pages_of(pipeline)
        self._offered_pages = {page.name: page for page in pages}
        self.tabs = {page.title: self._add_tab(page) for page in pages if page.is_step}
        self.more.menu().clear()
        for page in pages:
            if not page.is_step:
                self.more.menu().addAction(page.title, partial(self.open_page, page.name))
        self.open_page(pages[0].name)

    def _add_tab(self, page: Page) -> QPushButton:
        tab = QPushButton(page.title, checkable=True)
        tab.clicked.connect(lambda: self.open_page(page.name, page.title))
        tab_row = self._tab_strip.layout()
        tab_row.insertWidget(tab_row.indexOf(self.more), tab)
        return tab

    def _mark_page(self) -> None:
        """Check the tab of the open page. One from under More has its title above it."""
        page = self._offered_pages.get(self.page_name)
        title = page.title if page else self.page_name
        if isinstance(self.page, Overview):
            title = self.page.step
        for tab_title, tab in self.tabs.items():
            tab.setChecked(tab_title == title)
        self.more.setChecked(title not in self.tabs)
        self._page_title.setText(f"<b>{title}</b>")
        self._page_title.setVisible(title not in self.tabs)

    def open_page(self, name: str, step: str | None = None) -> Any:
        """Turn to the page of a widget, by its name in the menu, and return it. The overview has several steps.

        A study opens in a window of its own.
        """
        if name == STUDY:
            self._mark_page()
            return docked_widget(self.viewer, STUDY)
        if name not in self.pages:
            self._add_page(name)
        previous_page = self.page
        self.page_name = name
        self.stack.setCurrentWidget(self.pages[name])
        if isinstance(self.page, Overview):
            self.page.show_step(step or (ANALYSE if self.recording.session else SET_UP))
        self._mark_page()
        previous_page.refresh()
        self.page.refresh()
        session = self.recording.session
        if session and not session.running:
            session.bring_back(self.viewer)
        self._show_layers_of_page()
        return self.page

    def _add_page(self, name: str) -> None:
        page = self._offered_pages.get(name) or page_from_menu(name)
        widget = page.make(self.viewer)
        widget.become_page(self)
        self.pages[name] = widget
        self.stack.addWidget(widget)

    def open_overview(self) -> None:
        """Turn to the first page of the current recording's pipeline."""
        self.refresh()
        self.open_page(next(iter(self._offered_pages)))

    def _show_layers_of_page(self) -> None:
        """Show a stage's layers on its page. On any other, what the user has shown or hidden stays."""
        session = self.recording.session
        stage = getattr(self.page, "stage_name", None)
        before = self._stage_on_show
        now = _StageOnShow(session, session.result.done if session else (), stage)
        enters_or_leaves_a_stage = bool(now.stage or before.stage)
        if session and now != before and enters_or_leaves_a_stage:
            session.show_stage(stage)
        self._stage_on_show = now

    def _open_plots(self) -> None:
        """Open the plots with each new result. Once the user has closed them, they stay closed for that one."""
        session = self.recording.session
        if session is None or session is self._plotted:
            return
        if self.visibleRegion().isEmpty() or self.page.has_own_dock or not session.result.plots():
            return
        from napari_rodent_vision.plugin.widgets.plots import PlotsWidget  # matplotlib takes a while to import

        self._plotted = session
        window = self.viewer.window
        if _PLOTS_DOCK not in window.dock_widgets:
            plots = PlotsWidget(self.viewer)
            window.add_dock_widget(plots, name=_PLOTS_DOCK, area="bottom", add_vertical_stretch=False)
        window.dock_widgets[_PLOTS_DOCK].parent().show()
