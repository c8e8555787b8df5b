"""Lift-off and touch-down, from the foot's speed over the ground or the belt."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from napari_rodent_vision.data.series import MAD_TO_SD, derivative, smoothed, stretches
from napari_rodent_vision.gait.limbs import USUAL_PERIOD

_SAMPLES_PER_STEP = 60  # at which one sample moves the duty factor by under 0.02
_TOE_FRAMES = 20  # per step, under which the moment at which a toe starts to move is lost between frames
_FEWEST_SAMPLES = 8  # that can hold a swing
_FINE, _COARSE = 1 / 80, 1 / 25  # steps over which the foot is smoothed: against jitter, and to one peak per swing
_FASTEST, _USUAL_PEAK = 99, 95  # percentiles of the foot's speed: over a recording, and while it steps
_SWING = 0.3  # of those speeds: a swing for certain
_OWN_PEAK = 0.8  # of that speed by which the foot slows between two swings, and not within one
_NEXT_SWING = 0.45  # steps from one swing to the next, at the least
_SHORTEST_SWING = 0.18  # limb lengths over the ground; less is a shuffle
_IN_STANCE = 4  # one in so many of the foot's speeds is the ground's, even at a run
_JITTER = 2.0  # times a planted foot's apparent speed: anything slower may be the tracker's doing
_STIRS = 0.055  # of a swing's peak speed, at which the foot starts to leave its place
_SLIP = 0.028  # limb lengths that a toe moves as it rolls off, before it is in the air
_UNDER_WAY = 0.45  # of the peak speed; blur moves the half-way point of a rise least, whatever the frame rate
_LANDED = 0.25  # of the peak speed; a slower foot only settles
_LONGEST_DROP = 0.12  # steps from the end of the foot's way forwards to its landing


@dataclass(frozen=True)
class Swings:
    """A row of `times` per swing: lift-off and touch-down in frames, -1 where unseen. `belt` is in px per frame.

    `rises` is when the foot starts to leave its place, a little before it has surely lifted off.
    """

    times: np.ndarray
    rises: np.ndarray
    belt: float

    @property
    def frames(self) -> np.ndarray:
        return self.times.round().astype(int)

    def table(self) -> pd.DataFrame:
        events = pd.DataFrame({"event": ["lift_off", "touch_down"] * len(self.frames), "frame": self.frames.ravel()})
        return events[events["frame"] >= 0].astype({"event": str}).reset_index(drop=True)


def _belt_speed(forward: np.ndarray) -> float:
    """Estimate the ground's speed.

    The foot moves with the ground for most of a step, at one speed: the densest of its slower speeds.
    """
    speeds = np.sort(forward[np.isfinite(forward)])
    count = max(1, len(speeds) // _IN_STANCE)
    start = np.argmin((speeds[count:] - speeds[:-count])[: len(speeds) // 2])
    return -float(np.median(speeds[start : start + count]))


def find_swings(foot: np.ndarray, facing: np.ndarray, length: float, period: float | None, is_toe: bool) -> Swings:
    """Find each swing of `foot` (frames, 2). Standing still, on the ground or on a belt, is no swing.

    A slow camera's path is filled in by a spline, so that events are timed between its frames.
    """
    period = period or USUAL_PERIOD
    factor = max(1, round(_SAMPLES_PER_STEP / period))
    at = np.arange((len(foot) - 1) * factor + 1) / factor
    fine = np.full((len(at), 2), np.nan)
    for start, stop in stretches(np.isfinite(foot[:, 0])):
        own = slice(start * factor, (stop - 1) * factor + 1)
        fine[own] = CubicSpline(np.arange(start, stop), foot[start:stop])(at[own]) if stop - start > 1 else foot[start]
    found = _swings(fine, facing[at.round().astype(int)], length, period * factor, is_toe and period >= _TOE_FRAMES)
    times = np.where(found.times < 0, -1, (found.times / factor).clip(0, len(foot) - 1))
    return Swings(times, found.rises / factor, found.belt * factor)


def _swings(foot: np.ndarray, facing: np.ndarray, length: float, period: float, shows_lift: bool) -> Swings:
    """Find each swing's lift-off and touch-down.

    A toe `shows_lift` by starting to move. Any other point rises sooner, and lifts off once it is under way.
    """
    velocity = derivative(smoothed(foot, _FINE * period), np.arange(len(foot)))
    forward = facing * velocity[:, 0]
    # Judge the ground's speed where the animal steps, since a belt may stand still for most of a recording.
    brisk = pd.Series(forward > _SWING * pd.Series(forward).quantile(_FASTEST / 100))
    stepping = (brisk.rolling(round(2 * period), 1, center=True).max() > 0).to_numpy() & np.isfinite(forward)
    if stepping.sum() < _FEWEST_SAMPLES:
        return Swings(np.zeros((0, 2)), np.zeros(0), 0.0)
    belt = _belt_speed(forward[stepping])
    speed = forward + belt
    unrest = np.hypot(speed, velocity[:, 1])  # a foot that overshoots, or drops straight down, has not landed yet
    leaving = np.hypot(speed.clip(0), velocity[:, 1].clip(None, 0))  # forwards or upwards
    envelope = np.nan_to_num(smoothed(speed, _COARSE * period))
    least = _SWING * np.percentile(envelope[stepping], _USUAL_PEAK)
    planted = stepping & (envelope <= max(least, envelope[stepping].min()))
    jitter = MAD_TO_SD * np.median(np.abs(speed[planted]))
    apart = max(1, _NEXT_SWING * period)
    peaks = find_peaks(np.pad(envelope, 1), least, prominence=_OWN_PEAK * least, distance=apart)[0] - 1
    troughs = [0, *(a + np.argmin(envelope[a:b]) for a, b in pairwise(peaks)), len(speed)]
    seen, swings = np.pad(np.isfinite(speed), 1), []
    for peak, (earliest, latest) in zip(peaks, pairwise(troughs), strict=False):
        top = envelope[peak]
        rise = peak - _lasts(leaving[earliest:peak][::-1] > max(_STIRS * top, _JITTER * jitter))
        moved = np.cumsum(leaving[rise : peak + 1])
        start = rise + _lasts(moved[:-1] < _SLIP * length)
        if shows_lift:
            lift = rise + _crossing(moved, start - rise, _SLIP * length)
        else:
            start += _lasts(speed[start:peak] < _UNDER_WAY * top)
            lift = _crossing(speed, start, _UNDER_WAY * top)
        stop = peak + _lasts(speed[peak:latest] > _LANDED * top)
        stop += _lasts(unrest[stop : min(latest, stop + round(_LONGEST_DROP * period))] > _LANDED * top)
        if speed[rise:stop].sum() > _SHORTEST_SWING * length:
            land = _crossing(unrest, stop, _LANDED * top) if seen[stop + 1] else -1
            swings.append((lift if seen[start] else -1, land, rise))
    found = np.reshape(swings, (-1, 3))
    return Swings(found[:, :2], found[:, 2], belt)


def _lasts(holds: np.ndarray) -> int:
    """Return for how many samples from the first something holds."""
    return int(np.argmin(np.append(holds, False)))


def _crossing(values: np.ndarray, after: int, level: float) -> float:
    """Return when `values` pass `level` on the way to the sample `after`, or that sample if they do not."""
    before, now = values[max(0, after - 1)], values[after]
    return after - (now - level) / (now - before) if (before - level) * (now - level) < 0 else after
