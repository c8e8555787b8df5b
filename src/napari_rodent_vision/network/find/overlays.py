"""What is in a picture but not in the dish: scale bars, text, and the dark outside of a field stop."""

import cv2
import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from napari_rodent_vision.imaging import morphology as morph

_SURVEY_SIDE = 512  # px at which a field stop is sought
_INK = 0.15  # share of the picture's range from its white or its black, within which drawn things lie
_EDGE_ZONE = 0.25  # share of the picture from an edge; nobody puts a label in the middle
_SHORTEST_BAR, _SLENDER = 0.03, 4  # share of the picture's side; times its own thickness
_EVEN = 0.9  # share of a bar's columns that are alike, which leaves room for ticks and compression
_GLYPH = 7, 0.1  # a letter's least height in px, and its greatest as a share of the picture's side
_STROKE = 0.2  # a letter's greatest half-thickness over its height, in bold; a cell's is near 0.5
_SPACE = 0.5  # letter heights that join letters and words into a line, from each side
_LEVEL = 0.1  # letter heights by which two on one line differ at the top or the foot
_FEWEST_LETTERS = 3  # that stand on one line; two specks can by chance
_LABEL_REACH = 0.35  # bar lengths above and below a bar, within which its label stands
_DRAWN = 0.25  # share of its contrast that is left just beyond ink's outline; the optics blur all else further
_LEGIBLE = 0.75  # share of the ink's strength that the dish round it has at the most, or nobody could read it
_MOSTLY, _ALL_ROUND = 60, 92  # % of its outline that is so: of a letter beside others, and of a bar
_SOFT_EDGE = 0.25  # share of a field's radius over which a stop that is out of focus may dim it
_RIM = 4  # px round ink that smoothing and compression have tinted
_UNLIT = 0.3  # share of the dish's brightness, under which no light comes through the stop
_FULLY_LIT = 0.9  # the same, from where the dish is out of its shadow
_BLANK = 1e-5  # share of the dish's brightness by which padding varies: rounding, and less than any camera's step
_CONVEX, _LEAST_FIELD = 0.95, 0.2  # shares that a lit field fills: of its hull, and of the picture
_SHARP_STOP = 0.75  # share of the field that is fully lit; with less, it is a lamp that dims towards the edges
_NARROW = 0.03  # share of the side; a lead that touches the edge is thinner, and the outside of a stop wider


def drawn_overlays(plane: np.ndarray) -> np.ndarray:
    """Mask the boxes of scale bars and of lines of text, in white or in black."""
    low, high, found = float(plane.min()), float(plane.max()), np.zeros(plane.shape, bool)
    for ink in (plane - low, high - plane):
        mask = ink > (1 - _INK) * (high - low)
        if mask.mean() < 0.5:  # or it is the dish
            for left, top, right, bottom in _bars_and_words(ink, mask):
                found[max(0, top - _RIM) : bottom + _RIM, max(0, left - _RIM) : right + _RIM] = True
    return found


def _bars_and_words(ink: np.ndarray, mask: np.ndarray) -> list[np.ndarray]:
    """Return boxes as left, top, right and bottom."""
    labels, stats = morph.components(mask)
    boxes, size = np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]]), np.array(mask.shape[::-1])
    side, (width, height) = np.sqrt(mask.size), stats[:, 2:4].T
    is_inside = (boxes[:, :2] > 0).all(axis=1) & (boxes[:, 2:] < size).all(axis=1)
    is_outer = ((boxes[:, :2] < _EDGE_ZONE * size) | (boxes[:, 2:] > (1 - _EDGE_ZONE) * size)).any(axis=1)
    longer, shorter = np.maximum(width, height), np.minimum(width, height)
    may_be_bar = (longer > _SHORTEST_BAR * side) & (longer > _SLENDER * shorter)
    may_be_letter = (height >= _GLYPH[0]) & (height < _GLYPH[1] * side)
    bars, letters = [], []
    for label in np.flatnonzero(is_inside & is_outer & (may_be_bar | may_be_letter)):
        left, top, right, bottom = boxes[label]
        near = np.s_[max(0, top - _RIM) : bottom + _RIM, max(0, left - _RIM) : right + _RIM]
        own = labels[near] == label
        if (
            may_be_bar[label]
            and _is_even(own if width[label] > height[label] else own.T)
            and _is_sharp(ink[near], own, _ALL_ROUND)
        ):
            bars.append(boxes[label])
        elif (
            may_be_letter[label]
            and morph.depth(own).max() < _STROKE * height[label] + 1
            and _is_sharp(ink[near], own, _MOSTLY)
        ):
            letters.append(boxes[label])
    return [*(_with_label(bar, ink) for bar in bars), *_lines_of(np.reshape(letters, (-1, 4)))]


