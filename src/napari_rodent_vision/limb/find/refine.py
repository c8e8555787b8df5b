"""The chain's least-squares fit to its marks, by Levenberg-Marquardt.

Many fits take their iterations together. Some need far more than others, so a fit that has settled makes way for the
next at once.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from napari_rodent_vision.gait.limbs import JOINT_COUNT, SEGMENT_COUNT
from napari_rodent_vision.limb.find.capsules import KNOTS, Pose, Prior, Target, outlines_of
from napari_rodent_vision.limb.find.misfit import (
    DIAGONAL,
    JOINT_PARAMETERS,
    PARAMETER_COUNT,
    RADIUS_PARAMETERS,
    Pins,
    misfit,
    restraint_costs,
)

ITERATIONS_NEAR = 12  # at the most, from a neighbouring frame's pose
ITERATIONS_AFRESH = 25  # at the most, from a guess
LANES = 32  # that are fitted at once: enough to pay for numpy's calls, and few enough for the processor's cache

_FIRST_DAMPING = 0.01
_LEAST_DAMPING = 1e-3  # nearly Gauss-Newton
_DAMPING_DIVISOR = 4  # after a trial that is better
_DAMPING_FACTOR = 8  # after one that is worse
_DAMPING_ADDED = 0.1  # after one that is worse, too
_LEAST_CURVATURE = 0.05  # added to each, so that a parameter that no pixel sees stays where it is
_SETTLED = 0.08  # line radii: a move this small is a fraction of a pixel, and is made without a further look
_THINNEST = 0.5  # px in radius, from which a capsule is a line
_THICKEST = 4  # line radii, up to which it stays one
_PADDING_PIXEL = -1e5, -1e5, 0  # its x, y and value: it lies far from every chain, and is rightly empty

_STATE = np.dtype(  # of one fit. The cost, the gradient and the curvature are those at the best parameters so far.
    [
        ("cost", float),
        ("damping", float),
        ("line_radius", float),
        ("iterations_left", float),
        ("best", float, PARAMETER_COUNT),
        ("trial", float, PARAMETER_COUNT),
        ("gradient", float, PARAMETER_COUNT),
        ("curvature", float, (PARAMETER_COUNT, PARAMETER_COUNT)),
    ]
)


@dataclass(frozen=True)
class Attempt:
    """A fit that is asked for: to a `target`, from a `start`, in so many `iterations` at the most."""

    target: Target
    start: Pose
    iterations: int


Lane = Generator[Attempt, Pose, None]
"""Asks for one fit after another, and is sent the pose of each."""


class _Running(NamedTuple):
    """A lane, and the fit that it waits for."""

    lane: Lane
    attempt: Attempt


def refine(
    targets: Sequence[Target], starts: Sequence[Pose], prior: Prior | None, pins: Pins | None = None
) -> list[Pose]:
    """Fit a chain to each target, from a start that may be a rough guess."""
    poses = list(starts)

    def single_fit(index: int) -> Lane:
        poses[index] = yield Attempt(targets[index], starts[index], ITERATIONS_AFRESH)

    lanes = (single_fit(index) for index in range(len(targets)))
    for _ in run_lanes(lanes, prior, pins):
        pass
    return poses


def run_lanes(lanes: Iterable[Lane], prior: Prior | None, pins: Pins | None = None) -> Iterator[None]:
    """Make the fits that the lanes ask for. Yields after each iteration, so that the caller can report or stop."""
    waiting = iter(lanes)
    batch = _Batch(prior, pins)
    batch.fill_from(waiting)
    while batch.running:
        batch.iterate()
        yield
        batch.fill_from(waiting)


class _Batch:
    """The fits that are under way. Each has an entry in `running`, and the row of the same index in `states`."""

    def __init__(self, prior: Prior | None, pins: Pins | None) -> None:
        self.prior = prior
        self.pins = pins
        self.running: list[_Running] = []
        self.states = np.zeros(LANES, _STATE)

    def fill_from(self, waiting: Iterator[Lane]) -> None:
        """Start the first fit of further lanes, as long as there is room."""
        while len(self.running) < LANES:
            lane = next(waiting, None)
            if lane is None:
                return
            attempt = next(lane, None)
            if attempt is not None:
                self.states[len(self.running)] = _first_state(attempt)
                self.running.append(_Running(lane, attempt))

    def iterate(self) -> None:
        """Improve every fit once, and hand those that have settled to their lanes."""
        states = self.states[: len(self.running)]
        pixels = _padded_pixels([attempt.target for _, attempt in self.running])
        _judge_trials(states, pixels, self.prior, self.pins)
        settled_rows = np.flatnonzero(_propose_trials(states))
        parameters = states["best"][settled_rows]
        line_radii = states["line_radius"][settled_rows]
        penalties = restraint_costs(parameters, line_radii, self.prior, self.pins)
        joints = parameters[:, JOINT_PARAMETERS].reshape(-1, JOINT_COUNT, 2)
        radii = parameters[:, RADIUS_PARAMETERS].reshape(-1, SEGMENT_COUNT, KNOTS)
        outlines = outlines_of(joints, radii)
        for index in reversed(range(len(settled_rows))):  # backwards, since the last row replaces a lane that ends
            row = settled_rows[index]
            target = self.running[row].attempt.target
            self._hand_over(row, target.scored(joints[index], radii[index], penalties[index], outlines[index]))

    def _hand_over(self, row: int, pose: Pose) -> None:
        """Send a lane its pose, and start its next fit in the same row."""
        lane = self.running[row].lane
        try:
            next_attempt = lane.send(pose)
        except StopIteration:
            last_row = len(self.running) - 1
            self.running[row] = self.running[last_row]
            self.states[row] = self.states[last_row]
            self.running.pop()
        else:
            self.running[row] = _Running(lane, next_attempt)
            self.states[row] = _first_state(next_attempt)


def _first_state(attempt: Attempt) -> np.ndarray:
    """Return the state of a fit whose first trial is its start. That is always accepted, which eases the damping."""
    start = np.concatenate([attempt.start.joints.ravel(), attempt.start.radii.ravel()])
    state = np.zeros((), _STATE)
    state["cost"] = np.inf
    state["damping"] = _FIRST_DAMPING * _DAMPING_DIVISOR
    state["line_radius"] = attempt.target.line_radius
    state["iterations_left"] = attempt.iterations
    state["best"] = start
    state["trial"] = start
    return state


def _padded_pixels(targets: list[Target]) -> np.ndarray:
    """Return the x, y and value of the targets' pixels as one array of shape (3, targets, pixels)."""
    pixel_counts = [target.pixels.shape[1] for target in targets]
    pixels = np.empty((3, len(targets), max(pixel_counts)), np.float32)
    pixels[:] = np.reshape(_PADDING_PIXEL, (3, 1, 1))
    for row, target in enumerate(targets):
        pixels[:, row, : pixel_counts[row]] = target.pixels
    return pixels


