"""Stance where nothing lights up: a paw is down while it moves with the ground, which may be a belt or a wheel.

Places and velocities are x + iy per frame, and NaN where they are not known. Speeds are in pixels a second.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from napari_rodent_vision.data.series import spans_of
from napari_rodent_vision.gait.ground_speed import ground_stands_still, speed_in_stance, speed_of_planted_paws
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import NOWHERE, direction_of, jitter_of, smooth_path
from napari_rodent_vision.progress import Progress, tracked

_SMOOTHING = 0.005  # s, far less than the briefest swing
_MOST_SMOOTHING = 0.03  # s, beyond which a quick stance is lost between two swings
_SLOWER_FRAMES = 0.95  # quantile of the frames' durations that sets the smoothing, in case the rate changes
_SLOWEST_CALMED = 90  # frames/s, under which the steps of a running mouse cannot be told from jitter
_CALM = 0.15  # body lengths/s of apparent speed that jitter may leave, which is well under that of a lifted paw
_SMOOTHING_REACH = 3  # standard deviations, within which a frame is smoothed with its neighbours
_LIFTED = 0.22  # share of a swing's usual top speed, above which a paw is off the ground
_SWINGING = 0.4  # share of that speed, above which a paw is surely in a swing
_TOP_SPEED_PERCENTILE = 95  # of all paws' speeds: a swing's top speed, since a third of the time is swing
_SLOWEST_SWING = 1.5  # body lengths/s: the top speed to judge by, where an animal only stands
_SHORTEST_SWING = 0.06  # body lengths, about a paw's length; less is a shuffle or a tracker's jitter
_ROLLING = 0.11  # share of the top speed that a planted paw reaches as it rolls, however slow the belt is
_HOVERING = 0.6  # share of a belt's speed; a paw that stands still in the picture is not on the belt
_LONGEST_HESITATION = 0.06  # s for which a swinging paw may slow down, or a tracker stall, without a contact
_HESITATION_SHARE = 0.25  # of the paw's longer stances, which that must stay under too, since a sprint's are as brief
_LONGER_STANCES = 0.75  # quantile of a paw's stances

STANCE_SENTENCE = (
    "Stance was told from each paw's speed over the ground. "
    f"A paw was in swing while it was faster than {100 * _LIFTED:g} % of "
    f"the top speed of a swing (the {_TOP_SPEED_PERCENTILE}th percentile of all paws' speeds, and at least "
    f"{_SLOWEST_SWING:g} body lengths/s), provided that it reached {100 * _SWINGING:g} % of that speed and moved by "
    f"at least {_SHORTEST_SWING:g} body lengths. A brief hesitation within a swing was no contact, and on a belt a paw "
    "that stood still in the picture was not down."
)


@dataclass(frozen=True)
class BodyTrack:
    """Where the body is in each frame.

    Attributes
    ----------
    middle : array (frames,)
    heading : array (frames,)
        The direction in which the animal faces, as x + iy of length 1.
    length : float
        The body's length in pixels.
    """

    middle: np.ndarray
    heading: np.ndarray
    length: float


@dataclass(frozen=True)
class Stance:
    """Which paws are on the ground in each frame, and how that ground has moved.

    Attributes
    ----------
    places : array (frames, PAWS)
        Where each paw is.
    is_down : array (frames, PAWS)
    ground_travel : array (frames,)
        How far the ground has moved so far, as x + iy. It is 0 throughout on a floor.
    """

    places: np.ndarray
    is_down: np.ndarray
    ground_travel: np.ndarray

    def share_seen_in_swing(self, is_seen: np.ndarray, fps: float) -> float:
        """Return the share of the sightings, flagged as (frames, PAWS), that lie in a swing.

        Those beside a gap owe their speed to the bridge over it, and do not count as in a swing.
        """
        margin = round(1 + _SMOOTHING_REACH * _SMOOTHING * fps)
        neighbourhood = np.ones((2 * margin + 1, 1))
        is_far_from_gap = scipy.ndimage.binary_erosion(is_seen, neighbourhood)
        in_swing = int(np.count_nonzero(is_far_from_gap & ~self.is_down))
        return in_swing / max(1, int(is_seen.sum()))

    def paws_table(self, confidence: np.ndarray) -> pd.DataFrame:
        """Return the rows of `paws.csv`, with the `confidence` that is given as (frames, PAWS).

        Areas and intensities would say nothing about load, and stay empty.
        """
        frames, paw_indices = np.nonzero(self.is_down)
        places = self.places[frames, paw_indices]
        columns = {
            "frame": frames,
            "paw": np.array(PAWS)[paw_indices],
            "x": places.real,
            "y": places.imag,
            "area_px": np.nan,
            "mean_intensity": np.nan,
            "max_intensity": np.nan,
            "confidence": confidence[frames, paw_indices],
        }
        return pd.DataFrame(columns)


def find_stance(
    places: np.ndarray, body: BodyTrack, seconds: np.ndarray, belt_speed: float | None, progress: Progress
) -> Stance:
    """Tell in which frames each paw is down, from its `places` of shape (frames, PAWS).

    The speed of a belt or a wheel is measured, unless it is given as `belt_speed`. `seconds` are the frames'
    times, which need not be evenly spaced.
    """
    fps = float(1 / np.median(np.diff(seconds))) if len(seconds) > 1 else 1.0
    durations = np.diff(seconds, prepend=seconds[0] - 1 / fps)
    smoothing = _smoothing_for(places, body.length, fps=1 / np.quantile(durations, _SLOWER_FRAMES))
    paths = tracked(places.T, len(PAWS), "Finding stances", progress)
    moves = np.column_stack([np.diff(smooth_path(path, smoothing), prepend=NOWHERE) for path in paths])
    arriving = moves / durations[:, np.newaxis]  # the velocity on the way to each frame
    no_travel = np.zeros(len(places), complex)
    if not np.isfinite(arriving * body.heading[:, np.newaxis]).any():
        return Stance(places, np.zeros(places.shape, bool), no_travel)

    along_heading = arriving * body.heading.conj()[:, np.newaxis]
    backward_drift = -speed_of_planted_paws(along_heading.real, fps)
    if not belt_speed and ground_stands_still(backward_drift, body.middle, body.length, fps):
        is_down = _paws_down(np.abs(arriving), None, body.length, durations)
        return Stance(places, is_down, no_travel)

    # The ground runs along one line, against the way that the animal faces while it is carried backwards.
    forward = direction_of(np.nansum(body.heading * backward_drift))
    forward_speed = (arriving / forward).real
    ground_speed = speed_of_planted_paws(forward_speed, fps).clip(None, 0)
    is_down = _paws_down(forward_speed - ground_speed[:, np.newaxis], -ground_speed, body.length, durations)
    if belt_speed:
        ground_speed = np.full(len(places), -belt_speed, float)
    else:
        ground_speed = speed_in_stance(forward_speed, is_down, ground_speed, fps)
    return Stance(places, is_down, np.cumsum(ground_speed * durations) * forward)


def _smoothing_for(places: np.ndarray, body_length: float, fps: float) -> float:
    """Return the frames over which paths are smoothed, more where a tracker's jitter would look like steps."""
    if fps < _SLOWEST_CALMED:
        return _SMOOTHING * fps
    calm_move = _CALM * body_length / fps
    # A Gaussian of s frames leaves white noise of 1 with moves of 1 / sqrt(4 sqrt(pi) s^3).
    calming = np.cbrt((jitter_of(places) / calm_move) ** 2 / (4 * np.sqrt(np.pi)))
    return float(np.clip(calming, _SMOOTHING * fps, _MOST_SMOOTHING * fps))


