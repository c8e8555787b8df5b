"""Lift-off and touch-down, from the foot's speed over the ground or the belt."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

from napari_rodent_vision.core.series import derivative, smoothed, stretches
from napari_rodent_vision.limb.parts import USUAL_PERIOD

_SHORTEST_SWING = 0.18  # limb lengths over the ground; less is a shuffle
_SWING = 0.3  # of the usual peak speed: a swing for certain
_SLIP = 0.028  # limb lengths: the foot has left its place

_LIFT, _LAND = 0.055, 0.2  # of a swing's own peak speed
_SAMPLES_PER_STEP = 60  # at which one sample moves the duty factor by under 0.02
_TOE_FRAMES = 20  # per step, under which the moment at which a toe starts to move is lost between frames
_JITTER = 2.0  # times a planted foot's apparent speed: anything slower may be the tracker's doing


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
    """The foot moves with the ground for most of a step, at one speed: the densest of its slower speeds."""
    speeds = np.sort(forward[np.isfinite(forward)])
    count = max(1, len(speeds) // 4)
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
    """Unless the foot `shows_lift`, lift-off is where it is furthest back under the body, and so overtakes that."""
    velocity = derivative(smoothed(foot, period / 80), np.arange(len(foot)))
    forward = facing * velocity[:, 0]
    # Judge the ground's speed where the animal steps, since a belt may stand still for most of a recording.
    brisk = pd.Series(forward > _SWING * pd.Series(forward).quantile(0.99))
    stepping = (brisk.rolling(round(2 * period), 1, center=True).max() > 0).to_numpy() & np.isfinite(forward)
    if stepping.sum() < 8:
        return Swings(np.zeros((0, 2)), np.zeros(0), 0.0)
    belt = _belt_speed(forward[stepping])
    speed = forward + belt
    unrest = np.hypot(speed, velocity[:, 1])  # a foot that overshoots, or drops straight down, has not landed yet
    leaving = np.hypot(speed.clip(0), velocity[:, 1].clip(None, 0))  # forwards or upwards
    envelope = np.nan_to_num(smoothed(speed, period / 25))
    least = _SWING * np.percentile(envelope[stepping], 95)
    planted = stepping & (envelope <= max(least, envelope[stepping].min()))
    jitter = 1.48 * np.median(np.abs(speed[planted]))
    peaks = find_peaks(np.pad(envelope, 1), least, prominence=0.8 * least, distance=max(1, 0.45 * period))[0] - 1
    troughs = [0, *(a + np.argmin(envelope[a:b]) for a, b in pairwise(peaks)), len(speed)]
    pace = pd.Series(speed).rolling(round(period), 1, center=True).mean().to_numpy()  # the body's, over the ground
    seen, swings = np.pad(np.isfinite(speed), 1), []
    for peak, (earliest, latest) in zip(peaks, pairwise(troughs), strict=False):
        start = stop = peak
        while start > earliest and leaving[start - 1] > max(_LIFT * envelope[peak], _JITTER * jitter):
            start -= 1
        rise = start
        start += np.searchsorted(np.cumsum(leaving[start:peak]), _SLIP * length)
        if not shows_lift:
            start += np.argmax(speed[start : peak + 1] >= min(pace[peak], speed[start : peak + 1].max(initial=0)))
        while stop < latest and speed[stop] > _LAND * envelope[peak]:
            stop += 1
        latest = min(latest, stop + round(0.12 * period))
        while stop < latest and unrest[stop] > _LAND * envelope[peak]:
            stop += 1
        if speed[start:stop].sum() > _SHORTEST_SWING * length:
            swings.append((start if seen[start] else -1, stop if seen[stop + 1] else -1, rise))
    found = np.reshape(swings, (-1, 3))
    return Swings(found[:, :2], found[:, 2], belt)
