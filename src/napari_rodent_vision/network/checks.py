"""What must be true of a culture. An odd one passes: a sparse dish or a dense mesh is what users study."""

import networkx as nx
import numpy as np

from napari_rodent_vision.core.quality import Check, Doubt, Quality, at_places, judge, severity
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.learning.points.tracking import MOST_STRANGENESS
from napari_rodent_vision.network.evidence import Evidence
from napari_rodent_vision.network.find import regular
from napari_rodent_vision.network.paper.model_files import scale_notes
from napari_rodent_vision.network.parts import CELL_NODES
from napari_rodent_vision.network.result import Result

_LEAST_CONTRAST = 3.0  # times the noise, which reaches that in one place of a thousand
_MOST_FAINT = 0.4  # share of the neurites or cells; where they cross or crowd, real ones have no dish beside them
_MOST_COVER = 0.4  # share of the dish; lines with more than that have no room for a gap of their own width
_FEWEST_CELLS = 12  # for a share of them to mean anything
_SIZE_SPREAD = 4.0  # diameter of the largest tenth of the neurons over the smallest; sound fields have up to 2.8
_LEAST_FOUND_AGAIN = 0.8  # share of the cells; a detector that suits the picture finds 0.9 or more again
_BEAD = 2.2  # line widths across; a swelling on a neurite is less, and a soma 3 or more
_DETAIL, _MOST_UNEXPLAINED = 0.2, 0.6  # share of the strongest fine detail that counts as such; share of all of it
_FEWEST_BODIES = 3  # one or two can be debris or glia
_STRAIGHT_LENGTH = 1.5  # picture sides in all; taut axons make up to 0.9, and the leads of an array 2.5 or more
_FEWEST_PADS = 6  # fewer spots can lie evenly by chance
_CRUMB, _MOST_CRUMBS = 15, 0.5  # line widths, or three somata: no neurite is shorter; share of the traced length
_SMALLEST_SOMA = 2.5  # µm: half a granule cell, which is the smallest neuron
_LARGEST_SOMA = 150.0  # µm: half as much again as a large motor neuron
_THINNEST_NEURITE = 0.01  # µm: one pixel of a super-resolution microscope
_THICKEST_NEURITE = 50.0  # µm: a thick bundle, or a few pixels of the weakest objective
_TEACH = "teach it by clicking the cells of a few pictures (Teach by points)"


def _near(places: np.ndarray, others: np.ndarray, reach: float) -> np.ndarray:
    return morph.distances_to(places, others) <= reach


def something_was_found(seen: Evidence) -> Doubt | None:
    if len(seen.cells) or seen.result.graph.number_of_edges():
        return None
    return Doubt("check", "No cell and no neurite was found anywhere; check the channel, the polarity and the width.")


def neurites_stand_out(seen: Evidence) -> Doubt | None:
    """Doubt neurites that cannot be seen.

    In the raw picture, a traced line differs from both its sides by more than noise does.
    """
    if not seen.pictured or not len(points := seen.neurite_points):
        return None
    faint = seen.line_contrast(points) <= _LEAST_CONTRAST * seen.noise
    if (share := float(faint.mean())) <= _MOST_FAINT:
        return None
    what = f"{share:.0%} of the traced length stands out no more than the picture's noise"
    return at_places(severity(share), what, points[faint], "lower the sensitivity, or choose the neurites' channel")


def mask_leaves_room(seen: Evidence) -> Doubt | None:
    result = seen.result
    if result.kind == "graph":
        return None
    dish = ~result.occlusion[::3, ::3] & (result.cell_labels[::3, ::3] == 0)
    if not dish.any() or (cover := float(result.mask[::3, ::3][dish].mean())) <= _MOST_COVER:
        return None
    remedy = "check the polarity, and lower the sensitivity" if seen.pictured else "check that the mask is not inverted"
    return Doubt(
        severity(cover), f"Neurites cover {cover:.0%} of the whole dish, too much to tell them apart; {remedy}."
    )


def cells_stand_out(seen: Evidence) -> Doubt | None:
    if not seen.pictured or seen.cells_by == "nuclei":  # a soma may be as faint as the dish in the neurites' channel
        return None
    cells = seen.cells[(seen.cells["kind"] == "neuron") & seen.in_window(seen.cells["place"].to_numpy(complex))]
    faint = seen.cell_contrast(cells) <= _LEAST_CONTRAST * seen.noise
    if faint.sum() <= _MOST_FAINT * len(faint):
        return None
    what = f"{faint.sum()} of {len(faint)} neurons look like the dish around them"
    return at_places(severity(faint.mean()), what, cells["place"].to_numpy(complex)[faint], f"delete them, or {_TEACH}")


