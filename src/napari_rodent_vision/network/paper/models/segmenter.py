"""AlbuNet, which learns neurites from painted pixels."""

from pathlib import Path
from typing import ClassVar

import numpy as np
from skimage.morphology import skeletonize
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.learning.augment import View
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.layers import Encoder, UNet
from napari_rodent_vision.learning.task import PatchTask, Scored, preview
from napari_rodent_vision.learning.tiles import run_tiled
from napari_rodent_vision.network.parts import CELL_KINDS

_LINE = 8.0  # px: wider neurites are shrunk to this, so that a patch holds their surroundings


def mask_loss(logits: Tensor, truth: Tensor, known: Tensor) -> Tensor:
    """Cross-entropy plus the soft Jaccard loss, a ratio of sums, both over the `known` pixels alone."""
    logits = logits.float()
    entropy = (F.binary_cross_entropy_with_logits(logits, truth, reduction="none") * known).sum() / (known.sum() + 1)
    found, true = logits.sigmoid() * known, truth * known
    both = (found * truth).sum()
    return entropy + 1 - (both + 1) / (found.sum() + true.sum() - both + 1)


def mean_iou(logits: list[np.ndarray], views: list[View]) -> float:
    pairs = [
        ((own > 0) & (view.known > 0.5), (view.mask > 0.5) & (view.known > 0.5))
        for own, view in zip(logits, views, strict=True)
    ]
    return float(np.mean([(a & b).sum() / (a | b).sum() for a, b in pairs if (a | b).any()] or [0]))


def first_map(network: nn.Module, plane: np.ndarray) -> np.ndarray:
    return run_tiled(network, plane[np.newaxis])[0][:, : plane.shape[0], : plane.shape[1]]


class Segmenter(PatchTask):
    patch, classes = 160, CELL_KINDS
    weak: ClassVar = {"iou": 0.5}

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        masks = [example.mask for example in examples if example.mask is not None and example.mask.any()]
        depths = [morph.inner_depth(mask)[skeletonize(mask)] for mask in masks[:: 1 + len(masks) // 10]]
        card.size = round(2 * float(np.median(np.concatenate(depths))), 1)
        card.zoom = zoom or round(float(np.clip(_LINE / card.size, 0.05, 1)), 3)

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        network = UNet(Encoder(card.encoder, 32, weights), 1)
        nn.init.constant_(network.head.get_parameter("bias"), -2.0)
        return network

    def loss(self, network: nn.Module, patches: list[View], random: np.random.Generator) -> Tensor:
        planes, truth, known = (
            self.stacked([getattr(p, name) for p in patches]) for name in ("plane", "mask", "known")
        )
        return mask_loss(network(planes)[0], truth.clamp(0, 1), known)

    def score(self, network: nn.Module) -> Scored:
        logits = [first_map(network, view.plane)[0] for view in self.held_out]
        return {"iou": mean_iou(logits, self.held_out)}, preview(self.held_out[0].plane, logits[0] > 0)
