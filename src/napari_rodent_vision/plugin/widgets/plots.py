"""The report's plots, in the viewer."""

from pathlib import Path
from typing import Any

from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
from matplotlib.figure import Figure
from qtpy.QtWidgets import QComboBox, QFileDialog

from napari_rodent_vision.errors import writing
from napari_rodent_vision.plugin.widgets.panel import Panel


def plot_canvas(height: int) -> Any:
    canvas = FigureCanvasQTAgg(Figure((280 / 75, height / 75), 75, layout="constrained"))
    canvas.setMinimumSize(280, height)
    return canvas


class PlotsWidget(Panel):
    """A click in a plot over frames moves the viewer to that frame."""

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.titles, self.canvas = QComboBox(), plot_canvas(240)
        self.figure = self.canvas.figure
        self.canvas.mpl_connect("button_press_event", self._clicked)
        self.titles.textActivated.connect(self.draw)
        self.row(self.titles, self.button("Save…", "Save this plot as SVG, PDF or PNG.", self._save)).setStretch(0, 1)
        self.column.addWidget(self.canvas, 1)
        self.finish(stretch=False)

    def result_changed(self) -> None:
        title = self.titles.currentText()
        self.titles.clear()
        self.titles.addItems(list(self.session.result.plots()) if self.session else [])
        self.draw(title)

    def draw(self, title: str) -> None:
        self.titles.setCurrentText(title)
        self.figure.clear()
        if self.session and self.titles.count():
            self.session.result.plots()[self.titles.currentText()](self.figure)
            self.say("Click to go to a frame." if self._over_frames() else "")
        else:
            self.say("Plots appear here once the analysis has run.")
        self.canvas.draw_idle()

    def _over_frames(self) -> bool:
        return any(axes.get_xlabel().startswith("frame") for axes in self.figure.axes)

    def _clicked(self, event: Any) -> None:
        if event.xdata is not None and self._over_frames():
            self.go_to_frame(round(event.xdata))

    def _save(self) -> None:
        name = f"{self.titles.currentText()}.svg"
        if path := QFileDialog.getSaveFileName(self, "Save plot", name, "Figures (*.svg *.pdf *.png)")[0]:
            with writing(Path(path)):
                self.figure.savefig(path, dpi=300)
