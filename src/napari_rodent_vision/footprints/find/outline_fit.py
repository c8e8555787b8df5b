"""The animal's usual outline, and the fit of that outline to the edge of a body of which only a part shows.

A pose is a row of x, y, angle and curvature, as in `parts.POSE`.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np
import scipy

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.parts import BODY, MOST_BEND, POSE, body_coordinates
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.parallel.passes import filled_frames, over_masks
from napari_rodent_vision.progress import Progress, tracked

ANGLE = POSE.index("angle")
CURVATURE = POSE.index("curvature")
_TASK = "Following the body out of view"

# The usual outline is a map that reaches one body length from the body's middle each way.
_CELLS_PER_LENGTH = 60
_MAP_SIDE = 2 * _CELLS_PER_LENGTH  # cells
_PIXELS_PER_CELL = 2  # along a cell that are counted, at the least

_MOST_EDGE_POINTS = 40  # of a frame
_VIEW_BORDER = 4  # px from where the view ends, within which an edge is the view's and not the body's

# The fit. Its units are body lengths, radians, and radians per body length.
_PROBE = 0.005  # the step by which slopes are taken: under a cell of the outline
_STIFFNESS = np.diag([0.02, 0.02, 0.006, 0.001])  # holds each part of a pose to the frame before, like one edge point
_PROBES = _PROBE * np.eye(len(POSE) + 1, len(POSE), k=-1)  # no step, and then one in each part of a pose
_MOST_ROUNDS = 6
_SETTLED = 0.01  # the change of a pose at which its fit ends
_OUTLIER = 0.03  # body lengths off the outline, such as a leg, at which a point counts half
_BEND_KEPT = 0.9  # share of its bend that a body keeps from frame to frame where nothing of it shows


class Sweep(NamedTuple):
    """Frames in the order in which they are fitted, forwards or backwards, and the pose to start from."""

    numbers: range
    start_pose: np.ndarray


class Fit(NamedTuple):
    """The poses of some frames, (frames, 4), and the mean distance of each one's edge from the outline.

    That misfit is in body lengths.
    """

    poses: np.ndarray
    misfits: np.ndarray

    def part(self, frames: slice) -> "Fit":
        """Return the fit of some of the frames."""
        return Fit(self.poses[frames], self.misfits[frames])


class Edges(NamedTuple):
    """Points (x, y) on the body's edge in every frame, (frames, points, 2). Of these, the first `counts` are real."""

    points: np.ndarray
    counts: np.ndarray


def usual_outline(masks: SparseStack, poses: np.ndarray, numbers: np.ndarray, length: float) -> np.ndarray:
    """Return a map of the signed distance, in body lengths, to the outline of some frames' straightened mean body.

    Its rows run along the body, and its columns across.
    """
    step = max(1, int(length / _CELLS_PER_LENGTH / _PIXELS_PER_CELL))
    places = []
    for number in numbers:
        labels, (top, left) = masks.crop(number)
        coarse_body = labels[::step, ::step] == BODY
        points = pixels_of_mask(coarse_body) * step + (left, top)
        places.append(body_coordinates(points, poses[number]))
    cells = np.floor(_on_map(np.hstack(places), length)).astype(int)
    is_on_map = ((cells >= 0) & (cells < _MAP_SIDE)).all(axis=0)
    rows, columns = cells[:, is_on_map]
    counts = np.bincount(rows * _MAP_SIDE + columns, minlength=_MAP_SIDE**2)
    cover = counts.reshape(_MAP_SIDE, _MAP_SIDE)
    symmetric_cover = morph.blurred(cover + np.fliplr(cover), 1)
    body = symmetric_cover > 0.5 * symmetric_cover.max()
    signed_distance = morph.depth(~body) - morph.depth(body)
    return morph.blurred(signed_distance, 1) / _CELLS_PER_LENGTH


def _on_map(places: np.ndarray, length: float) -> np.ndarray:
    """Turn body coordinates, in pixels from the body's middle, into cells from the corner of the outline's map."""
    return (places / length + 1) * _CELLS_PER_LENGTH


def body_edges(masks: SparseStack, numbers: np.ndarray, in_view: np.ndarray, progress: Progress) -> Edges:
    """Return points on the body's edge in some frames, apart from where the body is cut off by the end of the view."""
    padded = np.pad(in_view, 1)  # the view also ends with the picture
    well_in_view = morph.eroded(padded, _VIEW_BORDER)[1:-1, 1:-1]
    wanted_masks = masks.only(numbers.tolist())
    edges = Edges(
        points=np.zeros((len(masks), _MOST_EDGE_POINTS, 2), np.int32),
        counts=np.zeros(len(masks), int),
    )
    for chunk in over_masks(partial(_edge_points, well_in_view), [wanted_masks], _TASK, progress):
        for number, points in chunk.items():
            edges.points[number, : len(points)] = points
            edges.counts[number] = len(points)
    return edges


