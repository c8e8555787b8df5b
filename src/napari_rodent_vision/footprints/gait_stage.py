"""The last stage: each kind of input is brought to contacts and runs, and those are measured."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import places_in
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.pads import with_painted_intensity
from napari_rodent_vision.footprints.find.tracked_paws import sure_places, tracked_body
from napari_rodent_vision.footprints.gait_text import gait_notes, tell_methods
from napari_rodent_vision.footprints.measure import posture, weight_bearing
from napari_rodent_vision.footprints.measure.contacts import list_contacts, number_contacts, with_renames
from napari_rodent_vision.footprints.measure.gait import measure_runs
from napari_rodent_vision.footprints.measure.gait_table import WHOLE_RECORDING, Measurement, RunMeasurements, gait_table
from napari_rodent_vision.footprints.measure.paws import measure_paws
from napari_rodent_vision.footprints.measure.print_geometry import measure_shapes
from napari_rodent_vision.footprints.measure.runs import each_run, find_runs, whole_run
from napari_rodent_vision.footprints.parts import label_of, per_paw
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait import ground
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.gait.stance import BodyTrack, Stance, find_stance
from napari_rodent_vision.learning.points.tracking import TEACH_AGAIN
from napari_rodent_vision.progress import Progress

_PATH_SMOOTHING = 0.15  # s, about a step, so that the body's sway is no change of direction
_MOST_SEEN_IN_SWING = 0.05  # share of the sightings that are in mid-swing, over which it is not contact that shows
_FPS_DECIMALS = 6  # of the frame rate that a result records
_INJURED_PAWS = {"right": "RH", "left": "LH"}


def measure_gait(result: Result, progress: Progress) -> None:
    """Fill a result's tables of paws, contacts, runs and gait, whatever its kind of input."""
    if result.kind == "video":
        _contacts_of_video(result, progress)
    elif result.kind in ("tracks", "tracked"):
        _contacts_of_tracks(result, progress)
    else:
        _contacts_of_table(result)
    runs = _measure_contacts(result, progress)
    clock = result.clock
    result.derived["fps"] = round(clock.rate, _FPS_DECIMALS) if clock.unit == "s" else None
    result.warn("gait", *gait_notes(result, runs))
    tell_methods(result, runs)


def _contacts_of_video(result: Result, progress: Progress) -> None:
    """Find contacts and runs in the named masks of a video, by their light or by their motion."""
    assert result.belly is not None
    paws = _paws_in_masks(result, progress)
    places = per_paw(paws, places_in(paws), result.frame_count)
    stance = _find_stance_and_ground(result, places, progress)
    if _is_told_by_motion(result, stance, is_seen=np.isfinite(places)):
        confidence = per_paw(paws, paws["confidence"].to_numpy(), result.frame_count)
        _contacts_by_motion(result, stance, confidence)
    else:
        _contacts_by_light(result, paws, progress)
    _find_postures_and_runs(result, posture.belly_frames(result.belly, result.marks))


def _contacts_of_tracks(result: Result, progress: Progress) -> None:
    """Find the body, contacts and runs in tracks of paws.

    Stances are found here, and not with the tracks, since they depend on the frame rate.
    """
    tracks = result.tracks
    assert tracks is not None
    match = match_paws(tracks, result.settings.naming.paw_names)
    places = sure_places(tracks)
    body = tracked_body(places, match, posture.frames_per_second(result.clock))
    if body is None:
        remedy = f"If there is one, {TEACH_AGAIN}." if result.kind == "tracked" else "Check the tracker's confidence."
        raise InputError("an animal", f"no fore and hind paws that are tracked in '{result.source.name}'", remedy)
    result.body = body.table
    result.derived["body_length"] = body.length
    result.derived["paw_names"] = ", ".join(tracks.names[keypoint] for keypoint in match.paws)
    result.derived["other_views"] = match.other_views

    stance = _find_stance_and_ground(result, places[:, match.paws], progress)
    confidence = tracks.confidence[:, match.paws].astype(float)
    _contacts_by_motion(result, stance, confidence)
    _find_postures_and_runs(result, belly=np.zeros(result.frame_count, bool))


def _contacts_of_table(result: Result) -> None:
    """Make the contacts and the one run of a CatWalk export, which lists frames, or of footfalls, which are whole."""
    if result.kind == "catwalk":
        _require_paws(result.paws, result)
        result.paws = number_contacts(result.paws, body_length=None)
        first_frame = 0
    else:
        first_frame = int(result.paws["frame"].min())
    result.contacts = list_contacts(result.paws)
    result.runs = whole_run(result.contacts, first_frame, result.clock, result.settings.gait)


def _require_paws(paws: pd.DataFrame, result: Result) -> None:
    if paws.empty:
        raise InputError("paw contacts", f"none in '{result.source.name}'", "Check that it shows an animal from below.")


def _belt_speed(result: Result) -> float | None:
    """Return the belt's speed in pixels a second, if the user has given it."""
    return result.belt_in_pixels(result.settings.gait.belt_speed)


def _paws_in_masks(result: Result, progress: Progress) -> pd.DataFrame:
    """Measure the paws of a video in each frame. Where the user has painted, their light is read from the frames."""
    masks = result.paw_masks
    assert masks is not None and result.intensity is not None and result.scene is not None
    if masks.painted and result.frames is not None:
        result.intensity = with_painted_intensity(result.intensity, masks, result.frames, result.scene, trim=False)
    paws = measure_paws(masks, result.intensity, progress)
    _require_paws(paws, result)
    if result.marks is None:
        return paws.assign(confidence=np.nan)
    return paws.assign(confidence=_confidence_of_names(paws, result.marks))


