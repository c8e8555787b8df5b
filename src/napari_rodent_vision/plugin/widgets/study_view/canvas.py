"""A study's figure as it will be printed, enlarged to fit, in which a point can be clicked."""

from typing import Any

import numpy as np
from qtpy.QtCore import QPointF, QRectF, Qt, Signal
from qtpy.QtGui import QImage, QPainter
from qtpy.QtWidgets import QWidget

from napari_rodent_vision.study.figures.gallery import figure_of
from napari_rodent_vision.study.figures.style import Chart, journal_style

_REACH_PX = 18  # on the screen, within which a click is on a point
_LEAST_HEIGHT = 200  # px


class ChartView(QWidget):
    """`clicked` and `hovered` give the link of the point under the mouse. Between the points, `hovered` gives ""."""

    clicked = Signal(str)
    hovered = Signal(str)

    def __init__(self) -> None:
        super().__init__(minimumHeight=_LEAST_HEIGHT, mouseTracking=True)
        self._image = QImage()
        self._places = np.empty((0, 2))  # x and y of the points, in the image's pixels
        self.links: list[str] = []

    def show_chart(self, chart: Chart | None) -> None:
        """Draw a chart, or nothing."""
        self._image = QImage()
        self._places = np.empty((0, 2))
        self.links = []
        if chart is not None:
            figure = figure_of(chart)
            canvas: Any = figure.canvas
            with journal_style():
                canvas.draw()
            pixels = np.asarray(canvas.buffer_rgba())
            height, width, _ = pixels.shape
            self._image = QImage(pixels.tobytes(), width, height, QImage.Format.Format_RGBA8888).copy()
            points = _linked_points(figure)
            self._places = np.reshape([(x, height - y) for (x, y), _ in points], (-1, 2))
            self.links = [link for _, link in points]
        self.update()

    def _frame(self) -> QRectF:
        """Return where the image lies in this widget."""
        size = self._image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio)
        return QRectF(
            (self.width() - size.width()) / 2, (self.height() - size.height()) / 2, size.width(), size.height()
        )

    def places(self) -> np.ndarray:
        """Return the x and y in this widget of the points that have the `links`."""
        frame = self._frame()
        return self._places * frame.width() / max(self._image.width(), 1) + [frame.x(), frame.y()]

    def _link_at(self, position: QPointF) -> str:
        distances = np.hypot(*(self.places() - [position.x(), position.y()]).T)
        return self.links[distances.argmin()] if (distances <= _REACH_PX).any() else ""

    def paintEvent(self, event: Any) -> None:
        """Paint the figure, as large as fits."""
        if self._image.isNull():
            return
        frame = self._frame()
        size = (frame.size() * self.devicePixelRatioF()).toSize()
        smooth = self._image.scaled(
            size, Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
        )
        painter = QPainter(self)
        painter.drawImage(frame, smooth)
        painter.end()

    def mouseMoveEvent(self, event: Any) -> None:
        """Show a hand over a point."""
        link = self._link_at(event.position())
        self.setCursor(Qt.CursorShape.PointingHandCursor if link else Qt.CursorShape.ArrowCursor)
        self.hovered.emit(link)

    def mouseReleaseEvent(self, event: Any) -> None:
        """Tell of a click on a point."""
        if event.button() == Qt.MouseButton.LeftButton and (link := self._link_at(event.position())):
            self.clicked.emit(link)


def _linked_points(figure: Any) -> list[tuple[np.ndarray, str]]:
    """Return the place in pixels and the link of each animal's point, and of each point of an animal's curve."""
    points: list[tuple[np.ndarray, str]] = []
    for axes in figure.axes:
        for collection in axes.collections:
            points += zip(axes.transData.transform(collection.get_offsets()), collection.get_urls(), strict=False)
        for line in axes.lines:
            points += [(place, line.get_url()) for place in axes.transData.transform(line.get_xydata())]
    return [(place, link) for place, link in points if link]
