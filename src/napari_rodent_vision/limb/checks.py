"""What must be true of a rodent's limb. An odd gait passes: a stiff, dragged or idle limb is what users study."""

from dataclasses import replace

import numpy as np

from napari_rodent_vision.core.quality import Check, Doubt, Quality, in_frames, judge, severity
from napari_rodent_vision.gait.joint_names import candidates
from napari_rodent_vision.gait.recording_checks import parts_are_found, recording_is_whole, rig_is_the_taught_one
from napari_rodent_vision.learning.points.tracking import TEACH, TEACH_AGAIN
from napari_rodent_vision.limb.evidence import Evidence
from napari_rodent_vision.limb.measure.steps import trusted
from napari_rodent_vision.limb.result import Result

_SOME = 0.25  # share of the frames that may be odd, as where the animal enters, turns or passes a post
_LEAST_CONTRAST = 0.1  # share of the picture's range; paint has 0.4 or more, and the grain of fur under 0.05
_LEAST_ON_MARKS = 0.6  # share of the chain; a post can hide one segment of the four
_MOST_STRETCH = 0.1  # limb lengths by which a segment may differ from its median: skin slides by about half of that
_SHORTEST_SEGMENT = 0.07  # limb lengths; the shortest real one, from crest to hip or the foot, has 0.12 or more
_FOLDED, _STRAIGHT = 10.0, 168.0  # degrees: flesh stops a joint before the first; a rodent's knee never locks
_MOST_JERK, _MOST_JERKY = 0.4, 0.05  # limb lengths a frame by which the hip's speed may change; share of the frames
_STILL = 0.05  # limb lengths: a chain that moves less stands still
_CHANGED, _BUSY = 0.2, 0.02  # a pixel's change as a share of the range; the share of such pixels where an animal moves
_SWINGS = 0.02, 0.8  # s; healthy swings last 0.05 to 0.2 s, and slow injured ones about twice that
_SHORTEST_CYCLE = 1 / 15  # s, of a sprinting mouse
_SHORTEST_LIMB = 1.5  # cm over all four segments, as in a mouse pup
_LONGEST_LIMB = 30.0  # cm, twice that of a large rat
_FEWEST_FRAMES = 7  # per cycle; with fewer, a swing falls between two frames
_LEAST_MEASURED = 0.6  # share of the sweeps that must be steps; those at a pause or an edge never are
_LEAST_TRUSTED = 1 / 3  # share of the steps; the means leave out the others
_TOE_REACH = 0.3  # limb lengths from the last joint; the toes of a rat or a mouse make 0.1 to 0.2


def _unless_rare(seen: Evidence, odd: np.ndarray, what: str, remedy: str) -> Doubt | None:
    """Doubt a result in which more than some of the frames with a chain are `odd`."""
    if not len(odd) or (share := float(odd.mean())) <= _SOME:
        return None
    return in_frames(severity(share), f"{what} in {share:.0%} of the frames", seen.found[odd], remedy)


def _remedy(seen: Evidence) -> str:
    if seen.result.kind == "tracked":
        return TEACH_AGAIN
    if seen.result.kind == "tracks":
        return "check the tracks, and which parts are taken as joints (--joint-names)"
    if seen.result.is_tracked:
        return f"pick the dots' colour, say which joints have one (--joint-names), or {TEACH}"
    return f"pick the ink colour of four painted lines, or {TEACH}"


def joints_lie_on_marks(seen: Evidence) -> Doubt | None:
    """Doubt a chain that is off its marks. In the raw frames, a line runs along each segment."""
    if seen.result.is_tracked:  # a model is taught where there are no lines
        return None
    bare = [n for n in seen.stills if (seen.line_contrast(n) > _LEAST_CONTRAST).mean() < _LEAST_ON_MARKS]
    if len(bare) <= _SOME * len(seen.stills):
        return None
    what = f"The chain lies on no painted line in {len(bare)} of {len(seen.stills)} sampled frames"
    remedy = _remedy(seen)
    return in_frames(severity(len(bare) / len(seen.stills)), what, bare, remedy)


def segments_keep_their_length(seen: Evidence) -> Doubt | None:
    if not len(seen.found):
        return None
    lengths = np.abs(np.diff(seen.joints[seen.found]))
    stretched = (np.abs(lengths - np.median(lengths, axis=0)) > _MOST_STRETCH * seen.length).any(axis=1)
    return _unless_rare(seen, stretched, "A segment is far longer or shorter than usual", _remedy(seen))


