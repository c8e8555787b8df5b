"""Named parts found in pictures: a coarse look finds the animal, and a close one its parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import torch
from torch import nn

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.layers import Encoder
from napari_rodent_vision.learning.points import symmetry
from napari_rodent_vision.learning.points.heatmaps import HeatMaps, as_batch, chances, peaks
from napari_rodent_vision.learning.points.windows import (
    NO_FLIP,
    Flip,
    Window,
    Zoom,
    middle_of,
    shrunk,
    size_of,
    standardised,
)

CLOSE_STRIDE = 16  # px: the deepest stride of the close look's encoder
_COARSE_STRIDE = 8  # px: the same for the coarse look
_PRIOR = -7.0  # log odds per place, at which a window's few thousand places and "nowhere" start out about even
_ANIMAL_REACH = 6  # places of the coarse map: half of the animal
_SURELY_THERE = 0.3  # chance of an animal in the coarse look, under which its parts are trusted less
_SURER_PARTS = 0.5  # share of the best part's confidence that a part needs to count towards the animal's middle
_OFF_CENTRE = 0.15  # share of the window: further off than in training, so the parts are looked for again
_ASKEW = np.radians(18)  # between the window and the animal: more than in training, with the same result
_FURTHER_LOOKS = 2  # in an arena: the first turn is taken from a look at a bad angle, and may itself be off
_SAME_ASPECT = 0.01  # share by which a resized picture's shape can differ from the lesson's
_CROP_MARGIN = 2  # px that are cropped beyond a window's reach
_TILTS = np.exp(1j * np.radians([-8, 8]))  # further views of a still
_SAME_POINT = 5.0  # px after the zoom, within which two views agree


class TwoLooks(nn.Module):
    """Two networks: `coarse` has one heat map for the animal's middle, and `close` has one for each part."""

    def __init__(self, card: Card, encoder_weights: Path | bool = False) -> None:
        super().__init__()
        channels = 3 if card.lesson.in_colour else 1
        coarse_encoder = Encoder(card.encoder, _COARSE_STRIDE, encoder_weights, channels)
        self.coarse = HeatMaps(coarse_encoder, 1, _PRIOR)
        close_encoder = Encoder(card.encoder, CLOSE_STRIDE, encoder_weights, channels)
        self.close = HeatMaps(close_encoder, len(card.lesson.names), _PRIOR)


@dataclass(frozen=True)
class Poses:
    """The `points` (x + iy) at which parts are found, and the `confidence` in each. Both are (pictures, parts)."""

    points: np.ndarray
    confidence: np.ndarray

    def middles(self) -> np.ndarray:
        """Return the middle of the surer parts of each picture."""
        middles = []
        for points, confidence in zip(self.points, self.confidence, strict=True):
            is_surer = confidence >= _SURER_PARTS * confidence.max()
            middles.append(middle_of(points[is_surer]))
        return np.array(middles)


@dataclass(frozen=True)
class _Aim:
    """The centre of each picture's window, and the heading that it follows. Both are x + iy, of shape (pictures,)."""

    centres: np.ndarray
    headings: np.ndarray


@dataclass(frozen=True)
class _CloseUp:
    """What a `window` shows of a crop of a picture, which begins at `corner` and is resized by `zoom`."""

    pixels: np.ndarray
    window: Window
    zoom: Zoom
    corner: complex

    @classmethod
    def of(cls, picture: np.ndarray, window: Window, zoom: float) -> "_CloseUp":
        """Look through a window whose centre is given before the zoom. Only the pixels near it are resized."""
        centre = window.centre
        last_pixel = np.array(size_of(picture)) - 1
        middle = np.clip([centre.real, centre.imag], 0, last_pixel)
        reach = window.reach / zoom + _CROP_MARGIN
        left, top = np.maximum(middle - reach, 0).astype(int)
        right, bottom = (middle + reach).astype(int) + 1
        crop, exact_zoom = shrunk(picture[top:bottom, left:right], zoom)

        corner = complex(left, top)
        centre_in_crop = exact_zoom.into(np.array(centre - corner)).round()
        window = replace(window, centre=complex(centre_in_crop))
        return cls(standardised(window.of(crop)), window, exact_zoom, corner)

    def in_picture(self, points: np.ndarray) -> np.ndarray:
        """Return where points of the window lie in the whole picture."""
        return self.zoom.out_of(self.window.out_of(points)) + self.corner


