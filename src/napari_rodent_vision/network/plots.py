"""Plots of a network result, for the report and the widget."""

from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import PICTURE, legend
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.network.parts import EDGE_COLOURS, KIND_COLOURS, place

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def overlay(image: np.ndarray, graph: nx.MultiGraph, cells: pd.DataFrame, figure: "Figure") -> None:
    from matplotlib.collections import LineCollection

    axes, (rows, columns) = figure.subplots(), image.shape[:2]
    picture = to_grey(image[:: 1 + rows // 1500, :: 1 + rows // 1500])
    axes.imshow(picture, cmap="gray", extent=(-0.5, columns - 0.5, rows - 0.5, -0.5))
    for inferred, colour in EDGE_COLOURS.items():
        paths = [edge["path"] for *_, edge in graph.edges(data=True) if edge["inferred"] == inferred]
        axes.add_collection(
            LineCollection(paths, colors=colour, linewidths=0.8, label="inferred" if inferred else "neurite")
        )
    for kind, own in cells.groupby("kind"):
        axes.scatter(own["x"], own["y"], 9, KIND_COLOURS[kind], label=kind, zorder=3)
    axes.set_axis_off()
    axes.set_gid(PICTURE)
    legend(figure)


def distributions(graph: nx.MultiGraph, linked: nx.Graph, unit: str, figure: "Figure") -> None:
    left, right = figure.subplots(1, 2)
    degrees = np.bincount([degree for _, degree in linked.degree], minlength=1)
    left.bar(range(len(degrees)), degrees, color=KIND_COLOURS["neuron"])
    left.set(xlabel="links per cell", ylabel="cells")
    right.hist([length for *_, length in graph.edges(data="length")], 30, color="#009E73")
    right.set(xlabel=f"edge length ({unit})", ylabel="edges")


def communities(cells: nx.Graph, rows: int, figure: "Figure") -> None:
    from matplotlib.collections import LineCollection

    axes = figure.subplots()
    axes.add_collection(
        LineCollection([[place(cells, u), place(cells, v)] for u, v in cells.edges], colors="#BBBBBB", linewidths=0.6)
    )
    x, y, group = np.array(
        [(own["x"], own["y"], own.get("community", 0)) for _, own in cells.nodes(data=True) if own]
    ).T
    palette = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000", "#BBBBBB"]
    axes.scatter(x, y, 16, [palette[min(int(index), 8)] for index in group], zorder=3)
    axes.set(
        aspect="equal",
        gid=PICTURE,
        xlabel="x (px); the eight largest are coloured",
        ylabel="y (px)",
        ylim=(rows, 0),
    )


def reservoir(scores: pd.DataFrame, figure: "Figure") -> None:
    tasks = {
        "memory_capacity": "memory capacity (higher is better)",
        "narma10_nrmse": "NARMA-10 error (lower is better)",
    }
    for axes, (column, label) in zip(figure.subplots(1, 2), tasks.items(), strict=True):
        axes.plot(scores["graph"].str.replace("_", "\n"), scores[column], "o", color="#0072B2", alpha=0.6)
        axes.set(ylabel=label, xmargin=0.3)


def sholl(profile: pd.DataFrame, unit: str, figure: "Figure") -> None:
    axes, mean, sem = figure.subplots(), profile["mean"], profile["sem"].fillna(0)
    axes.fill_between(profile.index, mean - sem, mean + sem, color=KIND_COLOURS["neuron"], alpha=0.4, linewidth=0)
    axes.plot(profile.index, mean, ".-", color="#0072B2")
    axes.set(xlabel=f"distance from the soma's middle ({unit})", ylabel="crossings per neuron\n(mean ± SEM)")
    axes.set(xlim=(0, None), ylim=(0, None))