def pose_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a chain that is shaped like no limb.

    Four segments fit any line, also one that is no limb or has a segment missing.
    """
    names = seen.result.chain.angles[:3]
    angles = np.column_stack([seen.result.joints[name].to_numpy()[seen.found] for name in names])
    lengths = np.abs(np.diff(seen.joints[seen.found]))
    faults = {
        "A joint is folded flat": (np.minimum(angles, 360 - angles) < _FOLDED).any(axis=1),
        f"The {seen.result.chain.joints[2]} is as straight as a rod": angles[:, 1] > _STRAIGHT,
        "Two joints all but coincide": (lengths < _SHORTEST_SEGMENT * seen.length).any(axis=1),
    }
    what = max(faults, key=lambda fault: faults[fault].sum())
    return _unless_rare(seen, faults[what], what, _remedy(seen))


def foot_is_below_the_hip(seen: Evidence) -> Doubt | None:
    heights, (hip, foot) = -seen.joints[seen.found].imag, seen.hip_and_foot
    what = f"The foot is above the {seen.result.chain.joints[hip]}"
    remedy = "check that the picture is upright, and the order of the joints"
    return _unless_rare(seen, heights[:, foot] > heights[:, hip], what, remedy)


def chain_moves_with_the_animal(seen: Evidence) -> Doubt | None:
    """Doubt a chain that jumps, or that is stuck.

    A body does not jump about, and a chain that stands still while the picture changes is on the scenery.
    """
    jerk = np.abs(np.diff(seen.joints[:, seen.hip_and_foot[0]], 2))
    jumps = np.flatnonzero(jerk > _MOST_JERK * seen.length) + 1
    if len(jumps) > _MOST_JERKY * len(seen.found):
        return in_frames("check", "The chain jumps about from frame to frame", jumps, _remedy(seen))
    if len(seen.stills) < 2:
        return None
    joints = seen.joints[list(seen.stills)][:, seen.marked]
    if np.abs(joints - joints.mean(axis=0)).max() > _STILL * seen.length:
        return None
    small = np.array([still[::4, ::4] for still in seen.stills.values()], np.float32)
    if (np.ptp(small, axis=0).max(axis=-1) > _CHANGED * seen.grey_range).mean() < _BUSY:
        return None
    return in_frames("check", "The chain stands still while something else moves", seen.stills, _remedy(seen))


def rhythm_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a frame rate at which no rodent steps like this.

    A high-speed camera's file often states the rate of playback, and a careless export any rate at all.
    """
    steps, clock = seen.result.steps, seen.result.clock
    if clock.unit != "s" or not steps["swing_s"].count():
        return None
    swing, cycle = steps["swing_s"].median(), steps["cycle_s"].median()
    if _SWINGS[0] <= swing <= _SWINGS[1] and cycle >= _SHORTEST_CYCLE:
        return None
    what = f"At {clock.rate:.4g} frames a second a usual step lasts {cycle:.2g} s and its swing {swing:.2g} s"
    return Doubt("failed", f"{what}, which no rodent does; if the joints look right, set the true frame rate (--fps).")


