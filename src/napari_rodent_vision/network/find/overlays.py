"""What is drawn on a picture: scale bars and text.

`ink` is the picture turned so that what is drawn is brightest. *Bounds* are a box's left, top, right and bottom.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import grown_box
from napari_rodent_vision.network.find.components import Components

_INK_RANGE = 0.15  # share of the picture's range from its white or its black, within which drawn things lie
_EDGE_ZONE = 0.25  # share of the picture from an edge; nobody puts a label in the middle
_RIM = 4  # px round ink that smoothing and compression have tinted

_SHORTEST_BAR = 0.03  # share of the picture's side
_SLENDER = 4  # times its thickness that a bar is long, at the least
_EVEN = 0.9  # share of a bar's columns that are alike, which leaves room for ticks and compression
_LABEL_REACH = 0.35  # bar lengths above and below a bar, within which its label stands

_LOWEST_LETTER = 7  # px
_HIGHEST_LETTER = 0.1  # share of the picture's side
_THICKEST_STROKE = 0.2  # a letter's half-thickness over its height, in bold; a cell's is near 0.5
_SPACE = 0.5  # letter heights that join letters and words into a line, from each side
_LEVEL = 0.1  # letter heights by which two on one line differ at the top or the foot
_FEWEST_LETTERS = 3  # that stand on one line; two specks can by chance

_LEGIBLE = 0.75  # share of the ink's strength that the dish round it has at the most, or nobody could read it
_SPILL = 0.25  # share of its contrast that is left just beyond ink's outline; the optics blur all else further
_SHARP_LETTER = 60  # % of its outline that is so, since other letters stand beside it
_SHARP_BAR = 92  # the same for a bar


def drawn_overlays(plane: np.ndarray) -> np.ndarray:
    """Mask the boxes of scale bars and of lines of text, in white or in black."""
    black = float(plane.min())
    white = float(plane.max())
    overlays = np.zeros(plane.shape, bool)
    for ink in (plane - black, white - plane):
        is_inked = ink > (1 - _INK_RANGE) * (white - black)
        if is_inked.mean() >= 0.5:  # it is the dish
            continue
        for left, top, right, bottom in _bars_and_words(ink, is_inked):
            box = (slice(top, bottom), slice(left, right))
            overlays[grown_box(box, _RIM)] = True
    return overlays


def _bars_and_words(ink: np.ndarray, is_inked: np.ndarray) -> list[np.ndarray]:
    """Return the bounds of each bar with its label, and of each line of text."""
    marks = Components.of(is_inked)
    bounds = marks.bounds
    side = np.sqrt(is_inked.size)
    is_long = marks.longer_sides > _SHORTEST_BAR * side
    may_be_bar = is_long & (marks.longer_sides > _SLENDER * marks.shorter_sides)
    may_be_letter = (marks.heights >= _LOWEST_LETTER) & (marks.heights < _HIGHEST_LETTER * side)
    is_well_placed = _is_clear_of_edges(bounds, ink.shape) & _is_near_an_edge(bounds, ink.shape)

    bars = []
    letters = []
    for label in np.flatnonzero(is_well_placed & (may_be_bar | may_be_letter)).tolist():
        box = marks.box(label, margin=_RIM)
        mark = marks.labels[box] == label
        is_horizontal = marks.widths[label] > marks.heights[label]
        if may_be_bar[label] and _is_bar(ink[box], mark, is_horizontal):
            bars.append(_with_label(bounds[label], ink))
        elif may_be_letter[label] and _is_letter(ink[box], mark, marks.heights[label]):
            letters.append(bounds[label])
    return bars + _lines_of_text(letters)


def _is_clear_of_edges(bounds: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Tell for bounds (n, 4) whether they touch no edge of the picture."""
    left, top, right, bottom = bounds.T
    height, width = shape
    return (left > 0) & (top > 0) & (right < width) & (bottom < height)


