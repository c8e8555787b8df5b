"""The best weights of a training run, which are kept in the model's file as the run goes on."""

from pathlib import Path
from typing import Any

import numpy as np
from torch import Tensor, nn

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.folds import STRIP_PREFIX
from napari_rodent_vision.learning.store import save_model, weights_of


class Checkpoint:
    """Holds the best weights over all folds, and keeps them in the file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._merit = -np.inf
        self._weights: dict[str, Tensor] = {}
        self._card: Card | None = None

    @property
    def is_empty(self) -> bool:
        """Whether no weights have been offered yet."""
        return self._card is None

    def offer(self, network: nn.Module, card: Card, merit: float) -> None:
        """Keep and save a network's weights, unless earlier ones had more merit."""
        if self.is_empty or merit >= self._merit:
            self._weights = weights_of(network)
            self._card = card
            self._merit = merit
            save_model(self._path, self._weights, card)

    def finish(self, fold_scores: list[dict[str, float]], weak_scores: dict[str, float]) -> dict[str, Any]:
        """Add the warnings and the summary of the folds to the file, and return what it records."""
        card = self._card
        assert card is not None
        card.warnings = _warnings(card, weak_scores)
        if len(fold_scores) > 1:
            card.scores |= _summary(fold_scores)
        save_model(self._path, self._weights, card)
        return card.model_dump(exclude={"sha256"})


def _warnings(card: Card, weak_scores: dict[str, float]) -> list[str]:
    """Return what the user of a model should know about its validation."""
    warnings = []
    for name, least in weak_scores.items():
        score = card.scores.get(name)
        if score is not None and score < least:
            remedy = "Train for longer, or on more pictures."
            warnings.append(f"Its score '{name}' on validation is only {score:.2f}. {remedy}")
    if card.validated_on[0].startswith(STRIP_PREFIX):
        warnings.append("One picture served for training and, in a strip, for scoring. Others may score less.")
    return warnings


def _summary(fold_scores: list[dict[str, float]]) -> dict[str, float]:
    """Return the mean and the standard deviation over the folds, of each score that the first fold has."""
    summary = {}
    for name in fold_scores[0]:
        values = [scores[name] for scores in fold_scores if name in scores]
        summary[f"{name}_folds_mean"] = float(np.mean(values))
        summary[f"{name}_folds_sd"] = float(np.std(values))
    return summary
