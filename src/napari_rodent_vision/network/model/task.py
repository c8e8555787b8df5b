"""What the culture model learns from, what it is punished for, and how it is scored."""

from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional as F

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.folds import Fold
from napari_rodent_vision.learning.layers import channels_last
from napari_rodent_vision.learning.task import Task, Validation
from napari_rodent_vision.network.model.levels import Levels, levels_of, planes_of
from napari_rodent_vision.network.model.net import COARSE_STRIDE, SIZE_UNIT_PX, CultureNet
from napari_rodent_vision.network.model.simulator.camera import saved_again
from napari_rodent_vision.network.model.simulator.dice import Dice
from napari_rodent_vision.network.model.simulator.layers import Layers
from napari_rodent_vision.network.model.simulator.pictures import Simulated, picture_of, random_crop
from napari_rodent_vision.network.model.simulator.scene import random_scene

KIND = "culture_maps"
CROP_PX = 144  # six usual somata across
# The side in px and the number of a batch's crops, by turns. Each crop is shown with its twin. In the larger ones, the
# network also meets places from which it sees no edge, as most of a real picture's are.
_BATCHES = ((CROP_PX, 5), (208, 3))
_MOST_OUTSHONE = 12  # times by which the cells elsewhere in a picture outshine a crop that has none
_SCENE_PX = 320
_SCENES_IN_USE = 64  # at a time, so that the crops of a batch are of different cultures
_STEPS_PER_SCENE = 2  # after which the oldest scene gives way to a new one
# The centres decide the count of cells and the lines the length, so these weigh most.
_LOSS_WEIGHTS = {
    "lines": 1.5,
    "neurites": 0.3,
    "bodies": 0.8,
    "centres": 2,
    "kinds": 1,
    "astrocytes": 0.9,
    "clusters": 0.5,
    "sizes": 1,
    "twin_lines": 1.5,
    "twin_centres": 2,
}
_CENTRE_ENTROPY_WEIGHT = 4.0  # since centres cover few pixels
_DICE_WEIGHT = 0.5  # which makes the Dice loss about as large as the cross-entropy
_DICE_SMOOTHING = 50.0  # px, which keeps a batch without a thing from counting

_Batch = tuple[np.ndarray, list[Simulated]]  # the planes of some crops and then of their twins, and the crops' truth


@dataclass(frozen=True)
class SimulatedExample:
    """A simulated crop that is kept for scoring."""

    name: str
    simulated: Simulated
    um_per_px: float | None = None


class CultureTask(Task[SimulatedExample]):
    """Learning from crops that are simulated as they are needed.

    Each comes with a twin, which is the same picture saved in another way and turned by half. The network is also
    punished for telling the two apart, since the truth alone lets it waver wherever a thing is hard to see.
    """

    encoder_pace = 0.5
    score_noise = 1.0  # with no crop seen twice there is no overfitting, so the latest weights are kept

    def __init__(
        self, card: Card, fold: Fold[SimulatedExample], encoder_weights: Path | bool, device: torch.device
    ) -> None:
        super().__init__(card, fold, encoder_weights, device)
        self._validation = [example.simulated for example in fold.validation]
        self._step = card.steps
        self._scene = lru_cache(2 * _SCENES_IN_USE)(self._new_scene)
        self._simulator = ThreadPoolExecutor(1)
        self._coming: Future[_Batch] | None = None

    @staticmethod
    def split(
        examples: list[SimulatedExample], share: float, fold_count: int, seed: int
    ) -> list[Fold[SimulatedExample]]:
        """Keep all examples for scoring."""
        return [Fold(training=[], validation=examples)]

    @staticmethod
    def build(card: Card, encoder_weights: Path | bool = False) -> nn.Module:
        """Return the untrained network."""
        return CultureNet(card.encoder, encoder_weights)

    def next_loss(self, network: nn.Module, random: np.random.Generator) -> Tensor:
        """Return the network's loss on a new batch. The next is simulated meanwhile, from the number of its step."""
        planes, batch = self._coming.result() if self._coming else self._new_batch(self._step)
        self._step += 1
        self._coming = self._simulator.submit(self._new_batch, self._step)
        losses = self._losses(network, planes, batch)
        return torch.stack(list(losses.values())).sum()

    @torch.no_grad()
    def validate(self, network: nn.Module) -> Validation:
        """Return each part of the loss on the kept crops. The first score is their sum, negated."""
        planes = _planes_with_twins(Dice(np.random.default_rng(0)), self._validation)
        losses = self._losses(network, planes, self._validation)
        scores = {f"{name}_loss": loss.item() for name, loss in losses.items()}
        preview = np.zeros((CROP_PX, CROP_PX, 3), np.uint8)
        return Validation({"merit": -sum(scores.values())} | scores, preview)

    def _new_batch(self, step: int) -> _Batch:
        random = np.random.default_rng([self.card.settings["seed"], step, CROP_PX])
        dice = Dice(random)
        oldest = step // _STEPS_PER_SCENE
        batch = []
        side, count = _BATCHES[step % len(_BATCHES)]
        for age in random.choice(_SCENES_IN_USE, count, replace=False):
            crop = random_crop(dice, self._scene(oldest + int(age)), side)
            batch.append(picture_of(dice, crop))
        return _planes_with_twins(dice, batch), batch

    def _new_scene(self, index: int) -> Layers:
        random = np.random.default_rng([self.card.settings["seed"], index, _SCENE_PX])
        return random_scene(Dice(random), _SCENE_PX)

    def _losses(self, network: nn.Module, planes: np.ndarray, batch: list[Simulated]) -> dict[str, Tensor]:
        def truth(name: str) -> Tensor:
            stack = np.stack([getattr(simulated, name) for simulated in 2 * batch], dtype=np.float32)
            return torch.from_numpy(stack).to(self.device)

        def coarse_truth(name: str) -> Tensor:
            return F.avg_pool2d(truth(name), COARSE_STRIDE)

        answers = network(channels_last(torch.from_numpy(planes).to(self.device)))
        fine, coarse = (_with_twins_turned_back(maps) for maps in answers)
        lines, neurites, bodies = fine.contiguous().unbind(1)
        centres, others, astrocytes, clusters, log_sizes = coarse.contiguous().unbind(1)

        true_centres = coarse_truth("centres")
        true_sizes = -F.max_pool2d(-truth("log_sizes"), COARSE_STRIDE)
        size_errors = (log_sizes + np.log(SIZE_UNIT_PX) - true_sizes).abs()
        size_weights = (true_sizes > 0) / true_sizes.exp()  # a cell counts by its diameter, and not by its area
        kind_errors = F.binary_cross_entropy_with_logits(others, coarse_truth("others"), reduction="none")
        is_judged = truth("is_judged")
        losses = {
            "lines": _overlap_loss(lines, truth("lines"), is_judged),
            "neurites": _overlap_loss(neurites, truth("neurites"), is_judged),
            "bodies": _overlap_loss(bodies, truth("bodies")),
            "centres": _overlap_loss(centres, true_centres, entropy_weight=_CENTRE_ENTROPY_WEIGHT),
            "kinds": _weighted_mean(kind_errors, true_centres),
            "astrocytes": _overlap_loss(astrocytes, coarse_truth("astrocytes"), entropy_weight=_CENTRE_ENTROPY_WEIGHT),
            "clusters": _overlap_loss(clusters, coarse_truth("clusters"), entropy_weight=_CENTRE_ENTROPY_WEIGHT),
            "sizes": _weighted_mean(size_errors, size_weights),
            "twin_lines": _twin_loss(lines),
            "twin_centres": _twin_loss(centres),
        }
        return {name: _LOSS_WEIGHTS[name] * loss for name, loss in losses.items()}


