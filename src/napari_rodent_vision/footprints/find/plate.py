"""The empty plate over the course of a video."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.shrinking import shrunk
from napari_rodent_vision.progress import Progress

_SHORTEST_SMALL_BODY = 55  # px along a body in the shrunken frame: enough for a tail to be a pixel wide


class Plate:
    """The empty plate as it changes. It learns wherever no animal is near, so a resting animal never fades into it.

    `image` has the size of a frame. `small` is shrunken by `factor`, as the frames are in which the body is sought.
    """

    def __init__(self, scene: Scene) -> None:
        self.factor = max(1, int(scene.body_length / _SHORTEST_SMALL_BODY))
        self.set(scene.image.copy())

    def set(self, image: np.ndarray) -> None:
        """Take a picture as the plate."""
        self.image = image
        self.small = shrunk(image, self.factor)

    def drift(self, plane: np.ndarray, free: np.ndarray, rate: float) -> None:
        """Move a share, `rate`, of the way towards an 8-bit plane, where that is `free` of the animal."""
        cv2.accumulateWeighted(plane, self.image, rate, free.view(np.uint8))
        self.set(self.image)

    def learn(self, plane: np.ndarray, free: np.ndarray, rate: float, jump: float) -> np.ndarray:
        """Do as `drift` does, but follow changes of more than `jump` grey levels at once.

        Returns the flat indices of the pixels that have jumped up.
        """
        before = cv2.convertScaleAbs(self.image)
        has_jumped = cv2.absdiff(plane, before) > int(jump)
        near_jump = cv2.dilate(has_jumped.view(np.uint8), None).view(bool)
        replaced = np.flatnonzero(near_jump & free)
        new_levels = plane.take(replaced)
        self.image.put(replaced, new_levels)
        self.drift(plane, free, rate)
        is_brighter = new_levels > before.take(replaced)
        return replaced[has_jumped.take(replaced) & is_brighter]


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
