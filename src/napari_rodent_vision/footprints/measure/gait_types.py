"""The gait of each stride of the left hind paw, by the rule of Danner et al. (2023)."""

import numpy as np

from napari_rodent_vision.footprints.measure.run_contacts import PawContacts

_PARTNERS = ("RH", "LF", "RF")
# When each of the partners is in mid-stance, in cycles after LH is.
# fmt: off
_IDEAL_PHASES: dict[str, list[tuple[float, float, float]]] = {
    "trot": [(1/2, 1/2, 0)],
    "pace": [(1/2, 0, 1/2)],
    "bound": [(0, 1/2, 1/2), (0, 2/3, 2/3)],
    "half_bound": [(0, 1/3, 2/3), (0, 2/3, 1/3)],
    "canter": [(2/3, 1/3, 0), (1/3, 1/3, 2/3)],
    "gallop": [(3/4, 1/4, 1/2), (1/4, 3/4, 1/2), (3/4, 1/2, 1/4), (1/4, 1/2, 3/4)],
    "run": [(1/2, 1/4, 3/4), (1/2, 3/4, 1/4)],
    "other": [
        (0, 0, 0), (1/3, 2/3, 2/3), (2/3, 1/3, 1/3), (1/3, 0, 2/3), (2/3, 0, 1/3),
        (1/3, 2/3, 1/3), (2/3, 1/3, 2/3), (1/3, 2/3, 0), (2/3, 2/3, 1/3),
    ],
}
# fmt: on
_NAMES = [name for name, points in _IDEAL_PHASES.items() for _ in points]
_POINTS = np.concatenate(list(_IDEAL_PHASES.values()))
_GROUNDED = 0.5  # mean duty factor from which an animal walks, and does not leap
_WHEN_GROUNDED = {"gallop": "walk", "run": "walk", "bound": "other", "half_bound": "other"}

GAIT_TYPE_SENTENCE = (
    "Each stride of the left hind paw was given the gait whose ideal phases were nearest to those of the other paws' "
    "mid-stances, after Danner et al. (2023)."
)


def gait_type(phases: np.ndarray, duty_factor: float) -> str:
    """Name the gait in which RH, LF and RF have these `phases` in the cycle of LH, at a mean duty factor.

    Examples
    --------
    >>> gait_type(np.array([0.45, 0.5, 0.95]), duty_factor=0.5)
    'trot'
    >>> gait_type(np.array([0.5, 0.25, 0.75]), duty_factor=0.7)
    'walk'
    """
    around_circle = (phases - _POINTS + 0.5) % 1 - 0.5
    nearest = _NAMES[np.linalg.norm(around_circle, axis=1).argmin()]
    return _WHEN_GROUNDED.get(nearest, nearest) if duty_factor >= _GROUNDED else nearest


def gait_types(by_paw: dict[str, PawContacts]) -> np.ndarray:
    """Return the gait of each stride of LH. It is None unless each other paw has a trusted stance that follows."""
    anchor = by_paw["LH"]
    cycle_time = np.diff(anchor.touch_down)
    mid_stance = anchor.mid_stance[:-1]
    delays = []
    stance_times = [anchor.stance_time[:-1]]
    for paw in _PARTNERS:
        partner = by_paw[paw]
        following = np.searchsorted(partner.first_frame + partner.last_frame, anchor.first_frame + anchor.last_frame)
        trusted_mid_stance = np.where(partner.is_trusted, partner.mid_stance, np.nan)
        delays.append(np.append(trusted_mid_stance, np.nan)[following[:-1]] - mid_stance)
        stance_times.append(np.append(partner.stance_time, np.nan)[following[:-1]])
    phases = np.transpose(delays / cycle_time)
    duty_factor = np.mean(stance_times, axis=0) / cycle_time

    names = np.full(len(cycle_time), None, object)
    for stride in np.flatnonzero(np.isfinite(phases).all(axis=1)):
        names[stride] = gait_type(phases[stride], duty_factor[stride])
    return names
