"""What stays the same over a video, and how a frame is read in its light."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.frames import Frames, to_bytes, to_grey


@dataclass(frozen=True)
class Scene:
    """What stays the same over a video.

    `image` is the empty plate. A backlit scene shows the body in `channels[0]` and prints in `channels[1]`;
    `backlight` is its level in the first and `bleed` the share of it that shows in the second.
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

    def plane(self, frame: np.ndarray) -> np.ndarray:
        """Return the 8-bit plane that shows the body."""
        if self.lighting == "backlit" and frame.ndim == 3:
            return to_bytes(cv2.extractChannel(frame, self.channels[0]), self.full_scale)
        return to_bytes(to_grey(frame), self.full_scale)

    def contrast(self, plane: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return how much each pixel looks like animal: light added, or the share of the backlight (of 255) taken."""
        if self.lighting == "dark":
            return plane - plate
        return (plate - plane) * (255 / np.maximum(plate, 0.5 * self.backlight + 1))

    def glow(self, frame: np.ndarray, plate: np.ndarray) -> np.ndarray:
        """Return the 8-bit brightness of prints, free of background. A print's colour is what the backlight lacks."""
        if self.lighting == "dark":
            return cv2.subtract(self.plane(frame), plate, dtype=cv2.CV_8U)
        if frame.ndim == 2:
            return np.zeros(frame.shape, np.uint8)
        ink, light = to_bytes(cv2.extractChannel(frame, self.channels[1]), self.full_scale), self.plane(frame)
        text = morph.dilated(
            light > min(1.4 * self.backlight, 0.5 * self.backlight + 128), 3
        )  # burnt-in text outshines the backlight
        return np.where(text, cv2.subtract(ink, light), cv2.addWeighted(ink, 1, light, -self.bleed, 0))

    def glow_of_whole(self, frame: np.ndarray) -> np.ndarray:
        """Return `glow` against the empty plate, at this frame's lamp level."""
        return self.glow(frame, self.image * gain(self.plane(frame), self.image))

    def stream(self, frames: Frames) -> Iterator[np.ndarray]:
        return frames.stream(grey=self.lighting == "dark")


def shrunk(image: np.ndarray, factor: int) -> np.ndarray:
    """Return the means of `factor` x `factor` blocks."""
    rows, columns = image.shape[0] // factor, image.shape[1] // factor
    whole = image[: rows * factor, : columns * factor]
    if factor == 3:  # twice as fast as OpenCV's general case
        return cv2.blur(whole, (3, 3))[1::3, 1::3].astype(np.float32)
    return cv2.resize(whole, (columns, rows), interpolation=cv2.INTER_AREA).astype(np.float32)


def gain(plane: np.ndarray, plate: np.ndarray) -> float:
    """Return how much brighter the lamp is in `plane` than in `plate`, from pixels that show the plate."""
    step = max(1, int(np.sqrt(plane.size / 1000)))
    now, usual = plane[::step, ::step].ravel().astype(np.float32), plate[::step, ::step].ravel()
    ratio = (now + 4) / (usual + 4)  # the offset keeps black pixels from dominating
    middle = np.partition(ratio, len(ratio) // 2)[len(ratio) // 2]
    same = np.abs(ratio - middle) <= 0.2 * middle
    return float((now[same].sum() + 1) / (usual[same].sum() + 1))


def arena_mask(shape: tuple[int, ...], corners: tuple[tuple[float, float], ...] | None) -> np.ndarray:
    if corners is None:
        return np.ones(shape[:2], bool)
    mask = cv2.fillPoly(np.zeros(shape[:2], np.uint8), [np.round(corners).astype(np.int32)], 1).view(bool)
    if not mask.any():
        raise InputError("an arena inside the picture", "one outside it", "Give its corners as [x, y] in pixels.")
    return mask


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
