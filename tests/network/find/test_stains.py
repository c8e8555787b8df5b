import cv2
import numpy as np
import pytest
import tifffile
from PIL import Image

from napari_rodent_vision import InputError, network
from napari_rodent_vision.imaging import morphology as morph
from napari_rodent_vision.imaging.sampling import distances_to

pytestmark = pytest.mark.slow

CENTRES = np.array([70 + 80j, 200 + 60j, 330 + 95j, 90 + 220j, 215 + 190j, 320 + 300j, 150 + 330j])


def exposed(picture, seed=0):
    return (
        (morph.blurred(picture, 1) + np.random.default_rng(seed).normal(12, 2, picture.shape)).clip(0, 255).astype("u1")
    )


def disc(picture, centre, radius, level):
    return cv2.circle(picture, (round(centre.real), round(centre.imag)), radius, level, cv2.FILLED)


def neurons(radius=9, beads=False, soma=200):
    picture, random = np.zeros((400, 400), np.float32), np.random.default_rng(1)
    for centre in CENTRES:
        for turn in random.uniform(0, 2) + np.arange(3) * 2.1:
            arm = centre + np.arange(radius + 45) * np.exp(1j * (turn + np.arange(radius + 45) / 200))
            cv2.polylines(picture, [np.column_stack([arm.real, arm.imag]).astype(np.int32)], False, 130, 2)
            for bead in arm[radius + 10 :: 12] if beads else ():
                disc(picture, bead, 3, 230)
        disc(picture, centre, radius, soma)
    return exposed(picture)


def nuclei(centres=CENTRES, radius=8):
    picture = np.zeros((400, 400), np.float32)
    for centre in centres:
        disc(picture, centre, radius, 180)
    return exposed(picture, 1)


def assert_cells_at(result, centres=CENTRES, within=4):
    found = result.cells[["x", "y"]].to_numpy(float) @ [1, 1j]
    assert len(found) == len(centres)
    assert distances_to(centres, found).max() < within


@pytest.mark.parametrize(("radius", "beads"), [(6, False), (14, True), (30, True)])
def test_a_soma_of_any_size_is_one_cell_and_a_bead_is_none(radius, beads):
    result = network.analyze(neurons(radius, beads))
    assert_cells_at(result, within=max(4, radius / 3))
    assert result.derived["soma_size"] == pytest.approx(2 * radius, rel=0.3)


def test_axons_alone_give_no_cells_and_debris_alone_no_network():
    random, axons = np.random.default_rng(0), np.zeros((400, 400), np.float32)
    for _ in range(70):
        x = random.uniform(0, 400) + np.cumsum(random.normal(random.normal(0, 4), 2, 21))
        line = cv2.polylines(0 * axons, [np.column_stack([x, np.arange(21) * 20]).astype(np.int32)], False, 1, 1)
        axons += line * random.uniform(60, 160)
    result = network.analyze(exposed(axons))
    assert (len(result.cells), result.graph.size("length") > 10_000) == (0, True)
    debris = nuclei(random.uniform(10, 390, (25, 2)) @ [1, 1j], radius=2)
    assert network.analyze(debris).graph.number_of_edges() <= 2


@pytest.mark.parametrize(("radius", "detector"), [(3, "auto"), (8, "auto"), (22, "auto"), (8, "generalist")])
def test_touching_nuclei_are_parted(tmp_path, radius, detector):
    pairs = np.append(CENTRES, CENTRES[:3] + 1j * (2 * radius + 1))
    Image.fromarray(nuclei(pairs, radius)).save(tmp_path / "dapi.png")
    assert_cells_at(network.analyze(neurons(2), nuclei=tmp_path / "dapi.png", detector=detector), pairs)


@pytest.mark.parametrize(
    ("order", "told"), [((0, 1, 2), "blue, neurites in green"), ((2, 0, 1), "red, neurites in blue")]
)
def test_the_colours_of_nuclei_and_neurites_are_found_and_told(tmp_path, order, told):
    planes = exposed(np.zeros((400, 400), np.float32), 2), neurons(), nuclei()
    result = network.load(network.analyze(np.dstack([planes[index] for index in order])).save(tmp_path))
    assert_cells_at(result)
    assert result.summary()["Channels"] == f"nuclei in {told}"
    assert (result.cells["primary_neurites"].tolist(), result.quality.reasons) == ([3] * 7, [])
    assert np.array_equal(result.nuclei, planes[2])


def test_one_stain_in_a_mixed_colour_has_no_nuclei():
    assert network.analyze(np.dstack([neurons(), 0 * neurons(), neurons() // 2])).nuclei is None


@pytest.fixture
def stack(tmp_path):
    """Two channels, each with its left half in one plane of focus and its right half in another."""
    planes = np.full((3, 2, 400, 400), 12, np.uint8)
    for channel, picture in enumerate((nuclei(), neurons(2))):
        planes[0, channel, :, :180], planes[2, channel, :, 180:] = picture[:, :180], picture[:, 180:]
    tifffile.imwrite(tmp_path / "stack.tif", planes, imagej=True, metadata={"axes": "ZCYX"})
    return tmp_path / "stack.tif"


def test_a_stack_is_projected_and_its_channels_are_told(stack):
    result = network.analyze(stack)
    assert_cells_at(result)
    assert result.summary()["Channels"] == "nuclei in channel 0, neurites in channel 1"
    assert "3 planes along Z are projected" in result.warnings[0]
    assert_cells_at(network.analyze(stack, plane="Z=0", nuclei="C=0", preset="rules"), CENTRES[CENTRES.real < 180])
    assert network.analyze(stack, plane="C=1").nuclei is None


@pytest.mark.parametrize(
    ("name", "message"), [("2", "only channel 0, channel 1"), ("blue", "channel 'blue'"), ("dapi.tif", "no file")]
)
def test_nuclei_that_are_not_there(stack, name, message):
    with pytest.raises(InputError, match=message):
        network.analyze(stack, nuclei=name)


@pytest.mark.parametrize("kind", ["numbers", "binary", "inverted", "colours"])
def test_cells_from_another_program(tmp_path, kind):
    labels = np.zeros((400, 400), np.uint16)
    for number, centre in enumerate(CENTRES[:5]):
        disc(labels, centre, 10, 300 * number + 7)
    binary = (labels > 0).astype(np.uint8) * 255
    colours = np.dstack([labels % 256, labels // 256, binary]).astype(np.uint8)
    Image.fromarray({"numbers": labels, "binary": binary, "inverted": ~binary, "colours": colours}[kind]).save(
        tmp_path / "a.png"
    )
    assert_cells_at(network.analyze(neurons(), cells=tmp_path / "a.png"), CENTRES[:5])


@pytest.mark.parametrize(
    ("picture", "message"), [(np.zeros((40, 40), np.uint8), "400 x 400"), (neurons(), "grey picture")]
)
def test_cells_that_are_no_labels_of_this_picture(tmp_path, picture, message):
    Image.fromarray(picture).save(tmp_path / "a.png")
    with pytest.raises(InputError, match=message):
        network.analyze(neurons(), cells=tmp_path / "a.png")
