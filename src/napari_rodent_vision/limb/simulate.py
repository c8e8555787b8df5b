"""A simulated marked hind limb, with known truth. Lengths are in pixels, and places are x + iy with y down."""

from dataclasses import dataclass

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.limb.parts import as_xy

_SWING_SHARE = 0.4  # of a cycle
_THIGH = 56.0
_SHANK = 60.0
_FOOT = 30.0
_HIP_X = 140
_HIP_Y = 92
_HIP_BOB = 2  # up and down, twice a cycle
_HIP_TO_CREST = 28 - 22j
_MID_STANCE_X = 150  # of the ball of the foot
_GROUND_Y = 200
_FOOT_PITCH = 55  # degrees downwards from the ankle, in mid-stance
_PITCH_PER_PX = 0.7  # degrees by which the foot flattens as it moves ahead

_FRAME_SHAPE = (240, 320, 3)
_SUBPIXEL_BITS = 4  # of the places that OpenCV draws
_SUBPIXELS = 1 << _SUBPIXEL_BITS
_WALL_COLOUR = (45, 50, 60)
_BELT_COLOUR = (115, 98, 78)
_BELT_TOP = 210
_TAIL_COLOUR = (215, 165, 160)
_FUR_GREY = 205
_FUR_GRAIN = 25  # grey levels of noise, before it is blurred
_FUR_BLUR = 1.5
_FUR_TINT = [1, 0.98, 0.92]
_LEG_WIDTH = 20
_LINE_WIDTH = 6
_DOT_RADIUS = 4
_POST_COLUMNS = slice(146, 149)
_POST_GREY = 70


@dataclass
class Stride(Frames):
    """A limb that steps on a treadmill, facing right, behind a post and beside a lamp of the ink's colour.

    Each cycle lasts `period` frames and starts with lift-off, the first at frame `period // 2`.
    The foot travels `reach` pixels in stance and rises by `lift` in swing. With `dots`, the joints of those
    indices are dotted in place of the lines. `joints` holds the truth, as (frames, 5, 2).

    Examples
    --------
    >>> stride = Stride(count=60)
    >>> stride.shape, stride.joints.shape
    ((60, 240, 320, 3), (60, 5, 2))
    >>> stride.events["frame"].tolist()
    [20, 36]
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
        self.shape = (self.count, *_FRAME_SHAPE)
        self.dtype = np.dtype(np.uint8)
        self.times = np.arange(self.count) / self.fps
        self.joints = as_xy(self._places())
        noise = np.random.default_rng(self.seed).normal(size=_FRAME_SHAPE[:2])
        self._fur = _FUR_GREY + _FUR_GRAIN * morph.blurred(noise, _FUR_BLUR)

    def _places(self) -> np.ndarray:
        """Return the five joints of each frame. The foot and the hip are moved, and the knee follows from the bones."""
        phase = (np.arange(self.count) - self.period // 2) % self.period / self.period
        swing_phase = np.minimum(phase / _SWING_SHARE, 1)
        strides_over_belt = (1 - np.cos(np.pi * swing_phase)) / 2
        ahead = self.stride * (strides_over_belt - phase) - self.reach / 2
        height = self.lift * np.sin(np.pi * swing_phase)
        foot = _MID_STANCE_X + ahead + 1j * (_GROUND_Y - height)
        pitch = np.radians(_FOOT_PITCH - _PITCH_PER_PX * ahead)
        ankle = foot - _FOOT * np.exp(1j * pitch)
        hip = _HIP_X + 1j * (_HIP_Y + _HIP_BOB * np.sin(4 * np.pi * phase))

        distance = np.abs(ankle - hip)
        cosine = (_THIGH**2 + distance**2 - _SHANK**2) / (2 * _THIGH * distance)
        thigh_angle = np.arccos(cosine)  # from the line between the hip and the ankle
        knee = hip + _THIGH * (ankle - hip) / distance * np.exp(-1j * thigh_angle)
        return np.column_stack([hip + _HIP_TO_CREST, hip, knee, ankle, foot])

    @property
    def stride(self) -> float:
        """The true stride length over the belt, in pixels."""
        return self.reach / (1 - _SWING_SHARE)

    @property
    def events(self) -> pd.DataFrame:
        """The true `event, frame`."""
        lift_offs = np.arange(self.period // 2, self.count, self.period)
        touch_downs = lift_offs + round(_SWING_SHARE * self.period)
        frames = np.column_stack([lift_offs, touch_downs]).ravel()
        events = pd.DataFrame({"event": ["lift_off", "touch_down"] * len(lift_offs), "frame": frames})
        return events[frames < self.count]

    def tracks(self, noise: float = 0.0) -> Tracks:
        """Return the joints as a tracker would, with Gaussian noise in pixels."""
        errors = np.random.default_rng(self.seed).normal(0, noise, self.joints.shape)
        return Tracks(CHAINS["hind"].joints, self.joints + errors, confidence=np.ones(self.joints.shape[:2]))

    def read(self, index: int) -> np.ndarray:
        """Draw one frame as RGB."""
        picture = np.full(_FRAME_SHAPE, _WALL_COLOUR, np.uint8)
        picture[_BELT_TOP:] = _BELT_COLOUR
        joints = np.round(_SUBPIXELS * self.joints[index]).astype(np.int32)
        self._draw_animal(picture, joints)
        self._draw_marks(picture, joints)
        cv2.circle(picture, center=(25, 22), radius=6, color=self.ink, thickness=cv2.FILLED)  # the lamp
        if self.post:
            picture[:, _POST_COLUMNS] = _POST_GREY
        return picture

    def _draw_animal(self, picture: np.ndarray, joints: np.ndarray) -> None:
        """Draw the tail, and then the trunk and the leg in fur. `joints` are in subpixels."""
        cv2.line(picture, (70, 100), (5, 135), _TAIL_COLOUR, thickness=9, lineType=cv2.LINE_AA)
        body = np.zeros(picture.shape[:2], np.uint8)
        cv2.ellipse(body, (190, 105), axes=(130, 55), angle=0, startAngle=0, endAngle=360, color=1, thickness=-1)
        cv2.polylines(body, [joints], isClosed=False, color=1, thickness=_LEG_WIDTH, shift=_SUBPIXEL_BITS)
        is_fur = body.view(bool)
        picture[is_fur] = self._fur[is_fur, np.newaxis] * _FUR_TINT

    def _draw_marks(self, picture: np.ndarray, joints: np.ndarray) -> None:
        """Draw the dots or else the lines. `joints` are in subpixels."""
        style = {"color": self.ink, "lineType": cv2.LINE_AA, "shift": _SUBPIXEL_BITS}
        if not self.dots:
            cv2.polylines(picture, [joints], isClosed=False, thickness=_LINE_WIDTH, **style)
        for joint in self.dots:
            cv2.circle(picture, joints[joint].tolist(), _SUBPIXELS * _DOT_RADIUS, thickness=cv2.FILLED, **style)
