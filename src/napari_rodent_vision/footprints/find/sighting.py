"""What passes from the methods that outline the body to those that find its prints, and what both fill."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from napari_rodent_vision.data.frames import Sliceable
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.plate import Plate
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.settings import Segmentation
from napari_rodent_vision.imaging.crops import Corner
from napari_rodent_vision.progress import Progress

PAW_REACH = 0.13  # body lengths from the outline within which a lit spot may be a paw


@dataclass
class Masks:
    """`body` holds BODY and TAIL, `prints` 1 on lit pads, and `intensity` their background-corrected brightness."""

    body: SparseStack
    prints: SparseStack
    intensity: SparseStack
    belly: set[int] = field(default_factory=set)  # frames in which fur glows on the glass, too faintly for a print
    saturated: dict[int, float] = field(default_factory=dict)  # by frame: the share of print pixels that are
    dirt: dict[int, list[np.ndarray]] = field(default_factory=dict)  # by frame: the pixels of each spot found in it

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Masks":
        return cls(SparseStack(shape), SparseStack(shape), SparseStack(shape))

    def put_prints(self, number: int, intensity: np.ndarray, corner: Corner = (0, 0)) -> None:
        self.prints.put(number, intensity > 0, corner)
        self.intensity.put(number, intensity, corner)

    def take(self, part: "Masks", frames: range) -> None:
        """Take some frames from the masks of a stretch."""
        for own, theirs in ((self.body, part.body), (self.prints, part.prints), (self.intensity, part.intensity)):
            own.join([theirs.only(frames)])
        self.belly |= part.belly.intersection(frames)
        self.saturated |= {number: share for number, share in part.saturated.items() if number in frames}
        self.dirt |= {number: spots for number, spots in part.dirt.items() if number in frames}


@dataclass(frozen=True)
class Rig:
    """What a pass over the video has at hand. `adapts` says whether the plate learns as the frames go by."""

    scene: Scene
    arena: np.ndarray
    plate: Plate
    adapts: bool
    masks: Masks
    settings: Segmentation


@dataclass(frozen=True)
class Sighting:
    """A frame with a body in it. `glow` is the brightness of what passes the print threshold near it, from `corner`."""

    number: int
    frame: Sliceable
    glow: np.ndarray
    corner: Corner = (0, 0)


NumberedFrames = Iterator[tuple[int, Sliceable]]


@dataclass(frozen=True)
class BodyMethod:
    """`follow` puts the body of each frame of a stretch into the rig's masks, and yields the frames that have one.

    `finish` then sees the masks of the whole video. `glimpse` lets the plate learn from a frame on its own, and tells
    whether an animal is in it.
    """

    follow: Callable[[NumberedFrames, Rig], Iterator[Sighting]]
    finish: Callable[[Rig, Progress], None] | None = None
    glimpse: Callable[[np.ndarray, Rig], bool] | None = None


PrintMethod = Callable[[Sighting, Rig], None]
"""Puts a frame's prints into the rig's masks."""