def cells_are_alike(seen: Evidence) -> Doubt | None:
    neurons = seen.cells[seen.cells["kind"] == "neuron"]
    if len(neurons) < _FEWEST_CELLS:
        return None
    diameters = np.sqrt((neurons["width"] * neurons["height"]).to_numpy(float))
    small, large = np.percentile(diameters, [10, 90])
    if large <= _SIZE_SPREAD * small:
        return None
    what = f"The neurons are {small:.0f} to {large:.0f} px across, so debris or clumps are among them"
    return at_places("check", what, neurons["place"].to_numpy(complex)[diameters <= small], "set the soma diameter")


def cells_are_thicker_than_neurites(seen: Evidence) -> Doubt | None:
    if not seen.judges_somata or not seen.result.graph.number_of_edges():
        return None
    beads = seen.cells[["width", "height"]].to_numpy(float).mean(axis=1) < _BEAD * seen.width
    if beads.sum() < _FEWEST_CELLS or beads.mean() <= 0.5:
        return None
    what = f"{beads.sum()} of {len(beads)} cells are hardly thicker than a neurite, and may be beads or specks"
    return at_places("check", what, seen.cells["place"].to_numpy(complex)[beads], "set the soma diameter")


def cells_are_found_again(seen: Evidence) -> Doubt | None:
    """Doubt cells that a smaller copy of the picture lacks.

    Cells that come and go with the picture's size are the detector's doing, and not the dish's.
    """
    if not seen.pictured or seen.cells_by in ("none", "file"):
        return None
    result, recount, cells = seen.result, seen.recount, seen.cells
    corrected = bool({"cells", "graph"} & result.corrections.keys())
    cells = cells[cells["score"] < 1] if corrected else cells  # a cell that was placed by hand scores 1
    ours = cells["place"].to_numpy(complex)
    ours, again = ours[seen.in_window(ours)], recount.places[: 0 if corrected else None]
    in_copy = morph.at(recount.labels, (ours - recount.view.corner) * recount.view.zoom) > 0
    lost = ours[~in_copy & ~_near(ours, recount.places, seen.soma / 2)]
    new = again[(morph.at(result.cell_labels, again) == 0) & ~_near(again, ours, seen.soma / 2)]
    shares = [len(odd) / len(every) for odd, every in ((lost, ours), (new, again)) if len(every) >= _FEWEST_CELLS]
    if max(shares, default=0) <= 1 - _LEAST_FOUND_AGAIN:
        return None
    what = f"In a smaller copy of the picture, {len(lost)} of {len(ours)} cells are lost, against {len(new)} gained"
    return at_places(severity(max(shares)), what, np.append(lost, new), f"set the soma diameter, or {_TEACH}")


def bright_bodies_are_cells(seen: Evidence) -> Doubt | None:
    """Doubt a result that misses the somata of a stain.

    In a stain, a soma is the brightest thing that is far thicker than a neurite.
    """
    if not seen.judges_somata or seen.sign < 0:
        return None
    bodies = seen.bright_bodies
    missed = bodies["place"][bodies["wired"] & ~bodies["found"]].to_numpy(complex)
    if len(missed) < _FEWEST_BODIES or len(missed) <= bodies["found"].sum():
        return None
    what = f"{len(missed)} thick bright bodies that look like somata were traced as neurites and not counted as cells"
    return at_places("check", what, missed, f"set the soma diameter to their size, or {_TEACH}")


def straight_structures_are_masked(seen: Evidence) -> Doubt | None:
    """Doubt a result that traces hardware.

    Leads, channels and frames are long, straight and parallel, as no culture is.
    """
    if not seen.pictured:
        return None
    plane, zoom = seen.overview
    middles, lengths = regular.straight_edges(plane, morph.dilated(seen.on_overview(seen.result.occlusion), 3))
    if lengths.sum() <= _STRAIGHT_LENGTH * np.sqrt(plane.size):
        return None
    what = f"{len(lengths)} long straight edges look like leads or channels, but are not masked"
    return at_places("check", what, middles / zoom, "paint them on the electrodes layer, or crop the picture")


def spots_on_a_grid_are_pads(seen: Evidence) -> Doubt | None:
    if not seen.pictured:
        return None
    plane, zoom = seen.overview
    spots, pads = regular.grid_spots(plane) / zoom, seen.result.electrodes
    if len(spots) < _FEWEST_PADS:
        return None
    missed = spots[~_near(spots, pads[["x", "y"]].to_numpy(float) @ [1, 1j], np.nan_to_num(pads["radius"].median()))]
    if len(missed) <= 0.1 * len(spots):
        return None
    what = f"{len(missed)} of {len(spots)} dark spots on a grid look like electrode pads, but were not found as such"
    return at_places(severity(len(missed) / len(spots)), what, missed, "add them on the pads layer")


