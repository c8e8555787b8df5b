"""What must be true of a culture. An odd one passes: a sparse dish or a dense mesh is what users study."""

import networkx as nx
import numpy as np

from napari_rodent_vision.core.quality import Check, Doubt, Quality, at_places, judge, severity
from napari_rodent_vision.data.places import as_places, places_in
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import distances_to, pixels_of_mask, values_at
from napari_rodent_vision.learning.points.tracking import MOST_STRANGENESS
from napari_rodent_vision.network.evidence import Evidence, cell_diameters
from napari_rodent_vision.network.find import regular
from napari_rodent_vision.network.methods import GENERALIST
from napari_rodent_vision.network.paper.model_files import scale_notes
from napari_rodent_vision.network.parts import is_cell, node_point, single_neurons
from napari_rodent_vision.network.result import Result

_LEAST_CONTRAST = 3.0  # times the noise, which reaches that in one place of a thousand
_MOST_FAINT = 0.4  # share of the neurites or cells; where they cross or crowd, real ones have no dish beside them
_MOST_COVER = 0.4  # share of the dish; lines with more than that have no room for a gap of their own width

_FEWEST_CELLS = 12  # for a share of them to mean anything
_MOST_SIZE_SPREAD = 4.0  # diameter of the largest tenth of the neurons over the smallest; sound fields have up to 2.8
_LEAST_FOUND_AGAIN = 0.8  # share of the cells; a detector that suits the picture finds 0.9 or more again
_BEAD = 2.2  # line widths across; a swelling on a neurite is less, and a soma 3 or more
_MOST_BEADS = 0.5  # share of the cells
_FEWEST_BODIES = 3  # one or two can be debris or glia

# What the generalist finds in only one of two looks, as a share of what it finds in both together.
_MOST_UNSTEADY_CELLS = 0.15
_MOST_UNSTEADY_LENGTH = 0.15
_LEAST_UNSTEADY_LENGTH = 10  # soma diameters; less is one faint branch

# On the overview.
_MARGIN = 3  # px round what was found, within which the picture counts as explained by it
_DETAIL_SIGMAS = (1, 2.5)  # px of the two blurs whose difference is the fine detail
_STRONGEST_DETAIL = 99.9  # percentile
_LEAST_DETAIL = 0.2  # share of the strongest fine detail that counts as such
_MOST_UNEXPLAINED = 0.6  # share of all of it
_MOST_STRAIGHT = 1.5  # picture sides in all; taut axons make up to 0.9, and the leads of an array 2.5 or more
_FEWEST_PADS = 6  # fewer spots can lie evenly by chance
_MOST_MISSED_PADS = 0.1  # share of the spots on a grid

_CRUMB = 15  # line widths, or three somata: no neurite is shorter
_MOST_CRUMBS = 0.5  # share of the traced length

_SMALLEST_SOMA = 2.5  # µm: half a granule cell, which is the smallest neuron
_LARGEST_SOMA = 150.0  # µm: half as much again as a large motor neuron
_THINNEST_NEURITE = 0.01  # µm: one pixel of a super-resolution microscope
_THICKEST_NEURITE = 50.0  # µm: a thick bundle, or a few pixels of the weakest objective

_TEACH = "teach it by clicking the cells of a few pictures (Teach)"


