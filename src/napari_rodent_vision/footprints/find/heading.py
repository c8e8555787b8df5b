"""The body's position, bend and heading in every frame, decided over the whole track."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import accumulate

import cv2
import numpy as np
import pandas as pd

from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.series import derivative, smoothed, stretches
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.clipped_body import complete_poses
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.parts import BODY, MOST_BEND, POSE, TAIL, rotated, unbent
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.crops import window
from napari_rodent_vision.parallel.passes import over_masks
from napari_rodent_vision.progress import Progress, silent, tracked

_SHAPE = ["x", "y", "x_min", "y_min", "x_max", "y_max", "area_px", "length_px", "width_px", "clipped", "taper", "tail"]
_POINTS_ALONG = 45  # per body length at which a body is sampled; more do not move its midline
_FEWEST_POINTS = 8  # under which an arc cannot be fitted
_RIDGE = 0, 1e-4, 2e-5  # on the midline's offset, slope and bend, which keeps a round body's straight
_TRAVEL_SMOOTHING = 0.08  # s, about half of a step
_TAIL_VOTE, _TRAVEL_VOTE = 2, 1.5  # where the taper has 1: a tail is surest, and an animal seldom backs away
_CLEAR_TAPER, _CLEAR_TRAVEL = 1 / 15, 0.5  # body lengths from centre to middle, and a second, that give a full vote
_TURN_COST = 1.2  # s of full votes that it takes to swap the ends between two frames
_ROUNDEST = 0.1  # share of that cost which is left for a round body, whose axis can swing freely
_BATCH = 24  # frames measured together: more no longer fit in the processor's cache


@dataclass(frozen=True)
class Silhouettes:
    """What a heading method has to go by. `frames` fetches the video, which a reopened result may have lost."""

    masks: SparseStack
    scene: Scene
    arena: np.ndarray
    frames_per_second: float
    frames: Callable[[], Frames]


HeadingMethod = Callable[[pd.DataFrame, Silhouettes, Progress], pd.DataFrame]
"""Takes the table of `measure_shapes`, and returns it with each pose pointing to the nose."""


def over_the_track(shapes: pd.DataFrame, seen: Silhouettes, progress: Progress) -> pd.DataFrame:
    length = seen.scene.body_length
    shapes = turned(shapes, decide_ends(shapes, length, seen.frames_per_second))
    return complete_poses(shapes, seen.masks, seen.arena & seen.scene.in_sight(), length, progress)


def measure_shapes(masks: SparseStack, arena: np.ndarray, length: float, progress: Progress = silent) -> pd.DataFrame:
    """Describe each frame's body on its own. `angle` may still point to either end."""
    edge = morph.dilated(~np.pad(arena, 1), 2)[1:-1, 1:-1]
    rows = np.full((len(masks), len(_SHAPE) + len(POSE)), np.nan)
    for batches in over_masks(partial(_shapes, edge, length), [masks], "Measuring the body", progress):
        for numbers, shapes in batches:
            rows[numbers] = shapes
    return pd.DataFrame(rows, columns=_SHAPE + POSE)


def _shapes(
    edge: np.ndarray, length: float, masks: SparseStack, progress: Progress
) -> list[tuple[list[int], np.ndarray]]:
    """Return batches of frame numbers with their rows of `measure_shapes`."""
    step, numbers, batches = max(1, int(length / _POINTS_ALONG)), list(masks.filled()), []
    for first in tracked(starts := range(0, len(numbers), _BATCH), len(starts), "", progress):
        found = {n: own for n in numbers[first : first + _BATCH] if (own := _sampled(masks, n, step, edge))}
        if not found:
            continue
        bodies, tails, facts = zip(*found.values(), strict=True)
        centres, poses, sizes, tapers = _midlines(bodies, length)
        gaps = [tail - centre for tail, centre in zip(tails, centres, strict=True)]
        roots = np.array([gap[np.argmin(np.hypot(*gap.T))] if len(gap) else (0, 0) for gap in gaps])
        tail_ends = (roots[:, 0] * np.cos(poses[:, 2]) + roots[:, 1] * np.sin(poses[:, 2])) / (0.5 * sizes[:, 0])
        box_and_area, clipped = np.hsplit(np.array(facts), [5])
        shapes = np.column_stack([centres, box_and_area, sizes, clipped, tapers, tail_ends, poses])
        batches.append((list(found), shapes))
    return batches


