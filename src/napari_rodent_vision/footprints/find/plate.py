"""The empty plate over the course of a video."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.footprints.find.scene import Scene, shrunk
from napari_rodent_vision.progress import Progress

_BODY_PIXELS = 55  # along a body in the shrunken frame, at the least: enough for a tail to be a pixel wide


class Plate:
    """The empty plate as it changes. It learns wherever no animal is near, so a resting animal never fades into it."""

    def __init__(self, scene: Scene) -> None:
        self.factor = max(1, int(scene.body_length / _BODY_PIXELS))
        self.set(scene.image.copy())

    def set(self, image: np.ndarray) -> None:
        self.image, self.small = image, shrunk(image, self.factor)

    def drift(self, plane: np.ndarray, free: np.ndarray, rate: float) -> None:
        """Move a share, `rate`, of the way towards an 8-bit plane, where it is `free`."""
        cv2.accumulateWeighted(plane, self.image, rate, free.view(np.uint8))
        self.set(self.image)

    def learn(self, plane: np.ndarray, free: np.ndarray, rate: float, step: float) -> np.ndarray:
        """Do as `drift` does, but follow changes beyond `step` at once. Return the flat indices of what lit up."""
        before = cv2.convertScaleAbs(self.image)
        has_jumped = cv2.absdiff(plane, before) > int(step)
        sudden = np.flatnonzero(cv2.dilate(has_jumped.view(np.uint8), None).view(bool) & free)
        self.image.put(sudden, plane.take(sudden))
        self.drift(plane, free, rate)
        return sudden[has_jumped.take(sudden) & (plane.take(sudden) > before.take(sudden))]


@dataclass(frozen=True)
class Backdrop:
    """What a background method offers. `still` makes the picture of the empty plate, once, in the background stage.

    While the frames pass, the plate either `adapts` where no animal is near, or is replaced by one `per_frame`.
    """

    still: Callable[[], np.ndarray]
    adapts: bool = False
    per_frame: Iterator[np.ndarray] | None = None


BackgroundMethod = Callable[[Frames, Scene, Progress], Backdrop]


def adaptive(frames: Frames, scene: Scene, progress: Progress) -> Backdrop:
    """Start from the plate that the sampled frames show, and follow drift, flicker and droppings."""
    return Backdrop(lambda: scene.image, adapts=True)
