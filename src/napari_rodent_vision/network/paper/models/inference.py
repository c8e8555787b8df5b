"""Trained models as stages. Each takes a picture at its own size, and answers at that size."""

from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from scipy.special import expit

from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.planes import CENTRE, GEOMETRY, KIND, SCORE, rescaled_boxes, resized, standardised
from napari_rodent_vision.learning.store import load_model
from napari_rodent_vision.learning.tiles import MIRROR_IMAGES, first_map
from napari_rodent_vision.network.paper.models.boxes import consensus
from napari_rodent_vision.network.paper.models.inpainter import Contrast
from napari_rodent_vision.network.paper.models.yolo import find_boxes
from napari_rodent_vision.network.paper.training import task_of
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.progress import Progress

_VOTE_SHARE = 0.25  # of the threshold: from this score on, a box in one mirror image counts towards the mean
_FIRMER = 1.5  # unsure of a line's exact place, an inpainter draws it wider and fainter than it is
_BARELY_HIDDEN = 0.01  # share of a resized pixel that may be hidden, for the inpainter to be shown it


class Model:
    """The model in a file, for pictures of one pixel size. These may be copies that are `resized_by` some factor.

    Which of its methods can be used depends on its kind.
    """

    def __init__(self, path: Path, um_per_px: float | None, progress: Progress, resized_by: float = 1.0) -> None:
        progress("Loading the model", 0, 1)
        task = task_of(load_card(path).kind)
        self._network, self.card = load_model(path, task, best_device())
        self._zoom = self.card.zoom_for(um_per_px) / resized_by
        self._progress = progress

    def neurites(self, plane: np.ndarray) -> np.ndarray:
        """Return each pixel's probability, as the mean over the picture and the picture turned half round."""
        seen = self._as_seen(plane)
        upright = self._probability(seen)
        turned = self._probability(np.flip(seen))
        mean = (upright + np.flip(turned)) / 2
        return cv2.resize(mean, plane.shape[::-1])

    def classes(self, plane: np.ndarray) -> np.ndarray:
        """Return the number of each pixel's class, as W-Net sorts them."""
        logits = first_map(self._network, self._as_seen(plane)[np.newaxis], self._progress)
        classes = logits.argmax(axis=0).astype(np.uint8)
        return cv2.resize(classes, plane.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)

    def cells(self, plane: np.ndarray, mirrors: bool = True) -> pd.DataFrame:
        """Return `x, y, width, height, kind, score`, best first, from the picture and its three `mirrors`."""
        seen = self._as_seen(plane)
        flips = MIRROR_IMAGES if mirrors else MIRROR_IMAGES[:1]
        boxes = consensus([self._boxes_in_mirror(seen, sign_x, sign_y) for sign_x, sign_y in flips])
        boxes = boxes[boxes[:, SCORE] >= self.card.threshold]
        centres = boxes[:, CENTRE]
        is_inside = (centres > -1) & (centres < seen.shape[::-1])
        boxes = boxes[is_inside.all(axis=1)]

        geometry = rescaled_boxes(boxes[:, GEOMETRY], seen.shape, plane.shape)
        table = pd.DataFrame(geometry, columns=["x", "y", "width", "height"])
        kinds = np.array(CELL_KINDS)[boxes[:, KIND].astype(int)]
        return table.assign(kind=kinds, score=boxes[:, SCORE].round(3))

    def inpainted(self, plane: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        """Return the plane with the pixels of the mask `hidden` drawn anew."""
        contrast = Contrast.of(plane, hidden)
        compressed = resized(contrast.compressed(plane), self._zoom)
        is_seen = resized(hidden, self._zoom) < _BARELY_HIDDEN
        (drawn,) = first_map(self._network, np.stack([compressed, is_seen]), self._progress)
        drawn = _FIRMER * cv2.resize(drawn, plane.shape[::-1])
        return np.where(hidden, contrast.expanded(drawn), plane).astype(np.float32)

    def _as_seen(self, plane: np.ndarray) -> np.ndarray:
        return standardised(resized(plane, self._zoom))

    def _probability(self, seen: np.ndarray) -> np.ndarray:
        (logits,) = first_map(self._network, seen[np.newaxis], self._progress)
        return expit(logits)

    def _boxes_in_mirror(self, seen: np.ndarray, sign_x: int, sign_y: int) -> np.ndarray:
        """Return the boxes that are found in a mirror image, mirrored back."""
        least_score = _VOTE_SHARE * self.card.threshold
        boxes = find_boxes(self._network, seen[::sign_y, ::sign_x], self.card, least_score, self._progress)
        rows, columns = seen.shape
        if sign_x < 0:
            boxes[:, 0] = columns - 1 - boxes[:, 0]
        if sign_y < 0:
            boxes[:, 1] = rows - 1 - boxes[:, 1]
        return boxes
