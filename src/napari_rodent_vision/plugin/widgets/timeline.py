"""The timeline under the video: a row per paw and a bar per stance, which the mouse selects and drags."""

from typing import Literal, NamedTuple

import numpy as np
from qtpy.QtCore import QSignalBlocker, Qt, Signal
from qtpy.QtGui import QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from qtpy.QtWidgets import QHBoxLayout, QLabel, QScrollBar, QVBoxLayout, QWidget

from napari_rodent_vision.gait.timeline import Timeline
from napari_rodent_vision.plugin.events import LONGEST_SLIP
from napari_rodent_vision.plugin.widgets import verdict
from napari_rodent_vision.plugin.widgets.timeline_drawing import STRIDE_COLOURS, Axes, Bars, Selection, paint

_GRIP_PX = 5  # from the end of a bar, within which a press takes hold of it
_GRIP_SHARE = 1 / 3  # of a short bar, so that its middle can still be clicked
_STRIDES_AT_FIRST = 6  # in view, at which single frames can be told at usual frame rates
_FEWEST_FRAMES = 12  # in view
_ZOOM_PER_NOTCH = 1.3
_NOTCH = 120  # of a wheel, in Qt's eighths of a degree
_LEAST_HEIGHT_PX = 100


class _Press(NamedTuple):
    """Where the mouse went down, and what it `holds`: the cursor, an end of a `stance`, or nothing."""

    x: float
    frame: int
    holds: Literal["cursor", "first_frame", "last_frame", "nothing"]
    paw: str = ""
    stance: Selection | None = None


