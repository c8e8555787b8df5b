"""Whether a recording has dots, and of which kind and size: a few spots that stand out from all others that move."""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import cv2
import numpy as np

from napari_rodent_vision.data.series import evenly_spread
from napari_rodent_vision.gait.limbs import FEWEST_JOINTS
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.limb.find.ink import (
    COLOURLESS,
    HUES,
    MID_GREY,
    InkFilter,
    Stills,
    chroma_of,
    hex_colour,
    hue_weights,
    rgb_of,
)
from napari_rodent_vision.limb.find.spots import RING_RADIUS, STILL_SHARE, shrunk, spots_in, still_spots
from napari_rodent_vision.limb.settings import Marks
from napari_rodent_vision.parallel.cores import in_threads
from napari_rodent_vision.progress import Progress

MOST_DOTS = 10  # two limbs
SURVEYED_FRAMES = 9  # in which dots are sought
_WITH_ANIMAL_PERCENTILE = 67  # over those frames, since the animal may be in a third of them only

_SMALLEST_RING = 1 / 250  # radius as a share of the frame, for a rat on a runway
_LARGEST_RING = 1 / 22  # for a close-up
_RING_STEP = 2**0.5  # between the radii that are tried; the right one clears the dot and stays on a thin foot

_STANDS_OUT = 2.0  # times the strongest other spot, for the weakest dot
_LEAST_MARGIN = 0.05  # share of the picture's range by which it does so; fur and compression make less
_FAINTEST_DOT = 1 / 3  # share of the usual dot's contrast that one keeps when it is blurred or in shadow
_LEAST_THRESHOLD = 1  # grey level


@dataclass(frozen=True)
class DotSearch:
    """How to find the dots of one recording.

    Each frame is shrunk by the factor `shrink` and passed through the `ink_filter`. A dot is then a spot with a
    contrast over `threshold` that does not lie on the `scenery`. `colour` is that of the dots, as #rrggbb.
    """

    ink_filter: InkFilter
    shrink: float
    threshold: float
    scenery: np.ndarray
    colour: str


class _Hypothesis(NamedTuple):
    """A size and a kind of ink that the dots may have."""

    shrink: float
    ink_filter: InkFilter


class _Outcome(NamedTuple):
    """By how many grey levels a few spots stand out from all others, and how to find those."""

    margin: float
    search: DotSearch


def survey_dots(stills: Stills, settings: Marks, progress: Progress) -> DotSearch | None:
    """Return how to find the dots, after trying each kind of ink at each size.

    Returns nothing if no dots stand out, unless the user says that there are dots.
    """
    surveyed = evenly_spread(range(len(stills.pictures)), SURVEYED_FRAMES)
    pictures = [stills.pictures[index] for index in surveyed]
    shrinks = _shrink_factors(frame_size=max(pictures[0].shape))
    pictures_by_shrink = {}
    for shrink in shrinks:
        pictures_by_shrink[shrink] = [shrunk(picture, shrink) for picture in pictures]
    coarsest = np.array(pictures_by_shrink[shrinks[-1]])
    grey_range = float(np.ptp(coarsest))
    anything_moves = np.ptp(coarsest, axis=0).max() > STILL_SHARE * grey_range

    def test(hypothesis: _Hypothesis, _: Progress) -> _Outcome:
        return _tested(hypothesis, pictures_by_shrink[hypothesis.shrink], anything_moves)

    combinations = product(shrinks, _ink_filters(settings.ink))
    hypotheses = [_Hypothesis(shrink, ink_filter) for shrink, ink_filter in combinations]
    outcomes = in_threads(test, hypotheses, len(hypotheses), "Finding the ink", progress)
    best = max(outcomes, key=lambda outcome: outcome.margin)
    if best.margin > _LEAST_MARGIN * grey_range or settings.mark_shape == "dots":
        return best.search
    return None


def _shrink_factors(frame_size: int) -> np.ndarray:
    """Return the factors by which to shrink a frame, so that at one of them its dots just fit inside the ring."""
    least = max(1, _SMALLEST_RING * frame_size / RING_RADIUS)
    most = max(1, _LARGEST_RING * frame_size / RING_RADIUS)
    step_count = np.log(most / least) // np.log(_RING_STEP)
    return least * _RING_STEP ** np.arange(1 + step_count)


def _ink_filters(colour: str | None) -> list[InkFilter]:
    """Return the filters that may show dots of a colour, or those for any colour if it is not known."""
    if colour is None:
        by_hue = [partial(_along_hue, np.exp(1j * hue)) for hue in HUES[::2]]
        return [_darkness, to_grey, _colourfulness, *by_hue]
    chroma = chroma_of(rgb_of(colour))
    if abs(chroma) >= COLOURLESS:
        return [partial(_along_hue, chroma)]
    return [_darkness, to_grey]


def _darkness(frame: np.ndarray) -> np.ndarray:
    return 255 - to_grey(frame)


def _colourfulness(frame: np.ndarray) -> np.ndarray:
    red, green, blue = cv2.split(frame)
    brightest = cv2.max(cv2.max(red, green), blue)
    darkest = cv2.min(cv2.min(red, green), blue)
    return brightest - darkest


def _along_hue(chroma: complex, frame: np.ndarray) -> np.ndarray:
    """Return each pixel's chroma along a hue. It is halved and added to mid-grey, so that both signs fit in 8 bits."""
    weights = hue_weights(chroma).real / 2
    return cv2.transform(frame, np.append(weights, MID_GREY)[np.newaxis])


def _tested(hypothesis: _Hypothesis, pictures: list[np.ndarray], anything_moves: bool) -> _Outcome:
    """Find the number of spots that stand out most from the rest, in pictures that have been shrunk."""
    images = np.array([hypothesis.ink_filter(picture) for picture in pictures])
    scenery = still_spots(images) if anything_moves else np.zeros(images.shape[1:], bool)
    spots_by_picture = [spots_in(image).outside(scenery) for image in images]
    contrasts = np.zeros((len(pictures), MOST_DOTS + 1))
    for row, spots in zip(contrasts, spots_by_picture, strict=True):
        strongest = spots.contrasts[: len(row)]
        row[: len(strongest)] = strongest

    # These have a row per picture, and a column per number of dots that there may be.
    weakest_dots = contrasts[:, FEWEST_JOINTS - 1 : -1]
    strongest_others = contrasts[:, FEWEST_JOINTS:]
    margins = weakest_dots - _STANDS_OUT * strongest_others
    best_column = np.percentile(margins, _WITH_ANIMAL_PERCENTILE, axis=0).argmax()
    typical_rank = round(_WITH_ANIMAL_PERCENTILE / 100 * (len(pictures) - 1))
    typical = np.argsort(margins[:, best_column])[typical_rank]

    weakest_dot = weakest_dots[typical, best_column]
    strongest_other = strongest_others[typical, best_column]
    threshold = max(np.sqrt(weakest_dot * strongest_other), _FAINTEST_DOT * weakest_dot, _LEAST_THRESHOLD)
    colour = _colour_at(pictures[typical], spots_by_picture[typical].places[:FEWEST_JOINTS])
    search = DotSearch(hypothesis.ink_filter, hypothesis.shrink, threshold, scenery, colour)
    return _Outcome(margins[typical, best_column], search)


def _colour_at(picture: np.ndarray, places: np.ndarray) -> str:
    """Return the median colour at some places as #rrggbb, or black if there are none."""
    if not len(places):
        return "#000000"
    return hex_colour(np.median(values_at(picture, places), axis=0))
