"""A detector in the manner of YOLOv3: two scales, three anchors at each, and three classes."""

from itertools import product
from pathlib import Path
from typing import Any, ClassVar

import cv2
import numpy as np
import torch
from scipy.special import expit
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.augment import View, known_boxes
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.layers import Decoder, Encoder, unit
from napari_rodent_vision.learning.task import PatchTask, Scored, preview
from napari_rodent_vision.learning.tiles import GRID, run_tiled
from napari_rodent_vision.network.paper.models.boxes import PAPER_ANCHORS, fit_anchors, matches, suppressed
from napari_rodent_vision.network.parts import CELL_KINDS

_VALUES = 5 + len(CELL_KINDS)  # per anchor: x, y, width, height, objectness, classes
_USUAL_THRESHOLD = 0.55  # over a half, since a cell's score is the best of several places and anchors
_THRESHOLDS = np.arange(0.15, 0.76, 0.05)


class Heads(nn.ModuleList):
    def __init__(self, widths: dict[int, int], strides: tuple[int, int]) -> None:
        super().__init__()
        self.strides = strides
        for stride in strides:
            last = nn.Conv2d(64, 3 * _VALUES, 1)
            with torch.no_grad():
                last.weight.mul_(0.1)
                last.get_parameter("bias").zero_()[4::_VALUES] = -4  # most places hold no cell
            self.append(nn.Sequential(unit(widths[stride], 64), last))

    def forward(self, maps: dict[int, Tensor]) -> list[Tensor]:
        return [head(maps[stride]) for head, stride in zip(self, self.strides, strict=True)]


class Yolo(nn.Module):
    def __init__(self, encoder: Encoder, strides: tuple[int, int]) -> None:
        super().__init__()
        self.encoder, self.decoder = encoder, Decoder(encoder, strides[0], 12 * strides[0])
        self.heads = Heads(self.decoder.widths, strides)

    def forward(self, planes: Tensor) -> list[Tensor]:
        return self.heads(self.decoder(planes, self.encoder(planes)))


def _targets(patch: View, card: Card, level: int) -> np.ndarray:
    """Return (anchor, row, column, value): offsets, log sizes, objectness, class, and whether the place counts.

    A box is given to every anchor of about its size, at each place within half a step or a third of the box.
    """
    stride, anchors = card.strides[level], np.array(card.anchors)
    side = len(patch.known) // stride
    targets, nearest = np.zeros((3, side, side, 7), np.float32), np.full((3, side, side), np.inf)
    targets[..., 6] = cv2.resize(patch.known, (side, side), interpolation=cv2.INTER_AREA) > 0.7
    for x, y, width, height, kind in known_boxes(patch).tolist():
        sizes = np.log([width, height] / anchors)
        misfit = np.abs(sizes).max(axis=1)
        x, y = (x + 0.5) / stride - 0.5, (y + 0.5) / stride - 0.5
        reach = min(1.0, min(width, height) / 3 / stride)
        for anchor in np.flatnonzero((misfit <= max(0.55, misfit.min()))[3 * level : 3 * level + 3]):
            for row, column in product({int(y), int(y + 1)}, {int(x), int(x + 1)}):
                gap = max(abs(x - column), abs(y - row))
                if gap <= max(0.5, reach) and max(row, column) < side and gap < nearest[anchor, row, column]:
                    nearest[anchor, row, column] = gap
                    targets[anchor, row, column] = x - column, y - row, *sizes[3 * level + anchor], 1, kind, 1
    return targets


def box_loss(outputs: list[Tensor], patches: list[View], card: Card) -> Tensor:
    found = torch.cat([own.unflatten(1, (3, _VALUES)).movedim(2, -1).flatten(0, 3) for own in outputs]).float()
    wanted = [_targets(patch, card, level).reshape(-1, 7) for level in range(2) for patch in patches]
    true = torch.from_numpy(np.concatenate(wanted)).to(found.device)
    cell = true[:, 4] > 0
    objectness = F.binary_cross_entropy_with_logits(found[:, 4], true[:, 4], true[:, 6], reduction="sum")
    place = F.smooth_l1_loss(found[cell, :4], true[cell, :4], reduction="sum", beta=0.2)
    kind = F.cross_entropy(found[cell, 5:], true[cell, 5].long(), reduction="sum")
    return (objectness + place + kind) / cell.sum().clamp(min=8)


