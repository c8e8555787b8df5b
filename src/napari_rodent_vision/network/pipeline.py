"""The stages of the network pipeline, in order."""

from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.core import morphology as morph
from napari_rodent_vision.core.channels import take_channel
from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.network import checks, methods, parts
from napari_rodent_vision.network.find import fill, obstructions, preprocess, ridges, segment
from napari_rodent_vision.network.find.bridge import bridge, seams, without_dead_ends
from napari_rodent_vision.network.find.cells import find_cells
from napari_rodent_vision.network.find.graph import build_graph
from napari_rodent_vision.network.find.halo_cells import halos
from napari_rodent_vision.network.find.thinning import thin
from napari_rodent_vision.network.inputs import open_graph, open_input
from napari_rodent_vision.network.paper.model_files import record_model, scale_notes
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.settings import Settings


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Turn a micrograph of a culture into a graph.

    Parameters
    ----------
    source : path or array
        A TIFF, PNG, JPEG or PGM picture, or an array (rows, columns[, 3]).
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
    plane, settings = (
        take_channel(result.image, result.settings.picture.channel),
        result.settings.obstructions,
    )
    result.occlusion = np.zeros(plane.shape, bool)
    if settings.mask_obstructions:
        result.occlusion = obstructions.find_obstructions(plane, settings.min_obstruction)


def _fill(result: Result, progress: Progress) -> None:
    settings = result.settings.fill
    plane = preprocess.filled(take_channel(result.image, result.settings.picture.channel), result.occlusion)
    result.filled = preprocess.apply_steps(plane, settings.preprocess, settings.tile_size, progress)
    if settings.reference:
        result.filled = fill.matched(result.specimen("fill"), progress)
    record_model(result.derived, "inpainter")
    inpainter: fill.Inpainter = methods.INPAINTERS[settings.inpainter]
    drawn = inpainter(result.specimen("fill"), progress)
    plane, result.derived["inpainted"] = result.filled if drawn is None else drawn, drawn is not None
    result.filled = plane = np.round(plane * 4096).astype(np.float32) / 4096  # so that the file compresses
    polarity = ridges.find_polarity(plane) if settings.polarity == "auto" else settings.polarity
    width = settings.line_width
    if width is None:
        progress("Measuring neurites", 0, 1)
        middle, hidden = ridges.middle_of(plane), ridges.middle_of(result.occlusion)
        hidden = hidden | halos(middle) if polarity == "dark" else hidden
        width = ridges.find_line_width(segment.as_bright_lines(middle, polarity), ~morph.dilated(hidden, 6))
    result.derived |= {"polarity": polarity, "line_width": width}


def _cells(result: Result, progress: Progress) -> None:
    record_model(result.derived, "detector")
    found = find_cells(result.specimen("cells"), progress)
    result.cell_labels, result.cells, result.derived["soma_size"] = found.labels, found.table, found.soma_size
    result.recount = None


def _segment(result: Result, progress: Progress) -> None:
    settings, width, inpainted = result.settings.segmentation, result.derived["line_width"], result.derived["inpainted"]
    bodies, hidden = parts.bodies(result.cell_labels, result.cells), morph.dilated(result.occlusion, preprocess.HALO)
    usable = ~bodies if inpainted else ~hidden & ~bodies
    record_model(result.derived, "segmenter")
    segmenter: segment.Segmenter = methods.SEGMENTERS[settings.segmenter]
    found = segmenter(result.specimen("segment"), usable, progress)
    mask, result.derived["mask_lacks_cells"] = found.mask, found.as_taught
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
    if bodies.mean() > 0.15:
        result.warn(
            "segment", f"Cells cover {bodies.mean():.0%} of the picture. Neurites within clusters cannot be seen."
        )


def _thin(result: Result, progress: Progress) -> None:
    settings, mask = result.settings.skeleton, result.mask
    if result.derived.get("mask_lacks_cells"):
        mask = mask | parts.bodies(result.cell_labels, result.cells)
    result.skeleton = thin(mask, settings.thinning, settings.max_hole)


def _graph(result: Result, progress: Progress) -> None:
    settings, gauge, derived = result.settings.graph, result.gauge(), result.derived
    if result.kind == "mask":
        width = 2 * float(np.median(gauge.depth[result.skeleton])) - 1 if result.skeleton.any() else 1.0
        derived |= {"line_width": round(max(width, 1), 1), "soma_size": round(5 * max(width, 2), 1)}
    derived["min_spur"] = 3 * derived["line_width"] if settings.min_spur is None else settings.min_spur
    sizes = derived["line_width"], derived["soma_size"], derived["min_spur"]
    separate = settings.crossings == "separate"
    result.graph = build_graph(result.skeleton, result.cell_labels, result.cells, gauge, sizes, separate, progress)
    result.tabulate(progress)
    result.warn("graph", *scale_notes(result.derived, result.um_per_px))
    if not result.um_per_px:
        result.warn("graph", "No scale is known, so lengths are in pixels. Set it (--um-per-px) to get micrometres.")
    if not result.graph.number_of_edges():
        result.warn("graph", "No neurite was found. Check that this is a culture, and the polarity and width.")
    elif result.kind == "image" and not len(result.connectivity):
        result.warn("graph", "No two cells are linked. Check the cells, and set the soma diameter if they are wrong.")


_IMAGE, _BOTH = ("image",), ("image", "mask")
PIPELINE = Pipeline(
    Result,
    open_input,
    (
        Stage(
            "obstructions",
            "Obstructions",
            "Mask electrodes and pipettes.",
            ("picture", "obstructions"),
            _IMAGE,
            _obstructions,
        ),
        Stage(
            "fill", "Fill and pre-process", "Fill the obstructions and even out the picture.", ("fill",), _IMAGE, _fill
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
)