def _is_near_an_edge(bounds: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Tell for bounds (n, 4) whether they reach into the outer part of the picture."""
    left, top, right, bottom = bounds.T
    height, width = shape
    is_at_side = (left < _EDGE_ZONE * width) | (right > (1 - _EDGE_ZONE) * width)
    is_at_top_or_bottom = (top < _EDGE_ZONE * height) | (bottom > (1 - _EDGE_ZONE) * height)
    return is_at_side | is_at_top_or_bottom


def _is_bar(ink: np.ndarray, mark: np.ndarray, is_horizontal: bool) -> bool:
    """Tell a mark that has a line along its whole length, is equally thick throughout, and is sharp all round."""
    lying = mark if is_horizontal else mark.T
    columns = lying[:, lying.any(axis=0)]
    has_whole_row = columns.mean(axis=1).max() > _EVEN
    thickness = columns.sum(axis=0)
    is_usually_thick = np.abs(thickness - np.median(thickness)) <= 1
    is_even = is_usually_thick.mean() > _EVEN
    return has_whole_row and is_even and _is_sharp(ink, mark, _SHARP_BAR)


def _is_letter(ink: np.ndarray, mark: np.ndarray, height: int) -> bool:
    """Tell a mark that consists of thin and sharp strokes."""
    is_thin = morph.depth(mark).max() < _THICKEST_STROKE * height + 1
    return is_thin and _is_sharp(ink, mark, _SHARP_LETTER)


def _is_sharp(ink: np.ndarray, mark: np.ndarray, outline_percent: float) -> bool:
    """Tell a mark that is solid, and that ends abruptly along that much of its outline."""
    surroundings = ~morph.dilated(mark, _RIM - 1)
    if not surroundings.any():
        return False
    just_outside = ~surroundings & ~morph.dilated(mark, _RIM - 2)
    ink_level = np.median(ink[mark])
    dish = np.median(ink[surroundings])
    drop = ink_level - np.percentile(ink[just_outside], outline_percent)
    is_legible = dish < _LEGIBLE * ink_level
    return bool(is_legible and drop > (1 - _SPILL) * (ink_level - dish))


def _with_label(bar: np.ndarray, ink: np.ndarray) -> np.ndarray:
    """Return a bar's bounds with the label next to it, whose small letters may be fainter than the bar."""
    left, top, right, bottom = bar
    reach = round(_LABEL_REACH * max(right - left, bottom - top))
    near_left = max(left - reach // 2, 0)
    near_top = max(top - reach, 0)
    near = ink[near_top : bottom + reach, near_left : right + reach // 2]

    marks = Components.of(near > (np.median(near) + near.max()) / 2)
    is_whole = _is_clear_of_edges(marks.bounds, near.shape)
    letters = marks.labels_where(is_whole & (marks.heights > _LOWEST_LETTER / 2))
    letter_bounds = marks.bounds[letters] + [near_left, near_top, near_left, near_top]
    return _joined(np.vstack([bar, letter_bounds]))


def _joined(bounds: np.ndarray) -> np.ndarray:
    """Return the bounds that hold all of several bounds (n, 4)."""
    left, top, right, bottom = bounds.T
    return np.array([left.min(), top.min(), right.max(), bottom.max()])


def _lines_of_text(letters: list[np.ndarray]) -> list[np.ndarray]:
    """Return the bounds of the rows of letters that stand side by side on one line."""
    if not letters:
        return []
    bounds = np.array(letters)
    left, top, right, foot = bounds.T
    # Each of these has a value for every pair of letters.
    height = np.maximum.outer(foot - top, foot - top)
    gap = np.maximum.outer(left, left) - np.minimum.outer(right, right)
    feet_are_level = np.abs(np.subtract.outer(foot, foot)) <= _LEVEL * height
    tops_are_level = np.abs(np.subtract.outer(top, top)) <= _LEVEL * height
    are_alike = feet_are_level & tops_are_level
    are_neighbours = feet_are_level & (gap < 2 * _SPACE * height)

    line_count, line_of_letter = connected_components(are_neighbours)
    lines = []
    for line in range(line_count):
        members = np.flatnonzero(line_of_letter == line)
        most_alike = are_alike[np.ix_(members, members)].sum(axis=1).max()
        if most_alike >= _FEWEST_LETTERS:
            lines.append(_joined(bounds[members]))
    return lines
