"""Plots of a network result, for the report and the widget. Each draws on the figure that it is given."""

from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import pandas as pd

from napari_rodent_vision.core.report import PICTURE, legend
from napari_rodent_vision.imaging.pixels import to_grey
from napari_rodent_vision.network.parts import EDGE_COLOURS, KIND_COLOURS, edge_paths, node_point, pad_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_ROWS = 1500  # of the picture under the graph
_MOST_NAMES = 16  # of electrodes along a side of the matrix
_LENGTH_BINS = 30
_BLUE = "#0072B2"
_GREEN = "#009E73"
_GREY = "#BBBBBB"
# For the eight largest communities, and for all others.
_COMMUNITY_COLOURS = [_BLUE, "#E69F00", _GREEN, "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#000000", _GREY]
_RESERVOIR_TASKS = {
    "memory_capacity": "memory capacity (higher is better)",
    "narma10_nrmse": "NARMA-10 error (lower is better)",
}


def overlay(image: np.ndarray, graph: nx.MultiGraph, cells: pd.DataFrame, figure: "Figure") -> None:
    """Draw the neurites and the cells on the picture."""
    from matplotlib.collections import LineCollection

    axes = figure.subplots()
    rows, columns = image.shape[:2]
    step = 1 + rows // _MOST_ROWS
    pixel_borders = (-0.5, columns - 0.5, rows - 0.5, -0.5)
    axes.imshow(to_grey(image[::step, ::step]), cmap="gray", extent=pixel_borders)
    for inferred, colour in EDGE_COLOURS.items():
        label = "inferred" if inferred else "neurite"
        lines = LineCollection(edge_paths(graph, inferred), colors=colour, linewidths=0.8, label=label)
        axes.add_collection(lines)
    for kind, of_kind in cells.groupby("kind"):
        axes.scatter(of_kind["x"], of_kind["y"], s=9, c=KIND_COLOURS[kind], label=kind, zorder=3)
    axes.set_axis_off()
    axes.set_gid(PICTURE)
    legend(figure)


def distributions(graph: nx.MultiGraph, cell_graph: nx.Graph, unit: str, figure: "Figure") -> None:
    """Draw histograms of the number of links per cell, and of the lengths of the edges."""
    degree_axes, length_axes = figure.subplots(1, 2)
    degrees = [degree for _, degree in cell_graph.degree]
    cell_counts = np.bincount(degrees, minlength=1)
    degree_axes.bar(range(len(cell_counts)), cell_counts, color=KIND_COLOURS["neuron"])
    degree_axes.set(xlabel="links per cell", ylabel="cells")

    lengths = [length for _, _, length in graph.edges(data="length")]
    length_axes.hist(lengths, _LENGTH_BINS, color=_GREEN)
    length_axes.set(xlabel=f"edge length ({unit})", ylabel="edges")


def communities(cell_graph: nx.Graph, rows: int, figure: "Figure") -> None:
    """Draw the cells in the colours of their communities, with a line for each link. The picture has `rows`."""
    from matplotlib.collections import LineCollection

    axes = figure.subplots()
    links = [[node_point(cell_graph, first), node_point(cell_graph, second)] for first, second in cell_graph.edges]
    axes.add_collection(LineCollection(links, colors=_GREY, linewidths=0.6))

    cells = [attributes for _, attributes in cell_graph.nodes(data=True) if attributes]
    x = [cell["x"] for cell in cells]
    y = [cell["y"] for cell in cells]
    colours = [_community_colour(cell.get("community", 0)) for cell in cells]
    axes.scatter(x, y, s=16, c=colours, zorder=3)
    axes.set(aspect="equal", gid=PICTURE, ylim=(rows, 0))
    axes.set(xlabel="x (px); the eight largest are coloured", ylabel="y (px)")


def _community_colour(index: int) -> str:
    last = len(_COMMUNITY_COLOURS) - 1
    return _COMMUNITY_COLOURS[min(int(index), last)]


def electrodes(pads: pd.DataFrame, links: pd.DataFrame, shape: tuple[int, ...], unit: str, figure: "Figure") -> None:
    """Draw the pads under their names as they lie in a picture of that `shape`, beside the matrix of their links."""
    array_axes, matrix_axes = figure.subplots(1, 2)
    lengths = links.set_index("electrode")
    places = pads.set_index(pad_names(pads))[["x", "y"]]
    for first, second in np.argwhere(np.triu(lengths.notna().to_numpy())):
        array_axes.plot(*places.loc[lengths.index[[first, second]]].to_numpy().T, color=_GREEN, linewidth=0.6)
    plate = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": _GREY}
    for name, place in places.iterrows():
        array_axes.text(*place, name, ha="center", va="center", fontsize="x-small", bbox=plate, parse_math=False)
    array_axes.set(aspect="equal", gid=PICTURE, xlim=(0, shape[1]), ylim=(shape[0], 0), xticks=[], yticks=[])

    shown = matrix_axes.imshow(lengths.to_numpy(float), vmin=0, cmap="viridis")
    ticks = range(0, len(lengths), 1 + len(lengths) // _MOST_NAMES)
    lettering = {"labels": lengths.index[ticks], "fontsize": "x-small", "parse_math": False}
    matrix_axes.set_xticks(ticks, rotation=90, **lettering)
    matrix_axes.set_yticks(ticks, **lettering)
    figure.colorbar(shown, ax=matrix_axes, label=f"shortest link ({unit})")


def reservoir(scores: pd.DataFrame, figure: "Figure") -> None:
    """Draw the scores of the culture beside those of the rewired graphs, with a panel per task."""
    wirings = scores["graph"].str.replace("_", "\n")
    panels = figure.subplots(1, len(_RESERVOIR_TASKS))
    for axes, (column, label) in zip(panels, _RESERVOIR_TASKS.items(), strict=True):
        axes.plot(wirings, scores[column], "o", color=_BLUE, alpha=0.6)
        axes.set(ylabel=label, xmargin=0.3)


def sholl(profile: pd.DataFrame, unit: str, figure: "Figure") -> None:
    """Draw the neurons' mean Sholl profile, which has `mean` and `sem` by radius."""
    axes = figure.subplots()
    radii = profile.index
    mean = profile["mean"]
    error = profile["sem"].fillna(0)
    axes.fill_between(radii, mean - error, mean + error, color=KIND_COLOURS["neuron"], alpha=0.4, linewidth=0)
    axes.plot(radii, mean, ".-", color=_BLUE)
    axes.set(xlabel=f"distance from the soma's middle ({unit})", ylabel="crossings per neuron\n(mean ± SEM)")
    axes.set(xlim=(0, None), ylim=(0, None))
