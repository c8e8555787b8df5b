"""What must be true of a rodent on a plate. An odd gait passes: limping and dragging are what users study.

A share is NaN where there is nothing to judge, and then passes. So a check goes on only if its share is over the limit.
"""

import numpy as np
import pandas as pd
import scipy

from napari_rodent_vision.core.quality import Check, Doubt, Quality, in_frames, judge, severity
from napari_rodent_vision.footprints import stride_checks, video_checks
from napari_rodent_vision.footprints.evidence import Evidence
from napari_rodent_vision.footprints.find.tracked_paws import keypoints_of, sure_places
from napari_rodent_vision.footprints.measure.contacts import distances_between_rows
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paw_names import match_paws, stance_width
from napari_rodent_vision.gait.paws import FORE_PAWS, LEFT_PAWS, PAWS
from napari_rodent_vision.gait.places import jitter_of
from napari_rodent_vision.gait.recording_checks import (
    names_are_mostly_right,
    parts_are_found,
    recording_is_whole,
    rig_is_the_taught_one,
)
from napari_rodent_vision.gait.repair.log import with_repairs
from napari_rodent_vision.gait.repair.paws import KEYPOINTS
from napari_rodent_vision.learning.points.tracking import TEACH

# Where contacts lie, and how long they last
_MOST_ODD_CONTACTS = 0.25  # share of the contacts, as in a turn or while grooming; sound results have up to 0.12
_OTHER_SIDE = 0.02  # body lengths beside the body's middle, so beyond the error of finding that
_OTHER_END = 0.1  # the same, along the body
_MOST_SLIP = 0.5  # of the body's travel meanwhile: half way between staying with the ground and going with the body
_ROLL = 0.05  # body lengths that a planted print's centre moves as the paw rolls from heel to toes
_MOST_SLIDING = 0.5  # share of the time on the ground, for the steadier of the two girdles
_NARROWEST_STANCE = 0.1  # of the distance between the girdles; from below it is 0.25 or more
_MOST_LOST = 0.5  # share of the frames; a paw that is tucked away in each swing is lost for less
_MOST_JITTER = 0.015  # body lengths, which moves a duty cycle by about 5 %; a sound tracker has under 0.005
_SHORTEST_TABLE_STRIDE = 0.3  # of the distance between the paws' mean places; a shuffle has 0.5
_LONGER_STANCES = 0.75  # quantile of a paw's stances
_CRUMB = 0.3  # of a paw's longer stances; from a slow walk to a trot they differ by half

# What a rodent can do
_SHORTEST_STRIDE = 0.2  # body lengths: the shuffle of an injured rat
_LONGEST_STRIDE = 2.0  # body lengths: a gallop
_FEWEST_PAWS_DOWN = 0.75  # on average; at a full gallop each of four paws is down for a fifth of the time or more
_TOP_SPEED = 25.0  # body lengths/s; a sprinting mouse makes 1.5 m/s, or about 18
_TOP_CADENCE = 60.0  # steps/s: four paws at the 15 strides a second of that sprint
_QUICKER_SWINGS = 0.25  # quantile of the swings' durations
_FEWEST_SWINGS = 4  # to take that quantile of
_LONGEST_SWING = 0.6  # s; a swing lasts 0.05 to 0.3 s at any speed, since slow walking lengthens the stance
_SHORTEST_BODY_CM = 2.5  # a mouse pup
_LONGEST_BODY_CM = 40.0  # well over a large rat
_SHORTEST_STRIDE_CM = _SHORTEST_STRIDE * _SHORTEST_BODY_CM  # the smallest animal's shuffle
_LONGEST_STRIDE_CM = _LONGEST_STRIDE * _LONGEST_BODY_CM  # the largest one's gallop


def _frames_down(contacts: pd.DataFrame) -> pd.Series:
    return contacts["last_frame"] - contacts["first_frame"] + 1


