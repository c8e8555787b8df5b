"""What must be true of a video in which the animal and its paws were found by their light.

A share is NaN where there is nothing to judge, and then passes. So a check goes on only if its share is over the limit.
"""

import numpy as np

from napari_rodent_vision.core.quality import Check, Doubt, in_frames, severity
from napari_rodent_vision.data.places import as_points
from napari_rodent_vision.footprints.evidence import Evidence
from napari_rodent_vision.footprints.measure.posture import frames_per_second
from napari_rodent_vision.learning.points.tracking import TEACH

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
    animal_leaves_its_place,
    prints_stand_out,
    paws_lie_under_the_body,
    body_keeps_its_size,
    names_stay_with_their_paws,
    contacts_survive_another_threshold,
]
