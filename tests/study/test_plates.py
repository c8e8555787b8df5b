"""Simulated plates and time-lapses, from their files."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
import tifffile
from typer.testing import CliRunner

from napari_rodent_vision import Cancelled, InputError, network, study
from napari_rodent_vision.cli import app
from napari_rodent_vision.study.plates.simulate import EC50, simulate_field, simulate_plate

pytestmark = pytest.mark.slow


def call(*words):
    outcome = CliRunner().invoke(app, list(map(str, words)))
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def drafted(folder):
    call("draft", folder / "raw", "--plate-map", folder / "raw/map.csv", "-o", folder / "study.csv")
    return folder / "study.csv"


def save_field(folder, name, planes):
    for wavelength, plane in enumerate(planes, 1):
        tifffile.imwrite(folder / f"{name}_w{wavelength}.tif", plane)


def test_a_plate_gives_its_ec50(tmp_path):
    simulate_plate(tmp_path / "raw")
    assert len(pd.read_csv(drafted(tmp_path))) == 48
    assert "neurites in w2, nuclei in w1" in call("batch", tmp_path / "study.csv", "-o", tmp_path / "out")
    curves = pd.read_csv(tmp_path / "out/dose_response.csv").set_index("parameter")
    assert set(curves["group"]) == {"compound"}
    assert 1 / 1.4 < curves["ec50"]["mean_neurite_length"] / EC50 < 1.4
    assert "flat" in curves["note"]["neurons"]
    assert set(pd.read_csv(tmp_path / "out/status.csv")["verdict"]) == {"good"}
    assert "The well is the unit" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    methods = (tmp_path / "out/methods.txt").read_text(encoding="utf-8")
    assert "Dunnett" in methods and "Welch" not in methods
    assert "estimated once per plate" in methods and "Settings were the defaults." in methods
    prism = pd.read_excel(tmp_path / "out/prism.xlsx", header=None, skiprows=2, index_col=0)
    assert prism.index.is_monotonic_increasing and prism.count(axis=1).tolist() == 8 * [3]
    assert len(pd.read_csv(tmp_path / "out/figure_plate_neurons.csv")) == 24
    assert "EC50 0." in (tmp_path / "out/figure_1_mean_neurite_length.svg").read_text(encoding="utf-8")


def test_dead_blurred_and_saturated_fields_and_a_run_that_goes_on(tmp_path):
    random = np.random.default_rng(0)
    raw = simulate_plate(tmp_path / "raw", rows=1, doses=(0, 1, 10), side=224).parent
    for site in (1, 2):
        save_field(raw, f"simulated_A03_s{site}", simulate_field(random, 0, 224, alive=0))
    save_field(raw, "simulated_A02_s1", simulate_field(random, 50, 224, blur=4))
    save_field(raw, "simulated_A02_s2", simulate_field(random, 70, 224).clip(max=500))
    sheet = drafted(tmp_path)

    def stop(task, done, total):
        if "recordings" in task and done >= 2:
            raise Cancelled

    with pytest.raises(Cancelled):
        study.analyze(sheet, tmp_path / "out", workers=1, progress=stop)
    tasks = []
    finished = study.analyze(sheet, tmp_path / "out", workers=1, progress=lambda task, *_: tasks.append(task))
    assert not [task for task in tasks if "method" in task]
    status = finished.status
    assert status["message"].tolist()[:2] == ["unchanged"] * 2
    assert status["verdict"].tolist() == ["good"] * 2 + ["check"] * 4
    assert "out of focus" in status["reasons"][2] and "saturated" in status["reasons"][3]
    assert finished.wells.query("well == 'A03' and parameter == 'neurons'")["value"].tolist() == [0]
    used = [
        json.loads((tmp_path / "out" / folder / "settings.json").read_bytes())["settings"]
        for folder in status["folder"]
    ]
    assert len({(own["soma_size"], own["nuclei"], own["neurites"]) for own in used}) == 1

    save_field(
        raw, "simulated_A03_s1", [tifffile.imread(raw / "simulated_A03_s1_w1.tif"), simulate_field(random, 9, 224)[1]]
    )
    again = study.analyze(sheet, tmp_path / "out", workers=1).status["message"]
    assert again.index[again == "analysed"].tolist() == [4]  # of which only the second channel has changed


def test_plates_without_doses_are_the_unit_and_a_users_size_holds(tmp_path):
    for seed, plate in enumerate("abc"):
        simulate_plate(tmp_path / "raw" / plate, rows=1, doses=(0, 10), fields=1, side=224, seed=seed).unlink()
    (tmp_path / "raw/map.csv").write_text("well,group\nA1,wt\nA2,ko\n")
    (tmp_path / "rig.json").write_text('{"soma_size": 22}')
    finished = study.analyze(drafted(tmp_path), tmp_path / "out", settings=[tmp_path / "rig.json"], workers=1)
    test = finished.statistics.query("parameter == 'mean_neurite_length'").iloc[0]
    assert (finished.noun, test["animals"], test["ci_high"] < 0) == ("plate", 3, True)
    assert set(finished.plate_methods.values()) == {"neurites in w2, nuclei in w1, somata of 22 px"}
    assert finished.warnings == []


def test_the_files_of_a_field_are_its_channels_and_planes(tmp_path):
    nuclei, neurites = simulate_field(np.random.default_rng(0), 60, 224)
    save_field(tmp_path, "a", [nuclei, neurites, neurites // 2])
    files = " | ".join(f"{name}={tmp_path}/a_w{number}.tif" for number, name in enumerate(["DAPI", "MAP2", "MAP2"], 1))
    found = network.analyze(tmp_path / "a_w1.tif", field_files=files)
    chosen = network.analyze(tmp_path / "a_w1.tif", field_files=files, neurites="MAP2", nuclei="DAPI")
    assert found.derived["channels"] == "nuclei in DAPI, neurites in MAP2"
    assert chosen.cells["kind"].tolist() == found.cells["kind"].tolist() == ["neuron"] * len(found.cells)
    assert chosen.graph.size("length") == pytest.approx(found.graph.size("length"), rel=0.05)
    with pytest.raises(InputError, match="among the files of its field"):
        network.analyze(shutil.copy(tmp_path / "a_w1.tif", tmp_path / "b.tif"), field_files=files)


def growing(path, lengths, seed=0):
    stack = np.stack([simulate_field(np.random.default_rng(seed), length, 224) for length in lengths])
    tifffile.imwrite(path, stack, imagej=True, metadata={"axes": "TCYX", "finterval": 7200})
    return stack


@pytest.mark.parametrize("is_stack", [True, False])
def test_a_time_lapse_gives_every_measure_at_each_time(tmp_path, is_stack):
    stack = growing(tmp_path / "a.tif", (20, 35, 55))
    (tmp_path / "series").mkdir()
    for day, planes in zip((2, 7, 14), stack, strict=True):
        tifffile.imwrite(tmp_path / f"series/dish_DIV{day}.tif", planes[1])
    call("network", tmp_path / ("a.tif" if is_stack else "series"), "-o", tmp_path / "out")
    lengths = pd.read_csv(tmp_path / "out/measures.csv").query("parameter == 'mean_neurite_length'")
    assert lengths["timepoint"].tolist() == (["0 h", "2 h", "4 h"] if is_stack else ["DIV2", "DIV7", "DIV14"])
    assert (lengths["value"].diff()[1:] > 15).all()
    assert len({network.load(folder).derived["soma_size"] for folder in (tmp_path / "out").glob("t0*")}) == 1


def test_stacks_give_growth_curves_by_group(tmp_path):
    (tmp_path / "raw").mkdir()
    for seed, (name, last) in enumerate({"wt-1": 60, "wt-2": 55, "ko-1": 30, "ko-2": 32}.items()):
        growing(tmp_path / f"raw/{name}.tif", np.linspace(20, last, 3), seed)
    call("draft", tmp_path / "raw", "-o", tmp_path / "study.csv")
    call("batch", tmp_path / "study.csv", "-o", tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/figure_growth.csv").query("parameter == 'neurite_length'")
    assert table.groupby(["group", "timepoint"]).size().tolist() == [2] * 6
    assert "Time (h)" in (tmp_path / "out/figure_growth.svg").read_text(encoding="utf-8")
    assert len(pd.read_csv(tmp_path / "out/cells.csv").groupby(["animal", "timepoint"])) == 12
