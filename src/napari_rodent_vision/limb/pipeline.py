"""The stages of the limb pipeline, in order."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.core.recordings import need, unit_notes
from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.series import bridged
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.core.tracking import TEACH, TEACH_AGAIN
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io import poses
from napari_rodent_vision.io.cycles import load_cycles
from napari_rodent_vision.learning.points.stage import tracked_parts
from napari_rodent_vision.limb import checks, methods
from napari_rodent_vision.limb.find import marks
from napari_rodent_vision.limb.find.fit import FitMethod, apply_pins, shape_doubt
from napari_rodent_vision.limb.find.tracked_joints import match_joints, tracked_fit
from napari_rodent_vision.limb.inputs import open_input
from napari_rodent_vision.limb.measure import angles, steps
from napari_rodent_vision.limb.measure.curves import robust_average
from napari_rodent_vision.limb.measure.events import find_swings
from napari_rodent_vision.limb.parts import FEWEST_JOINTS, Z, joints_of, limb_length, marked, points_of
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.review import pins_of
from napari_rodent_vision.limb.settings import Settings

_POOR_IOU = 0.55
_LONGEST_LOSS = 3  # step cycles for which an unsure foot is still followed; for longer, the animal has left


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Find joints, joint angles and step cycles.

    Parameters
    ----------
    source : path or array
        A video of a marked limb, a binary mask or stack of masks, or DeepLabCut or SLEAP tracks.
    settings : Settings, optional
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    **values
        Settings by name, such as `fps=250`, `chain="fore"` or `preset="paper"`.
    """
    return PIPELINE.analyze(source, settings, progress, values)


def load(folder: str | Path) -> Result:
    """Open a saved result."""
    return Result.load(folder)


def _marks(result: Result, progress: Progress) -> None:
    frames = need(result.frames, result.source)
    if result.kind == "mask":
        result.marks = marks.read_masks(frames, progress)
    else:
        result.marks, result.derived["ink"] = marks.segment_marks(frames, result.settings.marks, progress)
    result.note_faults("marks")


def _fit(result: Result, progress: Progress) -> None:
    settings, result.variation = result.settings.fit, None
    if result.marks is None:
        _take_tracks(result, progress)
        return
    method: FitMethod = methods.FITS[settings.fit_method]
    fitted = method(result.marks, result.chain, settings, progress)
    result.fit, result.variation, result.derived["filter_plm"] = fitted.table, fitted.variation, fitted.filter_plm
    usual = result.fit["iou"].median()
    if usual < 0.3:
        found = f"nothing of that shape in '{result.source.name}' (IoU {usual:.2f})"
        raise InputError("four painted lines along a limb", found, f"Check the file and the ink colour, or {TEACH}.")
    if doubt := shape_doubt(joints_of(result.fit)):
        result.warn(
            "fit", f"The fit does not look like a limb: {doubt}. Check that all four lines are among the marks."
        )


def _take_tracks(result: Result, progress: Progress) -> None:
    if result.kind == "tracked":
        result.tracks = tracked_parts(result, result.settings.fit.tracker, "fit", progress)
    elif result.tracks is None:
        result.tracks = poses.load_tracks(need(result.source.path, result.source))
    limbs, notes = match_joints(result.tracks, result.chain, result.settings.fit)
    result.fit = tracked_fit(result.tracks, limbs, result.settings.fit.min_confidence)
    if result.tracks.z is not None:
        notes.append(
            "The joint angles are those in three dimensions. Places are turned so that x runs along the steps."
        )
    result.derived["joint_names"] = limbs[0].names(result.tracks)
    result.warn("fit", *notes)


def _raw_points(result: Result) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """Return the fit with its pins, its points, and per point whether it is unsure and whether it is pinned."""
    fit = result.fit if result.pins is None else apply_pins(result.fit, result.pins, result.marks)
    points = points_of(fit)
    pinned = pins_of(result, points.shape[:2])
    if "iou" in fit:
        poor = fit["iou"] < max(0.8 * fit["iou"].median(), _POOR_IOU)
        return fit, points, poor.to_numpy()[:, np.newaxis] & ~pinned, pinned
    return (
        fit,
        points,
        (fit.filter(like="confidence").to_numpy() < result.settings.fit.min_confidence) & ~pinned,
        pinned,
    )


