"""The report's plots, in a wide dock below the picture."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtWidgets import QFileDialog, QTabBar

from napari_rodent_vision.core.report import BY_FRAME, PICTURE, Plot, figure_of
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets.panel import Panel

_CURSOR = "#D55E00"
_FIRST = ("Angles over time", "Sholl profile")  # they say more at a glance than the plots before them in the report
_FORMATS = {"SVG (*.svg)": ".svg", "PNG (*.png)": ".png", "PDF (*.pdf)": ".pdf"}


def plot_canvas(height: int) -> Any:
    canvas = FigureCanvasQTAgg(Figure((280 / 75, height / 75), 75, layout="constrained"))
    canvas.setMinimumSize(280, height)
    return canvas


class PlotsWidget(Panel):
    """A cursor marks the frame on show, and a click goes to a frame or a place. Without a pipeline, it shows any."""

    height_below = 240

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.titles, self.canvas = QTabBar(expanding=False, drawBase=False), plot_canvas(150)
        self.figure = self.canvas.figure
        self.cursors: list[tuple[Any, np.ndarray | None]] = []  # each with its places by frame, if it is no line
        self._plots: dict[str, Plot] = {}
        self._without_cursors: Any = None  # the drawn figure, so that moving a cursor need not draw it again
        self.canvas.mpl_connect("button_press_event", self._clicked)
        self.canvas.mpl_connect("draw_event", self._drawn)
        self.titles.tabBarClicked.connect(lambda index: self.draw(self.titles.tabText(index)))
        self.viewer.dims.events.point.connect(self._move_cursors)
        self.message.setWordWrap(False)
        self.message.setMinimumWidth(1)
        self.titles.setStyleSheet("QTabBar::tab { padding: 3px 4px }")
        save = self.button("Save…", "Save this plot as SVG, PNG or PDF.", self.save)
        self.row(self.titles, self.message, save).setStretch(1, 1)
        self.column.addWidget(self.canvas, 1)
        self.column.setContentsMargins(4, 0, 4, 0)
        self.column.setSpacing(2)
        self.follow()

    def suits(self, recording: Recording) -> bool:
        return super().suits(recording) or not self.pipeline_name

    @property
    def session(self) -> Session | None:
        return super().session if self.pipeline_name else self.recording.session

    @property
    def title(self) -> str:
        return self.titles.tabText(self.titles.currentIndex())

    def result_changed(self) -> None:
        title, self._plots = self.title, self.session.result.plots() if self.session else {}
        while self.titles.count():
            self.titles.removeTab(0)
        for own in self._plots:
            self.titles.addTab(own)
        self.draw(next((own for own in (title, *_FIRST, *self._plots) if own in self._plots), ""))

    def draw(self, title: str) -> None:
        self.figure.clear()
        self.cursors, self._without_cursors = [], None
        if title in self._plots:
            self.titles.setCurrentIndex(list(self._plots).index(title))
            self._plots[title](self.figure)
            self._add_cursors()
            is_picture = any(axes.get_gid() == PICTURE for axes in self.figure.axes)
            self.canvas.setToolTip("Click to go there." if self.cursors or is_picture else "")
            self.say()
        else:
            self.say("Plots appear here once the analysis has run.")
        self.canvas.setVisible(bool(self._plots))
        self.canvas.draw_idle()

    def _add_cursors(self) -> None:
        for axes in self.figure.axes:
            limits, track = axes.axis(), next((line for line in axes.lines if line.get_gid() == BY_FRAME), None)
            if any(own.get_xlabel().startswith("frame") for own in axes.get_shared_x_axes().get_siblings(axes)):
                self.cursors.append((axes.axvline(0, color=_CURSOR, animated=True), None))
                axes.axis(limits)
            elif track is not None:
                (ring,) = axes.plot([], [], "o", color=_CURSOR, fillstyle="none", ms=10, mew=2, animated=True)
                self.cursors.append((ring, track.get_xydata()))

    def _drawn(self, event: Any) -> None:
        self._without_cursors = self.canvas.copy_from_bbox(self.figure.bbox)
        self._draw_cursors()

    def _draw_cursors(self) -> None:
        frame = view.frame_on_show(self.viewer, self.layer)
        for cursor, places in self.cursors if frame is not None else ():
            if places is None:
                cursor.set_xdata([frame, frame])
            else:
                cursor.set_data(*places[frame : (frame or 0) + 1].T)
            cursor.axes.draw_artist(cursor)

    def _move_cursors(self) -> None:
        if self.cursors and self._without_cursors is not None:
            self.canvas.restore_region(self._without_cursors)
            self._draw_cursors()
            self.canvas.update()

    def _clicked(self, event: Any) -> None:
        if event.xdata is None or self.layer is None:
            return
        if event.inaxes is not None and event.inaxes.get_gid() == PICTURE:
            view.go_to_place(self.viewer, self.layer, event.xdata, event.ydata)
        for cursor, places in self.cursors:
            if places is None:
                self.go_to_frame(round(event.xdata))
            elif cursor.axes is event.inaxes and np.isfinite(places).all(axis=1).any():
                self.go_to_frame(int(np.nanargmin(np.hypot(*(places - (event.xdata, event.ydata)).T))))

    def save(self, path: str | Path | None = None) -> None:
        """Write the plot at the size of a page, without its cursor."""
        if self.title not in self._plots:
            raise InputError("a plot", "none yet", "Click Analyse first.")
        chosen = ""
        if path is None:
            path, chosen = QFileDialog.getSaveFileName(self, "Save plot", self.title, ";;".join(_FORMATS))
        if not path:
            return
        is_named = Path(path).suffix.lower() in _FORMATS.values()
        file = Path(path if is_named else f"{path}{_FORMATS.get(chosen, '.svg')}")
        if is_named or not file.exists() or self.confirm(f"Replace '{file}'?"):
            with writing(file), staged_file(file) as staging:
                figure_of(self._plots[self.title]).savefig(staging, dpi=300)
            self.say(f"Saved {file.name}.")