def paws_are_in_their_places(evidence: Evidence) -> Doubt | None:
    """Doubt the paws' names. Left paws lie on the left and fore paws in front, as the animal travels."""
    if not evidence.has_body:
        return None
    contacts = evidence.contacts
    towards_its_side = contacts["left"].where(contacts["paw"].isin(LEFT_PAWS), -contacts["left"])
    towards_its_end = contacts["ahead"].where(contacts["paw"].isin(FORE_PAWS), -contacts["ahead"])
    is_misplaced = (towards_its_side < -_OTHER_SIDE) | (towards_its_end < -_OTHER_END)
    share = is_misplaced.mean()
    if not share > _MOST_ODD_CONTACTS:
        return None
    finding = f"{is_misplaced.sum()} of {len(contacts)} contacts lie on the wrong side or at the wrong end of the body"
    remedy = evidence.remedy(for_video="rename them or flip the heading under Review")
    return in_frames(severity(share), finding, contacts["middle_frame"][is_misplaced], remedy)


def paws_are_seen_from_below(evidence: Evidence) -> Doubt | None:
    """Doubt tracks from a side view.

    From the side, left and right paws overlap, and the far ones are mostly guessed.
    """
    result = evidence.result
    if result.tracks is None or "paw_names" not in result.derived:
        return None
    match = match_paws(result.tracks, result.settings.naming.paw_names)
    places = sure_places(result.tracks)[:, match.paws]
    shows_four_paws = np.isfinite(places).all(axis=1)
    if not shows_four_paws.any() or stance_width(places) >= _NARROWEST_STANCE:
        return None
    finding = "The left and the right paws lie on one line, as they do from the side"
    remedy = "name those of the view from below (--paw-names)"
    return in_frames("check", finding, evidence.contacts["middle_frame"], remedy)


def paws_are_all_tracked(evidence: Evidence) -> Doubt | None:
    """Doubt tracks that lack a paw while the animal walks. One that is seen and held up is a finding."""
    result = evidence.result
    if result.tracks is None or "paw_names" not in result.derived or not evidence.is_in_run.any():
        return None
    keypoints = keypoints_of(result.tracks, match_paws(result.tracks, result.settings.naming.paw_names))
    points = with_repairs(KEYPOINTS, keypoints.sure_points, result.repairs).points
    share_lost = np.isnan(points[evidence.is_in_run, : len(PAWS), 0]).mean(axis=0)
    if share_lost.max() <= _MOST_LOST:
        return None
    finding = f"{PAWS[share_lost.argmax()]} is not tracked in {share_lost.max():.0%} of the frames of the runs"
    return Doubt("check", f"{finding}; {evidence.remedy(for_video=TEACH)}.")


def tracks_are_steady(evidence: Evidence) -> Doubt | None:
    """Doubt paws whose jitter hides when they land and lift."""
    tracks = evidence.result.tracks
    if tracks is None or "paw_names" not in evidence.result.derived:
        return None
    match = match_paws(tracks, evidence.result.settings.naming.paw_names)
    jitter = jitter_of(sure_places(tracks)[:, match.paws]) / evidence.body_length
    if jitter <= _MOST_JITTER:
        return None
    finding = f"From frame to frame the paws jerk by {jitter:.0%} of the body's length, too much to time stances"
    return Doubt(
        "check", f"{finding}; rely on the strides' lengths and cycles alone, improve the tracker, or film faster."
    )


def footfalls_advance(evidence: Evidence) -> Doubt | None:
    """Doubt footfalls that get nowhere. A table from a treadmill has each paw land in one place."""
    result = evidence.result
    if result.kind != "footfalls" or result.settings.gait.belt_speed:
        return None
    stride = pd.Series(distances_between_rows(result.contacts)).median()
    mean_places = result.contacts.groupby("paw")[["x", "y"]].mean().dropna()
    paw_to_paw = scipy.spatial.distance.pdist(mean_places).max(initial=0)
    if not stride < _SHORTEST_TABLE_STRIDE * paw_to_paw:
        return None
    finding = "Each paw lands where it did before, so strides and speeds read far too low"
    remedy = "on a treadmill, give the belt's speed (--belt-speed)"
    return in_frames("check", finding, evidence.contacts["middle_frame"], remedy)


