"""The paper's naming: by the quadrants of the body's ellipse."""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import FIRST_PAW, body_coordinates, poses_of
from napari_rodent_vision.progress import Progress, silent, tracked


def name_by_quadrant(
    prints: SparseStack, body: pd.DataFrame, length: float, mirrored: bool, progress: Progress = silent
) -> tuple[SparseStack, None]:
    """Give each lit blob the name of the nearest quadrant of the ellipse."""
    labels, poses = SparseStack(prints.shape), poses_of(body)
    numbers = [number for number in prints.filled() if np.isfinite(poses[number]).all()]
    for number in tracked(numbers, len(numbers), "Naming paws", progress):
        crop, corner = prints.crop(number)
        _, blobs, _, centres = cv2.connectedComponentsWithStats(crop)
        along, across = body_coordinates(centres + corner[::-1], poses[number])
        names = FIRST_PAW + 2 * (along < 0) + ((across > 0) != mirrored)
        labels.put(number, np.where(blobs > 0, names[blobs], 0), corner)
    return labels, None
