"""The page with a study's figures: each as it will be printed, and the choice of parameters, order and colours."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qtpy.QtCore import QSignalBlocker, Qt
from qtpy.QtGui import QColor, QCursor, QIcon, QPixmap
from qtpy.QtWidgets import (
    QColorDialog,
    QComboBox,
    QHBoxLayout,
    QLabel,
    QListWidget,
    QListWidgetItem,
    QMenu,
    QPlainTextEdit,
    QVBoxLayout,
    QWidget,
)

from napari_rodent_vision.core.settings import read_record
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.widgets.controls import narrow_combo_box, show_entries
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.saving import open_file
from napari_rodent_vision.plugin.widgets.study_view.canvas import ChartView
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.study.design import VISIT
from napari_rodent_vision.study.figures import gallery
from napari_rodent_vision.study.figures.choices import WIDTHS_MM, Choices
from napari_rodent_vision.study.figures.style import Chart, Look
from napari_rodent_vision.study.findings import Findings
from napari_rodent_vision.study.measures import known_parameters, measure_named
from napari_rodent_vision.study.options import RECORD
from napari_rodent_vision.study.report import draw_figures

_NAME = Qt.ItemDataRole.UserRole
_SIDE_WIDTH = 270  # px
_ORDER_HEIGHT = 78  # px of a list of groups or of time points
_CAPTION_HEIGHT = 66  # px
_SWATCH = 12  # px
_FIRST_SHOWN = "figure_parameters"


class FiguresPage(QWidget):
    """A choice shows at once, and Save writes it to the study's files. `open_results` gets a point's folders."""

    def __init__(self, panel: Panel, open_results: Callable[[list[str]], None]) -> None:
        super().__init__()
        self._panel = panel
        self._open_results = open_results
        self._folder: Path | None = None
        self.look: Look | None = None
        self._charts: list[Chart] = []
        self._is_behind = False  # of the choices

        self.titles = narrow_combo_box()
        self.titles.currentIndexChanged.connect(self._show_chart)
        self.columns = QComboBox()
        self.columns.addItems([f"{count} column{'s' * (count > 1)} ({mm} mm)" for count, mm in WIDTHS_MM.items()])
        self.columns.activated.connect(lambda index: self._choose(columns=list(WIDTHS_MM)[index]))
        self.parameters = self._ordered_list(self._parameters_chosen)
        self.parameters.itemChanged.connect(self._parameters_chosen)
        self.groups = self._ordered_list(lambda: self._choose(groups=_names(self.groups)), _ORDER_HEIGHT)
        self.groups.itemDoubleClicked.connect(self._ask_colour)
        self.timepoints = self._ordered_list(lambda: self._choose(timepoints=_names(self.timepoints)), _ORDER_HEIGHT)
        self.view = ChartView()
        self.view.hovered.connect(self._name_point)
        self.view.clicked.connect(lambda link: panel.guarded(partial(self._open_point, link)))
        self.caption = QPlainTextEdit(readOnly=True, placeholderText="Run the study to see its figures.")
        self.caption.setFixedHeight(_CAPTION_HEIGHT)
        self._lay_out()

    def _ordered_list(self, moved: Callable[[], None], height: int | None = None) -> QListWidget:
        names = QListWidget()
        names.setDragDropMode(QListWidget.DragDropMode.InternalMove)
        names.model().rowsMoved.connect(lambda: moved())
        if height:
            names.setFixedHeight(height)
        return names

    def _lay_out(self) -> None:
        side = QWidget()
        side.setFixedWidth(_SIDE_WIDTH)
        choices = QVBoxLayout(side)
        choices.setContentsMargins(0, 0, 0, 0)
        choices.setSpacing(3)
        lists = {
            "Parameters: tick, and drag into order": self.parameters,
            "Groups: double-click for a colour": self.groups,
            "Time points": self.timepoints,
        }
        for title, names in lists.items():
            choices.addWidget(QLabel(title))
            choices.addWidget(names)
        top = QHBoxLayout()
        top.addWidget(self.titles, 1)
        top.addWidget(self.columns)
        top.addWidget(self._panel.button("Save figures", "Write them as SVG, PDF and PNG, with captions.", self.save))
        top.addWidget(self._panel.button("Open folder", "Show the study's files.", self._open_folder))
        main = QVBoxLayout()
        main.addLayout(top)
        main.addWidget(self.view, 1)
        main.addWidget(self.caption)
        whole = QHBoxLayout(self)
        whole.addWidget(side)
        whole.addLayout(main, 1)

    def load(self, folder: Path | None) -> None:
        """Show the study in a folder with the choices that it keeps, or none."""
        self._folder = folder
        self.look = None
        try:
            if folder is not None:
                findings = Findings.load(folder)
                self.look = Look(findings, Choices.from_record(read_record(folder / RECORD)).updated(findings))
        finally:
            self._list_choices()
            self._redraw()

    def _list_choices(self) -> None:
        for names in (self.parameters, self.groups, self.timepoints):
            names.clear()
        if self.look is None:
            return
        known = known_parameters()
        chosen = [series.parameter for series in gallery.main_parameters(self.look)]
        with QSignalBlocker(self.parameters):
            for name in dict.fromkeys([*chosen, *(series.parameter for series in self.look.findings.series)]):
                item = _added(self.parameters, measure_named(name, known).label, name)
                item.setCheckState(Qt.CheckState.Checked if name in chosen else Qt.CheckState.Unchecked)
        for group in self.look.order.groups:
            _added(self.groups, group or "all", group).setIcon(_swatch(self.look.colour_of(group)))
        for timepoint in filter(None, self.look.order.timepoints):
            _added(self.timepoints, timepoint, timepoint)
        self.columns.setCurrentIndex(list(WIDTHS_MM).index(self.look.choices.columns))

    def _parameters_chosen(self) -> None:
        ticked = [item.data(_NAME) for item in _items(self.parameters) if item.checkState() == Qt.CheckState.Checked]
        self._choose(parameters=ticked)

    def _ask_colour(self, item: QListWidgetItem) -> None:
        assert self.look is not None
        group = item.data(_NAME)
        colour = QColorDialog.getColor(QColor(self.look.colour_of(group)), self, f"The colour of {item.text()}")
        if colour.isValid():
            item.setIcon(_swatch(colour.name()))
            self._choose(colours={group: colour.name()})

    def _choose(self, **changes: Any) -> None:
        if self.look is not None:
            self.look = replace(self.look, choices=self.look.choices.updated(self.look.findings, **changes))
            self._panel.say("Click Save figures to write these choices to the study's files.")
            self._redraw()

    def showEvent(self, event: Any) -> None:
        """Draw what has changed while the page was not in view."""
        super().showEvent(event)
        if self._is_behind:
            self._redraw()

    def _redraw(self) -> None:
        self._is_behind = not self.isVisible()
        if self._is_behind:
            return
        on_show = self._charts[self.titles.currentIndex()].name if self._charts else _FIRST_SHOWN
        self._charts = gallery.charts_of(self.look) if self.look else []
        names = [chart.name for chart in self._charts]
        index = next((names.index(name) for name in (on_show, _FIRST_SHOWN) if name in names), 0)
        show_entries(self.titles, [chart.title for chart in self._charts], index)
        self._show_chart()

    def _show_chart(self) -> None:
        chart = self._charts[self.titles.currentIndex()] if self._charts else None
        self.view.show_chart(chart)
        self.caption.setPlainText(chart.caption if chart else "")

    def _name_point(self, link: str) -> None:
        visit = self.look.findings.visit_of(link) if self.look else None
        self.view.setToolTip(f"{' · '.join(filter(None, visit))}: click to open it" if visit else "")

    def _open_point(self, link: str) -> None:
        """Open the recording behind a point. A well opens all its fields, and else the user chooses."""
        assert self.look is not None
        visit = self.look.findings.visit_of(link)
        recordings = [recorded for recorded in self.look.findings.recordings[visit] if recorded.folder] if visit else []
        if not recordings:
            raise InputError("a recording behind this point", "only a table of statistics", "Open that table instead.")
        if len(recordings) == 1 or link in self.look.findings.links_of(
            self.look.findings.wells.reindex(columns=VISIT).drop_duplicates()
        ):
            self._open_results([recorded.folder for recorded in recordings])
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for recorded in recordings:
            menu.addAction(recorded.file, partial(self._panel.guarded, partial(self._open_results, [recorded.folder])))
        menu.popup(QCursor.pos())

    def _need_folder(self) -> Path:
        if self._folder is None or self.look is None:
            raise InputError("a finished study", "none yet", "Click Run first.")
        return self._folder

    def _open_folder(self) -> None:
        open_file(self._need_folder())

    def save(self) -> None:
        """Write the figures as they are on show, and keep the choices with the study."""
        folder = self._need_folder()
        assert self.look is not None
        choices = self.look.choices.within(self.look.findings)

        def work(progress: Progress) -> Generator[None, None, list[Path]]:
            progress("Drawing the figures", 0, 1)
            yield
            return draw_figures(folder, **vars(choices))

        self._panel.start(work, lambda files: self._panel.say(f"Saved {len(files)} figures in {folder}."))


def _items(names: QListWidget) -> Iterable[QListWidgetItem]:
    return map(names.item, range(names.count()))


def _names(names: QListWidget) -> list[str]:
    return [item.data(_NAME) for item in _items(names)]


def _added(names: QListWidget, text: str, name: str) -> QListWidgetItem:
    item = QListWidgetItem(text, names)
    item.setData(_NAME, name)
    return item


def _swatch(colour: str) -> QIcon:
    square = QPixmap(_SWATCH, _SWATCH)
    square.fill(QColor(colour))
    return QIcon(square)
