"""Where annotating is most worth the time, and the automatic result as a first draft."""

from itertools import product

import numpy as np

from napari_rodent_vision import footprints, limb, network
from napari_rodent_vision.annotation.presets import PRESETS, TILE
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.data.figures import Figure, masks_of
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.limb.parts import joints_of

_FRAMES, _TILES, _TILE_SIDE = 20, 12, 256


def suggest_frames(count: int, result: Result | None = None) -> list[int]:
    """Return frames from all parts of the recording. With a result, every other one is its part's most doubtful."""
    doubt, frames = np.zeros(count), []
    if isinstance(result, footprints.Result) and result.paws is not None:
        doubt = (1.01 - result.paws.groupby("frame")["confidence"].min().fillna(1)).reindex(range(count)).to_numpy()
    elif isinstance(result, limb.Result) and result.joints is not None:
        table = result.joints
        doubt = (1 - table["iou"].fillna(1) + (table["status"] != "ok")).where(table["status"] != "missing").to_numpy()
    shown = np.flatnonzero(np.isfinite(doubt))
    for index, part in enumerate(np.array_split(shown, max(1, min(_FRAMES, len(shown))))):
        if len(part):
            frames.append(int(part[doubt[part].argmax() if index % 2 and np.ptp(doubt[part]) else len(part) // 2]))
    return frames


def suggest_tiles(plane: np.ndarray, result: network.Result | None = None, most: int | None = _TILES) -> list[Figure]:
    """Return the tiles with the most to see, best first. With a result, free ends and cells make a tile count more."""
    edges = [
        np.linspace(0, extent, max(1, round(extent / _TILE_SIDE)) + 1).round().astype(int) for extent in plane.shape
    ]
    detail = np.abs(morph.blurred(plane, 1) - morph.blurred(plane, 4))
    nodes = np.zeros((0, 2))
    if result is not None and "graph" in result.done:
        detail[morph.dilated(result.occlusion, 8)] = 0
        kept = [(own["x"], own["y"]) for _, own in result.graph.nodes(data=True) if own["kind"] != "junction"]
        nodes = np.reshape(kept, (-1, 2))
    tiles = []
    for row, column in product(*(range(len(own) - 1) for own in edges)):
        corners = np.array([edges[1][column : column + 2], edges[0][row : row + 2]]).T
        inside = ((nodes >= corners[0]) & (nodes < corners[1])).all(axis=1).sum()
        worth = detail[slice(*corners[:, 1]), slice(*corners[:, 0])].mean() * np.sqrt(1 + inside)
        tiles.append((worth, Figure(TILE, "rectangle", corners - 0.5)))
    return [tile for _, tile in sorted(tiles, key=lambda pair: -pair[0])[:most]]


def draft(result: Result, frame: int | None) -> list[Figure]:
    """Return what a result holds for a frame, or for its picture, as annotations."""
    if isinstance(result, footprints.Result):
        if result.body_masks is None or result.paw_masks is None or frame is None:
            raise InputError("outlines to start from", "a tracker's points", "Draw them, or use Teach by points.")
        labels = np.maximum(result.body_masks.read(frame), result.paw_masks.read(frame))
        return masks_of(labels, PRESETS["footprints"].values)
    if isinstance(result, limb.Result):
        joints = zip(result.chain.joints, joints_of(result.joints.iloc[[frame]])[0], strict=True)
        return [Figure(joint, "point", place[np.newaxis]) for joint, place in joints if np.isfinite(place).all()]
    assert isinstance(result, network.Result)
    boxes = [
        Figure.of_box(c.kind, c.x_min + (c.width - 1) / 2, c.y_min + (c.height - 1) / 2, c.width, c.height)
        for c in result.cells.itertuples()
    ]
    return [*masks_of(result.mask, {"neurite": 1}), *boxes]
