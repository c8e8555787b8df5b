"""Plots of a network result, for the report and the widget."""

from typing import TYPE_CHECKING

import numpy as np

from napari_rodent_vision.io.frames import to_grey
from napari_rodent_vision.network.find.cells import KIND_COLOURS
from napari_rodent_vision.network.find.trace import place
from napari_rodent_vision.network.overlay import EDGE_COLOURS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from napari_rodent_vision.network.result import Result


def overlay(result: "Result", figure: "Figure") -> None:
    from matplotlib.collections import LineCollection

    axes, (rows, columns) = figure.subplots(), result.image.shape[:2]
    picture = to_grey(result.image[:: 1 + rows // 1500, :: 1 + rows // 1500])
    axes.imshow(picture, cmap="gray", extent=(-0.5, columns - 0.5, rows - 0.5, -0.5))
    for inferred, colour in EDGE_COLOURS.items():
        paths = [edge["path"] for *_, edge in result.graph.edges(data=True) if edge["inferred"] == inferred]
        axes.add_collection(
            LineCollection(paths, colors=colour, linewidths=0.8, label="inferred" if inferred else "neurite")
        )
    for kind, own in result.cells.groupby("kind"):
        axes.scatter(own["x"], own["y"], 9, KIND_COLOURS[kind], label=kind, zorder=3)
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize="small")


def distributions(result: "Result", figure: "Figure") -> None:
    left, right = figure.subplots(1, 2)
    degrees = np.bincount([degree for _, degree in result.cell_graph().degree], minlength=1)
    left.bar(range(len(degrees)), degrees, color=KIND_COLOURS["neuron"])
    left.set(xlabel="links per cell", ylabel="cells")
    right.hist([length for *_, length in result.graph.edges(data="length")], 30, color="#009E73")
    right.set(xlabel=f"edge length ({result.unit})", ylabel="edges")


def communities(result: "Result", figure: "Figure") -> None:
    from matplotlib.collections import LineCollection

    axes, cells = figure.subplots(), result.cell_graph()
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
        xlabel="x (px); the eight largest are coloured",
        ylabel="y (px)",
        ylim=(result.image.shape[0], 0),
    )


def reservoir(result: "Result", figure: "Figure") -> None:
    tasks = {
        "memory_capacity": "memory capacity (higher is better)",
        "narma10_nrmse": "NARMA-10 error (lower is better)",
    }
    for axes, (column, label) in zip(figure.subplots(1, 2), tasks.items(), strict=True):
        axes.plot(
            result.reservoir["graph"].str.replace("_", "\n"), result.reservoir[column], "o", color="#0072B2", alpha=0.6
        )
        axes.set(ylabel=label, xmargin=0.3)
