"""What the steps say of a result: whether enough of them were seen well, and by a camera that is square."""

import numpy as np

from napari_rodent_vision.core.quality import Check, Doubt, in_frames
from napari_rodent_vision.gait import stride_checks
from napari_rodent_vision.limb.evidence import Evidence
from napari_rodent_vision.limb.measure.step_columns import column_of, units_in
from napari_rodent_vision.limb.measure.step_means import trusted

_LEAST_MEASURED = 0.6  # share of the sweeps that must be steps; those at a pause or an edge never are


def _remedy(seen: Evidence) -> str:
    remedy = "check where joints are missing or poor under Review"
    return f"{remedy}, and the least confidence (--min-confidence)" if seen.result.marks is None else remedy


def _has_given_cycles(seen: Evidence) -> bool:
    """Tell whether the user has said which steps count."""
    return bool(seen.result.settings.steps.cycles)


def strides_are_enough(seen: Evidence) -> Doubt | None:
    """Doubt a recording with next to no steps in its means. A single picture is measured for its angles alone."""
    if _has_given_cycles(seen) or seen.result.frame_count == 1:
        return None
    return stride_checks.doubt_of_few_strides(seen.result.steps, f"if the limb steps, {_remedy(seen)}")


def strides_are_seen_well(seen: Evidence) -> Doubt | None:
    """Doubt a result with many doubtful steps."""
    steps = seen.result.steps
    return stride_checks.doubt_of_doubted_strides(steps, steps["lift_off_frame"], _remedy(seen))


def steps_span_enough_frames(seen: Evidence) -> Doubt | None:
    """Doubt the timing of steps that the camera is too slow for."""
    steps = seen.result.steps
    return stride_checks.doubt_of_slow_camera(steps["lift_off_frame"], steps["end_of_stance_frame"])


def stepping_became_steps(seen: Evidence) -> Doubt | None:
    """Doubt a result with far fewer steps than the foot has made."""
    steps = seen.result.steps
    sweeps = seen.sweeps
    measured_sweeps = len(steps) + 1  # a cycle lies between two
    if _has_given_cycles(seen) or len(sweeps) <= 2 or measured_sweeps >= _LEAST_MEASURED * len(sweeps):
        return None
    is_in_a_step = np.zeros(seen.result.frame_count, bool)
    for first, last in steps[["lift_off_frame", "end_of_stance_frame"]].to_numpy(int):
        is_in_a_step[first : last + 1] = True
    what = f"The foot sweeps forwards {len(sweeps)} times, but only {len(steps)} steps were measured"
    return in_frames("check", what, sweeps[~is_in_a_step[sweeps]], _remedy(seen))


def camera_is_square(seen: Evidence) -> Doubt | None:
    """Doubt strides that grow across the picture together with the limb. 3D tracks are calibrated."""
    result = seen.result
    if result.plane.perspective is not None or "z1" in result.joints:
        return None
    steps = trusted(result.steps)
    frames = steps["lift_off_frame"].to_numpy(int)  # in which the limb always has about the same pose
    joints = seen.joints[frames][:, seen.marked_joints]
    size = np.abs(np.diff(joints)).sum(axis=1)
    length = steps[column_of("stride_length", units_in(steps))].to_numpy(float)
    return stride_checks.doubt_of_perspective(stride_checks.SeenStrides(frames, joints[:, 0], length, size))


CHECKS: list[Check[Evidence]] = [
    strides_are_enough,
    strides_are_seen_well,
    steps_span_enough_frames,
    stepping_became_steps,
    camera_is_square,
]
