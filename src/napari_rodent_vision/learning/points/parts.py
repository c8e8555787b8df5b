"""Learning named parts, of which a picture has one each."""

from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.folds import Fold, holding_out, require_enough, shuffled
from napari_rodent_vision.learning.points import looks, planning
from napari_rodent_vision.learning.points.finder import PartFinder, TwoLooks
from napari_rodent_vision.learning.points.heatmaps import HeatMaps, as_batch, one_point_loss
from napari_rodent_vision.learning.points.lesson import MarkedPicture
from napari_rodent_vision.learning.points.sampling import Sample, ZoomedExample, close_sample, coarse_sample
from napari_rodent_vision.learning.points.windows import Window, as_seen, middle_of
from napari_rodent_vision.learning.task import PREVIEW_COLOUR, Task, Validation

_CLOSE_BATCH = 6  # windows
_COARSE_BATCH = 4  # windows
_COARSE_WEIGHT = 0.3  # of the coarse look's loss, against 1 for the close look's
_HIT = 0.06  # share of the animal's extent, about a paw's radius, within which a part counts as found
_MOST_SCORED = 40  # pictures, so that scoring takes about a second
_PREVIEW_SIZE = (256, 256)  # px
_PREVIEW_ZOOM = 2  # times that of the close look
_PREVIEW_RADIUS = 4  # px of the ring about each part


class Parts(Task[MarkedPicture]):
    """Trains a coarse look that finds the animal, together with a close one that finds its parts."""

    learning_rate = 3e-3
    encoder_pace = 0.5
    score_noise = 0.3
    weak_scores: ClassVar = {"found": 0.7}

    def __init__(
        self, card: Card, fold: Fold[MarkedPicture], encoder_weights: Path | bool, device: torch.device
    ) -> None:
        super().__init__(card, fold, encoder_weights, device)
        lesson = card.lesson
        self._close: list[ZoomedExample] = []
        self._coarse: list[ZoomedExample] = []
        for example in fold.training:
            picture = as_seen(example.read(), lesson.in_colour)
            self._close.append(ZoomedExample.of(picture, example.points, card.zoom))
            self._coarse.append(ZoomedExample.of(picture, example.points, lesson.coarse_zoom))
        lesson.looks = _usual_looks(self._close, lesson.window)

        scored = fold.validation[:_MOST_SCORED]
        self._scored_pictures = [as_seen(example.read(), lesson.in_colour) for example in scored]
        self._scored_points = np.array([example.points for example in scored])

    @classmethod
    def plan(cls, card: Card, examples: list[MarkedPicture], zoom: float | None) -> None:
        """Take the scales, the window and the symmetries from the lesson."""
        planning.plan_card(card, examples, zoom)

    @classmethod
    def replan(cls, card: Card, examples: list[MarkedPicture]) -> None:
        """Take in the pictures that are new to the lesson."""
        planning.update_card(card, examples)

    @staticmethod
    def split(examples: list[MarkedPicture], share: float, fold_count: int, seed: int) -> list[Fold[MarkedPicture]]:
        """Split by picture. Only those that show the animal can be scored, so the others always train."""
        examples = shuffled(examples, seed)
        with_animal = [example for example in examples if example.shows_animal]
        require_enough(len(with_animal), fold_count)
        count = max(1, int(share * len(with_animal)))
        return holding_out(examples, with_animal, count, fold_count)

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return the networks of both looks."""
        return TwoLooks(card, encoder_weights)

    @staticmethod
    def is_whole(card: Card) -> bool:
        """Tell whether the card has a lesson, with symmetries that fit its parts."""
        lesson = card.points
        if lesson is None:
            return False
        part_count = len(lesson.names)
        if lesson.turns_freely and len(lesson.along) != part_count:
            return False
        if not np.isin(lesson.flips, (1, -1)).all():
            return False
        return lesson.mirror is None or sorted(lesson.mirror) == list(range(part_count))

    def next_loss(self, network: nn.Module, random: np.random.Generator) -> Tensor:
        """Draw a batch for each look, and return the weighted sum of their losses."""
        assert isinstance(network, TwoLooks)
        lesson = self.card.lesson
        close_samples = [close_sample(self._close, lesson, random) for _ in range(_CLOSE_BATCH)]
        close_loss = self._loss(network.close, close_samples)
        coarse_samples = [coarse_sample(self._coarse, lesson, random) for _ in range(_COARSE_BATCH)]
        coarse_loss = self._loss(network.coarse, coarse_samples)
        return close_loss + _COARSE_WEIGHT * coarse_loss

    def _loss(self, look: HeatMaps, samples: list[Sample]) -> Tensor:
        (logits,) = look(as_batch([sample.pixels for sample in samples], self.device))
        points = np.array([sample.points for sample in samples])
        visibility = np.array([sample.visibility for sample in samples])
        weights = np.array([sample.weights for sample in samples])
        return one_point_loss(logits, points, visibility, weights)

    def validate(self, network: nn.Module) -> Validation:
        """Find the parts in the pictures that are kept out, and score their distances from the marks."""
        finder = PartFinder(network, self.card)
        found = np.vstack([finder.find([picture]).points for picture in self._scored_pictures])
        errors = np.abs(found - self._scored_points)
        return Validation(self._scores(errors), self._preview(self._scored_pictures[0], found[0]))

    def _scores(self, errors: np.ndarray) -> dict[str, float]:
        """Score errors in pixels, of shape (pictures, parts). That of a part that is not marked is NaN."""
        hit_radius = _HIT * (self.card.size or 1.0)
        known = errors[np.isfinite(errors)]
        scores = {
            "closeness": np.exp(-known / hit_radius).mean(),
            "found": (known <= hit_radius).mean(),
            "error_px": known.mean(),
        }
        for name, part_errors in zip(self.card.lesson.names, errors.T, strict=True):
            if np.isfinite(part_errors).any():
                scores[f"error_px_{name}"] = np.nanmean(part_errors)
        return scores

    def _preview(self, picture: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return a close-up of the animal, with a ring about each part."""
        window = Window(middle_of(points), _PREVIEW_SIZE, _PREVIEW_ZOOM * self.card.zoom)
        shown = window.of(to_rgb(picture))
        for point in window.into(points):
            pixel = (round(point.real), round(point.imag))
            cv2.circle(shown, pixel, _PREVIEW_RADIUS, PREVIEW_COLOUR, thickness=2, lineType=cv2.LINE_AA)
        return shown


def _usual_looks(examples: list[ZoomedExample], window_size: tuple[int, int]) -> list[list[float]]:
    """Return the range of what lies around the parts, in pictures that are at the close look's zoom already."""
    seen = [
        looks.describe_animal(example.picture, example.points, zoom=1, size=window_size)
        for example in examples
        if example.shows_animal
    ]
    return looks.usual_range(np.array(seen))
