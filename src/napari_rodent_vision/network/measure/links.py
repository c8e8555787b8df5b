"""The cell-to-cell links that follow from the graph."""

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from napari_rodent_vision.network.parts import CELL_NODES
from napari_rodent_vision.progress import Progress, silent, tracked


def cell_links(graph: nx.MultiGraph, longest: float = np.inf, progress: Progress = silent) -> pd.DataFrame:
    """Return `connectivity.csv`: the shortest path between each two cells that passes through no third.

    A link is `inferred` if there is no such path in plain view.
    """
    cells = np.array(sorted(node for node, kind in graph.nodes(data="kind") if kind in CELL_NODES), int)
    # A path may leave a cell or reach it but not do both, so each cell gets a second index that has no way out.
    leave = {node: index for index, node in enumerate(graph)}
    reach = leave | {cell: len(leave) + index for index, cell in enumerate(cells.tolist())}
    ways = [
        (leave[a], reach[b], e["length"], e["inferred"])
        for u, v, e in graph.edges(data=True)
        for a, b in ((u, v), (v, u))
    ]
    table = pd.DataFrame(ways, columns=["leave", "reach", "length", "inferred"]).astype(
        {"length": float, "inferred": bool}
    )
    matrices = []
    for part in (table, table[~table["inferred"]]):
        best = part.groupby(["leave", "reach"], as_index=False)["length"].min()
        where = best["leave"].to_numpy(np.int32), best["reach"].to_numpy(np.int32)
        matrices.append(sparse.csr_array((best["length"].to_numpy(), where), shape=(len(leave) + len(cells),) * 2))
    rows = [np.zeros((0, 4))]
    batches = range(0, len(cells), 64)
    for start in tracked(batches, len(batches), "Linking cells", progress):
        sources = cells[start : start + 64]
        anyway, seen = (
            dijkstra(m, indices=[leave[c] for c in sources], limit=longest)[:, len(leave) :] for m in matrices
        )
        a, b = np.nonzero(np.isfinite(anyway) & (sources[:, np.newaxis] < cells))
        rows.append(np.column_stack([sources[a], cells[b], anyway[a, b], np.isinf(seen[a, b])]))
    links = pd.DataFrame(np.vstack(rows), columns=["source", "target", "length", "inferred"])
    return links.astype({"source": int, "target": int, "inferred": bool})
