"""The spot check's sample, its figures, and what results and studies keep of it."""

import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from napari_rodent_vision import InputError, footprints, limb, network, review, study
from napari_rodent_vision.core.spot_check import Answer, Question, SpotCheck
from napari_rodent_vision.core.spot_figures import SpotFigures, share_of
from napari_rodent_vision.limb.pipeline import PIPELINE
from napari_rodent_vision.review.spot.quiz import Quiz
from napari_rodent_vision.samples import sample_path

ROOT = Path(__file__).parents[2]


def answered(quiz):
    """Agree with everything. Returns the questions."""
    questions = []
    while quiz.prompt is not None:
        questions.append(quiz.question)
        is_frame = quiz.prompt.takes == "frame"
        quiz.reply(quiz.question.frame - quiz.question.first_shown if is_frame else 1)
    return questions


@pytest.fixture(scope="module")
def tracked():
    return limb.analyze(sample_path("tracks"), fps=100)


@pytest.mark.slow
def test_the_intervals_hold_the_true_figures_of_results_with_known_errors():
    benchmark = runpy.run_path(str(ROOT / "benchmarks/spot_check.py"))
    table = pd.concat([benchmark["coverage"](benchmark[name](), 30) for name in ("WalkWatcher", "CultureWatcher")])
    assert len(table) == 8
    assert 0.92 < table["covered"].mean() < 0.995
    assert np.allclose(table["found"], table["true"], atol=4)


@pytest.mark.parametrize("together", [0, 0.5, 1])
def test_things_that_go_wrong_together_widen_the_interval(together):
    random = np.random.default_rng(0)
    covered = []
    for _ in range(600):
        counts = 1 + random.poisson(2, 20)
        is_shared = random.random(20) < together
        right = np.where(is_shared, counts * (random.random(20) < 0.8), random.binomial(counts, 0.8))
        _, low, high = share_of(right, counts)
        covered.append(low <= 80 <= high)
    assert 0.92 < np.mean(covered) < 0.985


def test_a_seed_draws_the_same_questions_also_from_a_reopened_result(cultured, tmp_path):
    opened = network.load(replace(cultured, folder=None).save(tmp_path))
    assert opened.fingerprint() == cultured.fingerprint()
    questions = answered(Quiz.of_result(cultured, size=4))
    assert questions == answered(Quiz.of_result(opened, size=4))
    assert questions != answered(Quiz.of_result(cultured, size=4, seed=1))


def test_what_was_missed_altogether_is_still_asked_about(cultured):
    empty = network.analyze(cultured.image, cells=np.zeros(cultured.shape, int))
    quiz = Quiz.of_result(empty, size=4)
    answered(quiz)
    assert "neurons and clusters that were found: 0 %" in quiz.figures.text


def test_the_picture_does_not_give_the_answer_away(walked):
    paw, first, last = review.stances(walked).iloc[10]
    quizzes = [
        Quiz.of_result(result, size=2)
        for result in (walked, review.move_stance(walked, paw, first, last_frame=last - 1))
    ]
    while quizzes[0].question.kind != "moment":
        for quiz in quizzes:
            quiz.skip()
    picture = quizzes[0].prompt.picture(0)
    assert np.array_equal(picture, quizzes[1].prompt.picture(0))
    assert not (picture == (0xF0, 0xE4, 0x42)).all(axis=2).any()


