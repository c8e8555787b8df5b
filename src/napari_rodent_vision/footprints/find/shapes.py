"""The shape of the body in each frame on its own: its box, its size, and its midline as a circular arc."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import BODY, MOST_BEND, POSE, TAIL, rotated, unbent
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import Corner, window
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.parallel.passes import over_masks
from napari_rodent_vision.progress import Progress, silent, tracked

_BOX = ["x_min", "y_min", "x_max", "y_max"]
_COLUMNS = ["x", "y", *_BOX, "area_px", "length_px", "width_px", "clipped", "taper", "tail", *POSE]
_BODY_TABLE_COLUMNS = [
    *("frame", "x", "y", "heading_deg"),
    *_BOX,
    *("whole", "area_px", "length_px", "width_px", "mid_x", "mid_y", "curvature"),
]
_EDGE_WIDTH = 2  # px along the arena's edge; a body that reaches into them is clipped
_POINTS_ALONG = 45  # per body length at which a body is sampled; more do not move its midline
_FEWEST_POINTS = 8  # under which an arc cannot be fitted
_RIDGE = np.diag([0, 1e-4, 2e-5])  # on the midline's offset, slope and bend, which keeps a round body's straight
_WIDTH_PER_SD = 4  # of the points across an ellipse
_BATCH = 24  # frames measured together: more no longer fit in the processor's cache


def measure_shapes(masks: SparseStack, arena: np.ndarray, length: float, progress: Progress = silent) -> pd.DataFrame:
    """Describe each frame's body on its own. A frame without one has a row of NaN.

    Returns
    -------
    DataFrame
        The centre `x, y`, the box, `area_px`, `length_px`, `width_px` and the pose, whose `angle` may still point to
        either end. `clipped` is 1 where the body reaches the arena's edge. `taper` is positive if the end that `angle`
        points to is the thinner one. `tail` is near 1 if the tail is at that end, near -1 at the other, and else 0.
    """
    outside = ~np.pad(arena, 1)
    edge = morph.dilated(outside, _EDGE_WIDTH)[1:-1, 1:-1]
    rows = np.full((len(masks), len(_COLUMNS)), np.nan)
    for batches in over_masks(partial(_measure_chunk, edge, length), [masks], "Measuring the body", progress):
        for batch in batches:
            rows[batch.numbers] = batch.rows
    return pd.DataFrame(rows, columns=_COLUMNS)


def turned(shapes: pd.DataFrame, is_flipped: np.ndarray) -> pd.DataFrame:
    """Swap nose and tail in the flagged frames."""
    return shapes.assign(
        angle=shapes["angle"] + np.where(is_flipped, np.pi, 0.0),
        curvature=shapes["curvature"] * np.where(is_flipped, -1, 1),
    )


def body_table(shapes: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `body.csv`: one per frame, empty where there is no animal."""
    degrees = np.degrees(shapes["angle"])
    table = shapes.assign(
        frame=np.arange(len(shapes)),
        heading_deg=(degrees + 180) % 360 - 180,
        whole=shapes["clipped"] == 0,
    )
    return table[_BODY_TABLE_COLUMNS]


class _Batch(NamedTuple):
    """Some frames, with their rows of `measure_shapes`."""

    numbers: list[int]
    rows: np.ndarray


class _SampledBody(NamedTuple):
    """The (x, y) of one frame's body and tail on a grid, and what is measured on all the body's pixels."""

    points: np.ndarray
    tail_points: np.ndarray
    box: tuple[int, int, int, int]
    area: int
    is_clipped: bool


class _Midlines(NamedTuple):
    """For each of some bodies: its centre (x, y), its pose, its size, and how much thinner the far end is."""

    centres: np.ndarray
    poses: np.ndarray
    lengths: np.ndarray
    widths: np.ndarray
    tapers: np.ndarray


