"""The limb's line among everything that has the ink's colour, told by its shape and by its moving."""

import cv2
import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.limb.find.capsules import line_radius_of

CORE_PERCENTILE = 90  # of the depth inside lines that is their radius, whatever their lumps

_SMALLEST_BLOB = 0.3  # square line radii, a tenth of a dot of the line's width
_GAP_REACH = 2.5  # line radii from each side that bridge a gap in a line, or a post before it
_WIDE_LINE = 4  # px of line radius from which every other pixel shows whether blobs are one line

_OFTEN = 0.25  # share of the stills in which a place is inked, if it may be scenery
_STEADY = 0.7  # share of the stills in which a blob of such places is inked, if it never moves
_LEAST_MOVING = 0.15  # share of the ink; where less moves, the limb itself is still
_FLICKERING_RIM = 2  # px round the scenery that flicker with it


def limb_line(mask: np.ndarray, counted: np.ndarray | None = None, line_radius: float | None = None) -> np.ndarray:
    """Keep the largest drawn-out group of a mask's blobs. Blobs a few line widths apart are one line with a gap.

    With `counted`, only those pixels add to a group's size. The line's radius is measured unless it is given.
    """
    labels, blobs = morph.components(mask)
    if _is_at_most_one(blobs):
        return mask
    line_radius = line_radius or line_radius_of(mask, CORE_PERCENTILE)
    is_large = blobs[:, cv2.CC_STAT_AREA] >= _SMALLEST_BLOB * line_radius**2
    if not is_large.all():
        mask = is_large.take(labels) & mask
    if is_large[1:].sum() < 2 or _is_plainly_one_line(mask, line_radius):
        return mask

    bridged = morph.depth(~mask, exact=False) <= _GAP_REACH * line_radius
    group_labels, groups = morph.components(bridged)
    if _is_at_most_one(groups):
        return mask
    counted = mask if counted is None else mask & counted
    areas = np.bincount(group_labels[counted], minlength=len(groups))
    diagonals = np.hypot(groups[:, cv2.CC_STAT_WIDTH], groups[:, cv2.CC_STAT_HEIGHT])
    largest = (areas * diagonals).argmax()
    return mask & (group_labels == largest)


def _is_at_most_one(blobs: np.ndarray) -> bool:
    """Tell whether the statistics of components list at most one blob. Their first row is the background."""
    return len(blobs) <= 2


def _is_plainly_one_line(mask: np.ndarray, line_radius: float) -> bool:
    """Recognise the usual case quickly, at half the resolution."""
    if line_radius < _WIDE_LINE:
        return False
    return morph.component_count(morph.dilated(mask[::2, ::2], line_radius)) <= 1


def inked_scenery(masks: list[np.ndarray]) -> np.ndarray:
    """Return what is inked in the stills' masks and never moves, such as a lamp; nothing if the limb is still too."""
    share_inked = np.mean(masks, axis=0)
    labels, blobs = morph.components(share_inked > _OFTEN)
    mean_inked_areas = np.bincount(labels.ravel(), share_inked.ravel())
    is_steady = mean_inked_areas > _STEADY * blobs[:, cv2.CC_STAT_AREA]
    is_steady[0] = False  # the background
    near_steady = morph.dilated(is_steady[labels], _FLICKERING_RIM)
    moving_parts = [mask & ~near_steady for mask in masks]
    if np.sum(moving_parts) < _LEAST_MOVING * np.sum(masks):
        return np.zeros(share_inked.shape, bool)

    # On a treadmill the upper marks hardly move either, but they are always joined to the ones that do.
    share_joined = np.zeros(len(blobs))
    for mask, moving in zip(masks, moving_parts, strict=True):
        limb = limb_line(mask, counted=morph.opened(moving, 1))
        share_joined[np.unique(labels[limb])] += 1 / len(masks)
    is_scenery = is_steady & (share_joined < _STEADY)
    return morph.dilated(is_scenery[labels], _FLICKERING_RIM)
