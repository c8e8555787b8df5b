"""The typed graph with its edges measured."""

from dataclasses import dataclass

import cv2
import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import values_at
from napari_rodent_vision.network.coordinates import norms, path_length
from napari_rodent_vision.network.find.crossings import separate_crossings
from napari_rodent_vision.network.find.prune import absorb_into_cells, prune_spurs
from napari_rodent_vision.network.find.trace import merge_junctions, trace
from napari_rodent_vision.network.parts import Edge
from napari_rodent_vision.progress import Progress, silent, tracked

_SMOOTHING_PASSES = 4  # of 1-2-1, after which a straight line's length is right within 1 % at any slope
_PATH_TOLERANCE = 0.4  # px by which a stored path may leave the smooth one
_SIDE_BY_SIDE = 6  # line widths for which two neurites that leave a cell look like one
_SIDE_BY_SIDE_LINES = 2  # the same for centre lines; a fork beyond that is real, and its stem counts once


@dataclass(frozen=True)
class Gauge:
    """What edges are measured against. `depth` is the mask's distance transform, `scale` the length of a pixel."""

    depth: np.ndarray
    occlusion: np.ndarray
    scale: float

    @classmethod
    def of(cls, mask: np.ndarray, occlusion: np.ndarray, um_per_px: float | None) -> "Gauge":
        """Return the gauge for a mask of neurites. Without a scale, it measures in pixels."""
        return cls(morph.inner_depth(mask), occlusion, um_per_px or 1.0)

    def measure(self, path: np.ndarray, pixels: np.ndarray) -> Edge:
        """Return the attributes of an edge along `path`, which covers `pixels`. Both are (n, 2) of (x, y)."""
        depths = np.sort(values_at(self.depth, pixels))
        median_depth = float(depths[len(depths) // 2])
        width = max(width_at_depth(median_depth), 1.0)
        length = max(path_length(path), 1.0)
        edge = {
            "path": path,
            "length": length * self.scale,
            "width": width * self.scale,
            "weight": width**2 / length * self.scale,
            "inferred": bool(values_at(self.occlusion, pixels).any()),
        }
        chord = float(norms(path[-1] - path[0]))
        if chord:  # a ring has none
            edge["tortuosity"] = length / chord
        return edge


def width_at_depth(depth: float) -> float:
    """Return the width of a line whose middle pixels lie that far from the background. Both halves count them."""
    return 2 * depth - 1


@dataclass(frozen=True)
class Tidying:
    """How a traced graph is tidied. The sizes are in pixels."""

    line_width: float
    soma_size: float
    min_spur: float
    separates_crossings: bool
    has_centre_lines: bool = False  # which keep apart the neurites that lie side by side


def build_graph(
    skeleton: np.ndarray,
    cell_labels: np.ndarray,
    cells: pd.DataFrame,
    gauge: Gauge,
    tidying: Tidying,
    progress: Progress = silent,
) -> nx.MultiGraph:
    """Trace a skeleton, tidy the graph, and measure and number its edges."""
    progress("Tracing", 0, 1)
    graph = trace(skeleton, cell_labels, cells)
    progress("Pruning", 0, 1)
    _tidy(graph, tidying)
    edges = [edge for _, _, edge in graph.edges(data=True)]
    for number, edge in enumerate(tracked(edges, len(edges), "Measuring edges", progress), 1):
        pixels = edge["path"]
        edge.update(gauge.measure(smooth_path(pixels), pixels))
        edge["edge"] = number
    return graph


def _tidy(graph: nx.MultiGraph, tidying: Tidying) -> None:
    line_width = tidying.line_width
    prune_spurs(graph, tidying.min_spur)
    merge_junctions(graph, max_points=line_width + 1)
    widths = _SIDE_BY_SIDE_LINES if tidying.has_centre_lines else _SIDE_BY_SIDE
    absorb_into_cells(graph, reach=min(tidying.soma_size, widths * line_width))
    prune_spurs(graph, tidying.min_spur)
    if tidying.separates_crossings:
        separate_crossings(graph, line_width)


def smooth_path(pixels: np.ndarray) -> np.ndarray:
    """Take the stairs out of a pixel path, which would overstate its length by up to 8 %, and drop needless points."""
    path = pixels.astype(np.float32)
    for _ in range(_SMOOTHING_PASSES):
        neighbours = path[2:] + path[:-2]
        path[1:-1] = 0.5 * path[1:-1] + 0.25 * neighbours
    if len(path) > 2:
        path = _simplified(path)
    return path.astype(float).round(2)


def _simplified(path: np.ndarray) -> np.ndarray:
    """Drop needless points, in two halves, because OpenCV takes a path that ends at its start for a polygon."""
    middle = len(path) // 2
    first_half = cv2.approxPolyDP(path[: middle + 1], _PATH_TOLERANCE, closed=False)
    second_half = cv2.approxPolyDP(path[middle:], _PATH_TOLERANCE, closed=False)
    between_ends = np.vstack([first_half[1:, 0], second_half[1:-1, 0]])
    return np.vstack([path[0], between_ends, path[-1]])
