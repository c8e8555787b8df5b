import cv2
import numpy as np
import pytest

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find.centre_lines import joined_to_cells


@pytest.mark.parametrize(
    ("course", "is_joined"),
    [
        ([(0, 40), (46, 40)], True),
        ([(0, 20), (46, 38), (46, 42), (0, 60)], True),
        ([(46, 0), (46, 79)], False),
        ([(0, 20), (30, 38), (30, 42), (0, 60)], False),
    ],
    ids=["an end", "two that meet", "one that passes", "a far hairpin"],
)
def test_a_line_is_joined_across_a_halo_unless_it_passes_by(course, is_joined):
    body = cv2.circle(np.zeros((80, 80), np.uint8), (60, 40), 10, 1, cv2.FILLED) > 0
    line = cv2.polylines(np.zeros((80, 80), np.uint8), [np.array(course)], False, 1) > 0
    assert morph.touching(joined_to_cells(line, body, reach=8), body).any() == is_joined
