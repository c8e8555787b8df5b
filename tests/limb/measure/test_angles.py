import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from napari_rodent_vision import limb
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.limbs import CHAINS
from napari_rodent_vision.gait.step_cycles import time_normalised
from napari_rodent_vision.limb.measure.angles import joint_angles

USUAL = np.array([100.0, 90.0, 110.0])


def posed(angles, chain="hind"):
    """Return (frames, 5, 2) of a limb that faces right, from its three angles in each frame."""
    first, turns = {"hind": (130, [-1, 1, -1]), "fore": (50, [1, -1, 1])}[chain]
    bends = np.column_stack([np.full(len(angles), first), (180 - angles) * turns])
    segments = 40 * np.exp(1j * np.radians(bends.cumsum(axis=1)))
    joints = 300 + 100j + np.column_stack([np.zeros(len(angles)), segments.cumsum(axis=1)])
    return np.stack([joints.real, joints.imag], axis=2)


def sweep(joint):
    angles = np.tile(USUAL, (400, 1))
    angles[:, joint] = 150 + 50 * np.sin(np.arange(400) * 2 * np.pi / 200)
    return angles


@pytest.mark.parametrize("chain", CHAINS)
@pytest.mark.parametrize("joint", range(3))
@pytest.mark.parametrize("mirror", [(1, 1), (-1, 1), (1, -1)], ids=["as drawn", "facing left", "y up"])
def test_a_joint_that_passes_straight_reads_over_180(chain, joint, mirror):
    angles = sweep(joint)
    values = np.dstack([posed(angles, chain) * mirror, np.ones((len(angles), 5))])
    result = limb.analyze(Tracks.from_triples(CHAINS[chain].joints, values), fps=200, chain=chain, smoothing="off")
    np.testing.assert_allclose(result.joints[CHAINS[chain].angles[:3]], angles, atol=1e-4)
    assert result.joints["facing"].nunique() == 1


@pytest.mark.parametrize("heading", [0, 40, 90, 135, 180])
def test_the_flexing_side_holds_for_any_heading_in_space(heading):
    angles = sweep(1)
    flat = np.pad(posed(angles), [(0, 0), (0, 0), (0, 1)])
    points = flat @ Rotation.from_euler("y", heading, degrees=True).as_matrix()
    facing = np.full(len(angles), 1 if heading < 90 else -1)
    np.testing.assert_allclose(joint_angles(points, facing, CHAINS["hind"]), angles, atol=1e-4)


@pytest.mark.parametrize("frames", [25, 26, 37, 50, 99])
def test_the_bins_of_a_cycle_are_equal_in_time(frames):
    edges = np.linspace(0, 1, frames + 1)
    phase = (edges[:-1] + edges[1:]) / 2
    curves = np.column_stack([phase, np.full(frames, np.nan)])
    binned = time_normalised(curves, edges, 25)
    np.testing.assert_allclose(binned[:, 0], (np.arange(25) + 0.5) / 25)
    assert np.isnan(binned[:, 1]).all()


def test_bins_follow_the_clock_and_a_lost_frame_empties_only_its_own():
    edges = np.append(np.linspace(0, 0.5, 31), np.linspace(0.55, 1, 10))
    phase = (edges[:-1] + edges[1:]) / 2
    phase[3] = np.nan
    binned = time_normalised(phase[:, np.newaxis], edges, 10)[:, 0]
    np.testing.assert_allclose(binned, [np.nan, *(np.arange(1, 10) + 0.5) / 10])
