"""Each edit of gait, by the mouse and the keys in the real viewer, and what the saved tables then hold."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from qtpy.QtCore import QEvent, QPoint, QPointF, Qt
from qtpy.QtGui import QMouseEvent, QWheelEvent
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QApplication, QPushButton

from napari_rodent_vision import footprints, limb, review
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.gait.timeline import Timeline
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.plugin.widgets import saving
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.plugin.widgets.timeline import TimelineView

pytestmark = pytest.mark.slow

LEFT, NONE, PLAIN = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier


class Reviewer:
    """Works on a review page. A time is in frames, so 10.5 is the middle of frame 10."""

    def __init__(self, viewer, qtbot, page, folder):
        self.viewer, self.qtbot, self.page, self.view, self.folder = viewer, qtbot, page, page.timeline, folder
        qtbot.waitUntil(lambda: not self.view.visibleRegion().isEmpty())
        qtbot.wait(100)

    def at(self, paw, time):
        axes = self.view.axes
        return QPoint(round(float(axes.x_of(time))), axes.top_of(paw) + axes.row_height // 2)

    def wait(self):
        self.qtbot.waitUntil(lambda: self.page.worker is None, timeout=30_000)

    def click(self, paw, time):
        QTest.mouseClick(self.view, LEFT, PLAIN, self.at(paw, time))

    def drag(self, paw, start, end):
        """Returns the frame that the video shows before the button is let go."""
        QTest.mousePress(self.view, LEFT, PLAIN, self.at(paw, start))
        for time in np.linspace(start, end, 3):
            place = QPointF(self.at(paw, time))
            QApplication.sendEvent(self.view, QMouseEvent(QEvent.Type.MouseMove, place, place, NONE, LEFT, PLAIN))
        frame = self.viewer.dims.point[0]
        QTest.mouseRelease(self.view, LEFT, PLAIN, self.at(paw, end))
        self.wait()
        return frame

    def press(self, key, modifier=PLAIN):
        QTest.keyClick(self.view, key, modifier)
        self.wait()

    def push(self, text):
        QTest.mouseClick(next(own for own in self.page.findChildren(QPushButton) if own.text() == text), LEFT)
        self.wait()

    def spans(self):
        return set(review.stances(self.page.session.result).itertuples(index=False, name=None))

    def saved(self, table):
        saving.save_result(self.page, self.folder)
        self.wait()
        return pd.read_csv(self.folder / f"{table}.csv")

    def saved_spans(self):
        """Returns the whole stances of the saved tables."""
        if self.page.pipeline_name == "footprints":
            return set(self.saved("contacts")[["paw", "first_frame", "last_frame"]].itertuples(index=False, name=None))
        steps = self.saved("steps").dropna(subset="touch_down_frame")
        return {("foot", *frames) for frames in steps[["touch_down_frame", "end_of_stance_frame"]].to_numpy().tolist()}

    def saved_strides(self):
        return self.saved("strides" if self.page.pipeline_name == "footprints" else "steps")


@pytest.fixture
def reviewing(viewer, widget, qtbot, tmp_path):
    def opened(result):
        show_result(viewer, replace(result, folder=None))
        page = widget(f"{result.settings.pipeline.title()}: review")
        return Reviewer(viewer, qtbot, page, tmp_path / "out")

    return opened


def middle_stance(result):
    stances = review.stances(result)
    return tuple(stances.iloc[len(stances) // 2])


@pytest.mark.parametrize("sample", ["walked", "strode"])
def test_stances_are_dragged_split_joined_deleted_and_added(reviewing, request, sample):
    result = request.getfixturevalue(sample)
    me = reviewing(result)
    paw, first, last = middle_stance(result)
    before = me.spans()

    assert me.drag(paw, first, first - 3) == first - 3
    assert me.drag(paw, last + 1, last - 1) == last - 2
    assert (paw, first - 3, last - 2) in me.saved_spans()
    me.click(paw, first + 2.5)
    me.press("s")
    assert {(paw, first - 3, first + 1), (paw, first + 2, last - 2)} <= me.spans()
    me.click(paw, first - 0.5)
    me.press("j")
    assert me.spans() - before == {(paw, first - 3, last - 2)}
    me.press(Qt.Key.Key_Delete)
    assert not [span for span in me.saved_spans() if span[0] == paw and first - 3 <= span[1] <= last]
    me.drag(paw, first + 1.5, last + 0.5)
    me.push("Add")
    assert (paw, first + 1, last) in me.saved_spans()
    assert "Corrections by hand</th><td>6<" in (me.folder / "report.html").read_text(encoding="utf-8")

    for _ in range(6):
        me.press("z", Qt.KeyboardModifier.ControlModifier)
    assert me.spans() == before


def test_a_drag_stops_at_the_next_stance_and_a_refused_edit_says_why(reviewing, walked):
    me = reviewing(walked)
    paw, first, last = middle_stance(walked)
    next_first = min(span[1] for span in me.spans() if span[0] == paw and span[1] > last)
    me.drag(paw, last + 1, next_first + 5)
    assert (paw, first, next_first - 1) in me.spans()
    me.drag(paw, first + 3.5, first + 6.5)
    me.push("Add")
    assert "Move, join or delete that one" in me.page.message.text()
    assert me.page.session.result.corrections == {"stances": 1}


def test_a_stance_is_renamed_and_two_paws_are_swapped(reviewing, viewer, walked):
    me = reviewing(walked)
    contact = walked.contacts.query("paw == 'LH'").iloc[3]
    frames = (contact["first_frame"], contact["last_frame"])
    me.click("LH", sum(frames) / 2)
    me.push("RF")
    assert ("RF", *frames) in me.saved_spans()
    frame = contact["max_contact_frame"]
    assert np.array_equal(viewer.layers["paws"].data[frame] == 3, walked.paw_masks[frame] == 6)
    me.push("Undo")

    me.drag("LH", sum(frames) / 2, 128.5)
    me.push("RH")
    later = walked.contacts.query("first_frame > @frames[1] and last_frame < 128 and paw in ['LH', 'RH']")
    other = {"LH": "RH", "RH": "LH"}
    assert len(later) > 2
    assert {(other[own.paw], own.first_frame, own.last_frame) for own in later.itertuples()} <= me.saved_spans()


def test_a_span_is_excluded_with_its_reason(reviewing, walked):
    me = reviewing(walked)
    QTest.keyClicks(me.page.reason.lineEdit(), "sniffs and scratches")
    paw, first, last = middle_stance(walked)
    me.drag(paw, first + 3.5, last + 6.5)
    me.press("x")
    strides = me.saved_strides()
    is_meanwhile = (strides["first_frame"] <= last + 6) & (strides["last_frame"] >= first + 3)
    assert strides["excluded"].eq("by hand: sniffs and scratches").tolist() == is_meanwhile.tolist()
    assert f"{is_meanwhile.sum()} excluded" in me.page.message.text()


@pytest.mark.parametrize("analysis", [footprints, limb])
def test_one_key_plays_each_doubt_and_one_settles_it(reviewing, viewer, hand, qtbot, analysis):
    is_limb = analysis is limb
    tracks = (Stride(count=300) if is_limb else Walk(count=300, rest=(0, 0), fps=100)).tracks(0.2)
    position = tracks.position.copy()
    for start in (65, 185):
        position[start : start + 14, -1 if is_limb else tracks.names.index("RH")] = np.nan
    result = analysis.analyze(replace(tracks, position=position), fps=100, repair=False)
    doubtful = result.timeline().strides.dropna(subset="doubtful")
    me = reviewing(result)

    hand.press("n")
    shown = []
    viewer.dims.events.point.connect(lambda: shown.append(viewer.dims.point[0]))
    first, last = doubtful.iloc[0][["first_frame", "last_frame"]]
    qtbot.waitUntil(lambda: first in shown, timeout=30_000)
    assert min(shown) == first
    assert last - 2 <= max(shown) <= last
    me.press("x")
    for _ in range(len(doubtful) - 1):
        assert me.page.is_playing
        me.press("a")
    assert not me.page.is_playing
    strides = me.saved_strides()
    assert (strides["doubtful"].count(), strides["excluded"].count()) == (0, 1)
    assert me.saved("edits")["action"].tolist() == ["exclude"] + ["accept"] * (len(doubtful) - 1)


def test_the_timeline_zooms_about_the_pointer_and_draws_an_hour_by_its_pixels(qtbot):
    first_frames = np.arange(0, 360_000, 30)
    stances = pd.DataFrame({"paw": "RH", "first_frame": first_frames, "last_frame": first_frames + 18})
    qtbot.addWidget(view := TimelineView())
    view.resize(800, 120)
    view.show_timeline(Timeline.of(360_000, {"RH": "#FF0000"}, stances, None, None), {}, is_new=True)
    assert len(view.frames_in_view) == 360_000
    assert len(view.axes.rectangles(stances.to_numpy()[:, 1:].astype(int), 0, 1)) < 2 * 800
    assert view.grab().toImage().pixelColor(400, 68).name() == "#ff0000"

    pointer = QPointF(600, 48)
    pointed_at = view.axes.time_at(600)
    for _ in range(30):
        turn = QWheelEvent(pointer, pointer, QPoint(), QPoint(0, 120), NONE, PLAIN, Qt.ScrollPhase.NoScrollPhase, False)
        QApplication.sendEvent(view, turn)
    assert len(view.frames_in_view) < 200
    assert view.axes.time_at(600) == pytest.approx(pointed_at, abs=5)
