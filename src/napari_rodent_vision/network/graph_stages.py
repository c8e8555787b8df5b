"""The stages that lead from a mask of neurites to a graph and its tables."""

import numpy as np

from napari_rodent_vision.network import describing, parts
from napari_rodent_vision.network.find.centre_lines import without_flanks
from napari_rodent_vision.network.find.edit import rescaled
from napari_rodent_vision.network.find.flatten import outside_the_region
from napari_rodent_vision.network.find.graph import Gauge, Tidying, build_graph, width_at_depth
from napari_rodent_vision.network.find.outlines import SOMA_PER_WIDTH
from napari_rodent_vision.network.find.thinning import thin
from napari_rodent_vision.network.paper.model_files import scale_notes
from napari_rodent_vision.network.picture_stages import cells_given_for, keep_cells
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.tabulating import tabulate
from napari_rodent_vision.progress import Progress

_SHORTEST_SPUR = 3  # line widths; a shorter dead end comes from a lump in the mask
_LONGEST_FILOPODIUM = 0.8  # soma diameters; people who trace neurites leave out what is shorter than about a soma
_LEAST_WIDTH_FOR_SOMA = 2  # px that a mask's lines count as, where a soma's size is taken from their width


def thin_neurites(result: Result, progress: Progress) -> None:
    """Thin the neurites, together with the cells that they join, to a skeleton."""
    settings = result.settings.skeleton
    if result.kind == "mask":
        _apply_region_and_cells(result)
    mask = result.mask & ~result.outside
    if result.derived.get("mask_lacks_cells"):
        mask |= parts.body_mask(result.cell_labels, result.cells)
    if result.courses is not None:
        mask = without_flanks(mask, result.courses, result.derived["line_width"])
    result.skeleton = thin(mask, settings.thinning, settings.max_hole)
    describing.describe_thinning(result)


def _apply_region_and_cells(result: Result) -> None:
    """Apply the user's region and cells to a mask, which skips the stages that do so for a picture."""
    result.left_out = None
    if result.settings.picture.region is not None:
        result.left_out = outside_the_region(result.mask.shape, result.settings)
    cells = cells_given_for(result, "thin")
    if cells is not None:
        keep_cells(result, cells)
        result.derived["mask_lacks_cells"] = True


def trace_graph(result: Result, progress: Progress) -> None:
    """Turn the skeleton into a graph, and measure that."""
    settings = result.settings.graph
    derived = result.derived
    gauge = result.gauge()
    if result.kind == "mask":
        _derive_sizes_of_mask(result, gauge)
    derived["min_spur"] = _shortest_spur(result)
    tidying = Tidying(
        line_width=derived["line_width"],
        soma_size=derived["soma_size"],
        min_spur=derived["min_spur"],
        separates_crossings=settings.crossings == "separate",
        has_centre_lines=result.courses is not None,
    )
    result.graph = build_graph(result.skeleton, result.cell_labels, result.cells, gauge, tidying, progress)
    describing.describe_tracing(result)
    _measure(result, progress)


def _shortest_spur(result: Result) -> float:
    """Return the pixels under which a dead end is pruned: a lump of a mask, or a filopodium on a centre line."""
    if result.settings.graph.min_spur is not None:
        return result.settings.graph.min_spur
    if result.courses is not None:
        return _LONGEST_FILOPODIUM * result.derived["soma_size"]
    return _SHORTEST_SPUR * result.derived["line_width"]


def _derive_sizes_of_mask(result: Result, gauge: Gauge) -> None:
    """Take the neurites' width from a mask, and from that a soma's size if no cells are given."""
    on_neurites = result.skeleton & (result.cell_labels == 0)
    width = 1.0
    if on_neurites.any():
        width = width_at_depth(float(np.median(gauge.depth[on_neurites])))
    result.derived["line_width"] = round(max(width, 1), 1)
    if result.cells.empty:
        result.derived["soma_size"] = round(SOMA_PER_WIDTH * max(width, _LEAST_WIDTH_FOR_SOMA), 1)


def remeasure(result: Result, progress: Progress) -> None:
    """Measure a graph that was edited with other settings, and keep the edits."""
    old_scale = result.graph.graph.get("um_per_px") or 1
    new_scale = result.um_per_px or 1
    result.graph = rescaled(result.graph, new_scale / old_scale)
    result.notes.pop("graph", None)
    _measure(result, progress)


def _measure(result: Result, progress: Progress) -> None:
    """Make the graph's tables. Notes and sentences go under the stage `graph`, whichever stage calls this."""
    tabulate(result, progress)
    describing.describe_measuring(result)
    result.warn("graph", *scale_notes(result.derived, result.um_per_px))
    if not result.um_per_px:
        result.warn("graph", "No scale is known, so lengths are in pixels. Set it (--um-per-px) to get micrometres.")
    if not result.graph.number_of_edges():
        result.warn("graph", "No neurite was found. Check that this is a culture, and the polarity and width.")
    elif result.kind == "image" and result.connectivity.empty:
        result.warn("graph", "No two cells are linked. Check the cells, and set the soma diameter if they are wrong.")
