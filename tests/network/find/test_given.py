import cv2
import numpy as np
import pytest
from PIL import Image

from napari_rodent_vision import network

MIDDLES = [[40, 50], [120, 50]]


def analysed(tmp_path, labels):
    Image.fromarray(labels).save(tmp_path / "cells.png")
    mask = cv2.line(np.zeros((100, 160), np.uint8), *MIDDLES, 255)
    return network.analyze(mask, from_mask=True, cells=tmp_path / "cells.png")


def discs(values):
    labels = np.zeros((100, 160), np.uint8)
    for middle, value in zip(MIDDLES, values, strict=True):
        cv2.circle(labels, middle, 7, value, cv2.FILLED)
    return labels


@pytest.mark.parametrize("values", [(1, 2), (255, 255)], ids=["labels", "two values"])
def test_a_stray_pixel_neither_moves_a_cell_nor_makes_one(tmp_path, values):
    labels = discs(values)
    labels[90, 150] = values[0]
    result = analysed(tmp_path, labels)
    assert result.cells[["x", "y"]].to_numpy().tolist() == MIDDLES
    assert result.cells["width"].tolist() == [15, 15]
    assert any("1 stray pixel" in note for note in result.warnings)


def test_a_cell_that_a_thin_line_cuts_stays_whole(tmp_path):
    labels = discs((1, 2))
    labels[:, 40] = 0
    result = analysed(tmp_path, labels)
    assert result.cells["width"].tolist() == [15, 15]
    assert not any("stray" in note for note in result.warnings)
