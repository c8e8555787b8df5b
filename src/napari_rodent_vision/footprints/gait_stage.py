"""The last stage: each kind of input brought to contacts and runs, and those measured."""

import numpy as np
import pandas as pd

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.pads import relit
from napari_rodent_vision.footprints.find.tracked_paws import sure_places, tracked_body
from napari_rodent_vision.footprints.inputs import CM_PER_MM
from napari_rodent_vision.footprints.measure import gait, posture, print_geometry, weight_bearing
from napari_rodent_vision.footprints.measure.paws import list_contacts, measure_paws, number_contacts, with_renames
from napari_rodent_vision.footprints.parts import FIRST_PAW, per_paw
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait import ground
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.recordings import unit_notes
from napari_rodent_vision.gait.stance import Stance, find_stance
from napari_rodent_vision.learning.points.tracking import TEACH_AGAIN
from napari_rodent_vision.progress import Progress

_DOUBTFUL = 0.7  # a contact's confidence
_PATH_SMOOTHING = 0.15  # s, about a step, so that the body's sway is no change of direction
_SEEN_LIFTED = 0.05  # share of the sightings that are in mid-swing, over which it is not contact that shows


def _belt(result: Result) -> float | None:
    return result.belt_in_pixels(result.settings.gait.belt_speed)


def _stance(result: Result, places: np.ndarray, progress: Progress) -> Stance:
    """Find which of the paws at `places` are down, and note the ground's travel in the body's table."""
    body, rate = result.body, posture.frames_per_second(result.clock)
    middle, heading = body[["mid_x", "mid_y"]].to_numpy() @ [1, 1j], np.exp(1j * np.radians(body["heading_deg"]))
    length = result.derived["body_length"]
    stance = find_stance(places, middle, heading.to_numpy(), length, rate, _belt(result), progress)
    result.body = ground.with_travel(body, stance.travel)
    return stance


def _unless_empty(paws: pd.DataFrame, result: Result) -> pd.DataFrame:
    if paws.empty:
        raise InputError("paw contacts", f"none in '{result.source.name}'", "Check that it shows an animal from below.")
    return paws


def _by_motion(result: Result, stance: Stance, confidence: np.ndarray) -> None:
    paws = _unless_empty(with_renames(stance.paws(confidence), result.renames), result)
    result.paws = number_contacts(paws, None, result.cuts)
    result.contacts, result.derived["contacts_by"] = list_contacts(result.paws), "motion"


def _find_runs(result: Result, belly: np.ndarray) -> None:
    clock, settings, length = result.clock, result.settings.gait, result.derived["body_length"]
    body = ground.over_ground(result.body, result.body["frame"], result.body)
    postures = posture.classify(body, result.paws, belly, clock, length, settings)
    result.body = result.body.assign(posture=postures)
    result.runs = posture.find_runs(body.assign(posture=postures), result.contacts, clock, settings)
    if "ground_x" in body:
        result.contacts[ground.GROUND] = body[ground.GROUND].to_numpy()[result.contacts["max_contact_frame"]]


def _from_tracks(result: Result, progress: Progress) -> None:
    """Find contacts and runs in tracks of paws.

    Stances are found here, and not with the tracks, since they depend on the frame rate.
    """
    assert result.tracks is not None
    tracks, match = result.tracks, match_paws(result.tracks, result.settings.naming.paw_names)
    places = sure_places(tracks)
    if (found := tracked_body(places, match, posture.frames_per_second(result.clock))) is None:
        remedy = f"If there is one, {TEACH_AGAIN}." if result.kind == "tracked" else "Check the tracker's confidence."
        raise InputError("an animal", f"no fore and hind paws that are tracked in '{result.source.name}'", remedy)
    result.body, result.derived["body_length"] = found
    result.derived["paw_names"] = ", ".join(tracks.names[index] for index in match.paws)
    result.derived["other_views"] = match.others
    _by_motion(result, _stance(result, places[:, match.paws], progress), tracks.triples[:, match.paws, 2])
    _find_runs(result, np.zeros(result.frame_count, bool))


