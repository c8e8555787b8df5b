"""The widgets follow events. Nothing here asks one to refresh, and none does so while nothing happens."""

import shutil

import pytest
from qtpy.QtCore import QTimer

from napari_rodent_vision import limb
from napari_rodent_vision.plugin import recovery
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.showing import show_result
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow


def timers_of(bench):
    return [*bench.findChildren(QTimer), *bench.desk.findChildren(QTimer)]


def is_idle(bench):
    return not any(timer.isActive() for timer in timers_of(bench))


@pytest.fixture
def bench(viewer, widget, qtbot, strode):
    """The workbench with a limb's result, once it has come to rest."""
    bench = widget("Rodent Vision")
    show_result(viewer, strode)
    qtbot.waitUntil(lambda: "Plots (Rodent Vision)" in viewer.window.dock_widgets, timeout=30_000)
    qtbot.waitUntil(lambda: is_idle(bench), timeout=30_000)
    return bench


def test_an_idle_workbench_runs_no_timer(bench, qtbot, monkeypatch):
    for tab in [*bench.tabs.values(), *bench.more.menu().actions()]:
        tab.click() if tab in bench.tabs.values() else tab.trigger()
    qtbot.wait(500)
    qtbot.waitUntil(lambda: is_idle(bench), timeout=30_000)
    refreshed = []
    monkeypatch.setattr(Panel, "_list_recordings", lambda panel: refreshed.append(panel))
    qtbot.wait(1200)
    assert refreshed == []
    assert is_idle(bench)
    bench.desk.announce_soon()
    qtbot.waitUntil(lambda: bench in refreshed)


def test_an_edit_of_a_layer_shows_in_the_panel_and_is_kept(viewer, bench, qtbot, home):
    assert "not saved" not in bench.page.message.text()
    joints = viewer.layers["joints"].data.copy()
    joints[12, 2] += 7
    viewer.layers["joints"].data = joints
    qtbot.waitUntil(lambda: "not saved" in bench.page.message.text(), timeout=30_000)
    qtbot.waitUntil(lambda: bool(list(home.glob("unsaved/*/settings.json"))), timeout=30_000)
    viewer.layers[0].name = "rat 7"
    qtbot.waitUntil(lambda: bench.inputs.currentText() == "rat 7")


def test_work_that_cannot_be_kept_is_a_warning(viewer, bench, qtbot, home, monkeypatch):
    warnings = []
    monkeypatch.setattr("napari_rodent_vision.plugin.desk.show_warning", warnings.append)
    home.mkdir(exist_ok=True)
    (home / "unsaved").write_text("A file is in the way.")
    session = bench.page.session
    session.commit(viewer, session.result.corrected({"steps": 1}))
    qtbot.waitUntil(lambda: bool(warnings), timeout=30_000)
    assert "could not be kept" in warnings[0]


def test_unsaved_work_of_another_viewer_is_offered(widget, qtbot):
    bench = widget("Rodent Vision")
    assert not bench.restore.isVisible()
    folder = recovery.unsaved_folder() / "left"
    limb.analyze(sample_path("tracks")).store(folder, overwrite=True, with_report=False)
    qtbot.waitUntil(bench.restore.isVisible)
    shutil.rmtree(folder)
    qtbot.waitUntil(lambda: not bench.restore.isVisible())


def test_the_table_follows_a_sheet_that_another_program_writes(widget, qtbot, tmp_path):
    page = widget("Study: analyse many")
    sheet = tmp_path / "plan.csv"
    page.sheet.line_edit.value = str(sheet)
    qtbot.wait(200)
    header = "file,pipeline,animal,group,timepoint\n"
    row = "a.csv,limb,m1,sham,1\n"
    for row_count in (1, 2, 3):
        (tmp_path / "new.csv").write_text(header + row * row_count)
        (tmp_path / "new.csv").replace(sheet)
        qtbot.waitUntil(lambda count=row_count: page.table.rowCount() == count)
    sheet.write_text(header + row)
    qtbot.waitUntil(lambda: page.table.rowCount() == 1)


def test_an_edit_never_replaces_a_sheet_that_has_changed_unnoticed(widget, qtbot, tmp_path):
    header = "file,pipeline,animal,group,timepoint\n"
    sheet = tmp_path / "study/study.csv"
    sheet.parent.mkdir()
    sheet.write_text(f"{header}a.mp4,limb,1,x,0\n", encoding="utf-8")
    panel = widget("Study: analyse many")
    panel.sheet.line_edit.value = str(sheet)
    qtbot.waitUntil(lambda: panel.table.rowCount() == 1)

    sheet.parent.rename(tmp_path / "backup")
    sheet.parent.mkdir()
    restored = f"{header}a.mp4,limb,1,x,0\nb.mp4,limb,2,x,0\n"
    sheet.write_text(restored, encoding="utf-8")
    panel.table.item(0, 3).setText("y")
    assert sheet.read_text(encoding="utf-8") == restored
    assert "changed since" in panel.message.text()
    qtbot.waitUntil(lambda: panel.table.rowCount() == 2)

    sheet.write_text(f"{restored}c.mp4,limb,3,x,0\n", encoding="utf-8")
    qtbot.waitUntil(lambda: panel.table.rowCount() == 3)
