"""Style transfer (Gatys et al.): pixels are changed until their features' statistics are those of a reference."""

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from napari_rodent_vision.imaging.tiles import windows
from napari_rodent_vision.learning.devices import best_device
from napari_rodent_vision.learning.layers import Encoder, gram
from napari_rodent_vision.network.find.specimen import Specimen
from napari_rodent_vision.progress import Progress, silent

_STEPS = 20
_CONTENT = 4.0  # against 1 for the style: the look may change, the neurites may not


def by_style(plane: np.ndarray, reference: np.ndarray, specimen: Specimen, progress: Progress) -> np.ndarray:
    return transfer_style(plane, reference, specimen.settings.fill.style_encoder, progress)


def transfer_style(plane: np.ndarray, reference: np.ndarray, encoder: str, progress: Progress = silent) -> np.ndarray:
    """Return `plane` with the grain and contrast of `reference`. Their histograms should already match.

    The statistics are those of the whole picture, gathered tile by tile, so an empty tile is not made to grow neurites.
    """
    device, level, spread = best_device(), float(reference.mean()), float(reference.std())
    critic = Encoder(encoder, 4, True).to(device).eval().requires_grad_(False)
    content, wanted = (
        torch.tensor((p - level) / spread, dtype=torch.float32, device=device) for p in (plane, reference)
    )

    def tiles(picture: Tensor) -> list[tuple[list[slice], float]]:
        found = [outer for outer, _ in windows(tuple(picture.shape), 512, 32)]
        return [(outer, picture[*outer].numel() / sum(picture[*o].numel() for o in found)) for outer in found]

    @torch.no_grad()
    def look(picture: Tensor) -> list[Tensor]:
        grams = [[share * gram(own) for own in critic(picture[None, None, *outer])] for outer, share in tiles(picture)]
        return [torch.stack(level).sum(0) for level in zip(*grams, strict=True)]

    target, picture = look(wanted), content.clone().requires_grad_()
    optimiser = torch.optim.Adam([picture], 0.015, eps=0.02 / picture.numel())
    for step in range(_STEPS):
        slopes = [2 * (now - aim) / aim.square().sum() for now, aim in zip(look(picture), target, strict=True)]
        optimiser.zero_grad()
        for outer, share in tiles(picture):
            progress("Matching the style", step, _STEPS)
            maps, kept = critic(picture[None, None, *outer]), critic(content[None, None, *outer])[-1]
            style = sum((slope * gram(own)).sum() for slope, own in zip(slopes, maps, strict=True))
            (share * (style + _CONTENT * F.mse_loss(maps[-1], kept) / kept.square().mean())).backward()
        optimiser.step()
    return picture.detach().cpu().numpy() * spread + level
