"""The small built-in model: the segmenter's and the detector's heads on one U-Net."""

from pathlib import Path

import numpy as np
from torch import Tensor, nn

from napari_rodent_vision.learning.augment import View
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.layers import Encoder, UNet
from napari_rodent_vision.learning.task import Scored
from napari_rodent_vision.network.paper.models.detector import Detector, Heads, box_loss
from napari_rodent_vision.network.paper.models.segmenter import first_map, mask_loss, mean_iou


class _Network(UNet):
    def __init__(self, encoder: Encoder, strides: tuple[int, int]) -> None:
        super().__init__(encoder, 1)
        self.heads = Heads(self.decoder.widths, strides)

    def forward(self, planes: Tensor) -> list[Tensor]:
        maps = self.decoder(planes, self.encoder(planes))
        return [self.head(maps[1]), *self.heads(maps)]


class Culture(Detector):
    rate, strides, least_patch = 4e-3, (8, 16), 160

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        return _Network(Encoder(card.encoder, 16, weights), card.strides)

    def loss(self, network: nn.Module, patches: list[View], random: np.random.Generator) -> Tensor:
        planes, truth, known = (
            self.stacked([getattr(p, name) for p in patches]) for name in ("plane", "mask", "known")
        )
        logits, *boxes = network(planes)
        return 3 * mask_loss(logits, truth.clamp(0, 1), known) + box_loss(boxes, patches, self.card)

    def score(self, network: nn.Module) -> Scored:
        scores, picture = super().score(network)
        iou = mean_iou([first_map(network, view.plane)[0] for view in self.held_out], self.held_out)
        return {"mean": (iou + scores["mean_f1"]) / 2, "iou": iou, **scores}, picture