def _speeds_in_frames(arriving_speed: np.ndarray) -> np.ndarray:
    """Join the speeds on the way to each frame and on the way from it. Beside a gap, one serves for both.

    A paw gains speed about as the square of the time since it has lifted, so it is the speeds' roots that are averaged.
    A plain mean would make a slow camera's swings too long.
    """
    leaving_speed = np.roll(arriving_speed, -1, axis=0)
    before = np.where(np.isnan(arriving_speed), leaving_speed, arriving_speed).clip(min=0)
    after = np.where(np.isnan(leaving_speed), arriving_speed, leaving_speed).clip(min=0)
    return ((np.sqrt(before) + np.sqrt(after)) / 2) ** 2


def _paws_down(
    arriving_speed: np.ndarray, belt_speed: np.ndarray | None, body_length: float, durations: np.ndarray
) -> np.ndarray:
    """Flag where a paw is known and not in a swing, from its speed over the ground on the way to each frame.

    The speeds and the flags have the shape (frames, PAWS), and `belt_speed` has a value per frame, or is None.
    `durations` are the seconds on the way to each frame.
    """
    speeds = _speeds_in_frames(arriving_speed)
    usual_top_speed = float(np.nanpercentile(arriving_speed, _TOP_SPEED_PERCENTILE))
    top_speed = max(usual_top_speed, _SLOWEST_SWING * body_length)
    lifted_speed = np.full(len(speeds), _LIFTED * top_speed)
    if belt_speed is not None:
        lifted_speed = np.clip(_HOVERING * belt_speed, _ROLLING * top_speed, lifted_speed)

    is_down = np.isfinite(speeds)
    for paw, speed in enumerate(speeds.T):
        is_swinging = np.zeros(len(speed), bool)
        for start, stop in spans_of(speed > lifted_speed):
            way = slice(start, stop + 1)
            is_fast = np.nanmax(arriving_speed[way, paw]) >= _SWINGING * top_speed
            is_far = np.nansum(arriving_speed[way, paw] * durations[way]) >= _SHORTEST_SWING * body_length
            is_swinging[start:stop] = is_fast and is_far
        is_down[:, paw] &= ~is_swinging
        is_down[:, paw] &= ~_hesitations(is_down[:, paw], is_swinging, durations)
    return is_down


def _hesitations(is_down: np.ndarray, is_swinging: np.ndarray, durations: np.ndarray) -> np.ndarray:
    """Flag where a paw only slows down within a swing. That is judged by its own stances, since it may limp."""
    is_hesitating = np.zeros(len(is_down), bool)
    stances = spans_of(is_down)
    if not len(stances):
        return is_hesitating
    elapsed = np.append(0, np.cumsum(durations))
    stance_times = np.diff(elapsed[stances]).ravel()
    longest = min(_LONGEST_HESITATION, _HESITATION_SHARE * np.quantile(stance_times, _LONGER_STANCES))
    is_in_swing = np.append(is_swinging, False)  # which also serves before the first frame
    for start, stop in stances[stance_times <= longest]:
        is_hesitating[start:stop] = is_in_swing[start - 1] and is_in_swing[stop]
    return is_hesitating
