"""The spot check by keyboard, of one result and of a study."""

import json
import shutil
from dataclasses import replace

import pandas as pd
import pytest
from qtpy.QtCore import Qt
from qtpy.QtTest import QTest
from qtpy.QtWidgets import QLabel

from napari_rodent_vision.plugin.widgets import saving
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.plugin.widgets.spot_check import SpotCheckWindow
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow


@pytest.fixture
def start(click, qtbot):
    def started(page, size):
        click(page, "Spot check…")
        window = next(own for own in page.findChildren(SpotCheckWindow) if own.isVisible())
        window.sample_size.setValue(size)
        QTest.keyClick(window, Qt.Key.Key_Return)
        qtbot.waitUntil(lambda: window.quiz is not None and page.worker is None, timeout=30_000)
        return window

    return started


def answer(window):
    """Say yes, count one, and put each event a frame after the one that is shown first."""
    assert not window.picture.pixmap().isNull()
    takes = window.quiz.prompt.takes
    for key in {"yes or no": ["y"], "count": ["1"], "frame": [Qt.Key.Key_Right, Qt.Key.Key_Return]}[takes]:
        QTest.keyClick(window, key)


@pytest.mark.parametrize(
    ("sample", "name"),
    [("walked", "Footprints: review"), ("strode", "Limb: review"), ("cultured", "Network: edit graph")],
)
def test_a_result_is_checked_in_two_sittings_and_its_report_says_so(
    viewer, widget, start, qtbot, request, tmp_path, sample, name
):
    show_result(viewer, replace(request.getfixturevalue(sample), folder=None))
    page = widget(name)
    window = start(page, size=2)
    assert window.height() <= 700
    for key in ("y", Qt.Key.Key_Backspace, "n", "s", Qt.Key.Key_Escape):
        QTest.keyClick(window, key)
    assert [own.value for own in page.session.result.spot_check.answers] == [0, None]

    window = start(page, size=2)
    while window.quiz.prompt is not None:
        answer(window)
    assert "0 % (0 to 79, n = 1)" in window.text.text()
    QTest.keyClick(window, Qt.Key.Key_Return)
    saving.save_result(page, tmp_path)
    qtbot.waitUntil(lambda: page.worker is None, timeout=30_000)
    figures = pd.read_csv(tmp_path / "spot_check.csv")
    assert figures.loc[0, ["value", "count", "undecided"]].tolist() == [0, 1, 1]
    assert "could not decide 1 of them" in page.session.result.methods_text
    assert "0 % (0 to 79, n = 1)" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_study_is_checked_blind_and_reported_by_group(widget, click, start, qtbot, tmp_path):
    rows = ["file,pipeline,animal,group,timepoint,fps"]
    for animal, group in (("anna", "sham"), ("bert", "lesion")):
        shutil.copy(sample_path("tracks"), tmp_path / f"{animal}.csv")
        rows.append(f"{animal}.csv,limb,{animal},{group},1,100")
    (tmp_path / "study.csv").write_text("\n".join(rows))
    page = widget("Study: analyse many")
    page.sheet.line_edit.value = str(tmp_path / "study.csv")
    click(page, "Spot check…")
    assert "Run the study" in page.message.text()
    click(page, "Run")

    window = start(page, size=2)
    assert window.geometry() == page.window().geometry()
    while window.quiz.prompt is not None:
        on_show = window.windowTitle() + "".join(label.text() for label in window.findChildren(QLabel))
        assert not [word for word in ("anna", "bert", "sham", "lesion") if word in on_show]
        answer(window)
    folder = tmp_path / "study_results"
    assert json.loads((folder / "spot_check.json").read_bytes())["is_finished"]
    QTest.keyClick(window, Qt.Key.Key_Return)
    qtbot.waitUntil(lambda: page.worker is None and (folder / "spot_check.csv").exists(), timeout=60_000)
    assert set(pd.read_csv(folder / "spot_check.csv")["group"]) == {"all together", "sham", "lesion"}
    assert "blind to animal and group" in (folder / "report.html").read_text(encoding="utf-8")
