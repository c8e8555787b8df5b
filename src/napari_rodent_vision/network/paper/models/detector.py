"""The detector, which learns cell bodies and their kinds from boxes."""

from pathlib import Path
from typing import Any, ClassVar

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from napari_rodent_vision.data.scores import f1
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.folds import Fold
from napari_rodent_vision.learning.layers import Encoder
from napari_rodent_vision.learning.patch_task import PatchTask, planned_zoom, preview
from napari_rodent_vision.learning.planes import CENTRE, KIND, SCORE, SIZE, LabelledPlane
from napari_rodent_vision.learning.task import Validation
from napari_rodent_vision.learning.tiles import GRID
from napari_rodent_vision.network.paper.models.boxes import PAPER_ANCHORS, fit_anchors, hit_count
from napari_rodent_vision.network.paper.models.yolo import Yolo, box_loss, find_boxes
from napari_rodent_vision.network.parts import CELL_KINDS

_BOX_SIDE = 20.0  # px: pictures are resized until a usual box is this wide
_LEAST_ZOOM = 0.05
_MOST_ZOOM = 3
_LARGE_BOX = 95  # percentile of the boxes' longer sides that a patch must hold
_PATCH_PER_BOX = 1.5  # times that side
_MOST_PATCH_SIZE = 192  # px
_NOISE_OF_ONE_CELL = 0.4  # in the F1; it falls with the root of the number of cells that are scored

_LEAST_THRESHOLD = 0.15
_THRESHOLDS = np.arange(_LEAST_THRESHOLD, 0.76, 0.05)  # of a box's score, that are tried
_MIDDLE_THRESHOLDS = slice(2, -2)  # those over which the mean F1 is taken
_USUAL_THRESHOLD = 0.55  # over a half, since a cell's score is the best of several places and anchors
# With `_FEW_CELLS` to score on, a threshold `_THRESHOLD_SPREAD` from the usual one must gain `_F1_TO_GAIN`.
_FEW_CELLS = 12
_THRESHOLD_SPREAD = 0.2
_F1_TO_GAIN = 0.2
_TIE_BREAK = 0.005  # F1 per unit of the threshold, which favours the usual one among equals


class Detector(PatchTask):
    """Trains a network like YOLO. Its heads are finer than YOLO's own, which lose the cells inside a clump."""

    learning_rate = 1.5e-3
    classes = CELL_KINDS
    weak_scores: ClassVar = {"iou": 0.5, "cell_f1": 0.6}
    strides: ClassVar[Any] = (4, 8)  # px, of the two heads
    least_patch_size: ClassVar[int] = 96  # px; it grows to hold the larger cells

    def __init__(self, card: Card, fold: Fold[Example], encoder_weights: Path | bool, device: torch.device) -> None:
        longer_sides = _box_sizes(fold.training).max(axis=1)
        large_side = np.percentile(longer_sides, _LARGE_BOX) * card.zoom
        on_grid = GRID * np.ceil(_PATCH_PER_BOX * large_side / GRID)
        self.patch_size = int(np.clip(on_grid, self.least_patch_size, _MOST_PATCH_SIZE))
        super().__init__(card, fold, encoder_weights, device)
        self._true_boxes = [picture.known_boxes() for picture in self.held_out]
        self._true_count = sum(len(boxes) for boxes in self._true_boxes)
        self.score_noise = _NOISE_OF_ONE_CELL / np.sqrt(1 + self._true_count)

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        """Take the zoom and the anchors from the sizes of the boxes."""
        sizes = _box_sizes(examples)
        card.strides = cls.strides
        card.size = round(float(np.median(sizes)), 1)
        card.zoom = zoom or planned_zoom(card.size, _BOX_SIDE, _LEAST_ZOOM, _MOST_ZOOM)
        anchors = fit_anchors(sizes * card.zoom)
        card.anchors = [(width, height) for width, height in anchors.tolist()]

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return a network with heads at the card's strides."""
        encoder = Encoder(card.encoder, deepest=16, weights=encoder_weights)
        return Yolo(encoder, card.strides)

    @staticmethod
    def is_whole(card: Card) -> bool:
        """Tell whether the card has all its anchors."""
        return len(card.anchors) == len(PAPER_ANCHORS)

    def loss(self, network: nn.Module, patches: list[LabelledPlane], random: np.random.Generator) -> Tensor:
        """Return the `box_loss` of a batch."""
        maps = network(self.stacked([patch.plane for patch in patches]))
        return box_loss(maps, patches, self.card)

    def validate(self, network: nn.Module) -> Validation:
        """Score the F1 of the found cells, as a mean over thresholds and at the best one, which goes on the card."""
        boxes = [find_boxes(network, picture.plane, self.card, _LEAST_THRESHOLD) for picture in self.held_out]
        counted = [picture.where_known(found) for picture, found in zip(self.held_out, boxes, strict=True)]
        f1_curve = np.array([self._f1(counted, threshold) for threshold in _THRESHOLDS])
        threshold = _best_threshold(f1_curve, self._true_count)
        self.card.threshold = threshold

        scores = {"mean_f1": float(f1_curve[_MIDDLE_THRESHOLDS].mean()), "cell_f1": self._f1(counted, threshold)}
        true_kinds = np.vstack(self._true_boxes)[:, KIND].astype(int)
        for kind in np.unique(true_kinds):
            scores[f"{CELL_KINDS[kind]}_f1"] = self._f1(counted, threshold, kind)
        return Validation(scores, _preview(self.held_out[0].plane, boxes[0], threshold))

    def _f1(self, found_boxes: list[np.ndarray], threshold: float, kind: int | None = None) -> float:
        """Return the F1 over all pictures that are kept out, of the boxes that reach a threshold, or of one kind."""
        hits = 0
        found_count = 0
        true_count = 0
        for found, true in zip(found_boxes, self._true_boxes, strict=True):
            found = found[found[:, SCORE] >= threshold]
            if kind is not None:
                found = found[found[:, KIND] == kind]
                true = true[true[:, KIND] == kind]
            hits += hit_count(found, true)
            found_count += len(found)
            true_count += len(true)
        return f1(hits, found_count, true_count)


def _box_sizes(examples: list[Example]) -> np.ndarray:
    """Return a row of width and height for every box of the examples."""
    tables = [example.boxes for example in examples if example.boxes is not None]
    return np.vstack([table[["width", "height"]].to_numpy(float) for table in tables])


def _best_threshold(f1_curve: np.ndarray, cell_count: int) -> float:
    """Return the one of `_THRESHOLDS` with the best F1. Few cells move it only a little from the usual one."""
    distance = np.abs(_THRESHOLDS - _USUAL_THRESHOLD)
    pull = _FEW_CELLS / max(cell_count, 1) * (distance / _THRESHOLD_SPREAD) ** 2
    merit = f1_curve - _F1_TO_GAIN * pull - _TIE_BREAK * distance
    return round(float(_THRESHOLDS[merit.argmax()]), 2)


def _preview(plane: np.ndarray, boxes: np.ndarray, threshold: float) -> np.ndarray:
    """Return a plane with the outlines of the boxes that reach a threshold."""
    outlines = np.zeros(plane.shape, np.uint8)
    for box in boxes[boxes[:, SCORE] >= threshold]:
        half_size = box[SIZE] / 2
        corners = np.array([box[CENTRE] - half_size, box[CENTRE] + half_size])
        top_left, bottom_right = corners.round().astype(int).tolist()
        cv2.rectangle(outlines, top_left, bottom_right, color=1)
    return preview(plane, outlines > 0)
