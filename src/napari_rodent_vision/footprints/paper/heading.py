"""The paper's heading: an ellipse that points away from the tail."""

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.footprints.find.heading import Silhouettes
from napari_rodent_vision.footprints.paper.background import smooth
from napari_rodent_vision.footprints.parts import BODY, TAIL
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.progress import Progress, tracked

_NEIGHBOURHOOD = 250  # px around the ellipse in which the tail is looked for


def by_tail_difference(shapes: pd.DataFrame, seen: Silhouettes, progress: Progress) -> pd.DataFrame:
    """Point each pose away from its tail.

    The tail is what the opening cut off. A frame without one falls back on the neighbourhood.
    """
    return _ellipses(shapes, seen, True, progress)


def by_tail_neighbourhood(shapes: pd.DataFrame, seen: Silhouettes, progress: Progress) -> pd.DataFrame:
    return _ellipses(shapes, seen, False, progress)


def _ellipses(shapes: pd.DataFrame, seen: Silhouettes, use_tail_mask: bool, progress: Progress) -> pd.DataFrame:
    """Replace each pose by the body's ellipse, pointing away from its tail point."""
    rows, scene, frames = {}, seen.scene, seen.frames()
    for number in tracked(shapes.index[shapes["x"].notna()], shapes["x"].count(), "Finding the tail", progress):
        labels = seen.masks.read(number)
        outline = morph.pixels((labels == BODY) & ~morph.eroded(labels == BODY, 1))
        if len(outline) < 5:
            continue
        ellipse = cv2.fitEllipse(outline)
        centre, (width, length), degrees = np.array(ellipse[0]), ellipse[1], ellipse[2] + 90
        ends = centre + np.outer([1, -1], [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]) * length / 2
        tail = morph.pixels(labels == TAIL)
        if use_tail_mask and len(tail):
            end = int(np.argmin(np.hypot(*(ends - tail.mean(axis=0)).T)))
        else:
            inside = cv2.ellipse(np.zeros_like(labels), ellipse, 1, cv2.FILLED).view(bool)
            inside |= morph.dilated(labels == BODY, 3)  # a snout that sticks out of the ellipse is no tail
            end = _neighbourhood_end(np.abs(smooth(scene.plane(frames.read(number))) - scene.image), inside, ends)
        rows[number] = *centre, np.radians(degrees + 180 * (end == 0)), 0.0, length, width
    result = shapes.copy()
    if rows:
        result.loc[list(rows), ["mid_x", "mid_y", "angle", "curvature", "length_px", "width_px"]] = list(rows.values())
    return result


def _neighbourhood_end(foreground: np.ndarray, inside: np.ndarray, ends: np.ndarray) -> int:
    """Return the end around which the outside pixels most like the body gather most closely."""
    distance = morph.depth(~inside)
    around = (distance > 0) & (distance <= _NEIGHBOURHOOD)
    if not around.any() or not inside.any():
        return 0
    unlike = np.abs(foreground[around] - foreground[inside].mean())
    points = morph.pixels(around)[np.argpartition(unlike, min(200, len(unlike) - 1))[:200]]
    gaps = np.linalg.norm(points[:, np.newaxis] - ends, axis=2)
    groups = [gaps[gaps.argmin(axis=1) == end, end] for end in (0, 1)]
    return int(np.argmin([np.median(group) + group.std() if len(group) > 1 else np.inf for group in groups]))