def test_answers_stay_through_changes_and_the_text_says_which_matter(tracked, tmp_path):
    quiz = Quiz.of_result(tracked, size=4)
    answered(quiz)
    opened = limb.load(replace(tracked, spot_check=quiz.record).save(tmp_path))
    assert opened.spot_check == quiz.record
    assert "touch-down, found less seen: 0.0 ms" in opened.methods_text
    scaled = PIPELINE.run(replace(opened, settings=opened.settings.updated(cm_per_px=0.1)), PIPELINE.stages[-2:])
    assert "changed since" not in scaled.methods_text
    paw, first, _ = review.stances(opened).iloc[3]
    review.move_stance(opened, paw, first, first_frame=first + 1).save(tmp_path)
    assert "The result has changed since the spot check" in (tmp_path / "report.html").read_text(encoding="utf-8")

    limb.analyze(sample_path("tracks"), fps=100).save(tmp_path, overwrite=True)
    assert limb.load(tmp_path).spot_check == quiz.record
    assert Quiz.of_result(opened, size=4).prompt is None
    assert Quiz.of_result(opened, size=4, seed=1).replaces_answers


def test_a_table_cannot_be_checked_and_damaged_answers_are_refused(tracked, tmp_path):
    footfalls = footprints.analyze(pd.DataFrame({"paw": "RH", "first_frame": [0, 20], "last_frame": [11, 31]}))
    with pytest.raises(InputError, match="A table of contacts"):
        Quiz.of_result(footfalls)
    for text, message in {'{"seed": "x"}': "Restore that file", '{"format_version": 2}': "Upgrade"}.items():
        (tmp_path / "spot_check.json").write_text(text)
        with pytest.raises(InputError, match=message):
            SpotCheck.in_folder(tmp_path)


def figures_of(shares, random):
    answers = [
        Answer(question=Question(kind=kind, group=group, frame=frame), value=random.random() < share)
        for kind in ("stance", "joints")
        for group, share in shares.items()
        for frame in range(40)
    ]
    return SpotFigures(SpotCheck(seed=0, size=40, fingerprints={}, answers=answers, is_finished=True), {})


def test_groups_that_differ_are_warned_of_and_equal_ones_seldom():
    random = np.random.default_rng(0)
    assert "may bias their comparison" in figures_of({"sham": 0.97, "lesion": 0.55}, random).text
    assert sum(bool(figures_of({"sham": 0.8, "lesion": 0.8}, random).warnings) for _ in range(60)) <= 6


@pytest.mark.slow
def test_a_study_asks_each_group_alike_and_knows_when_a_recording_has_changed(tmp_path):
    rows = ["file,pipeline,animal,group,timepoint,fps"]
    for animal, group in {"a": "sham", "b": "sham", "c": "Sham", "d": "lesion", "e": "pilot"}.items():
        shutil.copy(sample_path("tracks"), tmp_path / f"{animal}.csv")
        rows.append(f"{animal}.csv,limb,{animal},{group},1,100")
    (tmp_path / "study.csv").write_text("\n".join(rows))
    folder = tmp_path / "out"

    def run():
        return study.analyze(tmp_path / "study.csv", folder, exclude_groups=["pilot"], workers=1)

    run()
    quiz = Quiz.of_study(folder, size=6)
    asked = pd.DataFrame(question.model_dump() for question in answered(quiz) if question.kind == "stance")
    assert asked.groupby(["group", "recording"]).size().tolist() == [6, 2, 2, 2]
    assert not asked["recording"].is_monotonic_increasing
    quiz.record.save(folder / "spot_check.json")
    assert not [warning for warning in run().warnings if "spot check" in warning]

    recording = folder / asked["recording"][0]
    review.exclude_strides(limb.load(recording), 100).save(recording)
    assert "The results have changed since the spot check" in " ".join(run().warnings)
    assert "The results have changed since" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_stored_review_opens_with_its_edits_and_its_answers():
    stored = limb.load(ROOT / "tests/fixtures/format_1/reviewed_limb")
    assert stored.edits["action"].tolist() == ["remove stance", "set stance", "exclude"]
    assert not stored.spot_figures().is_outdated
    assert "real, and of that paw: 100 % (21 to 100, n = 1)" in stored.methods_text
    again = PIPELINE.run(stored, PIPELINE.stages[-1:])
    assert review.stances(again).equals(review.stances(stored))
    assert again.steps["excluded"].dropna().tolist() == ["by hand: grooming"]
