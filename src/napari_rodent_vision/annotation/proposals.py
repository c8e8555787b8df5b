"""The frames and the tiles where annotating is most worth the time."""

from itertools import pairwise

import numpy as np

from napari_rodent_vision import footprints, limb, network
from napari_rodent_vision.annotation.clicks import Tile
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.imaging import morphology as morph

_FRAME_COUNT = 20
_TILE_SIDE = 256  # px, roughly: the tiles divide a picture evenly
_FULL_DOUBT = 1.01  # that of a paw with no confidence
_FINE_BLUR = 1  # px; what is left between this blur and the coarse one is the detail to be seen
_COARSE_BLUR = 4  # px
_OCCLUSION_MARGIN = 8  # px round an electrode, whose edge is no detail of the culture


def suggest_frames(frame_count: int, result: Result | None = None) -> list[int]:
    """Return the middle frame of each part of a recording. With a result, every other one is its part's least sure.

    Examples
    --------
    >>> suggest_frames(200)[:3]
    [5, 15, 25]
    """
    doubt = _doubt_by_frame(frame_count, result)
    with_animal = np.flatnonzero(np.isfinite(doubt))
    if not len(with_animal):
        return []
    parts = np.array_split(with_animal, min(_FRAME_COUNT, len(with_animal)))
    frames = []
    for index, part in enumerate(parts):
        takes_most_doubtful = index % 2 == 1 and np.ptp(doubt[part]) > 0
        chosen = doubt[part].argmax() if takes_most_doubtful else len(part) // 2
        frames.append(int(part[chosen]))
    return frames


def _doubt_by_frame(frame_count: int, result: Result | None) -> np.ndarray:
    """Return how unsure the analysis is of each frame, and NaN where it has found nothing."""
    if isinstance(result, footprints.Result) and result.paws is not None:
        least_confidence = result.paws.groupby("frame")["confidence"].min().fillna(1)
        doubt = _FULL_DOUBT - least_confidence
        return doubt.reindex(range(frame_count)).to_numpy()
    if isinstance(result, limb.Result) and result.joints is not None:
        status = result.joints["status"]
        misfit = 1 - result.joints["iou"].fillna(1)
        doubt = misfit.where(status == "ok", misfit + 1)
        return doubt.where(status != "missing").to_numpy()
    return np.zeros(frame_count)


def ranked_tiles(plane: np.ndarray, result: network.Result | None = None) -> list[Tile]:
    """Divide a grey picture into tiles, and return them with those first that have the most to see.

    With a result, free ends and cells make a tile count more.
    """
    detail = np.abs(morph.blurred(plane, _FINE_BLUR) - morph.blurred(plane, _COARSE_BLUR))
    nodes = np.zeros((0, 2))
    if result is not None and "graph" in result.done:
        detail[morph.dilated(result.occlusion, _OCCLUSION_MARGIN)] = 0
        nodes = _ends_and_cells(result)

    def worth(tile: Tile) -> float:
        is_inside = (nodes >= (tile.left, tile.top)) & (nodes < (tile.right, tile.bottom))
        node_count = is_inside.all(axis=1).sum()
        return detail[tile.pixels].mean() * np.sqrt(1 + node_count)

    return sorted(_grid(plane.shape), key=worth, reverse=True)


def _ends_and_cells(result: network.Result) -> np.ndarray:
    """Return (x, y) of the graph's nodes other than junctions, of shape (nodes, 2)."""
    places = []
    for _, node in result.graph.nodes(data=True):
        if node["kind"] != "junction":
            places.append((node["x"], node["y"]))
    return np.reshape(places, (-1, 2))


def _grid(shape: tuple[int, ...]) -> list[Tile]:
    """Return the tiles that cover a picture of (rows, columns), row by row."""
    rows, columns = shape
    tiles = []
    for top, bottom in pairwise(_tile_edges(rows)):
        for left, right in pairwise(_tile_edges(columns)):
            tiles.append(Tile(left, top, right, bottom))
    return tiles


def _tile_edges(extent: int) -> list[int]:
    tile_count = max(1, round(extent / _TILE_SIDE))
    return np.linspace(0, extent, tile_count + 1).round().astype(int).tolist()
