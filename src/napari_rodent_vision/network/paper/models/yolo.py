"""A network in the manner of YOLOv3: two scales, three anchors at each, and three classes.

An anchor is a usual width and height of a box. Each place of a scale's map proposes one box for each of its anchors.
"""

from itertools import product

import cv2
import numpy as np
import torch
from scipy.special import expit
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.layers import Decoder, Encoder, conv_block
from napari_rodent_vision.learning.planes import LabelledPlane
from napari_rodent_vision.learning.tiles import run_tiled
from napari_rodent_vision.network.paper.models.boxes import suppressed
from napari_rodent_vision.network.parts import CELL_KINDS
from napari_rodent_vision.progress import Progress, silent

_SCALES = 2
_ANCHORS = 3  # per scale
_HEAD_WIDTH = 64  # channels
_WIDTH_PER_STRIDE = 12  # the least channels of the decoder, per pixel of the finer scale's stride
_FIRST_WEIGHTS = 0.1  # of a head's last layer, as a share of the usual ones
_PRIOR = -4  # log odds of a cell before training, since most places hold none

# The values that the network proposes for an anchor at a place.
_OFFSET = slice(0, 2)  # x and y of the centre from the place, in strides
_LOG_SIZE = slice(2, 4)  # logarithm of the width and the height over the anchor's
_OFFSET_AND_SIZE = slice(0, 4)
_OBJECTNESS = 4  # log odds that there is a cell
_CLASS_LOGITS = slice(5, None)
_PROPOSED_VALUES = 5 + len(CELL_KINDS)
# A target has the first five too, with an objectness of 0 or 1, and then these.
_CLASS = 5
_COUNTS = 6  # whether the place is labelled
_TARGET_VALUES = 7

_MOSTLY_KNOWN = 0.7  # share of a place's pixels that must be labelled for it to count
_FITTING = 0.55  # logarithm of the most that a box's sides differ from those of an anchor that is taught it
_MOST_OFFSET = 1.5  # strides
_MOST_LOG_SIZE = 2.5
_HUBER_BETA = 0.2  # the error in offset or size from which its loss grows linearly
_LEAST_CELLS = 8  # that a batch's loss is divided by


class Heads(nn.ModuleList):
    """For each scale, a small network that turns the decoder's map of that stride into proposals."""

    def __init__(self, widths: dict[int, int], strides: tuple[int, int]) -> None:
        super().__init__()
        self.strides = strides
        for stride in strides:
            last = nn.Conv2d(_HEAD_WIDTH, _ANCHORS * _PROPOSED_VALUES, 1)
            with torch.no_grad():
                last.weight.mul_(_FIRST_WEIGHTS)
                bias = last.get_parameter("bias").zero_()
                bias[_OBJECTNESS::_PROPOSED_VALUES] = _PRIOR
            self.append(nn.Sequential(conv_block(widths[stride], _HEAD_WIDTH), last))

    def forward(self, maps: dict[int, Tensor]) -> list[Tensor]:
        """Return per scale (pictures, anchors x values, rows, columns), from the decoder's maps by stride."""
        return [head(maps[stride]) for head, stride in zip(self, self.strides, strict=True)]


class Yolo(nn.Module):
    """An encoder, a decoder up to the finer of two `strides`, and a head at each of them."""

    def __init__(self, encoder: Encoder, strides: tuple[int, int]) -> None:
        super().__init__()
        finest = strides[0]
        self.encoder = encoder
        self.decoder = Decoder(encoder, finest, least_width=_WIDTH_PER_STRIDE * finest)
        self.heads = Heads(self.decoder.widths, strides)

    def forward(self, planes: Tensor) -> list[Tensor]:
        """Return the proposals of both scales."""
        return self.heads(self.decoder(planes, self.encoder(planes)))


def box_loss(maps: list[Tensor], patches: list[LabelledPlane], card: Card) -> Tensor:
    """Return the loss on whether a place holds a cell, on its box and on its class, per place that is taught one."""
    proposed = torch.cat([_as_rows(scale_map) for scale_map in maps]).float()
    per_patch = [_targets(patch, card, scale) for scale, patch in product(range(_SCALES), patches)]
    rows = np.concatenate([targets.reshape(-1, _TARGET_VALUES) for targets in per_patch])
    wanted = torch.from_numpy(rows).to(proposed.device)

    has_cell = wanted[:, _OBJECTNESS] > 0
    objectness = F.binary_cross_entropy_with_logits(
        proposed[:, _OBJECTNESS], wanted[:, _OBJECTNESS], weight=wanted[:, _COUNTS], reduction="sum"
    )
    geometry = F.smooth_l1_loss(
        proposed[has_cell, _OFFSET_AND_SIZE], wanted[has_cell, _OFFSET_AND_SIZE], reduction="sum", beta=_HUBER_BETA
    )
    classes = wanted[has_cell, _CLASS].long()
    naming = F.cross_entropy(proposed[has_cell, _CLASS_LOGITS], classes, reduction="sum")
    return (objectness + geometry + naming) / has_cell.sum().clamp(min=_LEAST_CELLS)


