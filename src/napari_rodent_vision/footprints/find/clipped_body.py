"""The pose of a body that is partly out of view, from its usual outline fitted to the part that shows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import smoothed, spans_of
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.footprints.find.outline_fit import (
    ANGLE,
    CURVATURE,
    Fit,
    OutlineFitter,
    Sweep,
    body_edges,
    usual_outline,
)
from napari_rodent_vision.footprints.parts import POSE
from napari_rodent_vision.progress import Progress, silent

_TYPICAL_LENGTH = 0.2  # share within which a frame's length is the usual one, so that it neither rears nor is torn
_FEWEST_TYPICAL = 5  # frames to learn the outline from: enough to average
_MOST_TYPICAL = 60  # frames; more add nothing
_DOUBTFUL_FIT = 0.012  # body lengths between that outline and the body's
_COST_SMOOTHING = 2  # frames, so that one bad outline turns no animal round

# A path's costs in body lengths of misfit, each about a doubtful fit's.
_MOST_BACKWARDS_COST = 0.03  # of a step backwards
_SWITCH_COST = 0.01  # of a change from one fit to another
_TURN_COST = 0.03  # that is added if they are at right angles


class _Path(NamedTuple):
    """The chosen poses of a span's frames, and what each one costs."""

    poses: np.ndarray
    costs: np.ndarray


def can_complete_poses(shapes: pd.DataFrame, length: float) -> bool:
    """Tell whether any body is clipped, and enough others are whole to learn the usual outline from."""
    has_clipped = bool((shapes["clipped"] == 1).any())
    return has_clipped and len(_typical_frames(shapes, length)) >= _FEWEST_TYPICAL


def complete_poses(
    shapes: pd.DataFrame, masks: SparseStack, in_view: np.ndarray, length: float, progress: Progress = silent
) -> pd.DataFrame:
    """Follow the body into each span of clipped frames from both ends, and keep the better fit.

    Where even that fit is doubtful, the animal may have turned round while half hidden, and that is tried too.
    """
    if not can_complete_poses(shapes, length):
        return shapes
    poses = shapes[POSE].to_numpy(copy=True)
    is_whole = (shapes["clipped"] == 0).to_numpy()
    is_clipped = (shapes["clipped"] == 1).to_numpy()
    typical = _typical_frames(shapes, length)
    step = 1 + len(typical) // _MOST_TYPICAL
    outline = usual_outline(masks, poses, typical[::step], length)
    edges = body_edges(masks, np.flatnonzero(is_clipped), in_view, progress)
    fitter = OutlineFitter(outline, length, edges)

    spans = [range(start, stop) for start, stop in spans_of(is_clipped)]
    fits = _fits_from_the_ends(spans, poses, is_whole, fitter, progress)
    paths = {span: _best_path(fits[span], length) for span in spans}
    for span, turned_fit in _fits_turned_round(paths, fitter, progress).items():
        paths[span] = _best_path([*fits[span], turned_fit], length)
    for span, path in paths.items():
        poses[span] = path.poses
    return shapes.assign(**dict(zip(POSE, poses.T, strict=True)))


def _typical_frames(shapes: pd.DataFrame, length: float) -> np.ndarray:
    """Return the numbers of the frames in which the body is whole, and of about its usual length."""
    is_whole = shapes["clipped"] == 0
    has_usual_length = np.abs(shapes["length_px"] / length - 1) < _TYPICAL_LENGTH
    return np.flatnonzero(is_whole & has_usual_length)


def _fits_from_the_ends(
    spans: list[range], poses: np.ndarray, is_whole: np.ndarray, fitter: OutlineFitter, progress: Progress
) -> dict[range, list[Fit]]:
    """Return one or two fits for each span, in the order of its frames."""
    sweeps = []
    swept_spans = []
    for span in spans:
        for sweep in _sweeps_into(span, poses, is_whole):
            sweeps.append(sweep)
            swept_spans.append(span)
    fits: dict[range, list[Fit]] = {span: [] for span in spans}
    sweep_fits = fitter.follow(sweeps, progress)
    for span, sweep, fit in zip(swept_spans, sweeps, sweep_fits, strict=True):
        direction = sweep.numbers.step
        fits[span].append(fit.part(np.s_[::direction]))
    return fits


