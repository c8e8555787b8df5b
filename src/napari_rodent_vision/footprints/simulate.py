"""A simulated animal on a lit plate, with known truth.

Places in the picture are x + iy in pixels. Distances along the animal's path, and its sizes, are in body lengths.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.imaging import morphology as morph

# The gait.
_SPEED = 1.8  # body lengths a second
_STRIDE = 0.6  # body lengths
_DUTY = 0.62  # share of a cycle in which a paw is down
_ALL_PAWS_DOWN = 0.075  # a phase of the cycle, at which the animal stops
# Per paw: the phase at which it lands, and where: forward of the body's middle and to its left, in body lengths.
_STEPS = {
    "RF": (0.0, 0.4, -0.07),
    "LF": (0.5, 0.4, 0.07),
    "RH": (0.53, -0.03, -0.12),
    "LH": (0.03, -0.03, 0.12),
}

# The path.
_PICTURE_SIZE = {"dark": (2.8, 3.4), "backlit": (1, 6)}  # body lengths down and across
_WALKWAY_START = 2.2  # body lengths before the picture's centre
_TANGENT_REACH = 0.01  # body lengths of the path behind and ahead, whose chord is its direction

# The animal is a row of discs, each with a place forward of its middle and a radius.
_PROFILE_PLACES = [-0.39, -0.2, 0.05, 0.3, 0.48]
_PROFILE_RADII = [0.11, 0.17, 0.15, 0.1, 0.02]
_BODY_PLACES = np.linspace(_PROFILE_PLACES[0], _PROFILE_PLACES[-1], 40)
_BODY_RADII = np.interp(_BODY_PLACES, _PROFILE_PLACES, _PROFILE_RADII)
_TAIL_PLACES = np.linspace(-1.1, -0.45, 90)
_TAIL_RADII = np.linspace(0.008, 0.02, len(_TAIL_PLACES))
_SPINE_PLACES = np.concatenate([_BODY_PLACES, _TAIL_PLACES])
_SPINE_RADII = np.concatenate([_BODY_RADII, _TAIL_RADII])

# A print is five toes around a palm.
_TOE_DIRECTIONS = np.exp(1j * np.radians([-80, -40, 0, 40, 80]))
_TOE_REACH = 0.055  # body lengths from the palm
_PALM_BEHIND = 0.012  # body lengths behind the paw's true place
_PAD_RADII = np.array([0.005, 0.005, 0.005, 0.005, 0.005, 0.022])

# Grey levels.
_PLATE_LEVEL = 14
_MOTTLE_SD = 150  # before it is blurred
_SPECK_LEVEL = 110
_PAD_LEVEL = 140  # as a paw lands and lifts
_PAD_SWELL = 40  # that are added in mid-stance
_FUR_LEVEL = 26  # above a dark plate
_BACKLIGHT_LEVEL = 130  # in red
_GREEN_FUR_LEVEL = 8  # of a silhouette
_BLUE_LEVEL = 4  # of all of a backlit picture
_NOISE_SD = 1.2

_OPACITY = 0.95  # share of the backlight that the body takes
_MOTTLE_BLUR = 20  # px
_SPECK_COUNT = 8
_SUBPIXEL_BITS = 4  # with which discs are drawn

# The nuisances.
_DROPPING_DELAY = 5  # frames after the animal stops
_DROPPING_BEHIND = np.array([0.42])  # body lengths behind its middle
_DROPPING_RADIUS = 0.02  # body lengths
_DROPPING_LEVEL = 130
_ARM_ENTERS = 0.7  # share of the video
_ARM_LEAVES = 0.85
_ARM_PLACES = np.linspace(0, 0.35 + 0.3j, 9)  # body lengths from the picture's corner
_ARM_RADIUS = 0.22  # body lengths
_ARM_LEVEL = 30
_FLICKER = 0.05  # share of the lamp's level
_DRIFT = 0.15  # share by which the lamp brightens over the video


class _Print(NamedTuple):
    """A paw on the glass: which of its steps this is, its place and direction, and how much of its stance is done."""

    paw: str
    step: int
    place: complex
    direction: complex
    stance_done: float


@dataclass
class Walk(Frames):
    """A video of an animal that walks round a circle on a dark plate, or straight across a backlit walkway.

    Attributes
    ----------
    count : int
        The number of frames.
    lighting : "dark" or "backlit"
    length : float
        That of the body, in pixels.
    fps : float
    rest : (int, int)
        The first frame of the animal's one stop, and its number of frames.
    load : float
        Scales the brightness of the right hind paw.
    nuisances : bool
        Adds to a dark plate lamp drift and flicker, a dropping left during the stop, and an arm.
    seed : int

    Examples
    --------
    >>> walk = Walk(count=20, lighting="backlit")
    >>> walk[0].shape
    (130, 780, 3)
    >>> list(walk.paws.columns)
    ['frame', 'paw', 'step', 'x', 'y']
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
        height, width = _PICTURE_SIZE[self.lighting]
        rows = _nearest_even(self.length * height)
        columns = _nearest_even(self.length * width)
        channels = () if self.lighting == "dark" else (3,)
        self.shape = (self.count, rows, columns, *channels)
        self.dtype = np.dtype(np.uint8)
        self.times = np.arange(self.count) / self.fps
        self._plate = _dirty_plate(rows, columns, self.seed)
        self._distance = self._distances_walked()

    @property
    def paws(self) -> pd.DataFrame:
        """The true `frame, paw, step, x, y` of each paw on the glass."""
        rows = []
        for frame in range(self.count):
            for paw_print in self._prints(frame):
                place = paw_print.place
                rows.append((frame, paw_print.paw, paw_print.step, place.real, place.imag))
        return pd.DataFrame(rows, columns=["frame", "paw", "step", "x", "y"])

    @property
    def headings(self) -> np.ndarray:
        """The true heading per frame, in degrees."""
        directions = [self._direction(distance) for distance in self._distance]
        return np.degrees(np.angle(directions))

    @property
    def stride(self) -> float:
        """The true stride length on the walkway, in pixels."""
        return _STRIDE * self.length

    def tracks(self, noise: float = 0.0) -> Tracks:
        """Return the paws, also in swing, and the nose and the tail's base as a tracker would. Noise is in pixels."""
        paws = [self._paw_track(paw) for paw in _STEPS]
        nose = self._path(self._distance + 0.5)
        tail_base = self._path(self._distance - 0.5)
        places = np.column_stack([*paws, nose, tail_base])
        true_position = np.dstack([places.real, places.imag])
        position = np.random.default_rng(self.seed).normal(true_position, noise)
        return Tracks((*PAWS, "nose", "tail_base"), position, confidence=np.ones(places.shape))

    def read(self, index: int) -> np.ndarray:
        """Draw one frame."""
        spine = self._path(self._distance[index] + _SPINE_PLACES)
        animal = self._discs(spine, _SPINE_RADII)
        glow = self._glow(index)
        if self.lighting == "backlit":
            red = (_BACKLIGHT_LEVEL + self._plate) * (1 - _OPACITY * animal)
            green = _GREEN_FUR_LEVEL * animal + glow
            blue = np.full_like(glow, _BLUE_LEVEL)
            picture = np.dstack([red, green, blue])
        else:
            picture = self._plate + _FUR_LEVEL * animal + glow
            if self.nuisances:
                picture = self._with_nuisances(picture, index)
        random = np.random.default_rng([self.seed, index])
        noise = random.standard_normal(picture.shape, np.float32)
        return np.clip(picture + _NOISE_SD * noise, 0, 255).astype(np.uint8)

    def _distances_walked(self) -> np.ndarray:
        """Return how far along its path the animal is in each frame. It stops while all four paws are down."""
        per_frame = _SPEED / self.fps
        rest_start, rest_frames = self.rest
        frames = np.arange(self.count)
        frames_rested = np.clip(frames - rest_start, 0, rest_frames)
        frames_past_stop = frames - frames_rested - rest_start
        strides_to_stop = round(rest_start * per_frame / _STRIDE) + _ALL_PAWS_DOWN
        return frames_past_stop * per_frame + strides_to_stop * _STRIDE

    def _path(self, distance: np.ndarray | float) -> np.ndarray:
        """Return the place at a distance along the animal's path. The circle's radius is one body length."""
        rows, columns = self.shape[1:3]
        centre = (columns + 1j * rows) / 2
        if self.lighting == "dark":
            return centre + self.length * np.exp(1j * np.asarray(distance))
        return centre + self.length * (np.asarray(distance) - _WALKWAY_START)

    def _direction(self, distance: float) -> complex:
        """Return the path's direction at a distance along it, as a complex number of length 1."""
        ahead = self._path(distance + _TANGENT_REACH)
        behind = self._path(distance - _TANGENT_REACH)
        return complex(np.exp(1j * np.angle(ahead - behind)))

    def _prints(self, frame: int) -> list[_Print]:
        """Return the paws that are on the glass, and in the picture, in a frame."""
        prints = []
        for paw, (phase, ahead, left) in _STEPS.items():
            step, cycle_done = divmod(self._distance[frame] / _STRIDE - phase, 1)
            distance = (step + phase) * _STRIDE + ahead
            direction = self._direction(distance)
            sideways = 1j * direction * left * self.length
            place = complex(self._path(distance)) + sideways
            if cycle_done < _DUTY and 0 <= place.real < self.shape[2]:
                prints.append(_Print(paw, int(step), place, direction, cycle_done / _DUTY))
        return prints

    def _paw_track(self, paw: str) -> np.ndarray:
        """Return a paw's place in every frame. In swing, it eases from one print to the next."""
        phase, ahead, left = _STEPS[paw]
        step, cycle_done = np.divmod(self._distance / _STRIDE - phase, 1)
        swing_done = ((cycle_done - _DUTY) / (1 - _DUTY)).clip(0)
        stride_done = (1 - np.cos(np.pi * swing_done)) / 2
        distances = (step + stride_done + phase) * _STRIDE + ahead
        directions = np.array([self._direction(distance) for distance in distances])
        return self._path(distances) + 1j * directions * left * self.length

    def _discs(self, places: np.ndarray, radii: np.ndarray | float) -> np.ndarray:
        """Return a picture of how much of each pixel some discs cover, from 0 to 1. Radii are in body lengths."""
        subpixels = 2**_SUBPIXEL_BITS
        canvas = np.zeros(self.shape[1:3], np.uint8)
        for place, radius in zip(places, np.broadcast_to(radii, places.shape), strict=True):
            centre = (round(subpixels * place.real), round(subpixels * place.imag))
            fine_radius = round(subpixels * radius * self.length)
            cv2.circle(canvas, centre, fine_radius, 255, cv2.FILLED, cv2.LINE_AA, _SUBPIXEL_BITS)
        return canvas / np.float32(255)

    def _glow(self, frame: int) -> np.ndarray:
        """Return a picture of the light that the pads on the glass give."""
        glow = np.zeros(self.shape[1:3], np.float32)
        for paw, _, place, direction, stance_done in self._prints(frame):
            toes = place + _TOE_REACH * self.length * direction * _TOE_DIRECTIONS
            pads = np.append(toes, place) - _PALM_BEHIND * self.length * direction
            level = _PAD_LEVEL + _PAD_SWELL * np.sin(np.pi * stance_done)
            if paw == "RH":
                level *= self.load
            glow += level * self._discs(pads, _PAD_RADII)
        return glow

    def _with_nuisances(self, picture: np.ndarray, frame: int) -> np.ndarray:
        """Add the dropping and the arm to the frames that have them, and let the lamp flicker and drift."""
        rest_start, _ = self.rest
        if frame > rest_start + _DROPPING_DELAY:
            dropping = self._path(self._distance[rest_start] - _DROPPING_BEHIND)
            picture = picture + _DROPPING_LEVEL * self._discs(dropping, _DROPPING_RADIUS)
        if _ARM_ENTERS < frame / self.count < _ARM_LEAVES:
            picture = picture + _ARM_LEVEL * self._discs(_ARM_PLACES * self.length, _ARM_RADIUS)
        gain = 1 + _FLICKER * np.sin(frame) + _DRIFT * frame / self.count
        return picture * gain


def _nearest_even(pixels: float) -> int:
    return 2 * round(pixels / 2)


def _dirty_plate(rows: int, columns: int, seed: int) -> np.ndarray:
    """Return the grey levels of a mottled plate with a few bright specks."""
    random = np.random.default_rng(seed)
    mottle = morph.blurred(random.normal(size=(rows, columns)), _MOTTLE_BLUR)
    plate = _PLATE_LEVEL + _MOTTLE_SD * mottle
    specks = random.uniform(0, [columns, rows], (_SPECK_COUNT, 2)).astype(int)
    for x, y in specks:
        cv2.circle(plate, (x, y), 1, _SPECK_LEVEL, cv2.FILLED)
    return plate
