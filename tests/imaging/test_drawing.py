import numpy as np
import pytest

from napari_rodent_vision.imaging.drawing import WHITE, Canvas, View


def blank_canvas(view):
    width, height = view.size
    return Canvas(np.zeros((height, width, 3), np.uint8), view)


def test_a_view_near_a_corner_stays_in_the_picture():
    view = View.around(98 + 1j, side=20, shape=(50, 100), longest=60)
    assert view.box == np.s_[0:20, 80:100]
    assert view.size == (60, 60)


def test_a_dot_lies_on_its_pixel_after_the_zoom():
    canvas = blank_canvas(View(left=10, top=20, width=20, height=20, zoom=3))
    canvas.dot(15 + 30j, "#FF0000")
    rows, columns = np.nonzero(canvas.image[..., 0])
    assert (columns.mean(), rows.mean()) == pytest.approx((16, 31), abs=0.5)
    assert not canvas.image[..., 1:].any()


def test_a_path_with_an_unknown_place_is_left_out():
    canvas = blank_canvas(View.whole((20, 20)))
    canvas.lines([np.array([0, 10 + 10j, np.nan])], WHITE)
    assert not canvas.image.any()


def test_a_label_beyond_the_edge_is_moved_into_view():
    canvas = blank_canvas(View.whole((50, 100)))
    canvas.label(500 - 500j, "LF", WHITE)
    assert canvas.image[:25, 50:].any()
