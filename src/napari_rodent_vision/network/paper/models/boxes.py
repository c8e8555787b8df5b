"""Boxes as rows of x, y, width, height, and then class and score: anchors, suppression and matching."""

import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.data.scores import matched
from napari_rodent_vision.learning.planes import CENTRE, GEOMETRY, KIND, SCORE, SIZE

PAPER_ANCHORS = np.array([(7, 9), (15, 16), (22, 19), (31, 32), (55, 49), (89, 91)], float)  # width, height in px
_K_MEANS_ROUNDS = 30
_SAME_CELL_IOU = 0.35  # a box that overlaps a better one by more is dropped
_SAME_CELL_OFFSET = 0.36  # in the better box's sides: so is one whose centre is nearer to its centre
_AVERAGED_IOU = 0.6  # a box that overlaps it by more has a say in where it lies
_SAME_IN_MIRROR = 0.35  # in a box's shorter side: within this of its centre, a box of another view is the same cell
_ELLIPSE = 0.5  # in a box's sides: the offset of the rim of the ellipse in it


def fit_anchors(sizes: np.ndarray) -> np.ndarray:
    """Return six anchors, smallest first, by k-means on overlap from the paper's. One that no box is near stays.

    `sizes` and the anchors are rows of width and height.

    >>> fit_anchors(np.array([[16.0, 14], [18, 12]]))[:3].tolist()
    [[7.0, 9.0], [17.0, 13.0], [22.0, 19.0]]
    """
    anchors = PAPER_ANCHORS.copy()
    areas = sizes.prod(axis=1)
    for _ in range(_K_MEANS_ROUNDS):
        intersections = np.minimum(sizes[:, np.newaxis], anchors).prod(axis=2)
        unions = areas[:, np.newaxis] + anchors.prod(axis=1) - intersections
        nearest = (intersections / unions).argmax(axis=1)
        for anchor in np.unique(nearest):
            anchors[anchor] = sizes[nearest == anchor].mean(axis=0)
    smallest_first = np.argsort(anchors.prod(axis=1))
    return anchors[smallest_first].round(1)


def suppressed(boxes: np.ndarray) -> np.ndarray:
    """Keep the best box of each cell, whatever its class, moved to the mean of those that agree with it."""
    best_first = np.argsort(-boxes[:, SCORE], kind="stable")
    boxes = boxes[best_first]
    tree = KDTree(boxes[:, CENTRE])
    is_open = np.ones(len(boxes), bool)  # not yet claimed by a better box
    kept = []
    for index, box in enumerate(boxes):
        if not is_open[index]:
            continue
        near = np.array(tree.query_ball_point(box[CENTRE], box[SIZE].max()))
        near = near[is_open[near]]
        others = boxes[near]
        ious = _ious(box, others)
        is_same_cell = (ious > _SAME_CELL_IOU) | (_relative_offsets(others, box) < _SAME_CELL_OFFSET)
        is_open[near[is_same_cell]] = False
        agreeing = others[ious > _AVERAGED_IOU]
        geometry = np.average(agreeing[:, GEOMETRY], axis=0, weights=agreeing[:, SCORE])
        kept.append([*geometry, box[KIND], box[SCORE]])
    return np.reshape(kept, (-1, SCORE + 1))


def _ious(box: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the intersection over union of one box with each of the others."""
    size = box[SIZE]
    other_sizes = others[:, SIZE]
    offsets = np.abs(others[:, CENTRE] - box[CENTRE])
    overlaps = (size + other_sizes) / 2 - offsets
    overlaps = np.minimum(overlaps.clip(0), np.minimum(size, other_sizes))  # one box may lie within the other
    intersections = overlaps.prod(axis=1)
    unions = other_sizes.prod(axis=1) + size.prod() - intersections
    return intersections / unions


def _relative_offsets(boxes: np.ndarray, references: np.ndarray) -> np.ndarray:
    """Return how far the centres of boxes lie from those of the references, in the latter's sides. Both broadcast."""
    offsets = (boxes[..., CENTRE] - references[..., CENTRE]) / references[..., SIZE]
    return np.hypot(offsets[..., 0], offsets[..., 1])


def consensus(views: list[np.ndarray]) -> np.ndarray:
    """Join the boxes from several views of a picture, best first. A cell's score is its mean over all the views."""
    cells = suppressed(np.vstack(views))
    reach = _SAME_IN_MIRROR * cells[:, SIZE].min(axis=1)
    total = np.zeros(len(cells))
    for boxes in views:
        near_each_cell = KDTree(boxes[:, CENTRE]).query_ball_point(cells[:, CENTRE], reach)
        total += [boxes[near, SCORE].max(initial=0) for near in near_each_cell]
    cells[:, SCORE] = total / len(views)
    return cells[np.argsort(-total, kind="stable")]


def hit_count(found: np.ndarray, true: np.ndarray) -> int:
    """Count one-to-one pairs of one class, with the found centre in the ellipse of the true box."""
    offsets = _relative_offsets(found[:, np.newaxis], true)
    is_same_kind = found[:, np.newaxis, KIND] == true[:, KIND]
    pairs = matched(np.where(is_same_kind, offsets, np.inf), _ELLIPSE)
    return len(pairs)
