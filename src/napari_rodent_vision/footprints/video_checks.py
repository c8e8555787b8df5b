"""What must be true of a video in which the animal and its paws were found by their light.

A share is NaN where there is nothing to judge, and then passes. So a check goes on only if its share is over the limit.
"""

import numpy as np

from napari_rodent_vision.core.quality import Check, Doubt, in_frames, severity
from napari_rodent_vision.data.places import as_points, places_in
from napari_rodent_vision.data.steadied_frames import always_in_view
from napari_rodent_vision.footprints.evidence import Evidence
from napari_rodent_vision.footprints.find.second_animal import frames_with_second_animal
from napari_rodent_vision.footprints.measure.posture import frames_per_second
from napari_rodent_vision.footprints.parts import per_paw
from napari_rodent_vision.gait.repeated_frames import doubt_of_repeats
from napari_rodent_vision.imaging.morphology import polygon
from napari_rodent_vision.learning.points.tracking import TEACH

_WALKING = 0.5  # body lengths/s, which no animal makes without steps
_FEWEST_WALKING = 10  # frames to judge by
_MOST_WITHOUT_PAW = 0.6  # share of those frames; even a gallop has a paw down in half of them
_MOST_ODD_PRINTS = 0.1  # share of the sampled prints, as at the picture's edge; sound results have up to 0.02
_LEAST_CONTRAST = 0.15  # share of the brightness; lit prints have 0.4 or more, and glare or fur under 0.1
_PAW_REACH = 0.06  # body lengths beyond the outline; a paw stretched further is itself part of the outline
_ONE_STEP = 0.4  # body lengths of travel, within which every paw has moved
_USUAL_PLACES = (1, 99)  # percentiles; rarer places are too brief to show the plate, or are slips of the tracking
_MOST_FLICKER = 0.12  # mean change of the body's area between frames, as a share; a fast turn gives 0.05
_THRESHOLD_MARGIN = 1.25  # times the print threshold: the small change that a contact has to survive
_MOST_MARGINAL = 0.4  # share of the contacts; one paw that bears little load makes a quarter of them
_NAME_JUMP = 0.1  # body lengths, more than a paw's length
_FASTEST_PAW = 12.0  # body lengths/s, under a running body
_MOST_JUMPS = 0.4  # per contact; a sound result has up to 0.2, where a fore and a hind paw meet in swing


def camera_stands_still(evidence: Evidence) -> Doubt | None:
    """Doubt a picture that shakes or turns. A knock that only shifts it has been undone, and is no cause for doubt."""
    result = evidence.result
    if result.scene is None or not result.scene.unsteady_frames:
        return None
    is_all_belt = len(result.scene.unsteady_frames) > 1 and result.ground_speed
    if is_all_belt:  # a belt or a wheel that fills the picture moves all of it, time and again
        return None
    finding = "The camera shakes, turns or is knocked in a way that cannot be undone, so the empty plate does not fit"
    remedy = "fasten the camera, or cut the video there and analyse each part"
    return in_frames("check", finding, result.scene.unsteady_frames, remedy)


def frames_are_not_repeated(evidence: Evidence) -> Doubt | None:
    """Doubt a video that was padded to its frame rate. In a repeated frame, neither the body nor any paw moves."""
    result = evidence.result
    if not evidence.is_lit or result.frames is None:
        return None
    paws = per_paw(result.paws, places_in(result.paws), result.frame_count)
    places = np.column_stack([places_in(result.body), paws])
    moves = np.abs(np.diff(places, axis=0, prepend=np.nan))
    return doubt_of_repeats(np.fmax.reduce(moves, axis=1) / evidence.body_length, result.frames)


def animal_is_alone(evidence: Evidence) -> Doubt | None:
    """Doubt a video with two animals. One is followed, and that may be now the one and now the other."""
    result = evidence.result
    scene = result.scene
    if scene is None or not scene.body_is_seen or result.frames is None or result.body_masks is None:
        return None
    stills = {frame: result.frames.still(frame) for frame in result.still_numbers()}
    arena = polygon(scene.image.shape, result.settings.background.arena, "an arena")
    arena = arena & always_in_view(arena.shape, scene.knocks)
    frames = frames_with_second_animal(stills, result.body_masks, scene, arena)
    if not frames:
        return None
    finding = "The video shows two animals or more, and the result holds only one of them or mixes them"
    return in_frames("check", finding, frames, "draw an arena round one animal, and analyse each in turn")


def paws_can_be_seen(evidence: Evidence) -> Doubt | None:
    """Doubt an animal that walks without showing a paw, as it does from above."""
    if not evidence.is_lit:
        return None
    walking = np.flatnonzero(np.abs(evidence.velocity) > _WALKING)
    without_paw = np.setdiff1d(walking, evidence.result.paws["frame"])
    if len(walking) < _FEWEST_WALKING or len(without_paw) <= _MOST_WITHOUT_PAW * len(walking):
        return None
    share = len(without_paw) / len(walking)
    finding = f"No paw can be seen in {share:.0%} of the frames in which the animal walks, as if filmed from above"
    remedy = f"film it from below or, if you can see the paws, lower the print threshold or {TEACH}"
    return in_frames("failed", finding, without_paw, remedy)


