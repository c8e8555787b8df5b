"""Graph files, and a graph's nodes and edges as tables.

Every format but the adjacency matrix keeps all attributes. In memory, an edge's `path` is an array of (x, y) that
begins at the node `start`. In a file it is the text `x,y x,y ...`, and that node is called `path_from`.
"""

import json
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from napari_rodent_vision.errors import InputError, require_file
from napari_rodent_vision.io.text import check_version, read_json

FORMAT_VERSION = 1
_EXPECTED = "a graph with x and y on every node (GraphML, GEXF or node-link JSON)"
_DAMAGE = (ParseError, RecursionError, nx.NetworkXError, KeyError, ValueError, TypeError, AttributeError)
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_ADDED_BY_READERS = ("id", "label", "networkx_key", "key")  # attributes of an edge
_FIRST_EDGE_COLUMNS = ["edge", "source", "target", "length", "width", "tortuosity", "weight", "inferred"]


def portable(graph: nx.MultiGraph) -> nx.MultiGraph:
    """Return a copy whose attributes are all plain numbers and text, as every format of networkx needs."""
    graph_attributes = _plain_attributes(graph.graph)
    graph_attributes["format_version"] = FORMAT_VERSION
    copy = nx.MultiGraph(**graph_attributes)
    copy.add_nodes_from((node, _plain_attributes(attributes)) for node, attributes in graph.nodes(data=True))
    copy.add_edges_from(
        (source, target, attributes["edge"], _plain_attributes(attributes))
        for source, target, attributes in graph.edges(data=True)
    )
    return copy


def _plain_attributes(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return attributes that GraphML can hold, which takes no arrays, None or numpy scalars."""
    plain = {}
    for name, value in attributes.items():
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, str):
            value = _NOT_XML.sub(" ", value)
        if name == "path":
            value = _text_of_path(value)
        if value is not None:
            stored_name = "path_from" if name == "start" else name
            plain[stored_name] = value
    return plain


def save_graph(path: str | Path, graph: nx.MultiGraph) -> None:
    """Write the format that the suffix names: `.npz`, `.json`, `.gexf`, or else GraphML."""
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix == ".npz":
        sparse.save_npz(path, _adjacency_matrix(graph))
        return
    plain = portable(graph)
    if suffix == ".json":
        record = nx.node_link_data(plain, edges="edges")
        path.write_text(json.dumps(record), encoding="utf-8")
    elif suffix == ".gexf":
        plain.graph = {"name": json.dumps(plain.graph)}  # GEXF has no other place for the graph's attributes
        nx.write_gexf(plain, path)
    else:
        nx.write_graphml_xml(plain, path)


def _adjacency_matrix(graph: nx.MultiGraph) -> sparse.csr_array:
    """Return the summed weights between each two nodes, in order of node number."""
    if not len(graph):
        return sparse.csr_array((0, 0))
    return nx.to_scipy_sparse_array(graph, sorted(graph))


def load_graph(path: str | Path) -> nx.MultiGraph:
    """Read a graph. Nodes that are not numbers are numbered, and an edge without a path runs straight."""
    path = require_file(path, _EXPECTED)
    try:
        stored = _read_stored(path)
        version = int(stored.graph.get("format_version", FORMAT_VERSION))
        graph = _restored(stored)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(_EXPECTED, f"something else in '{path.name}'", "Export the graph again.") from error
    check_version({"format_version": version}, FORMAT_VERSION, path)
    return graph


def _read_stored(path: Path) -> nx.Graph:
    suffix = path.suffix.lower()
    if suffix == ".json":
        return nx.node_link_graph(read_json(path, _EXPECTED), edges="edges")
    if suffix == ".gexf":
        stored = nx.read_gexf(path)
        name = stored.graph.get("name", "")
        stored.graph = json.loads(name) if name.startswith("{") else {}
        return stored
    return nx.read_graphml(path, force_multigraph=True)


def _restored(stored: nx.Graph) -> nx.MultiGraph:
    """Undo `portable`, and fill in what another program's graph lacks."""
    graph = nx.MultiGraph()
    for name, value in stored.graph.items():
        if not name.endswith(("_default", "_version")):
            graph.graph[name] = value
    node_numbers = _node_numbers(stored)
    for node, attributes in stored.nodes(data=True):
        graph.add_node(node_numbers[node], **_restored_node(node, attributes))
    for edge_number, (source, target, attributes) in enumerate(stored.edges(data=True), 1):
        edge = {name: value for name, value in attributes.items() if name not in _ADDED_BY_READERS}
        edge.setdefault("edge", edge_number)
        straight_path = _straight_path(stored.nodes[source], stored.nodes[target])
        edge["path"] = _path_of_text(edge.get("path", straight_path))
        edge["start"] = int(edge.pop("path_from", node_numbers[source]))
        graph.add_edges_from([(node_numbers[source], node_numbers[target], edge)])
    return graph


def _node_numbers(stored: nx.Graph) -> dict[Any, int]:
    """Return each node's number: its name if all names are numbers, and else its place in the file."""
    if all(str(node).isdigit() for node in stored):
        return {node: int(node) for node in stored}
    return {node: number for number, node in enumerate(stored, 1)}


def _restored_node(node: Any, stored_attributes: dict[str, Any]) -> dict[str, Any]:
    attributes = {"kind": "junction", **stored_attributes}
    if attributes.get("label") == node:  # GEXF labels a node with its name
        del attributes["label"]
    attributes["x"] = float(attributes["x"])
    attributes["y"] = float(attributes["y"])
    return attributes


def _straight_path(source: dict[str, Any], target: dict[str, Any]) -> str:
    return f"{source['x']},{source['y']} {target['x']},{target['y']}"


def _text_of_path(path: np.ndarray) -> str:
    points = [f"{x:.10g},{y:.10g}" for x, y in path.tolist()]
    return " ".join(points)


def _path_of_text(text: str) -> np.ndarray:
    return np.array([point.split(",") for point in text.split()], float)


def node_table(graph: nx.MultiGraph) -> pd.DataFrame:
    """Return a row per node, with its attributes and its degree."""
    if not len(graph):
        return pd.DataFrame(columns=["node", "x", "y", "kind", "degree"])
    rows = []
    for node, attributes in graph.nodes(data=True):
        rows.append({"node": node, **attributes, "degree": graph.degree(node)})
    return pd.DataFrame(rows)


def edge_table(graph: nx.MultiGraph, paths: bool = True, only: Iterable[int] | None = None) -> pd.DataFrame:
    """Return a row per edge, whose path runs from `source` to `target`. `only` picks positions in `graph.edges`."""
    edges = list(graph.edges(data=True))
    if only is not None:
        edges = [edges[index] for index in only]
    left_out = ("start",) if paths else ("start", "path")
    rows = []
    for one_end, other_end, attributes in edges:
        source = attributes["start"]
        target = one_end if source == other_end else other_end
        shown = {name: value for name, value in attributes.items() if name not in left_out}
        rows.append({"source": source, "target": target, **_plain_attributes(shown)})
    table = pd.DataFrame(rows)
    other_columns = [name for name in table if name not in _FIRST_EDGE_COLUMNS]
    return table.reindex(columns=_FIRST_EDGE_COLUMNS + other_columns)
