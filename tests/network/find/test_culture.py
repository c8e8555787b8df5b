import cv2
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from napari_rodent_vision import InputError, network
from napari_rodent_vision.imaging.morphology import blurred
from napari_rodent_vision.network.find.bridge import without_dead_ends
from napari_rodent_vision.network.find.preprocess import apply_steps
from napari_rodent_vision.network.simulate import simulate_culture

pytestmark = pytest.mark.slow


def pairs(table, names=None):
    return {
        frozenset(names[cell] if names else cell for cell in pair) for pair in table[["source", "target"]].to_numpy()
    }


@pytest.mark.parametrize("seed", range(4))
def test_cells_links_and_pads(seed):
    culture = simulate_culture(seed=seed)
    result = network.analyze(culture.image)
    gaps = cdist(result.cells[["x", "y"]], culture.cells[["x", "y"]])
    nearest = culture.cells.iloc[gaps.argmin(axis=1)]
    assert gaps.min(axis=1).max() < 8
    assert result.cells["kind"].tolist() == nearest["kind"].tolist()
    assert len(result.cells) >= len(culture.cells) - 1
    names = dict(zip(result.cells["cell"], nearest["cell"], strict=True))
    found, true = pairs(result.connectivity, names), pairs(culture.links)
    assert 2 * len(found & true) / (len(found) + len(true)) > 0.92
    assert (
        len(pairs(result.connectivity.query("inferred"), names) & pairs(culture.links.query("hidden")))
        >= 0.75 * culture.links["hidden"].sum()
    )
    assert result.occlusion[culture.occlusion].mean() > 0.99
    assert cdist(result.electrodes[["x", "y"]], culture.pads).min(axis=0).max() < 3
    assert len(result.electrodes) == len(culture.pads)


def test_neurites_reach_their_cells_when_no_gap_is_bridged():
    culture = simulate_culture(electrodes=False)
    assert len(network.analyze(culture.image, bridge_gaps=False).connectivity) >= 0.9 * len(culture.links)


def test_inpainted_lines_count_only_if_they_come_out_again():
    lines, bodies, hidden = np.zeros((3, 80, 80), bool)
    hidden[:, 30:50], bodies[55:70, 50:65] = True, True
    lines[10:13, 5:75] = lines[30:33, 5:42] = lines[42:45, 35:45] = lines[60:63, 5:50] = True
    kept = without_dead_ends(lines, bodies, hidden)
    assert kept[[11, 31, 43, 61], 40].tolist() == [True, False, False, True]
    assert (kept == lines)[~hidden].all()


def test_pads_are_tied_to_the_cells_near_them(cultured):
    cells = cultured.cells.set_index("cell")
    tied = cultured.electrodes.dropna(subset="cells")
    assert len(tied)
    for pad in tied.itertuples():
        near = cells.loc[[int(cell) for cell in pad.cells.split()]]
        assert (np.hypot(near["x"] - pad.x, near["y"] - pad.y) < 3 * pad.radius + near["width"]).all()


def test_nothing_is_masked_without_electrodes():
    result = network.analyze(simulate_culture(320, electrodes=False).image)
    assert not result.occlusion.any()
    assert not result.connectivity["inferred"].any()


def test_bit_depth_and_tiles_change_nothing(culture, cultured):
    for image, options in (
        (culture.image.astype(np.uint16) * 257, {}),
        (np.dstack([culture.image] * 3), {}),
        (culture.image, {"tile_size": 100}),
    ):
        assert (network.analyze(image, **options).mask != cultured.mask).sum() <= 3


@pytest.mark.parametrize("polarity", ["bright", "dark"])
def test_solid_cells_of_either_polarity(polarity):
    image = np.zeros((256, 256), np.float32)
    cv2.polylines(image, [np.array([[50, 50], [200, 70], [120, 200]])], False, 50, 2)
    for centre in ((50, 50), (200, 70), (120, 200)):
        cv2.circle(image, centre, 7, 160, cv2.FILLED)
    image = blurred(image, 1) + np.random.default_rng(0).normal(20, 2, image.shape)
    result = network.analyze(image if polarity == "bright" else 255 - image)
    assert (result.derived["polarity"], len(result.cells), len(result.connectivity)) == (polarity, 3, 2)


def test_the_rules_keep_a_neurite_that_passes_over_an_astrocyte():
    shade = np.zeros((300, 300), np.float32)
    cv2.circle(shade, (150, 150), 20, -9, cv2.FILLED)
    cv2.line(shade, (50, 150), (250, 150), -30, 2)
    for centre in ((50, 150), (250, 150), (50, 50)):
        cv2.circle(cv2.circle(shade, centre, 8, -25, cv2.FILLED), centre, 8, 75, 2)
    image = 125 + blurred(shade, 0.9) + np.random.default_rng(0).normal(0, 2, shade.shape)
    result = network.analyze(image, preset="rules")
    assert sorted(result.cells["kind"]) == ["astrocyte", "neuron", "neuron", "neuron"]
    assert len(result.connectivity) == 1
    assert "astrocyte" not in dict(result.graph.nodes(data="kind")).values()


def test_steps_run_in_the_given_order(culture):
    plane = culture.image.astype(np.float32)
    first, second = (apply_steps(plane, steps, 2048) for steps in ("median 2, sharpen", "sharpen, median 2"))
    assert np.abs(first - second).mean() > 0.1
    assert np.allclose(apply_steps(plane, "median 2, sharpen", 100), first, atol=1e-3)
    with pytest.raises(InputError, match="flatten, blur"):
        network.Settings().updated(preprocess="smudge")


def test_wrong_pictures(culture):
    with pytest.raises(InputError, match="blank"):
        network.analyze(np.full((64, 64), 7))
    with pytest.raises(InputError, match="from-mask"):
        network.analyze(culture.image, from_mask=True)
