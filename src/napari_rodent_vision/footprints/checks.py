"""What must be true of a rodent on a plate. An odd gait passes: limping and dragging are what users study."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import pdist

from napari_rodent_vision.core.quality import Check, Doubt, Quality, in_frames, judge, severity
from napari_rodent_vision.footprints.evidence import Evidence
from napari_rodent_vision.footprints.find.tracked_paws import sure_places
from napari_rodent_vision.footprints.measure.posture import frames_per_second
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.paw_names import match_paws, stance_width
from napari_rodent_vision.gait.recording_checks import parts_are_found, recording_is_whole, rig_is_the_taught_one
from napari_rodent_vision.learning.points.tracking import TEACH, TEACH_AGAIN

_FEW = 0.1  # share of the sampled prints that may be odd, as at the picture's edge; sound results have up to 0.02
_SOME = 0.25  # share of the contacts that may lie oddly, as in a turn or while grooming; sound results have up to 0.12
_LEAST_CONTRAST = 0.15  # share of the brightness; lit prints have 0.4 or more, and glare or fur under 0.1
_PAW_REACH = 0.06  # body lengths beyond the outline; a paw stretched further is itself part of the outline
_OTHER_SIDE, _OTHER_END = 0.02, 0.1  # body lengths past the body's middle, so beyond the error of finding that
_MOST_SLIP = 0.5  # of the body's travel meanwhile: half way between staying with the ground and going with the body
_ROLL = 0.05  # body lengths that a planted print's centre moves as the paw rolls from heel to toes
_NARROWEST_STANCE = 0.1  # of the distance between the girdles; from below it is 0.25 or more
_SHORTEST_TABLE_STRIDE = 0.3  # of the distance between the paws' mean places; a shuffle has 0.5
_ONE_STEP = 0.4  # body lengths of travel, within which every paw has moved
_STRIDES = 0.2, 2.0  # body lengths: the shuffle of an injured rat, and a gallop
_FEWEST_PAWS_DOWN = 0.75  # on average; at a full gallop each of four paws is down for a fifth of the time or more
_CRUMB = 0.3  # of a paw's longer stances; from a slow walk to a trot they differ by half
_NAME_JUMP, _FASTEST_PAW = 0.1, 12.0  # body lengths, more than a paw's own; and a second, under a running body
_MOST_JUMPS = 0.4  # per contact; a sound result has up to 0.2, where a fore and a hind paw meet in swing
_WALK = 2.0  # body lengths within which even a slow animal makes the steps of a run
_TOP_SPEED = 25.0  # body lengths/s; a sprinting mouse makes 1.5 m/s, or about 18
_TOP_CADENCE = 60.0  # steps/s: four paws at the 15 strides a second of that sprint
_LONGEST_SWING = 0.6  # s; a swing lasts 0.05 to 0.3 s at any speed, since slow walking lengthens the stance
_BODY_LENGTHS = 2.5, 40.0  # cm: a mouse pup, and well over a large rat
_SHORTEST_STRIDE = _STRIDES[0] * _BODY_LENGTHS[0]  # cm: the smallest animal's shuffle
_LONGEST_STRIDE = _STRIDES[1] * _BODY_LENGTHS[1]  # cm: the largest one's gallop
_MOST_FLICKER = 0.12  # mean change of the body's area between frames, as a share; a fast turn gives 0.05
_MARGIN = 1.25  # times the print threshold: the small change that a contact has to survive
_MOST_MARGINAL = 0.4  # share of the contacts; one paw that bears little load makes a quarter of them


def _better_tracks(seen: Evidence) -> str:
    return TEACH_AGAIN if seen.result.kind == "tracked" else "check the tracks, the frame rate and the paws' names"


def prints_stand_out(seen: Evidence) -> Doubt | None:
    """Doubt prints that cannot be seen.

    In the raw frames, a print differs from the fur and plate around it, and from its spot when that is bare.
    """
    faint = seen.prints["contrast"] < _LEAST_CONTRAST
    if not (share := faint.mean()) > _FEW:
        return None
    what = f"{share:.0%} of the sampled prints look like the fur or the bare plate, and may be glare"
    remedy = f"draw an arena that leaves out the walls, or {TEACH}"
    return in_frames(severity(share), what, seen.prints["frame"][faint], remedy)


def paws_lie_under_the_body(seen: Evidence) -> Doubt | None:
    astray = seen.prints["gap"] > _PAW_REACH
    if not (share := astray.mean()) > _FEW:
        return None
    what = f"{share:.0%} of the sampled prints lie away from the body"
    remedy = "check the body's outline, and delete the contacts that are no paws"
    return in_frames(severity(share), what, seen.prints["frame"][astray], remedy)


def paws_are_in_their_places(seen: Evidence) -> Doubt | None:
    """Doubt the paws' names. Left paws lie on the left and fore paws in front, as the animal travels."""
    if not seen.filmed:
        return None
    contacts = seen.contacts
    is_left, is_fore = contacts["paw"].isin(["LF", "LH"]), contacts["paw"].isin(["RF", "LF"])
    on_other_side = contacts["left"] * np.where(is_left, 1, -1) < -_OTHER_SIDE
    at_other_end = contacts["ahead"] * np.where(is_fore, 1, -1) < -_OTHER_END
    wrong = on_other_side | at_other_end
    if not (share := wrong.mean()) > _SOME:
        return None
    remedy = "rename them or flip the heading in the review" if seen.lit else _better_tracks(seen)
    what = f"{wrong.sum()} of {len(wrong)} contacts lie on the wrong side or at the wrong end of the body"
    return in_frames(severity(share), what, contacts["middle"][wrong], remedy)


