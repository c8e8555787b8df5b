"""What the gait stage says of its work: its notes to the user, and its sentences for a paper's methods."""

from collections.abc import Iterator

import pandas as pd

from napari_rodent_vision.footprints.find.tracked_paws import LEAST_CONFIDENCE
from napari_rodent_vision.footprints.measure.contacts import LIT_CONTACT_SENTENCE
from napari_rodent_vision.footprints.measure.gait_types import GAIT_TYPE_SENTENCE
from napari_rodent_vision.footprints.measure.posture import USUAL_FPS
from napari_rodent_vision.footprints.measure.print_geometry import (
    PAW_ANGLE_SENTENCE,
    PRINT_SHAPE_SENTENCE,
    TOE_SPREAD_SENTENCE,
)
from napari_rodent_vision.footprints.measure.runs import RUN_SENTENCE
from napari_rodent_vision.footprints.measure.seams import SEAM_SENTENCE
from napari_rodent_vision.footprints.measure.stride_doubts import SEAM
from napari_rodent_vision.footprints.measure.weight_bearing import LOAD_SENTENCE
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.ground import ground_moves
from napari_rodent_vision.gait.kept_strides import is_kept, range_sentence
from napari_rodent_vision.gait.perspective import PERSPECTIVE_SENTENCE
from napari_rodent_vision.gait.recordings import FILMED, unit_notes
from napari_rodent_vision.gait.stance import STANCE_SENTENCE

_STAGE = "gait"
_DOUBTFUL_CONFIDENCE = 0.7  # of a contact's name

_CATWALK = (
    "Each paw's place, area and intensity in each frame were read from a CatWalk XT export, which was taken as one run "
    "along its x axis. Every gap in a paw's frames ended a contact."
)
_FOOTFALLS = "Contacts were read from a table of footfalls, which was taken as one run."
_STRAIGHT_WALK = "The direction and speed of travel were those of a straight line fitted to their places over time."
_FLOOR = "The tracks were projected onto the floor, which was taken as the plane that fitted the paws best."
_KEYPOINTS = (
    "The keypoints $keypoints were taken as the right fore, left fore, right hind and left hind paw. Points with a "
    f"confidence under {LEAST_CONFIDENCE:g} were treated as missing."
)
_TRACKED_BODY = "The body's place, heading and length ($length $length_unit) were estimated from the keypoints."
_GIVEN_BELT = "Places and speeds were taken over a belt whose speed was given as $belt_speed cm/s."
_MEASURED_BELT = (
    "Places and speeds were taken over the moving ground, whose speed was measured from the planted paws "
    "($speed $speed_unit on average)."
)
_TIMELY_RUNS = "Only a run that lasted $min_run_duration to $max_run_duration s was measured."
_STEADY_RUNS = (
    "Only runs that lasted $min_run_duration to $max_run_duration s, and whose speed stayed within "
    "$max_speed_variation % of its mean, were measured."
)
_PARAMETERS = (
    "Gait parameters were measured for each run, and named as in CatWalk wherever it has them. Those of a paw were "
    "means over its contacts or strides."
)
_DOUBTED = "Strides were left out where the recording cast doubt on them ($reasons), and never for being unusual."
_KEPT = "The means rested on $kept of $found strides."
_RATIOS = "Ratios divided the mean of a paw on the injured, $injured_side side by that of the opposite paw."
_SCIATIC_INDEX = (
    "The sciatic functional index compared the print length and toe spreads of the injured, $injured_side hind paw "
    "with those of the other."
)
_FRAME_RATE = "The frame rate was $frame_rate frames/s."
_NO_FRAME_RATE = (
    f"No frame rate was known, so times were given in frames, and limits in seconds assumed {USUAL_FPS:g} frames/s."
)
_PIXEL_SCALE = "The scale was $scale cm per pixel."
_COORDINATE_SCALE = "One unit of the coordinates was $scale cm."
_NO_SCALE = "No scale was known, so lengths were given in pixels."


def gait_notes(result: Result, measured_runs: pd.DataFrame) -> list[str]:
    """Return what a user should know of the measured gait, although it does not lower the verdict."""
    notes = unit_notes(result.clock, result.cm_per_place_unit)
    notes += _notes_on_runs(result, measured_runs)
    if result.kind == "video":
        notes += _notes_on_prints(result)
    return notes


def _notes_on_runs(result: Result, measured_runs: pd.DataFrame) -> Iterator[str]:
    settings = result.settings.gait
    if measured_runs.empty:
        if result.runs.empty:
            missing = f"walking bout of {settings.min_run_steps} steps or more"
        else:
            missing = "compliant run (a steady one, within the limits that are set)"
        yield f"There is no {missing}, so stance and stride are not measured."
        return
    is_compliant = measured_runs["compliant"].astype(bool)
    unsteady = int((~is_compliant).sum())
    if unsteady:
        yield (
            f"{unsteady} of {len(measured_runs)} runs are measured though they are not steady. A steady run lasts "
            f"{settings.min_run_duration:g} to {settings.max_run_duration:g} s, "
            f"and its speed stays within {settings.max_speed_variation:g} % of its mean."
        )


