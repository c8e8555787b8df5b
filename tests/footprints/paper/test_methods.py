import numpy as np
import pytest

from napari_rodent_vision import footprints
from napari_rodent_vision.footprints.paper import background
from napari_rodent_vision.footprints.simulate import Walk

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "variant",
    [
        {},
        {"background_method": "minimum", "print_method": "kmeans"},
        {"background_method": "rpca"},
        {"body_method": "kmeans"},
        {"print_method": "kmeans"},
        {"heading_method": "tail_neighbourhood"},
    ],
)
def test_the_papers_methods_find_paws_on_a_clean_video(variant):
    walk = Walk(count=36, rest=(0, 0), fps=12)
    result = footprints.analyze(walk, preset="paper", **variant)
    near = walk.paws.merge(result.paws, on="frame").eval("gap = ((x_x - x_y) ** 2 + (y_x - y_y) ** 2) ** 0.5")
    assert (near.groupby(["frame", "paw_x"])["gap"].min() < 5).sum() > 0.5 * len(walk.paws)
    named = walk.paws.merge(result.paws, on=["frame", "paw"], how="outer")
    assert variant or (np.hypot(named["x_x"] - named["x_y"], named["y_x"] - named["y_y"]) < 5).mean() > 0.5


def test_principal_component_pursuit_separates_outliers():
    random = np.random.default_rng(0)
    low = random.random((40, 2)) @ random.random((2, 300))
    assert (
        np.abs(background.principal_component_pursuit(low + 5 * (random.random(low.shape) < 0.03)) - low).mean() < 0.01
    )
