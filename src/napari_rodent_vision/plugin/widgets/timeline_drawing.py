"""How a timeline is laid out and painted. The work goes with the pixels on show, and not with the strides."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator
from qtpy.QtCore import QPointF, QRect, Qt
from qtpy.QtGui import QColor, QPainter, QPen, QPolygonF

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.gait.timeline import Timeline

STRIDE_COLOURS = {"doubtful": "#E69F00", "excluded": "#808080", "accepted": "#0072B2"}
_CURSOR_COLOUR = "#D55E00"  # as in the plots
_NAMES_PX = 40  # at the left
_RULER_PX = 18  # at the top
_TICK_SPACING_PX = 80
_TALLEST_ROW_PX = 120
_BAR_INSET = 0.22  # of a row, above and below a bar, in which the colour of its stride shows
_STRIDE_OPACITY = 0.55
_UNDER_A_CURVE = 0.7  # the opacity of a bar on which a curve must show
_SPAN_OPACITY = 0.18
_RULE_OPACITY = 0.15
_USUAL_REACHES = (0.5, 99.5)  # percentiles that fill a row, so that a slip does not flatten the rest
_MOST_FRAMES_PER_PX = 6  # at which the curve of a reach still shows single steps
_NARROWEST_OUTLINED_PX = 4  # a narrower bar would be all outline


class Selection(NamedTuple):
    """A stance or a stride of a paw, or a span of frames that was marked in its row."""

    kind: Literal["stance", "stride", "span"]
    paw: str
    first_frame: int
    last_frame: int

    @property
    def middle_frame(self) -> int:
        """The frame by which its stride is named."""
        return (self.first_frame + self.last_frame) // 2


class Axes(NamedTuple):
    """The place of frames and of paws in a widget of that size."""

    width: int
    height: int
    frames: range
    paws: tuple[str, ...]

    @property
    def _px_per_frame(self) -> float:
        return max(self.width - _NAMES_PX, 1) / len(self.frames)

    @property
    def row_height(self) -> int:
        """That of a paw's row, in pixels."""
        return max(min((self.height - _RULER_PX) // max(len(self.paws), 1), _TALLEST_ROW_PX), 1)

    def x_of(self, frames: float | np.ndarray) -> np.ndarray:
        """Return where frames start."""
        return _NAMES_PX + (np.asarray(frames) - self.frames.start) * self._px_per_frame

    def time_at(self, x: float) -> float:
        """Return the frame at an x, with the share of it that has passed there."""
        return self.frames.start + (x - _NAMES_PX) / self._px_per_frame

    def top_of(self, paw: str) -> int:
        """Return where a paw's row starts."""
        return _RULER_PX + self.paws.index(paw) * self.row_height

    def paw_at(self, y: float) -> str | None:
        """Return the paw of the row at a y, if that is in one."""
        row = int((y - _RULER_PX) // self.row_height)
        return self.paws[row] if 0 <= row < len(self.paws) else None

    def rectangles(self, spans: np.ndarray, top: int, height: int) -> list[QRect]:
        """Return the rectangles of those (first frame, last frame) that are in view, one for all in the same pixels."""
        spans = spans[(spans[:, 1] >= self.frames.start) & (spans[:, 0] < self.frames.stop)]
        ends = self.x_of(spans + np.array([0, 1])).clip(_NAMES_PX, self.width).round().astype(int)
        is_repeated = np.append(False, (ends[1:] == ends[:-1]).all(axis=1))[: len(ends)]
        return [QRect(left, top, max(right - left, 1), height) for left, right in ends[~is_repeated].tolist()]


@dataclass(frozen=True)
class Bars:
    """A timeline as arrays of (first frame, last frame): `stances` by paw, and `strides` by paw and by their state.

    `reaches` has, for paws that are tracked, how far ahead each is in every frame, from about 0 to 1.
    """

    frame_count: int
    colours: dict[str, str]
    stances: dict[str, np.ndarray]
    strides: dict[tuple[str, str], np.ndarray]
    reaches: dict[str, np.ndarray]

    @classmethod
    def none(cls) -> Self:
        """Return the bars of no recording."""
        return cls(1, {}, {}, {}, {})

    @classmethod
    def of(cls, timeline: Timeline, reaches: dict[str, np.ndarray]) -> Self:
        """Sort a timeline's tables out."""
        strides = timeline.strides
        by_state = {
            "accepted": strides[strides["accepted"]],
            "doubtful": strides[strides["doubtful"].notna()],
            "excluded": strides[strides["excluded"].notna()],
        }
        return cls(
            timeline.frame_count,
            timeline.colours,
            stances={paw: _spans(timeline.stances, paw) for paw in timeline.paws},
            strides={(paw, state): _spans(table, paw) for paw in timeline.paws for state, table in by_state.items()},
            reaches={paw: _as_shares(reach) for paw, reach in reaches.items() if np.isfinite(reach).any()},
        )

    def nearest_stance(self, paw: str, time: float) -> Selection | None:
        """Return the stance of a paw that has a time in frames, or else is nearest to it."""
        spans = self.stances[paw]
        if not len(spans):
            return None
        gaps = np.maximum(spans[:, 0] - time, time - spans[:, 1] - 1)
        return Selection("stance", paw, *spans[gaps.argmin()].tolist())

    def room_for(self, stance: Selection) -> range:
        """Return the frames between a stance's two neighbours."""
        first_frames, last_frames = self.stances[stance.paw].T
        start = last_frames[last_frames < stance.first_frame].max(initial=-1) + 1
        return range(start, first_frames[first_frames > stance.last_frame].min(initial=self.frame_count))


def _spans(table: pd.DataFrame, paw: str) -> np.ndarray:
    return table.loc[table["paw"] == paw, ["first_frame", "last_frame"]].to_numpy(int)


def _as_shares(values: np.ndarray) -> np.ndarray:
    low, high = np.nanpercentile(values, _USUAL_REACHES)
    return np.asarray(((values - low) / (high - low or 1)).clip(0, 1))


def paint(
    painter: QPainter,
    axes: Axes,
    bars: Bars,
    ink: QColor,
    frame: int,
    selection: Selection | None,
    lifted: Selection | None,
) -> None:
    """Paint the ruler, the rows, the selection and the cursor. A `lifted` stance is drawn where the selection is."""
    _paint_ruler(painter, axes, ink)
    for paw in axes.paws:
        stances = bars.stances[paw]
        if lifted is not None and selection is not None and lifted.paw == paw:
            stances = np.where(stances[:, :1] == lifted.first_frame, selection[2:], stances)
        _paint_row(painter, axes, bars, paw, stances, ink)
    if selection is not None and selection.paw in axes.paws:
        _paint_selection(painter, axes, selection, ink)
    if frame in axes.frames:
        x = round(float(axes.x_of(frame + 0.5)))
        painter.setPen(QPen(QColor(_CURSOR_COLOUR), 2))
        painter.drawLine(x, 0, x, axes.height)


def _faded(colour: QColor | str, opacity: float) -> QColor:
    faded = QColor(colour)
    faded.setAlphaF(opacity)
    return faded


def _paint_ruler(painter: QPainter, axes: Axes, ink: QColor) -> None:
    painter.setPen(ink)
    painter.drawText(QRect(0, 0, _NAMES_PX, _RULER_PX), Qt.AlignmentFlag.AlignVCenter, "frame")
    locator = MaxNLocator(max(axes.width // _TICK_SPACING_PX, 1), steps=[1, 2, 5, 10], integer=True)
    for tick in np.array(locator.tick_values(axes.frames.start, axes.frames.stop), int).tolist():
        if tick in axes.frames:
            x = round(float(axes.x_of(tick)))
            painter.fillRect(x, 0, 1, axes.height, _faded(ink, _RULE_OPACITY))
            painter.drawText(QRect(x + 3, 0, _TICK_SPACING_PX, _RULER_PX), Qt.AlignmentFlag.AlignVCenter, str(tick))


def _paint_row(painter: QPainter, axes: Axes, bars: Bars, paw: str, stances: np.ndarray, ink: QColor) -> None:
    top = axes.top_of(paw)
    painter.setPen(ink)
    painter.drawText(QRect(0, top, _NAMES_PX, axes.row_height), Qt.AlignmentFlag.AlignVCenter, paw)
    painter.fillRect(0, top, axes.width, 1, _faded(ink, _RULE_OPACITY))
    for state, colour in STRIDE_COLOURS.items():
        for rectangle in axes.rectangles(bars.strides[paw, state], top + 1, axes.row_height - 1):
            painter.fillRect(rectangle, _faded(colour, _STRIDE_OPACITY))
    inset = round(_BAR_INSET * axes.row_height)
    fill = _faded(bars.colours[paw], _UNDER_A_CURVE if paw in bars.reaches else 1)
    painter.setPen(fill.darker())
    for rectangle in axes.rectangles(stances, top + inset, axes.row_height - 2 * inset):
        painter.fillRect(rectangle, fill)
        if rectangle.width() >= _NARROWEST_OUTLINED_PX:
            painter.drawRect(rectangle)
    if paw in bars.reaches and len(axes.frames) <= _MOST_FRAMES_PER_PX * axes.width:
        _paint_reach(painter, axes, bars.reaches[paw], top, ink)


def _paint_reach(painter: QPainter, axes: Axes, reach: np.ndarray, top: int, ink: QColor) -> None:
    frames = np.array(axes.frames)
    x = axes.x_of(frames + 0.5)
    y = top + 1 + (1 - reach[frames]) * (axes.row_height - 2)
    painter.setPen(ink)
    for start, stop in spans_of(np.isfinite(y)):
        painter.drawPolyline(QPolygonF(list(map(QPointF, x[start:stop], y[start:stop]))))


def _paint_selection(painter: QPainter, axes: Axes, selection: Selection, ink: QColor) -> None:
    span = np.array([selection[2:]])
    inset = round(_BAR_INSET * axes.row_height) if selection.kind == "stance" else 1
    if selection.kind == "span":
        for rectangle in axes.rectangles(span, _RULER_PX, len(axes.paws) * axes.row_height):
            painter.fillRect(rectangle, _faded(ink, _SPAN_OPACITY))
    painter.setPen(QPen(ink, 2))
    for rectangle in axes.rectangles(span, axes.top_of(selection.paw) + inset, axes.row_height - 2 * inset):
        painter.drawRect(rectangle)