def planted_paws_stay(seen: Evidence) -> Doubt | None:
    """Doubt contacts that slide.

    One pair of paws may be dragged along, but the other carries the animal and stays with the ground.
    """
    if not seen.filmed:
        return None
    contacts = seen.contacts[seen.contacts["passed"].notna()]
    slides = contacts["slip"] > _ROLL + _MOST_SLIP * contacts["passed"]
    frames_down = contacts["last_frame"] - contacts["first_frame"] + 1
    moved = (contacts["passed"] > _ROLL) | slides  # a contact during which nothing moves says nothing
    girdle = contacts["paw"].isin(["RF", "LF"])
    shares = (frames_down * slides)[moved].groupby(girdle).sum() / frames_down[moved].groupby(girdle).sum()
    if not shares.min() > 0.5:
        return None
    what = "Most contacts slide over the plate while they are down"
    remedy = f"on a belt or a wheel, {TEACH}" if seen.lit else _better_tracks(seen)
    return in_frames("check", what, contacts["middle"][slides], remedy)


def paws_are_seen_from_below(seen: Evidence) -> Doubt | None:
    """Doubt tracks from a side view.

    From the side, left and right paws overlap, and the far ones are mostly guessed.
    """
    if (tracks := seen.result.tracks) is None or "paw_names" not in seen.result.derived:
        return None
    places = sure_places(tracks)[:, match_paws(tracks, seen.result.settings.naming.paw_names).paws]
    if not np.isfinite(places).all(axis=1).any() or stance_width(places) >= _NARROWEST_STANCE:
        return None
    what = "The left and the right paws lie on one line, as they do from the side"
    return in_frames("check", what, seen.contacts["middle"], "name those of the view from below (--paw-names)")


def footfalls_advance(seen: Evidence) -> Doubt | None:
    """Doubt footfalls that get nowhere. A table from a treadmill has each paw land in one place."""
    result = seen.result
    if result.kind != "footfalls" or result.settings.gait.belt_speed:
        return None
    places = result.contacts.groupby("paw")[["x", "y"]]
    stride = pd.Series(np.hypot(*places.diff().to_numpy().T)).median()
    paw_to_paw = pdist(places.mean().dropna()).max(initial=0)
    if not stride < _SHORTEST_TABLE_STRIDE * paw_to_paw:
        return None
    what = "Each paw lands where it did before, so strides and speeds read far too low"
    return in_frames("check", what, seen.contacts["middle"], "on a treadmill, give the belt's speed (--belt-speed)")


