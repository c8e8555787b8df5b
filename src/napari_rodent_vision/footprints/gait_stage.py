"""The last stage: runs are found among the contacts, and measured."""

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.gait_text import gait_notes, tell_methods
from napari_rodent_vision.footprints.input_contacts import find_contacts
from napari_rodent_vision.footprints.measure import contact_doubts, posture, weight_bearing
from napari_rodent_vision.footprints.measure.gait import measure_runs
from napari_rodent_vision.footprints.measure.gait_table import WHOLE_RECORDING, Measurement, RunMeasurements, gait_table
from napari_rodent_vision.footprints.measure.runs import each_run, find_runs, whole_run
from napari_rodent_vision.footprints.measure.seams import joined_at_seams
from napari_rodent_vision.footprints.measure.stride_doubts import StrideRules
from napari_rodent_vision.footprints.measure.stride_table import stride_table
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait import ground
from napari_rodent_vision.gait.edits import ACCEPT, EXCLUDE, edits_in
from napari_rodent_vision.gait.sightings import Sightings
from napari_rodent_vision.imaging.morphology import polygon
from napari_rodent_vision.progress import Progress

_PATH_SMOOTHING = 0.15  # s, about a step, so that the body's sway is no change of direction
_FPS_DECIMALS = 6  # of the frame rate that a result records
_INJURED_PAWS = {"right": "RH", "left": "LH"}


def measure_gait(result: Result, progress: Progress) -> None:
    """Fill a result's tables of paws, contacts, runs, strides and gait, whatever its kind of input."""
    _require_usable_rectangle(result)
    sightings = find_contacts(result, progress)
    if result.body is None:
        first_frame = 0 if result.kind == "catwalk" else int(result.paws["frame"].min())
        result.runs = whole_run(result.contacts, first_frame, result.clock, result.settings.gait)
    else:
        _find_postures_and_runs(result)
    runs = _measure_contacts(result, sightings, progress)
    clock = result.clock
    result.derived["fps"] = round(clock.rate, _FPS_DECIMALS) if clock.unit == "s" else None
    result.warn("gait", *gait_notes(result, runs))
    tell_methods(result, runs)
    result.describe_review("gait")


def _require_usable_rectangle(result: Result) -> None:
    result.settings.recording.require_whole_rectangle()
    if result.perspective is not None and result.tracks is not None and result.tracks.is_3d:
        raise InputError("a picture for the rectangle", "3D tracks, which have no perspective", "Leave it out.")


def _find_postures_and_runs(result: Result) -> None:
    """Add the posture to the body's table and find the runs. On moving ground, each contact gets its travel so far."""
    clock = result.clock
    settings = result.settings.gait
    belly = np.zeros(result.frame_count, bool)
    if result.belly is not None:
        belly = posture.belly_frames(result.belly, result.marks)
    on_ground = result.floor.body
    postures = posture.classify(on_ground, result.paws, belly, clock, result.derived["body_length"], settings)
    result.body = result.body.assign(posture=postures)
    result.runs = find_runs(on_ground.assign(posture=postures), result.contacts, clock, settings)
    if ground.ground_moves(result.body):
        travel = result.body[ground.GROUND].to_numpy()
        result.contacts[ground.GROUND] = travel[result.contacts["max_contact_frame"]]


def _measure_contacts(result: Result, sightings: Sightings, progress: Progress) -> pd.DataFrame:
    """Fill the tables of strides, of gait and of frames of interest. Returns the runs that were measured."""
    settings = result.settings.gait
    injured_paw = _INJURED_PAWS.get(settings.injured_side)
    floor = result.floor
    contacts = floor.contacts(result.contacts)
    follows_seam = np.zeros(len(contacts), bool)
    if result.kind == "footfalls":
        contacts, follows_seam = joined_at_seams(contacts)
        walk = ground.as_straight_walk(contacts, result.clock, result.belt_in_pixels(settings.belt_speed))
        contacts = walk.contacts
        result.runs["speed_px"] = walk.speed
    runs = _runs_to_measure(result)

    rulings = edits_in(result.edits, ACCEPT, EXCLUDE)
    rules = StrideRules(sightings, _contact_doubts(result), follows_seam, settings, result.units, rulings)
    measured = measure_runs(contacts, runs, result.clock, _path_over_ground(result), injured_paw, rules, progress)
    means = measured.means + _belt_speeds(result, runs)
    contacts = contacts.assign(is_left_out=measured.is_left_out)
    hind = weight_bearing.hind_loads(floor.paws(result.paws), contacts, runs, result.body, result.frame_count)
    if injured_paw:
        means.append(RunMeasurements(WHOLE_RECORDING, weight_bearing.load_shares(hind, injured_paw)))
    result.strides = stride_table(measured.strides, result.units)
    result.gait = gait_table(means, result.units)
    result.frames_of_interest = weight_bearing.frames_of_interest(result.paws, hind)
    return runs


def _contact_doubts(result: Result) -> dict[str, np.ndarray]:
    """Return by reason the flags of the contacts that the recording does not show well. A table shows nothing."""
    contacts = result.contacts
    doubts = {}
    if result.body is not None:
        doubts[contact_doubts.NO_BODY] = contact_doubts.has_no_body(contacts, result.body)
    if result.kind == "video":
        assert result.scene is not None and result.paw_masks is not None
        arena = polygon(result.scene.image.shape, result.settings.background.arena, "an arena")
        doubts[contact_doubts.AT_EDGE] = contact_doubts.is_cut_by_edge(contacts, result.paw_masks, arena)
        doubts[contact_doubts.UNSURE_NAME] = contact_doubts.has_unsure_name(contacts)
    return doubts


def _runs_to_measure(result: Result) -> pd.DataFrame:
    runs = result.runs
    if result.settings.gait.compliant_only and len(runs):
        return runs[runs["compliant"]]
    return runs


def _path_over_ground(result: Result) -> np.ndarray | None:
    """Return the smooth path of the body as x + iy per frame, unless the input shows no body."""
    if result.body is None:
        return None
    return posture.body_path(result.floor.body, result.clock, _PATH_SMOOTHING)


def _belt_speeds(result: Result, runs: pd.DataFrame) -> list[RunMeasurements]:
    """Return the ground's speed in each run, if it moves at all."""
    clock = result.clock
    body = result.floor.body
    if not ground.ground_speed(body, clock):
        return []
    measured = []
    for run in each_run(runs):
        speed = ground.ground_speed(body, clock, run.first_frame, run.last_frame)
        measured.append(RunMeasurements(run.run, [Measurement("all", "belt_speed", speed)]))
    return measured
