from dataclasses import replace

import cv2
import numpy as np
import pytest

from napari_rodent_vision import network
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.network import checks, review
from napari_rodent_vision.network.pipeline import PIPELINE
from napari_rodent_vision.network.simulate import simulate_culture


def retraced(result, mask):
    return PIPELINE.run(replace(result, mask=mask), PIPELINE.stages[-2:])


def noise(shape, sigma):
    return morph.blurred(np.random.default_rng(0).normal(size=shape), sigma)


def scratches(shape, length, spacing):
    mask = np.zeros(shape, bool)
    for x in range(5, shape[1] - length, length + 12):
        mask[5::spacing, x : x + length] = True
    return mask


def with_cells(result, **columns):
    return replace(result, cells=result.cells.assign(**columns))


def with_derived(result, **values):
    return replace(result, derived=result.derived | values)


def stain(soma_radius):
    """Bright neurites that run from nine somata."""
    picture, random = np.zeros((400, 400), np.float32), np.random.default_rng(1)
    for centre in (complex(x, y) for x in (70, 200, 330) for y in (70, 200, 330)):
        for turn in random.uniform(0, 1) + np.arange(4) * np.pi / 2:
            arm = centre + np.arange(60) * np.exp(1j * (turn + np.arange(60) / 200))
            cv2.polylines(picture, [np.column_stack([arm.real, arm.imag]).astype(np.int32)], False, 120, 2)
        cv2.circle(picture, (int(centre.real), int(centre.imag)), soma_radius, 200, cv2.FILLED)
    return morph.blurred(picture, 1) + random.normal(10, 2, picture.shape)


def with_thin_leads(result):
    image = result.image.copy()
    for x in range(30, 500, 60):
        image[:, x : x + 3] = 30
    return replace(result, image=image)


SPOILERS = {
    checks.something_was_found: lambda _: network.analyze(np.zeros((64, 64), bool), from_mask=True),
    checks.spots_on_a_grid_are_pads: lambda result: network.analyze(result.image, mask_obstructions=False),
    checks.straight_structures_are_masked: with_thin_leads,
    checks.neurites_stand_out: lambda result: retraced(result, np.abs(noise(result.mask.shape, 8)) < 0.004),
    checks.mask_leaves_room: lambda result: retraced(result, ~result.mask),
    checks.cells_have_outlines: lambda result: network.analyze(result.image, detector="texture"),
    checks.cells_stand_out: lambda result: with_cells(result, x=result.cells["x"] + 33, y=result.cells["y"] + 25),
    checks.cells_are_alike: lambda result: with_cells(
        result, **dict.fromkeys(["width", "height"], 12 + 50 * (result.cells["cell"] % 2))
    ),
    checks.cells_are_thicker_than_neurites: lambda result: with_cells(result, width=4, height=4),
    checks.cells_are_found_again: lambda result: with_cells(result, x=511 - result.cells["x"]),
    checks.model_finds_its_cells_again: lambda result: with_derived(
        result, cells_in_one_look=20, unsteady_places=[[30, 40]]
    ),
    checks.model_finds_its_neurites_again: lambda result: with_derived(result, length_in_one_look=150),
    checks.bright_bodies_are_cells: lambda _: network.analyze(stain(22), soma_size=200, preset="rules"),
    checks.detail_is_explained: lambda result: replace(
        result, mask=result.mask & False, occlusion=result.mask & False, cell_labels=0 * result.cell_labels
    ),
    checks.graph_is_not_crumbs: lambda result: retraced(result, scratches(result.mask.shape, 20, 12)),
    checks.cells_look_as_taught: lambda result: with_derived(result, detector_strangeness=0.6),
    checks.scale_is_possible: lambda result: network.analyze(result.image, um_per_px=650),
    checks.models_ran_at_this_scale: lambda result: with_derived(result, detector_um_per_px=2),
}
FOR_THE_RULES = {checks.mask_leaves_room, checks.cells_stand_out, checks.cells_are_found_again}


@pytest.mark.parametrize("check", checks.CHECKS)
def test_a_check_is_quiet_on_a_sound_culture_and_catches_a_spoilt_one(cultured, ruled, caught, check):
    assert check(checks.Evidence(cultured)) is None
    assert check(checks.Evidence(ruled)) is None
    caught(check, checks.check(SPOILERS[check](ruled if check in FOR_THE_RULES else cultured)))


def test_a_stain_with_its_somata_found_is_good():
    result = network.analyze(stain(6))
    assert (len(result.cells), result.quality.reasons) == (9, [])


def test_noise_alone_is_never_good():
    assert network.analyze(100 + 20 * noise((300, 300), 0.7)).quality.verdict != "good"


def test_a_sparse_dish_stays_good():
    culture = simulate_culture(electrodes=False, seed=2)
    dish = 125 + 20 * np.linspace(-1, 1, 512) + np.random.default_rng(0).normal(0, 2.5, (512, 512))
    dish[:200, :250] = culture.image[:200, :250]
    result = network.analyze(dish)
    assert 3 <= len(result.cells) <= 10
    assert result.quality.reasons == []


def test_deleting_the_crumbs_brings_the_verdict_up_to_date():
    mask = scratches((200, 200), 10, 12)
    mask[102] = True
    spoilt = network.analyze(mask, from_mask=True)

    def delete_crumbs(editor):
        crumbs = [edge["edge"] for *_, edge in editor.graph.edges(data=True) if edge["length"] < 15]
        for number in crumbs:
            editor.delete_edge(number)
        return len(crumbs)

    assert [spoilt.quality.verdict, review.with_edit(spoilt, delete_crumbs).quality.verdict] == ["check", "good"]


def test_cells_that_were_deleted_by_hand_are_not_missed(ruled):
    kept = ruled.cells[:15]
    fewer = replace(ruled, cells=kept, cell_labels=ruled.cell_labels * np.isin(ruled.cell_labels, kept["cell"]))
    assert checks.cells_are_found_again(checks.Evidence(fewer))
    assert checks.cells_are_found_again(checks.Evidence(fewer.corrected({"cells": 1}))) is None