def animal_leaves_its_place(seen: Evidence) -> Doubt | None:
    """Doubt an animal that stays in one place.

    An animal is told from the plate by its motion, so a part that rests throughout can be taken for the plate.
    """
    if not seen.lit or seen.result.settings.background.background_picture:
        return None
    present = np.flatnonzero(np.isfinite(seen.path))
    places = seen.path[present]
    travel = 0.0
    if len(places):  # without the rarest places, which are too brief to show the plate, or are slips of the tracking
        travel = np.hypot(*np.ptp(np.percentile([places.real, places.imag], [1, 99], axis=1), axis=0)) / seen.length
    if travel >= _ONE_STEP:
        return None
    what = f"The animal stays within {travel:.1f} body lengths of one spot, so paws that rest may be missed"
    return in_frames("check", what, present, f"give a picture of the empty plate (--background-picture), or {TEACH}")


def body_keeps_its_size(seen: Evidence) -> Doubt | None:
    if not seen.lit:
        return None
    body = seen.result.body
    area = body["area_px"].where(body["whole"].astype(bool))
    change = area.diff().abs() / area.median()
    if not change.mean() > _MOST_FLICKER:
        return None
    what = f"The body's area changes by {change.mean():.0%} from frame to frame, so it is not one whole animal"
    remedy = f"check the body threshold, or {TEACH}"
    return in_frames("check", what, np.flatnonzero(change > change.mean()), remedy)


def steps_fit_the_distance(seen: Evidence) -> Doubt | None:
    """Doubt too many or too few steps for the way walked.

    Judged by the two busiest paws, since the others may be held up or dragged.
    """
    runs, contacts = seen.result.runs, seen.contacts
    if not seen.filmed or runs.empty:
        return None
    running = seen.running
    steps = contacts[running[contacts["middle"]]]
    distance = float((runs["speed_px"] * runs["duration"]).sum()) / seen.length
    stride = distance / max(1, steps["paw"].value_counts().iloc[:2].sum() / 2)
    paws_down = running[seen.result.paws["frame"]].sum() / running.sum()
    what = f"The animal walks {distance:.1f} body lengths in {len(steps)} steps"
    if stride < _STRIDES[0]:
        remedy = "check for contacts that break into pieces, and that the ground stands still"
        return in_frames("failed", f"{what}, which is far too many", steps["middle"], remedy)
    if stride > _STRIDES[1] or paws_down < _FEWEST_PAWS_DOWN:
        remedy = "check the body's outline, and lower the print threshold" if seen.lit else _better_tracks(seen)
        return in_frames("failed", f"{what}, which is too few to carry it", np.flatnonzero(running), remedy)
    return None


def contacts_are_whole(seen: Evidence) -> Doubt | None:
    """Doubt contacts that have fallen into pieces.

    Within a run, a paw's stances last about as long as each other. Crumbs are pieces of one, or no paw.
    """
    if seen.result.derived.get("contacts_by") != "motion":  # a print that lights up shows a brief touch as it is
        return None
    steps = seen.contacts[seen.running[seen.contacts["middle"]]]
    frames = steps["last_frame"] - steps["first_frame"] + 1
    crumbs = frames < _CRUMB * frames.groupby(steps["paw"]).transform("quantile", 0.75)
    if not crumbs.mean() > _SOME:
        return None
    what = f"{crumbs.sum()} of {len(crumbs)} contacts last a fraction of the others, so paws are lost and found again"
    return in_frames("check", what, steps["middle"][crumbs], TEACH if seen.lit else _better_tracks(seen))


def names_stay_with_their_paws(seen: Evidence) -> Doubt | None:
    """Doubt tracked paws that jump.

    A paw that is seen throughout moves smoothly under the body. A name that jumps has gone to something else.
    """
    marks = seen.result.marks
    if marks is None or seen.result.derived.get("contacts_by") != "motion":
        return None
    named = marks[marks["label"] > 0].sort_values("frame")
    change = named.groupby("label")[["frame", "along", "across"]].diff()
    reach = _NAME_JUMP + _FASTEST_PAW * change["frame"] / frames_per_second(seen.result.clock)
    jumps = named["frame"][np.hypot(change["along"], change["across"]) > reach]
    if len(jumps) <= _MOST_JUMPS * len(seen.contacts):
        return None
    return in_frames("check", f"A paw's name jumps to another spot {len(jumps)} times", jumps, TEACH)