def _sampled(
    masks: SparseStack, number: int, step: int, edge: np.ndarray
) -> tuple[np.ndarray, np.ndarray, tuple[int, ...]] | None:
    """Return points of the body and of the tail on a grid; and the body's box, its area and whether it is clipped."""
    labels, (row, column) = masks.crop(number)
    body, coarse = labels == BODY, np.ascontiguousarray(labels[::step, ::step])
    points, tail = (morph.pixels(coarse == part) * float(step) + (column, row) for part in (BODY, TAIL))
    if len(points) < _FEWEST_POINTS:
        return None
    left, top, width, height = cv2.boundingRect(body.view(np.uint8))
    box = column + left, row + top, column + left + width, row + top + height
    return (
        points,
        tail,
        (*box, int(np.count_nonzero(body)), bool((body & edge[window((row, column), body.shape)]).any())),
    )


def _midlines(bodies: Sequence[np.ndarray], usual_length: float) -> tuple[np.ndarray, ...]:
    """Return per set of points its centre, its pose, its length and width, and how much thinner the far end is."""
    counts = np.array([len(body) for body in bodies])
    firsts = np.cumsum(counts) - counts

    def mean(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, firsts) / counts

    def spread(values: np.ndarray) -> np.ndarray:
        return np.repeat(values, counts)

    def extremes(values: np.ndarray) -> np.ndarray:
        return np.array([np.minimum.reduceat(values, firsts), np.maximum.reduceat(values, firsts)])

    x, y = np.vstack(bodies).T
    centres = np.column_stack([mean(x), mean(y)])
    x, y = x - spread(centres[:, 0]), y - spread(centres[:, 1])
    angle = 0.5 * np.arctan2(2 * mean(x * y), mean(x * x - y * y))
    u, v = rotated(x, y, spread(np.cos(angle) / usual_length), spread(np.sin(angle) / usual_length))
    powers = list(accumulate([u] * 4, np.multiply, initial=np.ones(len(u))))
    moments = np.array([mean(power) for power in powers]).T[:, np.add.outer(range(3), range(3))]
    targets = np.array([mean(power * v) for power in powers[:3]]).T
    a, b, c = np.linalg.solve(moments + np.diag(_RIDGE), targets[..., np.newaxis])[..., 0].T
    middle = extremes(u).mean(axis=0)
    origin = usual_length * np.array(rotated(middle, a + b * middle + c * middle**2, np.cos(angle), -np.sin(angle)))
    angle, bend = angle + np.arctan(b + 2 * c * middle), np.clip(2 * c, -MOST_BEND, MOST_BEND) / usual_length
    u, v = rotated(x - spread(origin[0]), y - spread(origin[1]), spread(np.cos(angle)), spread(np.sin(angle)))
    along, across = unbent(u, v, spread(bend))
    length = np.ptp(extremes(along), axis=0).clip(1)
    width = 4 * np.sqrt((mean(across * across) - mean(across) ** 2).clip(0))
    poses = np.column_stack([centres + origin.T, angle, bend])
    return centres, poses, np.column_stack([length, width]), middle * usual_length / length


def decide_ends(shapes: pd.DataFrame, length: float, rate: float) -> np.ndarray:
    """Return the frames whose `angle` points to the tail.

    The tail, the taper and the direction of travel each vote, and a turn between frames costs votes (Viterbi).
    """
    angle = shapes["angle"].to_numpy()
    path = smoothed(shapes[["x", "y"]].to_numpy(), _TRAVEL_SMOOTHING * rate)
    velocity = derivative(path, np.arange(len(shapes)) / rate) / length
    forward = np.nan_to_num(velocity[:, 0] * np.cos(angle) + velocity[:, 1] * np.sin(angle))
    taper = np.clip(shapes["taper"] / _CLEAR_TAPER, -1, 1) * np.where(shapes["clipped"] == 1, 0.0, 1.0)
    tail, travel = np.clip(shapes["tail"], -1, 1), np.clip(forward / _CLEAR_TRAVEL, -1, 1)
    votes = (taper - _TAIL_VOTE * tail).to_numpy() + _TRAVEL_VOTE * travel
    elongation = np.clip(shapes["length_px"] / shapes["width_px"].clip(lower=1) - 1, _ROUNDEST, 1).to_numpy()
    flipped = np.zeros(len(shapes), bool)
    for start, stop in stretches(np.isfinite(angle)):
        keep = _TURN_COST * rate * np.cos(np.diff(angle[start:stop])) * elongation[start + 1 : stop]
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


def body_table(shapes: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of `body.csv`: one per frame, empty where there is no animal."""
    table = shapes.assign(frame=np.arange(len(shapes)), heading_deg=(np.degrees(shapes["angle"]) + 180) % 360 - 180)
    table["whole"] = table["clipped"] == 0
    first = ["frame", "x", "y", "heading_deg", "x_min", "y_min", "x_max", "y_max"]
    return table[[*first, "whole", "area_px", "length_px", "width_px", "mid_x", "mid_y", "curvature"]]