def decoded(maps: list[np.ndarray], card: Card, least: float) -> np.ndarray:
    """Return rows of x, y, width, height, class and score. The maps span the picture, so tile borders play no part."""
    boxes, anchors = [], np.array(card.anchors)
    for level, (stride, own) in enumerate(zip(card.strides, maps, strict=True)):
        values = np.moveaxis(own.reshape(3, _VALUES, *own.shape[1:]), 1, -1)
        anchor, row, column = np.nonzero(expit(values[..., 4]) >= least)
        found = values[anchor, row, column]
        centres = (np.column_stack([column, row]) + 0.5 + found[:, :2].clip(-1.5, 1.5)) * stride - 0.5
        sizes = anchors[3 * level + anchor] * np.exp(found[:, 2:4].clip(-2.5, 2.5))
        boxes.append(np.column_stack([centres, sizes, found[:, 5:].argmax(axis=1), expit(found[:, 4])]))
    return suppressed(np.vstack(boxes))


def score_boxes(card: Card, found: list[np.ndarray], views: list[View]) -> dict[str, float]:
    """Score detections, and set the card's threshold. Few cells move it only a little from the usual one."""
    own = np.vstack([known_boxes(view) for view in views])
    pairs = [
        (known_boxes(View(v.plane, v.mask, v.known, b)), known_boxes(v)) for b, v in zip(found, views, strict=True)
    ]

    def f1(threshold: float, kind: int | None = None) -> float:
        kept = [[b[(b[:, 4] == kind) | (kind is None)] for b in (a[a[:, 5] >= threshold], t)] for a, t in pairs]
        return 2 * sum(matches(a, t) for a, t in kept) / max(sum(len(a) + len(t) for a, t in kept), 1)

    curve = np.array([f1(threshold) for threshold in _THRESHOLDS])
    away = np.abs(_THRESHOLDS - _USUAL_THRESHOLD)
    pull = 12 / max(len(own), 1) * (away / 0.2) ** 2
    card.threshold = round(float(_THRESHOLDS[(curve - 0.2 * pull - 0.005 * away).argmax()]), 2)
    kinds = {f"{CELL_KINDS[kind]}_f1": f1(card.threshold, kind) for kind in np.unique(own[:, 4]).astype(int)}
    return {"mean_f1": float(curve[2:-2].mean()), "cell_f1": f1(card.threshold), **kinds}


def _sizes(examples: list[Example]) -> np.ndarray:
    return np.vstack([own.boxes[["width", "height"]].to_numpy(float) for own in examples if own.boxes is not None])


class Detector(PatchTask):
    """Its heads are finer than YOLO's own, which lose the cells inside a clump."""

    rate, classes = 1.5e-3, CELL_KINDS
    weak: ClassVar = {"iou": 0.5, "cell_f1": 0.6}
    strides: ClassVar[Any] = 4, 8
    least_patch: ClassVar[int] = 96  # px; it grows to hold the larger cells
    cell: ClassVar[float] = 20.0  # px: pictures are resized until a usual box is this wide

    def __init__(self, card: Card, training: list[Example], *others: Any) -> None:
        large = np.percentile(_sizes(training).max(axis=1), 95) * card.zoom
        self.patch = int(np.clip(GRID * np.ceil(1.5 * large / GRID), self.least_patch, 192))
        super().__init__(card, training, *others)

    @property
    def chance(self) -> float:  # type: ignore[override]
        return 0.4 / np.sqrt(1 + sum(len(known_boxes(view)) for view in self.held_out))

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        sizes, card.strides = _sizes(examples), cls.strides
        card.size = round(float(np.median(sizes)), 1)
        card.zoom = zoom or round(float(np.clip(cls.cell / card.size, 0.05, 3)), 3)
        card.anchors = [(width, height) for width, height in fit_anchors(sizes * card.zoom).tolist()]

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        return Yolo(Encoder(card.encoder, 16, weights), card.strides)

    @staticmethod
    def is_whole(card: Card) -> bool:
        return len(card.anchors) == len(PAPER_ANCHORS)

    def loss(self, network: nn.Module, patches: list[View], random: np.random.Generator) -> Tensor:
        return box_loss(network(self.stacked([patch.plane for patch in patches])), patches, self.card)

    def score(self, network: nn.Module) -> Scored:
        found = [decoded(run_tiled(network, view.plane[np.newaxis])[-2:], self.card, 0.15) for view in self.held_out]
        scores, marked = score_boxes(self.card, found, self.held_out), np.zeros(self.held_out[0].plane.shape, np.uint8)
        for box in found[0][found[0][:, 5] >= self.card.threshold]:
            cv2.rectangle(
                marked, *((box[:2] + side * box[2:4]).round().astype(int).tolist() for side in (-0.5, 0.5)), 1
            )
        return scores, preview(self.held_out[0].plane, marked > 0)
