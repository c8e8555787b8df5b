"""The method of Valdez et al.: a genetic algorithm for the start and lengths, a local search for the rest."""

from itertools import combinations
from typing import Any

import cv2
import numpy as np
import pandas as pd
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM
from scipy.interpolate import CubicSpline

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.gait.limbs import Chain
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.limb.find.capsules import KNOTS, Target
from napari_rodent_vision.limb.find.fit import RADII, Fitted, fit_table, frames_in_view
from napari_rodent_vision.limb.find.initial_guess import centre_line, corners
from napari_rodent_vision.limb.measure.angles import facing_of, pendulum
from napari_rodent_vision.limb.measure.curves import frechet_distance
from napari_rodent_vision.limb.parts import XY
from napari_rodent_vision.limb.settings import Fit
from napari_rodent_vision.progress import Progress, silent, tracked

POPULATION, ELITES, PATIENCE, CROSSOVER, MUTATION = 400, 3, 8, 0.9, 0.11
_FIRST_WIDTH, _WIDTHS = 10, np.arange(4, 31, 2)
_VARIABLES = [f"{name}{segment}" for name in ("l", "theta", "w") for segment in range(1, 5)]


class _Elitism(Survival):
    """The three best parents and the children make the next generation."""

    def _do(self, problem: Problem, pop: Any, *args: Any, n_survive: int = POPULATION, **kwargs: Any) -> Any:
        order = np.argsort(pop.get("F")[:, 0], kind="stable")
        return pop[order[(order >= POPULATION) | (np.cumsum(order < POPULATION) <= ELITES) | (len(pop) <= POPULATION)]]