class PartFinder:
    """Finds the parts in pictures as `windows.as_seen` gives them. Each picture is judged alone."""

    def __init__(self, network: nn.Module, card: Card) -> None:
        assert isinstance(network, TwoLooks)
        self._network = network
        self._device = next(network.parameters()).device
        self._zoom = card.zoom
        self._lesson = card.lesson

    @torch.no_grad()
    def find(self, pictures: Sequence[np.ndarray], thorough: bool = False, heading: complex = 1) -> Poses:
        """Return the parts of the animal in each of some pictures of one size.

        A `thorough` search joins several views of each picture, and takes as many times as long. In an arena the
        window is turned to follow the animal, which makes left and right easy to tell. The search for that turn
        starts at `heading`, and a good guess saves a look.
        """
        centres, presence = self._look_coarsely(pictures)
        aim = _Aim(centres, np.full(len(pictures), heading, complex))
        poses = self._look_closely(pictures, aim)
        further_looks = _FURTHER_LOOKS if self._lesson.turns_freely else 1
        for _ in range(further_looks):
            has_looked = self._look_again(pictures, aim, poses, presence > _SURELY_THERE)
            if not has_looked:
                break
        if thorough:
            poses = self._with_further_views(pictures, aim.centres, poses)
        trust = np.minimum(1, presence / _SURELY_THERE)
        return Poses(poses.points, poses.confidence * trust[:, np.newaxis])

    def zoom_for(self, picture: np.ndarray) -> float:
        """Return the zoom of the close look at a picture."""
        return self._zoom * self._zoom_to_lesson(picture)

    def headings_of(self, poses: Poses) -> np.ndarray:
        """Return the heading that the window should follow in each picture, which is 1 outside an arena."""
        if not self._lesson.turns_freely:
            return np.ones(len(poses.points), complex)
        return symmetry.heading_of(poses.points, poses.confidence, self._lesson.along)

    def _zoom_to_lesson(self, picture: np.ndarray) -> float:
        """Return by how much a picture is resized to match the lesson.

        A picture of the lesson's shape and another size is taken for the same view, resized.
        """
        if self._lesson.picture_size is None:
            return 1.0
        across, down = np.divide(self._lesson.picture_size, size_of(picture))
        has_same_shape = abs(across / down - 1) < _SAME_ASPECT
        return float(across) if has_same_shape else 1.0

    def _look_coarsely(self, pictures: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the animal's middle in each picture, and the chance that it is there."""
        zoom = self._lesson.coarse_zoom * self._zoom_to_lesson(pictures[0])
        seen = []
        for picture in pictures:
            small, exact_zoom = shrunk(picture, zoom)
            seen.append(standardised(small))
        (logits,) = self._network.coarse(as_batch(seen, self._device))
        centres, presence = peaks(chances(logits)[:, 0], _ANIMAL_REACH)
        return exact_zoom.out_of(centres), presence

    def _look_closely(
        self, pictures: Sequence[np.ndarray], aim: _Aim, tilt: complex = 1, flip: Flip = NO_FLIP
    ) -> Poses:
        """Find the parts in one window of each picture."""
        zoom = self.zoom_for(pictures[0])
        close_ups = []
        for picture, centre, heading in zip(pictures, aim.centres, aim.headings, strict=True):
            window = Window(centre, self._lesson.window, tilt, flip)
            if self._lesson.turns_freely:
                window = window.following(heading)
            close_ups.append(_CloseUp.of(picture, window, zoom))

        batch = as_batch([close_up.pixels for close_up in close_ups], self._device)
        (logits,) = self._network.close(batch)
        in_windows, confidence = peaks(chances(logits))
        points = [close_up.in_picture(pose) for close_up, pose in zip(close_ups, in_windows, strict=True)]
        order = symmetry.part_order(flip, self._lesson.mirror)
        return Poses(np.array(points)[:, order], confidence[:, order])

    def _look_again(self, pictures: Sequence[np.ndarray], aim: _Aim, poses: Poses, has_animal: np.ndarray) -> bool:
        """Look again where the parts show that the window was badly aimed, and tell whether there was such a picture.

        The new look replaces the old one in `aim` and `poses` if it is surer, or if the old one was askew.
        """
        middles = poses.middles()
        headings = self.headings_of(poses)
        is_off_centre = self._is_off_centre((middles - aim.centres) * self.zoom_for(pictures[0]))
        is_askew = np.abs(np.angle(headings / aim.headings)) > _ASKEW
        again = np.flatnonzero((is_off_centre | is_askew) & has_animal)
        if not len(again):
            return False

        chosen = [pictures[index] for index in again.tolist()]
        second = self._look_closely(chosen, _Aim(middles[again], headings[again]))
        is_surer = second.confidence.sum(axis=1) > poses.confidence[again].sum(axis=1)
        is_better = is_askew[again] | is_surer
        replaced = again[is_better]
        poses.points[replaced] = second.points[is_better]
        poses.confidence[replaced] = second.confidence[is_better]
        aim.centres[replaced] = middles[replaced]
        aim.headings[replaced] = headings[replaced]
        return True

    def _is_off_centre(self, offsets: np.ndarray) -> np.ndarray:
        """Tell which offsets (x + iy, after the zoom) from a window's centre are too large."""
        width, height = self._lesson.window
        across = abs(offsets.real) / width
        down = abs(offsets.imag) / height
        return np.maximum(across, down) > _OFF_CENTRE

    def _with_further_views(self, pictures: Sequence[np.ndarray], centres: np.ndarray, poses: Poses) -> Poses:
        """Look with each tilt and each flip, and join what these views find with the `poses` of the plain one."""
        aim = _Aim(centres, self.headings_of(poses))
        views = list(product(self._lesson.flips, (1, *_TILTS)))
        found = [poses]
        for flip, tilt in views[1:]:  # the first is the plain view
            found.append(self._look_closely(pictures, aim, complex(tilt), flip))
        return _consensus(found, _SAME_POINT / self.zoom_for(pictures[0]))


def _consensus(views: list[Poses], reach: float) -> Poses:
    """Return each part's mean over the views that agree on its likeliest place, and their share of the confidence."""
    points = np.stack([view.points for view in views], axis=-1)
    confidence = np.stack([view.confidence for view in views], axis=-1)
    # The next two are (pictures, parts, the view that proposes a place, the view that supports it).
    distances = np.abs(points[..., np.newaxis] - points[..., np.newaxis, :])
    support = (distances <= reach) * (confidence[..., np.newaxis, :] + 1e-9)
    likeliest = support.sum(axis=-1, keepdims=True).argmax(axis=-2, keepdims=True)
    weights = np.take_along_axis(support, likeliest, axis=-2).squeeze(axis=-2)
    mean_points = (weights * points).sum(axis=-1) / weights.sum(axis=-1)
    return Poses(mean_points, weights.mean(axis=-1).clip(0, 1))
