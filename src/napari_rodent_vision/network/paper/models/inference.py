"""Trained models as stages. Each takes a picture at its own size, and answers at that size."""

from pathlib import Path

import cv2
import numpy as np
import pandas as pd
from scipy.special import expit

from napari_rodent_vision.learning.augment import resized, standardised
from napari_rodent_vision.learning.card import load_card
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.store import load_model
from napari_rodent_vision.learning.tiles import run_tiled
from napari_rodent_vision.network.paper.models.boxes import agreed
from napari_rodent_vision.network.paper.models.detector import decoded
from napari_rodent_vision.network.paper.models.inpainter import contrast_of
from napari_rodent_vision.network.paper.training import task_of
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.progress import Progress

_FIRMER = 1.5  # unsure of a line's exact place, an inpainter draws it wider and fainter than it is


class Model:
    def __init__(self, path: Path, um_per_px: float | None, progress: Progress, resized_by: float = 1.0) -> None:
        progress("Loading the model", 0, 1)
        self.network, self.card = load_model(path, task_of(load_card(path).kind), best_device())
        self.zoom, self.progress = self.card.zoom_for(um_per_px) / resized_by, progress

    def _first_map(self, planes: np.ndarray) -> np.ndarray:
        return run_tiled(self.network, planes, self.progress)[0][:, : planes.shape[1], : planes.shape[2]]

    def neurites(self, plane: np.ndarray) -> np.ndarray:
        """Return each pixel's probability, as the mean over the picture and the picture turned half round."""
        seen = standardised(resized(plane, self.zoom))[np.newaxis]
        both = expit(self._first_map(seen)[0]) + expit(self._first_map(seen[:, ::-1, ::-1])[0, ::-1, ::-1])
        return cv2.resize(both / 2, plane.shape[::-1])

    def classes(self, plane: np.ndarray) -> np.ndarray:
        found = self._first_map(standardised(resized(plane, self.zoom))[np.newaxis]).argmax(axis=0).astype(np.uint8)
        return cv2.resize(found, plane.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)

    def cells(self, plane: np.ndarray, mirrors: bool = True) -> pd.DataFrame:
        """Return `x, y, width, height, kind, score`, best first, from the picture and its three `mirrors`."""
        seen, views = standardised(resized(plane, self.zoom)), []
        for signs in np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)] if mirrors else [(1, 1)]):
            maps = run_tiled(self.network, seen[np.newaxis, :: signs[1], :: signs[0]], self.progress)[-2:]
            views.append(own := decoded(maps, self.card, self.card.threshold / 4))
            own[:, :2] = signs * own[:, :2] + (signs < 0) * np.subtract(seen.shape[::-1], 1)
        boxes = agreed(views)
        boxes = boxes[boxes[:, 5] >= self.card.threshold]
        boxes = boxes[((boxes[:, :2] > -1) & (boxes[:, :2] < seen.shape[::-1])).all(axis=1)]
        places = (boxes[:, :4] + [0.5, 0.5, 0, 0]) * np.tile(np.divide(plane.shape, seen.shape)[::-1], 2)
        table = pd.DataFrame(places - [0.5, 0.5, 0, 0], columns=["x", "y", "width", "height"])
        return table.assign(kind=np.array(CELL_KINDS)[boxes[:, 4].astype(int)], score=boxes[:, 5].round(3))

    def inpainted(self, plane: np.ndarray, hidden: np.ndarray) -> np.ndarray:
        level, spread = contrast_of(plane, hidden)
        given = np.stack([resized(np.arcsinh((plane - level) / spread), self.zoom), resized(hidden, self.zoom) < 0.01])
        drawn = _FIRMER * cv2.resize(self._first_map(given)[0], plane.shape[::-1])
        return np.where(hidden, np.sinh(drawn.clip(-6, 6)) * spread + level, plane).astype(np.float32)
