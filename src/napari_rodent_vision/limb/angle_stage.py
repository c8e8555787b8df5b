"""The stage that turns a fit into `joints.csv`."""

import numpy as np

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import ANKLE, FEWEST_JOINTS, HIP, JOINT_COUNT, KNEE, USUAL_PERIOD
from napari_rodent_vision.gait.perspective import PERSPECTIVE_SENTENCE
from napari_rodent_vision.gait.repair.log import Repaired
from napari_rodent_vision.learning.points.tracking import TEACH_AGAIN
from napari_rodent_vision.limb.extra_angles import measure_extra_angles
from napari_rodent_vision.limb.measure import curves, smoothing
from napari_rodent_vision.limb.measure.angles import facing_of, y_runs_upwards
from napari_rodent_vision.limb.measure.joint_table import joint_table
from napari_rodent_vision.limb.measure.knee import inferred_knee
from napari_rodent_vision.limb.measure.rhythm import foot_of, step_period
from napari_rodent_vision.limb.parts import marked
from napari_rodent_vision.limb.repaired_joints import OTHER_LIMB, Found, repair_joints, repaired_points, wants_repair
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import parse_angles
from napari_rodent_vision.progress import Progress

_MOST_OUT_OF_REACH = 0.25  # share of the frames; skin slides at the hip too, so a few are no sign of wrong lengths

_PINNED = "Joints were placed by hand in $count of the frames."
_UNSURE_DROPPED = "Points with a confidence under $min_confidence were discarded."
_FILTERED = (
    "The paths were low-pass filtered forwards and backwards (Butterworth, order $order) with a cut-off of $cutoff "
    "$unit."
)
_NOT_SMOOTHED = "The joints' paths were not smoothed."
_INFERRED_KNEE = (
    "The $knee was placed where bones of $femur_length and $tibia_length $unit from the $hip and the $ankle meet."
)
_JOINT_ANGLES = (
    "Joint angles ($joints) were measured in $dimensions dimensions on the side to which each joint flexes, with 180° "
    "for a straight joint."
)
_PLM = "The pendulum-like movement was the angle of the line from the $top to the $foot against the vertical."
_FILTERED_PLM = (
    "As in Valdez et al. (2018), it was smoothed by a moving average over $span frames that gave no weight to values "
    "beyond $sds standard deviations."
)
_EXTRA_ANGLES = "Further angles were measured between three points each, with the vertex in the middle: $angles."


def measure_angles(result: Result, progress: Progress) -> None:
    """Fill `joints`, and `other_joints` if both sides are in view."""
    _require_usable_rectangle(result)
    if (result.repairs is not None) != wants_repair(result):  # as in a result from before there were repairs
        result.methods["repair"] = []
        repair_joints(result, progress)
    periods = [_measure_limb(result, prefix="")]
    other = result.other_limb()
    if other is not None:
        periods.append(_measure_limb(other, OTHER_LIMB))
        result.other_joints = other.joints
        result.derived["other_limb"] = result.derived["other_limb"] | {"y_up": other.derived["y_up"]}
    _describe_smoothing(result, periods)
    _describe_angles(result)


def _require_usable_rectangle(result: Result) -> None:
    result.settings.recording.require_whole_rectangle()
    if result.plane.perspective is not None and "z1" in result.fit:
        raise InputError("a picture for the rectangle", "3D tracks, which have no perspective", "Leave it out.")


