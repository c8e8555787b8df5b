"""A simulated animal on a lit plate, with known truth."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging import morphology as morph

_STRIDE, _DUTY = 0.6, 0.62  # body lengths; share of a cycle
# Per paw: the phase at which it lands, and where: forward of the body's middle and to its left, in body lengths.
_STEPS = {"RF": (0.0, 0.4, -0.07), "LF": (0.5, 0.4, 0.07), "RH": (0.53, -0.03, -0.12), "LH": (0.03, -0.03, 0.12)}
_TOES = np.exp(1j * np.radians([-80, -40, 0, 40, 80]))


@dataclass
class Walk(Frames):
    """An animal that walks round a circle, or straight across a backlit walkway, and may stop once.

    `rest` is the (first frame, number of frames) of the stop. `load` scales the brightness of the right hind paw.
    `nuisances` adds lamp drift and flicker, a dropping left during the stop, and an arm.
    """

    count: int = 150
    lighting: Literal["dark", "backlit"] = "dark"
    length: float = 130.0
    fps: float = 50.0
    rest: tuple[int, int] = (60, 30)
    load: float = 1.0
    nuisances: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        dark = self.lighting == "dark"
        rows, columns = (2 * round(self.length * size / 2) for size in ((2.8, 3.4) if dark else (1, 6)))
        self.shape = (self.count, rows, columns) if dark else (self.count, rows, columns, 3)
        self.dtype, self.times = np.dtype(np.uint8), np.arange(self.count) / self.fps
        random = np.random.default_rng(self.seed)
        self._plate = 14 + 150 * morph.blurred(random.normal(size=(rows, columns)), 20)
        for x, y in random.uniform(0, [columns, rows], (8, 2)).astype(int):
            cv2.circle(self._plate, (x, y), 1, 110, cv2.FILLED)
        # The stop falls in the part of a cycle in which all four paws are down.
        speed, (start, frames) = 1.8 / self.fps, self.rest
        walked = np.arange(self.count) - np.clip(np.arange(self.count) - start, 0, frames)
        self._distance = (walked - start) * speed + (round(start * speed / _STRIDE) + 0.075) * _STRIDE

    def _path(self, distance: np.ndarray | float) -> np.ndarray:
        """Return x + iy at a distance, in body lengths, along the animal's way."""
        centre = (self.shape[2] + 1j * self.shape[1]) / 2
        if self.lighting == "dark":
            return centre + self.length * np.exp(1j * np.asarray(distance))
        return centre + self.length * (np.asarray(distance) - 2.2)

    def _forward(self, distance: float) -> complex:
        return complex(np.exp(1j * np.angle(self._path(distance + 0.01) - self._path(distance - 0.01))))

    def _prints(self, frame: int) -> list[tuple[str, int, complex, complex, float]]:
        """Return (paw, step, place, direction, share of the stance done) of each paw on the glass."""
        found = []
        for paw, (phase, ahead, left) in _STEPS.items():
            step, done = divmod(self._distance[frame] / _STRIDE - phase, 1)
            at = (step + phase) * _STRIDE + ahead
            place = complex(self._path(at)) + 1j * self._forward(at) * left * self.length
            if done < _DUTY and 0 <= place.real < self.shape[2]:
                found.append((paw, int(step), place, self._forward(at), done / _DUTY))
        return found

    @property
    def paws(self) -> pd.DataFrame:
        """The true `frame, paw, step, x, y` of each paw on the glass."""
        rows = [(f, paw, step, p.real, p.imag) for f in range(self.count) for paw, step, p, *_ in self._prints(f)]
        return pd.DataFrame(rows, columns=["frame", "paw", "step", "x", "y"])

    def tracks(self, noise: float = 0.0) -> Tracks:
        """Return the paws, also in swing, and the nose and the tail's base as a tracker would. Noise is in pixels."""
        parts = []
        for phase, ahead, left in _STEPS.values():
            step, done = np.divmod(self._distance / _STRIDE - phase, 1)
            swung = (1 - np.cos(np.pi * ((done - _DUTY) / (1 - _DUTY)).clip(0))) / 2
            at = (step + swung + phase) * _STRIDE + ahead
            parts.append(self._path(at) + 1j * np.array([self._forward(own) for own in at]) * left * self.length)
        places = np.column_stack([*parts, self._path(self._distance + 0.5), self._path(self._distance - 0.5)])
        points = np.random.default_rng(self.seed).normal(np.dstack([places.real, places.imag]), noise)
        return Tracks.from_triples((*PAWS, "nose", "tail_base"), np.dstack([points, np.ones(places.shape)]))

    @property
    def headings(self) -> np.ndarray:
        """The true heading per frame, in degrees."""
        return np.degrees(np.angle([self._forward(distance) for distance in self._distance]))

    @property
    def stride(self) -> float:
        """The true stride length on the walkway, in pixels."""
        return _STRIDE * self.length

    def _discs(self, places: np.ndarray, radii: np.ndarray | float) -> np.ndarray:
        canvas = np.zeros(self.shape[1:3], np.uint8)
        for place, radius in zip(places, np.broadcast_to(radii, places.shape), strict=True):
            centre = round(16 * place.real), round(16 * place.imag)
            cv2.circle(canvas, centre, round(16 * radius * self.length), 255, cv2.FILLED, cv2.LINE_AA, 4)
        return canvas / np.float32(255)

    def read(self, index: int) -> np.ndarray:
        along, tail = np.linspace(-0.39, 0.48, 40), np.linspace(-1.1, -0.45, 90)
        radii = np.interp(along, [-0.39, -0.2, 0.05, 0.3, 0.48], [0.11, 0.17, 0.15, 0.1, 0.02])
        spine = self._path(self._distance[index] + np.concatenate([along, tail]))
        animal = self._discs(spine, np.concatenate([radii, np.linspace(0.008, 0.02, 90)]))
        glow = np.zeros_like(animal)
        for paw, _, place, forward, done in self._prints(index):
            pads = np.append(place + 0.055 * self.length * forward * _TOES, place) - 0.012 * self.length * forward
            level = (140 + 40 * np.sin(np.pi * done)) * (self.load if paw == PAWS[2] else 1)
            glow += level * self._discs(pads, np.array([0.005] * 5 + [0.022]))
        if self.lighting == "backlit":
            picture = np.dstack([(130 + self._plate) * (1 - 0.95 * animal), 8 * animal + glow, 0 * glow + 4])
        else:
            picture = self._plate + 26 * animal + glow
            if self.nuisances:
                picture = self._disturbed(picture, index)
        noise = np.random.default_rng([self.seed, index]).standard_normal(picture.shape, np.float32)
        return np.clip(picture + 1.2 * noise, 0, 255).astype(np.uint8)

    def _disturbed(self, picture: np.ndarray, index: int) -> np.ndarray:
        if index > self.rest[0] + 5:
            picture = picture + 130 * self._discs(self._path(self._distance[self.rest[0]] - np.array([0.42])), 0.02)
        if 0.7 < index / self.count < 0.85:
            picture = picture + 30 * self._discs(np.linspace(0, 0.35 + 0.3j, 9) * self.length, 0.22)
        return picture * (1 + 0.05 * np.sin(index) + 0.15 * index / self.count)