def planted_paws_stay(evidence: Evidence) -> Doubt | None:
    """Doubt contacts that slide.

    One pair of paws may be dragged along, but the other carries the animal and stays with the ground.
    """
    if not evidence.has_body:
        return None
    contacts = evidence.contacts.dropna(subset="body_advance")
    slides = contacts["slip"] > _ROLL + _MOST_SLIP * contacts["body_advance"]
    is_telling = slides | (contacts["body_advance"] > _ROLL)  # a contact during which nothing moves says nothing
    is_fore = contacts["paw"].isin(FORE_PAWS)
    frames_down = _frames_down(contacts)[is_telling]
    frames_sliding = frames_down.where(slides, 0)
    share_by_girdle = frames_sliding.groupby(is_fore).sum() / frames_down.groupby(is_fore).sum()
    if not share_by_girdle.min() > _MOST_SLIDING:
        return None
    finding = "Most contacts slide over the plate while they are down"
    remedy = evidence.remedy(for_video=f"on a belt or a wheel, {TEACH}")
    return in_frames("check", finding, contacts["middle_frame"][slides], remedy)


def steps_fit_the_distance(evidence: Evidence) -> Doubt | None:
    """Doubt too many or too few steps for the distance walked.

    The two busiest paws are judged, since the others may be held up or dragged.
    """
    runs = evidence.result.runs
    if not evidence.has_body or runs.empty:
        return None
    steps = evidence.steps
    distance = float((runs["speed_px"] * runs["duration"]).sum()) / evidence.body_length
    steps_of_busiest = steps["paw"].value_counts().iloc[:2]
    stride = distance / max(1, steps_of_busiest.sum() / 2)
    paw_frames_in_runs = evidence.is_in_run[evidence.result.paws["frame"]].sum()
    mean_paws_down = paw_frames_in_runs / evidence.is_in_run.sum()

    walk = f"The animal walks {distance:.1f} body lengths in {len(steps)} steps"
    if stride < _SHORTEST_STRIDE:
        remedy = "check for contacts that break into pieces, and that the ground stands still"
        return in_frames("failed", f"{walk}, which is far too many", steps["middle_frame"], remedy)
    if stride > _LONGEST_STRIDE or mean_paws_down < _FEWEST_PAWS_DOWN:
        remedy = evidence.remedy(for_video="check the body's outline, and lower the print threshold")
        return in_frames("failed", f"{walk}, which is too few to carry it", np.flatnonzero(evidence.is_in_run), remedy)
    return None


def contacts_are_whole(evidence: Evidence) -> Doubt | None:
    """Doubt contacts that have fallen into pieces.

    Within a run, a paw's stances last about as long as each other. Crumbs are pieces of one, or no paw.
    """
    if not evidence.is_told_by_motion:  # a print that lights up shows a brief touch as it is
        return None
    steps = evidence.steps
    edges = evidence.result.clock.edges
    stance = pd.Series(edges[steps["last_frame"] + 1] - edges[steps["first_frame"]], steps.index)
    longer_stance = stance.groupby(steps["paw"]).transform("quantile", _LONGER_STANCES)
    is_crumb = stance < _CRUMB * longer_stance
    if not is_crumb.mean() > _MOST_ODD_CONTACTS:
        return None
    count = f"{is_crumb.sum()} of {len(steps)}"
    finding = f"{count} contacts last a fraction of the others, so paws are lost and found again"
    return in_frames("check", finding, steps["middle_frame"][is_crumb], evidence.remedy(for_video=TEACH))


