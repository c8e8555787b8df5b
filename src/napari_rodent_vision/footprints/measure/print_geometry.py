"""The shape of each contact in a video: the size of its whole print, and the spread of its toes."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import chain
from typing import Any, NamedTuple

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import label_of
from napari_rodent_vision.gait.paws import HIND_PAWS
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.parallel.cores import equal_parts, in_processes
from napari_rodent_vision.progress import Progress, silent, tracked

_MOST_FRAMES = 30  # of a long contact; a standing paw repeats itself
_FULLEST_FRAMES = 5  # of a contact, in which its toes are sought
_FEWEST_FRAMES_WITH_TOES = 2  # among those, for the toes' spread to count
_BATCH = 128  # contacts for one core at a time, about a tenth of a second of work
_KEPT_FRAMES = 4 * _MOST_FRAMES  # unpacked, since the paws that are down together share their frames
_TOES = 5  # of a hind paw
_LEAST_TOE_AREA = 2  # px
_MOST_TOE_AREA = 0.6  # share of the sole's area
_WIDEST_TOE_ANGLE = np.radians(125)  # from the heading, as seen from the sole
_SHORTEST_TOE = 0.4  # share of the farthest toe's distance from the sole, within which a pad is no toe
_FORE_TOES = 4  # that leave a print
_HEEL_REACH = 0.5  # share of the farthest toe's distance from the sole, within which lie the pads of the heel
_LEAST_ELONGATION = 1.8  # a print's spread along its long axis over that across it; a sound one is nearly round
_WIDEST_AXIS_ANGLE = np.radians(45)  # from the heading; a print that lies further across is the ball of a foot alone

PAW_ANGLE_SENTENCE = (
    "A paw's angle to the direction of travel was the mean direction of its toes from its sole, where all of them "
    f"showed. In a print without toes that was at least {_LEAST_ELONGATION:g} times as long as wide, it was that of "
    "the long axis."
)
PRINT_SHAPE_SENTENCE = (
    "Print area, length and width were those of a contact's pixels together, in up to about 30 of its frames, along "
    "and across the heading."
)
TOE_SPREAD_SENTENCE = "Toe spreads were measured on hind prints that showed five separate toes."


class ToeSpreads(NamedTuple):
    """The distances in pixels from toe 1 to toe 5, and from toe 2 to toe 4."""

    outer: float
    intermediate: float


class _Shape(NamedTuple):
    """The columns that a contact gains."""

    print_area_px: float
    print_length_px: float
    print_width_px: float
    toe_spread_px: float
    intermediate_toe_spread_px: float
    print_axis_deg: float


class _Batch(NamedTuple):
    """Some contacts with their `heading` in radians, and the labels of just their frames."""

    contacts: pd.DataFrame
    labels: SparseStack


class _LabelledPixels(NamedTuple):
    """The (x, y) of all paws' pixels in one frame, and the label of each."""

    points: np.ndarray
    labels: np.ndarray


_PixelsIn = Callable[[int], _LabelledPixels]  # takes a frame's number


def measure_shapes(
    contacts: pd.DataFrame, labels: SparseStack, body: pd.DataFrame, progress: Progress = silent
) -> pd.DataFrame:
    """Return `contacts` with the size of each whole print, along and across the heading, and its toe spreads."""
    heading = np.radians(body["heading_deg"].to_numpy())
    headed = contacts.assign(heading=heading[contacts["max_contact_frame"]])
    row_ranges = equal_parts(len(contacts), _BATCH)
    batches = _batches(headed, labels, row_ranges)
    shapes_by_batch = in_processes(_measure_batch, batches, len(row_ranges), "Measuring prints", progress)
    shapes = chain.from_iterable(shapes_by_batch)
    return contacts.join(pd.DataFrame(shapes, contacts.index, list(_Shape._fields), dtype=float))


def _batches(contacts: pd.DataFrame, labels: SparseStack, row_ranges: list[range]) -> Iterator[_Batch]:
    for rows in row_ranges:
        batch = contacts.iloc[rows.start : rows.stop]
        frames = range(batch["first_frame"].min(), batch["last_frame"].max() + 1)
        yield _Batch(batch, labels.only(frames))


def _measure_batch(batch: _Batch, progress: Progress) -> list[_Shape]:
    contacts = tracked(batch.contacts.itertuples(), len(batch.contacts), "", progress)
    pixels_in = lru_cache(_KEPT_FRAMES)(partial(_labelled_pixels, batch.labels))
    return [_shape_of(contact, pixels_in) for contact in contacts]


def _labelled_pixels(labels: SparseStack, frame: int) -> _LabelledPixels:
    crop, (top, left) = labels.crop(frame)
    return _LabelledPixels(points=pixels_of_mask(crop) + (left, top), labels=crop[crop > 0])


