"""The painted lines in each frame, whatever their colour."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import window
from napari_rodent_vision.imaging.pixels import to_grey, to_rgb
from napari_rodent_vision.limb import methods
from napari_rodent_vision.limb.find.capsules import THINNEST
from napari_rodent_vision.limb.find.ink import COLOURLESS, HUES, Stills, chroma_of, hex_colour, rgb_of
from napari_rodent_vision.limb.settings import Marks
from napari_rodent_vision.parallel.cores import in_threads
from napari_rodent_vision.parallel.passes import masks_of_recording, read_stretch
from napari_rodent_vision.progress import Progress, cancellable, silent

_CHROMA = chroma_of(np.eye(3))  # of red, green and blue
_NEAR_EXTREME = 0.1  # share of a mask's range by which compression moves its two values
_MOST_BETWEEN = 0.004  # share of a mask's pixels that lie between those, along its outlines
_MOST_TINT = 0.2  # share of the range by which a mask's channels differ
_WIDEST_LINE = 1 / 18  # share of the frame's longer side, in a close-up
_OFTEN, _STEADY = 0.25, 0.7  # shares of the stills: a place is often inked, and a blob of such places nearly always
_LEAST_MOVING = 0.15  # share of the ink; where less moves, the limb itself is still
_RIM = 2  # px round the scenery that flicker with it
_CORE = 90  # percentile of the depth inside lines that is their radius, whatever their lumps
_SPECK = 0.3  # square line radii, a tenth of a dot of the line's width
_GAP = 2.5  # line radii from each side that bridge a gap in a line, or a post before it
_HALVED = 4  # px of line radius from which every other pixel shows whether blobs are one line
_FAINT = 20, 25  # grey levels under which a thin structure is grain: as a line, and as scenery
_STRONGEST, _FULL = 99.9, 99.7  # percentiles of a frame that lie in its lines' cores: at the least, and usually
_HALF_INKED = 0.45  # share of the core's strength at a line's edge
_FEWEST_PIXELS = 20  # of a line in a shrunk still
_DARK_HANDICAP = 0.1  # of a black line's score, since shadows and wires are dark and thin too
_WITH_ANIMAL = 3  # one in so many stills has the limb, at the least
_SURVEY_SIZE = 320  # px along the longer side, at which a line is still a pixel wide
_TRIAL_CHROMA = 100  # grey levels about mid-grey
_WHOLE = 75  # percentile over the stills at which the limb is wholly in view
_LOOK_ROUND = 30  # frames after which the whole frame is searched again
_MOSTLY_FOUND = 0.6  # share of the usual marks, with which the search near the last limb was enough
_STEP = 6  # line radii that a foot moves between frames, at the most
_NO_MARKS = "painted lines or dots on a limb", "nothing like them", "Pick the ink colour, or give a mask of the marks."


@dataclass(frozen=True)
class Ink:
    """The marks' colour, a function from an RGB frame to its amount of ink, and the amount that is `full` ink."""

    rgb: np.ndarray
    strength: Callable[[np.ndarray], np.ndarray]
    full: float


MarksMethod = Callable[[Ink, Marks], Callable[[np.ndarray], np.ndarray]]
"""Returns a function from an RGB frame to the mask of what has the ink's colour."""


def by_chroma(ink: Ink, settings: Marks) -> Callable[[np.ndarray], np.ndarray]:
    return lambda frame: ink.strength(frame) > int(ink.full * settings.ink_threshold / 100)


def is_mask(frames: Frames) -> bool:
    """Tell a binary mask, even a compressed one, from a picture."""
    for number in frames.spread(3):
        frame = frames.read(number).astype(np.float32)
        low, span = frame.min(), np.ptp(frame)
        between = (frame > low + _NEAR_EXTREME * span) & (frame < low + (1 - _NEAR_EXTREME) * span)
        if between.mean() > _MOST_BETWEEN or (frame.ndim == 3 and np.ptp(frame, axis=2).max() > _MOST_TINT * span):
            return False
    return True


def read_masks(frames: Frames, progress: Progress = silent) -> SparseStack:
    """Take the rarer of a mask's two values as the marks."""
    return masks_of_recording(frames, _rarer_values, "Reading the marks", progress)


def _rarer_values(frames: Frames, stretch: range, progress: Progress) -> SparseStack:
    masks = SparseStack(frames.shape)
    for number, whole in read_stretch(frames, stretch, True, progress):
        frame = whole[:, :]
        mask = frame > (float(frame.min()) + float(frame.max())) / 2
        masks.put(number, mask if mask.mean() < 0.5 else ~mask)
    return masks


