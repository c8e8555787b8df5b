import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

from napari_rodent_vision import InputError, analyses
from napari_rodent_vision.annotation.evaluation import compare
from napari_rodent_vision.annotation.observer_layout import ObserverLayout
from napari_rodent_vision.annotation.scoring import Scoring, scoring_of, subject_of
from napari_rodent_vision.annotation.store import Store
from napari_rodent_vision.cli import app
from napari_rodent_vision.data.figures import Figure


def draft(result, frame):
    return scoring_of(result.settings.pipeline).draft(result, frame)


def annotate(folder, result, frame, figures, author="model", **more):
    subject = subject_of(result)
    page = replace(subject.page(frame), figures=figures, **{"origin": "drawn"} | more)
    Store(ObserverLayout(folder, author, subject)).save(page)


@pytest.mark.parametrize("name", ["footprints", "limb", "network"])
def test_each_analysis_declares_a_whole_scoring(name):
    members = [member for member in (*vars(Scoring), *Scoring.__annotations__) if not member.startswith("_")]
    assert [member for member in members if not hasattr(scoring_of(name), member)] == []


def test_an_analysis_without_a_scoring_is_refused(strode, tmp_path, monkeypatch):
    monkeypatch.setitem(analyses.ANALYSES, "limb", replace(analyses.ANALYSES["limb"], evaluation=None))
    with pytest.raises(InputError, match=r"limb, which has no evaluation\. Choose a result of footprints, network"):
        compare({"ours": strode}, tmp_path)


def test_footprints_are_scored_on_finished_frames_only(walked, tmp_path):
    frames = [60, 65, 70]
    for frame in frames[:2]:
        annotate(tmp_path / "truth", walked, frame, draft(walked, frame), origin="accepted")
    figures = draft(walked, 70)
    annotate(tmp_path / "truth", walked, 70, [figure for figure in figures if figure is not figures[-1]])
    annotate(tmp_path / "truth", walked, 80, figures, done=False)
    folder = replace(walked).save(tmp_path / "result")
    outcome = CliRunner().invoke(
        app, ["evaluate", str(folder), str(tmp_path / "truth"), "--compare", f"{folder}/../result"]
    )
    assert outcome.exit_code == 0
    scores = json.loads((folder / "evaluation.json").read_text())
    assert (scores["frames"], scores["paws_right"], scores["paw_pixel_tpr"]) == (3, 1, 1)
    assert scores["frames_right"] == pytest.approx(2 / 3)
    assert scores["paw_pixel_fpr"] == pytest.approx(figures[-1].crop.sum() / walked.paw_masks[0].size / 3, rel=0.01)
    assert scores["body_box_iou"] > 0.95
    assert (scores["origins"], len(scores["warnings"]), len(scores["compared"])) == ({"accepted": 2, "drawn": 1}, 2, 1)
    replace(walked).save(folder)
    assert not (folder / "evaluation.json").exists()


def test_limb_against_observers(strode, tmp_path):
    for author, shift in (("a", 1.0), ("b", -2.0), ("c", 4.0)):
        for frame in range(10, 60, 10):
            *others, foot = draft(strode, frame)
            annotate(tmp_path, strode, frame, [*others, replace(foot, points=np.add(foot.points, [shift, 0]))], author)
    main = compare({"ours": strode}, tmp_path).main
    assert main.scores["mtp_error_px"] == pytest.approx(7 / 3, abs=0.01)
    assert main.scores["hip_error_px"] == pytest.approx(0, abs=0.01)
    method = [scores["plm_frechet_deg"] for scores in main.details["observers"].values()]
    between = list(main.details["frechet_between_observers_deg"].values())
    assert method[2] == pytest.approx(4 * method[0], rel=0.05)
    assert main.scores["frechet_p"] == pytest.approx(stats.ttest_ind(method, between).pvalue)


def test_network_within_finished_tiles(ruled, tmp_path):
    cells = draft(ruled, None)[1:]
    inside = [cell for cell in cells if cell.box()[0] < 256 and cell.label == "neuron"]
    figures = [
        Figure.of_mask("neurite", ruled.mask[:, :256]),
        Figure.of_box("tile", 127.5, 255.5, 256, 512, "drawn"),
    ]
    annotate(tmp_path, ruled, None, [*figures, *(replace(c, label="cluster") if c is inside[0] else c for c in cells)])
    scores = compare({"ours": ruled}, tmp_path).main.scores
    assert (scores["iou"], scores["neuron_recall"], scores["link_precision"], scores["link_recall"]) == (1, 1, 1, 1)
    assert scores["neuron_precision"] == pytest.approx(1 - 1 / len(inside))
    annotate(tmp_path / "unfinished", ruled, None, [*cells])
    with pytest.raises(InputError, match="finished annotations"):
        compare({"ours": ruled}, tmp_path / "unfinished")
