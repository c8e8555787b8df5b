"""The stages of the network pipeline, in order."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.network import checks, describing, methods, parts
from napari_rodent_vision.network.find import fill, generalist, preprocess
from napari_rodent_vision.network.find.cells import Cells, find_cells
from napari_rodent_vision.network.find.centre_lines import courses_of, joined_to_cells, without_flanks
from napari_rodent_vision.network.find.completion import Surroundings, completed, without_glial_processes
from napari_rodent_vision.network.find.edit import rescaled
from napari_rodent_vision.network.find.flatten import not_culture, outside_the_region
from napari_rodent_vision.network.find.given import ARRAY_OF_CELLS, given_cells, load_labels
from napari_rodent_vision.network.find.graph import Gauge, Tidying, build_graph, width_at_depth
from napari_rodent_vision.network.find.obstructions import find_obstructions
from napari_rodent_vision.network.find.outlines import SOMA_PER_WIDTH
from napari_rodent_vision.network.find.pads import find_array, no_pads
from napari_rodent_vision.network.find.seams import without_seams
from napari_rodent_vision.network.find.segment import Segmenter
from napari_rodent_vision.network.find.thinning import thin
from napari_rodent_vision.network.inputs import open_graph, open_input
from napari_rodent_vision.network.paper.model_files import record_model, scale_notes
from napari_rodent_vision.network.result import Result, WithArrays
from napari_rodent_vision.network.rules import optics
from napari_rodent_vision.network.settings import Settings
from napari_rodent_vision.network.tabulating import tabulate
from napari_rodent_vision.progress import Progress

_LEVELS = 4096  # of the stored plane: finer than any camera's noise, and few enough for the file to compress
_CROWDED = 0.15  # share of the picture under cells, from which many neurites are hidden
_SHORTEST_SPUR = 3  # line widths; a shorter dead end comes from a lump in the mask
_LONGEST_FILOPODIUM = 0.8  # soma diameters; people who trace neurites leave out what is shorter than about a soma
_HALO = 0.5  # soma diameters about a cell, within which a centre line that ends is taken to reach it
_LEAST_WIDTH_FOR_SOMA = 2  # px that a mask's lines count as, where a soma's size is taken from their width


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
        Settings by name, such as `um_per_px=0.65`, `from_mask=True` or `preset="paper"`. Two of them also take an
        array with the picture's rows and columns, which the result keeps a copy of: `nuclei`, a nuclear stain, and
        `cells`, a number per cell on a background of 0.

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> culture = network.analyze("sample_data/simulated_culture.tif")
    >>> culture.quality.verdict
    'good'

    The same from memory, with cells that another program has outlined:

    >>> labels = np.zeros(culture.image.shape, int)
    >>> labels[40:55, 60:75] = 1
    >>> len(network.analyze(culture.image, cells=labels).cells)
    1
    """
    nuclei = _pop_array(values, "nuclei")
    cells = _pop_array(values, "cells")
    with_arrays: Any = WithArrays(source, nuclei, cells)
    return PIPELINE.analyze(with_arrays, settings, progress, values)


def _pop_array(values: dict[str, Any], name: str) -> np.ndarray | None:
    """Take a value out from among the settings if it is an array. A name, a number or a path stays there."""
    value = values.get(name)
    if isinstance(value, list):
        return np.asarray(values.pop(name))
    is_array = hasattr(value, "__array__") and not np.isscalar(value)
    return values.pop(name) if is_array else None


def load(folder: str | Path) -> Result:
    """Open a saved result, or a graph file (GraphML, GEXF or node-link JSON).

    Examples
    --------
    >>> from napari_rodent_vision import network
    >>> folder = network.analyze("sample_data/simulated_culture.tif").save("results/culture")
    >>> culture = network.load(folder)
    >>> graph_alone = network.load(folder / "graph.graphml")
    >>> len(graph_alone.connectivity) == len(culture.connectivity)
    True
    """
    if Path(folder).is_file():
        return open_graph(Path(folder))
    return Result.load(folder)


def _mask_obstructions(result: Result, progress: Progress) -> None:
    """Find what is no culture, and what hides the culture."""
    settings = result.settings.obstructions
    plane = take_channel(result.image, result.channel)
    left_out = not_culture(result.image, result.settings)
    result.left_out = left_out if left_out.any() else None
    if settings.mask_obstructions:
        array = find_array(plane, left_out)
        result.occlusion = find_obstructions(plane, array, left_out, settings.min_obstruction)
        result.pads = array.pads
    else:
        result.occlusion = np.zeros(plane.shape, bool)
        result.pads = no_pads()
    describing.describe_obstructions(result)


