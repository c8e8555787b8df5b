"""The cell-to-cell graph as a computing reservoir, and as a cellular automaton."""

from contextlib import suppress
from typing import Any, Protocol

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import eigs

from napari_rodent_vision.core.source import Source
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.progress import Progress, silent, tracked

_WARM_UP, _TRAIN, _TEST, _DELAYS = 200, 3000, 1000, 60


class Culture(Protocol):
    """A network result."""

    @property
    def source(self) -> Source: ...

    def cell_graph(self) -> nx.Graph: ...


def _linked_cells(result: Culture) -> nx.Graph:
    cells = result.cell_graph()
    if not cells.number_of_edges():
        raise InputError(
            "cells joined by neurites", f"no link in '{result.source.name}'", "Check the cells and the mask."
        )
    return cells


def _matrix(cells: nx.Graph, spectral_radius: float, inhibitory: float, seed: int) -> sparse.csr_array:
    if not (spectral_radius > 0 and 0 <= inhibitory <= 1):
        found = f"{spectral_radius} and {inhibitory}"
        raise InputError("a positive spectral radius and an inhibitory share of 0 to 1", found, "Correct them.")
    random, count = np.random.default_rng(seed), len(cells)
    matrix = nx.to_scipy_sparse_array(cells, weight="length", dtype=float)
    matrix.data = 1 / matrix.data
    signs = np.where(random.permutation(count) < round(inhibitory * count), -1.0, 1.0)
    matrix = sparse.csr_array(matrix @ sparse.diags_array(signs))
    values = np.linalg.eigvals(matrix.toarray()) if count <= 1000 else eigs(matrix, 6, v0=random.random(count))[0]
    return matrix * (spectral_radius / np.abs(values).max())


def reservoir_matrix(
    result: Culture, spectral_radius: float = 0.9, inhibitory: float = 0.2, seed: int = 0
) -> sparse.csr_array:
    """Return the recurrent weights `W[to, from]`, for reservoirpy's `Reservoir(W=...)`.

    Rows are neurons and clusters in order of cell number. A link's strength is 1 / length, both ways. A share
    `inhibitory` of the cells, drawn with `seed`, sends negative weights. The whole is scaled to `spectral_radius`.
    """
    return _matrix(_linked_cells(result), spectral_radius, inhibitory, seed)


def _rewired(cells: nx.Graph, kind: str, seed: int) -> nx.Graph:
    """Return the same cells and link lengths with other wiring."""
    if kind == "culture":
        return cells
    count = cells.number_of_edges()
    other = nx.gnm_random_graph(len(cells), count, seed) if kind == "random" else cells.copy()
    if kind == "degree_preserving" and len(cells) >= 4 and count >= 2:
        with suppress(nx.NetworkXAlgorithmError):  # a nearly complete graph allows few swaps
            nx.double_edge_swap(other, 5 * count, 100 * count, seed)
    lengths = np.random.default_rng(seed).permutation([length for *_, length in cells.edges(data="length")])
    nx.set_edge_attributes(other, dict(zip(other.edges, lengths, strict=True)), "length")
    return other


def narma10(inputs: np.ndarray) -> np.ndarray:
    """Return the tenth-order NARMA series; value t depends on inputs up to t. Its rare blow-up is clipped."""
    series = np.zeros(len(inputs) + 1)
    for t in range(9, len(inputs)):
        value = 0.3 * series[t] + 0.05 * series[t] * series[t - 9 : t + 1].sum() + 1.5 * inputs[t - 9] * inputs[t] + 0.1
        series[t + 1] = min(value, 1.2)
    return series[1:]


def _scores(matrix: Any, seed: int) -> tuple[float, float]:
    try:
        from reservoirpy.nodes import Reservoir, Ridge
    except ImportError as error:
        raise InputError("reservoirpy", "that it is not installed", "Run: pip install reservoirpy") from error
    random = np.random.default_rng(seed)
    inputs = random.uniform(0, 0.5, _WARM_UP + _TRAIN + _TEST)
    feed = random.uniform(-0.5, 0.5, (matrix.shape[0], 1))
    states = Reservoir(W=matrix, Win=feed, bias=random.uniform(-0.2, 0.2, matrix.shape[0])).run(
        inputs[:, np.newaxis] - 0.25
    )
    targets = np.column_stack([narma10(inputs), *(np.roll(inputs, delay) for delay in range(1, _DELAYS + 1))])
    train, test = np.s_[_WARM_UP:-_TEST], np.s_[-_TEST:]
    guesses, truth = Ridge(ridge=1e-8).fit(states[train], targets[train]).run(states[test]), targets[test]
    memory = sum(np.corrcoef(guesses[:, delay], truth[:, delay])[0, 1] ** 2 for delay in range(1, _DELAYS + 1))
    return float(memory), float(np.sqrt(np.mean((guesses[:, 0] - truth[:, 0]) ** 2)) / truth[:, 0].std())


def compare_reservoirs(
    result: Culture, seeds: int = 5, spectral_radius: float = 0.9, inhibitory: float = 0.2, progress: Progress = silent
) -> pd.DataFrame:
    """Return `graph, seed, memory_capacity, narma10_nrmse` for the culture, a random and a degree-preserving graph."""
    cells, rows = _linked_cells(result), []
    trials = [(kind, seed) for kind in ("culture", "random", "degree_preserving") for seed in range(seeds)]
    for kind, seed in tracked(trials, len(trials), "Running reservoirs", progress):
        rows.append(
            (kind, seed, *_scores(_matrix(_rewired(cells, kind, seed), spectral_radius, inhibitory, seed), seed))
        )
    return pd.DataFrame(rows, columns=["graph", "seed", "memory_capacity", "narma10_nrmse"])


def automaton(
    result: Culture, steps: int = 100, threshold: float = 0.2, start: float = 0.1, seed: int = 0
) -> pd.DataFrame:
    """Return which cells fire: a row per step and a column per cell.

    A random share `start` fires first. After that a cell fires when at least a share `threshold` of its neighbours
    just did, unless it just fired itself.
    """
    cells = _linked_cells(result)
    matrix = nx.to_scipy_sparse_array(cells, weight=None)
    firing = [np.random.default_rng(seed).permutation(len(cells)) < max(1, round(start * len(cells)))]
    needed = np.maximum(threshold * matrix.sum(axis=1), 1e-9)
    for _ in range(steps - 1):
        firing.append((matrix @ firing[-1].astype(int) >= needed) & ~firing[-1])
    return pd.DataFrame(firing, columns=list(cells)).rename_axis("step")