def _as_rows(scale_map: Tensor) -> Tensor:
    """Return a head's output with a row of values for each picture, anchor and place."""
    by_anchor = scale_map.unflatten(1, (_ANCHORS, _PROPOSED_VALUES))
    return by_anchor.movedim(2, -1).flatten(0, 3)


def _anchors_of(scale: int) -> slice:
    """Return which of a card's anchors belong to a scale."""
    return slice(_ANCHORS * scale, _ANCHORS * (scale + 1))


def _targets(patch: LabelledPlane, card: Card, scale: int) -> np.ndarray:
    """Return what one scale should propose for a patch, of shape (anchors, rows, columns, values).

    A box is given to every anchor of about its size, at each place near its centre. The nearest box wins a place.
    """
    stride = card.strides[scale]
    side = len(patch.known) // stride
    targets = np.zeros((_ANCHORS, side, side, _TARGET_VALUES), np.float32)
    known_share = cv2.resize(patch.known, (side, side), interpolation=cv2.INTER_AREA)
    targets[..., _COUNTS] = known_share > _MOSTLY_KNOWN
    nearest = np.full((_ANCHORS, side, side), np.inf)

    for x, y, width, height, kind in patch.known_boxes().tolist():
        fitting = _fitting_anchors(width, height, card, scale)
        x_on_map = (x + 0.5) / stride - 0.5
        y_on_map = (y + 0.5) / stride - 0.5
        reach = _reach(min(width, height), stride)
        for row, column in _places_about(x_on_map, y_on_map, side):
            offset_x = x_on_map - column
            offset_y = y_on_map - row
            distance = max(abs(offset_x), abs(offset_y))
            for anchor, (log_width, log_height) in fitting.items():
                if distance <= reach and distance < nearest[anchor, row, column]:
                    nearest[anchor, row, column] = distance
                    targets[anchor, row, column] = offset_x, offset_y, log_width, log_height, 1, kind, 1
    return targets


def _fitting_anchors(width: float, height: float, card: Card, scale: int) -> dict[int, np.ndarray]:
    """Return the anchors of a scale that are taught a box, with the logarithm of its size over theirs.

    These are the ones of about its size. If neither scale has one, it is the nearest of all.
    """
    log_sizes = np.log([width, height] / np.array(card.anchors))
    misfit = np.abs(log_sizes).max(axis=1)
    fits = misfit <= max(_FITTING, misfit.min())
    of_scale = _anchors_of(scale)
    return {anchor: log_sizes[of_scale][anchor] for anchor in np.flatnonzero(fits[of_scale]).tolist()}


def _reach(shorter_side: float, stride: int) -> float:
    """Return how far from its centre, in strides, a box is taught: a third of it, but from half a stride to one."""
    third = shorter_side / 3 / stride
    return max(0.5, min(1.0, third))


def _places_about(x: float, y: float, side: int) -> list[tuple[int, int]]:
    """Return the row and column of those of the four places about a point that lie on a square map."""
    rows = {int(y), int(y + 1)}
    columns = {int(x), int(x + 1)}
    return [place for place in product(rows, columns) if max(place) < side]


def find_boxes(
    network: nn.Module, plane: np.ndarray, card: Card, least_score: float, progress: Progress = silent
) -> np.ndarray:
    """Return one box per cell of a standardised plane, as rows of x, y, width, height, class and score.

    The maps are sewn together before they are read, so tile borders play no part.
    """
    maps = run_tiled(network, plane[np.newaxis], progress)
    box_maps = maps[-_SCALES:]  # the built-in model gives its neurites first
    boxes = [_decoded(box_map, card, scale, least_score) for scale, box_map in enumerate(box_maps)]
    return suppressed(np.vstack(boxes))


def _decoded(box_map: np.ndarray, card: Card, scale: int, least_score: float) -> np.ndarray:
    """Return the boxes that one scale's map proposes with at least some score."""
    _, rows, columns = box_map.shape
    by_anchor = box_map.reshape(_ANCHORS, _PROPOSED_VALUES, rows, columns)
    proposals = np.moveaxis(by_anchor, 1, -1)
    anchor, row, column = np.nonzero(expit(proposals[..., _OBJECTNESS]) >= least_score)
    chosen = proposals[anchor, row, column]

    offsets = chosen[:, _OFFSET].clip(-_MOST_OFFSET, _MOST_OFFSET)
    from_corner = np.column_stack([column, row]) + 0.5 + offsets
    centres = from_corner * card.strides[scale] - 0.5
    log_sizes = chosen[:, _LOG_SIZE].clip(-_MOST_LOG_SIZE, _MOST_LOG_SIZE)
    anchor_sizes = np.array(card.anchors)[_anchors_of(scale)]
    sizes = anchor_sizes[anchor] * np.exp(log_sizes)
    kinds = chosen[:, _CLASS_LOGITS].argmax(axis=1)
    scores = expit(chosen[:, _OBJECTNESS])
    return np.column_stack([centres, sizes, kinds, scores])
