"""Each kind of input, brought to the tables of paws and contacts."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places, places_in
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.find.pads import with_painted_intensity
from napari_rodent_vision.footprints.find.tracked_paws import keypoints_of, tracked_body
from napari_rodent_vision.footprints.measure import posture
from napari_rodent_vision.footprints.measure.contacts import list_contacts, number_contacts, with_renames
from napari_rodent_vision.footprints.measure.edited_paws import with_stance_edits
from napari_rodent_vision.footprints.measure.paws import measure_paws
from napari_rodent_vision.footprints.measure.print_geometry import measure_shapes
from napari_rodent_vision.footprints.parts import label_of, per_paw
from napari_rodent_vision.footprints.repaired_paws import record_repairs, repair_tracks, repaired_keypoints
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait import ground
from napari_rodent_vision.gait.edits import swapped
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.repair.log import Repaired, with_repairs
from napari_rodent_vision.gait.repair.paws import KEYPOINTS, doubled, with_gaps_filled
from napari_rodent_vision.gait.sightings import Sightings
from napari_rodent_vision.gait.stance import BodyTrack, Stance, find_stance
from napari_rodent_vision.learning.points.tracking import TEACH_AGAIN
from napari_rodent_vision.progress import Progress

_MOST_SEEN_IN_SWING = 0.05  # share of the sightings that are in mid-swing, over which it is not contact that shows


def find_contacts(result: Result, progress: Progress) -> Sightings:
    """Fill a result's `paws` and `contacts`, and the `body` of tracks. Returns how well each paw was seen."""
    if result.kind == "video":
        return _contacts_of_video(result, progress)
    if result.kind in ("tracks", "tracked"):
        return _contacts_of_tracks(result, progress)
    return _contacts_of_table(result)


def _contacts_of_video(result: Result, progress: Progress) -> Sightings:
    """Find contacts in the named masks of a video, by their light or by their motion."""
    paws = _paws_in_masks(result, progress)
    seen_points = np.full((result.frame_count, len(KEYPOINTS), 2), np.nan)
    seen_places = per_paw(paws, places_in(paws), result.frame_count)
    seen_points[:, : len(PAWS)] = np.dstack([seen_places.real, seen_places.imag])
    bridged_points = with_gaps_filled(seen_points, posture.frames_per_second(result.clock))
    stance = _find_stance_and_ground(result, bridged_points, progress)
    if not _is_told_by_motion(result, stance, is_seen=np.isfinite(seen_places)):
        result.repairs = None
        _contacts_by_light(result, paws, progress)
        return Sightings.all_sure(result.frame_count)

    record_repairs(result, "gait", seen_points, seen_points, keeps_names=True)  # those are the masks'
    repaired = with_repairs(KEYPOINTS, seen_points, result.repairs)
    stance = _find_stance_and_ground(result, repaired.points, progress)
    _contacts_by_motion(result, stance, per_paw(paws, paws["confidence"].to_numpy(), result.frame_count))
    return _sightings_of(repaired, result.derived["body_length"])


def _contacts_of_tracks(result: Result, progress: Progress) -> Sightings:
    """Find the body and the contacts in tracks of paws.

    Stances are found here, and not with the tracks, since they depend on the frame rate.
    """
    tracks = result.tracks
    assert tracks is not None
    if result.repairs is None and result.settings.repairs.repair:  # as in a result from before there were repairs
        repair_tracks(result, progress)
    match = match_paws(tracks, result.settings.naming.paw_names)
    repaired = repaired_keypoints(result)
    body = tracked_body(as_places(repaired.points), posture.frames_per_second(result.clock))
    if body is None:
        remedy = f"If there is one, {TEACH_AGAIN}." if result.kind == "tracked" else "Check the tracker's confidence."
        raise InputError("an animal", f"no fore and hind paws that are tracked in '{result.source.name}'", remedy)
    result.body = body.table
    result.derived["body_length"] = body.length
    result.derived["paw_names"] = ", ".join(tracks.names[keypoint] for keypoint in match.paws)
    result.derived["other_views"] = match.other_views

    stance = _find_stance_and_ground(result, repaired.points, progress)
    _contacts_by_motion(result, stance, swapped(keypoints_of(tracks, match).confidence, PAWS, result.edits))
    return _sightings_of(repaired, result.derived["body_length"])


def _sightings_of(repaired: Repaired, body_length: float) -> Sightings:
    paws = slice(len(PAWS))
    is_unsure = repaired.is_filled | doubled(repaired.points, body_length)
    return Sightings(is_lost=np.isnan(repaired.points[:, paws, 0]), is_unsure=is_unsure[:, paws])


def _contacts_of_table(result: Result) -> Sightings:
    """Make the contacts of a CatWalk export, which lists frames, or of footfalls, which are whole."""
    if result.kind == "catwalk":
        _require_paws(result.paws, result)
        result.paws = number_contacts(result.paws, body_length=None)
    _keep_contacts(result, result.paws)
    return Sightings.all_sure(result.frame_count)


def _keep_contacts(result: Result, paws: pd.DataFrame, tracked_places: np.ndarray | None = None) -> None:
    """Fill a result's `paws` and `contacts` from numbered rows, with the stances that the user has edited."""
    result.paws = with_stance_edits(paws, result.edits, tracked_places)
    _require_paws(result.paws, result)
    result.contacts = list_contacts(result.paws)


def _require_paws(paws: pd.DataFrame, result: Result) -> None:
    if paws.empty:
        raise InputError("paw contacts", f"none in '{result.source.name}'", "Check that it shows an animal from below.")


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


def _find_stance_and_ground(result: Result, points: np.ndarray, progress: Progress) -> Stance:
    """Tell by their motion when the paws among the `KEYPOINTS` are down, and note the ground's travel in `body`."""
    heading = np.radians(result.body["heading_deg"].to_numpy())
    body = BodyTrack(
        middle=places_in(result.body, "mid_x", "mid_y"),
        heading=np.exp(1j * heading),
        length=result.derived["body_length"],
    )
    clock = result.clock
    seconds = clock.times * clock.rate / posture.frames_per_second(clock)
    places = as_places(points[:, : len(PAWS)])
    stance = find_stance(places, body, seconds, result.belt_in_pixels(result.settings.gait.belt_speed), progress)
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
    _keep_contacts(result, number_contacts(paws, body_length=None, cuts=result.cuts), stance.places)
    result.derived["contacts_by"] = "motion"


def _contacts_by_light(result: Result, paws: pd.DataFrame, progress: Progress) -> None:
    """Join the lit prints that stay in one place on the ground into contacts, and measure their shapes."""
    assert result.scene is not None and result.paw_masks is not None
    on_ground = ground.over_ground(paws, result.body)
    numbered = number_contacts(on_ground, result.scene.body_length, result.cuts)
    _keep_contacts(result, paws.assign(contact=numbered["contact"]))
    result.contacts = measure_shapes(result.contacts, result.paw_masks, result.body, progress)
    result.derived["contacts_by"] = "light"