def _measure_chunk(edge: np.ndarray, length: float, masks: SparseStack, progress: Progress) -> list[_Batch]:
    """Measure the frames that a chunk of masks holds, a batch at a time."""
    step = max(1, int(length / _POINTS_ALONG))
    numbers = list(masks.filled())
    starts = range(0, len(numbers), _BATCH)
    batches = []
    for start in tracked(starts, len(starts), "", progress):
        bodies = {}
        for number in numbers[start : start + _BATCH]:
            body = _sampled_body(masks, number, step, edge)
            if body is not None:
                bodies[number] = body
        if bodies:
            rows = _shape_rows(list(bodies.values()), length)
            batches.append(_Batch(list(bodies), rows))
    return batches


def _sampled_body(masks: SparseStack, number: int, step: int, edge: np.ndarray) -> _SampledBody | None:
    """Sample a frame's body at every `step` pixels. Return None if that leaves too few points for a midline."""
    labels, corner = masks.crop(number)
    row, column = corner
    coarse = np.ascontiguousarray(labels[::step, ::step])
    points = _grid_points(coarse == BODY, step, corner)
    if len(points) < _FEWEST_POINTS:
        return None
    tail_points = _grid_points(coarse == TAIL, step, corner)
    body = labels == BODY
    left, top, width, height = cv2.boundingRect(body.view(np.uint8))
    x_min = column + left
    y_min = row + top
    on_edge = body & edge[window(corner, body.shape)]
    return _SampledBody(
        points,
        tail_points,
        box=(x_min, y_min, x_min + width, y_min + height),
        area=int(np.count_nonzero(body)),
        is_clipped=bool(on_edge.any()),
    )


def _grid_points(coarse: np.ndarray, step: int, corner: Corner) -> np.ndarray:
    """Return the (x, y) in the frame of a mask that holds every `step`-th pixel of a crop."""
    top, left = corner
    return pixels_of_mask(coarse) * float(step) + (left, top)


def _shape_rows(bodies: list[_SampledBody], usual_length: float) -> np.ndarray:
    """Return a row of `_COLUMNS` for each body."""
    midlines = _midlines([body.points for body in bodies], usual_length)
    return np.column_stack(
        [
            midlines.centres,
            [body.box for body in bodies],
            [body.area for body in bodies],
            midlines.lengths,
            midlines.widths,
            [body.is_clipped for body in bodies],
            midlines.tapers,
            _tail_ends(bodies, midlines),
            midlines.poses,
        ]
    )


def _tail_ends(bodies: list[_SampledBody], midlines: _Midlines) -> np.ndarray:
    """Return how far ahead of each body's centre its tail starts, in halves of its length. No tail gives 0."""
    roots = np.zeros((len(bodies), 2))
    for index, body in enumerate(bodies):
        if len(body.tail_points):
            offsets = body.tail_points - midlines.centres[index]
            distances = np.hypot(offsets[:, 0], offsets[:, 1])
            roots[index] = offsets[np.argmin(distances)]
    root_x, root_y = roots.T
    angle = midlines.poses[:, POSE.index("angle")]
    ahead = root_x * np.cos(angle) + root_y * np.sin(angle)
    return ahead / (0.5 * midlines.lengths)


class _PointSets:
    """Statistics of several sets of points at once, whose values lie one set after the other in a flat array."""

    def __init__(self, sets: Sequence[np.ndarray]) -> None:
        self._counts = np.array([len(points) for points in sets])
        self._starts = np.cumsum(self._counts) - self._counts

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Return each set's mean."""
        return np.add.reduceat(values, self._starts) / self._counts

    def lowest(self, values: np.ndarray) -> np.ndarray:
        """Return each set's minimum."""
        return np.minimum.reduceat(values, self._starts)

    def highest(self, values: np.ndarray) -> np.ndarray:
        """Return each set's maximum."""
        return np.maximum.reduceat(values, self._starts)

    def per_point(self, values: np.ndarray) -> np.ndarray:
        """Repeat one value of each set for all its points."""
        return np.repeat(values, self._counts)


