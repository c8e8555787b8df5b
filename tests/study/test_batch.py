import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import openpyxl
import pandas as pd
import psutil
import pytest
from typer.testing import CliRunner

from napari_rodent_vision import Cancelled, InputError, footprints, limb, review, study
from napari_rodent_vision.cli import app
from napari_rodent_vision.footprints.simulate import Walk
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.video import save_video
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.samples import sample_path
from napari_rodent_vision.study import job, workers
from napari_rodent_vision.study.draft import draft_sheet
from napari_rodent_vision.study.listing import list_recordings
from napari_rodent_vision.study.sheet import load_sheet
from napari_rodent_vision.study.statistics import analysed

pytestmark = pytest.mark.slow

HEADER = "file,pipeline,animal,group,timepoint"


def sheet(folder, *rows, header=HEADER):
    (folder / "study.csv").write_text("\n".join([header, *rows]) + "\n", encoding="utf-8")
    return folder / "study.csv"


@pytest.fixture
def tracks(tmp_path):
    rows = []
    for index in range(6):
        save_deeplabcut(tmp_path / f"{index}.csv", Stride(count=200, lift=14 - 6 * (index % 2) + index / 5).tracks(0.3))
        rows.append(f"{index}.csv,limb,m{index},{('sham', 'lesion')[index % 2]},1")
    return sheet(tmp_path, *rows)


def test_three_pipelines_a_bad_file_and_names_that_stay_text(tmp_path):
    for name, copy in (("walkway", "µ 走.avi"), ("tracks", "t.csv"), ("network", "c.tif")):
        shutil.copy(sample_path(name), tmp_path / copy)
    (tmp_path / "bad.avi").write_bytes(b"no video")
    rows = ["µ 走.avi,footprints,=1+1,<b>$x^$</b>,../0,0.15", "t.csv,Limb,007,NA,../0,", "c.tif,network,c,NA,../0,"]
    path = sheet(tmp_path, *rows, "bad.avi,limb,b,NA,../0,", "gone.avi,limb,g,NA,../0,", header=f"{HEADER},cm_per_px")
    out = tmp_path / "out"
    assert CliRunner().invoke(app, ["batch", str(path), "-o", str(out)]).exit_code == 1
    status, table = (
        pd.read_csv(out / f"{n}.csv", dtype=str, keep_default_na=False) for n in ("status", "measurements")
    )
    assert status["status"].tolist() == ["done"] * 3 + ["failed"] * 2
    assert "damaged" in status["message"][3]
    assert list(table) == ["file", "animal", "group", "timepoint", "parameter", "value", "unit"]
    assert set(table["animal"]) == {"'=1+1", "007", "c"}
    assert table.set_index("parameter")["unit"]["RH_stride_length"] == "cm"
    report = (out / "report.html").read_text(encoding="utf-8")
    assert "<b>$x" not in report
    assert (report.count("image/jpeg"), "Too few animals" in report, "scale 0.15 cm/px" in report) == (3, True, True)
    assert list(out.glob("figure_*.svg"))
    cells = [cell for row in openpyxl.load_workbook(out / "prism.xlsx")["all"].iter_rows() for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=1+1"} == {"s"}
    assert {path.parent.parent for path in out.rglob("settings.json")} == {out / "recordings"}


def test_a_planted_load_deficit_is_found_from_videos(tmp_path):
    rows = []
    for index in range(6):
        walk = Walk(count=100, lighting="backlit", rest=(0, 0), load=(1, 0.7)[index % 2] - 0.01 * index, seed=index)
        save_video(tmp_path / f"{index}.avi", walk.stream(), walk.fps)
        rows.append(f"{index}.avi,footprints,{index},{('sham', 'injured')[index % 2]},")
    tests = study.analyze(sheet(tmp_path, *reversed(rows)), tmp_path / "out").statistics
    test = tests.query("parameter == 'ipsilateral_intensity_walking' and not speed_corrected").iloc[0]
    assert (test["group"], test["against"]) == ("injured", "sham")
    assert test["ci_high"] < -5


def test_a_second_run_redoes_only_what_changed(tracks, tmp_path):
    def stop(task, done, total):
        if "recordings" in task and done >= 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        study.analyze(tracks, tmp_path / "out", workers=1, progress=stop)
    first = study.analyze(tracks, tmp_path / "out")
    assert first.status["message"].tolist()[:2] == ["unchanged"] * 2
    assert first.statistics.query("parameter == 'step_height'")["difference"].iloc[0] == pytest.approx(-5.8, abs=1)
    shutil.copy(tmp_path / "2.csv", tmp_path / "0.csv")
    rows = tracks.read_text().splitlines()[1:]
    sheet(tmp_path, *(f"{row},{'100' if row.startswith('3') else ''}" for row in rows), header=f"{HEADER},FPS")
    messages = study.analyze(tracks, tmp_path / "out").status["message"]
    assert messages.index[messages == "analysed"].tolist() == [0, 3]


def test_a_killed_batch_leaves_no_worker_and_resumes(tracks, tmp_path):
    command = (
        f"from napari_rodent_vision import study; study.analyze({str(tracks)!r}, {str(tmp_path / 'out')!r}, workers=1)"
    )
    batch = psutil.Popen([sys.executable, "-c", command], stderr=subprocess.DEVNULL)
    while batch.poll() is None and not list(tmp_path.glob("out/recordings/*/batch.json")):
        time.sleep(0.05)
    children = batch.children()
    batch.kill()
    batch.wait()
    assert all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, 5)[1])
    status = study.analyze(tracks, tmp_path / "out").status
    assert (set(status["status"]), status["message"][0]) == ({"done"}, "unchanged")


