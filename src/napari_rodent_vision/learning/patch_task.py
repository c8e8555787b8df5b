"""The training of models that learn from patches of a micrograph."""

from pathlib import Path
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor, nn

from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.learning.augment import Patches
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.folds import Fold, split_by_picture
from napari_rodent_vision.learning.planes import CENTRE, LabelledPlane
from napari_rodent_vision.learning.task import PREVIEW_COLOUR, Task

_SCORED_PIXELS = 1_500_000  # over all validation pictures, so that scoring takes seconds
_MOST_SCORED = 24  # pictures
_LEAST_SCORED_SIDE = 256  # px of each of them
_SCORED_MARGIN = 32  # px about the known region
_PREVIEW_PERCENTILES = (0.1, 99.9)  # of a plane, that are shown as black and as white
_TINT = 0.6  # opacity of the colour on what a preview marks


class PatchTask(Task[Example]):
    """Learns from patches of one plane, with their masks or boxes."""

    patch_size = 128  # px
    batch_size: ClassVar[int] = 8  # patches
    stretch: ClassVar[float] = 0.25  # logarithm of the most that a patch is resized
    relight: ClassVar[bool] = True  # whether its light is changed too
    classes: tuple[str, ...] = ()  # of its boxes
    split = staticmethod(split_by_picture)

    def __init__(self, card: Card, fold: Fold[Example], encoder_weights: Path | bool, device: torch.device) -> None:
        super().__init__(card, fold, encoder_weights, device)
        training = [self.prepared(example) for example in fold.training]
        self.patches = Patches(training, self.patch_size, self.stretch, self.relight)

        pixels_each = _SCORED_PIXELS / len(fold.validation)
        side = max(_LEAST_SCORED_SIDE, int(np.sqrt(pixels_each)))
        scored = fold.validation[:_MOST_SCORED]
        self.held_out = [_labelled_part(self.prepared(example), side) for example in scored]

    def prepared(self, example: Example) -> LabelledPlane:
        """Return an example as this model sees it."""
        zoom = self.card.zoom_for(example.um_per_px)
        return LabelledPlane.of(example, self.card.channel, zoom, self.classes)

    def next_loss(self, network: nn.Module, random: np.random.Generator) -> Tensor:
        """Draw a batch of patches, and return the network's loss on it."""
        patches = [self.patches.draw(random) for _ in range(self.batch_size)]
        return self.loss(network, patches, random)

    def loss(self, network: nn.Module, patches: list[LabelledPlane], random: np.random.Generator) -> Tensor:
        """Return the network's loss on a batch of patches."""
        raise NotImplementedError

    def stacked(self, planes: list[np.ndarray]) -> Tensor:
        """Return planes of one shape as floats on the device, of shape (planes, 1, rows, columns)."""
        batch = np.stack(planes)[:, np.newaxis].astype(np.float32)
        return torch.from_numpy(batch).to(self.device)


def planned_zoom(size: float, wanted: float, least: float, most: float) -> float:
    """Return the zoom at which something of `size` pixels has the `wanted` size, as far as two limits allow.

    >>> planned_zoom(size=24, wanted=8, least=0.05, most=1)
    0.333
    """
    zoom = np.clip(wanted / size, least, most)
    return round(float(zoom), 3)


def _labelled_part(picture: LabelledPlane, side: int) -> LabelledPlane:
    """Crop a picture to its known region, or to a square about one of its labels if that region is larger."""
    known_xy = pixels_of_mask(picture.known > 0)
    if not len(known_xy):
        return picture
    first = np.maximum(known_xy.min(axis=0) - _SCORED_MARGIN, 0)
    last = known_xy.max(axis=0) + _SCORED_MARGIN
    if np.prod(last - first) > side**2:
        centre = _middle_label(picture, known_xy)
        square_first = np.minimum(centre - side // 2, last - side)
        first = np.maximum(first, square_first)
        last = np.minimum(last, first + side)
    left, top = first
    columns, rows = last - first
    return picture.crop(top, left, rows, columns)


def _middle_label(picture: LabelledPlane, known_xy: np.ndarray) -> np.ndarray:
    """Return the (x, y) of the middle one of a picture's labels, or else of its known pixels."""
    on_mask = pixels_of_mask(picture.mask * picture.known > 0.5)
    labelled_xy = np.vstack([on_mask, picture.boxes[:, CENTRE]]).astype(int)
    candidates = labelled_xy if len(labelled_xy) else known_xy
    return candidates[len(candidates) // 2]


def preview(plane: np.ndarray, marked: np.ndarray | None = None) -> np.ndarray:
    """Return a plane as an RGB picture, tinted where it is `marked`."""
    black, white = np.percentile(plane, _PREVIEW_PERCENTILES)
    brightness = (plane - black) / max(white - black, 1e-6)
    grey = brightness.clip(0, 1) * 255
    picture = np.dstack([grey, grey, grey])
    if marked is not None:
        picture[marked] = (1 - _TINT) * picture[marked] + _TINT * np.array(PREVIEW_COLOUR)
    return picture.astype(np.uint8)