def _angles(result: Result, progress: Progress) -> None:
    settings = result.settings.angles
    fit, points, unsure, pinned = _raw_points(result)
    sound = np.where(unsure[..., np.newaxis], np.nan, points)
    if result.is_tracked and not (np.isfinite(sound[:, :5, 0]).sum(axis=1) >= FEWEST_JOINTS).any():
        remedy = "Check the joint names and least confidence."
        remedy = f"If there is an animal, {TEACH_AGAIN}." if result.kind == "tracked" else remedy
        found = f"no such frame in '{result.source.name}'"
        raise InputError(f"a frame with {FEWEST_JOINTS} or more joints tracked", found, remedy)
    result.derived["y_up"] = result.kind == "tracks" and angles.runs_upwards(sound)
    own = marked(points) if result.is_tracked else np.arange(5)
    points, sound = points * result.upright, sound * result.upright
    facing = angles.facing_of(sound if result.is_tracked else points, result.chain)
    if settings.facing != "auto":
        facing[:] = 1 if settings.facing == "right" else -1
    made_up = np.zeros(unsure.shape, bool)
    if "iou" in fit:
        made_up[fit["iou"].isna().to_numpy()] = True  # the paper's spline
    if settings.smoothing == "auto":
        points, bridged_gaps = angles.cleaned(sound if result.is_tracked else points, pinned)
        made_up |= bridged_gaps
    table = angles.joint_table(points, facing, result.chain, result.clock)
    if Z[0] in fit:
        table[Z] = pd.DataFrame(np.where(unsure[:, :5], np.nan, fit[Z])).interpolate(limit_area="inside")
        table = angles.with_depth(table, result.chain, result.clock)
    if "side" in fit:
        table["side"] = fit["side"]
    table[table.filter(regex=r"^(v?y\d|toe_y)").columns] *= result.upright[1]  # as in the file
    missing, doubted = np.isnan(points[..., 0]), unsure[:, own].any(axis=1)
    flags = [missing[:, own].any(axis=1), pinned.any(axis=1) & ~doubted, made_up[:, own].any(axis=1), doubted]
    table["status"] = np.select(flags, ["missing", "ok", "interpolated", "poor"], "ok")
    if "iou" in fit:
        table["iou"] = fit["iou"]
    else:
        table["foot_is_sure"] = ~(missing | made_up | unsure)[:, own[-1]]
    if result.derived.get("filter_plm"):
        table["plm_deg"] = robust_average(table["plm_deg"].to_numpy())
    result.joints = table
    if result.derived["y_up"]:
        result.warn("angles", "The foot has a smaller y than the hip, so y is taken to run upwards in this file.")
    if poor := int((table["status"] == "poor").sum()):
        result.warn("angles", f"{poor} of {len(table)} frames are poorly fitted or tracked: see status in joints.csv.")


def _foot(result: Result, points: np.ndarray, period: float | None) -> np.ndarray:
    """Return the foot's path. Short losses are filled with the tracker's unsure guesses; those steps get flagged."""
    index = angles.foot_of(points)
    foot = points[:, index].copy()
    lost = bridged(np.isfinite(foot[:, 0]), _LONGEST_LOSS * (period or 0)) & np.isnan(foot[:, 0])
    if result.is_tracked and lost.any():
        guesses = points_of(result.fit) * result.upright
        foot[lost] = angles.cleaned(guesses, np.zeros(guesses.shape[:2], bool))[0][lost, index]
    if "side" in result.joints:  # the way from one foot to the other is no swing
        foot[(result.joints["side"] != result.joints["side"].shift().bfill()).to_numpy()] = np.nan
    return foot


def _steps(result: Result, progress: Progress) -> None:
    settings, clock, cm_per_px = result.settings.steps, result.clock, result.cm_per_px
    points, facing = points_of(result.joints) * result.upright, np.where(result.joints["facing"] == "right", 1, -1)
    measured, poor = points.copy(), (result.joints["status"] == "poor").to_numpy()
    if result.is_tracked:
        points[poor & ~steps.foot_is_sure(result.joints).to_numpy()] = np.nan
    period, is_toe = angles.step_period(points), angles.foot_of(points) == 5
    swings = find_swings(_foot(result, points, period), facing, limb_length(points), period, is_toe)
    belt = swings.belt * clock.rate
    if settings.belt_speed is not None:
        if settings.belt_speed and not (cm_per_px and clock.unit == "s"):
            raise InputError(
                "a scale and a frame rate beside a belt speed", "one missing", "Set them, or leave it empty."
            )
        belt = settings.belt_speed / (cm_per_px or 1)
    ruler = steps.Ruler(clock, cm_per_px or 1, "cm" if cm_per_px else "px", belt)
    cycles = (
        load_cycles(settings.cycles, result.source.name, len(points))
        if settings.cycles
        else steps.cycles_of(swings, result.joints)
    )
    result.events = swings.table()
    result.steps = steps.measure_steps(result.joints, measured, cycles, swings, result.chain.angles, ruler)
    sound = result.steps["doubtful"].isna().to_numpy()
    averaged = cycles if settings.cycles else cycles[sound]
    result.cycle = steps.average_cycle(result.joints, averaged, result.chain.angles, settings.cycle_points)
    result.derived |= {
        "fps": round(clock.rate, 6) if clock.unit == "s" else None,
        "belt_px_per_frame": belt / clock.rate,
    }
    result.warn("steps", *unit_notes(clock, cm_per_px))
    if not len(cycles):
        why = "the input is a single picture" if len(points) == 1 else "the foot does not lift off twice while in view"
        result.warn("steps", f"There is no step cycle: {why}.")
    elif not sound.all():
        result.warn(
            "steps", f"{(~sound).sum()} of {len(sound)} steps are doubtful; steps.csv gives the reason for each."
        )


_ALL = ("video", "mask", "tracks", "tracked")
PIPELINE = Pipeline(
    Result,
    open_input,
    (
        Stage("marks", "Marks", "Find the painted lines.", ("marks",), ("video", "mask"), _marks),
        Stage("fit", "Fit", "Fit the chain to the marks, or find its joints in tracks.", ("fit",), _ALL, _fit),
        Stage("angles", "Joint angles", "Clean the joints and measure angles.", ("recording", "angles"), _ALL, _angles),
        Stage("steps", "Steps", "Find and measure step cycles.", ("steps",), _ALL, _steps),
    ),
    checks.check,
    one_thread=True,
)
