import gc
import os
import subprocess
import sys
import threading
import time

import pytest

from napari_rodent_vision import Cancelled, InputError
from napari_rodent_vision.parallel import cores
from napari_rodent_vision.progress import silent
from napari_rodent_vision.samples import sample_path


def test_parts_are_a_power_of_two_and_cover_everything():
    for count, expected in {0: 1, 1: 1, 512: 1, 513: 2, 1025: 4, 7500: 16}.items():
        parts = cores.equal_parts(count, 512)
        assert len(parts) == expected
        assert [number for part in parts for number in part] == list(range(count))


def test_a_limit_on_threads_holds_and_a_pools_worker_takes_one_core(monkeypatch):
    monkeypatch.setattr("loky.cpu_count", lambda: 6)
    for limit, expected in {"1": 1, "3": 3, "64": 6, "0": 1, "": 6}.items():
        monkeypatch.setenv("OMP_NUM_THREADS", limit)
        assert cores.usable_cores() == expected
    monkeypatch.setattr(cores, "parent_process", object)
    assert cores.usable_cores() == 1


def test_helpers_share_the_parts_start_none_of_their_own_and_end_with_the_crew(with_helper):
    def work(part, progress):
        print("chatter that is no answer")
        time.sleep(0.05)
        return part, os.getpid(), os.environ["OMP_NUM_THREADS"]

    with with_helper() as helper:
        parts, processes, limits = zip(*cores.in_processes(work, range(12), 12, "", silent), strict=True)
        assert cores.meanwhile([os.getpid])() != [os.getpid()]
    assert parts == tuple(range(12))
    assert len(set(processes)) == 2
    assert {limit for limit, process in zip(limits, processes, strict=True) if process != os.getpid()} == {"1"}
    assert helper.has_ended


def test_the_part_of_a_helper_that_dies_is_done_here(with_helper):
    parent = os.getpid()

    def work(part, progress):
        time.sleep(0.05)
        return part if os.getpid() == parent else os._exit(1)

    with with_helper() as helper:
        for _ in range(2):
            assert cores.in_processes(work, range(6), 6, "", silent) == list(range(6))
        assert helper.has_ended
        assert cores.meanwhile([os.getpid])() == [os.getpid()]


def test_without_a_python_to_start_the_work_is_still_done(monkeypatch, tmp_path):
    monkeypatch.setattr(cores, "usable_cores", lambda: 2)
    monkeypatch.setattr("sys.executable", str(tmp_path / "gone"))
    with cores.crew_for():
        assert cores.in_processes(lambda part, _: -part, range(3), 3, "", silent) == [0, -1, -2]


@pytest.mark.parametrize("share_out", [cores.in_processes, cores.in_threads, cores.in_turn])
def test_an_error_reaches_the_caller_as_it_is(with_helper, share_out):
    def work(part, progress):
        time.sleep(0.02)
        if part < 2:
            raise InputError("a part", "a bad one", "Mend it.")

    with with_helper(), pytest.raises(InputError, match="a bad one"):
        share_out(work, range(6), 6, "", silent)


@pytest.mark.parametrize("share_out", [cores.in_processes, cores.in_threads])
def test_cancel_stops_work_that_would_never_end(with_helper, share_out):
    def work(part, progress):
        while True:
            progress("", 0, 1)
            time.sleep(0.01)

    calls = []

    def cancel_later(task, done, total):
        calls.append(task)
        if len(calls) > 10:
            raise Cancelled

    with with_helper():
        before = threading.active_count()
        with pytest.raises(Cancelled):
            share_out(work, range(4), 4, "", cancel_later)
        assert threading.active_count() <= before


def test_the_command_with_a_helper_prints_no_more_and_leaves_no_process(tmp_path):
    code = """if True:
        import psutil, sys
        from napari_rodent_vision import cli
        from napari_rodent_vision.parallel import cores
        cores.usable_cores = lambda: 2
        cli.app(sys.argv[1:], standalone_mode=False)
        sys.exit(len(psutil.Process().children()))"""
    command = [sys.executable, "-c", code, "limb", sample_path("tracks"), "-o", tmp_path, "--fps", "100"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / "report.html").read_text(encoding="utf-8").count("image/png") >= 4


def test_work_is_copied_once_for_all_its_parts(with_helper):
    def work(part, progress):
        time.sleep(0.05)
        done.append(part)
        return os.getpid(), len(done)

    done = []
    with with_helper():
        counts = [
            count for process, count in cores.in_processes(work, range(8), 8, "", silent) if process != os.getpid()
        ]
    assert len(counts) > 1
    assert counts == list(range(counts[0], counts[0] + len(counts)))


def test_late_modules_are_imported_once_helpers_have_parts(with_helper, monkeypatch):
    imported = []
    monkeypatch.setattr(cores, "import_module", imported.append)
    with with_helper(), cores.crew_for() as crew:
        crew.late_modules = ["late"]
        cores.in_processes(lambda part, _: part, [1], 1, "", silent)
        assert not imported
        for _ in range(2):
            assert cores.in_processes(lambda part, _: part, [1, 2], 2, "", silent) == [1, 2]
        assert imported == ["late"]
        assert cores.meanwhile([int, float, str])() == [0, 0.0, ""]
    gc.unfreeze()
