"""The pose of a body that is partly out of view, from its usual outline fitted to the part that shows."""

from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates

from napari_rodent_vision.data.series import smoothed, stretches
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import BODY, MOST_BEND, POSE, body_coordinates
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.parallel.passes import filled_frames, over_masks
from napari_rodent_vision.progress import Progress, silent, tracked

_GRID = 60  # cells per body length in the learned outline
_PER_CELL = 2  # pixels along a cell that are counted, at the least
_DOUBTFUL_FIT = 0.012  # body lengths between that outline and the body's
_POINTS = 40  # at most, of a frame's edge
_TYPICAL = 0.2  # share within which a frame's length is the usual one, so that it neither rears nor is torn
_FEWEST_TYPICAL, _MOST_TYPICAL = 5, 60  # frames to learn the outline from: enough to average; more add nothing
_WORST_SPAN = 2  # frames over which the misfit is smoothed, so that one bad outline turns no animal round
# A path's costs in body lengths of misfit, each about a doubtful fit's: a step backwards; a change of fit; a turn.
_BACKWARDS, _CHANGE, _TURN = 0.03, 0.01, 0.03
_BORDER = 4  # px from where the view ends, within which an edge is the view's and not the body's
_PROBE = 0.005  # the step by which slopes are taken, in the units of a pose: under a cell of the outline
_STIFFNESS = 0.02, 0.02, 0.006, 0.001  # holds x, y, angle and bend to the frame before, like one edge point
_ROUNDS, _SETTLED = 6, 0.01  # of the fit at most; the change, in the units of a pose, at which it ends
_OUTLIER = 0.03  # body lengths off the outline, such as a leg, at which a point counts half
_STRAIGHTENS = 0.9  # share of its bend that a body keeps from frame to frame where nothing of it shows
_TASK = "Following the body out of view"
Walk = tuple[range, np.ndarray]  # frames in the order in which they are fitted, and the pose to start from


