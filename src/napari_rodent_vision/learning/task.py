"""What the training loop needs to know of a kind of model."""

from pathlib import Path
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.learning.augment import Patches, View, view_of
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.examples import Example, splits

_SCORED_PIXELS = 1_500_000  # over all validation pictures, so that scoring takes seconds
Scored = tuple[dict[str, float], np.ndarray]  # the first score decides, and higher is better; an RGB preview


class Named(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def um_per_px(self) -> float | None: ...


E = TypeVar("E", bound=Named)


class Task(Generic[E]):
    """A subclass says how its network is built, what it is punished for, and how it is scored."""

    rate: ClassVar[float] = 2e-3
    encoder_pace = 0.3  # share of that rate at which a pretrained encoder learns
    weak: ClassVar[dict[str, float]] = {}  # by score, the value under which its user is warned
    chance = 0.01  # how much of a difference in its score may be luck

    def __init__(
        self, card: Card, training: list[E], validation: list[E], weights: Path | bool, device: torch.device
    ) -> None:
        self.card, self.weights, self.device = card, weights, device

    @classmethod
    def plan(cls, card: Card, examples: list[E], zoom: float | None) -> None:
        """Fill in what the card takes from the data."""
        card.zoom = zoom or 1.0

    @classmethod
    def replan(cls, card: Card, examples: list[E]) -> None:
        """Bring a stored card up to date with the examples on which it is resumed, or refuse them."""

    @staticmethod
    def splits(examples: list[E], share: float, folds: int, seed: int) -> list[tuple[list[E], list[E]]]:
        """Return (training, validation) per fold."""
        raise NotImplementedError

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        raise NotImplementedError

    @staticmethod
    def is_whole(card: Card) -> bool:
        """Tell whether a stored card has all that this kind needs."""
        return True

    def next_loss(self, network: nn.Module, random: np.random.Generator) -> Tensor:
        """Draw a batch, and return the network's loss on it."""
        raise NotImplementedError

    def score(self, network: nn.Module) -> Scored:
        raise NotImplementedError


class PatchTask(Task[Example]):
    """Learns from patches of one plane, with their masks or boxes."""

    patch = 128
    batch: ClassVar[int] = 8
    stretch: ClassVar[float] = 0.25
    relight: ClassVar[bool] = True
    classes: tuple[str, ...] = ()  # of its boxes
    splits = staticmethod(splits)

    def __init__(
        self, card: Card, training: list[Example], validation: list[Example], weights: Path | bool, device: torch.device
    ) -> None:
        super().__init__(card, training, validation, weights, device)
        self.patches = Patches([self.view(example) for example in training], self.patch, self.stretch, self.relight)
        side = max(256, int(np.sqrt(_SCORED_PIXELS / len(validation))))
        self.held_out = [_labelled_part(self.view(example), side) for example in validation[:24]]

    def next_loss(self, network: nn.Module, random: np.random.Generator) -> Tensor:
        return self.loss(network, [self.patches.draw(random) for _ in range(self.batch)], random)

    def loss(self, network: nn.Module, patches: list[View], random: np.random.Generator) -> Tensor:
        raise NotImplementedError

    def view(self, example: Example) -> View:
        return view_of(example, self.card.channel, self.card.zoom_for(example.um_per_px), self.classes)

    def stacked(self, planes: list[np.ndarray]) -> Tensor:
        return torch.from_numpy(np.stack(planes)[:, np.newaxis].astype(np.float32)).to(self.device)


def _labelled_part(view: View, side: int) -> View:
    places = morph.pixels(view.known > 0)
    if not len(places):
        return view
    first, last = np.maximum(places.min(axis=0) - 32, 0), places.max(axis=0) + 32
    if np.prod(last - first) > side**2:
        labelled = np.vstack([morph.pixels(view.mask * view.known > 0.5), view.boxes[:, :2]]).astype(int)
        middle = labelled[len(labelled) // 2] if len(labelled) else places[len(places) // 2]
        first = np.maximum(first, np.minimum(middle - side // 2, last - side))
        last = np.minimum(last, first + side)
    return view.crop(*first[::-1], *(last - first)[::-1])


def preview(plane: np.ndarray, marked: np.ndarray | None = None) -> np.ndarray:
    """Return a plane as an RGB picture, tinted where it is `marked`."""
    low, high = np.percentile(plane, [0.1, 99.9])
    picture = np.dstack([((plane - low) / max(high - low, 1e-6)).clip(0, 1) * 255] * 3)
    if marked is not None:
        picture[marked] = 0.4 * picture[marked] + 0.6 * np.array([230, 159, 0])
    return picture.astype(np.uint8)
