"""Lift-off and touch-down, from the foot's speed over the ground or the belt."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.data.series import MAD_TO_SD, Clock, bridged, derivative, smoothed, spans_of
from napari_rodent_vision.gait.belt import belt_speeds, ground_direction, while_stepping
from napari_rodent_vision.gait.limbs import USUAL_PERIOD

UNSEEN = -1  # the time of an event that happened out of view

_SAMPLES_PER_STEP = 60  # at which one sample moves the duty factor by under 0.02
_SAMPLE_DECIMALS = 3  # of a frame's time in samples, so that an even clock's frames fall on samples
_TOE_FRAMES = 20  # per step, under which the moment at which a toe starts to move is lost between frames
_FEWEST_SAMPLES = 8  # that can hold a swing
_FINE_SMOOTHING = 1 / 80  # steps over which the foot's path is smoothed against jitter
_COARSE_SMOOTHING = 1 / 25  # steps over which its speed is smoothed, to one peak per swing

_USUAL_PEAK_PERCENTILE = 95  # of the foot's speed while it steps
_LEAST_PEAK = 0.3  # of that speed: a swing for certain
_LEAST_PROMINENCE = 0.8  # of the least peak, by which the foot slows between two swings, and not within one
_NEXT_SWING = 0.45  # steps from one swing to the next, at the least
_SHORTEST_SWING = 0.18  # limb lengths over the ground; less is a shuffle

_JITTER_MARGIN = 2.0  # times a planted foot's apparent speed: anything slower may be the tracker's doing
_STIRRING = 0.055  # of a swing's peak speed, at which the foot starts to leave its place
TOE_SLIP = 0.028  # limb lengths that a toe moves as it rolls off, before it is in the air
UNDER_WAY = 0.45  # of the peak speed; blur moves the half-way point of a rise least, whatever the frame rate
LANDED = 0.25  # of the peak speed; a slower foot only settles
_LONGEST_HESITATION = 0.08  # steps for which a swinging foot may slow down, or a tracker stall, without landing
_LONGEST_DROP = 0.12  # steps from the end of the foot's way forwards to its landing


@dataclass(frozen=True)
class Swings:
    """The swings of one foot. Times are in frames and may lie between two. An event out of view is `UNSEEN`.

    Attributes
    ----------
    lift_off, touch_down : array (swings,)
    rise : array (swings,)
        When the foot starts to leave its place, a little before it has surely lifted off.
    belt_speed : array (frames,)
        That of the ground, in pixels per frame.
    ground : complex
        How the ground lies in the picture, as x + iy of length 1. It is 1 where the ground is level.
    by_toe : bool
        Whether lift-off is when a toe starts to move, and not when the foot is under way.
    """

    lift_off: np.ndarray
    touch_down: np.ndarray
    rise: np.ndarray
    belt_speed: np.ndarray
    ground: complex
    by_toe: bool

    @property
    def lift_off_frames(self) -> np.ndarray:
        """The frame nearest to each lift-off."""
        return self.lift_off.round().astype(int)

    @property
    def touch_down_frames(self) -> np.ndarray:
        """The frame nearest to each touch-down."""
        return self.touch_down.round().astype(int)

    def table(self) -> pd.DataFrame:
        """Return `event, frame` of the events that were seen, in their order."""
        names = ["lift_off", "touch_down"] * len(self.lift_off)
        frames = np.column_stack([self.lift_off_frames, self.touch_down_frames])
        events = pd.DataFrame({"event": names, "frame": frames.ravel()})
        seen = events[events["frame"] != UNSEEN]
        return seen.astype({"event": str}).reset_index(drop=True)


@dataclass(frozen=True)
class _Motion:
    """How a foot moves over the ground. Each array has a speed per sample, in pixels per sample."""

    forward: np.ndarray
    total: np.ndarray  # in any direction: a foot that overshoots, or drops straight down, has not landed yet
    leaving: np.ndarray  # forwards or upwards
    envelope: np.ndarray  # the forward speed, smoothed to one peak per swing
    least_peak: float  # of the envelope in a swing
    jitter: float  # the apparent speed of a planted foot
    belt_speed: np.ndarray

    def is_seen(self, sample: int) -> bool:
        """Tell whether a sample lies within the recording, and the foot's speed is known there."""
        return 0 <= sample < len(self.forward) and bool(np.isfinite(self.forward[sample]))