def _fill(result: Result, progress: Progress) -> None:
    """Make the clean plane that the rules work on, and derive for them how it shows its neurites."""
    settings = result.settings.fill
    hidden = result.occlusion | result.outside
    plane = take_channel(result.image, result.channel)
    result.derived["seams"] = 0
    if result.settings.obstructions.mask_overlays:
        plane, result.derived["seams"] = without_seams(plane, hidden)
    plane = preprocess.filled(plane, hidden)
    result.filled = preprocess.apply_steps(plane, settings.preprocess, settings.tile_size, progress)
    if settings.reference:
        result.filled = fill.matched(result.specimen("fill"), progress)
    _inpaint(result, progress)
    result.filled = np.round(result.filled * _LEVELS).astype(np.float32) / _LEVELS
    result.looks = []
    describing.describe_fill(result)
    result.derived["optics_by_generalist"] = True
    _derive_optics_for_rules(result, "fill", progress)


def _inpaint(result: Result, progress: Progress) -> None:
    record_model(result.derived, "inpainter")
    inpainter: fill.Inpainter = methods.INPAINTERS[result.settings.fill.inpainter]
    inpainted = inpainter(result.specimen("fill"), progress)
    result.derived["inpainted"] = inpainted is not None
    if inpainted is not None:
        result.filled = inpainted


def _derive_optics_for_rules(result: Result, stage: str, progress: Progress) -> None:
    """Derive the magnification, and the neurites' polarity and width unless these are set, if a rule lacks them."""
    if not result.uses_rules or not result.derived.pop("optics_by_generalist", False):
        return
    progress("Measuring neurites", 0, 1)
    settings = result.settings.fill
    usable = ~morph.dilated(result.occlusion | result.outside, preprocess.OBSTRUCTION_RIM)
    plane = result.filled
    polarity: str = settings.polarity
    if polarity == "auto":
        polarity = optics.find_polarity(plane, usable, has_pads=not result.pads.empty)
    zoom = optics.standard_zoom(plane, usable) if polarity == "dark" else 1.0
    line_width = settings.line_width or optics.find_line_width(plane, usable, polarity, zoom)
    result.derived["polarity"] = polarity
    result.derived["standard_zoom"] = zoom
    result.derived["line_width"] = round(line_width, 2)
    describing.describe_optics(result, stage)


def _derive_optics_of_generalist(result: Result, mask: np.ndarray, centre_lines: np.ndarray) -> None:
    """Derive the polarity and the width from the neurites that were found, unless these are set."""
    settings = result.settings.fill
    line_width = settings.line_width or generalist.line_width_of(mask, centre_lines, result.derived["soma_size"])
    polarity: str = settings.polarity
    if polarity == "auto":
        polarity = generalist.polarity_of(result.filled, centre_lines, line_width)
    result.derived["polarity"] = polarity
    result.derived["line_width"] = round(line_width, 2)
    result.derived["optics_by_generalist"] = True
    describing.describe_optics(result, "segment")


def _find_cells(result: Result, progress: Progress) -> None:
    """Take the cells that the user has given, or else find them."""
    _derive_optics_for_rules(result, "cells", progress)
    result.looks = []
    record_model(result.derived, "detector")
    result.derived.pop("cells_by", None)
    cells = _given_cells(result, "cells") or find_cells(result.specimen("cells"), progress)
    _keep_cells(result, cells)
    result.recount = None
    describing.describe_cells(result, "cells")


def _given_cells(result: Result, stage: str) -> Cells | None:
    """Return the cells of the label picture that the settings name, or else of the one that came as an array."""
    settings = result.settings.cells
    if settings.cells is not None:
        labels = load_labels(settings.cells.expanduser(), result.shape)
        origin = f"'{settings.cells.name}'"
    elif result.given_cells is not None:
        labels = result.given_cells
        origin = ARRAY_OF_CELLS
    else:
        return None
    result.derived["cells_by"] = "file"
    line_width = result.derived.get("line_width", 1)
    found = given_cells(labels, origin, settings.soma_size, line_width, partial(result.warn, stage))
    return Cells.of(found).without(result.outside)


def _keep_cells(result: Result, cells: Cells) -> None:
    result.cell_labels = cells.labels
    result.cells = cells.table
    result.derived["soma_size"] = cells.soma_size


