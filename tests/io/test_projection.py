import numpy as np
import pytest
import tifffile

from napari_rodent_vision import InputError, network
from napari_rodent_vision.imaging.projection import projected


def stack(contrast, in_focus=2):
    """Five planes of noise about 1000, of which one has a line."""
    planes = np.random.default_rng(0).normal(1000, 10, (5, 64, 64))
    planes[in_focus, 30:33] += contrast
    return planes.astype(np.uint16)


@pytest.mark.parametrize("in_focus", [0, 2, 4])
@pytest.mark.parametrize(("contrast", "expected"), [(2000, "max"), (80, "max"), (-80, "mean"), (-600, "mean")])
def test_the_whole_stack_is_judged_wherever_its_focus_lies(in_focus, contrast, expected):
    planes = stack(contrast, in_focus)
    picture, used = projected(planes, "auto")
    assert used == expected
    np.testing.assert_allclose(picture, getattr(planes, expected)(axis=0), rtol=1e-6)


def test_each_channels_projection_is_recorded_and_can_be_set(tmp_path):
    planes = np.stack([stack(-600), stack(2000)], axis=1)
    tifffile.imwrite(tmp_path / "a.tif", planes, imagej=True, metadata={"axes": "ZCYX"})
    result = network.load(network.analyze(tmp_path / "a.tif").save(tmp_path / "result"))
    assert result.derived["projections"] == ["mean", "max"]
    assert "the mean of channel 0, the maximum of channel 1" in result.warnings[0]
    chosen = network.analyze(tmp_path / "a.tif", plane="C=1", projection="mean")
    assert chosen.derived["projections"] == ["mean"]
    np.testing.assert_allclose(chosen.image, planes[:, 1].mean(axis=0), rtol=1e-6)


@pytest.mark.parametrize("axes", [(2, 3), (3, 2)])
def test_two_axes_without_a_name_are_refused(axes, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.ones((*axes, 64, 64), np.uint16), photometric="minisblack")
    with pytest.raises(InputError, match="several axes without a name"):
        network.analyze(tmp_path / "a.tif")
