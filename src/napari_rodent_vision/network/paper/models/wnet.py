"""W-Net, which needs no labels: one U-Net sorts pixels into classes, and a second redraws the picture from them."""

from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.layers import Encoder, UNet, conv_block
from napari_rodent_vision.learning.patch_task import PatchTask, preview
from napari_rodent_vision.learning.planes import LabelledPlane
from napari_rodent_vision.learning.task import Validation
from napari_rodent_vision.learning.tiles import first_map
from napari_rodent_vision.network.find.flatten import flattened

_CLASSES = 6
_DEEPEST_STRIDE = 8  # px
_REDRAWING_WIDTH = 16  # channels of the second U-Net
_REDRAWING_WEIGHT = 3  # of its error, against 1 for the cut
# Half of a pixel's neighbours, as (down, right). Each of the other half has the pixel as one of these.
_NEIGHBOURS = [(0, 1), (1, 0), (1, 1), (1, -1), (0, 3), (3, 0), (2, 2), (2, -2)]
_REACH = 3  # px to the furthest of them
_NEAR = 4.0  # the distance in px over which an affinity falls off
_ALIKE = 0.5  # the difference in standardised brightness over which it does


def soft_ncut(shares: Tensor, planes: Tensor) -> Tensor:
    """Return the soft normalised cut: 0 if no class cuts between like neighbours, and 1 if each cuts everywhere.

    `shares` is each pixel's share in each class, of shape (pictures, classes, rows, columns).
    """
    class_count = shares.shape[1]
    within = torch.zeros(class_count, device=shares.device)
    total = torch.zeros(class_count, device=shares.device)
    all_but_classes = (0, 2, 3)
    for down, right in _NEIGHBOURS:
        shares_here = _shifted(shares, 0, 0)
        shares_there = _shifted(shares, down, right)
        difference = _shifted(planes, 0, 0) - _shifted(planes, down, right)
        squared_distance = down**2 + right**2
        affinity = torch.exp(-((difference / _ALIKE) ** 2) - squared_distance / _NEAR**2)
        within = within + (affinity * shares_here * shares_there).sum(all_but_classes)
        total = total + (affinity * (shares_here + shares_there) / 2).sum(all_but_classes)
    return 1 - (within / (total + 1e-6)).mean()


def _shifted(maps: Tensor, down: int, right: int) -> Tensor:
    """Return one neighbour of each of the pixels that are far enough from the edge to have them all."""
    height, width = maps.shape[2:]
    rows = slice(_REACH + down, height - _REACH + down)
    columns = slice(_REACH + right, width - _REACH + right)
    return maps[..., rows, columns]


class WNet(UNet):
    """A U-Net that gives the logits of the classes, with a small second one that is used only in training."""

    def __init__(self, encoder: Encoder) -> None:
        super().__init__(encoder, _CLASSES)
        width = _REDRAWING_WIDTH
        self.fine = conv_block(_CLASSES, width)
        self.coarse = nn.Sequential(conv_block(width, width, stride=2), conv_block(width, width))
        self.redrawn = nn.Conv2d(2 * width, 1, 3, padding=1)

    def losses(self, planes: Tensor) -> tuple[Tensor, Tensor]:
        """Return the soft normalised cut of the classes, and the squared error of the picture redrawn from them."""
        (logits,) = self(planes)
        shares = logits.float().softmax(dim=1)
        redrawn = self._redrawn_from(shares)
        smooth = F.avg_pool2d(planes, kernel_size=3, stride=1, padding=1)
        return soft_ncut(shares, smooth), F.mse_loss(redrawn.float(), planes)

    def _redrawn_from(self, shares: Tensor) -> Tensor:
        """Run the second U-Net. It sees decided classes, or it could read the brightness from slight doubts."""
        is_largest = shares == shares.amax(dim=1, keepdim=True)
        decided = is_largest.float() + shares - shares.detach()  # with the gradient of the shares
        fine = self.fine(decided)
        coarse = F.interpolate(self.coarse(fine), scale_factor=2)
        return self.redrawn(torch.cat([fine, coarse], dim=1))


class Unsupervised(PatchTask):
    """Trains a W-Net on bare pictures."""

    patch_size = 96
    stretch = 0.0
    relight = False

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return a W-Net."""
        return WNet(Encoder(card.encoder, _DEEPEST_STRIDE, encoder_weights))

    def prepared(self, example: Example) -> LabelledPlane:
        """Return an example's plane with its light evened out, and without labels."""
        plane, _ = flattened(example.image, self.card.channel)
        bare = Example(example.name, plane, known=example.known)
        return LabelledPlane.of(bare, "grey", self.card.zoom_for(example.um_per_px))

    def loss(self, network: nn.Module, patches: list[LabelledPlane], random: np.random.Generator) -> Tensor:
        """Return the weighted sum of the cut and the error of the redrawing."""
        assert isinstance(network, WNet)
        cut, error = network.losses(self.stacked([patch.plane for patch in patches]))
        return cut + _REDRAWING_WEIGHT * error

    @torch.no_grad()
    def validate(self, network: nn.Module) -> Validation:
        """Score the loss on the pictures that are kept out, negated so that higher is better."""
        assert isinstance(network, WNet)
        losses = []
        for picture in self.held_out:
            cut, error = network.losses(self.stacked([_cropped_to_stride(picture.plane)]))
            losses.append([float(cut), float(error)])
        mean_cut, mean_error = np.mean(losses, axis=0)
        fit = -(mean_cut + _REDRAWING_WEIGHT * mean_error)
        scores = {"fit": fit, "soft_ncut": mean_cut, "reconstruction_error": mean_error}
        logits = first_map(network, self.held_out[0].plane[np.newaxis])
        return Validation(scores, preview(logits.argmax(axis=0)))


def _cropped_to_stride(plane: np.ndarray) -> np.ndarray:
    """Cut a plane down to sides that the encoder's deepest stride divides."""
    rows, columns = (extent - extent % _DEEPEST_STRIDE for extent in plane.shape)
    return plane[:rows, :columns]
