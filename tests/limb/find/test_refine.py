from itertools import combinations, pairwise

import numpy as np

from napari_rodent_vision.limb.find.capsules import KNOTS, Pose, Target, draw
from napari_rodent_vision.limb.find.initial_guess import centre_line, corners
from napari_rodent_vision.limb.find.refine import LANES, refine

SHAPE, RADII = (160, 140), np.full((4, KNOTS), 4.0)
JOINTS = np.array([[60.0, 20], [85, 45], [55, 80], [80, 115], [105, 125]])


def target_of(joints):
    return Target.of(draw(joints, RADII, SHAPE).view(np.uint8), (0, 0), SHAPE)


def test_fits_that_wait_for_a_lane_end_as_they_do_alone():
    random = np.random.default_rng(0)
    truths = JOINTS + random.normal(0, 2, (LANES + 9, 5, 2))
    targets = [target_of(joints) for joints in truths]
    starts = [Pose(joints + random.normal(0, index % 3, (5, 2)), RADII) for index, joints in enumerate(truths)]
    together = refine(targets, starts, None)
    assert np.abs([pose.joints for pose in together] - truths).mean() < 0.6
    for index in (0, 2, LANES - 1, LANES, LANES + 8):
        (alone,) = refine([targets[index]], [starts[index]], None)
        np.testing.assert_allclose(together[index].joints, alone.joints, atol=0.05)


def test_the_centre_line_runs_downwards_across_a_gap():
    for joints in (JOINTS, JOINTS[::-1] * [1, -1] + [0, 150]):
        mask = draw(joints, RADII, SHAPE).view(np.uint8)
        mask[62:68] = 0
        assert np.abs(corners(centre_line(Target.of(mask, (0, 0), SHAPE))) - joints).max() < 7


def test_corners_are_the_best_of_all_choices():
    line = np.cumsum(np.random.default_rng(0).normal(1, 3, (14, 2)), axis=0)
    points = line @ [1, 1j]

    def off_line(inner):
        pieces = [points[first : last + 1] - points[first] for first, last in pairwise((0, *inner, 13))]
        return sum(((piece / piece[-1] * abs(piece[-1])).imag ** 2).sum() for piece in pieces)

    assert np.array_equal(corners(line), line[[0, *min(combinations(range(1, 13), 3), key=off_line), 13]])
