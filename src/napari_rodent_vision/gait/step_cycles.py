"""A recording cut into step cycles, each from one lift-off to the frame before the next, and put on one time scale."""

from itertools import pairwise

import numpy as np

from napari_rodent_vision.data.series import derivative

LONGEST_CYCLE = 3.0  # usual cycles: a longer one holds a pause
_ROUNDING = 1e-9  # share of a bin; a frame that overlaps it by less only touches it


def step_cycles(lift_offs: np.ndarray, is_lost: np.ndarray, sides: np.ndarray | None = None) -> np.ndarray:
    """Return the first and the last frame of each cycle, of shape (cycles, 2).

    `lift_offs` are frames, and negative where a lift-off was not seen. For each frame, `is_lost` says whether the
    foot is, and `sides` which limb is measured. Cycles with a pause, a long absence or a change of side are left out.

    Examples
    --------
    >>> step_cycles(np.array([-1, 10, 30, 50, 200]), is_lost=np.zeros(201, bool)).tolist()
    [[10, 29], [30, 49]]
    """
    starts = lift_offs[:-1]
    next_starts = lift_offs[1:]
    is_whole = (starts >= 0) & (next_starts >= 0)
    if sides is not None:
        is_whole &= sides[starts] == sides[next_starts]
    cycles = np.column_stack([starts, next_starts - 1])[is_whole]
    if not len(cycles):
        return cycles
    durations = cycles[:, 1] - cycles[:, 0]
    lost_so_far = np.cumsum(is_lost)
    lost_frames = lost_so_far[cycles[:, 1]] - lost_so_far[cycles[:, 0]]
    longest = LONGEST_CYCLE * np.median(durations)
    return cycles[(durations - lost_frames <= longest) & (lost_frames <= longest)]


def time_normalised(curves: np.ndarray, frame_edges: np.ndarray, bin_count: int) -> np.ndarray:
    """Return a cycle's means in bins of equal duration, as (bins, curves). A cycle with fewer frames is interpolated.

    `curves` are (frames, curves), and `frame_edges` the times at which the frames start, and the last one ends.

    Examples
    --------
    >>> angle = np.array([[10.0], [20.0], [30.0], [40.0]])
    >>> time_normalised(angle, np.arange(5.0), bin_count=2).tolist()
    [[15.0], [35.0]]
    """
    frame_middles = _middles(frame_edges)
    bin_edges = np.linspace(frame_edges[0], frame_edges[-1], bin_count + 1)
    if len(curves) < bin_count:
        bin_middles = _middles(bin_edges)
        return np.column_stack([np.interp(bin_middles, frame_middles, curve) for curve in curves.T])

    # A frame that two bins share gives each its part, along the slope that the curve has there.
    slopes = np.column_stack([derivative(curve, frame_middles) for curve in curves.T])
    slopes = np.nan_to_num(slopes)
    means = []
    for start, end in pairwise(bin_edges):
        part_edges = frame_edges.clip(start, end)
        shares = np.diff(part_edges) / (end - start)
        offsets = _middles(part_edges) - frame_middles
        values = curves + slopes * offsets[:, np.newaxis]
        is_in_bin = shares > _ROUNDING
        means.append(shares[is_in_bin] @ values[is_in_bin])
    return np.array(means)


def _middles(edges: np.ndarray) -> np.ndarray:
    return (edges[:-1] + edges[1:]) / 2
