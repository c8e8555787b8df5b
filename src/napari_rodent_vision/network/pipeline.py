"""The stages of the network pipeline, in order."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.network import checks, methods, parts
from napari_rodent_vision.network.find import fill, optics, preprocess, segment
from napari_rodent_vision.network.find.bridge import bridge, seams, without_dead_ends
from napari_rodent_vision.network.find.cells import Cells, find_cells
from napari_rodent_vision.network.find.edit import rescaled
from napari_rodent_vision.network.find.flatten import not_culture
from napari_rodent_vision.network.find.given import given_cells
from napari_rodent_vision.network.find.graph import build_graph
from napari_rodent_vision.network.find.halo_cells import halos
from napari_rodent_vision.network.find.obstructions import find_obstructions
from napari_rodent_vision.network.find.outlines import SOMA_PER_WIDTH
from napari_rodent_vision.network.find.pads import find_array, no_pads
from napari_rodent_vision.network.find.ridges import middle_of
from napari_rodent_vision.network.find.seams import without_seams
from napari_rodent_vision.network.find.thinning import thin
from napari_rodent_vision.network.inputs import open_graph, open_input
from napari_rodent_vision.network.paper.model_files import record_model, scale_notes
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.settings import Settings
from napari_rodent_vision.progress import Progress

_LEVELS = 4096  # of the stored plane: finer than any camera's noise, and few enough for the file to compress
_SAMPLE = 1536  # px a side of the standard picture from which the neurites' width is measured
_CLEAR_OF = 4  # px there from halos and obstructions, whose edges would pass for lines
_CROWDED = 0.15  # share of the picture under cells, from which many neurites are hidden
_SPUR = 3  # line widths; a shorter dead end comes from a lump in the mask


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Turn a micrograph of a culture into a graph.

    Parameters
    ----------
    source : path or array
        A TIFF, PNG, JPEG or PGM picture, or an array (rows, columns[, 3]). A TIFF may have channels and planes.
    settings : Settings, optional
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    **values
        Settings by name, such as `um_per_px=0.65`, `from_mask=True` or `preset="paper"`.
    """
    return PIPELINE.analyze(source, settings, progress, values)


def load(folder: str | Path) -> Result:
    """Open a saved result, or a graph file (GraphML, GEXF or node-link JSON)."""
    return open_graph(Path(folder)) if Path(folder).is_file() else Result.load(folder)


def _obstructions(result: Result, progress: Progress) -> None:
    plane, settings = take_channel(result.image, result.channel), result.settings.obstructions
    left_out = not_culture(result.image, result.settings)
    result.left_out = left_out if left_out.any() else None
    result.occlusion, result.pads = np.zeros(plane.shape, bool), no_pads()
    if settings.mask_obstructions:
        array = find_array(plane, left_out)
        result.occlusion, result.pads = find_obstructions(plane, array, left_out, settings.min_obstruction), array.pads


def _fill(result: Result, progress: Progress) -> None:
    settings, hidden = result.settings.fill, result.occlusion | result.outside
    plane, result.derived["seams"] = take_channel(result.image, result.channel), 0
    if result.settings.obstructions.mask_overlays:
        plane, result.derived["seams"] = without_seams(plane, hidden)
    result.filled = preprocess.apply_steps(
        preprocess.filled(plane, hidden), settings.preprocess, settings.tile_size, progress
    )
    if settings.reference:
        result.filled = fill.matched(result.specimen("fill"), progress)
    record_model(result.derived, "inpainter")
    inpainter: fill.Inpainter = methods.INPAINTERS[settings.inpainter]
    drawn = inpainter(result.specimen("fill"), progress)
    plane, result.derived["inpainted"] = result.filled if drawn is None else drawn, drawn is not None
    result.filled = np.round(plane * _LEVELS).astype(np.float32) / _LEVELS
    progress("Measuring neurites", 0, 1)
    _read_optics(result, ~morph.dilated(hidden, preprocess.HALO))


def _read_optics(result: Result, usable: np.ndarray) -> None:
    """Derive the neurites' polarity and width, and the magnification."""
    settings, plane = result.settings.fill, result.filled
    polarity: str = settings.polarity
    if polarity == "auto":
        polarity = optics.find_polarity(plane, usable, has_pads=bool(len(result.pads)))
    zoom, width = optics.standard_zoom(plane, usable) if polarity == "dark" else 1.0, settings.line_width
    if width is None:
        sample = morph.resized(middle_of(plane, round(_SAMPLE / zoom)), zoom)
        hidden = ~morph.resized_mask(middle_of(usable, round(_SAMPLE / zoom)), sample.shape)
        hidden = hidden | halos(sample) if polarity == "dark" else hidden
        width = (
            optics.find_line_width(optics.as_bright_lines(sample, polarity), ~morph.dilated(hidden, _CLEAR_OF)) / zoom
        )
    result.derived |= {"polarity": polarity, "standard_zoom": zoom, "line_width": round(width, 2)}


def _cells(result: Result, progress: Progress) -> None:
    record_model(result.derived, "detector")
    result.derived.pop("cells_by", None)
    found = _given_cells(result, "cells") or find_cells(result.specimen("cells"), progress)
    result.cell_labels, result.cells, result.derived["soma_size"] = found.labels, found.table, found.soma_size
    result.recount = None


def _given_cells(result: Result, stage: str) -> Cells | None:
    settings = result.settings.cells
    if settings.cells is None:
        return None
    result.derived["cells_by"] = "file"
    path = settings.cells.expanduser()
    line_width = result.derived.get("line_width", 1)
    found = given_cells(path, result.image.shape[:2], settings.soma_size, line_width, partial(result.warn, stage))
    return Cells.of(found).without(result.outside)


