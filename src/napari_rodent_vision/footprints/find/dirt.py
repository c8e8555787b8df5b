"""Dirt that passes for a print while the animal is over it, and gives itself away by staying behind."""

import cv2
import numpy as np

from napari_rodent_vision.footprints.find.sighting import Masks
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import bounding_box
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.progress import Progress, tracked

_MOST_SPOTS = 20  # that are traced back at a time; more are a change of the lamp
_LONGEST_BLINK = 3  # frames for which a spot of dirt may be unseen once it has been found
_MEMORY = 200  # frames to look back for a spot of dirt that the animal has just left


def note_dirt(masks: Masks, number: int, lit_up: np.ndarray) -> None:
    """Keep the largest spots among the pixels that have lit up on the bare plate, for `erase_dirt`.

    `lit_up` holds flat indices into the frame.
    """
    if not len(lit_up):
        return
    dirt = np.zeros(masks.body.shape[1:], bool)
    dirt.put(lit_up, True)
    rows, columns = bounding_box(dirt, 1)
    spots = morph.dilated(dirt[rows, columns], 1)
    labels, stats = morph.components(spots)
    spot_areas = stats[1:, cv2.CC_STAT_AREA]
    largest = np.argsort(-spot_areas)[:_MOST_SPOTS] + 1
    origin = (columns.start, rows.start)
    masks.dirt[number] = [pixels_of_mask(labels == label) + origin for label in largest]


def erase_dirt(masks: Masks, progress: Progress) -> None:
    """Take out of the prints each lit spot that the animal has left behind, since that was never a paw."""
    frame_count = len(masks.intensity)
    print_boxes = np.array([masks.intensity.box(number) for number in range(frame_count)])
    findings = sorted(masks.dirt.items())
    for number, spots in tracked(findings, len(findings), "Erasing dirt", progress):
        for spot in spots:
            _erase_backwards(masks, spot, number, print_boxes)


def _erase_backwards(masks: Masks, spot: np.ndarray, found_in: int, print_boxes: np.ndarray) -> None:
    """Erase a spot from the frames up to the one that it was found in, back to when it first lit up."""
    may_hold_it = _overlaps(print_boxes[: found_in + 1], spot)
    oldest = found_in - _MEMORY
    for number in np.flatnonzero(may_hold_it)[::-1]:
        if number < oldest:
            break
        was_lit = _erase(masks, int(number), spot)
        if was_lit:
            oldest = number - 1 - _LONGEST_BLINK


def _overlaps(boxes: np.ndarray, spot: np.ndarray) -> np.ndarray:
    """Tell for each box, a row of top, left, height and width, whether it overlaps that of some pixels (x, y)."""
    top, left, height, width = boxes.T
    x_min, y_min = spot.min(axis=0)
    x_max, y_max = spot.max(axis=0)
    in_columns = (left <= x_max) & (x_min < left + width)
    in_rows = (top <= y_max) & (y_min < top + height)
    return in_columns & in_rows


def _erase(masks: Masks, number: int, spot: np.ndarray) -> bool:
    """Take some pixels (x, y) out of a frame's prints, and tell whether any was lit."""
    intensity, corner = masks.intensity.crop(number)
    top, left = corner
    height, width = intensity.shape
    x, y = (spot - (left, top)).T
    in_columns = (x >= 0) & (x < width)
    in_rows = (y >= 0) & (y < height)
    in_crop = in_columns & in_rows
    pixels = (y[in_crop], x[in_crop])
    if not intensity[pixels].any():
        return False
    intensity[pixels] = 0
    masks.put_prints(number, intensity, corner)
    return True