def _thin(plane: np.ndarray, operation: int, extent: int) -> np.ndarray:
    """Keep the bright (top-hat) or dark (black-hat) structures that are no wider than a line in a frame of `extent`."""
    size = 2 * int(_WIDEST_LINE * extent / 2) + 1
    return cv2.morphologyEx(plane, operation, np.ones((size, size), np.uint8))


def _strength(ink: np.ndarray, extent: int) -> tuple[Callable[[np.ndarray], np.ndarray], float]:
    """Return a function from a frame to its amount of ink, and the amount of full ink (0 if it is not known)."""
    chroma = complex(chroma_of(ink))
    if abs(chroma) < COLOURLESS:
        operation = cv2.MORPH_BLACKHAT if ink.mean() < 128 else cv2.MORPH_TOPHAT
        return lambda frame: _thin(cv2.blur(to_grey(frame), (3, 3)), operation, extent), 0.0
    axis = _CHROMA * abs(chroma) / chroma
    wedge = np.array([axis.real + axis.imag, axis.real - axis.imag, np.zeros(3)], np.float32)

    def strength(frame: np.ndarray) -> np.ndarray:  # chroma along the ink's hue, less that across it
        return cv2.min(*cv2.split(cv2.transform(frame, wedge))[:2])

    return strength, abs(chroma)


def _scenery(masks: list[np.ndarray]) -> np.ndarray:
    """Return what has the ink's colour and never moves, such as a lamp; nothing if the limb itself is still."""
    share = np.mean(masks, axis=0)
    labels, stats = morph.components(share > _OFTEN)
    steady = np.bincount(labels.ravel(), share.ravel()) > _STEADY * stats[:, 4]
    steady[0] = False
    moving = [mask & ~morph.dilated(steady[labels], _RIM) for mask in masks]
    if np.sum(moving) < _LEAST_MOVING * np.sum(masks):
        return np.zeros(share.shape, bool)
    # On a treadmill the upper marks hardly move either, but they are always joined to the ones that do.
    joined = np.zeros(len(stats))
    for mask, own in zip(masks, moving, strict=True):
        joined[np.unique(labels[_limb_part(mask, morph.opened(own, 1))])] += 1 / len(masks)
    return morph.dilated((steady & (joined < _STEADY))[labels], _RIM)


def _radius_of(mask: np.ndarray) -> float:
    return max(THINNEST, float(np.percentile(morph.inner_depth(mask)[mask], _CORE)))


def _limb_part(mask: np.ndarray, counted: np.ndarray | None = None, radius: float | None = None) -> np.ndarray:
    """Return the largest drawn-out group of blobs. Blobs a few line widths apart are one line with a gap.

    With `counted`, only those pixels add to a group's size.
    """
    labels, stats = morph.components(mask)
    if len(stats) < 3:
        return mask
    radius = radius or _radius_of(mask)
    if not (kept := stats[:, 4] >= _SPECK * radius**2).all():
        mask = kept.take(labels) & mask
    if kept[1:].sum() < 2:
        return mask
    if (
        radius >= _HALVED and len(morph.components(morph.dilated(mask[::2, ::2], radius))[1]) < 3
    ):  # the usual case, quickly
        return mask
    groups, stats = morph.components(morph.depth(~mask, exact=False) <= _GAP * radius)
    if len(stats) < 3:
        return mask
    area = np.bincount(groups[mask if counted is None else mask & counted], minlength=len(stats))
    extent = np.hypot(stats[:, 2], stats[:, 3])
    return mask & (groups == (area * extent).argmax())