def animal_leaves_its_place(evidence: Evidence) -> Doubt | None:
    """Doubt an animal that stays in one place.

    An animal is told from the plate by its motion, so a part that rests throughout can be taken for the plate.
    """
    if not evidence.is_lit or evidence.result.settings.background.background_picture:
        return None
    frames_with_body = np.flatnonzero(np.isfinite(evidence.path))
    travel = _usual_extent(evidence.path[frames_with_body]) / evidence.body_length
    if travel >= _ONE_STEP:
        return None
    finding = f"The animal stays within {travel:.1f} body lengths of one spot, so paws that rest may be missed"
    remedy = f"give a picture of the empty plate (--background-picture), or {TEACH}"
    return in_frames("check", finding, frames_with_body, remedy)


def _usual_extent(places: np.ndarray) -> float:
    """Return the diagonal of the box that holds all but the rarest places."""
    if not len(places):
        return 0.0
    lowest, highest = np.percentile(as_points(places), _USUAL_PLACES, axis=0)
    width, height = highest - lowest
    return np.hypot(width, height)


def prints_stand_out(evidence: Evidence) -> Doubt | None:
    """Doubt prints that cannot be seen.

    In the raw frames, a print differs from the fur and plate around it, and from its spot when that is bare.
    """
    prints = evidence.prints
    is_faint = prints["contrast"] < _LEAST_CONTRAST
    share = is_faint.mean()
    if not share > _MOST_ODD_PRINTS:
        return None
    finding = f"{share:.0%} of the sampled prints look like the fur or the bare plate, and may be glare"
    remedy = f"draw an arena that leaves out the walls, or {TEACH}"
    return in_frames(severity(share), finding, prints["frame"][is_faint], remedy)


def paws_lie_under_the_body(evidence: Evidence) -> Doubt | None:
    """Doubt prints that lie further from the body's outline than a paw reaches."""
    prints = evidence.prints
    is_astray = prints["gap"] > _PAW_REACH
    share = is_astray.mean()
    if not share > _MOST_ODD_PRINTS:
        return None
    finding = f"{share:.0%} of the sampled prints lie away from the body"
    remedy = "check the body's outline, and delete the contacts that are no paws"
    return in_frames(severity(share), finding, prints["frame"][is_astray], remedy)


def body_keeps_its_size(evidence: Evidence) -> Doubt | None:
    """Doubt an outline whose area flickers from frame to frame, while all of it is in view."""
    if not evidence.is_lit:
        return None
    body = evidence.result.body
    area = body["area_px"].where(body["whole"].astype(bool))
    change = area.diff().abs() / area.median()
    flicker = change.mean()
    if not flicker > _MOST_FLICKER:
        return None
    finding = f"The body's area changes by {flicker:.0%} from frame to frame, so it is not one whole animal"
    remedy = f"check the body threshold, or {TEACH}"
    return in_frames("check", finding, np.flatnonzero(change > flicker), remedy)


def names_stay_with_their_paws(evidence: Evidence) -> Doubt | None:
    """Doubt paws that jump, in a video that shows them throughout.

    Such a paw moves smoothly under the body. A name that jumps has gone to something else.
    """
    marks = evidence.result.marks
    if marks is None or not evidence.is_told_by_motion:
        return None
    named = marks[marks["label"] > 0].sort_values("frame")
    change = named.groupby("label")[["frame", "along", "across"]].diff()
    moved = np.hypot(change["along"], change["across"])
    reach = _NAME_JUMP + _FASTEST_PAW * change["frame"] / frames_per_second(evidence.result.clock)
    jump_frames = named["frame"][moved > reach]
    if len(jump_frames) <= _MOST_JUMPS * len(evidence.contacts):
        return None
    return in_frames("check", f"A paw's name jumps to another spot {len(jump_frames)} times", jump_frames, TEACH)


def contacts_survive_another_threshold(evidence: Evidence) -> Doubt | None:
    """Doubt contacts whose brightest pixel is hardly over the print threshold."""
    result = evidence.result
    settings = result.settings.segmentation
    if result.scene is None or settings.print_method != "threshold":
        return None
    threshold = settings.print_threshold or result.scene.print_threshold
    contacts = result.contacts
    is_marginal = contacts["max_contact_max_intensity"] < _THRESHOLD_MARGIN * threshold
    if not is_marginal.mean() > _MOST_MARGINAL:
        return None
    count = f"{is_marginal.sum()} of {len(contacts)}"
    finding = f"{count} contacts would vanish if the print threshold were {_THRESHOLD_MARGIN - 1:.0%} higher"
    remedy = "check that they are paws, and lower the threshold if they are"
    return in_frames("check", finding, contacts["max_contact_frame"][is_marginal], remedy)


CHECKS: list[Check[Evidence]] = [
    camera_stands_still,
    frames_are_not_repeated,
    animal_is_alone,
    paws_can_be_seen,
    animal_leaves_its_place,
    prints_stand_out,
    paws_lie_under_the_body,
    body_keeps_its_size,
    names_stay_with_their_paws,
    contacts_survive_another_threshold,
]