def _notes_on_prints(result: Result) -> Iterator[str]:
    contacts = result.contacts
    doubtful = int((contacts["confidence"] < _DOUBTFUL_CONFIDENCE).sum())
    if doubtful:
        yield f"{doubtful} of {len(contacts)} contacts are named with a confidence under {_DOUBTFUL_CONFIDENCE}."
    if result.derived["contacts_by"] == "motion":
        yield "Contact does not light up here, so stance is told by motion. Areas and intensities stay empty."


def tell_methods(result: Result, measured_runs: pd.DataFrame) -> None:
    """Add to the methods text what the gait stage has done with this kind of input."""
    _tell_units(result)
    if result.body is None:
        _tell_table(result)
    else:
        _tell_contacts(result)
    _tell_ground(result)
    _tell_runs(result)
    if len(measured_runs):
        result.describe(_STAGE, _PARAMETERS)
        _tell_strides(result)
    if _was_measured(result, "sciatic_functional_index"):
        result.describe(_STAGE, _SCIATIC_INDEX)
    if _was_measured(result, "ipsilateral_intensity_standing", "ipsilateral_intensity_walking"):
        result.describe(_STAGE, LOAD_SENTENCE)


def _tell_strides(result: Result) -> None:
    """Say which strides the means rest on, and what was derived from them."""
    strides = result.strides
    reasons = {reason for doubt in strides["doubtful"].dropna() for reason in doubt.split("; ")}
    if SEAM in reasons:
        result.describe(_STAGE, SEAM_SENTENCE)
    if reasons:
        result.describe(_STAGE, _DOUBTED, reasons="; ".join(sorted(reasons)))
    if on_speeds := range_sentence(result.settings.gait):
        result.describe(_STAGE, on_speeds)
    result.describe(_STAGE, _KEPT, kept=int(is_kept(strides).sum()), found=len(strides))
    if strides["gait"].notna().any():
        result.describe(_STAGE, GAIT_TYPE_SENTENCE)
    if _was_measured(result, "paw_angle"):
        result.describe(_STAGE, PAW_ANGLE_SENTENCE)
    if _was_measured(result, "stand_ratio"):
        result.describe(_STAGE, _RATIOS)


def _was_measured(result: Result, *parameters: str) -> bool:
    """Tell whether any of these parameters has a value."""
    rows = result.gait[result.gait["parameter"].isin(parameters)]
    return bool(rows["value"].notna().any())


def _tell_units(result: Result) -> None:
    clock = result.clock
    if clock.unit == "s":
        result.describe(_STAGE, _FRAME_RATE, frame_rate=clock.rate)
    else:
        result.describe(_STAGE, _NO_FRAME_RATE)
    if result.kind == "catwalk":  # an export states its own units of length
        return
    if result.perspective is not None:
        result.describe(_STAGE, PERSPECTIVE_SENTENCE)
    elif not result.cm_per_px:
        result.describe(_STAGE, _NO_SCALE)
    elif result.kind in FILMED:
        result.describe(_STAGE, _PIXEL_SCALE, scale=result.cm_per_px)
    else:
        result.describe(_STAGE, _COORDINATE_SCALE, scale=result.cm_per_px)


def _tell_table(result: Result) -> None:
    if result.kind == "catwalk":
        result.describe(_STAGE, _CATWALK)
        return
    result.describe(_STAGE, _FOOTFALLS)
    if result.runs["speed_px"].notna().any():
        result.describe(_STAGE, _STRAIGHT_WALK)


def _tell_contacts(result: Result) -> None:
    """Say how contacts were found in a video or in tracks."""
    if result.kind != "video":
        assert result.tracks is not None
        if result.tracks.is_3d:
            result.describe(_STAGE, _FLOOR)
        result.describe(_STAGE, _KEYPOINTS, keypoints=result.derived["paw_names"])
        units = result.units
        length = result.derived["body_length"] * units.factor_of("length")
        result.describe(_STAGE, _TRACKED_BODY, length=length, length_unit=units.name_of("length"))
    if result.derived["contacts_by"] == "motion":
        result.describe(_STAGE, STANCE_SENTENCE)
    else:
        result.describe(_STAGE, LIT_CONTACT_SENTENCE)
        result.describe(_STAGE, PRINT_SHAPE_SENTENCE)
        if _was_measured(result, "toe_spread"):
            result.describe(_STAGE, TOE_SPREAD_SENTENCE)


def _tell_ground(result: Result) -> None:
    on_moving_ground = ground_moves(result.body)
    if result.settings.gait.belt_speed:
        if on_moving_ground or result.kind == "footfalls":
            result.describe(_STAGE, _GIVEN_BELT)
    elif on_moving_ground:
        result.describe(_STAGE, _MEASURED_BELT, speed=result.ground_speed, speed_unit=result.units.name_of("speed"))


def _tell_runs(result: Result) -> None:
    """Say how runs were found and chosen. A table is one run, of which only the duration can be judged."""
    has_body = result.body is not None
    if has_body:
        result.describe(_STAGE, RUN_SENTENCE)
    if result.settings.gait.compliant_only:
        result.describe(_STAGE, _STEADY_RUNS if has_body else _TIMELY_RUNS)
