"""The stage that turns `joints.csv` into events, steps and the mean cycle."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import bridged
from napari_rodent_vision.gait.limbs import TOE, USUAL_PERIOD
from napari_rodent_vision.gait.recordings import unit_notes
from napari_rodent_vision.gait.swings import find_swings
from napari_rodent_vision.io.cycles import load_cycles
from napari_rodent_vision.limb.measure import angles, steps
from napari_rodent_vision.limb.measure.cleaning import cleaned
from napari_rodent_vision.limb.parts import limb_length, points_of
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.progress import Progress

_LONGEST_LOSS = 3  # step cycles for which an unsure foot is still followed; for longer, the animal has left


def measure_steps(result: Result, progress: Progress) -> None:
    """Find and measure the step cycles of each limb.

    Cycles from a file belong to one limb, so with them the other side gets no steps.
    """
    settings, clock, other = result.settings.steps, result.clock, result.other_limb()
    limbs = [result] if other is None or settings.cycles else [result, other]
    curves = [curve for limb in limbs for curve in _measure(limb)]
    result.events = pd.concat([limb.events for limb in limbs]).sort_values("frame", kind="stable", ignore_index=True)
    if stepping := [limb.steps for limb in limbs if len(limb.steps)]:
        result.steps = pd.concat(stepping, ignore_index=True).assign(step=lambda table: table.index + 1)
    result.cycle = steps.average_cycle(curves, result.angles, settings.cycle_points)
    result.derived["fps"] = round(clock.rate, 6) if clock.unit == "s" else None
    result.warn("steps", *unit_notes(clock, result.cm_per_px), *_notes(result))


def _measure(limb: Result) -> list[np.ndarray]:
    """Fill in one limb's events and steps. Returns the angles of each cycle that counts, as (bins, angles)."""
    settings, clock, joints, cm_per_px = limb.settings.steps, limb.clock, limb.joints, limb.cm_per_px
    points, facing = points_of(joints) * limb.upright, np.where(joints["facing"] == "right", 1, -1)
    measured = points.copy()
    if limb.is_tracked:
        points[((joints["status"] == "poor") & ~steps.foot_is_sure(joints)).to_numpy()] = np.nan
    period, is_toe = angles.step_period(points), angles.foot_of(points) == TOE
    swings = find_swings(_foot(limb, points, period), facing, limb_length(points), period, is_toe)
    belt = limb.belt_in_pixels(settings.belt_speed)
    belt = swings.belt * clock.rate if belt is None else belt
    if settings.cycles:
        sides = set(joints.get("side", [])) or {limb.settings.fit.side} - {"auto"}
        cycles = load_cycles(
            settings.cycles, limb.source.name, len(points), clock.rate if clock.unit == "s" else None, sides
        )
    else:
        cycles = steps.cycles_of(swings, joints)
    ruler = steps.Ruler(clock, cm_per_px or 1, "cm" if cm_per_px else "px", belt)
    limb.steps = steps.measure_steps(joints, measured, cycles, swings, limb.angles, ruler)
    limb.events = swings.table()
    if "side" in joints:
        limb.events["side"] = joints["side"].to_numpy()[limb.events["frame"]]
    limb.derived["belt_px_per_frame"] = belt / clock.rate
    counted = cycles if settings.cycles else cycles[limb.steps["doubtful"].isna()]
    values = joints[limb.angles].to_numpy(float)
    return [
        steps.normalised(values[first : last + 1], clock.edges[first : last + 2], settings.cycle_points)
        for first, last in counted
    ]


def _foot(limb: Result, points: np.ndarray, period: float | None) -> np.ndarray:
    """Return the foot's path. Short losses are filled with the tracker's unsure guesses; those steps get flagged."""
    index = angles.foot_of(points)
    foot = points[:, index].copy()
    lost = bridged(np.isfinite(foot[:, 0]), _LONGEST_LOSS * (period or 0)) & np.isnan(foot[:, 0])
    if limb.is_tracked and lost.any():
        guesses = points_of(limb.fit) * limb.upright
        no_pins = np.zeros(guesses.shape[:2], bool)
        foot[lost] = cleaned(guesses, no_pins, angles.step_period(guesses) or USUAL_PERIOD)[0][lost, index]
    if "side" in limb.joints:  # the way from one foot to the other is no swing
        foot[(limb.joints["side"] != limb.joints["side"].shift().bfill()).to_numpy()] = np.nan
    return foot


def _notes(result: Result) -> list[str]:
    if result.steps.empty:
        is_still = result.frame_count == 1
        why = "the input is a single picture" if is_still else "the foot does not lift off twice while in view"
        return [f"There is no step cycle: {why}."]
    doubtful, reasons = result.steps["doubtful"].count(), "; ".join(result.steps["doubtful"].dropna().unique()[:3])
    return [f"{doubtful} of {len(result.steps)} steps are left out of the means as doubtful: {reasons}."] * bool(
        doubtful
    )