def _edge_points(well_in_view: np.ndarray, masks: SparseStack, progress: Progress) -> dict[int, np.ndarray]:
    """Return, for each frame of a chunk, evenly spaced points (x, y) on the body's contour."""
    points_by_frame = {}
    for number in filled_frames(masks, progress):
        labels, (top, left) = masks.crop(number)
        body = (labels == BODY).view(np.uint8)
        contours, _ = cv2.findContours(body, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
        points = np.vstack(contours).reshape(-1, 2) + (left, top)
        x, y = points.T
        points = points[well_in_view[y, x]]
        step = 1 + len(points) // _MOST_EDGE_POINTS
        points_by_frame[number] = points[::step].copy()
    return points_by_frame


@dataclass(frozen=True)
class OutlineFitter:
    """Fits the `outline` of an animal of some `length` in pixels to the `edges` of its body."""

    outline: np.ndarray
    length: float
    edges: Edges

    def follow(self, sweeps: list[Sweep], progress: Progress) -> list[Fit]:
        """Fit frame after frame, each from the one before, in all sweeps at once. Each fit is in its sweep's order."""
        sizes = np.array([len(sweep.numbers) for sweep in sweeps], int)
        stops = np.cumsum(sizes)
        starts = stops - sizes
        all_numbers: list[int] = []
        for sweep in sweeps:
            all_numbers += sweep.numbers
        numbers = np.array(all_numbers)
        count = len(numbers)
        fits = Fit(poses=np.zeros((count, len(POSE))), misfits=np.zeros(count))
        latest_poses = np.array([sweep.start_pose for sweep in sweeps])
        longest = sizes.max(initial=0)
        for step in tracked(range(longest), longest, _TASK, progress):
            is_going = sizes > step
            rows = starts[is_going] + step
            fit = self._fit(numbers[rows], latest_poses[is_going])
            fits.poses[rows] = fit.poses
            fits.misfits[rows] = fit.misfits
            latest_poses[is_going] = fit.poses
        sweep_rows = map(slice, starts, stops)
        return [fits.part(of_sweep) for of_sweep in sweep_rows]

    def _fit(self, numbers: np.ndarray, poses_before: np.ndarray) -> Fit:
        """Fit some frames by Gauss-Newton steps that are held towards the poses of the frames before them."""
        units = np.array([self.length, self.length, 1, 1 / self.length])
        probes = _PROBES * units
        most_curvature = MOST_BEND / self.length
        resting_poses = poses_before.copy()
        resting_poses[:, CURVATURE] *= _BEND_KEPT
        poses = poses_before.copy()
        misfits = np.zeros(len(poses))
        unsettled = np.flatnonzero(self.edges.counts[numbers])
        for _ in range(_MOST_ROUNDS):
            if not len(unsettled):
                break
            probed_poses = poses[unsettled, np.newaxis] + probes
            distances = self._distances(numbers[unsettled], probed_poses)
            residuals = distances[:, :1]
            slopes = (distances[:, 1:] - residuals) / _PROBE
            strain = (poses[unsettled] - resting_poses[unsettled]) / units
            excess = _gauss_newton_step(residuals, slopes, strain)
            poses[unsettled] -= excess * units
            curvatures = poses[:, CURVATURE]
            curvatures.clip(-most_curvature, most_curvature, out=curvatures)
            point_counts = self.edges.counts[numbers[unsettled]]
            summed_misfits = np.abs(residuals).sum(axis=(1, 2))
            misfits[unsettled] = summed_misfits / point_counts
            unsettled = unsettled[np.abs(excess).max(axis=1) >= _SETTLED]
        return Fit(poses, misfits)

    def _distances(self, numbers: np.ndarray, poses: np.ndarray) -> np.ndarray:
        """Return how far some frames' edge points lie outside the outline, in several poses each: (frames, poses, 4).

        The result is in body lengths, of shape (frames, poses, points), and 0 for the points that a frame lacks.
        """
        points = self.edges.points[numbers, np.newaxis]
        places = np.stack(body_coordinates(points, poses[:, :, np.newaxis]))
        cells = _on_map(places, self.length) - 0.5  # a cell's value belongs to its centre
        distances = scipy.ndimage.map_coordinates(self.outline, cells, order=1, mode="nearest")
        counts = self.edges.counts[numbers, np.newaxis, np.newaxis]
        is_real = np.arange(_MOST_EDGE_POINTS) < counts
        distances *= is_real
        return distances


def _gauss_newton_step(residuals: np.ndarray, slopes: np.ndarray, strain: np.ndarray) -> np.ndarray:
    """Return what to take off each pose, (frames, 4), to lessen both its residuals and its strain.

    `residuals` is (frames, 1, points), and those that are far off count less. `slopes`, (frames, 4, points), holds
    their change with each part of the pose. `strain`, (frames, 4), is how far each pose is from the one it is held to.
    """
    weighted_slopes = slopes / (1 + (residuals / _OUTLIER) ** 2)
    pull_of_edge = weighted_slopes @ residuals.swapaxes(1, 2)
    pull_of_strain = _STIFFNESS @ strain[..., np.newaxis]
    gradient = pull_of_edge + pull_of_strain
    hessian = weighted_slopes @ slopes.swapaxes(1, 2) + _STIFFNESS
    return np.linalg.solve(hessian, gradient)[..., 0]
