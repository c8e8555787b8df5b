"""What stays the same over a video, and how a frame is read in its light."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames, Sliceable
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import to_bytes, to_grey

_WHOLE = np.s_[:, :]
_UNDIMMED = 0.85  # share of the plate's brightness above which nothing is in the way of the backlight
_FRINGE = 2  # px over which a codec smears a colour
_PAW_RADIUS = 0.07  # body lengths: a square of twice this does not fit into any paw
_FLAT = 0.012  # body lengths: no print has the backlight's own brightness all over a disc of this radius
_UNCOVERED = 0.6  # share of the backlight that passes where no body is
_GAIN_PIXELS, _GAIN_OFFSET = 1000, 4  # that are compared; grey levels added, so that black ones do not dominate
_SAME_GAIN = 0.2  # share within which a pixel has changed as most have, and so shows the plate


@dataclass(frozen=True)
class Scene:
    """What stays the same over a video.

    `image` is the empty plate. A backlit scene shows the body in `channels[0]` and prints in `channels[1]`;
    `backlight` is its level in the first. The prints' tint is what their channel has beyond `bleed` times the channel
    `against`, which is the body's unless given. `clutter` is what looks like prints without an animal. Unless
    `contacts_glow`, paws are only paler than the body. From the start to the stop of each of `quiet_frames`, the
    picture does not change.
    Grey levels are 0-255; `full_scale` is the value in the file that becomes 255.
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

    def plane(self, frame: Sliceable, crop: morph.Box = _WHOLE) -> np.ndarray:
        """Return the 8-bit plane that shows the body, in a `crop` of a frame."""
        pixels = frame[crop]
        if self.lighting == "backlit" and pixels.ndim == 3:
            return to_bytes(cv2.extractChannel(pixels, self.channels[0]), self.full_scale)
        return to_bytes(to_grey(pixels), self.full_scale)

    def lamps(self, frames: Iterable[Sliceable], plate: np.ndarray) -> list[float]:
        """Return how much brighter the lamp is in each frame than in `plate`."""
        grid = _gain_grid(plate)
        return _gains(np.array([self.plane(frame, grid) for frame in frames]), plate[grid]).tolist()

    def contrast(self, plane: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return how much each pixel looks like animal: light added, or the share of the backlight (of 255) taken.

        The planes are shrunken. Thin bright things in front of a silhouette, such as pads and text, are left out.
        """
        if self.lighting == "dark":
            return plane - plate
        return (plate - morph.opened(plane, 1)) * (255 / np.maximum(plate, 0.5 * self.backlight + 1))

    def glow(self, frame: Sliceable, plate: np.ndarray, lamp: float = 1.0, crop: morph.Box = _WHOLE) -> np.ndarray:
        """Return the 8-bit brightness of prints in a `crop` of a frame, free of the plate at the `lamp`'s level."""
        if self.lighting == "dark":
            return cv2.subtract(self.plane(frame, crop), cv2.convertScaleAbs(plate[crop], alpha=lamp))
        pixels, plate = frame[crop], plate[crop] * lamp
        glow = self._spots(pixels, plate) if self._against == self.channels[1] else self._tint(pixels, plate)
        return glow if self.clutter is None else cv2.subtract(glow, self.clutter[crop])

    @property
    def _against(self) -> int:
        return self.channels[0] if self.against is None else self.against

    def _tint(self, frame: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return what there is of the prints' colour beyond the backlight's own.

        A paw is opaque. Where the backlight passes, the colour is glare or burnt-in text unless it outshines that.
        """
        ink, light = (
            to_bytes(cv2.extractChannel(frame, n), self.full_scale) for n in (self.channels[1], self._against)
        )
        undimmed = morph.dilated(light > _UNDIMMED * np.maximum(plate, self.backlight / 2), _FRINGE)
        return cv2.subtract(ink, light, cv2.addWeighted(ink, 1, light, -self.bleed, 0), mask=undimmed.view(np.uint8))

    def _spots(self, frame: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return the brightness of prints in a grey backlit frame.

        Without colour, a print is a spot that is brighter than the silhouette around it, and no bay of backlight.
        """
        plane, side = self.plane(frame), 2 * round(_PAW_RADIUS * self.body_length) + 1
        around = cv2.morphologyEx(plane, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))
        lit_from_behind = _UNCOVERED * np.maximum(plate, _UNCOVERED * self.backlight)
        bare = morph.eroded(np.abs(plane - plate) < _SAME_GAIN * plate, _FLAT * self.body_length)
        backlight = morph.dilated(morph.touching(plane > lit_from_behind, bare), 1)
        return cv2.subtract(plane, np.where(backlight, np.maximum(plate, around), around), dtype=cv2.CV_8U)

    def in_sight(self) -> np.ndarray:
        """Return where a body would show: a silhouette does not in front of a dark wall."""
        return self.image >= _UNCOVERED * self.backlight

    def facts(self) -> dict[str, Any]:
        """Return all but the pictures."""
        return {name: value for name, value in vars(self).items() if name not in ("image", "clutter")}

    def glow_of_whole(self, frame: Sliceable) -> np.ndarray:
        """Return `glow` against the empty plate, at this frame's lamp level."""
        return self.glow(frame, self.image, self.lamps([frame], self.image)[0])

    @property
    def needs_no_colour(self) -> bool:
        return self.lighting == "dark"

    def stream(self, frames: Frames) -> Iterator[np.ndarray]:
        return frames.stream(self.needs_no_colour)


def shrunk(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the means of `factor` x `factor` blocks. Those of whole numbers are rounded."""
    rows, columns = image.shape[0] // factor, image.shape[1] // factor
    whole = image[: rows * factor, : columns * factor]
    if factor <= 2:  # for larger blocks, OpenCV's resizing takes twice as long as the sums below
        return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA).astype(np.float32)
    whole = whole if image.dtype == np.uint8 else whole.astype(np.float32, copy=False)
    bands = whole[::factor].astype(np.float32, order="C")
    for row in range(1, factor):
        cv2.accumulate(whole[row::factor], bands)
    blocks = bands.reshape(rows * columns, factor, *image.shape[2:])
    means = blocks.swapaxes(1, -1) @ np.full(factor, factor**-2, np.float32)
    return (np.rint(means, out=means) if image.dtype == np.uint8 else means).reshape(rows, columns, *image.shape[2:])


def gain(plane: np.ndarray, plate: np.ndarray) -> float:
    """Return how much brighter the lamp is in `plane` than in `plate`, from pixels that show the plate."""
    grid = _gain_grid(plate)
    return float(_gains(plane[np.newaxis, *grid], plate[grid])[0])


def _gain_grid(plate: np.ndarray) -> morph.Box:
    step = max(1, int(np.sqrt(plate.size / _GAIN_PIXELS)))
    return np.s_[::step, ::step]


def _gains(planes: np.ndarray, plate: np.ndarray) -> np.ndarray:
    now, usual = planes.astype(np.float32).reshape(len(planes), -1), plate.ravel()
    ratio = (now + _GAIN_OFFSET) / (usual + _GAIN_OFFSET)
    middle = np.partition(ratio, len(usual) // 2)[:, [len(usual) // 2]]
    same = np.abs(ratio - middle) <= _SAME_GAIN * middle
    return ((now * same).sum(axis=1) + 1) / ((usual * same).sum(axis=1) + 1)


def enlarged(small: np.ndarray, factor: int, shape: tuple[int, ...], smooth: bool = False) -> np.ndarray:
    """Undo `shrunk` for a mask."""
    if smooth:
        large = cv2.resize(small.view(np.uint8) * 255, None, fx=factor, fy=factor) > 127
    else:  # whole rows are copied faster than they are resized
        wide = cv2.resize(small.view(np.uint8), None, fx=factor, fy=1, interpolation=cv2.INTER_NEAREST)
        large = wide.repeat(factor, axis=0).view(bool)
    if large.shape == shape:
        return large
    rows, columns = shape[0] - large.shape[0], shape[1] - large.shape[1]
    return cv2.copyMakeBorder(large.view(np.uint8), 0, rows, 0, columns, cv2.BORDER_REPLICATE).view(bool)
