"""The method of Valdez et al.: each frame is fitted alone, by a genetic algorithm with a local search."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.gait.limbs import SEGMENT_COUNT, Chain
from napari_rodent_vision.limb.find.capsules import KNOTS, Pose, Target
from napari_rodent_vision.limb.find.fit import RADII, Fitted, fit_table, frames_in_view
from napari_rodent_vision.limb.find.initial_guess import centre_line, corners
from napari_rodent_vision.limb.measure.angles import facing_of, pendulum
from napari_rodent_vision.limb.measure.curves import frechet_distance
from napari_rodent_vision.limb.paper.evolution import ChainProblem, evolve
from napari_rodent_vision.limb.paper.local_search import LocalSearch
from napari_rodent_vision.limb.parts import XY, as_xy
from napari_rodent_vision.limb.settings import Fit
from napari_rodent_vision.progress import Progress, tracked

_TASK = "Genetic search"
_UNITS = {"l": "px", "theta": "rad", "w": "px"}  # of the paper's variables: a segment's length, direction and width
_RESAMPLES = 1000  # of the frames, for the bootstrap
_INTERVAL = [2.5, 97.5]  # percentiles
_VARIATION_COLUMNS = ["variable", "unit", "mean_difference", "sd", "ci_low", "ci_high"]


@dataclass(frozen=True)
class _FrameFit:
    """The mean of the runs on one frame, and what each of them has found."""

    pose: Pose
    accuracy: float  # the share of the frame's pixels that a run gets right, on average
    variables: np.ndarray  # of shape (runs, 12): the four lengths, directions and widths
    plm: np.ndarray  # the pendulum-like movement in degrees, of shape (runs,)


def fit_genetic(marks: SparseStack, chain: Chain, settings: Fit, progress: Progress) -> Fitted:
    """Return the fit, and with repeats the table of their variation. A spline fills the frames that are skipped."""
    in_view = frames_in_view(marks)
    searched = sorted({*in_view[:: settings.frame_step], in_view[-1]})
    fits = {}
    for done, frame in enumerate(tracked(searched, len(searched), _TASK, progress)):
        allow_cancel = partial(progress, _TASK, done, len(searched))
        fits[frame] = _fit_frame(marks, frame, chain, settings, allow_cancel)

    table = fit_table({frame: fit.pose for frame, fit in fits.items()}, len(marks))
    table["accuracy"] = pd.Series({frame: fit.accuracy for frame, fit in fits.items()})
    skipped = sorted(set(in_view) - set(searched))
    if skipped:
        spline = CubicSpline(searched, table.loc[searched, XY + RADII])
        table.loc[skipped, XY + RADII] = spline(skipped)
    variation = _variation(list(fits.values()), settings.seed) if settings.repeats > 1 else None
    return Fitted(table, variation, filter_plm=True, skips_frames=bool(skipped))


def _fit_frame(
    marks: SparseStack, frame: int, chain: Chain, settings: Fit, allow_cancel: Callable[[], object]
) -> _FrameFit:
    """Run the search as often as the settings say, and average the runs by their fitness."""
    target = Target.in_frame(marks, frame)
    rough_joints = corners(centre_line(target))
    facing = facing_of(rough_joints[np.newaxis], chain)
    direction_ranges = np.array(chain.directions)
    if facing[0] < 0:
        direction_ranges = 180 - direction_ranges[:, ::-1]
    problem = ChainProblem(LocalSearch(target.mask, direction_ranges))
    seeds = np.random.default_rng([settings.seed, frame]).integers(2**31, size=settings.repeats)
    runs = [evolve(problem, int(seed), allow_cancel) for seed in seeds]

    joints = np.array([run.joints for run in runs])
    widths = np.array([run.widths for run in runs])
    wrong_pixels = np.array([run.wrong_pixels for run in runs])
    fitness = 1 - wrong_pixels / np.prod(marks.shape[1:])
    segments = np.diff(joints)
    # Directions are counted from the first run's, so that no two lie a whole circle apart.
    directions = np.angle(segments / segments[:1]) + np.angle(segments[:1])
    variables = np.hstack([np.abs(segments), directions, widths])

    mean_start = np.average(joints[:, 0], weights=fitness)
    mean_variables = np.average(variables, axis=0, weights=fitness)
    pose = _pose_of(mean_start, mean_variables, target)
    return _FrameFit(pose, fitness.mean(), variables, pendulum(as_xy(joints), facing))


def _pose_of(start: complex, variables: np.ndarray, target: Target) -> Pose:
    """Turn the paper's twelve variables into a chain of capsules, and score it."""
    lengths, directions, widths = np.split(variables, len(_UNITS))
    segments = lengths * np.exp(1j * directions)
    joints = start + np.append(0, np.cumsum(segments))
    radii = np.repeat(widths[:, np.newaxis] / 2, KNOTS, axis=1)
    return target.scored(as_xy(joints) + target.origin, radii)


def _variation(fits: list[_FrameFit], seed: int) -> pd.DataFrame:
    """Return how much two runs differ in each variable, and the Fréchet distance between their curves of the PLM."""
    variables = np.array([fit.variables for fit in fits])  # (frames, runs, variables)
    plm = np.array([fit.plm for fit in fits])  # (frames, runs)
    differences_by_pair = []
    distances = []
    for first, second in combinations(range(variables.shape[1]), 2):
        differences_by_pair.append(np.abs(variables[:, first] - variables[:, second]))
        distances.append(frechet_distance(plm[:, first], plm[:, second]))
    differences = np.stack(differences_by_pair, axis=1)  # (frames, pairs, variables)
    differences_by_frame = differences.mean(axis=1)
    means = differences_by_frame.mean(axis=0)
    sds = differences.std(axis=(0, 1))
    lows, highs = _bootstrap_interval(differences_by_frame, seed)

    rows = []
    for index, (name, segment) in enumerate(product(_UNITS, range(SEGMENT_COUNT))):
        variable = f"{name}{segment + 1}"
        rows.append((variable, _UNITS[name], means[index], sds[index], lows[index], highs[index]))
    rows.append(("plm_frechet", "deg", np.mean(distances), np.std(distances), np.nan, np.nan))
    return pd.DataFrame(rows, columns=_VARIATION_COLUMNS)


def _bootstrap_interval(values: np.ndarray, seed: int) -> np.ndarray:
    """Return the two ends of the 95 % interval of each column's mean, as (2, columns)."""
    random = np.random.default_rng(seed)
    means = []
    for _ in range(_RESAMPLES):
        resample = random.integers(len(values), size=len(values))
        means.append(values[resample].mean(axis=0))
    return np.percentile(means, _INTERVAL, axis=0)
