"""The body's position, bend and heading in every frame, decided over the whole track.

A pose is a midline drawn as a circular arc: its middle (`mid_x`, `mid_y`), its direction there and its curvature.
"""

from collections.abc import Sequence

import cv2
import numpy as np
import pandas as pd
from scipy.ndimage import map_coordinates

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.progress import Progress, silent, tracked
from napari_rodent_vision.core.series import derivative, smoothed, stretches
from napari_rodent_vision.footprints.segment import BODY, TAIL
from napari_rodent_vision.io.sparse import SparseStack, window

POSE = ["mid_x", "mid_y", "angle", "curvature"]
_SHAPE = ["x", "y", "x_min", "y_min", "x_max", "y_max", "area_px", "length_px", "width_px", "clipped", "taper", "tail"]
_GRID = 60  # cells per body length in the learned outline
_DOUBTFUL_FIT = 0.012  # body lengths between that outline and the body's


def body_coordinates(points: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the distance of (x, y) `points` forward along the midline, and to its left as seen from below."""
    x, y = points[..., 0] - pose[..., 0], points[..., 1] - pose[..., 1]
    cos, sin, bend = np.cos(pose[..., 2]), np.sin(pose[..., 2]), pose[..., 3]
    u, v = x * cos + y * sin, y * cos - x * sin
    bend = np.where(np.abs(bend) < 1e-7, 1e-7, bend)
    u, v = bend * u, 1 - bend * v
    return np.arctan2(u, v) / bend, (1 - np.sqrt(u * u + v * v)) / bend


def measure_shapes(masks: SparseStack, arena: np.ndarray, length: float, progress: Progress = silent) -> pd.DataFrame:
    """Describe each frame's body on its own. `angle` may still point to either end."""
    edge = morph.dilated(~np.pad(arena, 1), 2)[1:-1, 1:-1]
    step = max(1, int(length / 45))
    rows = np.full((len(masks), len(_SHAPE) + len(POSE)), np.nan)
    numbers = list(masks.filled())
    for number in tracked(numbers, len(numbers), "Measuring the body", progress):
        labels, corner = masks.crop(number)
        body, coarse = labels == BODY, np.ascontiguousarray(labels[::step, ::step])
        points, tail = (morph.pixels(coarse == part) * float(step) + corner[::-1] for part in (BODY, TAIL))
        if len(points) < 8:
            continue
        left, top, width, height = cv2.boundingRect(body.view(np.uint8))
        left, top, centre = left + corner[1], top + corner[0], np.ones(len(points)) @ points / len(points)
        pose, size, taper = _midline(points - centre, length)
        pose[:2] += centre
        root = tail[np.argmin(np.hypot(*(tail - centre).T))] if len(tail) else centre
        tail_end = (root - centre) @ [np.cos(pose[2]), np.sin(pose[2])] / (0.5 * size[0])
        clipped = (body & edge[window(corner, body.shape)]).any()
        box = left, top, left + width, top + height
        rows[number] = *centre, *box, np.count_nonzero(body), *size, clipped, taper, tail_end, *pose
    return pd.DataFrame(rows, columns=_SHAPE + POSE)


def _midline(points: np.ndarray, usual_length: float) -> tuple[np.ndarray, tuple[float, float], float]:
    """Return the pose of centred `points`, their length and width, and how much thinner the far end is."""
    (xx, xy), (_, yy) = points.T @ points
    angle = 0.5 * np.arctan2(2 * xy, xx - yy)
    axis, normal = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
    u, v = points @ axis / usual_length, points @ normal / usual_length
    powers = np.array([np.ones(len(u)), u, u * u])
    a, b, c = np.linalg.solve(powers @ powers.T + 1e-4 * len(u) * np.diag([0, 1, 0.2]), powers @ v)
    middle = (u.min() + u.max()) / 2
    origin = usual_length * (middle * axis + (a + b * middle + c * middle**2) * normal)
    pose = np.array([*origin, angle + np.arctan(b + 2 * c * middle), np.clip(2 * c, -3, 3) / usual_length])
    along, across = body_coordinates(points, pose)
    length = max(float(np.ptp(along)), 1.0)
    return pose, (length, 4 * float(across.std())), float((middle - u.mean()) * usual_length / length)


def decide_ends(shapes: pd.DataFrame, length: float, rate: float) -> np.ndarray:
    """Return the frames whose `angle` points to the tail.

    The tail, the taper and the direction of travel each vote, and a turn between frames costs votes (Viterbi).
    """
    angle = shapes["angle"].to_numpy()
    velocity = derivative(smoothed(shapes[["x", "y"]].to_numpy(), 0.08 * rate), np.arange(len(shapes)) / rate) / length
    forward = np.nan_to_num(velocity[:, 0] * np.cos(angle) + velocity[:, 1] * np.sin(angle))
    taper = np.clip(15 * shapes["taper"], -1, 1) * np.where(shapes["clipped"] == 1, 0.0, 1.0)
    votes = (taper - 2 * np.clip(shapes["tail"], -1, 1)).to_numpy() + 1.5 * np.clip(2 * forward, -1, 1)
    elongation = np.clip(shapes["length_px"] / shapes["width_px"].clip(lower=1) - 1, 0.1, 1).to_numpy()
    flipped = np.zeros(len(shapes), bool)
    for start, stop in stretches(np.isfinite(angle)):
        keep = 1.2 * rate * np.cos(np.diff(angle[start:stop])) * elongation[start + 1 : stop]
        margins = [votes[start]]  # best score with the angle kept, less the best with it flipped
        for vote, bond in zip(votes[start + 1 : stop], keep, strict=True):
            margins.append(vote + np.sign(bond) * min(max(margins[-1], -abs(bond)), abs(bond)))
        flipped[stop - 1] = margins[-1] < 0
        for index in range(stop - start - 2, -1, -1):
            flipped[start + index] = margins[index] + keep[index] * (-1 if flipped[start + index + 1] else 1) < 0
    return flipped


def turned(shapes: pd.DataFrame, flipped: np.ndarray) -> pd.DataFrame:
    """Swap nose and tail in the given frames."""
    return shapes.assign(angle=shapes["angle"] + np.pi * flipped, curvature=shapes["curvature"] * (1 - 2 * flipped))


def complete_poses(
    shapes: pd.DataFrame, masks: SparseStack, arena: np.ndarray, length: float, progress: Progress = silent
) -> pd.DataFrame:
    """Where part of the body is out of view, fit its usual outline to the part that shows."""
    poses = shapes[POSE].to_numpy(copy=True)
    whole = (shapes["clipped"] == 0).to_numpy()
    typical = np.flatnonzero(whole & (np.abs(shapes["length_px"] / length - 1) < 0.2))
    if len(typical) < 5:
        return shapes
    outline = _usual_outline(masks, poses, typical[:: 1 + len(typical) // 60], length)
    inside = morph.eroded(np.pad(arena, 1), 4)[1:-1, 1:-1]
    spans = stretches((shapes["clipped"] == 1).to_numpy())
    for start, stop in tracked(spans, len(spans), "Following the body out of view", progress):
        edges = [_edge_points(masks, number, inside) for number in range(start, stop)]
        fits = []
        for anchor, order in ((start - 1, 1), (stop, -1)):
            if 0 <= anchor < len(whole) and whole[anchor]:
                fits.append(_follow(edges[::order], poses[anchor], outline, length)[::order])
        fits = fits or [_follow(edges, poses[start], outline, length)]
        best, costs = _best_path(fits, length)
        worst = int(np.argmax(smoothed(costs, 2)))
        if costs[worst] > _DOUBTFUL_FIT:  # the animal may have turned round while half hidden
            seed = best[worst] * [1, 1, 1, -1] + [0, 0, np.pi, 0]
            earlier, later = (_follow(part, seed, outline, length) for part in (edges[worst::-1], edges[worst:]))
            best, _ = _best_path([*fits, np.vstack([earlier[:0:-1], later])], length)
        poses[start:stop] = best
    return shapes.assign(**dict(zip(POSE, poses.T, strict=True)))


def _best_path(fits: list[np.ndarray], length: float) -> tuple[np.ndarray, np.ndarray]:
    """Choose a fit per frame, for a small misfit, little walking backwards and few changes. Returns poses and costs."""
    tracks = np.stack(fits, axis=1)
    step = np.diff(tracks[..., :2], axis=0, prepend=tracks[:1, :, :2]) / length
    backwards = -(step[..., 0] * np.cos(tracks[..., 2]) + step[..., 1] * np.sin(tracks[..., 2]))
    costs = tracks[..., 4] + backwards.clip(0, 0.03)
    total, origins = costs[0], []
    for frame in range(1, len(tracks)):
        turn = 1 - np.cos(tracks[frame, :, 2, np.newaxis] - tracks[frame - 1, :, 2])
        ways = total + (0.01 + 0.03 * turn) * (1 - np.eye(len(fits)))
        origins.append(ways.argmin(axis=1))
        total = ways.min(axis=1) + costs[frame]
    path = [int(total.argmin())]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    frames = np.arange(len(tracks))
    return tracks[frames, path[::-1], :4], costs[frames, path[::-1]]


def _usual_outline(masks: SparseStack, poses: np.ndarray, numbers: np.ndarray, length: float) -> np.ndarray:
    """Return the signed distance, in body lengths, to the outline of the straightened mean body."""
    cover = np.zeros((2 * _GRID, 2 * _GRID))
    for number in numbers:
        labels, corner = masks.crop(number)
        along, across = body_coordinates(morph.pixels(labels == BODY) + corner[::-1], poses[number])
        cover += np.histogram2d(along / length, across / length, 2 * _GRID, [[-1, 1], [-1, 1]])[0]
    cover = morph.blurred(cover + cover[:, ::-1], 1)
    body = cover > 0.5 * cover.max()
    return morph.blurred(morph.depth(~body) - morph.depth(body), 1) / _GRID


def _edge_points(masks: SparseStack, number: int, inside: np.ndarray) -> np.ndarray:
    labels, corner = masks.crop(number)
    contours, _ = cv2.findContours((labels == BODY).view(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    points = np.vstack(contours).reshape(-1, 2) + corner[::-1]
    points = points[inside[points[:, 1], points[:, 0]]]
    return points[:: 1 + len(points) // 40]


def _follow(edges: Sequence[np.ndarray], pose: np.ndarray, outline: np.ndarray, length: float) -> np.ndarray:
    """Fit frame after frame, each from the one before. Returns rows of pose and misfit."""
    units = np.array([length, length, 1, 1 / length])
    probes = np.vstack([np.zeros(4), 0.005 * np.eye(4)]) * units
    stiffness = np.diag([0.02, 0.02, 0.006, 0.001])
    fits = []
    for points in edges:
        before, misfit = pose, 0.0
        for _ in range(6 if len(points) else 0):
            along, across = body_coordinates(points, (pose + probes)[:, np.newaxis])
            where = (np.stack([along, across]) / length + 1) * _GRID - 0.5
            distance = map_coordinates(outline, where, order=1, mode="nearest")
            slopes = (distance[1:] - distance[0]) / 0.005
            weighted = slopes / (1 + (distance[0] / 0.03) ** 2)
            pull = weighted @ distance[0] + stiffness @ ((pose - before * [1, 1, 1, 0.9]) / units)
            change = np.linalg.solve(weighted @ slopes.T + stiffness, pull)
            pose, misfit = pose - change * units, float(np.abs(distance[0]).mean())
            pose[3] = np.clip(pose[3], -3 / length, 3 / length)
            if np.abs(change).max() < 0.01:
                break
        fits.append([*pose, misfit])
    return np.array(fits)


def body_table(shapes: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `body.csv`: one per frame, empty where there is no animal."""
    table = shapes.assign(frame=np.arange(len(shapes)), heading_deg=(np.degrees(shapes["angle"]) + 180) % 360 - 180)
    table["whole"] = table["clipped"] == 0
    first = ["frame", "x", "y", "heading_deg", "x_min", "y_min", "x_max", "y_max"]
    return table[[*first, "whole", "area_px", "length_px", "width_px", "mid_x", "mid_y", "curvature"]]


def oversized(body: pd.DataFrame) -> np.ndarray:
    """Return the frames in which something seems to touch the animal."""
    return (body["area_px"] > 1.6 * body["area_px"].quantile(0.75)).to_numpy()


def poses_of(body: pd.DataFrame) -> np.ndarray:
    """Return the pose of each row of `body.csv`, shape (frames, 4)."""
    return body.assign(angle=np.radians(body["heading_deg"]))[POSE].to_numpy(float)
