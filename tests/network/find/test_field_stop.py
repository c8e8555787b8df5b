import cv2
import numpy as np
import pytest

from napari_rodent_vision.network.find.field_stop import outside_the_field

SIDE = 400


def stain_with_a_black_corner():
    """A dim dish that fades into black towards one corner, with a cell where it is still just lit."""
    from_corner = np.hypot(*np.indices((SIDE, SIDE)))
    noise = np.random.default_rng(0).normal(0, 0.5, (SIDE, SIDE))
    dish = np.minimum((from_corner - 50) / 10, 6) + noise
    cells = np.zeros((SIDE, SIDE), np.float32)
    for centre in [(55, 55), *((x, y) for x in range(140, SIDE, 60) for y in range(40, SIDE, 60))]:
        cv2.circle(cells, centre, 12, 200, cv2.FILLED)
    return (dish.clip(0) + cells).astype(np.float32), cells > 0


def test_a_corner_of_black_dish_takes_no_cell_with_it():
    stain, is_cell = stain_with_a_black_corner()
    outside = outside_the_field(stain)
    assert not outside[is_cell].any()
    assert outside.mean() < 0.02


@pytest.mark.parametrize("padding", [0, 128, 255])
def test_the_padding_of_a_turned_picture_is_left_out(padding):
    dish = np.random.default_rng(0).normal(100, 3, (SIDE, SIDE)).astype(np.float32)
    turn = cv2.getRotationMatrix2D((SIDE / 2, SIDE / 2), 25, 1)
    is_dish = cv2.warpAffine(np.ones_like(dish), turn, dish.shape) == 1
    outside = outside_the_field(cv2.warpAffine(dish, turn, dish.shape, borderValue=padding))
    assert outside[~is_dish].all()
    assert outside[is_dish].mean() < 0.05
