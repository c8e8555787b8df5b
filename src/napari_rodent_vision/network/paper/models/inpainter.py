"""The inpainter, which learns from bare pictures to draw what lies behind electrodes."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.learning.augment import Patches
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.folds import Fold
from napari_rodent_vision.learning.layers import Encoder, frozen, gram
from napari_rodent_vision.learning.patch_task import PatchTask, planned_zoom, preview
from napari_rodent_vision.learning.planes import LabelledPlane, no_boxes, resized
from napari_rodent_vision.learning.task import Validation
from napari_rodent_vision.learning.tiles import first_map
from napari_rodent_vision.network.find.flatten import flattened
from napari_rodent_vision.network.find.preprocess import OBSTRUCTION_RIM, noise_of
from napari_rodent_vision.network.paper.models.partial_unet import PartialUNet

_LEAD_WIDTH = 9.0  # px: pictures are shrunk until an electrode's lead is this narrow
_WIDTH_PER_DEPTH = 4  # half of a lead's pixels lie within a quarter of its width from its edges
_LEAST_ZOOM = 0.45
_LEAST_SPREAD = 3  # times the noise
_MOST_COMPRESSED = 6  # the largest value that a drawing is taken at
_BUSY = 0.6  # compressed contrast from which a pixel is taken for a neurite or a cell
_WHOLLY_KNOWN = 0.99  # share of a pixel, after resizing and turning

_ROTATIONS = 36  # of a hole
_HOLE_TRIES = 3  # of which the one is taken that comes nearest to covering the share below
_HOLE_SHARE = 0.25  # of a patch

# The weights of the losses.
_SEEN_WEIGHT = 0.5
_HOLE_WEIGHT = 6
_PERCEPTUAL_WEIGHT = 0.3
_STYLE_WEIGHT = 0.1
_SMOOTHNESS_WEIGHT = 0.1
_STRUCTURE = (0.3, 1.3)  # the compressed contrasts between which a pixel's weight rises from 1 to 4
_STRUCTURE_GAIN = 3  # weight per unit of that contrast
_GAIN_ON_DISH = 0.9  # what that comes to at the lower of the two
_SMALL_ERROR = 0.3  # in a hole, the loss on an error grows with its square from about here on

_SCORING_BLUR = 0.8  # px: the SD of the blur of the truth that a drawing is compared with


@dataclass(frozen=True)
class Contrast:
    """The dish's `level`, and the `spread` in units of which the inpainter sees what differs from it."""

    level: float
    spread: float

    @classmethod
    def of(cls, plane: np.ndarray, hidden: np.ndarray) -> "Contrast":
        """Measure the pixels that are not `hidden`, if there are any."""
        seen = plane if hidden.all() else plane[~hidden]
        spread = max(_LEAST_SPREAD * noise_of(seen), float(seen.std()))
        return cls(float(np.median(seen)), spread)

    def compressed(self, plane: np.ndarray) -> np.ndarray:
        """Return a plane as the inpainter sees it: the dish at 0, and very bright and very dark things compressed."""
        return np.arcsinh((plane - self.level) / self.spread)

    def expanded(self, compressed: np.ndarray) -> np.ndarray:
        """Return what the inpainter has drawn in the plane's own values."""
        limited = compressed.clip(-_MOST_COMPRESSED, _MOST_COMPRESSED)
        return np.sinh(limited) * self.spread + self.level