class _Arcs(NamedTuple):
    """For each of some bodies: the middle of its midline as seen from its centre, and the midline's course there.

    `ahead` is how far that middle lies along the body's long axis, in pixels.
    """

    x: np.ndarray
    y: np.ndarray
    angle: np.ndarray
    curvature: np.ndarray
    ahead: np.ndarray


def _midlines(bodies: Sequence[np.ndarray], usual_length: float) -> _Midlines:
    """Fit an arc to each body's points (x, y), and measure the body along and across that arc."""
    sets = _PointSets(bodies)
    x, y = np.vstack(bodies).T
    centre_x = sets.mean(x)
    centre_y = sets.mean(y)
    x = x - sets.per_point(centre_x)
    y = y - sets.per_point(centre_y)
    arcs = _fitted_arcs(x, y, sets, usual_length)

    forward, sideways = rotated(
        x - sets.per_point(arcs.x),
        y - sets.per_point(arcs.y),
        sets.per_point(np.cos(arcs.angle)),
        sets.per_point(np.sin(arcs.angle)),
    )
    along, across = unbent(forward, sideways, sets.per_point(arcs.curvature))
    lengths = (sets.highest(along) - sets.lowest(along)).clip(1)
    variance_across = sets.mean(across * across) - sets.mean(across) ** 2
    mid_x = centre_x + arcs.x
    mid_y = centre_y + arcs.y
    return _Midlines(
        centres=np.column_stack([centre_x, centre_y]),
        poses=np.column_stack([mid_x, mid_y, arcs.angle, arcs.curvature]),
        lengths=lengths,
        widths=_WIDTH_PER_SD * np.sqrt(variance_across.clip(0)),
        tapers=arcs.ahead / lengths,
    )


def _fitted_arcs(x: np.ndarray, y: np.ndarray, sets: _PointSets, usual_length: float) -> _Arcs:
    """Fit a parabola along the long axis of each set of centred points, and take the arc that matches it half way."""
    covariance = sets.mean(x * y)
    variance_difference = sets.mean(x * x - y * y)
    axis_angle = 0.5 * np.arctan2(2 * covariance, variance_difference)
    cos = np.cos(axis_angle)
    sin = np.sin(axis_angle)
    # The parabola's coordinates are in body lengths.
    scaled_cos = sets.per_point(cos / usual_length)
    scaled_sin = sets.per_point(sin / usual_length)
    along, across = rotated(x, y, scaled_cos, scaled_sin)
    offset, slope, bend = _fitted_parabolas(along, across, sets).T

    middle_along = (sets.lowest(along) + sets.highest(along)) / 2
    middle_across = offset + slope * middle_along + bend * middle_along**2
    middle_slope = slope + 2 * bend * middle_along
    middle_x, middle_y = rotated(middle_along, middle_across, cos, -sin)
    return _Arcs(
        x=usual_length * middle_x,
        y=usual_length * middle_y,
        angle=axis_angle + np.arctan(middle_slope),
        curvature=np.clip(2 * bend, -MOST_BEND, MOST_BEND) / usual_length,
        ahead=middle_along * usual_length,
    )


def _fitted_parabolas(along: np.ndarray, across: np.ndarray, sets: _PointSets) -> np.ndarray:
    """Return each set's coefficients of 1, `along` and its square that give `across`, by ridge regression."""
    exponents = np.arange(len(_RIDGE))
    product_exponents = np.add.outer(exponents, exponents)
    powers = [np.ones(len(along))]
    for _ in range(product_exponents.max()):
        powers.append(powers[-1] * along)
    moments = np.column_stack([sets.mean(power) for power in powers])
    terms = powers[: len(exponents)]
    targets = np.column_stack([sets.mean(term * across) for term in terms])
    normal_matrices = moments[:, product_exponents] + _RIDGE
    coefficients = np.linalg.solve(normal_matrices, targets[..., np.newaxis])
    return coefficients.squeeze(axis=-1)
