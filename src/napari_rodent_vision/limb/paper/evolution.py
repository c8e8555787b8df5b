"""The elitist genetic algorithm of Valdez et al., which seeks where a chain starts and how long its segments are."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.survival import Survival
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.pm import PM

from napari_rodent_vision.gait.limbs import SEGMENT_COUNT
from napari_rodent_vision.imaging.sampling import pixels_of_mask
from napari_rodent_vision.limb.paper.local_search import LocalSearch, Rectangles
from napari_rodent_vision.limb.parts import as_complex

# These five are the paper's.
POPULATION = 400
ELITES = 3
PATIENCE = 8  # generations without a gain, after which the search ends
CROSSOVER = 0.9  # probability
MUTATION = 0.11  # probability, for each gene

_MOST_GENERATIONS = 500
_START_DEPTH = 0.05  # share of the marks' diagonal below their top, within which the chain starts
_SHORTEST_SEGMENT = 0.1  # share of the marks' diagonal
_LONGEST_SEGMENT = 0.7
_JUST_UNDER = 1e-6  # by which the gene of the start stays under the number of starts, as it is rounded down


class Run(NamedTuple):
    """The best chain of one run: five joints as x + iy, four widths, and the number of pixels that it gets wrong."""

    joints: np.ndarray
    widths: np.ndarray
    wrong_pixels: float


class ChainProblem(Problem):
    """One mask as a problem for pymoo. The genes are the index of the start pixel, and then the four lengths."""

    def __init__(self, search: LocalSearch) -> None:
        self.search = search
        pixels = pixels_of_mask(search.mask)
        rows = pixels[:, 1]
        self.starts = as_complex(pixels[rows <= rows[0] + _START_DEPTH * search.diagonal])
        shortest = [_SHORTEST_SEGMENT * search.diagonal] * SEGMENT_COUNT
        longest = [_LONGEST_SEGMENT * search.diagonal] * SEGMENT_COUNT
        last_start = len(self.starts) - _JUST_UNDER
        super().__init__(n_var=1 + SEGMENT_COUNT, n_obj=1, xl=[0, *shortest], xu=[last_start, *longest])

    def chains_of(self, genes: np.ndarray) -> Rectangles:
        """Complete the genes of some individuals (individuals, 5) by the local search."""
        starts = self.starts[genes[:, 0].astype(int)]
        return self.search.best_rectangles(starts, lengths=genes[:, 1:])

    def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"] = self.search.wrong_pixels(self.chains_of(x))


class _Elitism(Survival):
    """The three best parents and all children make the next generation."""

    def _do(self, problem: Problem, pop: Any, *args: Any, n_survive: int = POPULATION, **kwargs: Any) -> Any:
        """Choose from `pop`, which holds the parents and then the children. The first generation has no children."""
        best_first = np.argsort(pop.get("F")[:, 0], kind="stable")
        if len(pop) <= POPULATION:
            return pop[best_first]
        is_parent = best_first < POPULATION
        is_elite = np.cumsum(is_parent) <= ELITES
        return pop[best_first[~is_parent | is_elite]]


def evolve(problem: ChainProblem, seed: int, allow_cancel: Callable[[], object]) -> Run:
    """Breed generations until the best chain has stopped improving. `allow_cancel` is called before each."""
    algorithm = GA(
        POPULATION,
        crossover=SBX(prob=CROSSOVER, eta=1),
        mutation=PM(prob=1.0, prob_var=MUTATION),
        survival=_Elitism(),
        n_offsprings=POPULATION - ELITES,
        eliminate_duplicates=False,
    )
    algorithm.setup(problem, seed=seed, termination=("n_gen", _MOST_GENERATIONS))
    fewest_wrong = np.inf
    stalled_generations = 0
    while stalled_generations < PATIENCE and algorithm.has_next():
        allow_cancel()
        algorithm.next()
        wrong = float(algorithm.opt[0].F[0])
        if wrong < fewest_wrong:
            fewest_wrong = wrong
            stalled_generations = 0
        else:
            stalled_generations += 1
    best_genes = algorithm.opt[0].X
    best = problem.chains_of(best_genes[np.newaxis])
    return Run(best.joints[0], best.widths[0], fewest_wrong)