def _is_near(places: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    """Tell for each place whether one of the others lies within reach."""
    return distances_to(places, others) <= reach


def something_was_found(evidence: Evidence) -> Doubt | None:
    """Doubt an empty result."""
    if len(evidence.cells) or evidence.has_neurites:
        return None
    return Doubt("check", "No cell and no neurite was found anywhere; check the channel, the polarity and the width.")


def neurites_stand_out(evidence: Evidence) -> Doubt | None:
    """Doubt neurites that cannot be seen.

    In the raw picture, a traced line differs from both its sides by more than noise does.
    """
    if not evidence.has_picture or not len(evidence.neurite_places):
        return None
    places = evidence.neurite_places
    is_faint = evidence.line_contrast(places) <= _LEAST_CONTRAST * evidence.noise
    faint_share = float(is_faint.mean())
    if faint_share <= _MOST_FAINT:
        return None
    seen = f"{faint_share:.0%} of the traced length stands out no more than the picture's noise"
    remedy = "lower the sensitivity, or choose the neurites' channel"
    # The generalist also follows lines that show only along their length, or by their relief.
    verdict = "check" if evidence.has_centre_lines else severity(faint_share)
    return at_places(verdict, seen, places[is_faint], remedy)


def mask_leaves_room(evidence: Evidence) -> Doubt | None:
    """Doubt a mask that covers so much of the dish that its lines must run together, unless their centres are known."""
    result = evidence.result
    if result.kind == "graph" or evidence.has_centre_lines:
        return None
    sample = np.s_[::3, ::3]
    is_dish = ~result.occlusion[sample] & (result.cell_labels[sample] == 0)
    if not is_dish.any():
        return None
    cover = float(result.mask[sample][is_dish].mean())
    if cover <= _MOST_COVER:
        return None
    if evidence.has_picture:
        remedy = "check the polarity, and lower the sensitivity"
    else:
        remedy = "check that the mask is not inverted"
    reason = f"Neurites cover {cover:.0%} of the whole dish, too much to tell them apart; {remedy}."
    return Doubt(severity(cover), reason)


def cells_stand_out(evidence: Evidence) -> Doubt | None:
    """Doubt neurons that cannot be seen. One that was found by its nucleus may be as faint as the dish."""
    if not evidence.has_picture or evidence.cells_by in ("nuclei", GENERALIST):
        return None
    neurons = single_neurons(evidence.cells)
    neurons = neurons[evidence.in_window(places_in(neurons))]
    is_faint = evidence.cell_contrast(neurons) <= _LEAST_CONTRAST * evidence.noise
    if is_faint.sum() <= _MOST_FAINT * len(neurons):
        return None
    seen = f"{is_faint.sum()} of {len(neurons)} neurons look like the dish around them"
    return at_places(severity(is_faint.mean()), seen, places_in(neurons)[is_faint], f"delete them, or {_TEACH}")


def cells_are_alike(evidence: Evidence) -> Doubt | None:
    """Doubt neurons whose sizes differ more than those of one culture do."""
    neurons = single_neurons(evidence.cells)
    if len(neurons) < _FEWEST_CELLS:
        return None
    box_areas = (neurons["width"] * neurons["height"]).to_numpy(float)
    diameters = np.sqrt(box_areas)
    small, large = np.percentile(diameters, [10, 90])
    if large <= _MOST_SIZE_SPREAD * small:
        return None
    seen = f"The neurons are {small:.0f} to {large:.0f} px across, so debris or clumps are among them"
    return at_places("check", seen, places_in(neurons)[diameters <= small], "set the soma diameter")


def cells_are_thicker_than_neurites(evidence: Evidence) -> Doubt | None:
    """Doubt cells that are mostly no larger than the swellings on a neurite."""
    if not evidence.has_sought_somata or not evidence.has_neurites:
        return None
    cells = evidence.cells
    is_bead = cell_diameters(cells) < _BEAD * evidence.line_width
    if is_bead.sum() < _FEWEST_CELLS or is_bead.mean() <= _MOST_BEADS:
        return None
    seen = f"{is_bead.sum()} of {len(cells)} cells are hardly thicker than a neurite, and may be beads or specks"
    return at_places("check", seen, places_in(cells)[is_bead], "set the soma diameter")


def cells_are_found_again(evidence: Evidence) -> Doubt | None:
    """Doubt cells that a smaller copy of the picture lacks.

    Cells that come and go with the picture's size are the detector's doing, and not the dish's.
    """
    if not evidence.has_picture or evidence.cells_by in ("none", "file", GENERALIST):
        return None
    result = evidence.result
    recount = evidence.recount
    cells = evidence.cells
    recounted = recount.places
    if "cells" in result.corrections or "graph" in result.corrections:
        cells = cells[cells["score"] < 1]  # a cell that was placed by hand scores 1
        recounted = np.zeros(0, complex)  # and one that was deleted by hand is not missed
    counted = places_in(cells)
    counted = counted[evidence.in_window(counted)]

    radius = evidence.soma_size / 2
    places_in_copy = (counted - recount.view.corner) * recount.view.zoom
    is_lost = (values_at(recount.labels, places_in_copy) == 0) & ~_is_near(counted, recount.places, radius)
    is_gained = (values_at(result.cell_labels, recounted) == 0) & ~_is_near(recounted, counted, radius)
    worst_share = max(_share_of_many(is_lost), _share_of_many(is_gained))
    if worst_share <= 1 - _LEAST_FOUND_AGAIN:
        return None
    lost = counted[is_lost]
    gained = recounted[is_gained]
    losses = f"{len(lost)} of {len(counted)} cells are lost"
    seen = f"In a smaller copy of the picture, {losses}, against {len(gained)} gained"
    return at_places(severity(worst_share), seen, np.append(lost, gained), f"set the soma diameter, or {_TEACH}")


def model_finds_its_cells_again(evidence: Evidence) -> Doubt | None:
    """Doubt the generalist's cells where a flipped and resized copy of the picture has others."""
    result = evidence.result
    if not evidence.has_picture or evidence.cells_by != GENERALIST or "cells" in result.corrections:
        return None
    odd_count = result.derived["cells_in_one_look"]
    share = odd_count / max(result.derived["cells_in_two_looks"], 1)
    if odd_count < _FEWEST_BODIES or share <= _MOST_UNSTEADY_CELLS:
        return None
    seen = f"The model is unsure of the cells: {share:.0%} of them come or go in a flipped and resized copy"
    places = as_places(np.array(result.derived["unsteady_places"]))
    return at_places("check", seen, places, f"check the soma diameter, or {_TEACH}")


def model_finds_its_neurites_again(evidence: Evidence) -> Doubt | None:
    """Doubt the generalist's neurites where a flipped and resized copy of the picture has others."""
    result = evidence.result
    if not evidence.has_centre_lines or "segment" in result.corrections:
        return None
    odd_length = result.derived["length_in_one_look"]
    share = odd_length / max(result.derived["length_in_two_looks"], 1)
    if odd_length < _LEAST_UNSTEADY_LENGTH or share <= _MOST_UNSTEADY_LENGTH:
        return None
    seen = (
        f"The model is unsure of the neurites: {share:.0%} of their length comes or goes in a flipped and resized copy"
    )
    return Doubt("check", f"{seen}; look at the mask, and check the soma diameter and the sensitivity.")


def _share_of_many(is_odd: np.ndarray) -> float:
    """Return the share of the cells that are odd, or 0 if there are too few for a share to mean anything."""
    return float(is_odd.mean()) if len(is_odd) >= _FEWEST_CELLS else 0.0


def bright_bodies_are_cells(evidence: Evidence) -> Doubt | None:
    """Doubt a result that misses the somata of a stain.

    In a stain, a soma is the brightest thing that is far thicker than a neurite. The generalist knows better, since
    growth cones and crossings are so too.
    """
    if not evidence.has_sought_somata or not evidence.is_bright or evidence.cells_by == GENERALIST:
        return None
    bodies = evidence.bright_bodies
    missed = bodies[bodies["has_neurite"] & ~bodies["is_found"]]
    if len(missed) < _FEWEST_BODIES or len(missed) <= bodies["is_found"].sum():
        return None
    seen = f"{len(missed)} thick bright bodies that look like somata were traced as neurites and not counted as cells"
    remedy = f"set the soma diameter to their size, or {_TEACH}"
    return at_places("check", seen, missed["place"].to_numpy(complex), remedy)


def straight_structures_are_masked(evidence: Evidence) -> Doubt | None:
    """Doubt a result that traces hardware.

    Leads, channels and frames are long, straight and parallel, as no culture is.
    """
    if not evidence.has_picture:
        return None
    masked = morph.dilated(evidence.on_overview(evidence.result.occlusion), _MARGIN)
    middles, lengths = regular.straight_edges(evidence.overview, masked)
    side = np.sqrt(evidence.overview.size)
    if lengths.sum() <= _MOST_STRAIGHT * side:
        return None
    seen = f"{len(lengths)} long straight edges look like leads or channels, but are not masked"
    remedy = "paint them on the electrodes layer, or crop the picture"
    return at_places("check", seen, middles / evidence.overview_zoom, remedy)


def spots_on_a_grid_are_pads(evidence: Evidence) -> Doubt | None:
    """Doubt a result that lacks pads where like dark spots lie at even steps."""
    if not evidence.has_picture:
        return None
    spots = regular.grid_spots(evidence.overview) / evidence.overview_zoom
    if len(spots) < _FEWEST_PADS:
        return None
    pads = evidence.result.electrodes
    pad_radius = np.nan_to_num(pads["radius"].median())
    missed = spots[~_is_near(spots, places_in(pads), pad_radius)]
    if len(missed) <= _MOST_MISSED_PADS * len(spots):
        return None
    seen = f"{len(missed)} of {len(spots)} dark spots on a grid look like electrode pads, but were not found as such"
    return at_places(severity(len(missed) / len(spots)), seen, missed, "add them on the pads layer")


def detail_is_explained(evidence: Evidence) -> Doubt | None:
    """Doubt a result that misses much of the picture.

    Most of the fine detail in the picture belongs to a neurite, a cell or an obstruction.
    """
    if not evidence.has_picture:
        return None
    result = evidence.result
    fine, coarse = (morph.blurred(evidence.overview, sigma) for sigma in _DETAIL_SIGMAS)
    detail = np.abs(fine - coarse)
    is_strong = detail > _LEAST_DETAIL * np.percentile(detail[::2, ::2], _STRONGEST_DETAIL)
    is_cleared = morph.opened(evidence.overview == 0, _MARGIN)  # as outside an outline in Fiji
    is_strong &= ~morph.dilated(is_cleared, 2 * _MARGIN)
    all_found = result.mask | result.occlusion | (result.cell_labels > 0)
    is_unexplained = is_strong & ~morph.dilated(evidence.on_overview(all_found), _MARGIN)
    share = detail[is_unexplained].sum() / max(detail[is_strong].sum(), 1e-9)
    if share <= _MOST_UNEXPLAINED:
        return None
    seen = f"{share:.0%} of the detail in the picture is part of no cell and no neurite"
    places = as_places(pixels_of_mask(is_unexplained)) / evidence.overview_zoom
    return at_places("check", seen, places, "check the polarity, the neurite width and the soma diameter")


def graph_is_not_crumbs(evidence: Evidence) -> Doubt | None:
    """Doubt a graph of loose pieces.

    Neurites grow from cells, or run far. Short pieces that touch nothing are noise, debris or the rims of cells.
    """
    graph = evidence.result.graph
    scale = evidence.result.units.per_px
    length_at_node = dict(graph.degree(weight="length"))  # so each edge counts at both its ends
    crumb_points = []
    crumb_length = 0.0
    for piece in nx.connected_components(graph):
        length = sum(length_at_node[node] for node in piece) / 2
        is_short = 0 < length / scale < _CRUMB * evidence.line_width
        if is_short and not any(is_cell(graph, node) for node in piece):
            crumb_points.append(node_point(graph, min(piece)))
            crumb_length += length
    if len(crumb_points) < _FEWEST_CELLS:
        return None
    share = crumb_length / (sum(length_at_node.values()) / 2)
    if share <= _MOST_CRUMBS:
        return None
    seen = f"{share:.0%} of the traced length is in {len(crumb_points)} short pieces that touch no cell"
    return at_places("check", seen, as_places(np.array(crumb_points)), "check the neurite width and the sensitivity")


def cells_have_outlines(evidence: Evidence) -> Doubt | None:
    """Doubt cells that were found by their texture alone.

    Without halos or a stain, no rule tells a cell from debris, or parts two that touch.
    """
    if evidence.cells_by != "texture" or evidence.cells.empty or "cells" in evidence.result.corrections:
        return None
    seen = "The cells have no closed halos and were told by their texture, which counts debris and merges neighbours"
    return at_places("check", seen, places_in(evidence.cells), _TEACH)


def cells_look_as_taught(evidence: Evidence) -> Doubt | None:
    """Doubt a model that is used on another kind of culture.

    A network can be sure of nonsense, so the raw picture around its cells is compared with that of its lesson.
    """
    strangeness = evidence.result.derived.get("detector_strangeness")
    if strangeness is None:
        return None
    if evidence.result.cells.empty:
        return Doubt("check", f"The model finds no cell anywhere; if there are cells, {_TEACH}.")
    if strangeness <= MOST_STRANGENESS:
        return None
    seen = "The cells look unlike those that the model was taught on"
    return at_places("check", seen, places_in(evidence.cells), _TEACH)


def scale_is_possible(evidence: Evidence) -> Doubt | None:
    """Doubt a scale at which no neuron has this size. A file may state nanometres as micrometres."""
    scale = evidence.result.um_per_px
    if not scale:
        return None
    neurons = single_neurons(evidence.cells)
    if len(neurons):
        box_sides = neurons[["width", "height"]].to_numpy(float)
        diameter = scale * float(np.median(box_sides))
        is_possible = _SMALLEST_SOMA <= diameter <= _LARGEST_SOMA
        seen = f"a soma is {diameter:.5g} µm across"
    else:
        width = scale * evidence.line_width
        is_possible = _THINNEST_NEURITE <= width <= _THICKEST_NEURITE or not evidence.has_neurites
        seen = f"a neurite is {width:.5g} µm wide"
    if is_possible:
        return None
    return Doubt("check", f"At {scale:g} µm per pixel {seen}, which none is; check the scale (--um-per-px).")


def models_ran_at_this_scale(evidence: Evidence) -> Doubt | None:
    """Doubt a result whose scale was changed after a model had seen the picture."""
    result = evidence.result
    if not scale_notes(result.derived, result.um_per_px):
        return None
    return Doubt("check", "A model saw the whole picture at another scale than is set now; run the analysis again.")


CHECKS: list[Check[Evidence]] = [
    something_was_found,
    spots_on_a_grid_are_pads,
    straight_structures_are_masked,
    neurites_stand_out,
    mask_leaves_room,
    cells_have_outlines,
    cells_stand_out,
    cells_are_alike,
    cells_are_thicker_than_neurites,
    cells_are_found_again,
    model_finds_its_cells_again,
    model_finds_its_neurites_again,
    bright_bodies_are_cells,
    detail_is_explained,
    graph_is_not_crumbs,
    cells_look_as_taught,
    scale_is_possible,
    models_ran_at_this_scale,
]


def check(result: Result) -> Quality:
    """Run every check on a result, and return the verdict."""
    return judge(Evidence(result), CHECKS)