class Inpainter(PatchTask):
    """Lays the pictures' own electrodes over other places. What electrodes really hide is left out of the loss."""

    patch_size = 64
    batch_size = 12
    learning_rate = 4e-3
    stretch = 0.2
    relight = False
    weak_scores: ClassVar = {"restored": 0.05}

    def __init__(self, card: Card, fold: Fold[Example], encoder_weights: Path | bool, device: torch.device) -> None:
        self._electrodes: list[LabelledPlane] = []  # `prepared` collects them
        super().__init__(card, fold, encoder_weights, device)
        if not self._electrodes:
            remedy = "Add a picture with electrodes: their shapes are the holes that it learns to fill."
            raise InputError("electrodes in at least one picture", "none", remedy)
        self._electrode_patches = Patches(self._electrodes, 2 * self.patch_size, stretch=0.0, relight=False)
        self._critic = frozen(Encoder(card.encoder, deepest=4, weights=encoder_weights), device)

    @classmethod
    def plan(cls, card: Card, examples: list[Example], zoom: float | None) -> None:
        """Shrink the pictures until a lead is narrow, since a short gap is learned many times sooner."""
        electrodes = _first_electrodes(examples, card.channel)
        depths = morph.inner_depth(electrodes)[electrodes]
        card.size = round(_WIDTH_PER_DEPTH * float(np.median(depths)), 1)
        card.zoom = zoom or planned_zoom(card.size, _LEAD_WIDTH, _LEAST_ZOOM, most=1)

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return the network. It has no encoder: the one on the card only judges its drawings in training."""
        return PartialUNet()

    def prepared(self, example: Example) -> LabelledPlane:
        """Return an example's plane, known where no electrode hides it, and keep the electrodes' shape for holes.

        The mask marks neurites and cells, which draws the patches to them.
        """
        plane, occlusion = flattened(example.image, self.card.channel)
        zoom = self.card.zoom_for(example.um_per_px)
        hidden = morph.dilated(occlusion, OBSTRUCTION_RIM)
        if hidden.any():
            electrodes = resized(hidden, zoom)
            self._electrodes.append(LabelledPlane(electrodes, electrodes, np.ones_like(electrodes), no_boxes()))
        plane = resized(Contrast.of(plane, hidden).compressed(plane), zoom)
        is_busy = np.abs(morph.blurred(plane, 1)) > _BUSY
        known = resized(example.region & ~hidden, zoom)
        return LabelledPlane(plane, is_busy.astype(np.float32), known, no_boxes())

    def loss(self, network: nn.Module, patches: list[LabelledPlane], random: np.random.Generator) -> Tensor:
        """Cut a hole in each patch, and return the weighted sum of the five losses on what the network draws."""
        true = self.stacked([patch.plane for patch in patches])
        known = self.stacked([patch.known > _WHOLLY_KNOWN for patch in patches])
        seen = known * self.stacked([~self._random_hole(random) for _ in patches])
        hole = known - seen
        (drawn,) = network(torch.cat([true, seen], dim=1))
        drawn = drawn.float()
        mended = torch.where(hole > 0, drawn, true)

        error = (drawn - true).abs() * _structure_weights(true)
        perceptual_loss, style_loss = self._feature_losses(mended, true)
        roughness = _roughness(mended, hole)
        seen_loss = (error * seen).mean()
        hole_loss = (error * hole * (_SMALL_ERROR + (drawn - true).abs())).mean()
        return (
            _SEEN_WEIGHT * seen_loss
            + _HOLE_WEIGHT * hole_loss
            + _PERCEPTUAL_WEIGHT * perceptual_loss
            + _STYLE_WEIGHT * style_loss
            + _SMOOTHNESS_WEIGHT * roughness
        )

    def _feature_losses(self, mended: Tensor, true: Tensor) -> tuple[Tensor | float, Tensor | float]:
        """Return the perceptual loss, on the critic's maps, and the style loss, on their Gram matrices."""
        maps = list(zip(self._critic(mended), self._critic(true), strict=True))
        perceptual = sum(_relative_error(found, wanted) for found, wanted in maps)
        style = sum(_relative_error(gram(found), gram(wanted)) for found, wanted in maps)
        return perceptual, style

    def validate(self, network: nn.Module) -> Validation:
        """Score the share of the hidden picture's variation that comes back. A flat fill scores 0."""
        random = np.random.default_rng(0)  # the same holes at every validation
        squared_error = 0.0
        variation = 0.0
        mended = []
        for picture in self.held_out:
            known = picture.known > _WHOLLY_KNOWN
            holes = self._holes_all_over(picture.plane.shape, random) & known
            seen = known & ~holes
            (drawn,) = first_map(network, np.stack([picture.plane, seen]))
            true = morph.blurred(picture.plane, _SCORING_BLUR)
            squared_error += float(np.square(drawn - true)[holes].sum())
            variation += float(np.square(true)[holes].sum())
            mended.append(np.where(seen, picture.plane, drawn))
        restored = 1 - squared_error / max(variation, 1e-6)
        return Validation({"restored": restored}, preview(mended[0]))

    def _holes_all_over(self, shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
        """Return a mask of this shape, with a random hole in each square of a patch's size."""
        rows, columns = shape
        across = math.ceil(columns / self.patch_size)
        down = math.ceil(rows / self.patch_size)
        squares = []
        for _ in range(down):
            squares.append([self._random_hole(random) for _ in range(across)])
        return np.block(squares)[:rows, :columns]

    def _random_hole(self, random: np.random.Generator) -> np.ndarray:
        """Return a piece of the electrodes that covers a good part of a patch."""
        pieces = [self._piece_of_electrodes(random) for _ in range(_HOLE_TRIES)]
        return min(pieces, key=lambda piece: abs(piece.mean() - _HOLE_SHARE))

    def _piece_of_electrodes(self, random: np.random.Generator) -> np.ndarray:
        """Return a mask of a patch's size: the middle of a piece twice as large, in one of the rotations."""
        size = self.patch_size
        degrees = 360 / _ROTATIONS * int(random.integers(_ROTATIONS))
        matrix = cv2.getRotationMatrix2D((size, size), degrees, scale=1)
        matrix[:, 2] -= size / 2
        large_piece = self._electrode_patches.draw(random).mask
        return cv2.warpAffine(large_piece, matrix, (size, size)) > 0.5


def _first_electrodes(examples: list[Example], channel: str) -> np.ndarray:
    """Return the mask of the electrodes in the first picture that has any, or else a single pixel."""
    for example in examples:
        _, occlusion = flattened(example.image, channel)
        if occlusion.any():
            return occlusion
    return np.ones((1, 1), bool)


def _structure_weights(true: Tensor) -> Tensor:
    """Return the weight of each pixel's error, from 1 on the bare dish to 4 on a strong neurite.

    An even absolute error is least for bare dish wherever a thin neurite is unsure, so structure weighs more.
    """
    smooth = F.avg_pool2d(true, kernel_size=3, stride=1, padding=1)
    structure = smooth.abs().clamp(*_STRUCTURE)
    return 1 + _STRUCTURE_GAIN * structure - _GAIN_ON_DISH


def _relative_error(found: Tensor, wanted: Tensor) -> Tensor:
    return F.l1_loss(found, wanted) / (wanted.abs().mean() + 1e-6)


def _roughness(mended: Tensor, hole: Tensor) -> Tensor:
    """Return the total variation in the holes and across their rims."""
    with_rim = F.max_pool2d(hole, kernel_size=3, stride=1, padding=1)
    steps_down = mended.diff(dim=2).abs() * with_rim[..., 1:, :]
    steps_across = mended.diff(dim=3).abs() * with_rim[..., 1:]
    return steps_down.mean() + steps_across.mean()
