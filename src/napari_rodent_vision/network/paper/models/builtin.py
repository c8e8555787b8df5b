"""The small built-in model: the segmenter's and the detector's heads on one U-Net."""

from pathlib import Path

import numpy as np
from torch import Tensor, nn

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.layers import Encoder, UNet
from napari_rodent_vision.learning.planes import LabelledPlane
from napari_rodent_vision.learning.task import Validation
from napari_rodent_vision.network.paper.models.detector import Detector
from napari_rodent_vision.network.paper.models.segmenter import mask_loss, mean_iou, neurite_masks
from napari_rodent_vision.network.paper.models.yolo import Heads, box_loss

_MASK_WEIGHT = 3  # of the loss on the neurites, against 1 for that on the boxes


class _UNetWithHeads(UNet):
    """A U-Net for the neurites, whose decoder also feeds a detector's heads."""

    def __init__(self, encoder: Encoder, strides: tuple[int, int]) -> None:
        super().__init__(encoder, outputs=1)
        self.heads = Heads(self.decoder.widths, strides)

    def forward(self, planes: Tensor) -> list[Tensor]:
        """Return the logits of the neurites, and then the two maps of boxes."""
        maps = self.decoder(planes, self.encoder(planes))
        return [self.head(maps[1]), *self.heads(maps)]


class Culture(Detector):
    """Trains one network to find both the neurites and the cells."""

    learning_rate = 4e-3
    strides = (8, 16)
    least_patch_size = 160

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return a U-Net with both kinds of head."""
        encoder = Encoder(card.encoder, deepest=16, weights=encoder_weights)
        return _UNetWithHeads(encoder, card.strides)

    def loss(self, network: nn.Module, patches: list[LabelledPlane], random: np.random.Generator) -> Tensor:
        """Return the weighted sum of the segmenter's and the detector's losses."""
        planes = self.stacked([patch.plane for patch in patches])
        truth = self.stacked([patch.mask for patch in patches]).clamp(0, 1)
        known = self.stacked([patch.known for patch in patches])
        logits, *box_maps = network(planes)
        return _MASK_WEIGHT * mask_loss(logits, truth, known) + box_loss(box_maps, patches, self.card)

    def validate(self, network: nn.Module) -> Validation:
        """Score the mean of the neurites' overlap and the cells' F1."""
        of_cells = super().validate(network)
        iou = mean_iou(neurite_masks(network, self.held_out), self.held_out)
        mean = (iou + of_cells.scores["mean_f1"]) / 2
        return Validation({"mean": mean, "iou": iou, **of_cells.scores}, of_cells.preview)
