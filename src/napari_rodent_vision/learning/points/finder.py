"""Named parts found in pictures: a coarse look finds the animal, and a close one its parts."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from torch import nn

from napari_rodent_vision.learning.card import Card
from napari_rodent_vision.learning.layers import Encoder
from napari_rodent_vision.learning.points import symmetry
from napari_rodent_vision.learning.points.heatmaps import HeatMaps, as_batch, chances, peaks
from napari_rodent_vision.learning.points.windows import Window, shrunk, standardised, unzoomed, zoomed

_PRIOR = -7.0  # log odds per place, at which a window's few thousand places and "nowhere" start out about even
_ANIMAL_REACH = 6  # places of the coarse map: half of the animal
_SURELY_THERE = 0.3  # chance of an animal in the coarse look, under which its parts are trusted less
_OFF_CENTRE = 0.15  # share of the window: further off than in training, so the parts are looked for again
_ASKEW = np.radians(18)  # between the window and the animal: more than in training, with the same result
_FURTHER_LOOKS = 2  # in an arena: the first turn is taken from a look at a bad angle, and may itself be off
_SAME_ASPECT = 0.01  # share by which a resized picture's shape can differ from the lesson's
_TILTS = np.exp(1j * np.radians([-8, 8]))  # further views of a still
_SAME_POINT = 5.0  # px after the zoom, within which two views agree


class TwoLooks(nn.Module):
    def __init__(self, card: Card, weights: Path | bool = False) -> None:
        super().__init__()
        assert card.points is not None
        channels = 3 if card.points.in_colour else 1
        self.coarse = HeatMaps(Encoder(card.encoder, 8, weights, channels), 1, _PRIOR)
        self.close = HeatMaps(Encoder(card.encoder, 16, weights, channels), len(card.points.names), _PRIOR)


def middle_of(points: np.ndarray) -> complex:
    """Return the middle of the box that holds the points that are known."""
    known = points[np.isfinite(points)]
    return complex(known.real.min() + known.real.max(), known.imag.min() + known.imag.max()) / 2


class PartFinder:
    """Takes pictures as `windows.as_seen` gives them. Each is judged alone."""

    def __init__(self, network: nn.Module, card: Card) -> None:
        assert isinstance(network, TwoLooks) and card.points is not None
        self._network, self._zoom, self._lesson = network, card.zoom, card.points
        self._device = next(network.parameters()).device

    def _rescale(self, picture: np.ndarray) -> float:
        """Return by how much a picture is resized to match the lesson.

        A picture of the lesson's shape and another size is taken for the same view, resized.
        """
        if self._lesson.picture_size is None:
            return 1.0
        across, down = np.divide(self._lesson.picture_size, picture.shape[1::-1])
        return float(across) if abs(across / down - 1) < _SAME_ASPECT else 1.0

    def zoom_for(self, picture: np.ndarray) -> float:
        return self._zoom * self._rescale(picture)

    @torch.no_grad()
    def find(
        self, pictures: Sequence[np.ndarray], thorough: bool = False, heading: complex = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return x + iy and the confidence per picture and part. The pictures have one size.

        A `thorough` search joins several views of each picture, and takes as many times as long. In an arena the
        window is turned to follow the animal, which makes left and right easy to tell. The search for that turn
        starts at `heading`, and a good guess saves a look.
        """
        zoom, (centres, present) = self.zoom_for(pictures[0]), self._coarsely(pictures)
        headings = np.full(len(pictures), heading, complex)
        points, sure = self._closely(pictures, centres, headings, zoom)
        for _ in range(_FURTHER_LOOKS if self._lesson.turns_freely else 1):
            middles, found = _middles(points, sure), self.heading_of(points, sure)
            off = (middles - centres) * zoom
            astray = np.maximum(abs(off.real) / self._lesson.window[0], abs(off.imag) / self._lesson.window[1])
            askew = np.abs(np.angle(found / headings)) > _ASKEW
            again = np.flatnonzero(((astray > _OFF_CENTRE) | askew) & (present > _SURELY_THERE))
            if not len(again):
                break
            chosen = [pictures[index] for index in again.tolist()]
            second, surer = self._closely(chosen, middles[again], found[again], zoom)
            better = askew[again] | (surer.sum(axis=1) > sure[again].sum(axis=1))
            kept = again[better]
            points[kept], sure[kept] = second[better], surer[better]
            centres[kept], headings[kept] = middles[kept], found[kept]
        if thorough:
            headings = self.heading_of(points, sure)
            views = [self._closely(pictures, centres, headings, zoom, *view) for view in self._further_views()]
            points, sure = _agreed([(points, sure), *views], _SAME_POINT / zoom)
        return points, sure * np.minimum(1, present / _SURELY_THERE)[:, np.newaxis]

    def heading_of(self, points: np.ndarray, sure: np.ndarray) -> np.ndarray:
        """Return the heading that the window should follow in each picture, which is 1 outside an arena."""
        if not self._lesson.turns_freely:
            return np.ones(len(points), complex)
        return symmetry.heading_of(points, sure, self._lesson.along)

    def _coarsely(self, pictures: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Return the animal's middle in each picture, and the chance that it is there."""
        small = [shrunk(picture, self._lesson.coarse_zoom * self._rescale(picture)) for picture in pictures]
        logits = self._network.coarse(as_batch([standardised(own) for own, _ in small], self._device))[0]
        centres, present = peaks(chances(logits)[:, 0], _ANIMAL_REACH)
        return unzoomed(centres, small[0][1]), present

    def _further_views(self) -> list[tuple[complex, tuple[int, int]]]:
        """Return each tilt with each flip, but for the plain view, which has been taken."""
        return [(complex(tilt), signs) for signs in self._lesson.flips for tilt in (1, *_TILTS)][1:]

    def _closely(
        self,
        pictures: Sequence[np.ndarray],
        centres: np.ndarray,
        headings: np.ndarray,
        zoom: float,
        tilt: complex = 1,
        signs: tuple[int, int] = (1, 1),
    ) -> tuple[np.ndarray, np.ndarray]:
        size, seen, ways_back = self._lesson.window, [], []
        for picture, centre, heading in zip(pictures, centres, headings, strict=True):
            window = Window(0, size, tilt, signs).following(heading if self._lesson.turns_freely else None)
            reach = window.reach / zoom + 2
            middle = np.clip([centre.real, centre.imag], 0, np.array(picture.shape[1::-1]) - 1)
            (left, top), (right, bottom) = np.maximum(middle - reach, 0).astype(int), (middle + reach).astype(int) + 1
            near, exact = shrunk(picture[top:bottom, left:right], zoom)
            window = replace(window, centre=complex(zoomed(np.array(centre - complex(left, top)), exact).round()))
            seen.append(standardised(window.of(near)))
            ways_back.append((window, exact, complex(left, top)))
        in_windows, sure = peaks(chances(self._network.close(as_batch(seen, self._device))[0]))
        points = [
            unzoomed(window.out_of(own), exact) + corner
            for own, (window, exact, corner) in zip(in_windows, ways_back, strict=True)
        ]
        order = self._lesson.mirror if signs[0] != signs[1] else slice(None)
        return np.array(points)[:, order], sure[:, order]


def _middles(points: np.ndarray, sure: np.ndarray) -> np.ndarray:
    """Return the middle of the surer parts of each picture."""
    return np.array([middle_of(own[trust >= 0.5 * trust.max()]) for own, trust in zip(points, sure, strict=True)])


def _agreed(views: list[tuple[np.ndarray, np.ndarray]], reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Return each part's mean over the views that agree on its likeliest place, and their share of the confidence."""
    points, sure = (np.stack(own, axis=-1) for own in zip(*views, strict=True))
    agree = np.abs(points[..., np.newaxis] - points[..., np.newaxis, :]) <= reach
    support = agree * (sure[..., np.newaxis, :] + 1e-9)
    likeliest = support.sum(axis=-1).argmax(axis=-1)
    weights = np.take_along_axis(support, likeliest[..., np.newaxis, np.newaxis], -2).squeeze(-2)
    return (weights * points).sum(axis=-1) / weights.sum(axis=-1), weights.mean(axis=-1).clip(0, 1)
