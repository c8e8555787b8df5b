import numpy as np
import pytest
from scipy.spatial.distance import pdist

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.data.places import as_points
from napari_rodent_vision.gait.perspective import Perspective

SQUARE = [[0, 0], [90, 0], [90, 90], [0, 90]]


@pytest.mark.parametrize("seed", range(10))
def test_true_distances_come_back_from_corners_in_any_order(seed):
    random = np.random.default_rng(seed)
    true = np.concatenate([[0, 60, 60 + 15j, 15j], random.uniform(-10, 70, 6) + 1j * random.uniform(-5, 20, 6)])
    depth = 1 + true.real * random.uniform(-0.006, 0.006) + true.imag * random.uniform(-0.01, 0.01)
    seen = 300 + 200j + 8 * np.exp(2j * np.pi * random.uniform()) * true / depth
    view = Perspective.of_rectangle(random.permutation(as_points(seen[:4])), *random.permutation([60, 15]))
    found = view.corrected(seen) * view.cm_per_px
    assert pdist(as_points(found)) == pytest.approx(pdist(as_points(true)), abs=1e-3)
    assert (view.area_factors(seen) > 0).all()


def test_a_square_camera_changes_nothing_but_the_scale():
    view = Perspective.of_rectangle([[10, 420], [110, 20], [10, 20], [110, 420]], 40, 10)
    assert view.cm_per_px == pytest.approx(0.1)
    assert view.corrected(np.array([3 + 4j])) == pytest.approx(3 + 4j, abs=1e-3)


@pytest.mark.parametrize(
    "corners",
    [SQUARE[:3], [*SQUARE[:3], [90, 0]], [*SQUARE[:3], [45, 46]], [*SQUARE[:3], [70, 20]], [[5, 5]] * 4, "four"],
)
def test_corners_of_no_rectangle_are_refused(corners):
    with pytest.raises(InputError, match="rectangle"):
        footprints.Settings(rectangle=corners)


def test_a_rectangle_needs_its_sides():
    settings = footprints.Settings(rectangle=str(SQUARE), rectangle_length=10)
    with pytest.raises(InputError, match="no rectangle_width"):
        settings.recording.require_whole_rectangle()
