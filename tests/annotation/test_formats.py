import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.extra.numpy import arrays

from napari_rodent_vision import InputError
from napari_rodent_vision.annotation.exporting import export
from napari_rodent_vision.annotation.importing import load_pages
from napari_rodent_vision.annotation.presets import PRESETS
from napari_rodent_vision.annotation.scoring import scoring_of
from napari_rodent_vision.annotation.subject import Subject
from napari_rodent_vision.data.figures import Figure, Page, masks_of
from napari_rodent_vision.io import coco
from napari_rodent_vision.network.evaluate.pages import cell_boxes, network_labels

SHAPE = (24, 30)
VIDEO, LIMB = Subject(Path("rat 7.avi"), SHAPE, 50, "footprints"), Subject(Path("side_2.avi"), SHAPE, 50, "hind")
PICTURE = Subject(Path("dish_3.tif"), SHAPE, None, "network")
VALUES = VIDEO.preset.values


def again(folder, form, pages, subject):
    export(folder, form, pages, subject)
    found = load_pages(folder, subject)
    assert not found.warnings
    return found.pages


@pytest.mark.parametrize("form", scoring_of("footprints").FORMATS)
@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(labels=arrays(np.uint8, SHAPE).map(lambda values: values % 7).filter(np.any))
def test_any_labels_come_back_exactly(form, labels, tmp_path_factory):
    outline = Figure("body", "polygon", np.array([[2.0, 3], [20, 4], [9, 18]]))
    pages = [Page("rat 7", 0, SHAPE, [outline]), Page("rat 7", 41, SHAPE, masks_of(labels, VALUES))]
    back = again(tmp_path_factory.mktemp("labels"), form, pages, VIDEO)
    assert [page.frame for page in back] == [0, 41]
    assert np.array_equal(back[0].labels(VALUES, SHAPE), pages[0].labels(VALUES, SHAPE))
    assert np.array_equal(back[1].labels(VALUES, SHAPE), labels)


@pytest.mark.parametrize("form", scoring_of("limb").FORMATS)
def test_joints_come_back(form, tmp_path):
    points = [Figure(name, "point", np.array([[3.25 + i, 2.5 * i]])) for i, name in enumerate(LIMB.preset.patterns)]
    (page,) = again(tmp_path, form, [Page("side_2", 12, SHAPE, points[1:], "Zoë")], LIMB)
    assert (page.frame, page.author) == (12, "" if form == "ImageJ ROIs" else "Zoë")
    assert [(f.label, f.points.tolist()) for f in page.figures] == [(f.label, f.points.tolist()) for f in points[1:]]


@pytest.mark.parametrize("form", scoring_of("network").FORMATS)
def test_a_partly_annotated_culture_comes_back(form, tmp_path):
    figures = [
        Figure.of_mask("neurite", np.eye(9)),
        Figure.of_box("cluster", 10.5, 8, 6, 5),
        Figure.of_box("tile", 7.5, 7.5, 16, 16),
    ]
    page = Page("dish_3", None, SHAPE, figures, origin="drawn")
    (back,) = again(tmp_path, form, [page], PICTURE)
    if form != "YOLO":
        assert np.array_equal(network_labels(back, SHAPE), network_labels(page, SHAPE))
        assert np.bincount(network_labels(back, SHAPE).ravel()).tolist() == [24 * 30 - 256, 9, 247]
    if form != "label TIFF":
        assert cell_boxes(back).iloc[0].tolist() == pytest.approx([10.5, 8, 6, 5, "cluster"], abs=1e-4)
    with pytest.raises(InputError, match="File exists"):
        export(tmp_path, form, [page], PICTURE)


def test_cocos_packed_masks(tmp_path):
    """The counts 6, 1, 40, 4, 5, 4, 5, 4, 21: 40 takes two characters, and 5 is 35 less than the count two before."""
    entry = {"image_id": 1, "category_id": 1, "segmentation": {"size": [9, 10], "counts": "61X13mN000`0"}}
    image = {"id": 1, "file_name": "a\\b.jpg", "height": 9, "width": 10}
    (tmp_path / "a.json").write_text(
        json.dumps({"images": [image], "annotations": [entry], "categories": [{"id": 1, "name": "x"}]})
    )
    (page,) = coco.load_coco(tmp_path / "a.json")
    assert page.name == "b"
    assert np.flatnonzero(page.labels({"x": 1}, (9, 10)).T).tolist() == [
        6,
        *range(47, 51),
        *range(56, 60),
        *range(65, 69),
    ]


@pytest.mark.parametrize("label", ["RH", "rh", "right-hind", "Right Hind Paw", "hind_right", "RH-2"])
def test_labels_in_any_spelling(label):
    assert PRESETS["footprints"].class_of(label) == "RH"


def labelme(folder, name, label="LF", **more):
    shapes = [{"label": label, "points": [[1, 1], [5, 1], [5, 5]]}]
    (folder / name).write_text(json.dumps({"shapes": shapes, "imagePath": "x.png"} | more), encoding="utf-16")


def test_the_recordings_own_files_are_chosen_and_doubts_are_named(tmp_path):
    labelme(tmp_path, "Rat 7_3.json")
    labelme(tmp_path, "rat 7_4.json", "nose")
    labelme(tmp_path, "rat 8_3.json", imageHeight=5, imageWidth=5)
    found = load_pages(tmp_path, VIDEO)
    assert [page.frame for page in found.pages] == [3]
    assert "nose" in found.warnings[0]
    for name, more, message in (
        ("rat 7_50.json", {}, "0 to 49"),
        ("rat 7_5.json", {"imageHeight": 5, "imageWidth": 6}, "6 x 5"),
        ("rat 7_6.json", {"rodent_vision": {"format_version": 2}}, "Upgrade"),
        ("rat 7_7.json", {"shapes": [{"label": "RH", "points": "none"}]}, "unusable"),
    ):
        labelme(tmp_path, name, **more)
        with pytest.raises(InputError, match=message):
            load_pages(tmp_path / name, VIDEO)


@pytest.mark.parametrize("form", ["LabelMe", "COCO", "label TIFF", "ImageJ ROIs"])
def test_what_is_unpainted_stays_unknown(form, tmp_path):
    (page,) = again(
        tmp_path, form, [Page("dish_3", None, SHAPE, [Figure.of_mask("neurite", np.eye(9))], origin="drawn")], PICTURE
    )
    assert np.count_nonzero(network_labels(page, SHAPE)) == 9
