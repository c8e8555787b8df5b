"""The report's plots, in a wide dock below the picture."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QTabBar

from napari_rodent_vision.core.report import BY_FRAME, PICTURE, Plot, figure_of
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.plugin import view
from napari_rodent_vision.plugin.recording import Recording
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets.panel import Panel

_CURSOR_COLOUR = "#D55E00"
_SHOWN_FIRST = ("Angles over time", "Sholl profile")  # they say more at a glance than those before them in the report
_FORMATS = {"SVG (*.svg)": ".svg", "PNG (*.png)": ".png", "PDF (*.pdf)": ".pdf"}
_SCREEN_DPI = 75
_PRINT_DPI = 300
_LEAST_CANVAS_WIDTH = 280  # px
_LEAST_CANVAS_HEIGHT = 150  # px


def plot_canvas(height: int) -> Any:
    """Return a Qt widget with an empty matplotlib figure, at least `height` px high."""
    inches = (_LEAST_CANVAS_WIDTH / _SCREEN_DPI, height / _SCREEN_DPI)
    canvas = FigureCanvasQTAgg(Figure(inches, _SCREEN_DPI, layout="constrained"))
    canvas.setMinimumSize(_LEAST_CANVAS_WIDTH, height)
    return canvas


class Cursor(NamedTuple):
    """What marks the frame on show: a line across a time axis, or a ring on a `track` of (x, y) by frame."""

    artist: Any
    track: np.ndarray | None

    def draw_at(self, frame: int) -> None:
        """Move to a frame, and draw over what the axes hold."""
        if self.track is None:
            self.artist.set_xdata([frame, frame])
        else:
            x, y = self.track[frame : frame + 1].T
            self.artist.set_data(x, y)
        self.artist.axes.draw_artist(self.artist)

    def clicked_frame(self, click: Any) -> int | None:
        """Return the frame that a matplotlib mouse event points at, if any."""
        if self.track is None:
            return round(click.xdata)
        has_places = np.isfinite(self.track).all(axis=1).any()
        if self.artist.axes is not click.inaxes or not has_places:
            return None
        x, y = self.track.T
        return int(np.nanargmin(np.hypot(x - click.xdata, y - click.ydata)))


def _add_cursor(axes: Any) -> Cursor | None:
    """Add a cursor to axes that run over frames, or that show a track by frame."""
    sharing_x = axes.get_shared_x_axes().get_siblings(axes)
    if any(other.get_xlabel().startswith("frame") for other in sharing_x):
        limits = axes.axis()
        line = axes.axvline(0, color=_CURSOR_COLOUR, animated=True)
        axes.axis(limits)
        return Cursor(line, None)
    tracks = [line for line in axes.lines if line.get_gid() == BY_FRAME]
    if not tracks:
        return None
    (ring,) = axes.plot([], [], "o", color=_CURSOR_COLOUR, fillstyle="none", ms=10, mew=2, animated=True)
    return Cursor(ring, tracks[0].get_xydata())


class PlotsWidget(Panel):
    """A cursor marks the frame on show, and a click goes to a frame or a place. Without a pipeline, it shows any."""

    height_below = 240

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.cursors: list[Cursor] = []
        self._plots: dict[str, Plot] = {}
        self._is_behind = False  # of the result
        self._without_cursors: Any = None  # the drawn figure, so that moving a cursor need not draw it again

        self.titles = QTabBar(expanding=False, drawBase=False, usesScrollButtons=False)
        self.titles.setElideMode(Qt.TextElideMode.ElideRight)
        self.titles.setStyleSheet("QTabBar::tab { padding: 3px 4px }")
        self.titles.tabBarClicked.connect(lambda index: self.draw(self.titles.tabText(index)))
        self.canvas = plot_canvas(_LEAST_CANVAS_HEIGHT)
        self.figure = self.canvas.figure
        self.canvas.mpl_connect("button_press_event", self._clicked)
        self.canvas.mpl_connect("draw_event", self._figure_drawn)
        self.viewer.dims.events.point.connect(self._move_cursors)
        self.message.setWordWrap(False)
        self.message.setMinimumWidth(1)
        save = self.button("Save…", "Save this plot as SVG, PNG or PDF.", self.save)
        self.row(self.titles, self.message, save).setStretch(1, 1)
        self.column.addWidget(self.canvas, 1)
        self.column.setContentsMargins(4, 0, 4, 0)
        self.column.setSpacing(2)
        self.follow()

    def suits(self, recording: Recording) -> bool:
        """Take the recordings of its pipeline or, if it has none, all."""
        return not self.pipeline_name or super().suits(recording)

    @property
    def session(self) -> Session | None:
        """The session of its pipeline or, if it has none, the one on show."""
        return super().session if self.pipeline_name else self.recording.session

    @property
    def title(self) -> str:
        """That of the plot on show."""
        return self.titles.tabText(self.titles.currentIndex())

    def refresh(self) -> None:
        """Also draw a result that came while another dock covered the plots."""
        super().refresh()
        if self._is_behind and not self._is_covered:
            self.result_changed()

    @property
    def _is_covered(self) -> bool:
        return bool(self._plots) and self._was_shown and self.visibleRegion().isEmpty()

    def result_changed(self) -> None:
        """List the result's plots, and stay with the one on show if it has that too. Covered ones wait."""
        self._is_behind = self._is_covered
        if self._is_behind:
            return
        preferred = (self.title, *_SHOWN_FIRST)
        self._plots = self.session.result.plots() if self.session else {}
        while self.titles.count():
            self.titles.removeTab(0)
        for title in self._plots:
            self.titles.addTab(title)
        candidates = [title for title in (*preferred, *self._plots) if title in self._plots]
        self.draw(candidates[0] if candidates else "")

    def draw(self, title: str) -> None:
        """Show the plot of a title."""
        self.figure.clear()
        self.cursors = []
        self._without_cursors = None
        if title in self._plots:
            self.titles.setCurrentIndex(list(self._plots).index(title))
            self._plots[title](self.figure)
            cursors = [_add_cursor(axes) for axes in self.figure.axes]
            self.cursors = [cursor for cursor in cursors if cursor is not None]
            has_picture = any(axes.get_gid() == PICTURE for axes in self.figure.axes)
            self.canvas.setToolTip("Click to go there." if self.cursors or has_picture else "")
            self.say()
        else:
            self.say("Plots appear here once the analysis has run.")
        self.canvas.setVisible(bool(self._plots))
        self.canvas.draw_idle()

    def _figure_drawn(self, event: Any) -> None:
        self._without_cursors = self.canvas.copy_from_bbox(self.figure.bbox)
        self._draw_cursors()

    def _draw_cursors(self) -> None:
        frame = view.frame_on_show(self.viewer, self.layer)
        if frame is not None:
            for cursor in self.cursors:
                cursor.draw_at(frame)

    def _move_cursors(self) -> None:
        if self.cursors and self._without_cursors is not None:
            self.canvas.restore_region(self._without_cursors)
            self._draw_cursors()
            self.canvas.update()

    def _clicked(self, click: Any) -> None:
        if click.xdata is None or self.layer is None:
            return
        if click.inaxes is not None and click.inaxes.get_gid() == PICTURE:
            view.go_to_place(self.viewer, self.layer, click.xdata, click.ydata)
        for cursor in self.cursors:
            frame = cursor.clicked_frame(click)
            if frame is not None:
                self.go_to_frame(frame)

    def save(self, path: str | Path | None = None) -> None:
        """Write the plot at the size of a page, without its cursor. Without a `path`, the user is asked."""
        if self.title not in self._plots:
            raise InputError("a plot", "none yet", "Click Analyse first.")
        file_type = ""
        if path is None:
            path, file_type = QFileDialog.getSaveFileName(self, "Save plot", self.title, ";;".join(_FORMATS))
        if not path:
            return
        file = Path(path)
        if file.suffix.lower() not in _FORMATS.values():
            file = Path(f"{path}{_FORMATS.get(file_type, '.svg')}")
            if file.exists() and not self.confirm(f"Replace '{file}'?"):  # the dialog has not asked about that name
                return
        with writing(file), staged_file(file) as staging:
            figure_of(self._plots[self.title]).savefig(staging, dpi=_PRINT_DPI)
        self.say(f"Saved {file.name}.")