def walking_became_runs(seen: Evidence) -> Doubt | None:
    if not seen.filmed or len(seen.result.runs):
        return None
    distance = np.nansum(np.abs(np.diff(seen.path))) / seen.length
    if distance < _WALK:
        return None
    what = f"The animal covers {distance:.1f} body lengths, but no walking bout was found"
    remedy = "check the frame rate, and whether prints are missed"
    return in_frames("check", what, np.flatnonzero(np.isfinite(seen.path)), remedy)


def pace_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a frame rate at which no rodent walks like this.

    A high-speed camera's file often states the rate of playback, and a careless export any rate at all.
    """
    clock, contacts = seen.result.clock, seen.contacts
    if clock.unit != "s":
        return None
    landings = np.sort(contacts["first_frame"].to_numpy())
    lifted = contacts["first_frame"] - contacts.groupby("paw")["last_frame"].shift() - 1
    cadence = clock.rate * (len(landings) - 1) / max(1, np.ptp(landings)) if lifted.count() else 0.0
    speed = np.median(np.nan_to_num(np.abs(seen.velocity[contacts["middle"]]))) if seen.filmed else 0.0
    briefest_swings = lifted.quantile(0.25) / clock.rate if lifted.count() >= 4 else 0.0
    if cadence > _TOP_CADENCE:
        what = f"the animal makes {cadence:.0f} steps a second"
    elif speed > _TOP_SPEED:
        what = f"the animal runs {speed:.0f} body lengths a second"
    elif briefest_swings > _LONGEST_SWING:
        what = f"even the quicker swings last {briefest_swings:.1f} s"
    else:
        return None
    what = f"At {clock.rate:.4g} frames a second {what} throughout, which no rodent does"
    return Doubt("failed", f"{what}; if the contacts look right, set the true frame rate (--fps).")


def scale_is_possible(seen: Evidence) -> Doubt | None:
    """Doubt a scale at which no rodent has this body or, in a table that shows no body, this stride."""
    scale = seen.result.cm_per_px
    if scale and not seen.filmed:
        return _doubt_of_stride(seen, scale)
    if not scale or _BODY_LENGTHS[0] <= scale * seen.length <= _BODY_LENGTHS[1]:
        return None
    what = f"At {scale:g} cm per pixel the body is {scale * seen.length:.3g} cm long, which no rat or mouse is"
    return Doubt("check", f"{what}; check its outline and the scale (--cm-per-px).")


def _doubt_of_stride(seen: Evidence, scale: float) -> Doubt | None:
    stride = seen.result.gait.query("parameter == 'stride_length'")["value"].median()
    if pd.isna(stride) or _SHORTEST_STRIDE <= stride <= _LONGEST_STRIDE or footfalls_advance(seen):
        return None
    what = f"At {scale:g} cm per pixel a stride is {stride:.4g} cm long, which no rat's or mouse's is"
    return Doubt("check", f"{what}; check the table's unit and the scale (--cm-per-px).")


def contacts_survive_another_threshold(seen: Evidence) -> Doubt | None:
    result, settings = seen.result, seen.result.settings.segmentation
    if result.scene is None or settings.print_method != "threshold":
        return None
    threshold = settings.print_threshold or result.scene.print_threshold
    lost = result.contacts["max_contact_max_intensity"] < _MARGIN * threshold
    if not lost.mean() > _MOST_MARGINAL:
        return None
    what = f"{lost.sum()} of {len(lost)} contacts would vanish if the print threshold were {_MARGIN - 1:.0%} higher"
    remedy = "check that they are paws, and lower the threshold if they are"
    return in_frames("check", what, result.contacts["max_contact_frame"][lost], remedy)


CHECKS: list[Check[Evidence]] = [
    recording_is_whole,
    parts_are_found,
    rig_is_the_taught_one,
    animal_leaves_its_place,
    prints_stand_out,
    paws_lie_under_the_body,
    paws_are_in_their_places,
    paws_are_seen_from_below,
    footfalls_advance,
    planted_paws_stay,
    body_keeps_its_size,
    steps_fit_the_distance,
    contacts_are_whole,
    names_stay_with_their_paws,
    walking_became_runs,
    pace_is_possible,
    scale_is_possible,
    contacts_survive_another_threshold,
]


def check(result: Result) -> Quality:
    return judge(Evidence(result), CHECKS)
