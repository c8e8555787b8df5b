"""The one store, with both of its layouts."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from napari_rodent_vision import InputError
from napari_rodent_vision.annotation.clicks import Mark, Tile, marks_of, new_page, tile_of, with_marks
from napari_rodent_vision.annotation.lesson_layout import LessonLayout
from napari_rodent_vision.annotation.observer_layout import ObserverLayout
from napari_rodent_vision.annotation.store import Store
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Page, masks_of

FORMAT_1 = Path(__file__).parents[1] / "fixtures/format_1"
SHAPE = (24, 30)
VIDEO = Subject(Path("rat 7.avi"), SHAPE, 50, "footprints")
VALUES = VIDEO.preset.values


def annotations(folder, author="a/b"):
    return Store(ObserverLayout(folder, author, VIDEO))


def lesson(folder):
    return Store(LessonLayout(folder, "points", ["nose"]))


def clicked(frame, place=3 + 4j):
    return replace(with_marks(new_page("rat 7", frame), [Mark("nose", place)]), shape=SHAPE)


@pytest.fixture(params=[annotations, lesson])
def open_store(request, tmp_path):
    return lambda: request.param(tmp_path)


def test_a_page_takes_the_place_of_its_earlier_version(open_store):
    store = open_store()
    for page in (clicked(3), clicked(5), clicked(3, place=7 + 8j)):
        store.save(page)
    for pages in (store.pages, open_store().pages):
        assert [(page.frame, marks_of(page)[0].place) for page in pages] == [(3, 7 + 8j), (5, 3 + 4j)]


def test_a_store_replaces_only_what_it_wrote(open_store):
    first = open_store()
    second = open_store()
    first.save(clicked(3))
    with pytest.raises(InputError, match="has been changed"):
        second.save(clicked(3, place=7 + 8j))
    assert second.pages == []
    assert marks_of(open_store().pages[0]) == marks_of(clicked(3))


def test_a_write_that_fails_leaves_the_file_and_the_pages_as_they_were(open_store, monkeypatch):
    def write_on_a_full_disk(file, pages):
        file.write_text("{")
        raise OSError(28, "No space left on device")

    store = open_store()
    store.save(clicked(3))
    monkeypatch.setattr(store.layout, "write", write_on_a_full_disk)
    with pytest.raises(InputError, match="No space"):
        store.save(clicked(3, place=7 + 8j))
    assert marks_of(store.pages[0]) == marks_of(open_store().pages[0]) == marks_of(clicked(3))


def test_annotations_are_signed_and_stay_in_their_folder(tmp_path):
    store = annotations(tmp_path)
    store.save(Page("rat 7", 3, SHAPE, masks_of(np.eye(4), VALUES), origin="drawn"))
    page = annotations(tmp_path).find(VIDEO.page(3))
    assert (page.author, page.origin, len(page.figures)) == ("a/b", "drawn", 1)
    assert store.layout.folder.parent == tmp_path


def test_the_tiles_of_a_picture_are_pages_of_their_own(tmp_path):
    tiles = [Tile(0, 0, 256, 200), Tile(256, 0, 512, 200)]
    cells = [Mark("neuron", 20.25 + 30j, is_guess=True)]
    store = Store(LessonLayout(tmp_path, "cells", ["neuron"]))
    store.hold(new_page("dish", tile=tiles[0]))
    assert not list(tmp_path.iterdir())
    store.save(with_marks(new_page("dish", tile=tiles[1]), cells))
    pages = Store(LessonLayout(tmp_path, "cells")).pages
    assert [(tile_of(page), marks_of(page)) for page in pages] == [(tiles[0], []), (tiles[1], cells)]
    with pytest.raises(InputError, match="one of cells"):
        lesson(tmp_path)


def test_annotations_of_format_1_open_and_can_be_added_to(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "annotations", tmp_path / "annotations")
    annotations(folder, "model").save(clicked(9))
    old, new = annotations(folder, "model").pages
    assert (old.frame, old.origin, old.done, old.labels(VALUES, SHAPE).sum()) == (3, "corrected", True, 20)
    assert new.frame == 9


def test_a_lesson_of_format_1_is_kept_whole_when_it_is_added_to(tmp_path):
    folder = shutil.copytree(FORMAT_1 / "lesson", tmp_path / "lesson")
    before = json.loads((folder / "lesson.json").read_text())
    lesson(folder).save(new_page("another run", 6))
    after = json.loads((folder / "lesson.json").read_text())
    added = after["sheets"].pop()
    assert after == before
    assert added == {"source": "another run", "frame": 6, "tile": None, "marks": [], "done": False}
