"""Two paws or two limbs that swap their names, briefly or for long.

Of all ways to give the two names to the two, frame by frame, the one is taken in which both move most smoothly and
stay on their sides. The Viterbi algorithm finds it.
"""

from itertools import product

import numpy as np

from napari_rodent_vision.gait.repair.motion import Scale, is_known, norm

# Costs are in sizes of jumping, summed over the keypoints. A swap of the hind paws saves about 0.8 where it starts.
_LEAST_COST_OF_A_CHANGE = 0.15  # which jitter cannot pay for, nor two paws that pass each other
# To a slow camera, a hind paw that lands where the fore paw has just left looks smoother than either does.
_FRAMES_OF_A_SWING = 3  # to such a camera; a change costs what it would save by hiding them
_ROUGHER_FRAMES = 0.75  # quantile of the frames' costs, which is that of such a swing
_COST_OF_A_SWAPPED_CYCLE = 0.05  # since a tracker is mostly right
_COST_OF_A_CYCLE_ON_THE_WRONG_SIDE = 1.0  # so a paw that crosses the midline for a step or two keeps its name
_GAP_FADING = 0.05  # share of a step cycle, over which a gap halves what the motion across it can tell


def find_swaps(one: np.ndarray, other: np.ndarray, sidedness: np.ndarray, scale: Scale) -> np.ndarray:
    """Flag the frames in which two groups of keypoints have each other's names.

    Parameters
    ----------
    one, other : array (frames, keypoints, 2 or 3)
        Two paws, or the joints of two limbs in the same order.
    sidedness : array (frames,)
        From 1 where the two lie as their names say to -1 where they lie the other way round. It is 0 if unknown.
    scale : Scale
    """
    seen = np.flatnonzero((is_known(one) & is_known(other)).any(axis=1))
    is_swapped = np.zeros(len(one), bool)
    if len(seen) < 3:
        return is_swapped
    cost_of_swapping = _COST_OF_A_SWAPPED_CYCLE + _COST_OF_A_CYCLE_ON_THE_WRONG_SIDE * sidedness[seen]
    cost_of_swapping /= scale.period
    roughness = _roughness(np.stack([one[seen], other[seen]]), seen, scale)
    usual_roughness = np.quantile(roughness[:, 0, 0], _ROUGHER_FRAMES)
    cost_of_a_change = max(_LEAST_COST_OF_A_CHANGE, _FRAMES_OF_A_SWING * usual_roughness)
    if not _might_pay(roughness, cost_of_swapping, cost_of_a_change):
        return is_swapped
    is_swapped[seen] = _cheapest_names(roughness, cost_of_swapping, cost_of_a_change)

    # Where only one of the two was seen, it is swapped if the frames on both sides are.
    return np.interp(np.arange(len(one)), seen, is_swapped[seen]) == 1


def _roughness(groups: np.ndarray, frames: np.ndarray, scale: Scale) -> np.ndarray:
    """Return the cost of each frame but the two outermost, by whether names change before it and after it.

    `groups` are (2, frames, keypoints, 2 or 3), and the costs (frames - 2, 2, 2). A cost is how far the keypoints lie
    off the line between their places before and after.
    """
    time_before = np.diff(frames)[:-1, np.newaxis, np.newaxis]
    time_after = np.diff(frames)[1:, np.newaxis, np.newaxis]
    span = time_before + time_after
    weight = 1 / (1 + (span.ravel() - 2) / (_GAP_FADING * scale.period))
    are_both_known = is_known(groups[0]) & is_known(groups[1])
    groups = np.where(are_both_known[..., np.newaxis], groups, np.nan)
    by_change = (groups, groups[::-1])
    costs = np.empty((len(frames) - 2, 2, 2))
    for changes_before, changes_after in product((0, 1), repeat=2):
        before = by_change[changes_before][:, :-2]
        after = by_change[changes_after][:, 2:]
        on_line = (before * time_after + after * time_before) / span
        detours = 2 * norm(groups[:, 1:-1] - on_line) / scale.size
        costs[:, changes_before, changes_after] = weight * np.nansum(detours, axis=(0, 2))
    return costs


def _might_pay(roughness: np.ndarray, cost_of_swapping: np.ndarray, cost_of_a_change: float) -> bool:
    """Tell whether any change of names could save its cost, so that clean tracks are spared the search."""
    saved_in_a_frame = roughness[:, 0, 0] - roughness.min(axis=(1, 2))
    cost_so_far = np.append(0, np.cumsum(cost_of_swapping))
    saved_by_sides = np.maximum.accumulate(cost_so_far) - cost_so_far
    return 2 * saved_in_a_frame.max() + saved_by_sides.max() > cost_of_a_change


def _cheapest_names(roughness: np.ndarray, cost_of_swapping: np.ndarray, cost_of_a_change: float) -> np.ndarray:
    """Return for each frame whether it is swapped. A state is that, and whether it differs from the frame before."""
    first, second = cost_of_swapping[:2]
    kept = 0.0
    just_restored = first + cost_of_a_change
    swapped = first + second
    just_swapped = second + cost_of_a_change
    choices = []  # for each frame and state: whether names had just changed in the frame before
    frame_costs = roughness + np.array([0, cost_of_a_change])
    for costs, swapping in zip(frame_costs.reshape(-1, 4).tolist(), cost_of_swapping[2:].tolist(), strict=True):
        steady, changing, settling, flickering = costs
        ways = (
            (kept + steady, just_restored + settling),
            (swapped + changing, just_swapped + flickering),
            (swapped + steady + swapping, just_swapped + settling + swapping),
            (kept + changing + swapping, just_restored + flickering + swapping),
        )
        kept, just_restored, swapped, just_swapped = map(min, ways)
        choices.append([after_change < after_steady for after_steady, after_change in ways])

    is_swapped, has_changed = divmod(int(np.argmin([kept, just_restored, swapped, just_swapped])), 2)
    backwards = [is_swapped]
    for choice in reversed(choices):
        had_changed = choice[2 * is_swapped + has_changed]
        is_swapped ^= has_changed
        has_changed = had_changed
        backwards.append(is_swapped)
    backwards.append(is_swapped ^ has_changed)
    return np.array(backwards[::-1], bool)
