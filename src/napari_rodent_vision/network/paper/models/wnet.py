"""W-Net, which needs no labels: one U-Net sorts pixels into classes, and a second redraws the picture from them."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.augment import View, view_of
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.layers import Encoder, UNet, unit
from napari_rodent_vision.learning.task import PatchTask, Scored, preview
from napari_rodent_vision.network.find.flatten import flattened
from napari_rodent_vision.network.paper.models.segmenter import first_map

CLASSES = 6
_STEPS = [(0, 1), (1, 0), (1, 1), (1, -1), (0, 3), (3, 0), (2, 2), (2, -2)]  # half of a pixel's neighbours
_NEAR, _ALIKE = 4.0, 0.5  # the distance in px, and the difference in brightness, over which an affinity falls off


def soft_ncut(shares: Tensor, planes: Tensor) -> Tensor:
    """Return the soft normalised cut: 0 if no class cuts between like neighbours, and 1 if each cuts everywhere."""
    within, total = torch.zeros((2, shares.shape[1]), device=shares.device)
    for step in _STEPS:
        here, there = np.s_[..., 3:-3, 3:-3], np.s_[..., 3 + step[0] :, 3 + step[1] :]
        own = shares[here]
        other, beside = (part[there][..., : own.shape[2], : own.shape[3]] for part in (shares, planes))
        affinity = torch.exp(-(((planes[here] - beside) / _ALIKE) ** 2) - float(np.square(step).sum()) / _NEAR**2)
        within = within + (affinity * own * other).sum((0, 2, 3))
        total = total + (affinity * (own + other) / 2).sum((0, 2, 3))
    return 1 - (within / (total + 1e-6)).mean()


class WNet(UNet):
    def __init__(self, encoder: Encoder) -> None:
        super().__init__(encoder, CLASSES)
        self.fine, self.coarse = unit(CLASSES, 16), nn.Sequential(unit(16, 16, 2), unit(16, 16))
        self.redrawn = nn.Conv2d(32, 1, 3, padding=1)

    def losses(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        shares = self(planes)[0].float().softmax(1)
        # The second U-Net sees decided classes, or it could read the brightness from slight doubts.
        decided = (shares == shares.amax(1, keepdim=True)).float() + shares - shares.detach()
        fine = self.fine(decided)
        redrawn = self.redrawn(torch.cat([fine, F.interpolate(self.coarse(fine), scale_factor=2)], 1))
        return soft_ncut(shares, F.avg_pool2d(planes, 3, 1, 1)), F.mse_loss(redrawn.float(), planes)


class Unsupervised(PatchTask):
    patch, stretch, relight = 96, 0.0, False

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        return WNet(Encoder(card.encoder, 8, weights))

    def view(self, example: Example) -> View:
        even = Example(example.name, flattened(example.image, self.card.channel)[0], known=example.known)
        return view_of(even, "grey", self.card.zoom_for(example.um_per_px))

    def loss(self, network: nn.Module, patches: list[View], random: np.random.Generator) -> Tensor:
        assert isinstance(network, WNet)
        cut, error = network.losses(self.stacked([patch.plane for patch in patches]))
        return cut + 3 * error

    @torch.no_grad()
    def score(self, network: nn.Module) -> Scored:
        assert isinstance(network, WNet)
        planes = [view.plane[: len(view.plane) // 8 * 8, : view.plane.shape[1] // 8 * 8] for view in self.held_out]
        cut, error = np.mean([[float(part) for part in network.losses(self.stacked([p]))] for p in planes], axis=0)
        classes = first_map(network, self.held_out[0].plane).argmax(axis=0)
        return {"fit": -(cut + 3 * error), "soft_ncut": cut, "reconstruction_error": error}, preview(classes)
