"""AlbuNet, which learns neurites from painted pixels."""

from pathlib import Path
from typing import ClassVar

import numpy as np
from skimage.morphology import skeletonize
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.layers import Encoder, UNet
from napari_rodent_vision.learning.patch_task import PatchTask, planned_zoom, preview
from napari_rodent_vision.learning.planes import LabelledPlane
from napari_rodent_vision.learning.task import Validation
from napari_rodent_vision.learning.tiles import first_map
from napari_rodent_vision.network.parts import CELL_KINDS

_LINE_WIDTH = 8.0  # px: wider neurites are shrunk to this, so that a patch holds their surroundings
_LEAST_ZOOM = 0.05
_MEASURED_MASKS = 10  # the most that the neurites' width is taken from
_PRIOR = -2.0  # log odds of a neurite at each pixel, before training


class Segmenter(PatchTask):
    """Trains a U-Net to give each pixel's log odds of being a neurite."""

    patch_size = 160
    classes = CELL_KINDS
    weak_scores: ClassVar = {"iou": 0.5}

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        """Take the zoom from the width of the painted neurites."""
        masks = [example.mask for example in examples if example.mask is not None and example.mask.any()]
        step = 1 + len(masks) // _MEASURED_MASKS
        half_widths = [morph.inner_depth(mask)[skeletonize(mask)] for mask in masks[::step]]
        half_width = float(np.median(np.concatenate(half_widths)))
        card.size = round(2 * half_width, 1)
        card.zoom = zoom or planned_zoom(card.size, _LINE_WIDTH, _LEAST_ZOOM, most=1)

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return a U-Net with one output."""
        encoder = Encoder(card.encoder, deepest=32, weights=encoder_weights)
        network = UNet(encoder, outputs=1)
        nn.init.constant_(network.head.get_parameter("bias"), _PRIOR)
        return network

    def loss(self, network: nn.Module, patches: list[LabelledPlane], random: np.random.Generator) -> Tensor:
        """Return the `mask_loss` of a batch."""
        planes = self.stacked([patch.plane for patch in patches])
        truth = self.stacked([patch.mask for patch in patches]).clamp(0, 1)
        known = self.stacked([patch.known for patch in patches])
        (logits,) = network(planes)
        return mask_loss(logits, truth, known)

    def validate(self, network: nn.Module) -> Validation:
        """Score the overlap of the found neurites with the painted ones."""
        masks = neurite_masks(network, self.held_out)
        scores = {"iou": mean_iou(masks, self.held_out)}
        return Validation(scores, preview(self.held_out[0].plane, masks[0]))


def mask_loss(logits: Tensor, truth: Tensor, known: Tensor) -> Tensor:
    """Return cross-entropy plus the soft Jaccard loss, a ratio of sums, both over the `known` pixels alone."""
    logits = logits.float()
    entropies = F.binary_cross_entropy_with_logits(logits, truth, reduction="none")
    entropy = (entropies * known).sum() / (known.sum() + 1)

    found = logits.sigmoid() * known
    true = truth * known
    intersection = (found * truth).sum()
    union = found.sum() + true.sum() - intersection
    return entropy + 1 - (intersection + 1) / (union + 1)


def neurite_masks(network: nn.Module, pictures: list[LabelledPlane]) -> list[np.ndarray]:
    """Return for each picture the pixels that the network takes for a neurite rather than not."""
    masks = []
    for picture in pictures:
        (logits,) = first_map(network, picture.plane[np.newaxis])
        masks.append(logits > 0)
    return masks


def mean_iou(masks: list[np.ndarray], pictures: list[LabelledPlane]) -> float:
    """Return the mean intersection over union of masks with the painted ones, where those are known.

    A picture in which both are empty does not count.
    """
    ious = []
    for mask, picture in zip(masks, pictures, strict=True):
        known = picture.known > 0.5
        found = mask & known
        true = (picture.mask > 0.5) & known
        union = (found | true).sum()
        if union:
            ious.append((found & true).sum() / union)
    return float(np.mean(ious)) if ious else 0.0
