"""The cell-to-cell graph as a computing reservoir, and as a cellular automaton."""

from contextlib import suppress
from itertools import product
from typing import NamedTuple, Protocol

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import eigs

from napari_rodent_vision.core.source import Source
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.progress import Progress, silent, tracked

_MOST_DENSE = 1000  # cells, up to which all eigenvalues are computed
_LARGEST_EIGENVALUES = 6  # that are sought where there are more cells

_WIRINGS = ("culture", "random", "degree_preserving")
_SWAPS_PER_LINK = 5
_TRIES_PER_LINK = 100

# The tasks, in time steps.
_WARM_UP = 200
_TRAINING = 3000
_TEST = 1000
_LONGEST_DELAY = 60  # after which the reservoir is asked for an input again

_HIGHEST_INPUT = 0.5  # inputs are uniform from 0 to this, as NARMA-10 is defined
_INPUT_WEIGHT = 0.5  # the weights of the input are uniform within this, either side of 0
_BIAS = 0.2  # and the cells' biases within this
_RIDGE = 1e-8  # the readout's regularisation
_NARMA_CEILING = 1.2  # at which the series' rare blow-up is clipped


class Culture(Protocol):
    """A network result."""

    @property
    def source(self) -> Source:
        """Where its picture came from."""

    def cell_graph(self) -> nx.Graph:
        """Return its cells and their links."""


class _Scores(NamedTuple):
    memory_capacity: float
    narma10_nrmse: float


def reservoir_matrix(
    result: Culture, spectral_radius: float = 0.9, inhibitory: float = 0.2, seed: int = 0
) -> sparse.csr_array:
    """Return the recurrent weights `W[to, from]`, for reservoirpy's `Reservoir(W=...)`.

    Rows are neurons and clusters in order of cell number. A link's strength is 1 / length, both ways. A share
    `inhibitory` of the cells, drawn with `seed`, sends negative weights. The whole is scaled to `spectral_radius`.

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> culture = network.analyze("sample_data/simulated_culture.tif")
    >>> weights = network.reservoir_matrix(culture, spectral_radius=0.9)
    >>> eigenvalues = np.linalg.eigvals(weights.toarray())
    >>> print(abs(eigenvalues).max().round(3))
    0.9
    """
    return _weights(_linked_cells(result), spectral_radius, inhibitory, seed)


def compare_reservoirs(
    result: Culture, seeds: int = 5, spectral_radius: float = 0.9, inhibitory: float = 0.2, progress: Progress = silent
) -> pd.DataFrame:
    """Return `graph, seed, memory_capacity, narma10_nrmse` for the culture, a random and a degree-preserving graph.

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> culture = network.analyze("sample_data/simulated_culture.tif")
    >>> scores = network.compare_reservoirs(culture, seeds=1)
    >>> scores["graph"].tolist()
    ['culture', 'random', 'degree_preserving']
    """
    cells = _linked_cells(result)
    trials = list(product(_WIRINGS, range(seeds)))
    rows = []
    for wiring, seed in tracked(trials, len(trials), "Running reservoirs", progress):
        weights = _weights(_rewired(cells, wiring, seed), spectral_radius, inhibitory, seed)
        scores = _run_tasks(weights, seed)
        rows.append((wiring, seed, scores.memory_capacity, scores.narma10_nrmse))
    return pd.DataFrame(rows, columns=["graph", "seed", "memory_capacity", "narma10_nrmse"])


def automaton(
    result: Culture, steps: int = 100, threshold: float = 0.2, start: float = 0.1, seed: int = 0
) -> pd.DataFrame:
    """Return which cells fire: a row per step and a column per cell.

    A random share `start` fires first. After that a cell fires when at least a share `threshold` of its neighbours
    just did, unless it just fired itself.

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> culture = network.analyze("sample_data/simulated_culture.tif")
    >>> firing = network.automaton(culture, steps=3, start=1.0)
    >>> firing.mean(axis="columns").tolist()  # all fire at once, so all must rest
    [1.0, 0.0, 0.0]
    """
    cells = _linked_cells(result)
    adjacency = nx.to_scipy_sparse_array(cells, weight=None)
    neighbour_counts = adjacency.sum(axis=1)
    needed = np.maximum(threshold * neighbour_counts, 1e-9)  # above 0, or a cell without links would fire

    starting_count = max(1, round(start * len(cells)))
    is_firing = np.random.default_rng(seed).permutation(len(cells)) < starting_count
    history = [is_firing]
    for _ in range(steps - 1):
        firing_neighbours = adjacency @ is_firing.astype(int)
        is_firing = (firing_neighbours >= needed) & ~is_firing
        history.append(is_firing)
    return pd.DataFrame(history, columns=list(cells)).rename_axis("step")


def _linked_cells(result: Culture) -> nx.Graph:
    cells = result.cell_graph()
    if not cells.number_of_edges():
        found = f"no link in '{result.source.name}'"
        raise InputError("cells joined by neurites", found, "Check the cells and the mask.")
    return cells


