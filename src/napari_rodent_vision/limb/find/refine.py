"""The chain's least-squares fit to its marks, by Levenberg-Marquardt.

Many fits take their steps together. Some need far more steps than others, so a fit that has settled makes way for the
next at once.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from napari_rodent_vision.limb.find.capsules import KNOTS, Pose, Prior, Target
from napari_rodent_vision.limb.find.misfit import SIZE, misfit, restraints

STEPS_NEAR, STEPS_AFRESH = 12, 25  # at the most: from a neighbouring frame's pose, and from a guess
LANES = 32  # that are fitted at once: enough to pay for numpy's calls, and few enough for the processor's cache
_DAMPING, _LEAST_DAMPING = 0.01, 1e-3  # at the start, and at the least: nearly Gauss-Newton
_EASED, _STIFFENED, _KICK = 4, 8, 0.1  # its divisor after a better step; its factor and its addition after a worse
_FLOOR = 0.05  # added to each curvature, so that a parameter that no pixel sees stays where it is
_SETTLED = 0.08  # line radii: a step this small is a fraction of a pixel, and is taken without a further look
_THINNEST, _THICKEST = 0.5, 4  # px, and line radii, between which a capsule stays a line
_FAR_AWAY = -1e5, -1e5, 0  # the x, y and value of padding, which lies far from every chain and is rightly empty
_STATE = np.dtype(
    [
        *((name, float) for name in ("cost", "damping", "radius", "steps_left")),
        *((name, float, SIZE) for name in ("x", "trial", "pull")),
        ("normal", float, (SIZE, SIZE)),
    ]
)


@dataclass(frozen=True)
class Attempt:
    """A fit that is asked for: to a `target`, from a `start`, in so many `steps` at the most."""

    target: Target
    start: Pose
    steps: int


Lane = Generator[Attempt, Pose, None]
"""Asks for one fit after another, and is sent the pose of each."""


def refine(
    targets: Sequence[Target],
    starts: Sequence[Pose],
    prior: Prior | None,
    pins: np.ndarray | None = None,
    steps: int = STEPS_NEAR,
) -> list[Pose]:
    """Fit a chain to each target from its start. `pins` has per joint x, y and a firmness."""
    poses = list(starts)

    def once(index: int) -> Lane:
        poses[index] = yield Attempt(targets[index], starts[index], steps)

    for _ in run_lanes(map(once, range(len(targets))), prior, pins):
        pass
    return poses


def run_lanes(lanes: Iterable[Lane], prior: Prior | None, pins: np.ndarray | None = None) -> Iterator[None]:
    """Make the fits that the lanes ask for. Yields after each step, so that the caller can report or stop."""
    waiting = iter(lanes)
    running: list[tuple[Lane, Attempt]] = []
    state = np.zeros(LANES, _STATE)
    while True:
        while len(running) < LANES and (lane := next(waiting, None)):
            if attempt := next(lane, None):
                state[len(running)] = _started(attempt)
                running.append((lane, attempt))
        if not running:
            return
        own = state[: len(running)]
        settled = np.flatnonzero(_step(own, _pixels([attempt.target for _, attempt in running]), prior, pins))
        found = own["x"][settled]
        penalties = restraints(found, own["radius"][settled], prior, pins)[0]
        for row, x, penalty in zip(settled[::-1].tolist(), found[::-1], penalties[::-1], strict=True):
            lane, attempt = running[row]
            try:
                following = lane.send(attempt.target.scored(x[:10].reshape(5, 2), x[10:].reshape(4, KNOTS), penalty))
                running[row], state[row] = (lane, following), _started(following)
            except StopIteration:  # the last row takes its place
                running[row], state[row] = running[-1], state[len(running) - 1]
                running.pop()
        yield


def _started(attempt: Attempt) -> tuple[object, ...]:
    """Return the state of a fit whose first trial is its start. That is always accepted, which eases the damping."""
    x = np.concatenate([attempt.start.joints.ravel(), attempt.start.radii.ravel()])
    return np.inf, _DAMPING * _EASED, attempt.target.radius, attempt.steps, x, x, 0, 0


def _pixels(targets: list[Target]) -> np.ndarray:
    pixels = np.empty((3, len(targets), max(target.pixels.shape[1] for target in targets)), np.float32)
    pixels[:] = np.reshape(_FAR_AWAY, (3, 1, 1))
    for row, target in enumerate(targets):
        pixels[:, row, : target.pixels.shape[1]] = target.pixels
    return pixels


def _step(state: np.ndarray, pixels: np.ndarray, prior: Prior | None, pins: np.ndarray | None) -> np.ndarray:
    """Keep each fit's trial if it is better, and work out its next. Flags the fits that have settled."""
    radius, damping = state["radius"], state["damping"]
    cost, normal, pull = misfit(state["trial"], pixels, radius, prior, pins)
    better = cost < state["cost"]
    for name, tried in {"x": state["trial"], "cost": cost, "normal": normal, "pull": pull}.items():
        state[name][better] = tried[better]
    damping[:] = np.where(better, np.maximum(damping / _EASED, _LEAST_DAMPING), _STIFFENED * damping + _KICK)
    damped, diagonal = state["normal"].copy(), np.arange(SIZE)
    damped[:, diagonal, diagonal] += damping[:, np.newaxis] * (damped[:, diagonal, diagonal] + _FLOOR)
    change = np.linalg.solve(damped, state["pull"][..., np.newaxis])[..., 0]
    size = np.abs(change).max(axis=1) / radius
    state["trial"] = state["x"] - change / np.maximum(size, 1)[:, np.newaxis]
    state["trial"][:, 10:] = state["trial"][:, 10:].clip(_THINNEST, _THICKEST * radius[:, np.newaxis])
    is_small = size < _SETTLED
    state["x"][is_small] = state["trial"][is_small]
    state["steps_left"] -= 1
    return is_small | (state["steps_left"] < 0)
