"""The tables that follow from a result's graph, whether that was traced, edited or read from a file."""

from pathlib import Path

import numpy as np
import pandas as pd

from napari_rodent_vision.io.electrode_layouts import load_layout
from napari_rodent_vision.network.measure import arbors, bodies, sholl, topology, totals
from napari_rodent_vision.network.measure.electrode_names import STANDARD, name_pads
from napari_rodent_vision.network.measure.electrodes import electrode_matrix, tie_cells
from napari_rodent_vision.network.measure.links import cell_links
from napari_rodent_vision.network.parts import CELL_COLUMNS
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.progress import Progress

_UNNAMED = "the pads have no names; set the array's layout, or its first pad if the picture shows a part of it"


def tabulate(result: Result, progress: Progress) -> None:
    """Fill in a result's links, electrodes, measures of each cell, and measures of the whole."""
    settings = result.settings.graph
    graph = result.graph
    units = result.units
    _label_graph(result)

    longest_link = settings.max_link * result.derived["soma_size"] * units.per_px
    result.connectivity = cell_links(graph, longest_link, progress)
    cell_graph = result.cell_graph()
    communities = topology.find_communities(cell_graph)
    topology.mark_communities(graph, communities)
    result.electrodes = tie_cells(result.pads, result.cells, result.cell_labels, settings.electrode_reach)
    _name_electrodes(result)
    cell_arbors = result.arbors()
    _measure_cells(result, cell_arbors)

    analysed_area = np.count_nonzero(~result.outside) * units.factor_of("area")
    values = totals.graph_totals(graph, cell_graph)
    values |= topology.measure_topology(cell_graph, communities)
    values |= totals.outgrowth(graph, result.cells, analysed_area)
    values["unowned_neurite_length"] = arbors.unowned_length(graph, cell_arbors)
    result.measures = totals.measure_table(values, units)
    result.reservoir = None  # its scores were those of another graph


def _name_electrodes(result: Result) -> None:
    """Give the pads the names of the array's channels, and tell which of them neurites join."""
    settings = result.settings.graph
    names: list[str | None] = [None] * len(result.electrodes)
    result.derived.pop("array", None)
    if names and settings.array_layout != "none":
        is_standard = settings.array_layout == "8x8"
        layout = STANDARD if is_standard else load_layout(Path(settings.array_layout).expanduser())
        names, orientation, how = name_pads(result.electrodes, layout, settings.array_orientation, settings.first_pad)
        if any(names):
            result.derived["array"] = f"{Path(settings.array_layout).name}, lying {orientation}, {how}"
        else:
            result.derived["array"] = _UNNAMED
    result.electrodes["name"] = pd.Series(names, result.electrodes.index, object)
    result.electrode_links = electrode_matrix(result.electrodes, result.connectivity) if names else None


def _label_graph(result: Result) -> None:
    """Give the graph the attributes with which its file can be opened by itself."""
    rows, columns = result.shape
    result.graph.graph = {
        "unit": result.unit,
        "um_per_px": result.um_per_px,
        "rows": rows,
        "columns": columns,
        "soma_size": result.derived["soma_size"],
    }


def _measure_cells(result: Result, cell_arbors: arbors.Arbors) -> None:
    """Fill in the Sholl table, and the columns of the cell table that describe each cell's neurites and body."""
    graph = result.graph
    soma_radii = arbors.soma_radii(result.cells)
    step = result.settings.graph.sholl_step
    result.sholl = sholl.sholl_table(graph, cell_arbors, soma_radii, step, result.units.per_px)

    per_cell = arbors.arbor_table(cell_arbors).join(sholl.sholl_peaks(result.sholl))
    per_cell = per_cell.fillna({"sholl_peak": 0})
    cells = result.cells[CELL_COLUMNS].join(per_cell, on="cell")
    is_cut = bodies.cut_by_edge(cells, cell_arbors, result.outside, result.derived["soma_size"])
    cells["cut_by_edge"] = np.array(is_cut, bool) & (not result.derived.get("is_tracing"))
    if result.kind == "image":
        cells = cells.join(bodies.intensities(cells, result.cell_labels, result.planes()), on="cell")
    result.cells = cells
