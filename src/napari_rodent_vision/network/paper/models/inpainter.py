"""A U-Net of partial convolutions that draws what lies behind electrodes (Liu et al. 2018)."""

from itertools import pairwise
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.learning.augment import Patches, View, resized
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.layers import Encoder, gram, unit
from napari_rodent_vision.learning.task import PatchTask, Scored, preview
from napari_rodent_vision.learning.tiles import run_tiled
from napari_rodent_vision.network.find.flatten import flattened
from napari_rodent_vision.network.find.preprocess import HALO, noise_of

_WIDTHS = (24, 48, 64, 96)
_ROTATIONS = 36
_LEAD, _RAY, _DIRECTIONS = 9.0, 24, 16  # px, px, over half a turn


class PartialConvolution(nn.Module):
    """Convolves the seen pixels alone, scaled up for those that are not. A pixel that had any in reach is then seen."""

    def __init__(self, inputs: int, outputs: int, kernel: int, stride: int) -> None:
        super().__init__()
        self.window = kernel, stride, kernel // 2
        self.convolution, self.norm = nn.Conv2d(inputs, outputs, *self.window, bias=False), nn.BatchNorm2d(outputs)

    def forward(self, features: Tensor, seen: Tensor) -> tuple[Tensor, Tensor]:
        share = F.avg_pool2d(seen, *self.window)
        output, now = self.convolution(features * seen.to(features.dtype)), (share > 0).float()
        return F.relu(self.norm(output * (now / share.clamp(min=0.1)).to(output.dtype))), now


@torch.no_grad()
def facing_lines(plane: Tensor, seen: Tensor) -> Tensor:
    """Return per hidden pixel the darkest and the brightest value that is seen on both sides along one straight line.

    Each side is a partial convolution with a fixed ray. From minutes of training, a network does not find this out.
    """
    rows, columns = plane.shape[2:]
    values, weights = (F.pad(own, (_RAY,) * 4) for own in (plane * seen, seen))
    dark, bright = torch.zeros((2, *plane.shape), device=plane.device)
    for angle in np.arange(_DIRECTIONS) * np.pi / _DIRECTIONS:
        sides = []
        for sign in (1, -1):
            total, left = torch.zeros_like(plane), torch.ones_like(plane)
            for y, x in _RAY + np.outer(sign * np.arange(1, _RAY + 1), [np.sin(angle), np.cos(angle)]).round().astype(
                int
            ):
                total.addcmul_(left, values[..., y : y + rows, x : x + columns], value=0.25)
                left.addcmul_(left, weights[..., y : y + rows, x : x + columns], value=-0.25)
            sides.append(total)
        dark, bright = dark.minimum(torch.maximum(*sides)), bright.maximum(torch.minimum(*sides))
    return torch.cat([dark, bright], 1) * (1 - seen)


class PartialUNet(nn.Module):
    """Takes two channels: the plane, and 1 where it is seen."""

    def __init__(self) -> None:
        super().__init__()
        self.down = nn.ModuleList(
            nn.ModuleList([PartialConvolution(a, b, 7 if a == 1 else 3, 2), PartialConvolution(b, b, 3, 1)])
            for a, b in pairwise((1, *_WIDTHS))
        )
        self.up = nn.ModuleList(nn.Sequential(unit(a + b + 1, b), unit(b, b)) for a, b in pairwise(_WIDTHS[::-1]))
        self.last = nn.Conv2d(_WIDTHS[0], 12, 3, padding=1)
        self.guided = unit(2, _WIDTHS[0], 2, 5)

    def forward(self, given: Tensor) -> list[Tensor]:
        features, seen, skips = given[:, :1], given[:, 1:], list[Tensor]()
        lines = facing_lines(features, seen)
        for stage in self.down:
            for layer in stage.children():
                features, seen = layer(features, seen)
            if not skips:
                features = features + self.guided(lines)
            skips.append(features)
        for stage, skip in zip(self.up, skips[-2::-1], strict=True):
            holes = F.adaptive_avg_pool2d(given[:, 1:], (skip.shape[2], skip.shape[3])).to(skip.dtype)
            joined = torch.cat([F.interpolate(features, scale_factor=2), skip, holes], 1)
            features = stage(joined.contiguous(memory_format=torch.channels_last))
        drawn, trust = F.pixel_shuffle(self.last(features), 2).split([1, 2], 1)
        return [drawn + (2 * trust.sigmoid() * lines).sum(1, keepdim=True)]


def contrast_of(plane: np.ndarray, hidden: np.ndarray) -> tuple[float, float]:
    """Return the dish's level and the unit in which the inpainter sees what differs from it."""
    seen = plane[~hidden] if not hidden.all() else plane
    return float(np.median(seen)), max(3 * noise_of(seen), float(seen.std()))


