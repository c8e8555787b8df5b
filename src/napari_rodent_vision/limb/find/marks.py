"""The painted lines in each frame, whatever their colour."""

from collections.abc import Callable
from dataclasses import dataclass

import cv2
import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.frames import STILLS, Frames, full_scale_of, to_grey, to_rgb
from napari_rodent_vision.io.sparse import Corner, SparseStack
from napari_rodent_vision.limb import methods
from napari_rodent_vision.limb.settings import Marks

_CHROMA = np.exp(2j * np.pi * np.arange(3) / 3)  # RGB to a complex number: its angle is hue, its size chroma
_COLOURLESS = 35  # ink with less chroma is told by its darkness
_NO_MARKS = "painted lines on a limb", "nothing like them", "Pick the ink colour, or give a mask of the marks."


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
        between = (frame > low + 0.1 * span) & (frame < low + 0.9 * span)
        if between.mean() > 0.004 or (frame.ndim == 3 and np.ptp(frame, axis=2).max() > 0.2 * span):
            return False
    return True


def read_masks(frames: Frames, progress: Progress = silent) -> SparseStack:
    """Take the rarer of a mask's two values as the marks."""
    masks = SparseStack(frames.shape)
    for number, frame in enumerate(tracked(frames.stream(grey=True), len(frames), "Reading the marks", progress)):
        mask = frame > (float(frame.min()) + float(frame.max())) / 2
        masks.put(number, mask if mask.mean() < 0.5 else ~mask)
    return masks


def hex_colour(rgb: np.ndarray) -> str:
    return "#" + bytes(np.round(rgb).astype(np.uint8)).hex()


