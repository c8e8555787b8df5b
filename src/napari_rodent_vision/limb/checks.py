"""What must be true of a rodent's limb. An odd gait passes: a stiff or dragged limb is what users study."""

from dataclasses import replace

import numpy as np

from napari_rodent_vision.core.quality import Check, Doubt, Quality, in_frames, judge, severity
from napari_rodent_vision.gait.limbs import ANKLE, FOOT, JOINT_COUNT, KNEE
from napari_rodent_vision.gait.recording_checks import (
    names_are_mostly_right,
    parts_are_found,
    recording_is_whole,
    rig_is_the_taught_one,
)
from napari_rodent_vision.gait.repeated_frames import doubt_of_repeats
from napari_rodent_vision.learning.points.tracking import TEACH, TEACH_AGAIN
from napari_rodent_vision.limb import stride_checks
from napari_rodent_vision.limb.evidence import Evidence
from napari_rodent_vision.limb.parts import as_complex, joints_of
from napari_rodent_vision.limb.result import Result

_MOST_ODD = 0.25  # share of the frames that may be odd, as where the animal enters, turns or passes a post

_LEAST_CONTRAST = 0.1  # share of the picture's range; paint has 0.4 or more, and the grain of fur under 0.05
_LEAST_ON_MARKS = 0.6  # share of the chain; a post can hide one segment of the four

_MOST_LENGTH_CHANGE = 0.1  # limb lengths by which a segment may differ from its median: skin slides by about half of it
_SHORTEST_SEGMENT = 0.07  # limb lengths; the shortest real one, from crest to hip or the foot, has 0.12 or more
_FOLDED = 10.0  # degrees; flesh stops a joint before that
_STRAIGHT = 168.0  # degrees; a rodent's knee never locks

_MOST_ACCELERATION = 0.4  # limb lengths a frame by which the hip's speed may change
_MOST_JUMPS = 0.05  # share of the frames in which it may change by more
_LEAST_MOVEMENT = 0.05  # limb lengths: a chain that moves less stands still
_LEAST_PIXEL_CHANGE = 0.2  # share of the picture's range by which a pixel changes if something passes it
_LEAST_CHANGED_PIXELS = 0.02  # share of such pixels where an animal moves

_SHORTEST_SWING = 0.02  # s; healthy swings last 0.05 to 0.2 s
_LONGEST_SWING = 0.8  # s; slow injured ones last about twice as long as those
_SHORTEST_CYCLE = 1 / 15  # s, of a sprinting mouse
_SHORTEST_LIMB = 1.5  # cm over all four segments, as in a mouse pup
_LONGEST_LIMB = 30.0  # cm, twice that of a large rat

_TOE_REACH = 0.3  # limb lengths from the last joint; the toes of a rat or a mouse make 0.1 to 0.2


def _unless_rare(seen: Evidence, is_odd: np.ndarray, what: str, remedy: str) -> Doubt | None:
    """Doubt a result in which too many of the frames with a whole chain are odd. `is_odd` has a flag for each."""
    if not is_odd.any():
        return None
    share = float(is_odd.mean())
    if share <= _MOST_ODD:
        return None
    return in_frames(severity(share), f"{what} in {share:.0%} of the frames", seen.whole_frames[is_odd], remedy)


def _remedy(seen: Evidence) -> str:
    """Say what to do about joints that are wrong, which depends on how they were found."""
    if seen.result.kind == "tracked":
        return TEACH_AGAIN
    if seen.result.kind == "tracks":
        return "check the tracks, and which parts are taken as joints (--joint-names)"
    if seen.result.is_tracked:
        return f"pick the dots' colour, say which joints have one (--joint-names), or {TEACH}"
    return f"pick the ink colour of four painted lines, or {TEACH}"


def frames_are_not_repeated(seen: Evidence) -> Doubt | None:
    """Doubt a video that was padded to its frame rate. In a repeated frame, no joint moves."""
    frames = seen.result.frames
    if frames is None or not seen.limb_length > 0:
        return None
    found_joints = as_complex(joints_of(seen.result.fit))
    moves = np.abs(np.diff(found_joints, axis=0, prepend=np.nan))
    return doubt_of_repeats(np.fmax.reduce(moves, axis=1) / seen.limb_length, frames)


