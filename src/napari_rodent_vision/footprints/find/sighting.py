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
FRINGE = 0.03  # body lengths within a silhouette's outline, which lens and codec tint


@dataclass
class Masks:
    """What a pass over the video finds.

    Attributes
    ----------
    body : SparseStack
        The labels BODY and TAIL.
    prints : SparseStack
        1 on lit pads.
    intensity : SparseStack
        The background-corrected brightness of those pads.
    belly : set of int
        The frames in which fur glows on the glass, too faintly for a print.
    saturated : dict
        By frame, the share of print pixels that are saturated.
    dirt : dict
        By frame, the pixels (x, y) of each spot of dirt that was found in it.
    """

    body: SparseStack
    prints: SparseStack
    intensity: SparseStack
    belly: set[int] = field(default_factory=set)
    saturated: dict[int, float] = field(default_factory=dict)
    dirt: dict[int, list[np.ndarray]] = field(default_factory=dict)

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Masks":
        """Return masks that hold nothing yet, for a video of shape (frames, rows, columns)."""
        return cls(SparseStack(shape), SparseStack(shape), SparseStack(shape))

    def put_prints(self, number: int, intensity: np.ndarray, corner: Corner = (0, 0)) -> None:
        """Store a frame's prints from a crop of their intensity, which is 0 wherever nothing is lit."""
        self.prints.put(number, intensity > 0, corner)
        self.intensity.put(number, intensity, corner, is_grey=True)

    def clear(self, number: int) -> None:
        """Take the body and the prints out of a frame."""
        nothing = np.zeros((0, 0))
        self.body.put(number, nothing)
        self.put_prints(number, nothing)

    def take(self, chunk: "Masks", numbers: range) -> None:
        """Take some frames from the masks of a chunk."""
        self.body.join([chunk.body.only(numbers)])
        self.prints.join([chunk.prints.only(numbers)])
        self.intensity.join([chunk.intensity.only(numbers)])
        self.belly |= chunk.belly.intersection(numbers)
        self.saturated |= {number: share for number, share in chunk.saturated.items() if number in numbers}
        self.dirt |= {number: spots for number, spots in chunk.dirt.items() if number in numbers}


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
    """A frame with a body in it.

    `glow` is the brightness of what passes the print threshold near the body, in a crop that starts at `corner`.
    """

    number: int
    frame: Sliceable
    glow: np.ndarray
    corner: Corner = (0, 0)


NumberedFrames = Iterator[tuple[int, Sliceable]]


@dataclass(frozen=True)
class BodyMethod:
    """A method that outlines the body.

    Attributes
    ----------
    follow : callable
        Puts the body of each frame of a chunk into the rig's masks, and yields the frames that have one.
    finish : callable, optional
        Sees the masks of the whole video afterwards.
    glimpse : callable, optional
        Lets the plate learn from a single frame, and tells whether an animal is in it.
    """

    follow: Callable[[NumberedFrames, Rig], Iterator[Sighting]]
    finish: Callable[[Rig, Progress], None] | None = None
    glimpse: Callable[[np.ndarray, Rig], bool] | None = None


PrintMethod = Callable[[Sighting, Rig], None]
"""Puts a frame's prints into the rig's masks."""