class _Search(Problem):
    """One mask. A summed-area table per whole degree makes the overlap of any segment four look-ups."""

    def __init__(self, mask: np.ndarray, directions: np.ndarray) -> None:
        self.mask, self.directions = mask, directions
        points = morph.pixels(mask)
        extent = float(np.hypot(*np.ptp(points, axis=0)))
        self.starts = points[points[:, 1] <= points[0, 1] + 0.05 * extent] @ [1, 1j]
        self.centre, self.size = (points.min(axis=0) + points.max(axis=0)) @ [0.5, 0.5j], int(extent) + 4
        self.tables = np.empty((180, self.size + 1, self.size + 1), np.int32)
        for degrees in range(180):
            turn = cv2.getRotationMatrix2D((self.centre.real, self.centre.imag), degrees, 1)
            turn[:, 2] += self.size / 2 - np.array([self.centre.real, self.centre.imag])
            turned = cv2.warpAffine(mask.view(np.uint8), turn, (self.size, self.size), flags=cv2.INTER_NEAREST)
            self.tables[degrees] = cv2.integral(turned)
        super().__init__(
            n_var=5, n_obj=1, xl=[0, *[0.1 * extent] * 4], xu=[len(self.starts) - 1e-6, *[0.7 * extent] * 4]
        )

    def _gain(self, start: np.ndarray, length: np.ndarray, degrees: np.ndarray, width: Any) -> np.ndarray:
        """Return the white pixels under a segment less the black ones: its effect on the accuracy."""
        table, backwards = degrees % 180, degrees % 360 >= 180
        place = (start - self.centre) * np.exp(-1j * np.radians(table)) + (self.size + 1) * (0.5 + 0.5j)
        left, top = place.real - length * backwards, place.imag - width / 2
        x0, x1, y0, y1 = (np.round(v).astype(int).clip(0, self.size) for v in (left, left + length, top, top + width))
        white = (
            self.tables[table, y1, x1]
            - self.tables[table, y0, x1]
            - self.tables[table, y1, x0]
            + self.tables[table, y0, x0]
        )
        return 2 * white - length * width

    def local_search(self, genes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return joints as x + iy and widths: every 4 degrees at width 10, then every degree and width nearby."""
        joints, widths, everyone = [self.starts[genes[:, 0].astype(int)]], [], np.arange(len(genes))
        for length, (low, high) in zip(genes.T[1:], self.directions, strict=True):
            start, coarse = joints[-1][:, None], np.arange(low, high + 1, 4)
            best = coarse[self._gain(start, length[:, None], coarse[None], _FIRST_WIDTH).argmax(axis=1)]
            fine = best[:, None] + np.arange(-4, 5)
            gains = self._gain(start[..., None], length[:, None, None], fine[..., None], _WIDTHS)
            angle, width = np.divmod(gains.reshape(len(genes), -1).argmax(axis=1), len(_WIDTHS))
            joints.append(joints[-1] + length * np.exp(1j * np.radians(fine[everyone, angle])))
            widths.append(_WIDTHS[width])
        return np.array(joints).T, np.array(widths).T

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        joints, widths = self.local_search(x)
        side = 1j * np.exp(1j * np.angle(np.diff(joints))) * (widths - 1) / 2
        boxes = np.stack(
            [joints[:, :4] + side, joints[:, 1:] + side, joints[:, 1:] - side, joints[:, :4] - side], axis=2
        )
        wrong = []
        for chain in np.round(np.stack([boxes.real, boxes.imag], axis=3)).astype(np.int32):
            model = np.zeros(self.mask.shape, np.uint8)
            for box in chain:
                cv2.fillConvexPoly(model, box, 1)
            wrong.append(np.count_nonzero(model.view(bool) ^ self.mask))
        out["F"] = np.array(wrong, float)


def _evolve(search: _Search, seed: int, progress: Progress) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the best joints, widths and count of wrong pixels, once the best has not improved for 8 generations."""
    algorithm = GA(
        POPULATION,
        crossover=SBX(prob=CROSSOVER, eta=1),
        mutation=PM(prob=1.0, prob_var=MUTATION),
        survival=_Elitism(),
        n_offsprings=POPULATION - ELITES,
        eliminate_duplicates=False,
    ).setup(search, seed=seed, termination=("n_gen", 500))
    best, stalled = np.inf, 0
    while stalled < PATIENCE and algorithm.has_next():
        progress("Evolving", stalled, PATIENCE)
        algorithm.next()
        wrong = float(algorithm.opt[0].F[0])
        best, stalled = min(best, wrong), 0 if wrong < best else stalled + 1
    joints, widths = search.local_search(algorithm.opt[0].X[np.newaxis])
    return joints[0], widths[0], best


def fit_genetic(masks: SparseStack, chain: Chain, settings: Fit, progress: Progress = silent) -> Fitted:
    """Return the fit, and with repeats the table of their variation."""
    in_view = frames_in_view(masks)
    frames = sorted({*in_view[:: settings.frame_step], in_view[-1]})
    poses, runs, swings, accuracy = {}, [], [], {}
    for done, frame in enumerate(tracked(frames, len(frames), "Genetic search", progress)):
        target = Target.of(*masks.crop(frame), masks.shape[1:])
        facing = facing_of(corners(centre_line(target))[np.newaxis], chain)
        directions = np.array(chain.directions)
        search = _Search(target.mask, directions if facing[0] > 0 else 180 - directions[:, ::-1])

        def poll(*_: Any, done: int = done) -> None:
            progress("Genetic search", done, len(frames))

        seeds = np.random.default_rng([settings.seed, frame]).integers(2**31, size=settings.repeats)
        found, widths, wrong = map(np.array, zip(*(_evolve(search, int(seed), poll) for seed in seeds), strict=True))
        fitness = 1 - wrong / np.prod(masks.shape[1:])
        spans = np.diff(found)
        variables = np.hstack([np.abs(spans), np.angle(spans / spans[:1]) + np.angle(spans[:1]), widths])
        lengths, angles, width = np.split(np.average(variables, 0, fitness), 3)
        joints = np.average(found[:, 0], weights=fitness) + np.append(0, np.cumsum(lengths * np.exp(1j * angles)))
        pose = target.scored(
            np.column_stack([joints.real, joints.imag]) + target.origin, np.repeat(width[:, None] / 2, KNOTS, axis=1)
        )
        poses[frame], accuracy[frame] = pose, fitness.mean()
        runs.append(variables)
        swings.append(pendulum(np.stack([found.real, found.imag], axis=2), facing))
    table = fit_table(poses, len(masks)).assign(accuracy=pd.Series(accuracy))
    if between := sorted(set(in_view) - set(frames)):
        table.loc[between, XY + RADII] = CubicSpline(frames, table.loc[frames, XY + RADII])(between)
    return Fitted(
        table,
        variation(np.array(runs), np.array(swings), settings.seed) if settings.repeats > 1 else None,
        filter_plm=True,
    )


def variation(runs: np.ndarray, swings: np.ndarray, seed: int) -> pd.DataFrame:
    """Bootstrap (1,000 resamples of the frames) the mean difference between runs, shape (frames, runs, variables)."""
    pairs = list(combinations(range(runs.shape[1]), 2))
    gaps = np.stack([np.abs(runs[:, a] - runs[:, b]) for a, b in pairs], axis=1)
    random, per_frame = np.random.default_rng(seed), gaps.mean(axis=1)
    means = [per_frame[random.integers(len(runs), size=len(runs))].mean(axis=0) for _ in range(1000)]
    low, high = np.percentile(means, [2.5, 97.5], axis=0)
    units = np.repeat(["px", "rad", "px"], 4)
    rows = list(zip(_VARIABLES, units, per_frame.mean(axis=0), gaps.std(axis=(0, 1)), low, high, strict=True))
    distances = [frechet_distance(swings[:, a], swings[:, b]) for a, b in pairs]
    rows.append(("plm_frechet", "deg", np.mean(distances), np.std(distances), np.nan, np.nan))
    return pd.DataFrame(rows, columns=["variable", "unit", "mean_difference", "sd", "ci_low", "ci_high"])