def detail_is_explained(seen: Evidence) -> Doubt | None:
    """Doubt a result that misses much of the picture.

    Most of the fine detail in the picture belongs to a neurite, a cell or an obstruction.
    """
    if not seen.pictured:
        return None
    result, (plane, zoom) = seen.result, seen.overview
    detail = np.abs(morph.blurred(plane, 1) - morph.blurred(plane, 2.5))
    strong = detail > _DETAIL * np.percentile(detail[::2, ::2], 99.9)
    explained = morph.dilated(seen.on_overview(result.mask | result.occlusion | (result.cell_labels > 0)), 3)
    if (share := detail[strong & ~explained].sum() / max(detail[strong].sum(), 1e-9)) <= _MOST_UNEXPLAINED:
        return None
    what = f"{share:.0%} of the detail in the picture is part of no cell and no neurite"
    places = morph.pixels(strong & ~explained) @ [1, 1j] / zoom
    return at_places("check", what, places, "check the polarity, the neurite width and the soma diameter")


def graph_is_not_crumbs(seen: Evidence) -> Doubt | None:
    """Doubt a graph of loose pieces.

    Neurites grow from cells, or run far. Short pieces that touch nothing are noise, debris or the rims of cells.
    """
    graph, scale = seen.result.graph, seen.result.um_per_px or 1.0
    arms, kinds = dict(graph.degree(weight="length")), dict(graph.nodes(data="kind"))
    crumbs, crumb_length = [], 0.0
    for part in nx.connected_components(graph):
        length = sum(arms[node] for node in part) / 2
        if 0 < length / scale < _CRUMB * seen.width and not any(kinds[node] in CELL_NODES for node in part):
            crumbs.append(complex(*(graph.nodes[min(part)][axis] for axis in "xy")))
            crumb_length += length
    if len(crumbs) < _FEWEST_CELLS or (share := crumb_length / (sum(arms.values()) / 2)) <= _MOST_CRUMBS:
        return None
    what = f"{share:.0%} of the traced length is in {len(crumbs)} short pieces that touch no cell"
    return at_places("check", what, np.array(crumbs), "check the neurite width and the sensitivity")


def cells_have_outlines(seen: Evidence) -> Doubt | None:
    """Doubt cells that were found by their texture alone.

    Without halos or a stain, no rule tells a cell from debris, or parts two that touch.
    """
    if seen.cells_by != "texture" or seen.cells.empty or "cells" in seen.result.corrections:
        return None
    what = "The cells have no closed halos and were told by their texture, which counts debris and merges neighbours"
    return at_places("check", what, seen.cells["place"].to_numpy(complex), _TEACH)


def cells_look_as_taught(seen: Evidence) -> Doubt | None:
    """Doubt a model that is used on another kind of culture.

    A network can be sure of nonsense, so the raw picture around its cells is compared with that of its lesson.
    """
    if (strangeness := seen.result.derived.get("detector_strangeness")) is None:
        return None
    if seen.result.cells.empty:
        return Doubt("check", f"The model finds no cell anywhere; if there are cells, {_TEACH}.")
    if strangeness <= MOST_STRANGENESS:
        return None
    what = "The cells look unlike those that the model was taught on"
    return at_places("check", what, seen.cells["place"].to_numpy(complex), _TEACH)


def scale_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a scale at which no neuron has this size. A file may state nanometres as micrometres."""
    scale = seen.result.um_per_px
    if not scale:
        return None
    neurons = seen.cells[seen.cells["kind"] == "neuron"]
    if len(neurons):
        diameter = scale * float(np.median(neurons[["width", "height"]].to_numpy(float)))
        is_possible = _SMALLEST_SOMA <= diameter <= _LARGEST_SOMA
        what = f"a soma is {diameter:.5g} µm across"
    else:
        width = scale * seen.width
        is_possible = _THINNEST_NEURITE <= width <= _THICKEST_NEURITE or not seen.result.graph.number_of_edges()
        what = f"a neurite is {width:.5g} µm wide"
    if is_possible:
        return None
    return Doubt("check", f"At {scale:g} µm per pixel {what}, which none is; check the scale (--um-per-px).")


def models_ran_at_this_scale(seen: Evidence) -> Doubt | None:
    if not scale_notes(seen.result.derived, seen.result.um_per_px):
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
    bright_bodies_are_cells,
    detail_is_explained,
    graph_is_not_crumbs,
    cells_look_as_taught,
    scale_is_possible,
    models_ran_at_this_scale,
]


def check(result: Result) -> Quality:
    return judge(Evidence(result), CHECKS)