def _segment(result: Result, progress: Progress) -> None:
    """Find the neurites, and continue them where they cannot be seen."""
    settings = result.settings.segmentation
    _derive_optics_for_rules(result, "segment", progress)
    is_inpainted = result.derived["inpainted"]
    bodies = parts.body_mask(result.cell_labels, result.cells)
    hidden = morph.dilated(result.occlusion, preprocess.OBSTRUCTION_RIM)
    usable = ~bodies & ~morph.dilated(result.outside, preprocess.OBSTRUCTION_RIM)
    if not is_inpainted:
        usable &= ~hidden

    record_model(result.derived, "segmenter")
    segmenter: Segmenter = methods.SEGMENTERS[settings.segmenter]
    found = segmenter(result.specimen("segment"), usable, progress)
    result.derived["mask_lacks_cells"] = found.as_taught
    mask = found.mask & ~result.outside
    seen = mask & usable
    result.looks = []
    result.courses = None
    if found.centre_lines is not None:
        result.courses = courses_of(seen, found.centre_lines & seen)
        if not result.uses_rules:
            _derive_optics_of_generalist(result, seen, found.centre_lines & seen)

    progress("Continuing hidden neurites", 0, 1)
    surroundings = Surroundings(bodies, hidden, result.derived["line_width"])
    bridges_gaps = settings.bridge_gaps
    if found.as_taught:  # only hidden parts are added
        bridges_gaps = bridges_gaps and bool(hidden.any())
        if bridges_gaps:
            mask |= surroundings.bridged(seen) | surroundings.across_halos(seen)
        result.mask = mask
    elif result.courses is not None:
        bridges_gaps = bridges_gaps and bool(hidden.any())
        lines = without_flanks(seen, result.courses, line_width=0)
        lines = joined_to_cells(lines, bodies, _HALO * result.derived["soma_size"])
        result.mask = seen | completed(lines, surroundings, bridges_gaps, is_inpainted=False)
    else:
        astrocytes = (result.cell_labels > 0) & ~bodies
        neurites = without_glial_processes(seen, astrocytes, result.derived["soma_size"])
        result.mask = completed(neurites, surroundings, bridges_gaps, is_inpainted)
        _warn_if_crowded(result, covered_share=bodies.mean())
    describing.describe_segmentation(result, bridges_gaps)


def _warn_if_crowded(result: Result, covered_share: float) -> None:
    if covered_share > _CROWDED:
        note = f"Cells cover {covered_share:.0%} of the picture. Neurites within clusters cannot be seen."
        result.warn("segment", note)


def _thin(result: Result, progress: Progress) -> None:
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
    cells = _given_cells(result, "thin")
    if cells is not None:
        _keep_cells(result, cells)
        result.derived["mask_lacks_cells"] = True


def _trace(result: Result, progress: Progress) -> None:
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


def _remeasure(result: Result, progress: Progress) -> None:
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


_IMAGES = ("image",)
_IMAGES_AND_MASKS = ("image", "mask")
_STAGES = (
    Stage(
        name="obstructions",
        title="Obstructions",
        about="Find electrodes, and leave out scale bars, text and a field stop.",
        groups=("picture", "obstructions"),
        kinds=_IMAGES,
        run=_mask_obstructions,
    ),
    Stage(
        name="fill",
        title="Fill and pre-process",
        about="Fill the obstructions and even out the picture.",
        groups=("fill",),
        kinds=_IMAGES,
        run=_fill,
        also_reads=("um_per_px",),
    ),
    Stage(
        name="cells",
        title="Cell bodies",
        about="Find neurons, clusters, astrocytes and other nuclei.",
        groups=("cells",),
        kinds=_IMAGES,
        run=_find_cells,
    ),
    Stage(
        name="segment",
        title="Segmentation",
        about="Find neurites, and continue the hidden ones.",
        groups=("segmentation",),
        kinds=_IMAGES,
        run=_segment,
    ),
    Stage(
        name="thin",
        title="Thinning",
        about="Thin the mask to a skeleton.",
        groups=("skeleton",),
        kinds=_IMAGES_AND_MASKS,
        run=_thin,
    ),
    Stage(
        name="graph",
        title="Graph",
        about="Trace the skeleton, and link the cells.",
        groups=("graph",),
        kinds=_IMAGES_AND_MASKS,
        run=_trace,
    ),
)
_REMEASURE = Stage(
    name="measure",
    title="Measuring",
    about="Measure a graph that was edited.",
    groups=(),
    kinds=_IMAGES_AND_MASKS,
    run=_remeasure,
    also_reads=("um_per_px", "ownership", "max_link", "electrode_reach", "sholl_step"),  # they leave a graph as it is
)
PIPELINE = Pipeline(Result, open_input, _STAGES, checks.check, remeasure=_REMEASURE)
