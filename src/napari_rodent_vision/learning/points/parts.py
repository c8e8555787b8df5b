"""Learning named parts, of which a picture has one each."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import cv2
import numpy as np
import torch
from torch import Tensor, nn

from napari_rodent_vision.data.series import middles
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging.pixels import to_rgb
from napari_rodent_vision.learning.card import MODEL_FORMAT, Card, PointsCard
from napari_rodent_vision.learning.points import looks, symmetry
from napari_rodent_vision.learning.points.finder import PartFinder, TwoLooks, middle_of
from napari_rodent_vision.learning.points.heatmaps import as_batch, one_point_loss
from napari_rodent_vision.learning.points.lesson import Marked
from napari_rodent_vision.learning.points.windows import Window, as_seen, relit, shrunk, zoomed
from napari_rodent_vision.learning.task import Scored, Task

_WINDOW_PIXELS = 128 * 128  # of the close look: what two cores can search in 40 frames a second
_MARGIN = 0.2  # of the animal's extent on each side of its parts, for their surroundings and the coarse look's error
_GRID, _MOST_ZOOM = 16, 1.5  # px, the encoder's deepest stride; more zoom than this adds no detail
_LEAST_EXTENT = 0.12  # share of the picture's side that is looked at about a single part, or about a tight group
_COARSE_EXTENT, _LEAST_COARSE_EXTENT = 22.0, 12.0  # px that the animal spans in the coarse look: usually, and at least
_COARSE_PIXELS = 14_000  # of a whole picture in the coarse look, if the animal stays large enough
_COARSE_WINDOW = 80, 64  # px that it is trained on
_BATCH, _COARSE_BATCH = 6, 4
_TILT = np.radians(18)  # the most that a window is turned on a rig with one axis, as a head or a limb is
_STRETCH = 0.18  # logarithm of the most that it is resized, for smaller and larger animals
_SHIFT = 0.1  # share of the window by which the coarse look may miss the animal's middle
_ANY_WAY = 0.35  # share of the windows of an arena that do not follow the animal, from which its heading is learnt
_ELSEWHERE = 0.08  # share of the close windows that lie anywhere, to teach that a part can be absent
_COVERED, _COVER_SIZE = 0.2, (0.1, 0.22)  # share of the windows in which a part is covered; the cover, in window sides
_STILL_THERE = 0.3  # the chance taught for a covered part, which keeps its likeliest place but not its confidence
_UNMARKED_WEIGHT = 0.3  # an unmarked part is mostly hidden, but may only have been skipped
_HIT = 0.06  # share of the animal's extent, about a paw's radius, within which a part counts as found
_MOST_SCORED = 40  # pictures, so that scoring takes about a second
_COLOURED = 2.0  # mean difference between the channels, in grey levels, above which colour is more than noise


@dataclass(frozen=True)
class _Shrunk:
    picture: np.ndarray
    points: np.ndarray

    @classmethod
    def of(cls, picture: np.ndarray, points: np.ndarray, zoom: float) -> "_Shrunk":
        small, exact = shrunk(picture, zoom)
        return cls(small, zoomed(points, exact))

    def anywhere(self, random: np.random.Generator) -> complex:
        return complex(*random.uniform(0, self.picture.shape[1::-1]))


def _poses(examples: list[Marked]) -> np.ndarray:
    return np.array([example.points for example in examples if np.isfinite(example.points).any()])


def look_of(picture: np.ndarray, points: np.ndarray, zoom: float, size: tuple[int, int]) -> np.ndarray:
    """Return what lies around each part, as one row of features."""
    small = _Shrunk.of(picture, points, zoom)
    window = Window(middle_of(small.points), size)
    return looks.describe(window.of(small.picture), window.into(small.points)).ravel()


class Parts(Task[Marked]):
    rate, encoder_pace, chance = 3e-3, 0.5, 0.3
    weak: ClassVar = {"found": 0.7}

    def __init__(
        self, card: Card, training: list[Marked], validation: list[Marked], weights: Path | bool, device: torch.device
    ) -> None:
        super().__init__(card, training, validation, weights, device)
        assert card.points is not None
        self._lesson = lesson = card.points
        self._close, self._coarse = list[_Shrunk](), list[_Shrunk]()
        for example in training:
            picture = as_seen(example.read(), lesson.in_colour)
            self._close.append(_Shrunk.of(picture, example.points, card.zoom))
            self._coarse.append(_Shrunk.of(picture, example.points, lesson.coarse_zoom))
        marked = [own for own in self._close if np.isfinite(own.points).any()]
        lesson.looks = looks.usual_range(
            np.array([look_of(own.picture, own.points, 1, lesson.window) for own in marked])
        )
        self._held_out = [(as_seen(own.read(), lesson.in_colour), own.points) for own in validation[:_MOST_SCORED]]

    @classmethod
    def plan(cls, card: Card, examples: list[Marked], zoom: float | None) -> None:
        """Choose the scale at which the animal's parts and their surroundings just fill the window."""
        poses, shapes = _poses(examples), np.array([example.shape[::-1] for example in examples])
        side, free = float(np.sqrt(np.median(shapes.prod(axis=1)))), symmetry.turns_freely(poses)
        spans = np.nanmax(np.abs(poses[:, :, np.newaxis] - poses[:, np.newaxis]), axis=(1, 2))
        extent = max(float(np.percentile(spans, 90)), _LEAST_EXTENT * side)
        box = np.percentile(
            [np.nanmax(axis, axis=1) - np.nanmin(axis, axis=1) for axis in (poses.real, poses.imag)], 90, axis=1
        )
        box = np.maximum(box, extent if free else 0.5 * extent) + 2 * _MARGIN * extent
        box = np.minimum(box, 1.1 * shapes.max(axis=0))
        card.zoom = zoom or round(min(_MOST_ZOOM, float(np.sqrt(_WINDOW_PIXELS / box.prod()))), 4)
        card.format_version, card.size = MODEL_FORMAT, round(extent, 1)
        coarse = min(_COARSE_EXTENT / extent, np.sqrt(_COARSE_PIXELS) / side)
        width, height = (_GRID * np.round(box * card.zoom / _GRID).clip(4, 64)).astype(int).tolist()
        colour = max(np.ptp(to_rgb(own.read())[::8, ::8], axis=2).mean() for own in examples[:: 1 + len(examples) // 4])
        card.points = PointsCard(
            names=list(examples[0].labels),
            in_colour=bool(colour > _COLOURED),
            window=(width, height),
            coarse_zoom=round(max(coarse, _LEAST_COARSE_EXTENT / extent), 4),
        )
        cls.replan(card, examples)

    @classmethod
    def replan(cls, card: Card, examples: list[Marked]) -> None:
        lesson, poses, names = card.points, _poses(examples), examples[0].labels
        assert lesson is not None
        if list(names) != lesson.names:
            raise InputError(f"the model's parts, {', '.join(lesson.names)}", ", ".join(names), "Start afresh.")
        if lesson.pictures:  # of the pictures that are new since, the same share is kept out
            new = [own.name for own in examples if own.name not in lesson.pictures and np.isfinite(own.points).any()]
            card.validated_on += middles(new, len(new) * len(card.validated_on) // len(lesson.pictures)).tolist()
        lesson.pictures = sorted({*lesson.pictures, *(example.name for example in examples)})
        sizes = {example.shape[::-1] for example in examples}
        lesson.picture_size = sizes.pop() if len(sizes) == 1 else None
        lesson.mirror, lesson.turns_freely = symmetry.mirror_order(names, poses), symmetry.turns_freely(poses)
        if lesson.turns_freely:
            lesson.along = lesson.along or symmetry.places_along(poses)
            lesson.flips = [(1, 1), (1, -1)] if lesson.mirror else [(1, 1)]
        else:
            lesson.flips = symmetry.plausible_flips(poses, lesson.mirror)

    @staticmethod
    def splits(examples: list[Marked], share: float, folds: int, seed: int) -> list[tuple[list[Marked], list[Marked]]]:
        order = [examples[index] for index in np.random.default_rng(seed).permutation(len(examples))]
        marked = [example for example in order if np.isfinite(example.points).any()]
        if folds > len(marked):
            raise InputError(f"at least {folds} pictures for {folds} folds", f"{len(marked)}", "Use fewer folds.")
        held = (
            [marked[fold::folds] for fold in range(folds)]
            if folds > 1
            else [marked[: max(1, int(share * len(marked)))]]
        )
        return [([example for example in order if not any(example is out for out in own)], own) for own in held]

    @staticmethod
    def build(card: Card, weights: Path | bool = False) -> nn.Module:
        return TwoLooks(card, weights)

    @staticmethod
    def is_whole(card: Card) -> bool:
        lesson = card.points
        if lesson is None or (lesson.turns_freely and len(lesson.along) != len(lesson.names)):
            return False
        if any(abs(sign) != 1 for signs in lesson.flips for sign in signs):
            return False
        return lesson.mirror is None or sorted(lesson.mirror) == list(range(len(lesson.names)))

    def _window(
        self, centre: complex, size: tuple[int, int], random: np.random.Generator, heading: complex | None
    ) -> Window:
        """Choose a random window to learn from.

        The window follows the animal's `heading`, give or take a tilt. Without one, it may lie any way.
        """
        signs = self._lesson.flips[random.integers(len(self._lesson.flips))]
        angle = random.uniform(-1, 1) * (np.pi if heading is None else _TILT * random.random() ** 0.5)
        turn = np.exp(random.uniform(-_STRETCH, _STRETCH) + 1j * angle)
        return Window(centre, size, turn, signs).following(heading if self._lesson.turns_freely and heading else None)

    def _heading(self, points: np.ndarray, random: np.random.Generator) -> complex | None:
        if not self._lesson.turns_freely:
            return 1
        if np.isfinite(points).sum() < 2 or random.random() < _ANY_WAY:
            return None
        return complex(symmetry.heading_of(points, np.ones(len(points)), self._lesson.along))

    def _close_example(self, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Return a window, and per part its place, the chance that it is seen, and how much that counts."""
        example, size = self._close[random.integers(len(self._close))], self._lesson.window
        marked = np.isfinite(example.points)
        on_animal = marked.any() and random.random() > _ELSEWHERE
        centre = middle_of(example.points) if on_animal else example.anywhere(random)
        window = self._window(centre, size, random, self._heading(example.points, random))
        if on_animal:  # the middle of the parts' box moves as they turn
            middle = middle_of(window.into(example.points)) + complex(*random.uniform(-_SHIFT, _SHIFT, 2) * size)
            window = replace(window, centre=complex(window.out_of(np.array(middle))))
        picture, points, seen = window.of(example.picture), window.into(example.points), marked.astype(float)
        if on_animal and random.random() < _COVERED:
            radius = random.uniform(*_COVER_SIZE) * np.sqrt(size[0] * size[1]) / 2
            at = random.choice(points[marked]) + 0.4 * radius * complex(*random.uniform(-1, 1, 2))
            colour = picture[random.integers(size[1]), random.integers(size[0])].tolist()
            cv2.circle(picture, (round(at.real), round(at.imag)), round(radius), colour, cv2.FILLED, cv2.LINE_AA)
            seen[np.abs(points - at) < 0.8 * radius] = _STILL_THERE
        weights = np.where(marked | (not on_animal), 1, _UNMARKED_WEIGHT)
        order = self._lesson.mirror if window.signs[0] != window.signs[1] else slice(None)
        return relit(picture, random), points[order], seen[order], weights[order]

    def _coarse_example(self, random: np.random.Generator) -> tuple[np.ndarray, ...]:
        example = self._coarse[random.integers(len(self._coarse))]
        marked = bool(np.isfinite(example.points).any())
        centre = example.anywhere(random)
        if marked and random.random() < 0.6:
            centre = middle_of(example.points) + complex(*random.uniform(-0.4, 0.4, 2) * _COARSE_WINDOW)
        window = self._window(centre, _COARSE_WINDOW, random, None if self._lesson.turns_freely else 1)
        middle = middle_of(window.into(example.points)) if marked else complex(np.nan, np.nan)
        return relit(window.of(example.picture), random), np.array([middle]), np.array([float(marked)]), np.ones(1)

    def next_loss(self, network: nn.Module, random: np.random.Generator) -> Tensor:
        assert isinstance(network, TwoLooks)
        losses = []
        for look, draw, count in (
            (network.close, self._close_example, _BATCH),
            (network.coarse, self._coarse_example, _COARSE_BATCH),
        ):
            windows, *wanted = zip(*(draw(random) for _ in range(count)), strict=True)
            losses.append(one_point_loss(look(as_batch(list(windows), self.device))[0], *map(np.array, wanted)))
        return losses[0] + 0.3 * losses[1]

    def score(self, network: nn.Module) -> Scored:
        finder, extent = PartFinder(network, self.card), self.card.size or 1.0
        found = np.vstack([finder.find([picture])[0] for picture, _ in self._held_out])
        errors = np.abs(found - [points for _, points in self._held_out])
        known = errors[np.isfinite(errors)]
        scores = {"closeness": np.exp(-known / (_HIT * extent)).mean(), "found": (known <= _HIT * extent).mean()}
        scores["error_px"] = known.mean()
        for name, own in zip(self._lesson.names, errors.T, strict=True):
            scores |= {f"error_px_{name}": np.nanmean(own)} if np.isfinite(own).any() else {}
        return scores, self._preview(self._held_out[0][0], found[0])

    def _preview(self, picture: np.ndarray, points: np.ndarray) -> np.ndarray:
        window = Window(middle_of(points), (256, 256), 2 * self.card.zoom)
        shown = window.of(to_rgb(picture))
        for point in window.into(points):
            cv2.circle(shown, (round(point.real), round(point.imag)), 4, (230, 159, 0), 2, cv2.LINE_AA)
        return shown
