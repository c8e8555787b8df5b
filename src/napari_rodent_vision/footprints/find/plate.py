"""The empty plate over the course of a video."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.footprints.find.scene import Scene, enlarged, shrunk
from napari_rodent_vision.io.frames import Frames

_BODY_PIXELS = 55  # along a body in the shrunken frame, at the least: enough for a tail to be a pixel wide
_DRIFT_RATE = 0.05  # share of a slow change that is taken over at each update, so that noise averages out


class Plate:
    """The empty plate as it changes. It learns wherever no animal is near, so a resting animal never fades into it."""

    def __init__(self, scene: Scene) -> None:
        self.factor = max(1, int(scene.body_length / _BODY_PIXELS))
        self.set(scene.image.copy())

    def set(self, image: np.ndarray) -> None:
        self.image, self.small = image, shrunk(image, self.factor)

    def learn(self, plane: np.ndarray, free: np.ndarray, step: float) -> np.ndarray:
        """Follow slow drift gently and changes beyond `step` at once. Return the pixels that became brighter."""
        free = enlarged(free, self.factor, plane.shape).view(np.uint8)
        change = plane - self.image
        sudden = cv2.dilate((np.abs(change) > step).view(np.uint8), None) & free
        cv2.accumulateWeighted(plane, self.image, _DRIFT_RATE, free)
        cv2.copyTo(plane, sudden, self.image)
        self.set(self.image)
        return (change > step) & free.view(bool)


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