def _measure_limb(limb: Result, prefix: str) -> float:
    """Fill one limb's `joints`, whose names have a `prefix` among the repairs. Returns the frames that a step lasts."""
    found = Found.of(limb)
    repaired = repaired_points(limb, found, prefix)
    _require_joints(limb, repaired.points)
    limb.derived["y_up"] = limb.kind == "tracks" and y_runs_upwards(repaired.points)
    usable = limb.plane.measured(repaired.points)
    facing = _facing(limb, usable)
    period = step_period(usable) or USUAL_PERIOD

    points = limb.plane.measured(found.points)
    if limb.settings.angles.smoothing == "auto":
        points = np.where(found.is_pinned[..., np.newaxis], points, smoothing.low_passed(usable, period))
    if limb.infers_knee:
        is_free = ~found.is_pinned[:, KNEE]
        points[is_free, KNEE] = _knee(limb, points, facing)[is_free]

    extra_angles = measure_extra_angles(limb, points, period)
    table = joint_table(points, limb.plane, facing, limb.chain, limb.clock, extra_angles)
    is_missing = np.isnan(points[..., 0])
    limb.joints = table.assign(**_status_columns(limb, found, repaired, is_missing))
    if limb.derived.get("filter_plm"):
        limb.joints["plm_deg"] = curves.robust_average(table["plm_deg"].to_numpy())
    limb.warn("angles", *_notes(limb))
    return period


def _require_joints(limb: Result, sure_points: np.ndarray) -> None:
    """Refuse tracks in which no frame has enough sure joints for an angle."""
    joint_counts = np.isfinite(sure_points[:, :JOINT_COUNT, 0]).sum(axis=1)
    if not limb.is_tracked or (joint_counts >= FEWEST_JOINTS).any():
        return
    if limb.kind == "tracked":
        remedy = f"If there is an animal, {TEACH_AGAIN}."
    else:
        remedy = "Check the joint names and least confidence."
    found = f"no such frame in '{limb.source.name}'"
    raise InputError(f"a frame with {FEWEST_JOINTS} or more joints tracked", found, remedy)


def _facing(limb: Result, points: np.ndarray) -> np.ndarray:
    """Return 1 (right) or -1 (left) for each frame, as the user says or else as the limb shows."""
    setting = limb.settings.angles.facing
    if setting == "auto":
        return facing_of(points, limb.chain)
    return np.full(len(points), 1 if setting == "right" else -1)