def _segment(result: Result, progress: Progress) -> None:
    settings, width, inpainted = result.settings.segmentation, result.derived["line_width"], result.derived["inpainted"]
    bodies, hidden = parts.bodies(result.cell_labels, result.cells), morph.dilated(result.occlusion, preprocess.HALO)
    usable = ~bodies & ~morph.dilated(result.outside, preprocess.HALO) & (inpainted | ~hidden)
    record_model(result.derived, "segmenter")
    segmenter: segment.Segmenter = methods.SEGMENTERS[settings.segmenter]
    found = segmenter(result.specimen("segment"), usable, progress)
    mask, result.derived["mask_lacks_cells"] = found.mask & ~result.outside, found.as_taught
    progress("Continuing hidden neurites", 0, 1)
    if found.as_taught:  # only hidden parts are added
        if settings.bridge_gaps and hidden.any():
            mask |= bridge(mask & usable, bodies, hidden, width) | seams(mask & usable, bodies, width)
        result.mask = mask
        return
    mask = segment.without_processes(mask & usable, (result.cell_labels > 0) & ~bodies, result.derived["soma_size"])
    joined = bridge(mask, bodies, hidden, width) if settings.bridge_gaps else mask
    if inpainted:  # its half-drawn lines shorten the gaps; where they led nowhere, the seen ends get their turn
        joined = without_dead_ends(joined, bodies, hidden)
        joined = bridge(joined, bodies, hidden, width) if settings.bridge_gaps else joined
    result.mask = joined | seams(mask, bodies, width) | bodies
    if bodies.mean() > _CROWDED:
        result.warn(
            "segment", f"Cells cover {bodies.mean():.0%} of the picture. Neurites within clusters cannot be seen."
        )


def _frame_mask(result: Result) -> None:
    """Apply the user's region and cells to a mask. A mask skips the stages that take the user's region and cells."""
    region = result.settings.picture.region
    result.left_out = None if region is None else ~morph.polygon(result.mask.shape, region, "a region")
    if found := _given_cells(result, "thin"):
        result.cell_labels, result.cells = found.labels, found.table
        result.derived |= {"soma_size": found.soma_size, "mask_lacks_cells": True}


def _thin(result: Result, progress: Progress) -> None:
    if result.kind == "mask":
        _frame_mask(result)
    settings, mask = result.settings.skeleton, result.mask & ~result.outside
    if result.derived.get("mask_lacks_cells"):
        mask = mask | parts.bodies(result.cell_labels, result.cells)
    result.skeleton = thin(mask, settings.thinning, settings.max_hole)


def _graph(result: Result, progress: Progress) -> None:
    settings, gauge, derived = result.settings.graph, result.gauge(), result.derived
    if result.kind == "mask":
        lines = result.skeleton & (result.cell_labels == 0)
        width = 2 * float(np.median(gauge.depth[lines])) - 1 if lines.any() else 1.0
        derived["line_width"] = round(max(width, 1), 1)
        if result.cells.empty:
            derived["soma_size"] = round(SOMA_PER_WIDTH * max(width, 2), 1)
    derived["min_spur"] = _SPUR * derived["line_width"] if settings.min_spur is None else settings.min_spur
    sizes = derived["line_width"], derived["soma_size"], derived["min_spur"]
    separate = settings.crossings == "separate"
    result.graph = build_graph(result.skeleton, result.cell_labels, result.cells, gauge, sizes, separate, progress)
    _measure(result, progress)


def _remeasure(result: Result, progress: Progress) -> None:
    result.graph = rescaled(result.graph, (result.um_per_px or 1) / (result.graph.graph.get("um_per_px") or 1))
    result.notes.pop("graph", None)
    _measure(result, progress)


def _measure(result: Result, progress: Progress) -> None:
    result.tabulate(progress)
    result.warn("graph", *scale_notes(result.derived, result.um_per_px))
    if not result.um_per_px:
        result.warn("graph", "No scale is known, so lengths are in pixels. Set it (--um-per-px) to get micrometres.")
    if not result.graph.number_of_edges():
        result.warn("graph", "No neurite was found. Check that this is a culture, and the polarity and width.")
    elif result.kind == "image" and not len(result.connectivity):
        result.warn("graph", "No two cells are linked. Check the cells, and set the soma diameter if they are wrong.")


_MEASURING = ("um_per_px", "max_link", "electrode_reach", "sholl_step")  # the settings that leave a graph as it is
_IMAGE, _BOTH = ("image",), ("image", "mask")
PIPELINE = Pipeline(
    Result,
    open_input,
    (
        Stage(
            "obstructions",
            "Obstructions",
            "Find electrodes, and leave out scale bars, text and a field stop.",
            ("picture", "obstructions"),
            _IMAGE,
            _obstructions,
        ),
        Stage(
            "fill",
            "Fill and pre-process",
            "Fill the obstructions and even out the picture.",
            ("fill",),
            _IMAGE,
            _fill,
            ("um_per_px",),
        ),
        Stage("cells", "Cell bodies", "Find neurons, clusters and astrocytes.", ("cells",), _IMAGE, _cells),
        Stage(
            "segment",
            "Segmentation",
            "Find neurites, and continue the hidden ones.",
            ("segmentation",),
            _IMAGE,
            _segment,
        ),
        Stage("thin", "Thinning", "Thin the mask to a skeleton.", ("skeleton",), _BOTH, _thin),
        Stage("graph", "Graph", "Trace the skeleton, and link the cells.", ("graph",), _BOTH, _graph),
    ),
    checks.check,
    remeasure=Stage("measure", "Measuring", "Measure a graph that was edited.", (), _BOTH, _remeasure, _MEASURING),
)