def _sweeps_into(span: range, poses: np.ndarray, is_whole: np.ndarray) -> list[Sweep]:
    """Return a sweep from each end of a span that has a whole body beside it, or else one from its own first pose."""
    before = span.start - 1
    after = span.stop
    sweeps = []
    if before >= 0 and is_whole[before]:
        sweeps.append(Sweep(span, poses[before]))
    if after < len(is_whole) and is_whole[after]:
        sweeps.append(Sweep(span[::-1], poses[after]))
    return sweeps or [Sweep(span, poses[span.start])]


def _fits_turned_round(paths: dict[range, _Path], fitter: OutlineFitter, progress: Progress) -> dict[range, Fit]:
    """Fit each doubtful span again, both ways from its worst frame, with nose and tail swapped there."""
    doubtful_spans = []
    sweeps = []
    for span, path in paths.items():
        worst = int(np.argmax(smoothed(path.costs, _COST_SMOOTHING)))
        if path.costs[worst] > _DOUBTFUL_FIT:
            turned_pose = path.poses[worst].copy()
            turned_pose[ANGLE] += np.pi
            turned_pose[CURVATURE] *= -1
            doubtful_spans.append(span)
            sweeps.append(Sweep(span[worst::-1], turned_pose))
            sweeps.append(Sweep(span[worst:], turned_pose))
    halves = iter(fitter.follow(sweeps, progress))
    fits = {}
    for span in doubtful_spans:
        backwards = next(halves)
        forwards = next(halves)
        earlier = backwards.part(np.s_[:0:-1])  # both halves start with the worst frame
        fits[span] = Fit(
            poses=np.vstack([earlier.poses, forwards.poses]),
            misfits=np.concatenate([earlier.misfits, forwards.misfits]),
        )
    return fits


def _best_path(fits: list[Fit], length: float) -> _Path:
    """Choose one of the fits in each frame, for a small misfit, little walking backwards and few changes."""
    poses = np.stack([fit.poses for fit in fits], axis=1)
    misfits = np.stack([fit.misfits for fit in fits], axis=1)
    angles = poses[..., ANGLE]
    places = poses[..., :2]
    steps = np.diff(places, axis=0, prepend=places[:1]) / length
    step_x, step_y = np.moveaxis(steps, -1, 0)
    forwards = step_x * np.cos(angles) + step_y * np.sin(angles)
    costs = misfits + np.clip(-forwards, 0, _MOST_BACKWARDS_COST)
    choices = _cheapest_choices(costs, angles)
    frames = np.arange(len(costs))
    return _Path(poses[frames, choices], costs[frames, choices])


def _cheapest_choices(costs: np.ndarray, angles: np.ndarray) -> list[int]:
    """Return the index of a fit for each frame, by the Viterbi algorithm. Both arrays are (frames, fits)."""
    is_switch = ~np.eye(costs.shape[1], dtype=bool)
    totals = costs[0]
    best_previous = []
    for frame in range(1, len(costs)):
        turn_angles = np.subtract.outer(angles[frame], angles[frame - 1])
        turn = 1 - np.cos(turn_angles)
        switch_costs = (_SWITCH_COST + _TURN_COST * turn) * is_switch
        totals_by_previous = totals + switch_costs
        best_previous.append(totals_by_previous.argmin(axis=1))
        totals = totals_by_previous.min(axis=1) + costs[frame]
    choices = [int(totals.argmin())]
    for previous in reversed(best_previous):
        choices.append(previous[choices[-1]])
    return choices[::-1]
