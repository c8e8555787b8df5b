"""The same culture, as other microscopes and programs would hand it over."""

import cv2
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from napari_rodent_vision import InputError, network
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.resizing import rescaled_places, resized
from napari_rodent_vision.imaging.sampling import distances_to
from napari_rodent_vision.network.measure.grid import rows_and_columns
from napari_rodent_vision.network.simulate import simulate_culture

pytestmark = pytest.mark.slow


def places(table):
    return table[["x", "y"]].to_numpy(float) @ [1, 1j]


def assert_same(result, plain, back=lambda places: places, odd_links=0.08):
    """The same cells, pads and links, once `back` has brought the places to the plain picture."""
    gaps = np.abs(back(places(result.cells))[:, np.newaxis] - places(plain.cells))
    twins = plain.cells.iloc[gaps.argmin(axis=1)]
    assert gaps.min(axis=1).max() < 5
    assert result.cells["kind"].tolist() == twins["kind"].tolist()
    assert set(plain.cells["cell"][plain.cells["kind"] != "astrocyte"]) <= set(twins["cell"])
    assert len(result.electrodes) == len(plain.electrodes)
    assert (distances_to(back(places(result.electrodes)), places(plain.electrodes)) < 2).all()
    names = dict(zip(result.cells["cell"], twins["cell"], strict=True))
    found = {frozenset(names[cell] for cell in pair) for pair in result.connectivity[["source", "target"]].to_numpy()}
    wanted = set(map(frozenset, plain.connectivity[["source", "target"]].to_numpy()))
    assert len(found ^ wanted) <= odd_links * len(wanted)
    assert result.quality.reasons == []


@pytest.fixture(scope="module", params=range(3))
def case(request):
    culture = simulate_culture(448, electrodes=request.param != 1, seed=request.param)
    return culture.image, network.analyze(culture.image), np.random.default_rng(request.param)


@pytest.mark.parametrize("zoom", [0.5, 2, None])
def test_resizing_changes_little(case, zoom):
    """The model can lose the middle of a thick fascicle, so it is less steady here than the rules are."""
    image, plain, random = case
    side = round(len(image) * (zoom or 2 ** random.uniform(-1, 1)))
    copy = resized(image, (side, side))

    def back(own):
        return rescaled_places(own, (side, side), image.shape)

    assert_same(network.analyze(copy), plain, back, odd_links=0.15)
    assert_same(network.analyze(copy, preset="rules"), network.analyze(image, preset="rules"), back)


def test_turning_changes_nothing(case):
    image, plain, random = case
    turn = cv2.getRotationMatrix2D((224, 224), random.uniform(0, 360), 1) + [0, 0, 100]
    result = network.analyze(cv2.warpAffine(image, turn, (648, 648), flags=cv2.INTER_CUBIC))
    back = cv2.invertAffineTransform(turn)
    assert_same(result, plain, lambda own: np.column_stack([own.real, own.imag, np.ones(len(own))]) @ back.T @ [1, 1j])


def test_contrast_and_bit_depth_change_nothing(case):
    image, plain, random = case
    assert_same(network.analyze((image * random.uniform(4, 12) + random.uniform(0, 900)).astype(np.uint16)), plain)


@pytest.mark.parametrize("ink", [0, 255])
def test_a_scale_bar_and_text_change_nothing(case, ink):
    image, plain, _ = case
    marked = cv2.rectangle(image.copy(), (340, 438), (430, 442), ink, cv2.FILLED)
    result = network.analyze(cv2.putText(marked, "DIV14 B3", (150, 16), cv2.FONT_HERSHEY_SIMPLEX, 0.5, ink, 2))
    assert result.left_out[marked != image].all()
    assert result.left_out.mean() < 0.04
    assert_same(result, plain)


