"""What was stored before the generalist became the default keeps the rules."""

import json
from pathlib import Path

import pytest
from PIL import Image

from napari_rodent_vision import network, study
from napari_rodent_vision.network.pipeline import PIPELINE
from napari_rodent_vision.network.simulate import simulate_culture

STORED = Path(__file__).parents[1] / "fixtures/format_1/network"


def methods_of(settings):
    values = settings.values()
    return values["detector"], values["segmenter"]


def test_a_stored_result_is_measured_again_as_it_was():
    stored = network.load(STORED)
    again = PIPELINE.run(stored, PIPELINE.stages[-1:])
    assert (methods_of(again.settings), again.ownership) == (("auto", "ridge"), "nearest")
    assert again.graph.size("length") == pytest.approx(stored.graph.size("length"), rel=0.01)


def test_an_old_rig_keeps_its_rules_and_overrides_no_choice():
    rig = STORED / "settings.json"
    assert methods_of(network.Settings().with_file(rig)) == ("auto", "ridge")
    assert methods_of(network.Settings(segmenter="watershed").with_file(rig)) == ("auto", "watershed")


@pytest.mark.slow
@pytest.mark.parametrize("is_old", [True, False])
def test_a_study_keeps_the_defaults_that_it_was_begun_with(tmp_path, is_old):
    Image.fromarray(simulate_culture(256).image).save(tmp_path / "dish.png")
    (tmp_path / "study.csv").write_text("file,pipeline,animal,group,timepoint\ndish.png,network,a,control,1\n")
    (out := tmp_path / "out").mkdir()
    if is_old:
        record = {"format_version": 1, "package_version": "0.2.0", "sheet": "study.csv", "settings": {}}
        (out / "study.json").write_text(json.dumps(record | {"files": ["study.json"]}))
    for reuses, message in ((False, "analysed"), (False, "unchanged"), (True, "unchanged"), (False, "unchanged")):
        finished = study.analyze(tmp_path / "study.csv", out, reuse_options=reuses, workers=1)
        assert finished.status["message"].tolist() == [message]
        assert not [warning for warning in finished.warnings if "options differ" in warning]
    (folder,) = (out / "recordings").iterdir()
    assert methods_of(network.load(folder).settings) == (("auto", "ridge") if is_old else ("generalist",) * 2)
