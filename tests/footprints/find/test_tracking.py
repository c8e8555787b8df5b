import numpy as np
import pytest

from napari_rodent_vision import InputError, footprints
from napari_rodent_vision.footprints.simulate import Walk

pytestmark = pytest.mark.slow


def right_share(result, truth, names=None):
    """The share of true and found paws that agree in frame, name and place."""
    both = truth.replace({"paw": names or {}}).merge(result.paws, on=["frame", "paw"], how="outer")
    return (np.hypot(both["x_x"] - both["x_y"], both["y_x"] - both["y_y"]) < 5).mean()


@pytest.fixture(scope="module")
def field():
    walk = Walk(count=110, rest=(40, 35), load=0.6, nuisances=True)
    return walk, walk[:]


def test_backlit_walkway(walk, walked):
    assert walked.scene.lighting == "backlit"
    assert right_share(walked, walk.paws) > 0.98
    assert len(walked.contacts) == walk.paws.groupby(["paw", "step"]).ngroups


def test_dark_plate_with_drift_a_dropping_and_an_arm(field):
    walk, frames = field
    result = footprints.analyze(frames, fps=50)
    assert result.scene.lighting == "dark"
    assert right_share(result, walk.paws) > 0.98
    assert np.abs((result.body["heading_deg"] - walk.headings + 180) % 360 - 180).max() < 15
    assert set(result.body["posture"][48:68]) == {"standing"}
    assert set(result.body["posture"][5:30]) == {"walking"}
    loads = result.gait.set_index("parameter")["value"]
    assert 28 < loads["ipsilateral_intensity_standing"] < 42
    assert set(result.frames_of_interest["posture"]) == {"standing", "walking"}
    assert result.frames_of_interest.query("posture == 'standing'")["frame"].between(40, 75).all()


@pytest.mark.parametrize("rest", [(20, 330), (20, 310)])  # in the second, the median picture has fur and no paw
def test_an_animal_that_rests_for_most_of_the_video(rest):
    walk = Walk(count=400, rest=rest, length=90)
    assert right_share(footprints.analyze(walk), walk.paws) > 0.98


def test_a_mirror_swaps_sides_unless_declared(walk, walk_frames):
    truth = walk.paws.assign(y=walk.shape[1] - 1 - walk.paws["y"])
    swap = {"RF": "LF", "LF": "RF", "RH": "LH", "LH": "RH"}
    assert right_share(footprints.analyze(walk_frames[:, ::-1]), truth, swap) > 0.98
    assert right_share(footprints.analyze(walk_frames[:, ::-1], mirrored=True), truth) > 0.98


def test_bit_depth_changes_nothing(walk_frames, walked):
    deep = footprints.analyze(walk_frames.astype(np.uint16) * 257, fps=50)
    assert deep.contacts.equals(walked.contacts)


def test_frames_without_the_animal_and_the_arena(walk_frames):
    frames = np.concatenate(
        [walk_frames[:80], np.repeat(walk_frames.max(axis=0, keepdims=True) * [1, 0, 1], 20, axis=0).astype(np.uint8)]
    )
    result = footprints.analyze(frames, fps=50, arena=[[200, 0], [780, 0], [780, 130], [200, 130]])
    assert set(result.body["posture"][80:]) == {"absent"}
    assert result.paws["frame"].max() < 80
    assert result.paws["x"].min() >= 200


def test_a_fixed_threshold_and_saturation(field):
    frames = field[1][:60]
    low, high = (footprints.analyze(frames, print_threshold=level) for level in (60, 100))
    assert high.paws["area_px"].median() < low.paws["area_px"].median()
    assert not any("saturated" in warning for warning in low.warnings)
    bright = footprints.analyze((frames * 2.0).clip(0, 255).astype(np.uint8))
    assert any("saturated" in warning for warning in bright.warnings)


def test_no_animal():
    noise = np.random.default_rng(0).normal(30, 2, (20, 120, 160)).astype(np.uint8)
    with pytest.raises(InputError, match="an animal"):
        footprints.analyze(noise)
