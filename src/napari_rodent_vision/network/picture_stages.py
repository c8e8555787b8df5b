"""The stages that lead from a picture to its cells and its mask of neurites."""

from functools import partial

import numpy as np

from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.channels import take_channel
from napari_rodent_vision.network import describing, methods, parts
from napari_rodent_vision.network.find import fill, generalist, preprocess
from napari_rodent_vision.network.find.cells import Cells, find_cells
from napari_rodent_vision.network.find.centre_lines import courses_of, joined_to_cells, without_flanks
from napari_rodent_vision.network.find.completion import Surroundings, completed, without_glial_processes
from napari_rodent_vision.network.find.flatten import not_culture
from napari_rodent_vision.network.find.given import ARRAY_OF_CELLS, given_cells, load_labels
from napari_rodent_vision.network.find.obstructions import find_obstructions
from napari_rodent_vision.network.find.pads import find_array, no_pads
from napari_rodent_vision.network.find.seams import without_seams
from napari_rodent_vision.network.find.segment import Segmenter
from napari_rodent_vision.network.paper.model_files import record_model
from napari_rodent_vision.network.result import Result
from napari_rodent_vision.network.rules import optics
from napari_rodent_vision.progress import Progress

_LEVELS = 4096  # of the stored plane: finer than any camera's noise, and few enough for the file to compress
_CROWDED = 0.15  # share of the picture under cells, from which many neurites are hidden
_HALO = 0.5  # soma diameters about a cell, within which a centre line that ends is taken to reach it


def mask_obstructions(result: Result, progress: Progress) -> None:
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


def fill_picture(result: Result, progress: Progress) -> None:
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


def find_cell_bodies(result: Result, progress: Progress) -> None:
    """Take the cells that the user has given, or else find them."""
    _derive_optics_for_rules(result, "cells", progress)
    result.looks = []
    record_model(result.derived, "detector")
    result.derived.pop("cells_by", None)
    cells = cells_given_for(result, "cells") or find_cells(result.specimen("cells"), progress)
    keep_cells(result, cells)
    result.recount = None
    describing.describe_cells(result, "cells")


def cells_given_for(result: Result, stage: str) -> Cells | None:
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


def keep_cells(result: Result, cells: Cells) -> None:
    result.cell_labels = cells.labels
    result.cells = cells.table
    result.derived["soma_size"] = cells.soma_size


def segment_neurites(result: Result, progress: Progress) -> None:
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
