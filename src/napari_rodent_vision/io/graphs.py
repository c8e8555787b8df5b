"""Graph files. Every format but the adjacency matrix keeps all attributes; an edge's path is the text `x,y x,y ...`."""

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
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_READERS_OWN = ("id", "label", "networkx_key", "key")


def _plain(attributes: dict[str, Any]) -> dict[str, Any]:
    """Return attributes that GraphML can hold, which takes no arrays, None or numpy scalars."""
    values = {name: value.item() if isinstance(value, np.generic) else value for name, value in attributes.items()}
    values |= {name: _NOT_XML.sub(" ", value) for name, value in values.items() if isinstance(value, str)}
    if "path" in values:
        values["path"] = " ".join(f"{x:.10g},{y:.10g}" for x, y in values["path"].tolist())
    return {"path_from" if name == "start" else name: value for name, value in values.items() if value is not None}


def portable(graph: nx.MultiGraph) -> nx.MultiGraph:
    """Return a copy whose attributes are all plain numbers and text, as every format of networkx needs."""
    result = nx.MultiGraph(**_plain(graph.graph) | {"format_version": FORMAT_VERSION})
    result.add_nodes_from((node, _plain(attributes)) for node, attributes in graph.nodes(data=True))
    result.add_edges_from((u, v, edge["edge"], _plain(edge)) for u, v, edge in graph.edges(data=True))
    return result


def save_graph(path: str | Path, graph: nx.MultiGraph) -> None:
    """Write the format that the suffix names. `.npz` is a sparse matrix of summed weights, in order of node number."""
    path, suffix = Path(path), Path(path).suffix.lower()
    if suffix == ".npz":
        sparse.save_npz(
            path, nx.to_scipy_sparse_array(graph, sorted(graph)) if len(graph) else sparse.csr_array((0, 0))
        )
    elif suffix == ".json":
        path.write_text(json.dumps(nx.node_link_data(portable(graph), edges="edges")), encoding="utf-8")
    elif suffix == ".gexf":
        plain = portable(graph)
        plain.graph = {"name": json.dumps(plain.graph)}  # GEXF has no other place for them
        nx.write_gexf(plain, path)
    else:
        nx.write_graphml_xml(portable(graph), path)


def load_graph(path: str | Path) -> nx.MultiGraph:
    """Read a graph. Nodes that are not numbers are numbered, and an edge without a path runs straight."""
    path = require_file(path, _EXPECTED)
    try:
        if path.suffix.lower() == ".json":
            stored = nx.node_link_graph(read_json(path, _EXPECTED), edges="edges")
        elif path.suffix.lower() == ".gexf":
            stored = nx.read_gexf(path)
            name = stored.graph.get("name", "")
            stored.graph = json.loads(name) if name.startswith("{") else {}
        else:
            stored = nx.read_graphml(path, force_multigraph=True)
        version = int(stored.graph.get("format_version", FORMAT_VERSION))
        graph = _restored(stored)
    except InputError:
        raise
    except (ParseError, RecursionError, nx.NetworkXError, KeyError, ValueError, TypeError, AttributeError) as error:
        raise InputError(_EXPECTED, f"something else in '{path.name}'", "Export the graph again.") from error
    check_version({"format_version": version}, FORMAT_VERSION, path)
    return graph


def _restored(stored: nx.Graph) -> nx.MultiGraph:
    numbered = all(str(node).isdigit() for node in stored)
    numbers = {node: int(node) if numbered else index for index, node in enumerate(stored, 1)}
    graph = nx.MultiGraph()
    graph.graph = {name: value for name, value in stored.graph.items() if not name.endswith(("_default", "_version"))}
    for node, attributes in stored.nodes(data=True):
        own = {name: value for name, value in attributes.items() if (name, value) != ("label", node)}
        graph.add_node(numbers[node], **{"kind": "junction"} | own | {"x": float(own["x"]), "y": float(own["y"])})
    for index, (u, v, attributes) in enumerate(stored.edges(data=True), 1):
        edge = {name: value for name, value in attributes.items() if name not in _READERS_OWN}
        edge.setdefault("edge", index)
        straight = " ".join(f"{stored.nodes[node]['x']},{stored.nodes[node]['y']}" for node in (u, v))
        edge["path"] = np.array([point.split(",") for point in edge.get("path", straight).split()], float)
        edge["start"] = int(edge.pop("path_from", numbers[u]))
        graph.add_edges_from([(numbers[u], numbers[v], edge)])
    return graph


def node_table(graph: nx.MultiGraph) -> pd.DataFrame:
    rows = [{"node": node, **attributes, "degree": graph.degree(node)} for node, attributes in graph.nodes(data=True)]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["node", "x", "y", "kind", "degree"])


def edge_table(graph: nx.MultiGraph, paths: bool = True, only: Iterable[int] | None = None) -> pd.DataFrame:
    """Return a row per edge, whose path runs from `source` to `target`. `only` picks positions in `graph.edges`."""
    rows, edges = [], list(graph.edges(data=True))
    for u, v, edge in edges if only is None else (edges[index] for index in only):
        own = _plain({name: value for name, value in edge.items() if name != "start" and (paths or name != "path")})
        rows.append({"source": edge["start"], "target": u if edge["start"] == v else v, **own})
    first = ["edge", "source", "target", "length", "width", "tortuosity", "weight", "inferred"]
    table = pd.DataFrame(rows)
    return table.reindex(columns=[*first, *(name for name in table if name not in first)])