def _from_video(result: Result, progress: Progress) -> None:
    scene, masks = result.scene, result.paw_masks
    assert scene is not None and masks is not None and result.intensity is not None and result.belly is not None
    if masks.painted and result.frames is not None:
        result.intensity = relit(result.intensity, masks, result.frames, scene, trim=False)
    paws = _unless_empty(measure_paws(masks, result.intensity, progress), result).assign(confidence=np.nan)
    if result.marks is not None:  # a paw that the naming did not put there was painted by hand
        known = result.marks.groupby(["frame", "label"])["confidence"].min()
        keys = zip(paws["frame"], FIRST_PAW + paws["paw"].map(PAWS.index), strict=True)
        paws["confidence"] = known.reindex(list(keys)).fillna(1.0).to_numpy()
    places = per_paw(paws, paws[["x", "y"]].to_numpy() @ [1, 1j], result.frame_count)
    stance = _stance(result, places, progress)
    seen_lifted = stance.seen_lifted(np.isfinite(places), posture.frames_per_second(result.clock))
    whole_paws = not scene.contacts_glow or (stance.travel.any() and seen_lifted > _SEEN_LIFTED)
    if {"light": False, "motion": True}.get(result.settings.gait.contact_cue, whole_paws):
        _by_motion(result, stance, per_paw(paws, paws["confidence"].to_numpy(), result.frame_count))
    else:
        on_ground = ground.over_ground(paws, paws["frame"], result.body)
        result.paws = paws.assign(contact=number_contacts(on_ground, scene.body_length, result.cuts)["contact"])
        result.contacts = print_geometry.measure_shapes(list_contacts(result.paws), masks, result.body, progress)
        result.derived["contacts_by"] = "light"
    _find_runs(result, posture.belly_frames(result.belly, result.marks))


def _from_table(result: Result, progress: Progress) -> None:
    """Make the contacts and the one run of a table.

    A CatWalk export lists frames, and footfalls come with their contacts numbered.
    """
    if result.kind == "catwalk":
        result.paws = number_contacts(_unless_empty(result.paws, result), None)
    result.contacts = list_contacts(result.paws)
    first = 0 if result.kind == "catwalk" else int(result.paws["frame"].min())
    result.runs = posture.whole_run(result.contacts, first, result.clock, result.settings.gait)


_CONTACTS = {"video": _from_video, "tracked": _from_tracks, "tracks": _from_tracks}


def measure_gait(result: Result, progress: Progress) -> None:
    clock, settings = result.clock, result.settings.gait
    _CONTACTS.get(result.kind, _from_table)(result, progress)
    body, path, cm_per_px = result.body, None, CM_PER_MM if result.kind == "catwalk" else result.cm_per_px
    contacts = ground.over_ground(result.contacts, result.contacts["max_contact_frame"], body)
    if body is not None:
        path = posture.body_path(ground.over_ground(body, body["frame"], body), clock, _PATH_SMOOTHING)
    elif result.kind == "footfalls":
        contacts, result.runs["speed_px"] = ground.along_the_way(contacts, clock, _belt(result))
    runs = result.runs[result.runs["compliant"]] if settings.compliant_only and len(result.runs) else result.runs
    injured = {"right": "RH", "left": "LH"}.get(settings.injured_side)
    totals = weight_bearing.hind_totals(result.paws, result.frame_count)
    standing, pairs = weight_bearing.standing_frames(totals, body), weight_bearing.walking_pairs(result.contacts, runs)
    rows = list(gait.measure_runs(contacts, runs, clock, path, injured, progress))
    for run in runs.itertuples() if ground.ground_speed(body, clock) else ():
        speed = ground.ground_speed(body, clock, run.first_frame, run.last_frame)
        rows.append((run.run, ("all", "belt_speed", speed, "speed")))
    if injured:
        rows += [(gait.WHOLE_RECORDING, row) for row in weight_bearing.load_shares(totals, standing, pairs, injured)]
    result.gait = gait.gait_table(rows, clock, cm_per_px)
    result.frames_of_interest = weight_bearing.frames_of_interest(result.paws, standing, pairs)
    result.derived |= {"fps": round(clock.rate, 6) if clock.unit == "s" else None}
    result.warn("gait", *unit_notes(clock, cm_per_px), *_notes(result, runs))


def _notes(result: Result, runs: pd.DataFrame) -> list[str]:
    settings, contacts, notes = result.settings.gait, result.contacts, []
    if runs.empty:
        bout = f"walking bout of {settings.min_run_steps} steps or more"
        what = "compliant run (a steady one, within the limits that are set)" if len(result.runs) else bout
        notes.append(f"There is no {what}, so stance and stride are not measured.")
    elif unsteady := int((~runs["compliant"].astype(bool)).sum()):
        limits = f"{settings.min_run_duration:g} to {settings.max_run_duration:g} s"
        limits += f" and a speed within {settings.max_speed_variation:g} % of its mean"
        notes.append(f"{unsteady} of {len(runs)} runs are measured though they are not steady, which means {limits}.")
    if result.kind != "video":
        return notes
    if doubtful := int((contacts["confidence"] < _DOUBTFUL).sum()):
        notes.append(f"{doubtful} of {len(contacts)} contacts are named with a confidence under {_DOUBTFUL}.")
    if result.derived["contacts_by"] == "motion":
        notes.append("Contact does not light up here, so stance is told by motion. Areas and intensities stay empty.")
    return notes