def joints_lie_on_marks(seen: Evidence) -> Doubt | None:
    """Doubt a chain that is off its marks. In the raw frames, a line runs along each segment."""
    if seen.result.is_tracked:  # a model is taught where there are no lines
        return None
    bare_frames = []
    for frame in seen.stills:
        is_on_line = seen.line_contrast(frame) > _LEAST_CONTRAST
        if is_on_line.mean() < _LEAST_ON_MARKS:
            bare_frames.append(frame)
    if len(bare_frames) <= _MOST_ODD * len(seen.stills):
        return None
    share = len(bare_frames) / len(seen.stills)
    what = f"The chain lies on no painted line in {len(bare_frames)} of {len(seen.stills)} sampled frames"
    return in_frames(severity(share), what, bare_frames, _remedy(seen))


def dots_name_their_joints(seen: Evidence) -> Doubt | None:
    """Doubt dots that could be other joints.

    Four dots may lack the crest, the knee or the foot, and their places do not always tell which.
    """
    derived = seen.result.derived
    if not derived.get("other_dots"):
        return None
    what = f"The dots were taken as {derived['joint_names']}, but might as well be {derived['other_dots']}"
    return in_frames("check", what, seen.stills, "say which joints have one (--joint-names)")


def foot_is_below_the_hip(seen: Evidence) -> Doubt | None:
    """Doubt a limb that is upside down."""
    heights = -seen.joints[seen.whole_frames].imag
    is_above = heights[:, seen.foot] > heights[:, seen.hip]
    what = f"The foot is above the {seen.result.chain.joints[seen.hip]}"
    return _unless_rare(seen, is_above, what, "check that the picture is upright, and the order of the joints")


def segments_keep_their_length(seen: Evidence) -> Doubt | None:
    """Doubt a chain whose segments change their lengths by more than skin slides."""
    if not len(seen.whole_frames):
        return None
    changes = np.abs(seen.segment_lengths - np.median(seen.segment_lengths, axis=0))
    has_changed = (changes > _MOST_LENGTH_CHANGE * seen.limb_length).any(axis=1)
    return _unless_rare(seen, has_changed, "A segment is far longer or shorter than usual", _remedy(seen))


def pose_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a chain that is shaped like no limb.

    Four segments fit any line, also one that is no limb or has a segment missing.
    """
    chain = seen.result.chain
    columns = [f"{joint}_deg" for joint in chain.inner_joints]
    angles = seen.result.joints[columns].to_numpy()[seen.whole_frames]
    _, knee_angle, _ = angles.T
    is_folded = np.minimum(angles, 360 - angles) < _FOLDED
    is_too_short = seen.segment_lengths < _SHORTEST_SEGMENT * seen.limb_length
    frames_by_fault = {
        "A joint is folded flat": is_folded.any(axis=1),
        f"The {chain.joints[KNEE]} is as straight as a rod": knee_angle > _STRAIGHT,
        "Two joints all but coincide": is_too_short.any(axis=1),
    }
    commonest = max(frames_by_fault, key=lambda fault: frames_by_fault[fault].sum())
    return _unless_rare(seen, frames_by_fault[commonest], commonest, _remedy(seen))


def chain_moves_with_the_animal(seen: Evidence) -> Doubt | None:
    """Doubt a chain that jumps, or that is stuck.

    A body does not jump about, and a chain that stands still while the picture changes is on the scenery.
    """
    acceleration = np.abs(np.diff(seen.joints[:, seen.hip], 2))
    jumps = np.flatnonzero(acceleration > _MOST_ACCELERATION * seen.limb_length) + 1
    if len(jumps) > _MOST_JUMPS * len(seen.whole_frames):
        return in_frames("check", "The chain jumps about from frame to frame", jumps, _remedy(seen))
    if len(seen.stills) < 2 or _chain_moves(seen) or _picture_is_still(seen):
        return None
    return in_frames("check", "The chain stands still while something else moves", seen.stills, _remedy(seen))


def _chain_moves(seen: Evidence) -> bool:
    """Tell whether any joint moves between the stills."""
    joints = seen.joints[list(seen.stills)][:, seen.marked_joints]
    movement = np.abs(joints - joints.mean(axis=0)).max()
    return movement > _LEAST_MOVEMENT * seen.limb_length


def _picture_is_still(seen: Evidence) -> bool:
    """Tell whether too few pixels change between the stills for an animal to move there."""
    changes = np.ptp(seen.small_stills, axis=0).max(axis=-1)
    has_changed = changes > _LEAST_PIXEL_CHANGE * seen.grey_range
    return has_changed.mean() < _LEAST_CHANGED_PIXELS


def rhythm_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a frame rate at which no rodent steps like this.

    A high-speed camera's file often states the rate of playback, and a careless export any rate at all.
    """
    steps = seen.result.steps
    clock = seen.result.clock
    if clock.unit != "s" or not steps["swing_s"].count():
        return None
    swing = steps["swing_s"].median()
    cycle = steps["cycle_s"].median()
    if _SHORTEST_SWING <= swing <= _LONGEST_SWING and cycle >= _SHORTEST_CYCLE:
        return None
    what = f"At {clock.rate:.4g} frames a second a usual step lasts {cycle:.2g} s and its swing {swing:.2g} s"
    return Doubt("failed", f"{what}, which no rodent does; if the joints look right, set the true frame rate (--fps).")


