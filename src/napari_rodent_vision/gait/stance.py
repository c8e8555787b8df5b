"""Contacts where nothing lights up: a paw is down while it moves with the ground, which may be a belt or a wheel.

Places are x + iy per frame, and NaN where they are not known.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.ndimage import binary_erosion

from napari_rodent_vision.data.series import bridged, derivative, smoothed, stretches
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.progress import Progress, tracked

NOWHERE = complex(np.nan, np.nan)
_LONGEST_GAP = 0.1  # s that are bridged, about a swing, in which a paw is blurred or tucked away
_SPIKE = 0.15  # body lengths off the way between both neighbouring frames, which no paw goes and comes back
_SMOOTHING = 0.005  # s, far less than the briefest swing
_GROUND_SPAN = 0.3  # s over which the ground's speed is taken: a step cycle, in which every paw has been down
_SURELY_PLANTED = 0.2  # share of the time for which a paw is down even at a gallop, and then goes most backwards
_SLOWEST_GROUND = 0.2  # body lengths/s, a rat's belt at 4 cm/s; planted paws seem to drift by less as they roll
_RUNNING_SHARE = 0.25  # of the frames, in which a wheel has to turn for it to count as one
_LIFTED, _SWINGING = 0.22, 0.4  # shares of a swing's usual top speed: off the ground, and surely a swing
_TOP = 95  # percentile of all paws' speeds that is a swing's top speed, since a third of the time is swing
_SLOWEST_SWING = 1.5  # body lengths/s: the top speed to judge by, where an animal only stands
_SHORTEST_SWING = 0.06  # body lengths, about a paw's own; less is a shuffle or a tracker's jitter


@dataclass(frozen=True)
class Stance:
    """The `places` of PAWS with brief gaps bridged, whether each is `down`, and the ground's `travel` so far."""

    places: np.ndarray
    down: np.ndarray
    travel: np.ndarray

    def seen_lifted(self, seen: np.ndarray, rate: float) -> float:
        """Return the share of the sightings that are in a swing. Those beside a gap owe their speed to the bridge."""
        inner = binary_erosion(seen, np.ones((2 * round(1 + 3 * _SMOOTHING * rate) + 1, 1)))
        return int(np.count_nonzero(inner & ~self.down)) / max(1, int(seen.sum()))

    def paws(self, confidence: np.ndarray) -> pd.DataFrame:
        """Return the rows of `paws.csv`. Areas and intensities would say nothing about load, and stay empty."""
        frames, index = np.nonzero(self.down)
        places = self.places[frames, index]
        table = pd.DataFrame({"frame": frames, "paw": np.array(PAWS)[index], "x": places.real, "y": places.imag})
        table[["area_px", "mean_intensity", "max_intensity"]] = np.nan
        return table.assign(confidence=confidence[frames, index])


def cleaned(path: np.ndarray, length: float, rate: float) -> np.ndarray:
    """Return one part's path without slips of a single frame, and with brief gaps bridged."""
    path, frames = path.copy(), np.arange(len(path))
    away = np.abs(path[1:-1] - (path[2:] + path[:-2]) / 2) - np.abs(path[2:] - path[:-2]) / 2
    path[1:-1][away > _SPIKE * length] = NOWHERE
    if not (known := np.isfinite(path)).any():
        return path
    usable = bridged(known, max(1, _LONGEST_GAP * rate))
    return np.where(usable, np.interp(frames, frames[known], path[known]), NOWHERE)


def smooth_path(path: np.ndarray, frames: float) -> np.ndarray:
    return smoothed(np.column_stack([path.real, path.imag]), frames) @ [1, 1j]


def _velocity(path: np.ndarray, rate: float) -> np.ndarray:
    """Return a path's velocity in pixels a second."""
    smooth = smooth_path(path, _SMOOTHING * rate)
    return derivative(np.column_stack([smooth.real, smooth.imag]), np.arange(len(path)) / rate) @ [1, 1j]


def _rolling(speeds: np.ndarray, rate: float, quantile: float) -> np.ndarray:
    """Return per frame a quantile of the speeds of all paws over a step cycle, and 0 where none is known."""
    span = len(PAWS) * max(3, round(_GROUND_SPAN * rate))
    found = pd.Series(speeds.ravel()).rolling(span, 1, center=True).quantile(quantile)
    return found.fillna(0).to_numpy()[len(PAWS) // 2 :: len(PAWS)]


def _ground_speed(forward: np.ndarray, rate: float) -> np.ndarray:
    """Return per frame the forward speed of the planted paws."""
    rough = _rolling(forward, rate, _SURELY_PLANTED)[:, np.newaxis]
    reach = np.maximum(_LIFTED * np.nanpercentile(forward - rough, _TOP), np.abs(rough) / 2)
    return _rolling(np.where(np.abs(forward - rough) <= reach, forward, np.nan), rate, 0.5)


def _down(over_ground: np.ndarray, top_speed: float, length: float, rate: float) -> np.ndarray:
    """Flag the frames in which one paw, with this speed over the ground, is known and not in a swing."""
    down = np.isfinite(over_ground)
    for start, stop in stretches(over_ground > _LIFTED * top_speed):
        own = over_ground[start:stop]
        down[start:stop] = own.max() < _SWINGING * top_speed or own.sum() / rate < _SHORTEST_SWING * length
    return down


def find_stance(
    places: np.ndarray,
    middle: np.ndarray,
    heading: np.ndarray,
    length: float,
    rate: float,
    belt: float | None,
    progress: Progress,
) -> Stance:
    """Take (frames, PAWS), the body's `middle`, and its `heading` as x + iy of length 1. `belt` is in pixels a second.

    The ground moves if planted paws go backwards faster than the animal gets anywhere. It runs along one line.
    """
    places, still = np.column_stack([cleaned(path, length, rate) for path in places.T]), np.zeros(len(places))
    velocity = np.column_stack(
        [_velocity(path, rate) for path in tracked(places.T, len(PAWS), "Finding stances", progress)]
    )
    if not np.isfinite(velocity * heading[:, np.newaxis]).any():
        return Stance(places, np.zeros(places.shape, bool), still + 0j)
    ground = _ground_speed((velocity * heading.conj()[:, np.newaxis]).real, rate)
    headway = np.nan_to_num(np.abs(_velocity(smooth_path(middle, _GROUND_SPAN * rate), rate)))
    if not belt and np.mean(-ground > np.maximum(headway, _SLOWEST_GROUND * length)) < _RUNNING_SHARE:
        ground, line, over_ground = still, 1 + 0j, np.abs(velocity)
    else:
        line = np.exp(1j * np.angle(np.nansum(heading * -ground)))
        forward = (velocity * np.conj(line)).real
        ground = _ground_speed(forward, rate).clip(None, 0)
        over_ground = forward - ground[:, np.newaxis]
    top_speed = max(float(np.nanpercentile(over_ground, _TOP)), _SLOWEST_SWING * length)
    down = np.column_stack([_down(own, top_speed, length, rate) for own in over_ground.T])
    return Stance(places, down, np.cumsum(still - belt if belt else ground) * line / rate)