def _candidate(samples: list[np.ndarray], trial: np.ndarray) -> tuple[float, np.ndarray]:
    """Score the lines of about the `trial` colour for being strong, long, bent and moving. Also return their colour."""
    strength, full = _strength(trial, extent := max(samples[0].shape))
    planes = [_thin(strength(sample), cv2.MORPH_TOPHAT, extent) if full else strength(sample) for sample in samples]
    scores, colours = [0.0], [trial]
    scenery = _scenery([plane > _FAINT[1] for plane in planes])
    for sample, plane in zip(samples, planes, strict=True):
        plane = plane * ~scenery
        line = _limb_part(plane > max(_FAINT[0], _HALF_INKED * np.percentile(plane, _STRONGEST)))
        if line.sum() >= _FEWEST_PIXELS:
            width, length = sorted(cv2.minAreaRect(morph.pixels(line))[1])
            bent = 1 - min(1.0, line.sum() / (width * length + 1))
            level = np.median(plane[line])
            scores.append(float(level**2 * np.sqrt(line.sum()) * bent) * (1 if full else _DARK_HANDICAP))
            colours.append(np.median(sample[line & (plane >= level)], axis=0))
    best = np.argsort(scores)[-max(1, len(samples) // _WITH_ANIMAL) :]
    return float(np.mean(np.array(scores)[best])), np.median(np.array(colours)[best], axis=0)


def find_ink(samples: list[np.ndarray], progress: Progress = silent) -> str:
    """Return the colour of the marks as #rrggbb."""
    step = max(1, max(samples[0].shape) // _SURVEY_SIZE)
    small = [np.ascontiguousarray(sample[::step, ::step]) for sample in samples]
    trials = [128 + _TRIAL_CHROMA * (np.exp(1j * hue) / _CHROMA).real for hue in HUES]
    if len(samples) > 1:  # in one picture, nothing tells a dark mark from any other dark line
        trials.append(np.zeros(3))
    found = in_threads(lambda trial, _: _candidate(small, trial), trials, len(trials), "Finding the ink", progress)
    score, colour = max(found, key=lambda candidate: candidate[0])
    if score <= 0:
        raise InputError(*_NO_MARKS)
    return hex_colour(colour)


def _reaches_edge(box: morph.Box, view: morph.Box) -> bool:
    return any(own.start == seen.start or own.stop == seen.stop for own, seen in zip(box, view, strict=True))


@dataclass(frozen=True)
class _Search:
    """The limb is sought in what is `inked` and `free` of scenery. Its lines have a `radius` and a `usual` area."""

    inked: Callable[[np.ndarray], np.ndarray]
    white: float
    free: np.ndarray
    radius: float
    usual: float

    def through(self, frames: Frames, stretch: range, progress: Progress) -> SparseStack:
        """Return the marks of a stretch. Most frames are searched only around the limb of the frame before."""
        masks, whole = SparseStack(frames.shape), window((0, 0), self.free.shape)
        near = whole
        for number, frame in read_stretch(frames, stretch, False, progress):
            for view in (near, whole) if number % _LOOK_ROUND and near != whole else (whole,):
                mask = self.inked(to_rgb(frame[view], self.white)) & self.free[view]
                inked, near = morph.bounds(mask), whole
                limb = _limb_part(mask[inked], radius=self.radius) if mask[inked].size else mask[inked]
                masks.put(number, limb, (view[0].start + inked[0].start, view[1].start + inked[1].start))
                top, left, *extent = masks.box(number)
                box = window((top, left), tuple(extent))
                if np.count_nonzero(limb) > _MOSTLY_FOUND * self.usual and not _reaches_edge(box, view):
                    near = morph.uncropped(whole, morph.grown(box, round(_STEP * self.radius)))
                    break
        return masks


def segment_marks(
    frames: Frames, stills: Stills, settings: Marks, progress: Progress = silent
) -> tuple[SparseStack, str]:
    """Return the marks of every frame, and the ink colour used."""
    samples, white = stills.pictures, stills.white
    colour = settings.ink or find_ink(samples, progress)
    ink = rgb_of(colour)
    strength, full = _strength(ink, max(frames.shape[1:3]))
    full = full or float(np.median([np.percentile(strength(sample), _FULL) for sample in samples]))
    method: MarksMethod = methods.MARKS[settings.marks_method]
    inked = method(Ink(ink, strength, full), settings)
    go_on = partial(progress, "Finding the marks", 0, 1)
    inks = [inked(sample) for sample in cancellable(samples, go_on)]
    free = ~_scenery(inks)
    limbs = (_limb_part(own & free) for own in cancellable(inks, go_on))
    seen = [own[morph.bounds(own)] for own in limbs if own.any()]
    if not seen:
        raise InputError(*_NO_MARKS)
    radius, usual = np.percentile([(_radius_of(own), own.sum()) for own in cancellable(seen, go_on)], _WHOLE, axis=0)
    masks = masks_of_recording(
        frames, _Search(inked, white, free, radius, usual).through, "Finding the marks", progress
    )
    if next(masks.filled(), None) is None:
        raise InputError(*_NO_MARKS)
    return masks, colour