class _Peak(NamedTuple):
    """A peak of the foot's speed, with the samples of the troughs on its two sides."""

    earliest: int
    sample: int
    latest: int
    speed: float


class _Swing(NamedTuple):
    """The times of one swing, in samples."""

    lift_off: float
    touch_down: float
    rise: int


def find_swings(
    foot: np.ndarray, clock: Clock, facing: np.ndarray, limb_length: float, period: float | None, is_toe: bool
) -> Swings:
    """Find each swing of a foot. Standing still, on the ground or on a belt, is no swing.

    A slow camera's path is filled in by a spline, so that events are timed between its frames.

    Parameters
    ----------
    foot : array (frames, 2)
        x and y in pixels, with y down.
    clock : Clock
        Its frames need not be evenly spaced.
    facing : array (frames,)
        1 where the animal faces right, and -1 where it faces left.
    limb_length : float
        In pixels.
    period : float or None
        The usual number of frames in a step, if that is known.
    is_toe : bool
        A toe shows its lift-off by starting to move. Any other point rises sooner, and lifts off once it is under way.
    """
    period = period or USUAL_PERIOD
    by_toe = is_toe and period >= _TOE_FRAMES
    period *= round(np.diff(clock.edges).mean() * clock.rate, _SAMPLE_DECIMALS)  # in frames of the usual duration
    samples_per_frame = max(1, round(_SAMPLES_PER_STEP / period))
    samples_per_step = period * samples_per_frame
    frames = np.arange(len(foot))
    sample_of_edge = ((clock.edges - clock.edges[0]) * clock.rate * samples_per_frame).round(_SAMPLE_DECIMALS)
    sample_of_frame = sample_of_edge[:-1]
    path = _upsampled(foot, sample_of_frame)
    samples = np.arange(len(path))
    nearest_frames = np.interp(samples, sample_of_frame, frames).round().astype(int)
    steady_path = smoothed(path, _FINE_SMOOTHING * samples_per_step)
    velocity = as_places(derivative(steady_path, samples))
    ground = ground_direction(velocity, facing[nearest_frames], samples_per_step)
    motion = _motion_of(velocity / ground, facing[nearest_frames], samples_per_step)
    belt_speed = np.zeros(len(path)) if motion is None else motion.belt_speed
    swings = [] if motion is None else _swings_of(motion, limb_length, samples_per_step, by_toe)

    def in_frames(times: list[float]) -> np.ndarray:
        return np.where(np.array(times) < 0, UNSEEN, np.interp(times, sample_of_frame, frames))

    return Swings(
        lift_off=in_frames([swing.lift_off for swing in swings]),
        touch_down=in_frames([swing.touch_down for swing in swings]),
        rise=in_frames([swing.rise for swing in swings]),
        belt_speed=np.interp(sample_of_frame, samples, belt_speed) * np.diff(sample_of_edge),
        ground=ground,
        by_toe=by_toe,
    )


def _upsampled(foot: np.ndarray, sample_of_frame: np.ndarray) -> np.ndarray:
    """Return the foot's path (samples, 2), with a cubic spline through each run of frames in which it is seen."""
    path = np.full((int(sample_of_frame[-1]) + 1, 2), np.nan)
    for start, stop in spans_of(np.isfinite(foot[:, 0])):
        seen = sample_of_frame[start:stop]
        if len(seen) > 1:
            samples = np.arange(math.ceil(seen[0]), math.floor(seen[-1]) + 1)
            path[samples] = scipy.interpolate.CubicSpline(seen, foot[start:stop])(samples)
    return path


def _motion_of(velocity: np.ndarray, facing: np.ndarray, period: float) -> _Motion | None:
    """Return the speeds of a foot over level ground, unless it hardly steps. A step lasts `period` samples."""
    downward = velocity.imag
    forward_in_picture = facing * velocity.real
    is_stepping = while_stepping(forward_in_picture, period)
    if is_stepping.sum() < _FEWEST_SAMPLES:
        return None
    belt = belt_speeds(forward_in_picture, period)
    forward = forward_in_picture + belt

    envelope = np.nan_to_num(smoothed(forward, _COARSE_SMOOTHING * period))
    least_peak = _LEAST_PEAK * np.percentile(envelope[is_stepping], _USUAL_PEAK_PERCENTILE)
    fastest_planted = max(least_peak, envelope[is_stepping].min())
    is_planted = is_stepping & (envelope <= fastest_planted)
    return _Motion(
        forward=forward,
        total=np.hypot(forward, downward),
        leaving=np.hypot(forward.clip(min=0), downward.clip(max=0)),
        envelope=envelope,
        least_peak=least_peak,
        jitter=MAD_TO_SD * np.median(np.abs(forward[is_planted])),
        belt_speed=belt,
    )


