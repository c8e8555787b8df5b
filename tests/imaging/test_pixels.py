import numpy as np
import pytest

from napari_rodent_vision import InputError
from napari_rodent_vision.imaging import levels
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.imaging.geometry import is_square, stretched
from napari_rodent_vision.imaging.pixels import full_scale_of, to_rgb

GREYS = np.array([[0, 10, 50]], np.uint8)


@pytest.mark.parametrize("image", [GREYS, GREYS / 255, GREYS.astype(np.uint16), GREYS * np.uint16(257)])
def test_a_picture_looks_the_same_in_any_type(image):
    assert np.array_equal(to_rgb(image), np.dstack([GREYS] * 3))
    assert take_channel(image, "grey") == pytest.approx(GREYS / 50)


def test_white_is_judged_from_all_samples():
    dark = np.array([[3]], np.uint16)
    assert full_scale_of([dark, dark * 300]) == 1023


def test_a_colour_is_taken_unless_it_is_blank():
    image = np.dstack([GREYS, GREYS[:, ::-1], np.zeros_like(GREYS)])
    assert take_channel(image, "green")[0] == pytest.approx([1, 0.2, 0])
    with pytest.raises(InputError, match="a blank blue plane"):
        take_channel(image, "blue")


def test_stretching_keeps_the_rows_and_invents_no_labels():
    labels = np.array([[1, 9], [1, 9]], np.uint8)
    assert stretched(labels, 2, labels=True).tolist() == [[1, 1, 9, 9], [1, 1, 9, 9]]
    assert stretched(labels, 1.005) is labels
    with pytest.raises(InputError, match="Check the scale"):
        is_square(40)


@pytest.mark.parametrize("count", [1, 6, 7])
def test_quick_medians_and_sorting_are_numpys(count):
    planes = np.random.default_rng(count).normal(size=(count, 3, 5)).astype(np.float32)
    assert np.array_equal(levels.sorted_planes(planes), np.sort(planes, axis=0))
    assert levels.median_of(planes) == np.median(planes)