def pace_is_possible(evidence: Evidence) -> Doubt | None:
    """Doubt a frame rate at which no rodent walks like this.

    A high-speed camera's file often states the rate of playback, and a careless export any rate at all.
    """
    clock = evidence.result.clock
    if clock.unit != "s":
        return None
    feat = _impossible_pace(evidence, clock.rate)
    if feat is None:
        return None
    finding = f"At {clock.rate:.4g} frames a second {feat} throughout, which no rodent does"
    return Doubt("failed", f"{finding}; if the contacts look right, set the true frame rate (--fps).")


def _impossible_pace(evidence: Evidence, fps: float) -> str | None:
    """Word what the animal does too fast or too slowly, if anything: its steps, its travel or its swings."""
    contacts = evidence.contacts
    previous_last_frame = contacts.groupby("paw")["last_frame"].shift()
    swing_frames = (contacts["first_frame"] - previous_last_frame - 1).dropna()
    if len(swing_frames):
        first_to_last = np.ptp(contacts["first_frame"].to_numpy())
        cadence = fps * (len(contacts) - 1) / max(1, first_to_last)
        if cadence > _TOP_CADENCE:
            return f"the animal makes {cadence:.0f} steps a second"
    if evidence.has_body:
        speeds = np.abs(evidence.velocity[contacts["middle_frame"]])
        speed = np.median(np.nan_to_num(speeds))
        if speed > _TOP_SPEED:
            return f"the animal runs {speed:.0f} body lengths a second"
    if len(swing_frames) >= _FEWEST_SWINGS:
        quicker_swing = swing_frames.quantile(_QUICKER_SWINGS) / fps
        if quicker_swing > _LONGEST_SWING:
            return f"even the quicker swings last {quicker_swing:.1f} s"
    return None


def scale_is_possible(evidence: Evidence) -> Doubt | None:
    """Doubt a scale at which no rodent has this body or, in a table that shows no body, this stride."""
    scale = evidence.result.cm_per_px
    if not scale:
        return None
    if evidence.has_body:
        return _doubt_of_body_length(evidence, scale)
    return _doubt_of_stride(evidence, scale)


def _doubt_of_body_length(evidence: Evidence, scale: float) -> Doubt | None:
    length = scale * evidence.body_length
    if _SHORTEST_BODY_CM <= length <= _LONGEST_BODY_CM:
        return None
    finding = f"At {scale:g} cm per pixel the body is {length:.3g} cm long, which no rat or mouse is"
    return Doubt("check", f"{finding}; check its outline and the scale (--cm-per-px).")


def _doubt_of_stride(evidence: Evidence, scale: float) -> Doubt | None:
    gait = evidence.result.gait
    stride = gait["value"][gait["parameter"] == "stride_length"].median()
    if pd.isna(stride) or _SHORTEST_STRIDE_CM <= stride <= _LONGEST_STRIDE_CM:
        return None
    if footfalls_advance(evidence):  # that doubt explains the strides, and the scale may be right
        return None
    finding = f"At {scale:g} cm per pixel a stride is {stride:.4g} cm long, which no rat's or mouse's is"
    return Doubt("check", f"{finding}; check the table's unit and the scale (--cm-per-px).")


CHECKS: list[Check[Evidence]] = [
    recording_is_whole,
    parts_are_found,
    rig_is_the_taught_one,
    *video_checks.CHECKS,
    paws_are_in_their_places,
    paws_are_seen_from_below,
    names_are_mostly_right,
    paws_are_all_tracked,
    tracks_are_steady,
    footfalls_advance,
    planted_paws_stay,
    steps_fit_the_distance,
    contacts_are_whole,
    *stride_checks.CHECKS,
    pace_is_possible,
    scale_is_possible,
]


def check(result: Result) -> Quality:
    """Run every check on a finished result, and return the verdict."""
    return judge(Evidence(result), CHECKS)