def _confidence_of_names(paws: pd.DataFrame, marks: pd.DataFrame) -> np.ndarray:
    """Return the least confidence among each paw's marks. A paw without any was painted by hand, and is sure."""
    by_frame_and_label = marks.groupby(["frame", "label"])["confidence"].min()
    labels = paws["paw"].map(label_of)
    frames_and_labels = list(zip(paws["frame"], labels, strict=True))
    return by_frame_and_label.reindex(frames_and_labels).fillna(1.0).to_numpy()


def _find_stance_and_ground(result: Result, places: np.ndarray, progress: Progress) -> Stance:
    """Tell by their motion when the paws at `places` are down, and note the ground's travel in the body's table."""
    heading = np.radians(result.body["heading_deg"].to_numpy())
    body = BodyTrack(
        middle=places_in(result.body, "mid_x", "mid_y"),
        heading=np.exp(1j * heading),
        length=result.derived["body_length"],
    )
    fps = posture.frames_per_second(result.clock)
    stance = find_stance(places, body, fps, _belt_speed(result), progress)
    result.body = ground.with_travel(result.body, stance.ground_travel)
    return stance


def _is_told_by_motion(result: Result, stance: Stance, is_seen: np.ndarray) -> bool:
    """Tell whether a video shows whole paws, lifted or not, so that a paw's being seen says nothing of contact."""
    cue = result.settings.gait.contact_cue
    if cue != "auto":
        return cue == "motion"
    assert result.scene is not None
    if not result.scene.contacts_glow:
        return True
    if not stance.ground_travel.any():
        return False
    fps = posture.frames_per_second(result.clock)
    return stance.share_seen_in_swing(is_seen, fps) > _MOST_SEEN_IN_SWING


def _contacts_by_motion(result: Result, stance: Stance, confidence: np.ndarray) -> None:
    """Take each stance for a contact, after the user's corrections. `confidence` is (frames, PAWS)."""
    paws = with_renames(stance.paws_table(confidence), result.renames)
    _require_paws(paws, result)
    result.paws = number_contacts(paws, body_length=None, cuts=result.cuts)
    result.contacts = list_contacts(result.paws)
    result.derived["contacts_by"] = "motion"


def _contacts_by_light(result: Result, paws: pd.DataFrame, progress: Progress) -> None:
    """Join the lit prints that stay in one place on the ground into contacts, and measure their shapes."""
    assert result.scene is not None and result.paw_masks is not None
    on_ground = ground.over_ground(paws, result.body)
    numbered = number_contacts(on_ground, result.scene.body_length, result.cuts)
    result.paws = paws.assign(contact=numbered["contact"])
    contacts = list_contacts(result.paws)
    result.contacts = measure_shapes(contacts, result.paw_masks, result.body, progress)
    result.derived["contacts_by"] = "light"


def _find_postures_and_runs(result: Result, belly: np.ndarray) -> None:
    """Add the posture to the body's table and find the runs. On moving ground, each contact gets its travel so far."""
    clock = result.clock
    settings = result.settings.gait
    on_ground = ground.over_ground(result.body, result.body)
    postures = posture.classify(on_ground, result.paws, belly, clock, result.derived["body_length"], settings)
    result.body = result.body.assign(posture=postures)
    result.runs = find_runs(on_ground.assign(posture=postures), result.contacts, clock, settings)
    if ground.ground_moves(result.body):
        travel = result.body[ground.GROUND].to_numpy()
        result.contacts[ground.GROUND] = travel[result.contacts["max_contact_frame"]]


def _measure_contacts(result: Result, progress: Progress) -> pd.DataFrame:
    """Fill the tables of gait and of frames of interest. Returns the runs that were measured."""
    injured_paw = _INJURED_PAWS.get(result.settings.gait.injured_side)
    contacts = ground.over_ground(result.contacts, result.body, "max_contact_frame")
    if result.kind == "footfalls":
        walk = ground.as_straight_walk(contacts, result.clock, _belt_speed(result))
        contacts = walk.contacts
        result.runs["speed_px"] = walk.speed
    runs = _runs_to_measure(result)

    measured = list(measure_runs(contacts, runs, result.clock, _path_over_ground(result), injured_paw, progress))
    measured += _belt_speeds(result, runs)
    hind = weight_bearing.hind_loads(result.paws, result.contacts, runs, result.body, result.frame_count)
    if injured_paw:
        measured.append(RunMeasurements(WHOLE_RECORDING, weight_bearing.load_shares(hind, injured_paw)))
    result.gait = gait_table(measured, result.units)
    result.frames_of_interest = weight_bearing.frames_of_interest(result.paws, hind)
    return runs


def _runs_to_measure(result: Result) -> pd.DataFrame:
    runs = result.runs
    if result.settings.gait.compliant_only and len(runs):
        return runs[runs["compliant"]]
    return runs


def _path_over_ground(result: Result) -> np.ndarray | None:
    """Return the smooth path of the body as x + iy per frame, unless the input shows no body."""
    if result.body is None:
        return None
    on_ground = ground.over_ground(result.body, result.body)
    return posture.body_path(on_ground, result.clock, _PATH_SMOOTHING)


def _belt_speeds(result: Result, runs: pd.DataFrame) -> list[RunMeasurements]:
    """Return the ground's speed in each run, if it moves at all."""
    clock = result.clock
    if not ground.ground_speed(result.body, clock):
        return []
    measured = []
    for run in each_run(runs):
        speed = ground.ground_speed(result.body, clock, run.first_frame, run.last_frame)
        measured.append(RunMeasurements(run.run, [Measurement("all", "belt_speed", speed)]))
    return measured
