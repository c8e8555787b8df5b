"""When the camera was knocked, and how far. A few of the sampled frames tell whether, and halving tells when."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.data.frames import STILLS, Frames
from napari_rodent_vision.data.steadied_frames import Knock
from napari_rodent_vision.footprints.find.scenery import FARTHEST_KNOCK, Scenery, Shift
from napari_rodent_vision.imaging.pixels import full_scale_of
from napari_rodent_vision.progress import GoOn, cancellable

KNOCK_SENTENCE = (
    "Knocks of the camera were measured on the scenery by phase correlation, and the frames were moved back by whole "
    "pixels. What a knock had taken out of the picture was left out throughout."
)

_MOST_KNOCKED = 0.35  # share of the intervals between the compared frames; in more, the camera never stands still
_MOST_LOOKS = 120  # frames that are read to find the moments: enough for several knocks that each ring for a while
_SCENE_IS_LOST = 0.5  # share of the tiles that are usually in place, under which the picture is another


class CameraMotion(NamedTuple):
    """The `knocks` that can be undone, and the `unsteady_frames` by which the scene has moved in another way."""

    knocks: tuple[Knock, ...] = ()
    unsteady_frames: tuple[int, ...] = ()


class _Look(NamedTuple):
    """A frame's number and its scenery."""

    number: int
    scenery: Scenery


class _Change(NamedTuple):
    """How the scene differs between two frames: by a `shift` if any, after which some tiles are in their place."""

    earlier: _Look
    later: _Look
    shift: Shift | None
    tiles_in_place: int

    @classmethod
    def between(cls, earlier: _Look, later: _Look, expected: Shift | None = None) -> "_Change":
        """Compare two frames. A shift that is `expected` need only fit better than none.

        That finds it between close frames too, of which a codec copies the faint parts from one to the next.
        """
        tiles_in_place = partial(earlier.scenery.tiles_in_place, later.scenery)
        shift = earlier.scenery.shift_to(later.scenery)
        if expected and not shift and tiles_in_place(expected) > tiles_in_place(None):
            shift = expected
        return cls(earlier, later, shift, tiles_in_place(shift))

    def holds(self, other: "_Change") -> bool:
        return self.earlier.number < other.later.number <= self.later.number


def camera_motion(frames: Frames, samples: dict[int, np.ndarray], go_on: GoOn) -> CameraMotion:
    """Find how the camera has moved, from `samples` by their rising numbers. No frame is read unless it has."""
    numbers = list(samples)
    step = max(1, len(numbers) // STILLS)
    compared = sorted({*numbers[::step], numbers[-1]})
    full_scale = full_scale_of([samples[number] for number in compared])
    looks = [_Look(number, Scenery(samples[number], full_scale)) for number in compared]
    changes = [_Change.between(*pair) for pair in cancellable(pairwise(looks), go_on)]
    shifted = tuple(change.later.number for change in changes if change.shift)
    if len(shifted) > _MOST_KNOCKED * len(changes):
        return CameraMotion(unsteady_frames=shifted)

    usually_in_place = float(np.median([change.tiles_in_place for change in changes]))
    search = _Search(frames, full_scale, _SCENE_IS_LOST * usually_in_place, go_on)
    jumps = [jump for change in changes for jump in search.jumps_within(change)]
    knocks = _knocks_of(jumps)
    rows, columns = frames.shape[1:3]
    goes_too_far = any(max(abs(x) / columns, abs(y) / rows) > FARTHEST_KNOCK for _, x, y in knocks)
    if search.is_exhausted or goes_too_far:
        return CameraMotion(unsteady_frames=shifted)
    return CameraMotion(knocks, search.lasting_losses(changes, jumps))


def knock_note(knocks: Sequence[Knock]) -> str:
    """Tell the user of knocks that were undone."""
    first_frame = knocks[0][0]
    farthest = max(np.hypot(x, y) for _, x, y in knocks)
    return (
        f"The camera was knocked at frame {first_frame}, and the picture moved by up to {farthest:.0f} px. "
        "Frames from there on were moved back, so all places are those in the first frame's picture."
    )


@dataclass
class _Search:
    """Finds the frames at which the scene jumps, by halving the intervals over which it has changed."""

    frames: Frames
    full_scale: float
    fewest_in_place: float
    go_on: GoOn
    looks_taken: int = 0

    @property
    def is_exhausted(self) -> bool:
        """Whether the scene has changed in too many frames to be followed."""
        return self.looks_taken >= _MOST_LOOKS

    def loses_scene(self, change: _Change) -> bool:
        """Tell whether the scene has changed in a way that no shift undoes, as when the camera turns."""
        return change.tiles_in_place < self.fewest_in_place

    def lasting_losses(self, changes: list[_Change], jumps: list[_Change]) -> tuple[int, ...]:
        """Return the frames of those jumps that lose the scene between two steady ones, unlike a hand over the lens."""
        frames = []
        for before, change, after in zip(changes, changes[1:], changes[2:], strict=False):
            if not self.loses_scene(before) and not self.loses_scene(after):
                frames += [jump.later.number for jump in jumps if change.holds(jump) and self.loses_scene(jump)]
        return tuple(frames)

    def jumps_within(self, change: _Change) -> list[_Change]:
        """Return the changes from one frame to the next that make up a change over many."""
        if self.is_exhausted or not (change.shift or self.loses_scene(change)):
            return []
        if change.later.number == change.earlier.number + 1:
            return [change]
        self.go_on()
        self.looks_taken += 1
        number = (change.earlier.number + change.later.number) // 2
        middle = _Look(number, Scenery(self.frames.read(number), self.full_scale))
        jumps = self.jumps_within(_Change.between(change.earlier, middle, change.shift))
        jumps += self.jumps_within(_Change.between(middle, change.later, change.shift))
        if change.shift and len(jumps) > 1:  # the last makes up for what was too small or too blurred to measure
            x, y = np.subtract(change.shift, _total(jumps[:-1])).tolist()
            jumps[-1] = jumps[-1]._replace(shift=(x, y))
        return jumps


def _knocks_of(jumps: list[_Change]) -> tuple[Knock, ...]:
    """Return the frame of each jump that is a shift, with the sum of the shifts so far."""
    knocks = []
    for index, jump in enumerate(jumps):
        if jump.shift:
            x, y = _total(jumps[: index + 1])
            knocks.append((jump.later.number, x, y))
    return tuple(knocks)


def _total(jumps: list[_Change]) -> Shift:
    """Return the sum of the shifts of some jumps."""
    shifts = [jump.shift for jump in jumps if jump.shift]
    return sum(x for x, _ in shifts), sum(y for _, y in shifts)