class Inpainter(PatchTask):
    """Lays the pictures' own electrodes over other places. What electrodes really hide is left out of the loss."""

    patch, batch, rate, stretch, relight = 64, 12, 4e-3, 0.2, False
    weak: ClassVar = {"restored": 0.05}

    def __init__(
        self, card: Card, training: list[Example], validation: list[Example], weights: Path | bool, device: torch.device
    ) -> None:
        self._electrodes: list[View] = []
        super().__init__(card, training, validation, weights, device)
        if not self._electrodes:
            remedy = "Add a picture with electrodes: their shapes are the holes that it learns to fill."
            raise InputError("electrodes in at least one picture", "none", remedy)
        self._holes = Patches(self._electrodes, 2 * self.patch, 0.0, False)
        self._critic = Encoder(card.encoder, 4, weights).to(device).eval().requires_grad_(False)

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        """Shrink the pictures until a lead is narrow, since a short gap is learned many times sooner."""
        masks = (flattened(example.image, card.channel)[1] for example in examples)
        mask = next((own for own in masks if own.any()), np.ones((1, 1), bool))
        card.size = round(4 * float(np.median(morph.inner_depth(mask)[mask])), 1)
        card.zoom = zoom or round(float(np.clip(_LEAD / card.size, 0.45, 1)), 3)

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        return PartialUNet()

    def view(self, example: Example) -> View:
        (plane, occlusion), zoom = flattened(example.image, self.card.channel), self.card.zoom_for(example.um_per_px)
        hidden = morph.dilated(occlusion, HALO)
        level, spread = contrast_of(plane, hidden)
        plane, holes = resized(np.arcsinh((plane - level) / spread), zoom), resized(hidden, zoom)
        if hidden.any():
            self._electrodes.append(View(holes, holes, np.ones_like(holes), np.zeros((0, 5))))
        busy = (np.abs(morph.blurred(plane, 1)) > 0.6).astype(np.float32)  # draws the patches to neurites and cells
        return View(plane, busy, resized(example.region & ~hidden, zoom), np.zeros((0, 5)))

    def _hole(self, random: np.random.Generator) -> np.ndarray:
        """Return a piece of the electrodes that covers a good part of a patch, in one of 36 rotations."""
        pieces = []
        for _ in range(3):
            turn = cv2.getRotationMatrix2D((self.patch,) * 2, 360 / _ROTATIONS * int(random.integers(_ROTATIONS)), 1)
            turn[:, 2] -= self.patch / 2
            pieces.append(cv2.warpAffine(self._holes.draw(random).mask, turn, (self.patch,) * 2) > 0.5)
        return min(pieces, key=lambda piece: abs(piece.mean() - 0.25))

    def loss(self, network: nn.Module, patches: list[View], random: np.random.Generator) -> Tensor:
        true, known = self.stacked([p.plane for p in patches]), self.stacked([p.known > 0.99 for p in patches])
        seen = known * self.stacked([~self._hole(random) for _ in patches])
        hole, drawn = known - seen, network(torch.cat([true, seen], 1))[0].float()
        mended = torch.where(hole > 0, drawn, true)
        # An even absolute error is least for bare dish wherever a thin neurite is unsure, so structure weighs more.
        error = (drawn - true).abs() * (1 + 3 * F.avg_pool2d(true, 3, 1, 1).abs().clamp(0.3, 1.3) - 0.9)
        pairs = list(zip(self._critic(mended), self._critic(true), strict=True))
        perceptual = sum(F.l1_loss(a, b) / (b.abs().mean() + 1e-6) for a, b in pairs)
        style = sum(F.l1_loss(gram(a), gram(b)) / (gram(b).abs().mean() + 1e-6) for a, b in pairs)
        rim = F.max_pool2d(hole, 3, 1, 1)
        rough = (mended.diff(dim=2).abs() * rim[:, :, 1:]).mean() + (mended.diff(dim=3).abs() * rim[..., 1:]).mean()
        return (
            0.5 * (error * seen).mean()
            + 6 * (error * hole * (0.3 + (drawn - true).abs())).mean()
            + 0.3 * perceptual
            + 0.1 * style
            + 0.1 * rough
        )

    def score(self, network: nn.Module) -> Scored:
        """Score the share of the hidden picture's variation that comes back. A flat fill scores 0."""
        random, sums, shown = np.random.default_rng(0), np.zeros(2), []
        for view in self.held_out:
            counts = [-(-extent // self.patch) for extent in view.plane.shape]
            holes = np.block([[self._hole(random) for _ in range(counts[1])] for _ in range(counts[0])])
            holes = holes[: len(view.plane), : view.plane.shape[1]] & (view.known > 0.99)
            seen = (view.known > 0.99) & ~holes
            drawn = run_tiled(network, np.stack([view.plane, seen]))[0][0, : len(seen), : seen.shape[1]]
            true = morph.blurred(view.plane, 0.8)
            sums += np.square(drawn - true)[holes].sum(), np.square(true)[holes].sum()
            shown.append(np.where(seen, view.plane, drawn))
        return {"restored": float(1 - sums[0] / max(sums[1], 1e-6))}, preview(shown[0])