def scale_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a scale at which no rodent has this limb, and so this stride.

    The limb is judged and not the stride, since an injured animal's strides can be as short as any.
    """
    scale = seen.result.cm_per_px
    if not scale or not seen.length > 0 or _SHORTEST_LIMB <= scale * seen.length <= _LONGEST_LIMB:
        return None
    what = f"At {scale:g} cm per pixel the limb is {scale * seen.length:.4g} cm long, which no rat's or mouse's is"
    return Doubt("check", f"{what}; check the joints and the scale (--cm-per-px).")


def steps_span_enough_frames(seen: Evidence) -> Doubt | None:
    steps = seen.result.steps
    if (
        steps.empty
        or (count := (steps["end_of_stance_frame"] - steps["lift_off_frame"]).median() + 1) >= _FEWEST_FRAMES
    ):
        return None
    what = f"A usual step spans only {count:.0f} frames, too few to time its swing and stance"
    return in_frames("check", what, steps["lift_off_frame"], "rely on the angles and strides alone, or film faster")


def stepping_became_steps(seen: Evidence) -> Doubt | None:
    result, sweeps = seen.result, seen.sweeps
    if result.settings.steps.cycles:  # the user has said which steps count
        return None
    steps, cycles = result.steps, len(sweeps) - 1
    remedy = "check where joints are missing or poor in the review"
    remedy += ", and the least confidence (--min-confidence)" * (result.marks is None)
    if len(steps) + 1 < _LEAST_MEASURED * len(sweeps) and cycles > 1:
        first, last = (steps[end].to_numpy(float)[:, np.newaxis] for end in ("lift_off_frame", "end_of_stance_frame"))
        missed = sweeps[~((sweeps >= first) & (sweeps <= last)).any(axis=0)]
        what = f"The foot sweeps forwards {len(sweeps)} times, but only {len(steps)} steps were measured"
        return in_frames("check", what, missed, remedy)
    if (sound := len(trusted(steps))) < _LEAST_TRUSTED * len(steps):
        what = f"{len(steps) - sound} of {len(steps)} steps are doubtful, and are left out of the means"
        return in_frames("check", what, steps["lift_off_frame"][steps["doubtful"].notna()], remedy)
    return None


def tracked_limb_is_used(seen: Evidence) -> Doubt | None:
    """Doubt a result that leaves out much of what was tracked.

    Tracks that overlap in time cannot be joined, so one may hold frames that the other lacks.
    """
    settings = seen.result.settings.fit
    if len(seen.used_parts) < 5 or settings.joint_names or settings.side != "auto":
        return None
    middle = seen.marked[len(seen.marked) // 2]
    chain, fit = seen.result.chain, seen.result.fit
    measured = (fit[f"x{middle + 1}"].notna() & (fit[f"confidence{middle + 1}"] >= settings.min_confidence)).to_numpy()
    names, places = list(seen.sure_parts), list(seen.sure_parts.values())
    own_side = set(fit["side"]) if seen.result.derived.get("other_limb") else None  # the other is measured by itself
    twins = {
        names[index]: np.isfinite(places[index]) & ~measured
        for index, owner in candidates(names, middle, chain).items()
        if own_side is None or owner.side in own_side
    }
    unused = np.flatnonzero(np.any(list(twins.values()), axis=0))
    if len(unused) <= _SOME * (len(unused) + len(seen.found)):
        return None
    other = max(twins, key=lambda name: twins[name].sum())
    what = f"In {len(unused)} frames that were not measured, the file has the limb under other names such as '{other}'"
    return in_frames("check", what, unused, "join the tracks in the tracker, or analyse each limb (--joint-names)")


def tracked_toe_is_used(seen: Evidence) -> Doubt | None:
    """Doubt a result that ignores a tracked toe.

    A toe times the steps best. A part that stays just beyond the last joint is one, by any name.
    """
    if len(seen.used_parts) != 5 or not len(seen.found) or seen.result.settings.fit.joint_names:
        return None
    ankle, foot = seen.joints[seen.found, 3:].T
    for name, places in seen.sure_parts.items():
        own = places[seen.found]
        beyond = (np.abs(own - foot) < _TOE_REACH * seen.length) & (np.abs(own - ankle) > np.abs(foot - ankle))
        if name not in seen.used_parts and beyond.mean() > 1 - _SOME:
            remedy = f'name it last: --joint-names "{",".join([*seen.used_parts, name])}"'
            return in_frames(
                "check", f"'{name}' moves like the toe, but did not time the steps", seen.found[beyond], remedy
            )
    return None


def dots_name_their_joints(seen: Evidence) -> Doubt | None:
    """Doubt dots that could be other joints.

    Four dots may lack the crest, the knee or the foot, and their places do not always tell which.
    """
    derived = seen.result.derived
    if not (other := derived.get("other_dots")):
        return None
    what = f"The dots were taken as {derived['joint_names']}, but might as well be {other}"
    return in_frames("check", what, seen.stills, "say which joints have one (--joint-names)")


CHECKS: list[Check[Evidence]] = [
    recording_is_whole,
    parts_are_found,
    rig_is_the_taught_one,
    joints_lie_on_marks,
    dots_name_their_joints,
    foot_is_below_the_hip,
    segments_keep_their_length,
    pose_is_possible,
    chain_moves_with_the_animal,
    rhythm_is_possible,
    scale_is_possible,
    steps_span_enough_frames,
    stepping_became_steps,
    tracked_limb_is_used,
    tracked_toe_is_used,
]


def check(result: Result) -> Quality:
    """Give the verdict. Where both sides are measured, each is checked, and a reason says which it is about."""
    if len(limbs := result.limbs()) == 1:
        return judge(Evidence(result), CHECKS)
    return Quality.of(
        replace(doubt, reason=f"On the {limb.joints['side'].iloc[0]}: {doubt.reason}")
        for limb in limbs
        for doubt in judge(Evidence(limb), CHECKS).doubts
    )