def _weights(cells: nx.Graph, spectral_radius: float, inhibitory: float, seed: int) -> sparse.csr_array:
    """Return the recurrent weights of a graph of cells, as `reservoir_matrix` describes them."""
    if not (spectral_radius > 0 and 0 <= inhibitory <= 1):
        found = f"{spectral_radius} and {inhibitory}"
        raise InputError("a positive spectral radius and an inhibitory share of 0 to 1", found, "Correct them.")
    random = np.random.default_rng(seed)
    cell_count = len(cells)
    strengths = nx.to_scipy_sparse_array(cells, weight="length", dtype=float)
    strengths.data = 1 / strengths.data
    is_inhibitory = random.permutation(cell_count) < round(inhibitory * cell_count)
    signs = np.where(is_inhibitory, -1.0, 1.0)
    weights = sparse.csr_array(strengths @ sparse.diags_array(signs))
    if cell_count <= _MOST_DENSE:
        eigenvalues = np.linalg.eigvals(weights.toarray())
    else:
        eigenvalues, _ = eigs(weights, _LARGEST_EIGENVALUES, v0=random.random(cell_count))
    return weights * (spectral_radius / np.abs(eigenvalues).max())


def _rewired(cells: nx.Graph, wiring: str, seed: int) -> nx.Graph:
    """Return as many cells, and the same lengths of link, in one of the `_WIRINGS`."""
    if wiring == "culture":
        return cells
    if wiring == "random":
        rewired = nx.gnm_random_graph(len(cells), cells.number_of_edges(), seed)
    else:
        rewired = _with_links_swapped(cells, seed)
    lengths = [length for _, _, length in cells.edges(data="length")]
    shuffled = np.random.default_rng(seed).permutation(lengths)
    length_by_link = dict(zip(rewired.edges, shuffled, strict=True))
    nx.set_edge_attributes(rewired, length_by_link, "length")
    return rewired


def _with_links_swapped(cells: nx.Graph, seed: int) -> nx.Graph:
    """Return a copy in which each cell has as many links as before. A swap takes two links between four cells."""
    swapped = cells.copy()
    link_count = cells.number_of_edges()
    if len(cells) >= 4 and link_count >= 2:
        with suppress(nx.NetworkXAlgorithmError):  # a nearly complete graph allows few swaps
            nx.double_edge_swap(swapped, _SWAPS_PER_LINK * link_count, _TRIES_PER_LINK * link_count, seed)
    return swapped


def narma10(inputs: np.ndarray) -> np.ndarray:
    """Return the tenth-order NARMA series, by its usual equation. Each value depends on the inputs up to its step."""
    series = np.zeros(len(inputs) + 1)
    for now in range(9, len(inputs)):
        first = now - 9
        last_ten = series[first : now + 1]
        feedback = 0.3 * series[now] + 0.05 * series[now] * last_ten.sum()
        drive = 1.5 * inputs[first] * inputs[now]
        series[now + 1] = min(feedback + drive + 0.1, _NARMA_CEILING)
    return series[1:]


def _run_tasks(weights: sparse.csr_array, seed: int) -> _Scores:
    """Drive a reservoir with noise, and score linear readouts of NARMA-10 and of the earlier inputs."""
    try:
        from reservoirpy.nodes import Reservoir, Ridge
    except ImportError as error:
        raise InputError("reservoirpy", "that it is not installed", "Run: pip install reservoirpy") from error
    random = np.random.default_rng(seed)
    cell_count = weights.shape[0]
    inputs = random.uniform(0, _HIGHEST_INPUT, _WARM_UP + _TRAINING + _TEST)
    input_weights = random.uniform(-_INPUT_WEIGHT, _INPUT_WEIGHT, (cell_count, 1))
    biases = random.uniform(-_BIAS, _BIAS, cell_count)
    centred_inputs = inputs[:, np.newaxis] - _HIGHEST_INPUT / 2
    states = Reservoir(W=weights, Win=input_weights, bias=biases).run(centred_inputs)

    delays = range(1, _LONGEST_DELAY + 1)
    earlier_inputs = [np.roll(inputs, delay) for delay in delays]
    targets = np.column_stack([narma10(inputs), *earlier_inputs])  # so a delay's column has its number
    readout = Ridge(ridge=_RIDGE).fit(states[_WARM_UP:-_TEST], targets[_WARM_UP:-_TEST])
    predicted = readout.run(states[-_TEST:]).T
    true = targets[-_TEST:].T

    correlations = [np.corrcoef(predicted[delay], true[delay])[0, 1] for delay in delays]
    memory_capacity = sum(correlation**2 for correlation in correlations)
    narma_errors = predicted[0] - true[0]
    narma_nrmse = np.sqrt(np.mean(narma_errors**2)) / true[0].std()
    return _Scores(float(memory_capacity), float(narma_nrmse))
