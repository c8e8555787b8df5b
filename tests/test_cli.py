import gc
import json
import subprocess
import sys
from importlib import import_module

import networkx as nx
import pandas as pd
import pytest
import tifffile
from typer.testing import CliRunner

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.cli import app
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow

COLUMNS = {
    "footprints/body": "frame x y heading_deg x_min y_min x_max y_max",
    "footprints/paws": "frame paw x y area_px mean_intensity",
    "footprints/contacts": "paw first_frame last_frame x y confidence",
    "footprints/gait": "run paw parameter value unit",
    "limb/joints": "frame x1 y1 x2 y2 x3 y3 x4 y4 x5 y5 hip_deg knee_deg ankle_deg plm_deg iou",
    "limb/events": "event frame",
    "limb/steps": "step lift_off_frame",
    "network/cells": "cell x y width height kind score",
    "network/connectivity": "source target length inferred",
    "network/electrodes": "x y",
}


def run(*arguments):
    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    outcome = run("demo", "-o", folder, "--no-viewer")
    assert outcome.exit_code == 0
    assert "Note" not in outcome.output
    assert outcome.output.count("Verdict: good") == 3
    return folder


def test_the_demo_writes_the_documented_files(demo):
    for name, columns in COLUMNS.items():
        table = pd.read_csv(demo / f"{name}.csv")
        assert len(table)
        assert list(table.columns[: len(columns.split())]) == columns.split()
    graph = nx.read_graphml(demo / "network/graph.graphml")
    assert all({"length", "weight", "inferred"} <= edge.keys() for *_, edge in graph.edges(data=True))
    record = json.loads((demo / "network/settings.json").read_text(encoding="utf-8"))
    assert (record["format_version"], len(record["input"]["sha256"]), record["derived"]["um_per_px"]) == (
        1,
        64,
        pytest.approx(0.9),
    )


def test_options_win_over_a_settings_file(tmp_path):
    (tmp_path / "a.json").write_text('{"fps": 10, "mirrored": true}')
    outcome = run(
        "footprints",
        sample_path("walkway"),
        "-o",
        tmp_path / "out",
        "--settings",
        tmp_path / "a.json",
        "--fps",
        200,
        "--save-labels",
    )
    assert "at 200 per second" in outcome.output
    assert "through a mirror" in outcome.output
    assert set(tifffile.imread(tmp_path / "out/labels.tif").ravel()[::3]) == set(range(7))


@pytest.mark.parametrize("pipeline", ["footprints", "limb", "network"])
@pytest.mark.parametrize("fault", ["missing", "empty", "truncated", "text", "folder", "other"])
def test_bad_input_gets_a_message_and_changes_nothing(demo, tmp_path, pipeline, fault):
    sample = sample_path(pipeline)
    path, content = tmp_path / sample.name, sample.read_bytes()
    if fault == "folder":
        path.mkdir()
    elif fault == "other":
        path = sample_path("network" if pipeline != "network" else "tracks")
    elif fault != "missing":
        path.write_bytes({"empty": b"", "truncated": content[: len(content) // 2], "text": b"hello\n" * 99}[fault])
    before = {file.name: file.read_bytes() for file in (demo / pipeline).iterdir()}
    outcome = run(pipeline, path, "-o", demo / pipeline)
    assert outcome.exit_code == 2
    assert outcome.output.startswith("Error: Expected")
    assert len(outcome.output.strip().splitlines()) == 1
    assert {file.name: file.read_bytes() for file in (demo / pipeline).iterdir()} == before


def test_view_needs_a_result(tmp_path):
    outcome = run("view", tmp_path)
    assert outcome.exit_code == 2
    assert "result folder" in outcome.output


def test_reservoir_adds_to_the_result(demo):
    assert run("reservoir", demo / "network", "--seeds", 1).exit_code == 0
    assert len(pd.read_csv(demo / "network/reservoir.csv")) == 3
    assert "Reservoir tasks" in (demo / "network/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("code", "heavy"),
    [
        ("import napari_rodent_vision.cli", "numpy pandas"),
        (
            "from napari_rodent_vision import analyses as p; [p.pipeline(name) for name in p.NAMES]",
            "",
        ),
    ],
)
def test_imports_stay_light(code, heavy):
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True)
    assert not set(loaded.split()) & {"torch", "qtpy", "PyQt6", "PySide6", "napari", *heavy.split()}


def test_a_limb_helper_loads_only_what_its_work_needs():
    code = f"import sys, {', '.join(ANALYSES['limb'].shared_modules)}; sys.exit('scipy.signal' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(map(import_module, ANALYSES["footprints"].shared_modules))


def test_a_command_leaves_the_garbage_collector_of_its_caller_as_it_was(tmp_path):
    assert run("limb", tmp_path / "missing.avi", "-o", tmp_path / "out").exit_code == 2
    assert gc.isenabled()
    assert not gc.get_freeze_count()
