import numpy as np
import pytest

from napari_rodent_vision import network


def test_reservoir_matrix(cultured):
    matrix = network.reservoir_matrix(cultured, spectral_radius=0.8, inhibitory=0.3, seed=1).toarray()
    assert np.abs(np.linalg.eigvals(matrix)).max() == pytest.approx(0.8)
    assert np.count_nonzero(matrix) == 2 * len(cultured.connectivity)
    assert (matrix < 0).any()
    assert not ((matrix < 0).any(axis=0) & (matrix > 0).any(axis=0)).any()
    assert np.array_equal(matrix, network.reservoir_matrix(cultured, 0.8, 0.3, 1).toarray())


def test_reservoirs_remember(cultured):
    table = network.compare_reservoirs(cultured, seeds=1)
    assert table["graph"].tolist() == ["culture", "random", "degree_preserving"]
    assert table["memory_capacity"].between(2, len(cultured.cell_graph())).all()
    assert (table["narma10_nrmse"] < 1).all()


def test_activity_spreads_to_neighbours(cultured):
    firing, cells = network.automaton(cultured, steps=2, threshold=0.01, start=0.2), cultured.cell_graph()
    first, second = (set(firing.columns[firing.iloc[step]]) for step in (0, 1))
    assert second == {other for cell in first for other in cells[cell]} - first != set()
