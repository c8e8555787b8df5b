"""The cell-to-cell links that follow from the graph."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from napari_rodent_vision.network.parts import cell_nodes
from napari_rodent_vision.progress import Progress, silent, tracked

_BATCH = 64  # cells from which paths are sought at once


def cell_links(graph: nx.MultiGraph, longest: float = np.inf, progress: Progress = silent) -> pd.DataFrame:
    """Return `connectivity.csv`: the shortest path between each two cells that passes through no third.

    A link is `inferred` if there is no such path in plain view. `longest` is in the graph's unit.
    """
    cells = np.array(sorted(cell_nodes(graph)), int)
    # A path may leave a cell or reach it but not do both, so each cell gets a second index that no arc leaves.
    departure_index = {node: index for index, node in enumerate(graph)}
    cell_arrivals = {cell: len(graph) + index for index, cell in enumerate(cells.tolist())}
    arcs = _arcs(graph, departure_index, departure_index | cell_arrivals)
    index_count = len(graph) + len(cells)
    all_arcs = _length_matrix(arcs, index_count)
    visible_arcs = _length_matrix(arcs[~arcs["inferred"]], index_count)

    def lengths_to_cells(matrix: sparse.csr_array, sources: np.ndarray) -> np.ndarray:
        starts = [departure_index[cell] for cell in sources]
        return dijkstra(matrix, indices=starts, limit=longest)[:, len(graph) :]

    blocks = [np.zeros((0, 4))]
    batch_starts = range(0, len(cells), _BATCH)
    for start in tracked(batch_starts, len(batch_starts), "Linking cells", progress):
        sources = cells[start : start + _BATCH]
        lengths = lengths_to_cells(all_arcs, sources)  # (sources, cells)
        is_inferred = np.isinf(lengths_to_cells(visible_arcs, sources))
        is_link = np.isfinite(lengths) & (sources[:, np.newaxis] < cells)
        rows, columns = np.nonzero(is_link)
        block = [sources[rows], cells[columns], lengths[is_link], is_inferred[is_link]]
        blocks.append(np.column_stack(block))
    links = pd.DataFrame(np.vstack(blocks), columns=["source", "target", "length", "inferred"])
    return links.astype({"source": int, "target": int, "inferred": bool})


def _arcs(graph: nx.MultiGraph, departure_index: dict[int, int], arrival_index: dict[int, int]) -> pd.DataFrame:
    """Return each edge in both directions, as `departure, arrival, length, inferred`."""
    rows = []
    for first, second, edge in graph.edges(data=True):
        for start, end in ((first, second), (second, first)):
            rows.append((departure_index[start], arrival_index[end], edge["length"], edge["inferred"]))
    arcs = pd.DataFrame(rows, columns=["departure", "arrival", "length", "inferred"])
    return arcs.astype({"length": float, "inferred": bool})


def _length_matrix(arcs: pd.DataFrame, size: int) -> sparse.csr_array:
    """Return the length of the shortest arc from each index to each other."""
    shortest = arcs.groupby(["departure", "arrival"], as_index=False)["length"].min()
    departures = shortest["departure"].to_numpy(np.int32)
    arrivals = shortest["arrival"].to_numpy(np.int32)
    lengths = shortest["length"].to_numpy()
    return sparse.csr_array((lengths, (departures, arrivals)), shape=(size, size))