def _swings_of(motion: _Motion, limb_length: float, period: float, by_toe: bool) -> list[_Swing]:
    """Time each peak of speed that carries the foot further than a shuffle does."""
    swings = []
    for peak in _peaks(motion, period):
        rise = _rise(motion, peak)
        landed = _first_landed(motion, peak, period)
        travel = motion.forward[rise:landed].sum()
        if not travel > _SHORTEST_SWING * limb_length:
            continue
        lift_off = _lift_off(motion, peak, rise, TOE_SLIP * limb_length, by_toe)
        touch_down = _crossing(motion.total, landed, LANDED * peak.speed) if motion.is_seen(landed) else UNSEEN
        swings.append(_Swing(lift_off, touch_down, rise))
    return swings


def _peaks(motion: _Motion, period: float) -> list[_Peak]:
    """Return the peaks of speed that may be swings."""
    envelope = motion.envelope
    padded_samples, _ = scipy.signal.find_peaks(
        np.pad(envelope, 1),  # so that a swing at either end of the recording has a peak too
        height=motion.least_peak,
        prominence=_LEAST_PROMINENCE * motion.least_peak,
        distance=max(1, _NEXT_SWING * period),
    )
    samples = padded_samples - 1
    between = [start + np.argmin(envelope[start:stop]) for start, stop in pairwise(samples)]
    troughs = [0, *between, len(envelope)]
    peaks = []
    for sample, (earliest, latest) in zip(samples, pairwise(troughs), strict=False):
        peaks.append(_Peak(earliest, sample, latest, speed=envelope[sample]))
    return peaks


def _rise(motion: _Motion, peak: _Peak) -> int:
    """Return the sample at which the foot starts to leave its place, by going back from the peak."""
    stirring = max(_STIRRING * peak.speed, _JITTER_MARGIN * motion.jitter)
    is_leaving = motion.leaving[peak.earliest : peak.sample] > stirring
    return peak.sample - _run_length(is_leaving[::-1])


def _lift_off(motion: _Motion, peak: _Peak, rise: int, slip: float, by_toe: bool) -> float:
    """Return when the foot has moved `slip` pixels since its `rise` and, unless it is a toe, is under way too."""
    moved = np.cumsum(motion.leaving[rise : peak.sample + 1])
    slipping_samples = _run_length(moved[:-1] < slip)
    first_in_air = rise + slipping_samples
    if by_toe:
        lift_off = rise + _crossing(moved, slipping_samples, slip)
    else:
        under_way = UNDER_WAY * peak.speed
        first_in_air += _run_length(motion.forward[first_in_air : peak.sample] < under_way)
        lift_off = _crossing(motion.forward, first_in_air, under_way)
    return lift_off if motion.is_seen(first_in_air - 1) else UNSEEN


def _first_landed(motion: _Motion, peak: _Peak, period: float) -> int:
    """Return the first sample after the foot has ended its way forwards, and then its drop to the ground."""
    settling = LANDED * peak.speed
    is_going_on = bridged(motion.forward[peak.sample : peak.latest] > settling, _LONGEST_HESITATION * period)
    arrived = peak.sample + _run_length(is_going_on)
    latest = min(peak.latest, arrived + round(_LONGEST_DROP * period))
    return arrived + _run_length(motion.total[arrived:latest] > settling)


def _run_length(holds: np.ndarray) -> int:
    """Return for how many samples from the first something holds."""
    return int(np.argmin(np.append(holds, False)))


def _crossing(values: np.ndarray, sample: int, level: float) -> float:
    """Return when `values` pass `level` on the way to a sample from the one before, or that sample if they do not."""
    before = values[max(0, sample - 1)]
    now = values[sample]
    if (before - level) * (now - level) < 0:
        return sample - (now - level) / (now - before)
    return sample
