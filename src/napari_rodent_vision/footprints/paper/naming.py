"""The paper's naming: by the quadrants of the body's ellipse."""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import FIRST_PAW, body_coordinates, poses_of
from napari_rodent_vision.progress import Progress, silent, tracked

# The labels of the paws run RF, LF, RH, LH.
_RIGHT_FORE = FIRST_PAW
_RIGHT_HIND = FIRST_PAW + 2


def name_by_quadrant(
    intensity: SparseStack, body: pd.DataFrame, length: float, mirrored: bool, progress: Progress = silent
) -> tuple[SparseStack, None]:
    """Give each lit blob the label of the quadrant of the ellipse that its centre is in, frame by frame."""
    labels = SparseStack(intensity.shape)
    poses = poses_of(body)
    has_pose = np.isfinite(poses).all(axis=1)
    numbers = [number for number in intensity.filled() if has_pose[number]]
    for number in tracked(numbers, len(numbers), "Naming paws", progress):
        crop, corner = intensity.crop(number)
        _, blobs, _, centres = cv2.connectedComponentsWithStats(crop)
        top, left = corner
        along, across = body_coordinates(centres + (left, top), poses[number])
        right_labels = np.where(along < 0, _RIGHT_HIND, _RIGHT_FORE)
        is_left = (across > 0) != mirrored
        blob_labels = np.where(is_left, right_labels + 1, right_labels)
        blob_labels[0] = 0  # the background
        labels.put(number, blob_labels[blobs], corner)
    return labels, None