def _planes_with_twins(dice: Dice, crops: list[Simulated]) -> np.ndarray:
    """Return the network's planes for some crops, and then for their twins."""
    planes = []
    twin_planes = []
    for crop in crops:
        outshone = 1 if crop.bodies.any() else dice.scale(1, _MOST_OUTSHONE)
        twin = np.ascontiguousarray(saved_again(dice, crop.picture)[::-1, ::-1])
        planes.append(planes_of(crop.picture, _levels_of_a_whole(dice, crop.picture, outshone)))
        twin_planes.append(planes_of(twin, _levels_of_a_whole(dice, twin, outshone)))
    return np.stack(planes + twin_planes)


def _with_twins_turned_back(maps: Tensor) -> Tensor:
    of_crops, of_twins = maps.chunk(2)
    return torch.cat([of_crops, of_twins.flip(2, 3)])


def _twin_loss(logits: Tensor) -> Tensor:
    """Return the share of a map that a crop and its twin do not have in common."""
    of_crops, of_twins = logits.sigmoid().chunk(2)
    total = of_crops.square().sum() + of_twins.square().sum() + _DICE_SMOOTHING
    return (of_crops - of_twins).square().sum() / total


def _levels_of_a_whole(dice: Dice, crop: np.ndarray, outshone: float) -> Levels:
    """Return the levels of a picture that a crop might be part of, which can be sparser or brighter elsewhere.

    The picture's brightest matter is about `outshone` times as bright as the crop's.
    """
    levels = levels_of(crop)
    channels = levels.span.shape
    span = levels.span * outshone * dice.factor(0.6) * np.exp(0.2 * dice.noise(channels))
    background = levels.background + span * dice.scale(0.01, 0.15) * dice.noise(channels)
    return Levels(background, span)


def _overlap_loss(logits: Tensor, truth: Tensor, weights: Tensor | float = 1.0, entropy_weight: float = 1.0) -> Tensor:
    """Return the cross-entropy plus a Dice loss, which keeps thin things from being ignored."""
    entropy = F.binary_cross_entropy_with_logits(logits, truth, reduction="none")
    found = logits.sigmoid() * weights
    shared = 2 * (found * truth).sum() + _DICE_SMOOTHING
    total = found.square().sum() + (truth * weights).square().sum() + _DICE_SMOOTHING
    return entropy_weight * (entropy * weights).mean() + _DICE_WEIGHT * (1 - shared / total)


def _weighted_mean(values: Tensor, weights: Tensor) -> Tensor:
    return (values * weights).sum() / (weights.sum() + 1)
