"""Ink dots and markers in each frame, whatever their colour.

A dot is a spot that exceeds every point of a ring around it, which neither a line nor an edge does.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import cv2
import numpy as np

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import middles
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import FEWEST_JOINTS
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.pixels import to_grey, to_rgb
from napari_rodent_vision.limb.find.ink import COLOURLESS, HUES, Stills, chroma_of, hex_colour, rgb_of
from napari_rodent_vision.limb.settings import Marks
from napari_rodent_vision.parallel.cores import in_threads
from napari_rodent_vision.parallel.passes import masks_of_recording, read_stretch
from napari_rodent_vision.progress import Progress

Plane = Callable[[np.ndarray], np.ndarray]  # from an RGB frame to how much of one kind of ink each pixel has
_RING = 4  # px in radius; frames are shrunk until a dot fits inside it
_RING_KERNEL = cv2.circle(np.zeros((2 * _RING + 1,) * 2, np.uint8), (_RING, _RING), _RING, 1)
_RINGS = 1 / 250, 1 / 22  # the smallest and largest radius, as shares of the frame: a rat on a runway, and a close-up
_RING_STEP = 2**0.5  # between the radii that are tried; the right one clears the dot and stays on a thin foot
_MOST_DOTS = 10  # two limbs
_STANDS_OUT = 2.0  # times the strongest other spot, for the weakest dot
_LEAST_MARGIN = 0.05  # share of the picture's range by which it does so; fur and compression make less
_FAINTEST = 1 / 3  # share of the usual dot's contrast that one keeps when it is blurred or in shadow
_SURVEYED = 9  # frames in which dots are sought
_WITH_ANIMAL = 67  # percentile over those frames, since the animal may be in a third of them only
_STILL = 0.35  # share of a spot's contrast by which the picture at it varies, if it is a screw or a lamp
_ROUND = 0.4  # share of its enclosing circle that a dot fills, even when blurred; a painted segment fills under 0.3
_LEAST_AREA = 0.4  # share of the usual dot; of one that is hidden more, the middle is not known


@dataclass(frozen=True)
class Look:
    """Dots exceed their ring by `threshold` in a `plane` of frames shrunk by `shrink`. `scenery` is where none is."""

    plane: Plane
    shrink: float
    threshold: float
    scenery: np.ndarray
    colour: str


def _dark(frame: np.ndarray) -> np.ndarray:
    return 255 - to_grey(frame)


def _colourful(frame: np.ndarray) -> np.ndarray:
    red, green, blue = cv2.split(frame)
    return cv2.max(cv2.max(red, green), blue) - cv2.min(cv2.min(red, green), blue)


def _along_hue(chroma: complex, frame: np.ndarray) -> np.ndarray:
    weights = (chroma_of(np.eye(3)) * abs(chroma) / chroma).real / 2
    return cv2.transform(frame, np.append(weights, 128)[np.newaxis])


def _planes(ink: str | None) -> list[Plane]:
    if ink is None:
        return [_dark, to_grey, _colourful, *(partial(_along_hue, np.exp(1j * hue)) for hue in HUES[::2])]
    chroma = complex(chroma_of(rgb_of(ink)))
    return [partial(_along_hue, chroma)] if abs(chroma) >= COLOURLESS else [_dark, to_grey]


def _shrunk(frame: np.ndarray, shrink: float) -> np.ndarray:
    return cv2.resize(frame, None, fx=1 / shrink, fy=1 / shrink, interpolation=cv2.INTER_AREA)


def _spots(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the (x, y) of each spot and its contrast to its ring, strongest first."""
    middle = cv2.GaussianBlur(plane, (3, 3), 0)
    contrast = cv2.subtract(middle, cv2.dilate(middle, _RING_KERNEL))
    peaks = (contrast > 0) & (contrast == cv2.dilate(contrast, np.ones((_RING + 1,) * 2, np.uint8)))
    places = morph.pixels(peaks)
    plateaus = cv2.connectedComponents(morph.dilated(peaks, 1).view(np.uint8))[1][places[:, 1], places[:, 0]]
    places = places[np.unique(plateaus, return_index=True)[1]]
    strengths = contrast[places[:, 1], places[:, 0]].astype(float)
    order = np.argsort(-strengths, kind="stable")
    return places[order], strengths[order]


def _ranked(planes: np.ndarray) -> list[np.ndarray]:
    """Sort a few planes pixel by pixel. Comparing whole planes takes a twentieth of the time of numpy's sort."""
    ranked = list(planes)
    for low, high in combinations(range(len(ranked)), 2):
        ranked[low], ranked[high] = np.minimum(ranked[low], ranked[high]), np.maximum(ranked[low], ranked[high])
    return ranked


