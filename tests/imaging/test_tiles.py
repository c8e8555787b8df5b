from functools import partial

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.tiles import tiled, tiles_of


def test_the_cores_cover_each_pixel_once():
    cover = np.zeros((25, 37), int)
    for tile in tiles_of(cover.shape, size=10, margin=3):
        cover[tile.outer][tile.core_in_outer] += 1
    assert (cover == 1).all()


def test_a_filter_gives_the_same_in_tiles():
    picture = np.random.default_rng(0).random((25, 37), np.float32)
    dilate = partial(morph.dilated, radius=3)
    assert np.array_equal(tiled(dilate, picture, margin=3, size=10), dilate(picture))
