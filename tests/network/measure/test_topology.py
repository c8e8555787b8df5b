"""What is done with a graph: files, measures and dynamics."""

import networkx as nx
import pytest
from scipy import sparse

from napari_rodent_vision import network
from napari_rodent_vision.io.graphs import edge_table, node_table, save_graph
from napari_rodent_vision.network.measure.links import cell_links


@pytest.mark.parametrize("suffix", [".graphml", ".gexf", ".json"])
def test_a_graph_file_loses_nothing(tmp_path, cultured, suffix):
    graph = cultured.graph.copy()
    graph.nodes[1]["note"] = "<é & '>"
    save_graph(tmp_path / f"a{suffix}", graph)
    loaded = network.load(tmp_path / f"a{suffix}")
    for table, key in ((node_table, "node"), (edge_table, "edge")):
        ours, theirs = (table(g).set_index(key).sort_index().sort_index(axis=1) for g in (graph, loaded.graph))
        assert ours.equals(theirs)
    assert loaded.um_per_px == 0.5
    assert loaded.connectivity.equals(cultured.connectivity)
    assert len(network.load(loaded.save(tmp_path / "out")).graph) == len(graph)


def test_adjacency(tmp_path, cultured):
    save_graph(tmp_path / "a.npz", cultured.graph)
    assert sparse.load_npz(tmp_path / "a.npz").sum() == pytest.approx(2 * cultured.graph.size("weight"))


def test_links_pass_through_junctions_and_not_through_cells():
    graph = nx.MultiGraph()
    graph.add_nodes_from([1, 2, 3], kind="neuron")
    graph.add_node(9, kind="junction")
    for u, v, length, inferred in [(1, 9, 2, False), (9, 2, 3, False), (1, 2, 4, True), (2, 3, 7, True)]:
        graph.add_edge(u, v, length=length, inferred=inferred)
    assert cell_links(graph).to_numpy().tolist() == [[1, 2, 4, False], [2, 3, 7, True]]


def test_measures_agree_with_networkx(cultured):
    cells, values = cultured.cell_graph(), cultured.measures.set_index("parameter")["value"]
    core = cells.subgraph(max(nx.connected_components(cells), key=len))
    assert values["clustering"] == pytest.approx(nx.average_clustering(cells))
    assert values["path_length"] == pytest.approx(nx.average_shortest_path_length(core))
    assert values["components"] == nx.number_connected_components(cells)