def _scenery(planes: np.ndarray) -> np.ndarray:
    """Return the spots that never move. On a treadmill a dot on the hip stays near its place, but its edge flickers."""
    ranked = _ranked(planes)
    low, usual, high = ranked[len(planes) // 4], ranked[len(planes) // 2], ranked[-1 - len(planes) // 4]
    places, strengths = _spots(usual)
    is_still = morph.at(morph.dilated(high - low, _RING - 1), places) < _STILL * strengths
    scenery = np.zeros(usual.shape, bool)
    scenery[places[is_still, 1], places[is_still, 0]] = True
    return morph.dilated(scenery, _RING - 1)


def _reading(stills: list[np.ndarray], plane: Plane, shrink: float, moves: bool) -> tuple[float, Look]:
    """Return by how much a few spots stand out from all others in shrunk stills, and how to find those."""
    planes = np.array([plane(still) for still in stills])
    scenery = _scenery(planes) if moves else np.zeros(planes.shape[1:], bool)
    strongest, colours = np.zeros((len(stills), _MOST_DOTS + 1)), []
    for row, still, own in zip(strongest, stills, planes, strict=True):
        places, strengths = _spots(own)
        free = np.flatnonzero(~morph.at(scenery, places))[: len(row)]
        row[: len(free)] = strengths[free]
        colours.append(morph.at(still, places[free[:FEWEST_JOINTS]]))
    weakest, best_other = strongest[:, FEWEST_JOINTS - 1 : -1], strongest[:, FEWEST_JOINTS:]
    margins = weakest - _STANDS_OUT * best_other
    count = np.percentile(margins, _WITH_ANIMAL, axis=0).argmax()
    typical = np.argsort(margins[:, count])[round(_WITH_ANIMAL / 100 * (len(stills) - 1))]
    dot, other = weakest[typical, count], best_other[typical, count]
    colour = hex_colour(np.median(colours[typical], axis=0)) if len(colours[typical]) else "#000000"
    return margins[typical, count], Look(plane, shrink, max(np.sqrt(dot * other), _FAINTEST * dot, 1), scenery, colour)


def survey_dots(stills: Stills, settings: Marks, progress: Progress) -> Look | None:
    """Return how to find the dots, after trying each kind of ink at each size.

    Returns nothing if no dots stand out, unless the user says that there are dots.
    """
    pictures = [stills.pictures[index] for index in middles(range(len(stills.pictures)), _SURVEYED)]
    extent = max(pictures[0].shape)
    least, most = max(1, _RINGS[0] * extent / _RING), max(1, _RINGS[1] * extent / _RING)
    shrinks = least * _RING_STEP ** np.arange(1 + np.log(most / least) // np.log(_RING_STEP))
    small = {shrink: [_shrunk(picture, shrink) for picture in pictures] for shrink in shrinks}
    coarse = np.array(small[shrinks[-1]])
    grey_range = float(np.ptp(coarse))
    moves = np.ptp(coarse, axis=0).max() > _STILL * grey_range
    ways = [(small[shrink], plane, shrink, moves) for shrink, plane in product(shrinks, _planes(settings.ink))]
    readings = in_threads(lambda way, _: _reading(*way), ways, len(ways), "Finding the ink", progress)
    margin, look = max(readings, key=lambda reading: reading[0])
    return look if margin > _LEAST_MARGIN * grey_range or settings.mark_shape == "dots" else None


def segment_dots(frames: Frames, stills: Stills, look: Look, progress: Progress) -> SparseStack:
    """Return the dots of every frame, each outlined at half of its contrast."""
    masks = masks_of_recording(frames, partial(_dots_in, look, stills.white), "Finding the marks", progress)
    if next(masks.filled(), None) is None:
        raise InputError("dots on a limb", "nothing like them", "Pick the ink colour, or give a mask of the marks.")
    return masks


def _dots_in(look: Look, white: float, frames: Frames, stretch: range, progress: Progress) -> SparseStack:
    masks, reach = SparseStack(frames.shape), round(_RING * look.shrink)
    for number, whole in read_stretch(frames, stretch, False, progress):
        frame, mask = to_rgb(whole[:, :], white), np.zeros(frames.shape[1:3], bool)
        places, strengths = _spots(look.plane(_shrunk(frame, look.shrink)))
        for index in np.flatnonzero((strengths > look.threshold) & ~morph.at(look.scenery, places))[: 2 * _MOST_DOTS]:
            x, y = np.minimum((places[index] + 0.5) * look.shrink, np.array(mask.shape[::-1]) - 1).astype(int)
            near = np.s_[max(0, y - 2 * reach) : y + 2 * reach + 1, max(0, x - 2 * reach) : x + 2 * reach + 1]
            ink, middle = look.plane(np.ascontiguousarray(frame[near])), (y - near[0].start, x - near[1].start)
            labels = morph.components(ink >= ink[middle] - strengths[index] / 2)[0]
            mask[near] |= labels == labels[middle]
        masks.put(number, mask)
    return masks


def shape_of(masks: SparseStack) -> str:
    """Tell `dots`, which are several round blobs, from `lines`."""
    votes = []
    for frame in middles(list(masks.filled()), _SURVEYED):
        labels, stats = morph.components(masks.crop(frame)[0])
        largest = 1 + stats[1:, 4].argmax()
        radius = cv2.minEnclosingCircle(morph.pixels(labels == largest))[1]
        votes.append((stats[largest, 4] > _ROUND * np.pi * radius**2, len(stats) - 1))
    is_round, counts = np.reshape(votes, (-1, 2)).T
    return "dots" if len(votes) and is_round.mean() > 0.5 and counts.max() >= FEWEST_JOINTS else "lines"


def centres_of(masks: SparseStack) -> list[np.ndarray]:
    """Return the middles of each frame's dots as x + iy."""
    found = []
    for frame in range(len(masks)):
        crop, (top, left) = masks.crop(frame)
        *_, stats, middle = cv2.connectedComponentsWithStats(crop if crop.size else np.zeros((1, 1), np.uint8))
        found.append((middle[1:] @ [1, 1j] + complex(left, top), stats[1:, 4]))
    areas = np.concatenate([own for _, own in found])
    least = _LEAST_AREA * np.median(areas) if len(areas) else 0
    return [places[own >= least] for places, own in found]
