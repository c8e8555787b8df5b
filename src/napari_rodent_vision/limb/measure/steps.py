"""Each step cycle's times, lengths and angles, and the reasons to doubt it (`steps.csv`)."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.data.series import Clock, mean
from napari_rodent_vision.gait.belt import ground_between_stances, ground_under_swing
from napari_rodent_vision.gait.kept_strides import speed_exclusions
from napari_rodent_vision.gait.settings import SpeedRange
from napari_rodent_vision.gait.sightings import Sightings
from napari_rodent_vision.gait.swings import Swings
from napari_rodent_vision.limb.measure.rhythm import foot_of
from napari_rodent_vision.limb.measure.step_columns import FRAME_COLUMNS, column_of, extremes_of, step_parameters
from napari_rodent_vision.limb.parts import as_complex, facing_in, limb_length

_MOST_UNKNOWN = 0.2  # share of a cycle, about half of a swing, in which an angle's extreme can hide
_SETTLED_FRAMES = 2  # before its rise in which the foot must be seen, or it may have left unseen
_JUMP_FRAMES = 2  # a swing that is shorter than this, and than the next, is a tracker's hop to the far foot
_JUMP_SHARE = 0.25  # of its cycle
_CLEARANCE = 0.01  # limb lengths above where it stands, about a toe's thickness; a foot that swings lower drags
_RISE_AND_FALL = 0.15  # share of a swing at each end, in which every foot is near the ground


class _Cycle(NamedTuple):
    """The first and the last frame of a step cycle."""

    first: int
    last: int

    @property
    def frames(self) -> slice:
        return slice(self.first, self.last + 1)


@dataclass(frozen=True)
class Gait:
    """Everything about one limb from which its steps are measured.

    Attributes
    ----------
    joints : DataFrame
        As in `joints.csv`.
    points : array (frames, 5 or 6, 2)
        In pixels, with y down.
    angles : list of str
        The columns of `joints` whose extremes are wanted.
    swings : Swings
    belt_travel : array (frames + 1,)
        How far the ground has moved backwards by the start of each frame, in pixels.
    clock : Clock
    units : Units
    """

    joints: pd.DataFrame
    points: np.ndarray
    angles: list[str]
    swings: Swings
    belt_travel: np.ndarray
    clock: Clock
    units: Units

    @cached_property
    def foot(self) -> np.ndarray:
        """The foot's place in each frame, as x + iy, turned so that the ground is level."""
        return as_complex(self.points[:, foot_of(self.points)]) / self.swings.ground

    @cached_property
    def sightings(self) -> Sightings:
        """How well the foot was seen."""
        is_lost = np.isnan(self.foot)
        is_unsure = ~is_foot_sure(self.joints).to_numpy(bool)
        return Sightings(is_lost[:, np.newaxis], is_unsure=is_unsure[:, np.newaxis])

    @property
    def belt_speed(self) -> float:
        """The ground's mean speed while the foot is seen, in pixels per unit of the clock."""
        speeds = np.diff(self.belt_travel) / np.diff(self.clock.edges)
        return mean(speeds[np.isfinite(self.foot)])

    @cached_property
    def facing(self) -> np.ndarray:
        """1 or -1 in each frame, for right and left."""
        return facing_in(self.joints)

    @cached_property
    def degrees(self) -> np.ndarray:
        """The angles, as (frames, angles)."""
        return self.joints[self.angles].to_numpy(float)

    @cached_property
    def clearance(self) -> float:
        """The height in pixels under which a foot drags."""
        return _CLEARANCE * limb_length(self.points)

    @cached_property
    def swing_by_lift_off(self) -> dict[int, int]:
        """The index among the swings of the one that lifts off in a frame."""
        return {frame: swing for swing, frame in enumerate(self.swings.lift_off_frames)}

    def time_at(self, frame: float) -> float:
        """Return the time on the clock at a frame's start, or between the starts of two."""
        whole_frame = min(int(frame), len(self.joints) - 1)
        start, end = self.clock.edges[whole_frame : whole_frame + 2]
        return start + (frame - whole_frame) * (end - start)

    def lift_off_time(self, frame: int) -> float:
        """Return the time of the lift-off in a frame. Cycles from a file may start in one that has none."""
        swing = self.swing_by_lift_off.get(frame)
        return self.time_at(frame if swing is None else self.swings.lift_off[swing])

    def rise_frame(self, lift_off_frame: int) -> int:
        """Return the frame in which the foot starts to rise for a lift-off."""
        swing = self.swing_by_lift_off.get(lift_off_frame)
        return lift_off_frame if swing is None else round(self.swings.rise[swing])


def is_foot_sure(joints: pd.DataFrame) -> pd.Series:
    """Flag the frames in which the foot's place can be trusted.

    Tracked joints are sure one by one, and a fitted chain as a whole.
    """
    return joints.get("foot_is_sure", joints["status"] == "ok")