def _shape_of(contact: Any, pixels_in: _PixelsIn) -> _Shape:
    """Measure the print of one row of the contacts."""
    prints = _prints_of(contact, pixels_in)
    if not any(map(len, prints)):  # a stance that was added by hand
        return _Shape._make([np.nan] * len(_Shape._fields))
    forward = np.exp(1j * contact.heading)
    union = pixels_of_mask(_mask_of(np.vstack(prints)))
    facing_x = as_places(union) / forward
    toes = _median_toe_spreads(prints, forward) if contact.paw in HIND_PAWS else None
    toes = toes or ToeSpreads(np.nan, np.nan)
    return _Shape(
        print_area_px=len(union),
        print_length_px=np.ptp(facing_x.real) + 1,
        print_width_px=np.ptp(facing_x.imag) + 1,
        toe_spread_px=toes.outer,
        intermediate_toe_spread_px=toes.intermediate,
        print_axis_deg=print_axis(union, forward, _TOES if contact.paw in HIND_PAWS else _FORE_TOES),
    )


def print_axis(points: np.ndarray, forward: complex, toe_count: int) -> float:
    """Return the direction in degrees in which a print points, given as the (x, y) of its pixels, or NaN.

    A sound print is about as wide as it is long, so its toes tell its direction, if all `toe_count` of them show. A
    print without any needs a long axis, whose front is the end nearer to the heading, `forward`.

    Examples
    --------
    >>> round(print_axis(np.array([[0, 0], [0, 1], [0, 2]]), forward=-1j, toe_count=5))
    -90
    """
    if not len(points) or not np.isfinite(forward):
        return np.nan
    toes = _toes_of(points, forward)
    toes = toes[np.abs(toes) > _HEEL_REACH * np.abs(toes).max(initial=0)]
    if len(toes):
        from_heading = np.angle(toes).mean() if len(toes) == toe_count else np.nan
    else:
        from_heading = _long_axis(as_places(points) * np.conj(forward))
    return float(np.angle(forward * np.exp(1j * from_heading), deg=True))


def _long_axis(places: np.ndarray) -> float:
    """Return the angle in radians between x and the long axis of some places, or NaN if they have no length."""
    offsets = places - places.mean()
    spread = np.mean(np.abs(offsets) ** 2)
    imbalance = np.mean(offsets**2)  # its size is the variance along the axis less that across it
    is_elongated = spread + abs(imbalance) > _LEAST_ELONGATION**2 * (spread - abs(imbalance))
    angle = float(np.angle(imbalance)) / 2
    return angle if is_elongated and abs(angle) <= _WIDEST_AXIS_ANGLE else np.nan


def _prints_of(contact: Any, pixels_in: _PixelsIn) -> list[np.ndarray]:
    """Return the (x, y) of a contact's pixels in its largest frame, and in others spread evenly over it."""
    step = 1 + (contact.last_frame - contact.first_frame) // _MOST_FRAMES
    evenly_spread = range(contact.first_frame, contact.last_frame + 1, step)
    label = label_of(contact.paw)
    prints = []
    for frame in {contact.max_contact_frame, *evenly_spread}:
        pixels = pixels_in(frame)
        prints.append(pixels.points.compress(pixels.labels == label, axis=0))
    return prints


def _mask_of(points: np.ndarray) -> np.ndarray:
    """Return the smallest mask that holds some (x, y)."""
    x = points[:, 0] - points[:, 0].min()
    y = points[:, 1] - points[:, 1].min()
    mask = np.zeros((y.max() + 1, x.max() + 1), np.uint8)
    mask[y, x] = 1
    return mask


def _median_toe_spreads(prints: list[np.ndarray], forward: complex) -> ToeSpreads | None:
    """Return the median spreads in the largest of a contact's prints, if enough of those show their toes."""
    fullest = sorted(prints, key=len)[-_FULLEST_FRAMES:]
    attempts = [toe_spreads(points, forward) for points in fullest]
    found = [spreads for spreads in attempts if spreads is not None]
    if len(found) < _FEWEST_FRAMES_WITH_TOES:
        return None
    outer, intermediate = np.median(found, axis=0)
    return ToeSpreads(outer, intermediate)


def toe_spreads(points: np.ndarray, forward: complex) -> ToeSpreads | None:
    """Measure a print, given as the (x, y) of its pixels, if five separate toes lie in a fan before its sole.

    `forward` is the animal's heading, as x + iy of length 1.
    """
    if not len(points) or not np.isfinite(forward):
        return None
    toes = _toes_of(points, forward)
    if len(toes) != _TOES:
        return None
    first, second, _, fourth, fifth = toes[np.argsort(np.angle(toes))]
    spreads = ToeSpreads(outer=abs(fifth - first), intermediate=abs(fourth - second))
    toe_lengths = np.abs(toes)
    are_alike = toe_lengths.min() > _SHORTEST_TOE * toe_lengths.max()
    if spreads.outer > spreads.intermediate and are_alike:
        return spreads
    return None


def _toes_of(points: np.ndarray, forward: complex) -> np.ndarray:
    """Return the pads that may be toes, as x + iy from the largest pad, the sole, with the heading along x."""
    _, _, stats, centres = cv2.connectedComponentsWithStats(_mask_of(points), connectivity=4)
    areas = stats[1:, cv2.CC_STAT_AREA]
    pads = as_places(centres[1:])
    sole = areas.argmax()
    from_sole = (pads - pads[sole]) / forward
    has_size_of_toe = (areas >= _LEAST_TOE_AREA) & (areas < _MOST_TOE_AREA * areas[sole])
    is_in_fan = np.abs(np.angle(from_sole)) < _WIDEST_TOE_ANGLE
    return from_sole[has_size_of_toe & is_in_fan]