def _thin(plane: np.ndarray, operation: int, extent: int) -> np.ndarray:
    """Keep the bright (top-hat) or dark (black-hat) structures that are no wider than a line in a frame of `extent`."""
    size = 2 * (extent // 36) + 1
    return cv2.morphologyEx(plane, operation, np.ones((size, size), np.uint8))


def _strength(ink: np.ndarray, extent: int) -> tuple[Callable[[np.ndarray], np.ndarray], float]:
    """Return a function from a frame to its amount of ink, and the amount of full ink (0 if it is not known)."""
    chroma = complex(ink @ _CHROMA)
    if abs(chroma) < _COLOURLESS:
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
    labels, stats = morph.components(share > 0.25)
    steady = np.bincount(labels.ravel(), share.ravel()) > 0.7 * stats[:, 4]
    steady[0] = False
    moving = [mask & ~morph.dilated(steady[labels], 2) for mask in masks]
    if np.sum(moving) < 0.15 * np.sum(masks):
        return np.zeros(share.shape, bool)
    # On a treadmill the upper marks hardly move either, but they are always joined to the ones that do.
    joined = np.zeros(len(stats))
    for mask, own in zip(masks, moving, strict=True):
        joined[np.unique(labels[_limb_part(mask, morph.opened(own, 1))])] += 1 / len(masks)
    return morph.dilated((steady & (joined < 0.7))[labels], 2)


def _radius_of(mask: np.ndarray) -> float:
    return max(1.5, float(np.percentile(morph.inner_depth(mask)[mask], 90)))


def _limb_part(mask: np.ndarray, counted: np.ndarray | None = None, radius: float | None = None) -> np.ndarray:
    """Return the largest drawn-out group of blobs. Blobs a few line widths apart are one line with a gap.

    With `counted`, only those pixels add to a group's size.
    """
    labels, stats = morph.components(mask)
    if len(stats) < 3:
        return mask
    radius = radius or _radius_of(mask)
    if not (kept := stats[:, 4] >= 0.3 * radius**2).all():
        mask = kept.take(labels) & mask
    if kept[1:].sum() < 2:
        return mask
    if radius >= 4 and len(morph.components(morph.dilated(mask[::2, ::2], radius))[1]) < 3:  # the usual case, quickly
        return mask
    groups, stats = morph.components(morph.depth(~mask, exact=False) <= 2.5 * radius)
    if len(stats) < 3:
        return mask
    size = np.bincount(groups[mask if counted is None else mask & counted], minlength=len(stats)) * np.hypot(
        stats[:, 2], stats[:, 3]
    )
    return mask & (groups == size.argmax())


def _candidate(samples: list[np.ndarray], trial: np.ndarray) -> tuple[float, np.ndarray]:
    """Score the lines of about the `trial` colour for being strong, long, bent and moving. Also return their colour."""
    strength, full = _strength(trial, extent := max(samples[0].shape))
    planes = [_thin(strength(sample), cv2.MORPH_TOPHAT, extent) if full else strength(sample) for sample in samples]
    scores, colours = [0.0], [trial]
    scenery = _scenery([plane > 25 for plane in planes])
    for sample, plane in zip(samples, planes, strict=True):
        plane = plane * ~scenery
        line = _limb_part(plane > max(20, 0.45 * np.percentile(plane, 99.9)))
        if line.sum() >= 20:
            width, length = sorted(cv2.minAreaRect(morph.pixels(line))[1])
            bent = 1 - min(1.0, line.sum() / (width * length + 1))
            level = np.median(plane[line])
            scores.append(float(level**2 * np.sqrt(line.sum()) * bent) * (1 if full else 0.1))
            colours.append(np.median(sample[line & (plane >= level)], axis=0))
    best = np.argsort(scores)[-max(1, len(samples) // 3) :]
    return float(np.mean(np.array(scores)[best])), np.median(np.array(colours)[best], axis=0)


def find_ink(samples: list[np.ndarray], progress: Progress = silent) -> str:
    """Return the colour of the marks as #rrggbb."""
    step = max(1, max(samples[0].shape) // 320)
    small = [np.ascontiguousarray(sample[::step, ::step]) for sample in samples]
    trials = [128 + 100 * (np.exp(1j * hue) / _CHROMA).real for hue in np.radians(np.arange(0, 360, 30))] + [
        np.zeros(3)
    ]
    if len(samples) == 1:  # in one picture, nothing tells a dark mark from any other dark line
        trials.pop()
    found = [_candidate(small, trial) for trial in tracked(trials, len(trials), "Finding the ink", progress)]
    score, colour = max(found, key=lambda candidate: candidate[0])
    if score <= 0:
        raise InputError(*_NO_MARKS)
    return hex_colour(colour)


def _reaches_edge(limb: np.ndarray, box: tuple[slice, slice], shape: tuple[int, ...]) -> bool:
    spans = zip(box, morph.bounds(limb), shape, strict=True)
    return any(outer.start + own.start == 0 or outer.start + own.stop == extent for outer, own, extent in spans)


def _around(limb: np.ndarray, corner: Corner, margin: int) -> tuple[slice, slice]:
    spans = zip(corner, morph.bounds(limb), strict=True)
    rows, columns = (slice(max(0, at + own.start - margin), at + own.stop + margin) for at, own in spans)
    return rows, columns


def segment_marks(frames: Frames, settings: Marks, progress: Progress = silent) -> tuple[SparseStack, str]:
    """Return the marks of every frame, and the ink colour used."""
    samples = list(tracked(frames.survey(STILLS), STILLS, "Finding the ink", progress))
    white = full_scale_of(samples)
    samples = [to_rgb(sample, white) for sample in samples]
    colour = settings.ink or find_ink(samples, progress)
    ink = np.array(list(bytes.fromhex(colour[1:])), float)
    strength, full = _strength(ink, max(frames.shape[1:3]))
    full = full or float(np.median([np.percentile(strength(sample), 99.7) for sample in samples]))
    method: MarksMethod = methods.MARKS[settings.marks_method]
    inked = method(Ink(ink, strength, full), settings)
    free = ~_scenery([inked(sample) for sample in samples])
    seen = [own[morph.bounds(own)] for sample in samples if (own := _limb_part(inked(sample) & free)).any()]
    if not seen:
        raise InputError(*_NO_MARKS)
    radius, usual = np.percentile([(_radius_of(own), own.sum()) for own in seen], 75, axis=0)
    masks, whole = SparseStack(frames.shape), np.s_[0:, 0:]
    near = whole  # most frames are searched only around the limb of the frame before
    for number, frame in enumerate(tracked(frames.stream(), len(frames), "Finding the marks", progress)):
        for rows, columns in (near, whole) if number % 30 and near is not whole else (whole,):
            mask = inked(to_rgb(frame[rows, columns], white)) & free[rows, columns]
            box, near = morph.bounds(mask), whole
            limb = _limb_part(mask[box], radius=radius) if mask.any() else mask[box]
            masks.put(number, limb, corner := (rows.start + box[0].start, columns.start + box[1].start))
            if np.count_nonzero(limb) > 0.6 * usual and not _reaches_edge(limb, box, mask.shape):
                near = _around(limb, corner, round(6 * radius))
                break
    if next(masks.filled(), None) is None:
        raise InputError(*_NO_MARKS)
    return masks, colour