def step_table(gait: Gait, cycles: np.ndarray, speed_range: SpeedRange) -> pd.DataFrame:
    """Return a row for each of the `cycles`, which are first and last frames of shape (cycles, 2).

    The column `doubtful` holds the reason to distrust a step, and `excluded` why its speed leaves it out.
    """
    rows = []
    for number, (first, last) in enumerate(cycles, 1):
        rows.append({"step": number} | _measure_step(gait, _Cycle(first, last)))
    parameters = step_parameters(gait.angles)
    table = pd.DataFrame(rows, columns=["step", *FRAME_COLUMNS, *parameters, "doubtful"])
    speeds = (table["stride_length"] / table["cycle"]).to_numpy(float) / gait.units.per_px
    table = table.rename(columns={name: column_of(name, gait.units) for name in parameters})
    if "side" in gait.joints:
        first_frames = cycles[:, 0]
        table["side"] = gait.joints["side"].to_numpy()[first_frames]
    return table.assign(excluded=speed_exclusions(speeds, speed_range, gait.units))


def _measure_step(gait: Gait, cycle: _Cycle) -> dict[str, float | str | None]:
    """Return one cycle's frames, parameters and doubts by name. Without a touch-down, those of its swing are NaN."""
    start_time = gait.lift_off_time(cycle.first)
    cycle_time = gait.lift_off_time(cycle.last + 1) - start_time
    touch_downs = _touch_downs_in(cycle, gait.swings)
    touch_down_frame = np.nan
    swing_time = np.nan
    height = np.nan
    drag = np.nan
    if len(touch_downs):
        touch_down_frame = round(touch_downs[0])
        swing_time = gait.time_at(touch_downs[0]) - start_time
        height = _step_height(gait, cycle, touch_down_frame)
        drag = _drag(gait, cycle, touch_down_frame)

    last_planted = max(0, gait.rise_frame(cycle.first) - _SETTLED_FRAMES)
    doubt = gait.sightings.doubt(0, last_planted, cycle.last + 1)
    if doubt is None and len(touch_downs) != 1:
        doubt = "not one touch-down"
    if doubt is None and swing_time < min(_JUMP_FRAMES / gait.clock.rate, _JUMP_SHARE * cycle_time):
        doubt = "the foot jumps"
    return {
        "lift_off_frame": cycle.first,
        "touch_down_frame": touch_down_frame,
        "end_of_stance_frame": cycle.last,
        "cycle": cycle_time,
        "swing": swing_time,
        "stance": cycle_time - swing_time,
        "duty_factor": 1 - swing_time / cycle_time,
        "stride_length": gait.units.per_px * _stride_length(gait, cycle),
        "step_height": gait.units.per_px * height,
        "drag": drag,
        **_angle_extremes(gait, cycle),
        "doubtful": doubt,
    }


def _touch_downs_in(cycle: _Cycle, swings: Swings) -> np.ndarray:
    """Return when the foot touches down within a cycle, in frames."""
    frames = swings.touch_down_frames
    return swings.touch_down[(frames > cycle.first) & (frames <= cycle.last)]


def _stride_length(gait: Gait, cycle: _Cycle) -> float:
    """Return the foot's travel over a cycle plus the belt's, in pixels."""
    next_lift_off = min(cycle.last + 1, len(gait.foot) - 1)
    travel = gait.foot[next_lift_off] - gait.foot[cycle.first]
    belt_travel = gait.belt_travel[cycle.last + 1] - gait.belt_travel[cycle.first]
    forward = gait.facing[cycle.first] * travel.real + belt_travel
    return np.hypot(forward, travel.imag)


def _step_height(gait: Gait, cycle: _Cycle, touch_down: int) -> float:
    """Return the foot's greatest height in pixels, above the line from where it starts to rise to where it lands."""
    path = gait.foot[gait.rise_frame(cycle.first) : touch_down + 1]
    heights = ground_under_swing(path, least_travel=gait.clearance) - path.imag
    return np.fmax.reduce(heights)


def _drag(gait: Gait, cycle: _Cycle, touch_down: int) -> float:
    """Return the % of the middle of a swing in which the foot is no higher than in the stances before and after it."""
    stance_frames = cycle.last - touch_down
    stance_before = gait.foot[max(0, cycle.first - stance_frames) : cycle.first]
    swing = gait.foot[cycle.first : touch_down + 1]
    stance_after = gait.foot[touch_down : cycle.last + 1]
    ground = ground_between_stances(stance_before, stance_after, len(swing))
    is_dragging = ground - swing.imag < gait.clearance

    from_middle = np.abs(np.linspace(-1, 1, len(swing)))
    is_in_middle = from_middle <= 1 - 2 * _RISE_AND_FALL
    is_known = np.isfinite(swing) & np.isfinite(ground)
    return 100 * mean(is_dragging[is_in_middle & is_known])


def _angle_extremes(gait: Gait, cycle: _Cycle) -> dict[str, float]:
    """Return each angle's least value, greatest value and range by name. They are NaN if it is too often unknown."""
    degrees = gait.degrees[cycle.frames]
    is_known = np.isnan(degrees).mean(axis=0) <= _MOST_UNKNOWN
    minima = np.where(is_known, np.fmin.reduce(degrees), np.nan)
    maxima = np.where(is_known, np.fmax.reduce(degrees), np.nan)
    extremes: dict[str, float] = {}
    for angle, least, greatest in zip(gait.angles, minima, maxima, strict=True):
        extremes.update(zip(extremes_of(angle), (least, greatest, greatest - least), strict=True))
    return extremes
