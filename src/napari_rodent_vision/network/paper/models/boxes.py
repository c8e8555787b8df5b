"""Boxes as rows of x, y, width, height, and then class and score: anchors, suppression and matching."""

import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.core.scores import matched

PAPER_ANCHORS = np.array([(7, 9), (15, 16), (22, 19), (31, 32), (55, 49), (89, 91)], float)


def fit_anchors(sizes: np.ndarray) -> np.ndarray:
    """Return six anchors, smallest first, by k-means on overlap from the paper's. One that no box is near stays."""
    anchors = PAPER_ANCHORS.copy()
    for _ in range(30):
        both = np.minimum(sizes[:, np.newaxis], anchors).prod(axis=2)
        nearest = (both / (sizes.prod(axis=1)[:, np.newaxis] + anchors.prod(axis=1) - both)).argmax(axis=1)
        for index in np.unique(nearest):
            anchors[index] = sizes[nearest == index].mean(axis=0)
    return anchors[np.argsort(anchors.prod(axis=1))].round(1)


def suppressed(boxes: np.ndarray) -> np.ndarray:
    """Keep the best box of each cell, whatever its class, moved to the mean of those that agree with it."""
    boxes = boxes[np.argsort(-boxes[:, 5], kind="stable")]
    tree, alive, kept = KDTree(boxes[:, :2]), np.ones(len(boxes), bool), []
    for index, box in enumerate(boxes):
        if alive[index]:
            near = np.array(tree.query_ball_point(box[:2], box[2:4].max()))
            near = near[alive[near]]
            others = boxes[near]
            reach = (box[2:4] + others[:, 2:4]) / 2 - np.abs(others[:, :2] - box[:2])
            both = np.minimum(reach.clip(0), np.minimum(box[2:4], others[:, 2:4])).prod(axis=1)
            areas = others[:, 2:4].prod(axis=1)
            overlap = both / (areas + box[2] * box[3] - both)
            inside = np.hypot(*((others[:, :2] - box[:2]) / box[2:4]).T) < 0.36
            alive[near[(overlap > 0.35) | inside]] = False
            same = others[overlap > 0.6]
            kept.append([*np.average(same[:, :4], axis=0, weights=same[:, 5]), *box[4:]])
    return np.reshape(kept, (-1, 6))


def agreed(views: list[np.ndarray]) -> np.ndarray:
    """Join the boxes from several views of a picture. A cell's score is its mean over all the views."""
    boxes = suppressed(np.vstack(views))
    total = np.zeros(len(boxes))
    for own in views:
        near = KDTree(own[:, :2]).query_ball_point(boxes[:, :2], 0.35 * boxes[:, 2:4].min(axis=1))
        total += [own[found, 5].max(initial=0) for found in near]
    boxes[:, 5] = total / len(views)
    return boxes[np.argsort(-total, kind="stable")]


def matches(found: np.ndarray, true: np.ndarray) -> int:
    """Count one-to-one pairs of one class, with the found centre in the ellipse of the true box."""
    gaps = np.hypot(*np.moveaxis((found[:, np.newaxis, :2] - true[:, :2]) / true[:, 2:4], 2, 0))
    return len(matched(np.where(found[:, np.newaxis, 4] == true[:, 4], gaps, np.inf), 0.5))