def complete_poses(
    shapes: pd.DataFrame, masks: SparseStack, arena: np.ndarray, length: float, progress: Progress = silent
) -> pd.DataFrame:
    """Follow the body into each stretch of clipped frames from both ends, and keep the better fit."""
    poses = shapes[POSE].to_numpy(copy=True)
    whole, clipped = (shapes["clipped"] == 0).to_numpy(), (shapes["clipped"] == 1).to_numpy()
    typical = np.flatnonzero(whole & (np.abs(shapes["length_px"] / length - 1) < _TYPICAL))
    if len(typical) < _FEWEST_TYPICAL or not clipped.any():
        return shapes
    outline = _usual_outline(masks, poses, typical[:: 1 + len(typical) // _MOST_TYPICAL], length)
    fitter = _Fitter(outline, length, *_edges(masks, np.flatnonzero(clipped), arena, progress))
    spans, walks = [range(start, stop) for start, stop in stretches(clipped)], list[Walk]()
    for span in spans:
        ends = ((span, span.start - 1), (span[::-1], span.stop))
        anchored = [(frames, poses[anchor]) for frames, anchor in ends if 0 <= anchor < len(whole) and whole[anchor]]
        walks += anchored or [(span, poses[span.start])]
    fits: dict[int, list[np.ndarray]] = {span.start: [] for span in spans}
    for (frames, _), fit in zip(walks, fitter.follow(walks, progress), strict=True):
        fits[min(frames[0], frames[-1])].append(fit[:: frames.step])
    doubtful, walks = [], []
    for span in spans:
        poses[span], costs = _best_path(fits[span.start], length)
        worst = int(np.argmax(smoothed(costs, _WORST_SPAN)))
        if costs[worst] > _DOUBTFUL_FIT:  # the animal may have turned round while half hidden
            seed = poses[span[worst]] * [1, 1, 1, -1] + [0, 0, np.pi, 0]
            doubtful.append(span)
            walks += [(span[worst::-1], seed), (span[worst:], seed)]
    turned = fitter.follow(walks, progress)
    for span, earlier, later in zip(doubtful, turned[::2], turned[1::2], strict=True):
        poses[span] = _best_path([*fits[span.start], np.vstack([earlier[:0:-1], later])], length)[0]
    return shapes.assign(**dict(zip(POSE, poses.T, strict=True)))


def _best_path(fits: list[np.ndarray], length: float) -> tuple[np.ndarray, np.ndarray]:
    """Choose a fit per frame, for a small misfit, little walking backwards and few changes. Returns poses and costs."""
    tracks = np.stack(fits, axis=1)
    step = np.diff(tracks[..., :2], axis=0, prepend=tracks[:1, :, :2]) / length
    backwards = -(step[..., 0] * np.cos(tracks[..., 2]) + step[..., 1] * np.sin(tracks[..., 2]))
    costs = tracks[..., 4] + backwards.clip(0, _BACKWARDS)
    total, origins = costs[0], []
    for frame in range(1, len(tracks)):
        turn = 1 - np.cos(tracks[frame, :, 2, np.newaxis] - tracks[frame - 1, :, 2])
        ways = total + (_CHANGE + _TURN * turn) * (1 - np.eye(len(fits)))
        origins.append(ways.argmin(axis=1))
        total = ways.min(axis=1) + costs[frame]
    path = [int(total.argmin())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    frames = np.arange(len(tracks))
    return tracks[frames, path[::-1], :4], costs[frames, path[::-1]]


def _usual_outline(masks: SparseStack, poses: np.ndarray, numbers: np.ndarray, length: float) -> np.ndarray:
    """Return the signed distance, in body lengths, to the outline of the straightened mean body."""
    places, step = [], max(1, int(length / _GRID / _PER_CELL))
    for number in numbers:
        labels, corner = masks.crop(number)
        points = morph.pixels(labels[::step, ::step] == BODY) * step + corner[::-1]
        places.append(body_coordinates(points, poses[number]))
    cells = np.floor((np.hstack(places) / length + 1) * _GRID).astype(int)
    rows, columns = cells[:, ((cells >= 0) & (cells < 2 * _GRID)).all(axis=0)]
    cover = np.bincount(rows * 2 * _GRID + columns, minlength=(2 * _GRID) ** 2).reshape(2 * _GRID, -1)
    cover = morph.blurred(cover + cover[:, ::-1], 1)
    body = cover > 0.5 * cover.max()
    return morph.blurred(morph.depth(~body) - morph.depth(body), 1) / _GRID


def _edges(
    masks: SparseStack, numbers: np.ndarray, arena: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Return per frame points of the body's edge that are not the arena's, and how many of them there are."""
    inside = morph.eroded(np.pad(arena, 1), _BORDER)[1:-1, 1:-1]
    edges, counts = np.zeros((len(masks), _POINTS, 2), np.int32), np.zeros(len(masks), int)
    for found in over_masks(partial(_edge_points, inside), [masks.only(numbers.tolist())], _TASK, progress):
        for number, points in found.items():
            edges[number, : len(points)], counts[number] = points, len(points)
    return edges, counts


def _edge_points(inside: np.ndarray, masks: SparseStack, progress: Progress) -> dict[int, np.ndarray]:
    found = {}
    for number in filled_frames(masks, progress):
        labels, corner = masks.crop(number)
        contours, _ = cv2.findContours((labels == BODY).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        points = np.vstack(contours).reshape(-1, 2) + corner[::-1]
        points = points[inside[points[:, 1], points[:, 0]]]
        found[number] = points[:: 1 + len(points) // _POINTS].copy()
    return found


@dataclass(frozen=True)
class _Fitter:
    outline: np.ndarray
    length: float
    edges: np.ndarray
    counts: np.ndarray

    def follow(self, walks: list[Walk], progress: Progress) -> list[np.ndarray]:
        """Fit frame after frame, each from the one before, in all walks at once. Returns rows of pose and misfit."""
        sizes = np.array([len(frames) for frames, _ in walks], int)
        firsts, poses = np.cumsum(sizes) - sizes, np.array([pose for _, pose in walks])
        numbers = np.array([number for frames, _ in walks for number in frames])
        fits, longest = np.zeros((len(numbers), 5)), sizes.max(initial=0)
        for step in tracked(range(longest), longest, _TASK, progress):
            going = sizes > step
            rows = firsts[going] + step
            fits[rows] = self._fit(numbers[rows], poses[going])
            poses[going] = fits[rows, :4]
        return [fits[first : first + size] for first, size in zip(firsts, sizes, strict=True)]

    def _fit(self, numbers: np.ndarray, before: np.ndarray) -> np.ndarray:
        """Return the pose and misfit of some frames, by Gauss-Newton steps that are held towards the poses `before`."""
        units = np.array([self.length, self.length, 1, 1 / self.length])
        probes = np.vstack([np.zeros(4), _PROBE * np.eye(4)]) * units
        stiffness = np.diag(_STIFFNESS)
        poses, misfits, rows = before.copy(), np.zeros(len(before)), np.flatnonzero(self.counts[numbers])
        for _ in range(_ROUNDS):
            if not len(rows):
                break
            points, counts = self.edges[numbers[rows], np.newaxis], self.counts[numbers[rows]]
            along, across = body_coordinates(points, (poses[rows, np.newaxis] + probes)[:, :, np.newaxis])
            where = (np.stack([along, across]) / self.length + 1) * _GRID - 0.5
            distances = map_coordinates(self.outline, where, order=1, mode="nearest")
            distances *= np.arange(_POINTS) < counts[:, np.newaxis, np.newaxis]
            now, slopes = distances[:, :1], (distances[:, 1:] - distances[:, :1]) / _PROBE
            weighted = slopes / (1 + (now / _OUTLIER) ** 2)
            strain = (poses[rows] - before[rows] * [1, 1, 1, _STRAIGHTENS]) / units
            pull = weighted @ now.swapaxes(1, 2) + stiffness @ strain[..., np.newaxis]
            change = np.linalg.solve(weighted @ slopes.swapaxes(1, 2) + stiffness, pull)[..., 0]
            poses[rows] -= change * units
            poses[:, 3] = poses[:, 3].clip(-MOST_BEND / self.length, MOST_BEND / self.length)
            misfits[rows] = np.abs(now).sum(axis=(1, 2)) / counts
            rows = rows[np.abs(change).max(axis=1) >= _SETTLED]
        return np.column_stack([poses, misfits])
