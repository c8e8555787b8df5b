"""What stays the same over a video, and how a frame is read in its light.

A frame gives three pictures. Its *plane* is the one channel that shows the body. Its *contrast* is how much each pixel
of the plane looks like animal. Its *glow* is the brightness of prints, free of the plate.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames, Sliceable
from napari_rodent_vision.data.steadied_frames import Knock
from napari_rodent_vision.footprints.find.flicker import SAME_GAIN, comparison_grid, gains_of
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Box
from napari_rodent_vision.imaging.pixels import to_bytes, to_grey

_WHOLE_FRAME = np.s_[:, :]
_PICTURE_FIELDS = ("image", "clutter")
_DIMMEST_PLATE = 0.5  # share of the backlight that a darker part of the plate is taken to have
_UNDIMMED = 0.85  # share of the plate's brightness above which nothing is in the way of the backlight
_UNCOVERED = 0.6  # share of the backlight that passes where no body is
_COLOUR_SMEAR = 2  # px over which a codec smears a colour
_PAW_RADIUS = 0.07  # body lengths: a square of twice this does not fit into any paw
_FLAT_RADIUS = 0.012  # body lengths: no print has the backlight's own brightness all over a disc of this radius


@dataclass(frozen=True)
class Scene:
    """What stays the same over a video. Grey levels go from 0 to 255.

    Attributes
    ----------
    image : array (rows, columns)
        The empty plate.
    lighting : str
        `dark` if the animal is brighter than the plate, and `backlit` if it is a silhouette.
    channels : (int, int)
        In a backlit scene, the channel that shows the body and the one that shows prints.
    full_scale : float
        The value in the file that becomes 255.
    backlight : float
        Its grey level in the body's channel.
    bleed : float
        The prints' tint is what their channel has beyond `bleed` times the channel `against`.
    body_length, body_width : float
        The animal's usual size in pixels.
    body_threshold, print_threshold : float
        The contrast above which a pixel is animal, and the glow above which it is print.
    contacts_glow : bool
        If not, paws are only paler than the body.
    body_is_seen : bool
        If not, only prints show.
    against : int or None
        See `bleed`. None stands for the body's channel.
    clutter : array (rows, columns) or None
        What looks like prints without an animal.
    quiet_frames : sequence of (start, stop)
        The spans in which the picture does not change.
    knocks : sequence of (frame, x, y)
        How far the scene lies off its first place from a frame on. All else refers to frames that are moved back.
    unsteady_frames : sequence of int
        Sampled frames by which the scene has moved in a way that was not undone.
    """

    image: np.ndarray
    lighting: str
    channels: tuple[int, int]
    full_scale: float
    backlight: float = 0.0
    bleed: float = 0.0
    body_length: float = 0.0
    body_width: float = 0.0
    body_threshold: float = 0.0
    print_threshold: float = 0.0
    contacts_glow: bool = True
    body_is_seen: bool = True
    against: int | None = None
    clutter: np.ndarray | None = None
    quiet_frames: Sequence[tuple[int, int]] = ()
    knocks: Sequence[Knock] = ()
    unsteady_frames: Sequence[int] = ()

    @property
    def is_dark(self) -> bool:
        """Whether the plate is dark. Its frames then need no colour."""
        return self.lighting == "dark"

    @property
    def is_backlit(self) -> bool:
        """Whether the animal is a silhouette."""
        return self.lighting == "backlit"

    @property
    def body_channel(self) -> int:
        """The channel of a backlit frame that shows the body."""
        return self.channels[0]

    @property
    def print_channel(self) -> int:
        """The channel of a backlit frame that shows the prints."""
        return self.channels[1]

    def facts(self) -> dict[str, Any]:
        """Return all fields but the pictures."""
        return {name: value for name, value in vars(self).items() if name not in _PICTURE_FIELDS}

    def in_sight(self) -> np.ndarray:
        """Return where a body would show: a silhouette does not in front of a dark wall."""
        return self.image >= _UNCOVERED * self.backlight

    def stream(self, frames: Frames) -> Iterator[np.ndarray]:
        """Yield all frames of a video, in grey if that will do."""
        return frames.stream(self.is_dark)

    def plane(self, frame: Sliceable, crop: Box = _WHOLE_FRAME) -> np.ndarray:
        """Return the 8-bit plane that shows the body, in a `crop` of a frame."""
        pixels = frame[crop]
        if self.is_backlit and pixels.ndim == 3:
            return self._channel(pixels, self.body_channel)
        return to_bytes(to_grey(pixels), self.full_scale)

    def gains(self, frames: Iterable[Sliceable], plate: np.ndarray) -> list[float]:
        """Return how much brighter the lamp is in each frame than in `plate`."""
        grid = comparison_grid(plate)
        planes = np.array([self.plane(frame, grid) for frame in frames])
        return gains_of(planes, plate[grid]).tolist()

    def contrast(self, plane: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return how much each pixel looks like animal: light added, or the share of the backlight (of 255) taken.

        The planes are shrunken. Thin bright things in front of a silhouette, such as pads and text, are left out.
        """
        if self.is_dark:
            return plane - plate
        light_taken = plate - morph.opened(plane, 1)
        light_there = np.maximum(plate, _DIMMEST_PLATE * self.backlight + 1)
        return light_taken * (255 / light_there)

    def glow(self, frame: Sliceable, plate: np.ndarray, gain: float = 1.0, crop: Box = _WHOLE_FRAME) -> np.ndarray:
        """Return the 8-bit brightness of prints in a `crop` of a frame, free of the plate at the frame's `gain`."""
        if self.is_dark:
            plate_bytes = cv2.convertScaleAbs(plate[crop], alpha=gain)
            return cv2.subtract(self.plane(frame, crop), plate_bytes)
        pixels = frame[crop]
        lit_plate = plate[crop] * gain
        if self._reference_channel == self.print_channel:
            glow = self._glow_in_grey(pixels, lit_plate)
        else:
            glow = self._glow_by_tint(pixels, lit_plate)
        if self.clutter is None:
            return glow
        return cv2.subtract(glow, self.clutter[crop])

    def glow_of_whole(self, frame: Sliceable) -> np.ndarray:
        """Return the `glow` of a whole frame against the empty plate, at this frame's gain."""
        [gain] = self.gains([frame], self.image)
        return self.glow(frame, self.image, gain)

    @property
    def _reference_channel(self) -> int:
        """The channel that the prints' channel is compared with."""
        return self.body_channel if self.against is None else self.against

    def _channel(self, pixels: np.ndarray, channel: int) -> np.ndarray:
        return to_bytes(cv2.extractChannel(pixels, channel), self.full_scale)

    def _glow_by_tint(self, pixels: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return what there is of the prints' colour beyond the backlight's own.

        A paw is opaque. Where the backlight passes, the colour is glare or burnt-in text unless it outshines that.
        """
        print_colour = self._channel(pixels, self.print_channel)
        reference = self._channel(pixels, self._reference_channel)
        light_there = np.maximum(plate, _DIMMEST_PLATE * self.backlight)
        undimmed = morph.dilated(reference > _UNDIMMED * light_there, _COLOUR_SMEAR)
        tint = cv2.addWeighted(print_colour, 1, reference, -self.bleed, 0)
        return cv2.subtract(print_colour, reference, dst=tint, mask=undimmed.view(np.uint8))

    def _glow_in_grey(self, pixels: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return the brightness of prints in a grey backlit frame.

        Without colour, a print is a spot that is brighter than the silhouette around it, and no bay of backlight.
        """
        plane = self.plane(pixels)
        side = 2 * round(_PAW_RADIUS * self.body_length) + 1
        square = np.ones((side, side), np.uint8)
        surroundings = cv2.morphologyEx(plane, cv2.MORPH_OPEN, square)
        shows_backlight = self._shows_backlight(plane, plate)
        without_prints = np.where(shows_backlight, np.maximum(plate, surroundings), surroundings)
        return cv2.subtract(plane, without_prints, dtype=cv2.CV_8U)

    def _shows_backlight(self, plane: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return the bright pixels that are joined to a patch of bare plate."""
        light_there = np.maximum(plate, _UNCOVERED * self.backlight)
        is_bright = plane > _UNCOVERED * light_there
        is_like_plate = np.abs(plane - plate) < SAME_GAIN * plate
        bare = morph.eroded(is_like_plate, _FLAT_RADIUS * self.body_length)
        return morph.dilated(morph.touching(is_bright, bare), 1)