class TimelineView(QWidget):
    """Draws a timeline, and tells what the user does in it. It changes no result itself."""

    frame_chosen = Signal(int)
    selected = Signal()
    stance_moved = Signal(object, object)  # as it was, and as it has been dragged
    scrolled = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.selection: Selection | None = None
        self.frame = 0  # the one on show
        self.frames_in_view = range(1)
        self._bars = Bars.none()
        self._press: _Press | None = None
        self._lifted: Selection | None = None  # the stance that is being dragged, as it was
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        self.setMinimumHeight(_LEAST_HEIGHT_PX)

    @property
    def axes(self) -> Axes:
        """Where frames and paws lie on the screen."""
        return Axes(self.width(), self.height(), self.frames_in_view, tuple(self._bars.colours))

    @property
    def frame_count(self) -> int:
        """That of the recording."""
        return self._bars.frame_count

    def show_timeline(self, timeline: Timeline, reaches: dict[str, np.ndarray], is_new: bool) -> None:
        """Draw a timeline, with each paw's reach. For a recording that `is_new`, zoom to its first strides."""
        self._bars = Bars.of(timeline, reaches)
        self._lifted = None
        if is_new:
            self.selection = None
            stride = (timeline.strides["last_frame"] - timeline.strides["first_frame"]).median()
            first_frame = timeline.stances["first_frame"].min() if len(timeline.stances) else 0
            self.look_at(first_frame, np.fmin(_STRIDES_AT_FIRST * stride, timeline.frame_count))
        self.update()

    def drop_drag(self) -> None:
        """Draw a stance that was dragged where the timeline has it, as when its edit has failed."""
        if self._lifted is not None:
            self.select(self._lifted)

    def look_at(self, first_frame: float, frame_count: float) -> None:
        """Bring that many frames into view, as far as the recording has them."""
        count = min(max(round(frame_count), _FEWEST_FRAMES), self.frame_count)
        start = int(np.clip(round(first_frame), 0, self.frame_count - count))
        self.frames_in_view = range(start, start + count)
        self.scrolled.emit()
        self.update()

    def select(self, selection: Selection | None) -> None:
        """Mark a stance, a stride or a span, and bring it into view."""
        self.selection = selection
        self._lifted = None
        if selection is not None:
            self._bring_into_view(selection.first_frame, selection.last_frame)
        self.update()

    def show_frame(self, frame: int) -> None:
        """Move the cursor, and keep it in view."""
        if frame != self.frame:
            self.frame = frame
            if self._press is None:
                self._bring_into_view(frame, frame)
            self.update()

    def _bring_into_view(self, first_frame: int, last_frame: int) -> None:
        if first_frame not in self.frames_in_view or last_frame not in self.frames_in_view:
            count = max(len(self.frames_in_view), last_frame - first_frame + 1)
            self.look_at((first_frame + last_frame + 1 - count) / 2, count)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Draw what is in view."""
        with QPainter(self) as painter:
            ink = self.palette().windowText().color()
            paint(painter, self.axes, self._bars, ink, self.frame, self.selection, self._lifted)

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Zoom about the pointer, or scroll if the wheel goes sideways."""
        turn = event.angleDelta()
        in_view = self.frames_in_view
        if abs(turn.x()) > abs(turn.y()):
            self.look_at(in_view.start - len(in_view) * (_ZOOM_PER_NOTCH - 1) * turn.x() / _NOTCH, len(in_view))
            return
        factor = _ZOOM_PER_NOTCH ** (-turn.y() / _NOTCH)
        count = np.clip(factor * len(in_view), min(_FEWEST_FRAMES, self.frame_count), self.frame_count)
        pointed_at = self.axes.time_at(event.position().x())
        self.look_at(pointed_at - (pointed_at - in_view.start) * count / len(in_view), count)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Take hold of what is under the pointer, and show that frame."""
        if event.button() == Qt.MouseButton.LeftButton:
            self._press = self._under(event)
            self.frame_chosen.emit(self._press.frame)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        """Drag the cursor, an end of a stance or a span. The video follows."""
        press = self._press
        if press is None:
            is_at_an_end = self._under(event).holds in ("first_frame", "last_frame")
            self.setCursor(Qt.CursorShape.SplitHCursor if is_at_an_end else Qt.CursorShape.ArrowCursor)
            return
        x = event.position().x()
        frame = self._frame_at(x)
        if press.stance is not None and press.holds != "nothing":
            self._lifted = press.stance
            self.selection = self._dragged(press, press.stance, x)
            frame = getattr(self.selection, press.holds)
        elif press.holds == "nothing" and abs(x - press.x) > LONGEST_SLIP:
            self.selection = Selection("span", press.paw, min(press.frame, frame), max(press.frame, frame))
        self.frame_chosen.emit(frame)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        """Finish a drag, or select the stance that was clicked."""
        press = self._press
        self._press = None
        if press is None or press.holds == "cursor":
            return
        if self._lifted is not None and self.selection != self._lifted:
            self.stance_moved.emit(self._lifted, self.selection)
            return
        if press.holds != "nothing" or abs(event.position().x() - press.x) <= LONGEST_SLIP:
            self.select(press.stance)
        self.selected.emit()

    def _frame_at(self, x: float) -> int:
        return int(np.clip(self.axes.time_at(x), 0, self.frame_count - 1))

    def _under(self, event: QMouseEvent) -> _Press:
        """Return what a press would hold. Of two ends that meet, it is the one on the pointer's side."""
        x = event.position().x()
        axes = self.axes
        frame = self._frame_at(x)
        paw = axes.paw_at(event.position().y())
        if paw is None:
            return _Press(x, frame, "cursor")
        stance = self._bars.nearest_stance(paw, axes.time_at(x))
        if stance is None:
            return _Press(x, frame, "nothing", paw)
        left = axes.x_of(stance.first_frame)
        right = axes.x_of(stance.last_frame + 1)
        grip = min(_GRIP_PX, _GRIP_SHARE * (right - left))
        if abs(x - left) <= grip:
            return _Press(x, stance.first_frame, "first_frame", paw, stance)
        if abs(x - right) <= grip:
            return _Press(x, stance.last_frame, "last_frame", paw, stance)
        return _Press(x, frame, "nothing", paw, stance if left <= x <= right else None)

    def _dragged(self, press: _Press, stance: Selection, x: float) -> Selection:
        """Return a stance with the held end moved as far as the pointer, within the room between its neighbours."""
        frame = press.frame + round(self.axes.time_at(x) - self.axes.time_at(press.x))
        room = self._bars.room_for(stance)
        if press.holds == "first_frame":
            return stance._replace(first_frame=int(np.clip(frame, room.start, stance.last_frame)))
        return stance._replace(last_frame=int(np.clip(frame, stance.first_frame, room.stop - 1)))


class TimelineDock(QWidget):
    """A `view` with its scroll bar and the key to its colours."""

    def __init__(self) -> None:
        super().__init__()
        self.view = TimelineView()
        self.view.setToolTip(
            "<p>Drag the end of a bar to move it, or anywhere else to mark a span. Scroll to zoom.</p>"
        )
        self._scroll_bar = QScrollBar(Qt.Orientation.Horizontal)
        self._scroll_bar.valueChanged.connect(self._scroll)
        self.view.scrolled.connect(self._follow_view)
        below = QHBoxLayout()
        below.addWidget(self._scroll_bar, 1)
        below.addWidget(QLabel(verdict.colour_key(STRIDE_COLOURS)))
        column = QVBoxLayout(self)
        column.setContentsMargins(4, 0, 4, 0)
        column.setSpacing(2)
        column.addWidget(self.view, 1)
        column.addLayout(below)

    def _scroll(self, first_frame: int) -> None:
        self.view.look_at(first_frame, len(self.view.frames_in_view))

    def _follow_view(self) -> None:
        in_view = self.view.frames_in_view
        with QSignalBlocker(self._scroll_bar):
            self._scroll_bar.setRange(0, self.view.frame_count - len(in_view))
            self._scroll_bar.setPageStep(len(in_view))
            self._scroll_bar.setValue(in_view.start)
