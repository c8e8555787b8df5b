"""The viewer loses no work: to a changed folder, a replaced file, a full disk, or a study that is opened again."""

import errno
import hashlib
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from PIL import Image

from napari_rodent_vision import InputError, limb, study
from napari_rodent_vision.io.video import save_video
from napari_rodent_vision.limb.simulate import Stride
from napari_rodent_vision.plugin import rigs
from napari_rodent_vision.plugin.inputs import source_of
from napari_rodent_vision.plugin.widgets import saving
from napari_rodent_vision.samples import sample_path
from napari_rodent_vision.study import draft
from napari_rodent_vision.teaching import export
from napari_rodent_vision.teaching.lesson import Lesson

pytestmark = pytest.mark.slow

STUDY_PAGE = "Study: analyse many"
LESSON = Path(__file__).parents[1] / "fixtures/format_1/lesson"


def on_a_full_disk(path, *_, **__):
    """Stand in for a writer that gets as far as emptying its file."""
    Path(path).write_bytes(b"")
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.fixture
def save(qtbot):
    """Save a panel's result, give an answer to any question, and return the questions."""

    def saved(panel, folder, answer=False):
        questions = []
        panel.confirm = lambda question: questions.append(question) or answer
        saving.save_result(panel, folder)
        qtbot.waitUntil(lambda: panel.worker is None, timeout=60_000)
        return questions

    return saved


def test_a_changed_folder_is_a_question_and_undo_is_not(viewer, drop, save, tmp_path):
    folder = limb.analyze(sample_path("tracks")).save(tmp_path / "out")
    page = drop(folder).page
    loaded = page.session.result
    page.session.commit(viewer, loaded.corrected({"steps": 1}, steps=loaded.steps[1:]))
    assert save(page, folder) == []
    page.session.undo(viewer)
    assert save(page, folder) == []
    assert limb.load(folder).corrections == {}

    theirs = limb.load(folder)
    theirs.corrected({"steps": 2}, steps=theirs.steps[2:]).save(folder)
    (question,) = save(page, folder, answer=False)
    assert "has changed" in question
    assert limb.load(folder).corrections == {"steps": 2}
    assert save(page, folder, answer=True) == [question]
    assert limb.load(folder).corrections == {}
    assert save(page, folder) == []


def test_a_video_replaced_before_analyse_is_refused(viewer, drop, click, tmp_path):
    video = tmp_path / "run.avi"
    save_video(video, Stride(count=40).stream(), 90)
    original = video.read_bytes()
    page = drop(video).page
    assert source_of(viewer.layers[0]).digest() == hashlib.sha256(original).hexdigest()
    save_video(video, Stride(count=40, lift=5).stream(), 90)
    assert click(page, "Analyse") is None
    assert "has changed or moved" in page.message.text()
    video.write_bytes(original)
    assert click(page, "Analyse").source.sha256 == hashlib.sha256(original).hexdigest()


def test_a_picture_of_another_reader_is_known_from_when_it_was_opened(viewer, widget, click, culture, tmp_path):
    page = widget("Rodent Vision")
    Image.fromarray(culture.image).save(tmp_path / "dish.png")
    viewer.open(tmp_path / "dish.png", plugin="napari")
    Image.fromarray(culture.image[:100]).save(tmp_path / "dish.png")
    page.refresh()
    assert click(page.page, "Analyse") is None
    assert "has changed or moved" in page.page.message.text()


def test_a_rig_outlasts_a_full_disk(monkeypatch):
    file = rigs.rig_file("walkway")
    rigs.save_rig(file, limb.Settings().updated(fps=100))
    monkeypatch.setattr(Path, "write_text", on_a_full_disk)
    with pytest.raises(InputError, match="No space"):
        rigs.save_rig(file, limb.Settings().updated(fps=50))
    assert limb.Settings.load(file).recording.fps == 100
    assert list(file.parent.iterdir()) == [file]


def test_a_linked_rig_stays_linked_and_a_missing_folder_is_named(tmp_path):
    limb.Settings().save(tmp_path / "shared.json")
    with pytest.raises(InputError, match=r"for '[^']*a\.json'"):
        limb.Settings().save(tmp_path / "missing/a.json")
    try:
        (tmp_path / "mine.json").symlink_to(tmp_path / "shared.json")
    except OSError:
        pytest.skip("This user may make no links.")
    limb.Settings().updated(fps=100).save(tmp_path / "mine.json")
    assert limb.Settings.load(tmp_path / "shared.json").recording.fps == 100


def test_a_sheet_and_a_plot_outlast_a_full_disk(drop, click, widget, monkeypatch, tmp_path):
    bench = drop(shutil.copy(sample_path("tracks"), tmp_path / "a.csv"))
    click(bench.page, "Analyse")
    plots = widget("Limb: plots")
    plots.refresh()
    page = bench.open_page(STUDY_PAGE)
    page.confirm = lambda question: True
    monkeypatch.setattr(draft, "save_csv", on_a_full_disk)
    monkeypatch.setattr(Figure, "savefig", lambda _, path, **__: on_a_full_disk(path))
    for name, write in {"study.csv": lambda _: page.draft(tmp_path), "plot.svg": plots.save}.items():
        (tmp_path / name).write_text("mine")
        with pytest.raises(InputError, match="No space"):
            write(tmp_path / name)
        assert (tmp_path / name).read_text() == "mine"


def test_a_lesson_is_exported_whole_or_not_at_all(monkeypatch, tmp_path):
    lesson = Lesson.open(LESSON, "points")
    with monkeypatch.context() as patch:
        patch.setattr(export, "save_labelled", on_a_full_disk)
        with pytest.raises(InputError, match="No space"):
            export.export(lesson, tmp_path)
    assert list(tmp_path.iterdir()) == []
    assert export.export(lesson, tmp_path) == len(list(tmp_path.glob("labeled-data/*/*.png")))


@pytest.mark.parametrize("fate", ["kept", "changed", "moved"])
def test_a_study_opens_with_its_options(widget, click, tmp_path, fate):
    shutil.copy(sample_path("tracks"), tmp_path / "a.csv")
    sheet = tmp_path / "plan.csv"
    sheet.write_text('file,pipeline,animal,group,timepoint\na.csv,limb,m1,naive,1\na.csv,limb,m2,"pilot, old",1\n')
    rig = tmp_path / "rig.json"
    limb.Settings().updated(fps=100).save(rig)
    options = {"settings": [rig], "control": "naive", "exclude_groups": ["pilot, old"], "exclude_failed": True}
    study.analyze(sheet, tmp_path / "plan_results", workers=1, **options)
    if fate == "changed":
        limb.Settings().updated(fps=50).save(rig)
    elif fate == "moved":
        rig.unlink()
    page = widget(STUDY_PAGE)
    page.sheet.line_edit.value = str(sheet)
    page.refresh()
    assert Path(page.settings.line_edit.value).name == ("rig.json" if fate == "kept" else "study.json")
    assert page.control.text() == "naive"
    click(page, "Run")
    assert page.finished_study.status["message"].tolist() == ["unchanged"] * 2
    assert not [warning for warning in page.finished_study.warnings if "differ" in warning]
