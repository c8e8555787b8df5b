"""A neurite between two clicks, and the parts of it that a graph lacks. Points are (x, y) in pixels."""

import cv2
import numpy as np
from scipy.spatial import KDTree

from napari_rodent_vision.data.series import bridged, spans_of
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.coordinates import densified, norms
from napari_rodent_vision.network.find.edit import Editor
from napari_rodent_vision.network.find.graph import smooth_path

_DETOUR = 0.6  # of the distance between the clicks, by which the path may leave their box; a half circle needs 0.5
# In line widths.
_LEAST_DETOUR = 8
_SMOOTHING = 0.35  # against noise, and so that the brightest line is the neurite's middle
_DISH = 4  # over which the dish beside a neurite is taken
_SAME_NEURITE = 0.8  # within which a path runs along a neurite that is traced already
_CROSSING = 4  # for which a path is that near to a neurite that it only crosses

_LEAST_SAME_PX = 2.0  # since both paths are known only to a pixel
_COST_POWER = 2  # a line that is ten times as far above the noise as the dish is worth a hundredfold detour
_MOST_CONTRAST = 20  # times the noise; beyond it all is plainly neurite, and a brighter one must not attract the path


def brightest_path(plane: np.ndarray, start: np.ndarray, end: np.ndarray, line_width: float) -> np.ndarray:
    """Return the pixels of the path between two points that keeps best to what is brighter than the dish beside it.

    Examples
    --------
    >>> plane = np.zeros((40, 40))
    >>> plane[5, 5:31] = plane[5:31, 30] = 1
    >>> path = brightest_path(plane, np.array([5, 5]), np.array([30, 30]), line_width=1)
    >>> bool(plane[path[:, 1], path[:, 0]].all())
    True
    """
    from skimage.graph import route_through_array  # slow to import

    ends = np.array([start, end]).round().astype(int)
    margin = round(max(_DETOUR * norms(end - start), _LEAST_DETOUR * line_width))
    corner = np.maximum(ends.min(axis=0) - margin, 0)
    right, bottom = ends.max(axis=0) + margin + 1
    window = plane[corner[1] : bottom, corner[0] : right].astype(np.float32)
    smooth = morph.blurred(window, _SMOOTHING * line_width)
    rise = smooth - _dish_under(smooth, line_width)
    noise = max(float(np.median(rise)), float(rise.max()) / _MOST_CONTRAST**2, np.finfo(np.float32).tiny)
    contrast = np.minimum(rise / noise, _MOST_CONTRAST)
    first, last = (ends - corner)[:, ::-1]
    rows_and_columns, _ = route_through_array((1 + contrast) ** -_COST_POWER, tuple(first), tuple(last))
    return np.array(rows_and_columns)[:, ::-1] + corner


def _dish_under(smooth: np.ndarray, line_width: float) -> np.ndarray:
    """Return a picture without its bright lines."""

    side = 2 * round(_DISH * line_width / 2) + 1
    return cv2.morphologyEx(smooth, cv2.MORPH_OPEN, np.ones((side, side), np.uint8))


def add_missing_parts(editor: Editor, pixels: np.ndarray, line_width: float, separates_crossings: bool) -> int:
    """Add an edge for each stretch of a path that is in no cell and on no edge. Returns how many there are."""
    reach = max(_SAME_NEURITE * line_width, _LEAST_SAME_PX)
    cells = editor.cells_at(pixels)
    is_missing = (_distances_to_edges(editor, pixels, reach) > reach) & (cells == 0)
    if separates_crossings:
        is_missing = bridged(is_missing, _CROSSING * reach) & (cells == 0)
    stretches = [(start, stop) for start, stop in spans_of(is_missing) if stop - start > 1]
    for start, stop in stretches:
        path = smooth_path(pixels[max(start - 1, 0) : stop + 1])
        first = _node_for(editor, path[0], is_free=start == 0)
        last = _node_for(editor, path[-1], is_free=stop == len(pixels))
        editor.connect(first, last, path)
    return len(stretches)


def _distances_to_edges(editor: Editor, pixels: np.ndarray, reach: float) -> np.ndarray:
    near = editor.edges_within(pixels.min(axis=0) - reach, pixels.max(axis=0) + reach)
    if not near:
        return np.full(len(pixels), np.inf)
    distances, _ = KDTree(np.vstack([densified(edge["path"]) for edge in near])).query(pixels)
    return np.asarray(distances)


def _node_for(editor: Editor, point: np.ndarray, is_free: bool) -> int:
    """Return the node at the end of a stretch: a new tip, the cell that it enters, or one on the edge that it meets."""
    if is_free:
        return editor.add_node(point, "end")
    return int(editor.cells_at(point)) or editor.node_on_nearest_edge(point)
