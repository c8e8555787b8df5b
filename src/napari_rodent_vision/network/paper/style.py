"""Style transfer (Gatys et al.): pixels are changed until their features' statistics are those of a reference.

A picture's style is the Gram matrix of each of an encoder's maps, and its content is the deepest of those maps.
"""

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.imaging.tiles import tiles_of
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.layers import Encoder, frozen, gram
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress, silent

_STEPS = 20
_LEARNING_RATE = 0.015  # per step, in units of the reference's spread
_ADAM_EPSILON = 0.02  # over the number of pixels, as each pixel's gradient is
_CONTENT_WEIGHT = 4.0  # against 1 for the style: the look may change, the neurites may not
_TILE_SIZE = 512  # px
_TILE_MARGIN = 32  # px

_Box = tuple[slice, slice]


def by_style(plane: np.ndarray, reference: np.ndarray, specimen: Specimen, progress: Progress) -> np.ndarray:
    """Match a plane to the reference by style transfer, with the encoder that the settings name."""
    return transfer_style(plane, reference, specimen.settings.fill.style_encoder, progress)


def transfer_style(plane: np.ndarray, reference: np.ndarray, encoder: str, progress: Progress = silent) -> np.ndarray:
    """Return `plane` with the grain and contrast of `reference`. Their histograms should already match.

    The statistics are those of the whole picture, gathered tile by tile, so an empty tile is not made to grow neurites.
    """
    device = best_device()
    critic = frozen(Encoder(encoder, deepest=4, weights=True), device)
    level = float(reference.mean())
    spread = float(reference.std())

    def standardised(values: np.ndarray) -> Tensor:
        return torch.tensor((values - level) / spread, dtype=torch.float32, device=device)

    original = standardised(plane)
    wanted_style = _style_of(standardised(reference), critic)
    picture = original.clone().requires_grad_()
    optimiser = torch.optim.Adam([picture], _LEARNING_RATE, eps=_ADAM_EPSILON / picture.numel())
    for step in range(_STEPS):
        style_gradients = _style_gradients(_style_of(picture, critic), wanted_style)
        optimiser.zero_grad()
        for box, share in _tiles_with_shares(picture):
            progress("Matching the style", step, _STEPS)
            loss = _tile_loss(picture[box], original[box], style_gradients, critic)
            (share * loss).backward()
        optimiser.step()
    return picture.detach().cpu().numpy() * spread + level


def _tiles_with_shares(picture: Tensor) -> list[tuple[_Box, float]]:
    """Return the rows and columns of each overlapping tile, and its share of the area of them all."""
    boxes = [tile.outer for tile in tiles_of(picture.shape, _TILE_SIZE, _TILE_MARGIN)]
    total_area = sum(picture[box].numel() for box in boxes)
    return [(box, picture[box].numel() / total_area) for box in boxes]


@torch.no_grad()
def _style_of(picture: Tensor, critic: nn.Module) -> list[Tensor]:
    """Return the Gram matrix of each of the critic's maps, as a mean over the tiles."""
    by_tile = []
    for box, share in _tiles_with_shares(picture):
        maps = critic(picture[box][None, None])
        by_tile.append([share * gram(features) for features in maps])
    by_map = zip(*by_tile, strict=True)
    return [torch.stack(grams).sum(dim=0) for grams in by_map]


def _style_gradients(style: list[Tensor], wanted_style: list[Tensor]) -> list[Tensor]:
    """Return the gradient of each Gram matrix's relative squared error."""
    gradients = []
    for current, wanted in zip(style, wanted_style, strict=True):
        gradients.append(2 * (current - wanted) / wanted.square().sum())
    return gradients


def _tile_loss(tile: Tensor, original: Tensor, style_gradients: list[Tensor], critic: nn.Module) -> Tensor:
    """Return a loss with the gradient that the whole picture's style and content have in one tile."""
    maps = critic(tile[None, None])
    original_content = critic(original[None, None])[-1]
    style_terms = [(gradient * gram(features)).sum() for gradient, features in zip(style_gradients, maps, strict=True)]
    content_error = F.mse_loss(maps[-1], original_content)
    return sum(style_terms) + _CONTENT_WEIGHT * content_error / original_content.square().mean()