def _is_even(bar: np.ndarray) -> bool:
    """Tell a bar that lies along the rows: one of them runs its whole length, and it is equally thick throughout."""
    columns = bar[:, bar.any(axis=0)]
    thickness = columns.sum(axis=0)
    return bool(columns.mean(axis=1).max() > _EVEN and np.mean(np.abs(thickness - np.median(thickness)) <= 1) > _EVEN)


def _is_sharp(ink: np.ndarray, own: np.ndarray, percentile: float) -> bool:
    """Tell ink that is solid, and that ends abruptly along that much of its outline."""
    beside, around = morph.dilated(own, _RIM - 1) & ~morph.dilated(own, _RIM - 2), ~morph.dilated(own, _RIM - 1)
    if not around.any():
        return False
    top, dish = np.median(ink[own]), np.median(ink[around])
    return bool(dish < _LEGIBLE * top and top - np.percentile(ink[beside], percentile) > (1 - _DRAWN) * (top - dish))


def _with_label(bar: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Return a bar's box with the label next to it, whose small letters may be fainter than the bar."""
    reach = round(_LABEL_REACH * (bar[2:] - bar[:2]).max())
    corner = np.maximum(bar[:2] - [reach // 2, reach], 0)
    near = ink[corner[1] : bar[3] + reach, corner[0] : bar[2] + reach // 2]
    dish = np.median(near)
    stats = morph.components(near > (dish + near.max()) / 2)[1][1:]
    boxes = np.hstack([stats[:, :2], stats[:, :2] + stats[:, 2:4]])
    is_whole = (boxes[:, :2] > 0).all(axis=1) & (boxes[:, 2:] < near.shape[::-1]).all(axis=1)
    return _hull(np.vstack([bar, boxes[is_whole & (stats[:, 3] > _GLYPH[0] / 2)] + np.tile(corner, 2)]))


def _hull(boxes: np.ndarray) -> np.ndarray:
    return np.append(boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0))


def _lines_of(letters: np.ndarray) -> list[np.ndarray]:
    """Return the boxes of the rows of letters that stand side by side on one line."""
    left, top, right, foot = letters.T
    height = np.maximum.outer(foot - top, foot - top)
    gap = np.maximum.outer(left, left) - np.minimum.outer(right, right)
    is_level = np.abs(np.subtract.outer(foot, foot)) <= _LEVEL * height
    is_alike = is_level & (np.abs(np.subtract.outer(top, top)) <= _LEVEL * height)
    count, lines = connected_components(is_level & (gap < 2 * _SPACE * height)) if len(letters) else (0, [])
    rows = [np.flatnonzero(lines == line) for line in range(count)]
    rows = [own for own in rows if is_alike[np.ix_(own, own)].sum(axis=1).max() >= _FEWEST_LETTERS]
    return [_hull(letters[own]) for own in rows]


def outside_the_field(plane: np.ndarray) -> np.ndarray:
    """Mask what lies outside a field stop, or round a turned or padded picture: blank corners about a convex field."""
    small = morph.resized(plane, min(1.0, _SURVEY_SIDE / np.sqrt(plane.size)))
    narrow, level = _NARROW * np.sqrt(small.size), np.median(small[small >= small.mean()])
    is_blank = morph.dilated(small, 1) - morph.eroded(small, 1) < _BLANK * level
    corners = np.zeros(small.shape, bool)
    corners[[0, 0, -1, -1], [0, -1, 0, -1]] = True
    for outside in (small < _UNLIT * level, morph.dilated(is_blank, 1)):
        field = morph.largest(~morph.touching(morph.opened(outside, narrow / 2), corners & outside))
        if field.all() or (field := morph.opened(field & ~outside, 1)).mean() < _LEAST_FIELD:
            continue
        hull = cv2.fillConvexPoly(np.zeros(field.shape, np.uint8), cv2.convexHull(morph.pixels(field)), 1).view(bool)
        is_convex = morph.filled(morph.closed(field, narrow)).sum() > _CONVEX * hull.sum()
        if is_convex and not hull.all() and (lit := _out_of_shadow(small, hull)).sum() > _SHARP_STOP * hull.sum():
            return morph.resized_mask(~lit, plane.shape, 0)
    return np.zeros(plane.shape, bool)


def _out_of_shadow(small: np.ndarray, field: np.ndarray) -> np.ndarray:
    """Shrink a lit field past its soft edge, and past the pixels that resizing has mixed with the outside."""
    depth = morph.depth(field).round().astype(int)
    levels = pd.Series(small[field]).groupby(depth[field]).median()
    inner = levels[levels.index > _SOFT_EDGE * levels.index.max()].median()
    return depth > (levels >= _FULLY_LIT * inner).idxmax() + _RIM
