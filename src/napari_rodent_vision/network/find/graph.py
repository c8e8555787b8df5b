"""The typed graph with its edges measured."""

from dataclasses import dataclass
from typing import Any

import cv2
import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network.find import prune
from napari_rodent_vision.network.find.trace import trace
from napari_rodent_vision.progress import Progress, silent, tracked

_SMOOTHINGS = 4  # passes of 1-2-1, after which a straight line's length is right within 1 % at any slope
_TOLERANCE = 0.4  # px by which a stored path may leave the smooth one
_SIDE_BY_SIDE = 6  # line widths for which two neurites that leave a cell look like one


@dataclass(frozen=True)
class Gauge:
    """What edges are measured against. `depth` is the mask's distance transform, `scale` the length of a pixel."""

    depth: np.ndarray
    occlusion: np.ndarray
    scale: float

    @classmethod
    def of(cls, mask: np.ndarray, occlusion: np.ndarray, um_per_px: float | None) -> "Gauge":
        return cls(morph.inner_depth(mask), occlusion, um_per_px or 1.0)

    def measure(self, path: np.ndarray, pixels: np.ndarray) -> dict[str, Any]:
        """Return the attributes of an edge along `path`, which covers `pixels`. The weight is width² / length."""
        x, y = pixels.round().astype(int).clip(0, np.array(self.depth.shape[::-1]) - 1).T
        length, chord = max(prune.steps_of(path), 1.0), float(np.hypot(*(path[-1] - path[0])))
        width = max(2 * float(np.sort(self.depth[y, x])[len(x) // 2]) - 1, 1.0)
        measures = {"path": path, "length": length * self.scale, "width": width * self.scale}
        measures |= {"weight": width**2 / length * self.scale, "inferred": bool(self.occlusion[y, x].any())}
        return measures | ({"tortuosity": length / chord} if chord else {})  # a ring has none


def smooth_path(pixels: np.ndarray) -> np.ndarray:
    """Take the stairs out of a pixel path, which would overstate its length by up to 8 %, and drop needless points."""
    path = pixels.astype(np.float32)
    for _ in range(_SMOOTHINGS):
        path[1:-1] = 0.5 * path[1:-1] + 0.25 * (path[2:] + path[:-2])
    half = len(path) // 2  # in two parts, because OpenCV takes a path that ends at its start for a polygon
    parts = [cv2.approxPolyDP(part, _TOLERANCE, False)[:, 0] for part in (path[: half + 1], path[half:])]
    return (
        np.vstack([path[:1], parts[0][1:], parts[1][1:-1], path[-1:]] if len(path) > 2 else [path])
        .astype(float)
        .round(2)
    )


def build_graph(
    skeleton: np.ndarray,
    cell_labels: np.ndarray,
    cells: pd.DataFrame,
    gauge: Gauge,
    sizes: tuple[float, float, float],
    separate: bool,
    progress: Progress = silent,
) -> nx.MultiGraph:
    """Trace, tidy and measure. `sizes` are the line width, the soma diameter and the shortest spur, in pixels."""
    width, soma, spur = sizes
    progress("Tracing", 0, 1)
    graph = trace(skeleton, cell_labels, cells)
    progress("Pruning", 0, 1)
    prune.prune_spurs(graph, spur)
    prune.merge_close_junctions(graph, width)
    prune.absorb_into_cells(graph, min(soma, _SIDE_BY_SIDE * width))
    prune.prune_spurs(graph, spur)
    if separate:
        prune.separate_crossings(graph, width)
    edges = graph.edges(data=True)
    for number, (*_, edge) in enumerate(tracked(edges, len(edges), "Measuring edges", progress), 1):
        edge.update(gauge.measure(smooth_path(edge["path"]), edge["path"]), edge=number)
    return graph
