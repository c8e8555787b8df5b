"""What the training loop needs to know of a kind of model."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.folds import Fold

PREVIEW_COLOUR = (230, 159, 0)  # the orange in which a preview shows what a model has found


class NamedExample(Protocol):
    """What the training loop asks of an example, whatever its labels are."""

    @property
    def name(self) -> str:
        """The name by which a card lists it."""

    @property
    def um_per_px(self) -> float | None:
        """The size of its pixels, if that is known."""


ExampleType = TypeVar("ExampleType", bound=NamedExample)


@dataclass(frozen=True)
class Validation:
    """A network's `scores` on the pictures that are kept out, and an RGB `preview` of what it finds there.

    The first score decides which weights are kept, and higher is better.
    """

    scores: dict[str, float]
    preview: np.ndarray


class Task(Generic[ExampleType]):
    """The training of one kind of model on one fold.

    A subclass says how its network is built, what it is punished for, and how it is scored. Wherever
    `encoder_weights` is taken, it is a file, or whether to download pretrained weights.
    """

    learning_rate: ClassVar[float] = 2e-3
    encoder_pace = 0.3  # share of that rate at which a pretrained encoder learns
    weak_scores: ClassVar[dict[str, float]] = {}  # by score, the value under which its user is warned
    score_noise = 0.01  # how much of a difference in its score may be luck

    def __init__(self, card: Card, fold: Fold[ExampleType], encoder_weights: Path | bool, device: torch.device) -> None:
        self.card = card
        self.encoder_weights = encoder_weights
        self.device = device

    @classmethod
    def plan(cls, card: Card, examples: list[ExampleType], zoom: float | None) -> None:
        """Fill in what a new card takes from the data. `zoom` is the user's, if there is one."""
        card.zoom = zoom or 1.0

    @classmethod
    def replan(cls, card: Card, examples: list[ExampleType]) -> None:
        """Bring a stored card up to date with the examples on which it is resumed, or refuse them."""

    @staticmethod
    def split(examples: list[ExampleType], share: float, fold_count: int, seed: int) -> list[Fold[ExampleType]]:
        """Keep a `share` of the examples out for validation, or each in turn if there are several folds."""
        raise NotImplementedError

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return the untrained network that a card describes."""
        raise NotImplementedError

    @staticmethod
    def is_whole(card: Card) -> bool:
        """Tell whether a stored card has all that this kind needs."""
        return True

    def next_loss(self, network: nn.Module, random: np.random.Generator) -> Tensor:
        """Draw a batch, and return the network's loss on it."""
        raise NotImplementedError

    def validate(self, network: nn.Module) -> Validation:
        """Score the network on the examples that are kept out."""
        raise NotImplementedError
