"""Small masks are drawn in the tests. Random ones are compared with what scipy finds."""

import numpy as np
import pytest
from scipy import ndimage

from napari_rodent_vision import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import bounding_box, uncropped_box
from napari_rodent_vision.imaging.resizing import rescaled_places, resized
from napari_rodent_vision.imaging.sampling import interpolated_at, peak_places, pixels_of_mask


def drawn(*rows):
    return np.array([list(row) for row in rows]) == "#"


def random_mask(share):
    return np.random.default_rng(0).random((40, 50)) < share


RING_AND_SPECK = drawn(
    "###..",
    "#.#.#",
    "###..",
)


def test_a_ring_is_told_from_a_speck():
    ring = drawn("###..", "#.#..", "###..")
    assert np.array_equal(morph.largest(RING_AND_SPECK), ring)
    assert np.array_equal(morph.without_specks(RING_AND_SPECK, min_area=2), ring)
    assert np.array_equal(morph.blob_at(RING_AND_SPECK, seed=1), ring)
    assert np.array_equal(morph.touching(RING_AND_SPECK, seeds=drawn("#....", ".....", ".....")), ring)


def test_a_hole_is_found_and_filled():
    hole = drawn(".....", ".#...", ".....")
    assert np.array_equal(morph.holes(RING_AND_SPECK, largest=1), hole)
    assert np.array_equal(morph.filled(RING_AND_SPECK), RING_AND_SPECK | hole)


def test_an_empty_mask_has_no_pixels_and_no_largest_part():
    empty = np.zeros((3, 4), bool)
    assert pixels_of_mask(empty).shape == (0, 2)
    assert not morph.largest(empty).any()


@pytest.mark.parametrize("share", [0.002, 0.2, 0.9], ids=["few blobs", "many blobs", "one blob"])
def test_components_are_measured_alike_however_many_there_are(share):
    mask = random_mask(share)
    labels, stats = morph.components(mask)
    _, count = ndimage.label(mask, np.ones((3, 3)))
    assert len(stats) == 1 + count
    for label, (rows, columns) in enumerate(ndimage.find_objects(labels), start=1):
        width = columns.stop - columns.start
        height = rows.stop - rows.start
        assert stats[label].tolist() == [columns.start, rows.start, width, height, np.sum(labels == label)]


def test_depth_is_the_exact_distance_to_the_background():
    mask = random_mask(0.98)
    assert np.array_equal(morph.depth(mask), ndimage.distance_transform_edt(mask).astype(np.float32))
    assert morph.inner_depth(np.ones((5, 5), bool)).max() == 3


@pytest.mark.parametrize("radius", [1, 2.6, 7])
def test_within_reach_is_a_dilation(radius):
    mask = random_mask(0.005)
    assert np.array_equal(morph.within_reach(mask, radius), morph.dilated(mask, radius))


def test_a_box_in_a_crop_is_found_again_in_the_picture():
    mask = np.zeros((20, 30), bool)
    mask[2:5, 10:14] = True
    outer = bounding_box(mask, margin=3)
    assert outer == np.s_[0:8, 7:17]
    assert uncropped_box(outer, bounding_box(mask[outer])) == np.s_[2:5, 10:14]


def test_peaks_come_strongest_first_and_once_per_plateau():
    strength = np.zeros((9, 20), np.float32)
    strength[4, 3:5] = 1
    strength[2, 15] = 3
    strength[2, 17] = 2
    assert peak_places(strength, distance=3).tolist() == [15 + 2j, 3 + 4j]


def test_a_place_follows_its_picture_through_resizing():
    picture = np.zeros((12, 12), np.float32)
    picture[3:6, 6:9] = 1
    small = resized(picture, 1 / 3)
    place = rescaled_places(np.array([7 + 4j]), picture.shape, small.shape)
    assert interpolated_at(small, place) == pytest.approx([1])


def test_an_outline_beyond_the_picture_is_refused():
    assert morph.polygon((5, 5), ((0, 0), (2, 0), (2, 2), (0, 2)), "a plate").sum() == 9
    with pytest.raises(InputError, match="a plate inside the picture"):
        morph.polygon((5, 5), ((10, 10), (12, 10), (12, 12)), "a plate")


@pytest.mark.parametrize("width", [5, 31, 32, 33])
def test_a_small_mask_is_filtered_as_a_grey_picture_is(width):
    mask = ndimage.gaussian_filter(np.random.default_rng(width).normal(size=(40, width)), 3) > 0
    for operation in (morph.dilated, morph.eroded, morph.opened, morph.closed):
        assert np.array_equal(operation(mask, 4), operation(mask.astype(np.float32), 4))