def _status_columns(limb: Result, found: Found, repaired: Repaired, is_missing: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns that say how far each frame can be trusted. `is_missing` is of shape (frames, points)."""
    is_unsure = found.is_unsure & ~repaired.is_swapped
    joints = limb.marked_joints
    columns = {}
    is_made_up = repaired.is_filled[:, joints].any(axis=1)
    if limb.is_tracked:
        is_doubtful = is_missing | repaired.is_filled | is_unsure
        columns["foot_is_sure"] = ~is_doubtful[:, foot_of(repaired.points)]
    else:
        columns["iou"] = found.fit["iou"].to_numpy()
        is_made_up |= np.isnan(columns["iou"])  # by the paper's spline

    lacks_joint = is_missing[:, joints].any(axis=1)
    is_poor = is_unsure[:, joints].any(axis=1)
    is_corrected = found.is_pinned.any(axis=1) & ~is_poor
    flags = {"missing": lacks_joint, "ok": is_corrected, "interpolated": is_made_up, "poor": is_poor}
    columns["status"] = np.select(list(flags.values()), list(flags), default="ok")  # the first that holds
    if "side" in found.fit:
        columns["side"] = found.fit["side"].to_numpy()
    if limb.infers_knee:
        knee_name = limb.chain.joints[KNEE]
        is_placed = ~is_missing & ~found.is_pinned
        columns[f"{knee_name}_inferred"] = is_placed[:, KNEE]
    return columns


def _knee(limb: Result, points: np.ndarray, facing: np.ndarray) -> np.ndarray:
    """Place the knee in each frame from the lengths of its bones, and refuse lengths that cannot be right."""
    femur = limb.settings.angles.femur_length
    tibia = limb.settings.angles.tibia_length
    hip_name, knee_name, ankle_name = limb.chain.inner_joints
    if not femur or not tibia:
        raise InputError("the lengths of both femur and tibia", "only one", "Set both, or leave both empty.")
    if not {HIP, ANKLE} <= set(marked(points)):
        expected = f"the {hip_name} and the {ankle_name} to place the {knee_name} from"
        raise InputError(expected, "that one is not marked", "Leave the bones' lengths empty.")

    scale = limb.units.per_px
    unit = limb.units.length
    hip = points[:, HIP]
    ankle = points[:, ANKLE]
    knee = inferred_knee(hip, ankle, femur / scale, tibia / scale, ahead=facing * limb.chain.bend)
    distances = np.linalg.norm(hip - ankle, axis=1)
    is_out_of_reach = np.isnan(knee[np.isfinite(distances), 0])
    if is_out_of_reach.sum() > _MOST_OUT_OF_REACH * len(is_out_of_reach):
        usual_distance = scale * np.nanmedian(distances)
        expected = f"bones that reach from {hip_name} to {ankle_name}, about {usual_distance:.3g} {unit}"
        raise InputError(
            expected, f"{femur:g} and {tibia:g} {unit}", "Check their lengths and the scale (--cm-per-px)."
        )

    note = f"The {knee_name} is inferred from the lengths of its bones, not seen."
    if is_out_of_reach.any():
        note += f" In {is_out_of_reach.sum()} frames they do not reach, and it is left empty."
    limb.warn("angles", note)
    return knee


def _notes(limb: Result) -> list[str]:
    notes = []
    if limb.derived["y_up"]:
        notes.append("The foot has a smaller y than the hip, so y is taken to run upwards for that limb.")
    status = limb.joints["status"]
    poor_count = (status == "poor").sum()
    if poor_count:
        notes.append(f"{poor_count} of {len(status)} frames are poorly fitted or tracked: see the joints' status.")
    return notes


def _describe_smoothing(result: Result, periods: list[float]) -> None:
    """Tell what was done to the joints' paths. Each limb has its own step period, by which they were smoothed."""
    if result.pins is not None and len(result.pins):
        result.describe("angles", _PINNED, count=result.pins["frame"].nunique())
    if result.settings.angles.smoothing == "off":
        result.describe("angles", _NOT_SMOOTHED)
        return
    if result.kind in ("tracks", "tracked"):
        result.describe("angles", _UNSURE_DROPPED)
    if result.frame_count == 1:  # a single picture has no paths
        return
    clock = result.clock
    unit = "Hz" if clock.unit == "s" else "cycles a frame"
    filtered_periods = [period for period in dict.fromkeys(periods) if smoothing.cutoff_of(period) is not None]
    if not filtered_periods or result.frame_count <= smoothing.FILTER_PADDING:
        return
    cutoff, *other_cutoffs = (smoothing.HARMONICS * clock.rate / period for period in filtered_periods)
    result.describe("angles", _FILTERED, order=smoothing.FILTER_ORDER, cutoff=cutoff, unit=unit)
    for other_cutoff in other_cutoffs:
        result.describe("angles", "For the other limb, the cut-off was $cutoff $unit.", cutoff=other_cutoff, unit=unit)


def _describe_angles(result: Result) -> None:
    """Tell which angles were measured, leaving out those that lack a joint."""
    chain = result.chain
    if result.plane.perspective is not None:
        result.describe("angles", PERSPECTIVE_SENTENCE)
    if result.infers_knee:
        hip, knee, ankle = chain.inner_joints
        result.describe("angles", _INFERRED_KNEE, hip=hip, knee=knee, ankle=ankle, unit=result.units.length)
    has_values = result.joints[chain.angles].notna().any()
    measured_joints = [joint for joint in chain.inner_joints if has_values[f"{joint}_deg"]]
    if measured_joints:
        dimensions = "three" if "z1" in result.joints else "two"
        result.describe("angles", _JOINT_ANGLES, joints=", ".join(measured_joints), dimensions=dimensions)
    if has_values["plm_deg"]:
        result.describe("angles", _PLM, top=chain.joints[0], foot=chain.joints[-1])
    if result.derived.get("filter_plm") and result.joints["plm_deg"].count() > curves.AVERAGE_SPAN:
        result.describe("angles", _FILTERED_PLM, span=curves.AVERAGE_SPAN, sds=curves.OUTLIER_SDS)
    parts_by_column = parse_angles(result.settings.angles.extra_angles)
    if parts_by_column:
        angles = "; ".join(", ".join(parts) for parts in parts_by_column.values())
        result.describe("angles", _EXTRA_ANGLES, angles=angles)