def test_corrections_are_never_discarded(tmp_path, monkeypatch):
    shutil.copy(sample_path("walkway"), tmp_path / "a.avi")

    def run(column="fps", value="", overwrite=False):
        (entry,), _ = load_sheet(sheet(tmp_path, f"a.avi,footprints,a,,,{value}", header=f"{HEADER},{column}"))
        return job.run_entry(entry, tmp_path / "out", overwrite), len(footprints.load(tmp_path / "out").contacts)

    _, count = run()
    stored = footprints.load(tmp_path / "out")
    review.delete_stance(stored, *stored.contacts.loc[5, ["paw", "first_frame"]]).save(tmp_path / "out")
    assert run()[1] == count - 1
    monkeypatch.setattr(job, "__version__", "99")
    outcome, kept = run("cm_per_px", "0.1", overwrite=True)
    assert (outcome.corrections, kept, "cm" in set(outcome.measurements["unit"])) == (1, count - 1, True)
    outcome, kept = run("body_threshold", "80")
    assert (outcome.message, kept) == ("updated, with its corrections", count - 1)
    footprints.load(tmp_path / "out").corrected({"contacts": 1}).save(tmp_path / "out")  # as painting is counted
    outcome, kept = run("body_threshold", "90")
    assert (outcome.measurements, kept, "body_threshold" in outcome.message) == (None, count - 1, True)
    assert run("body_threshold", "90", overwrite=True)[0].corrections == 0
    (tmp_path / "a.avi").write_bytes(
        sample_path("walkway").read_bytes()[: sample_path("walkway").stat().st_size * 2 // 3]
    )
    assert "cut short" in run()[0].message


def test_a_process_that_dies_fails_alone():
    def work(code):
        return os._exit(code) if code else job.Outcome("fine")

    outcomes = dict(filter(None, workers.run_locally(work, [(0,), (9,), (0,)], 1)))
    assert [outcomes[index].message[:16] for index in range(3)] == ["fine", "Its process died", "fine"]


def test_a_cluster_that_loses_a_worker_gives_the_same(tracks, tmp_path):
    from distributed import Client, LocalCluster

    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
        address, options = (
            cluster.scheduler_address,
            ["--nthreads=1", "--no-nanny", "--no-dashboard", "--host=127.0.0.1"],
        )
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
        processes = {name: subprocess.Popen([*command, "--name", name], stderr=subprocess.DEVNULL) for name in "ab"}
        stopped = []

        def stop_one(task, done, total):
            busy = [own.name for own in cluster.scheduler.workers.values() if own.processing]
            if "recordings" in task and busy and not stopped:
                stopped.append(processes[busy[0]].kill())

        try:
            client.wait_for_workers(2, 60)
            remote = study.analyze(tracks, tmp_path / "remote", scheduler=address, progress=stop_one)
        finally:
            for process in processes.values():
                process.kill()
                process.wait()
    assert stopped
    assert set(remote.status["status"]) == {"done"}
    study.analyze(tracks, tmp_path / "local")
    for name in ("measurements.csv", "statistics.csv"):
        assert (tmp_path / "remote" / name).read_text() == (tmp_path / "local" / name).read_text()


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("file,pipeline,animal,group", ["0.csv,limb,a,g"], "no column timepoint"),
        (f"{HEADER},fsp", ["0.csv,limb,a,g,1,9"], "Did you mean 'fps'"),
        (f"{HEADER},fps", ["0.csv,limbs,a,g,1,", "1.csv,limb,b,g,1,fast"], "row 1.*limbs.*row 2.*fast"),
        (HEADER, ["0.csv,limb,a,g,1", "1.csv,limb,b,,1"], "no group"),
        (HEADER, ["0.csv,limb,,g,1"], "an animal"),
        (HEADER, ["0.csv,limb,a,g,1"] * 2, "twice"),
        (HEADER, ["elsewhere.csv,limb,a,g,1"], "sheet's folder"),
    ],
)
def test_the_sheet_is_checked_before_any_work(tracks, tmp_path, header, rows, message):
    with pytest.raises(InputError, match=message):
        study.analyze(sheet(tmp_path, *rows, header=header), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_draft_as_a_spreadsheet_saves_it(tracks, tmp_path):
    table = draft_sheet(list_recordings(tmp_path)).table.assign(fps=99.5)
    table.to_excel(tmp_path / "a.xlsx", index=False)
    (tmp_path / "b.txt").write_text(
        "Title\n\n" + table.rename(columns=str.upper).to_csv(index=False, sep=";", decimal=","), "utf-16"
    )
    entries = load_sheet(tmp_path / "a.xlsx")[0]
    assert [(entry.animal, entry.settings.recording.fps) for entry in entries] == [(str(i), 99.5) for i in range(6)]
    assert entries == load_sheet(tmp_path / "b.txt")[0]


def test_rows_choose_among_the_animals_of_one_file(tracks, tmp_path):
    rows = ["0.csv,limb,rat1,sham,0,black", "0.csv,limb,rat2,sham,0,white"]
    entries, warnings = load_sheet(sheet(tmp_path, *rows, header=f"{HEADER},tracked_animal"))
    assert [entry.settings.recording.animal for entry in entries] == ["black", "white"]
    assert warnings == []


def test_other_files_in_the_folder_are_safe(tracks, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"):
        study.analyze(tracks, tmp_path)


def test_catwalk_trials_with_a_group_left_out(tmp_path):
    for name, column, area in (("before", "Group_Description", 1), ("8 weeks", "Group", 0.5)):
        rows = [f"{i};{('WT', 'KO', 'EXC')[i % 3]};{(area if i % 3 else 1) + i**2 / 900};-" for i in range(9)]
        header = f"Animal;{column};RH_MaxContactArea_(cm²)_Mean;RH_ToeSpread_(cm)_Mean"
        (tmp_path / f"{name}.csv").write_text("\n".join([header, *rows]).replace(".", ",") + "\n", "cp1252")
    path = sheet(tmp_path, "before.csv,footprints,,,before", "8 weeks.csv,footprints,,,8 weeks")
    finished = study.analyze(path, tmp_path / "out", exclude_groups=["exc"])
    assert set(map(tuple, finished.measurements[["group", "parameter", "unit"]].to_numpy())) == {
        (group, "RH_max_contact_area", "cm²") for group in ("WT", "KO")
    }
    between = finished.statistics.query("test == 'between groups'")
    assert between["difference"].tolist() == pytest.approx([0, -0.5], abs=0.01)
    with pytest.raises(InputError, match="EXC, KO, WT"):
        study.analyze(path, tmp_path / "out", exclude_groups=["EX"])


@pytest.mark.parametrize("is_corrected", [False, True])
def test_a_study_folder_of_format_1_is_taken_up(tmp_path, is_corrected):
    """Its result opens with its old numbers. The study keeps them if they were corrected, and else measures again."""
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format_1/study", tmp_path, dirs_exist_ok=True)
    before = pd.read_csv(tmp_path / "out/measurements.csv")
    old_numbers = pytest.approx(before["value"].tolist())
    (folder,) = (tmp_path / "out/recordings").iterdir()
    stored = limb.load(folder)
    assert stored.measurements()["value"].tolist() == old_numbers
    if is_corrected:
        stored.corrected({"steps": 1}).save(folder)

    finished = study.analyze(tmp_path / "study.csv", tmp_path / "out")
    assert finished.status["message"].tolist() == ["unchanged" if is_corrected else "analysed"]
    assert finished.measurements["parameter"].tolist() == before["parameter"].tolist()
    assert (finished.measurements["value"].tolist() == old_numbers) == is_corrected
    assert json.loads((tmp_path / "out/study.json").read_text())["format_version"] >= 1
    assert finished.status["verdict"].tolist() == ["check"]  # it has one stride


def test_couplings_are_averaged_round_the_circle():
    table = pd.DataFrame({"parameter": ["RF-LH_coupling"] * 2 + ["speed"] * 2, "value": [98.0, 4.0] * 2})
    animals = analysed(table.assign(unit="%", group="a", animal="1", timepoint=""), None)[0]
    assert animals["value"].tolist() == pytest.approx([1, 51])


@pytest.mark.parametrize(("text", "fps", "warned"), [("1.000", 1, True), ("29.970", 29.97, False)])
def test_a_point_that_may_mark_thousands_is_flagged(tmp_path, text, fps, warned):
    (tmp_path / "a.avi").touch()
    (entry,), warnings = load_sheet(sheet(tmp_path, f"a.avi,limb,a,g,1,{text}", header=f"{HEADER},fps"))
    assert entry.settings.recording.fps == fps
    assert any("thousands" in warning for warning in warnings) == warned


def test_verdicts_come_worst_first_and_failed_recordings_stay_unless_asked(tracks, tmp_path):
    rates = ["100", "100", "100", "10", "100", "100"]
    rows = [f"{row},{fps}" for row, fps in zip(tracks.read_text().splitlines()[1:], rates, strict=True)]
    path, out = sheet(tmp_path, *rows, header=f"{HEADER},fps"), tmp_path / "out"
    kept = study.analyze(path, out, workers=1)
    status, page = pd.read_csv(out / "status.csv"), (out / "report.html").read_text(encoding="utf-8")
    assert status["verdict"].tolist() == ["good"] * 3 + ["failed"] + ["good"] * 2
    assert (set(status["status"]), status["reasons"].count()) == ({"done"}, 1)
    marks = ["still in the statistics: 3.csv", ">3.csv</a>", ">0.csv</a>", "<h2>Figures", "was kept in"]
    assert sorted(marks, key=page.index) == marks
    assert "3.csv" in set(kept.measurements["file"])
    outcome = CliRunner().invoke(app, ["batch", str(path), "-o", str(out), "--exclude-failed"])
    assert (outcome.exit_code, outcome.output.splitlines()[0]) == (0, "Verdicts: 1 failed, 5 good")
    assert set(pd.read_csv(out / "measurements.csv")["file"]) == {f"{index}.csv" for index in (0, 1, 2, 4, 5)}
    assert "was left out" in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("pipeline", "name"), [("footprints", "walkway"), ("limb", "limb")])
def test_a_second_run_does_not_open_an_unchanged_video(tmp_path, monkeypatch, pipeline, name):
    shutil.copy(f"{Path(__file__).parents[2]}/sample_data/simulated_{name}.avi", tmp_path / "a.avi")
    [entry], _ = load_sheet(sheet(tmp_path, f"a.avi,{pipeline},rat,sham,1"))
    first = job.run_entry(entry, tmp_path / "a", overwrite=False)
    with monkeypatch.context() as patched:
        patched.delattr("av.open")
        second = job.run_entry(entry, tmp_path / "a", overwrite=False)
    assert second.message == "unchanged"
    assert (second.thumbnail, second.warnings) == (first.thumbnail, first.warnings)
    assert second.fingerprint == first.fingerprint
    pd.testing.assert_frame_equal(second.measurements, first.measurements)
    (tmp_path / "a" / job.THUMBNAIL).unlink()
    assert job.run_entry(entry, tmp_path / "a", overwrite=False).thumbnail == first.thumbnail