def test_stitching_seams_are_no_neurites():
    image = simulate_culture(480, electrodes=False).image
    tiles = np.kron([[0.8, 1.0, 0.9], [1.1, 0.85, 1.05], [0.9, 1.1, 0.8]], np.ones((160, 160)))
    result = network.analyze(image * tiles)
    assert result.derived["seams"] == 4
    assert_same(result, network.analyze(image))


def test_only_the_inside_of_a_field_stop_or_a_region_is_analysed(tmp_path):
    culture = simulate_culture(electrodes=False)
    radius = np.hypot(*(np.indices(culture.image.shape) - 256))
    stopped = network.analyze(culture.image * morph.blurred(radius < 235, 5))
    within = np.abs(places(culture.cells) - (256 + 256j))
    assert stopped.left_out[radius > 235].all()
    assert (distances_to(places(culture.cells)[within < 195], places(stopped.cells)) < 5).all()
    assert (distances_to(places(stopped.cells), places(culture.cells)) < 8).all()
    half = network.load(network.analyze(culture.image, region="[[0,0],[255,0],[255,511],[0,511]]").save(tmp_path))
    assert max(x for _, x in half.graph.nodes(data="x")) < 256
    per_area = half.measures.set_index("parameter")["value"]["neurite_length_per_area"]
    assert per_area == pytest.approx(half.graph.size("length") / (256 * 512))
    with pytest.raises(InputError, match="region inside"):
        network.analyze(culture.image, region=[[-9, -9], [-5, -9], [-5, -5]])


def array(pads, radius, lead, dish=200):
    picture = np.full((300, 400), dish, np.float32)
    for x, y in pads:
        cv2.line(picture, (x, y), (x + 22 * radius, y + 9 * radius), lead * dish, max(1, radius // 2))
    for x, y in pads:
        cv2.circle(picture, (x, y), radius, 0.15 * dish, cv2.FILLED)
    return morph.blurred(picture, 0.8) + np.random.default_rng(0).normal(0, dish / 80, picture.shape)


GRID = [(x, y) for y in (50, 140, 230) for x in (50, 130, 210, 290)]


@pytest.mark.parametrize(("radius", "lead", "dish"), [(4, 0.15, 200), (5, 0.93, 200), (12, 0.93, 40), (7, 0.15, 40)])
def test_pads_of_any_size_on_any_lead_get_their_row_and_column(radius, lead, dish):
    pads = network.analyze(array(GRID[1:], radius, lead, dish)).electrodes
    assert np.abs(pads[["x", "y"]].to_numpy() - GRID[1:]).max() < 1.5
    assert pads[["row", "column"]].to_numpy().tolist() == [[r, c] for r in (1, 2, 3) for c in (1, 2, 3, 4)][1:]


def test_pads_off_a_grid_count_if_they_have_leads_and_dark_debris_does_not():
    scattered = [(40, 30), (170, 40), (60, 130), (230, 110), (100, 230), (330, 30)]
    result = network.analyze(array(scattered, 6, 0.15))
    assert cdist(scattered, result.electrodes[["x", "y"]]).min(axis=1).max() < 1.5
    assert (len(result.electrodes), result.electrodes["row"].count(), len(result.connectivity)) == (6, 0, 0)
    assert network.analyze(array(scattered, 6, 1.0)).electrodes.empty


def test_the_grid_suggests_a_pad_that_cells_cover():
    picture = array(GRID, 7, 0.15)
    x, y = GRID[5]
    picture[y - 9 : y + 9, x - 9 : x + 9] += (200 - picture[y - 9 : y + 9, x - 9 : x + 9]) * 0.35
    assert len(network.analyze(picture).electrodes) == 12


def test_a_tilted_grid_with_a_stray_pad():
    sites = np.array([complex(column, row) for row in range(8) for column in range(8)])
    numbers = rows_and_columns(np.append(sites, 3.5 + 3.5j) * 70 * np.exp(0.3j))
    assert numbers[:-1].tolist() == np.column_stack([sites.imag + 1, sites.real + 1]).tolist()
    assert np.isnan(numbers[-1]).all()