def _judge_trials(states: np.ndarray, pixels: np.ndarray, prior: Prior | None, pins: Pins | None) -> None:
    """Keep each trial that is better than its fit's best, and ease the damping. After a worse one, stiffen it."""
    trial = misfit(states["trial"], pixels, states["line_radius"], prior, pins)
    is_better = trial.cost < states["cost"]
    states["best"][is_better] = states["trial"][is_better]
    states["cost"][is_better] = trial.cost[is_better]
    states["curvature"][is_better] = trial.curvature[is_better]
    states["gradient"][is_better] = trial.gradient[is_better]

    eased = np.maximum(states["damping"] / _DAMPING_DIVISOR, _LEAST_DAMPING)
    stiffened = _DAMPING_FACTOR * states["damping"] + _DAMPING_ADDED
    states["damping"] = np.where(is_better, eased, stiffened)


def _propose_trials(states: np.ndarray) -> np.ndarray:
    """Work out each fit's next trial, in which no parameter moves by over a line radius. Flags the settled fits."""
    damping = states["damping"][:, np.newaxis]
    line_radius = states["line_radius"]
    damped = states["curvature"].copy()
    diagonal = damped[:, DIAGONAL, DIAGONAL]
    damped[:, DIAGONAL, DIAGONAL] += damping * (diagonal + _LEAST_CURVATURE)
    change = np.linalg.solve(damped, states["gradient"][..., np.newaxis])[..., 0]

    largest_move = np.abs(change).max(axis=1) / line_radius
    trial = states["best"] - change / np.maximum(largest_move, 1)[:, np.newaxis]
    thickest = _THICKEST * line_radius[:, np.newaxis]
    trial[:, RADIUS_PARAMETERS] = trial[:, RADIUS_PARAMETERS].clip(_THINNEST, thickest)
    states["trial"] = trial

    is_small = largest_move < _SETTLED
    states["best"][is_small] = trial[is_small]
    states["iterations_left"] -= 1
    return is_small | (states["iterations_left"] < 0)