def scale_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a scale at which no rodent has this limb, and so this stride.

    The limb is judged and not the stride, since an injured animal's strides can be as short as any.
    """
    scale = seen.result.cm_per_px
    if not scale or not seen.limb_length > 0:
        return None
    length_cm = scale * seen.limb_length
    if _SHORTEST_LIMB <= length_cm <= _LONGEST_LIMB:
        return None
    what = f"At {scale:g} cm per pixel the limb is {length_cm:.4g} cm long, which no rat's or mouse's is"
    return Doubt("check", f"{what}; check the joints and the scale (--cm-per-px).")


def tracked_toe_is_used(seen: Evidence) -> Doubt | None:
    """Doubt a result that ignores a tracked toe.

    A toe times the steps best. A part that stays just beyond the last joint is one, by any name.
    """
    frames = seen.whole_frames
    if len(seen.used_parts) != JOINT_COUNT or not len(frames) or seen.result.settings.fit.joint_names:
        return None
    ankle = seen.joints[frames, ANKLE]
    foot = seen.joints[frames, FOOT]
    for name, places in seen.sure_parts.items():
        if name in seen.used_parts:
            continue
        is_near_foot = np.abs(places[frames] - foot) < _TOE_REACH * seen.limb_length
        is_beyond_foot = np.abs(places[frames] - ankle) > np.abs(foot - ankle)
        is_like_toe = is_near_foot & is_beyond_foot
        if is_like_toe.mean() > 1 - _MOST_ODD:
            joint_names = ",".join([*seen.used_parts, name])
            what = f"'{name}' moves like the toe, but did not time the steps"
            return in_frames("check", what, frames[is_like_toe], f'name it last: --joint-names "{joint_names}"')
    return None


CHECKS: list[Check[Evidence]] = [
    recording_is_whole,
    parts_are_found,
    rig_is_the_taught_one,
    frames_are_not_repeated,
    names_are_mostly_right,
    joints_lie_on_marks,
    dots_name_their_joints,
    foot_is_below_the_hip,
    segments_keep_their_length,
    pose_is_possible,
    chain_moves_with_the_animal,
    rhythm_is_possible,
    scale_is_possible,
    *stride_checks.CHECKS,
    tracked_toe_is_used,
]


def check(result: Result) -> Quality:
    """Give the verdict. Where both sides are measured, each is checked, and a reason says which it is about."""
    limbs = result.limbs()
    if len(limbs) == 1:
        return judge(Evidence(result), CHECKS)
    doubts = []
    for limb in limbs:
        side = limb.joints["side"].iloc[0]
        for doubt in judge(Evidence(limb), CHECKS).doubts:
            doubts.append(replace(doubt, reason=f"On the {side}: {doubt.reason}"))
    return Quality.of(doubts)
