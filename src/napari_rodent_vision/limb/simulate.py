"""A simulated marked hind limb, with known truth."""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.imaging import morphology as morph

_SWING = 0.4  # share of a cycle
_THIGH, _SHANK, _FOOT = 56.0, 60.0, 30.0  # px


@dataclass
class Stride(Frames):
    """A limb that steps on a treadmill, facing right, behind a post and beside a lamp of the ink's colour.

    Each cycle lasts `period` frames and starts with lift-off, the first at frame `period // 2`.
    The foot travels `reach` pixels in stance and rises by `lift` in swing. With `dots`, the joints of those
    indices are dotted in place of the lines.
    """

    count: int = 180
    period: int = 40
    reach: float = 72.0
    lift: float = 14.0
    ink: tuple[int, int, int] = (190, 35, 50)
    post: bool = True
    fps: float = 100.0
    seed: int = 0
    dots: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        self.shape, self.dtype = (self.count, 240, 320, 3), np.dtype(np.uint8)
        self.times = np.arange(self.count) / self.fps
        phase = (np.arange(self.count) - self.period // 2) % self.period / self.period
        swing = np.minimum(phase / _SWING, 1)
        ahead = self.stride * ((1 - np.cos(np.pi * swing)) / 2 - phase) - self.reach / 2
        foot = 150 + ahead + 1j * (200 - self.lift * np.sin(np.pi * swing))
        ankle = foot - _FOOT * np.exp(1j * np.radians(55 - 0.7 * ahead))
        hip = 140 + 1j * (92 + 2 * np.sin(4 * np.pi * phase))
        span = np.abs(ankle - hip)
        bend = np.arccos((_THIGH**2 + span**2 - _SHANK**2) / (2 * _THIGH * span))
        knee = hip + _THIGH * (ankle - hip) / span * np.exp(-1j * bend)
        chain = np.column_stack([hip + 28 - 22j, hip, knee, ankle, foot])
        self.joints = np.stack([chain.real, chain.imag], axis=2)
        self._fur = 205 + 25 * morph.blurred(np.random.default_rng(self.seed).normal(size=self.shape[1:3]), 1.5)

    @property
    def stride(self) -> float:
        """The true stride length over the belt, in pixels."""
        return self.reach / (1 - _SWING)

    @property
    def events(self) -> pd.DataFrame:
        """The true `event, frame`."""
        lifts = np.arange(self.period // 2, self.count, self.period)
        frames = np.column_stack([lifts, lifts + round(_SWING * self.period)]).ravel()
        return pd.DataFrame({"event": ["lift_off", "touch_down"] * len(lifts), "frame": frames})[frames < self.count]

    def tracks(self, noise: float = 0.0) -> Tracks:
        """Return the joints as a tracker would, with Gaussian noise in pixels."""
        points = self.joints + np.random.default_rng(self.seed).normal(0, noise, self.joints.shape)
        return Tracks.from_triples(CHAINS["hind"].joints, np.dstack([points, np.ones(points.shape[:2])]))

    def read(self, index: int) -> np.ndarray:
        picture = np.full(self.shape[1:], (45, 50, 60), np.uint8)
        picture[210:] = 115, 98, 78
        cv2.line(picture, (70, 100), (5, 135), (215, 165, 160), 9, cv2.LINE_AA)
        line = [np.round(16 * self.joints[index]).astype(np.int32)]
        body = cv2.ellipse(np.zeros(self.shape[1:3], np.uint8), (190, 105), (130, 55), 0, 0, 360, 1, cv2.FILLED)
        body = cv2.polylines(body, line, False, 1, 20, shift=4).view(bool)
        picture[body] = self._fur[body, np.newaxis] * [1, 0.98, 0.92]
        cv2.polylines(picture, [] if self.dots else line, False, self.ink, 6, cv2.LINE_AA, 4)
        for joint in self.dots:
            cv2.circle(picture, line[0][joint].tolist(), 16 * 4, self.ink, cv2.FILLED, cv2.LINE_AA, 4)
        cv2.circle(picture, (25, 22), 6, self.ink, cv2.FILLED)
        picture[:, 146:149] = 70 if self.post else picture[:, 146:149]
        return picture
