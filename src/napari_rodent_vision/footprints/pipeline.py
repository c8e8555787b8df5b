"""The stages of the footprints pipeline, in order."""

from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.core.recordings import need, unit_notes
from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.core.tracking import TEACH, TEACH_AGAIN
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints import checks, methods
from napari_rodent_vision.footprints.find import heading
from napari_rodent_vision.footprints.find.background import estimate_scene
from napari_rodent_vision.footprints.find.naming import name_paws
from napari_rodent_vision.footprints.find.pads import relit
from napari_rodent_vision.footprints.find.plate import Backdrop, BackgroundMethod
from napari_rodent_vision.footprints.find.scene import Scene, arena_mask
from napari_rodent_vision.footprints.find.segment import segment_video
from napari_rodent_vision.footprints.find.tracked_paws import match_paws, walk_of
from napari_rodent_vision.footprints.inputs import CM_PER_MM, open_input
from napari_rodent_vision.footprints.measure import gait, posture, print_geometry, weight_bearing
from napari_rodent_vision.footprints.measure.ground import over_ground
from napari_rodent_vision.footprints.measure.paws import list_contacts, measure_paws, number_contacts
from napari_rodent_vision.footprints.parts import FIRST_PAW, PAWS
from napari_rodent_vision.footprints.result import Derived, Result
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.io.frames import Frames
from napari_rodent_vision.learning.points.stage import tracked_parts

DOUBTFUL = 0.7  # a contact's confidence


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Find named paw contacts and gait parameters.

    Parameters
    ----------
    source : path or array
        A video, a TIFF stack, a CatWalk XT per-frame export, or an array (frames, rows, columns[, 3]).
    settings : Settings, optional
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    **values
        Settings by name, such as `fps=100`, `mirrored=True` or `preset="paper"`.
    """
    return PIPELINE.analyze(source, settings, progress, values)


def load(folder: str | Path) -> Result:
    """Open a saved result."""
    return Result.load(folder)


def _arena(result: Result) -> np.ndarray:
    assert result.scene is not None
    return arena_mask(result.scene.image.shape, result.settings.background.arena)


def _frames(result: Result) -> Frames:
    return need(result.frames, result.source)


def _backdrop(result: Result, scene: Scene, progress: Progress) -> Backdrop:
    method: BackgroundMethod = methods.BACKGROUNDS[result.settings.background.background_method]
    return method(_frames(result), scene, progress)


def _background(result: Result, progress: Progress) -> None:
    scene = estimate_scene(_frames(result), result.settings.background, progress)
    result.scene = replace(scene, image=_backdrop(result, scene, progress).still())
    result.derived |= cast(Derived, {field.name: getattr(scene, field.name) for field in fields(Scene)[1:]})


def _segment(result: Result, progress: Progress) -> None:
    assert result.scene is not None
    frames, settings = _frames(result), result.settings.segmentation
    scene = replace(
        result.scene,
        body_threshold=settings.body_threshold or result.scene.body_threshold,
        print_threshold=settings.print_threshold or result.scene.print_threshold,
    )
    masks = segment_video(frames, scene, _arena(result), _backdrop(result, scene, progress), settings, progress)
    if next(masks.prints.filled(), None) is None:
        found = f"no lit print under an animal in '{result.source.name}' (lighting: {scene.lighting})"
        raise InputError(
            "paws that light up on a glass plate", found, f"Check the lighting and the print threshold, or {TEACH}."
        )
    result.body_masks, result.print_masks, result.intensity = masks.body, masks.prints, masks.intensity
    result.belly = masks.belly
    result.note_faults("segment")
    if masks.saturated and (share := np.mean(masks.saturated)) > 0.02:
        result.warn("segment", f"{share:.0%} of print pixels are saturated, so intensities read low. Lower the gain.")


def _heading(result: Result, progress: Progress) -> None:
    assert result.scene is not None and result.body_masks is not None
    masks, arena, length = result.body_masks, _arena(result), result.scene.body_length
    found = heading.measure_shapes(masks, arena, length, progress)
    method: heading.HeadingMethod = methods.HEADINGS[result.settings.heading.heading_method]
    rate = posture.frames_per_second(result.clock)
    found = method(found, heading.Silhouettes(masks, result.scene, arena, rate, partial(_frames, result)), progress)
    result.body = heading.body_table(found)
    if oversized := int(posture.oversized(result.body).sum()):
        result.warn("heading", f"In {oversized} frames the body is far too large: something may be touching it.")


def _contacts(result: Result, progress: Progress) -> None:
    (_tracked_contacts if result.kind == "tracked" else _lit_contacts)(result, progress)


def _tracked_contacts(result: Result, progress: Progress) -> None:
    names = tracked_parts(result, result.settings.naming.tracker, "contacts", progress).names
    chosen = match_paws(names, result.settings.naming.paw_names)
    result.derived["paw_names"] = ", ".join(names[index] for index in chosen)


def _measure_tracks(result: Result) -> None:
    """Stances are found here, and not with the tracks, since they depend on the frame rate."""
    assert result.tracks is not None
    clock, settings = result.clock, result.settings.gait
    chosen = match_paws(result.tracks.names, result.settings.naming.paw_names)
    if (walk := walk_of(result.tracks, chosen, posture.frames_per_second(clock))) is None or walk.paws.empty:
        found = f"none that the model knows in '{result.source.name}'"
        raise InputError("an animal", found, f"If there is one, {TEACH_AGAIN}.")
    result.paws, result.derived["body_length"] = number_contacts(walk.paws, None), walk.length
    result.contacts = list_contacts(result.paws)
    body, belly = over_ground(walk.body, walk.body["frame"], walk.body), np.zeros(result.frame_count, bool)
    postures = posture.classify(body, result.paws, belly, clock, walk.length, settings)
    result.body = walk.body.assign(posture=postures)
    result.runs = posture.find_runs(body.assign(posture=postures), result.contacts, clock, settings)


def _lit_contacts(result: Result, progress: Progress) -> None:
    assert result.scene is not None and result.print_masks is not None and result.intensity is not None
    settings, result.cuts = result.settings.naming, None
    if result.print_masks.painted:
        result.intensity = relit(result.intensity, result.print_masks, _frames(result), result.scene, trim=True)
    length = result.scene.body_length
    result.paw_masks, result.marks = name_paws(result.intensity, result.body, length, settings, progress)


def _measure_video(result: Result, progress: Progress) -> None:
    assert result.scene is not None and result.paw_masks is not None and result.intensity is not None
    clock, length, settings = result.clock, result.scene.body_length, result.settings.gait
    if result.paw_masks.painted and result.frames is not None:
        result.intensity = relit(result.intensity, result.paw_masks, result.frames, result.scene, trim=False)
    paws = measure_paws(result.paw_masks, result.intensity, progress).assign(confidence=np.nan)
    if result.marks is not None:  # a paw that the naming did not put there was painted by hand
        known = result.marks.groupby(["frame", "label"])["confidence"].min()
        keys = zip(paws["frame"], FIRST_PAW + paws["paw"].map(PAWS.index), strict=True)
        paws["confidence"] = known.reindex(list(keys)).fillna(1.0).to_numpy()
    result.paws = number_contacts(_unless_empty(paws, result), length, result.cuts)
    stacks = print_geometry.PawStacks(result.paw_masks, result.intensity)
    result.contacts = print_geometry.measure_shapes(list_contacts(result.paws), stacks, result.body, progress)
    assert result.belly is not None
    belly = posture.belly_frames(result.belly, result.marks)
    result.body = result.body.assign(posture=posture.classify(result.body, result.paws, belly, clock, length, settings))
    result.runs = posture.find_runs(result.body, result.contacts, clock, settings)


def _unless_empty(paws: pd.DataFrame, result: Result) -> pd.DataFrame:
    if paws.empty:
        raise InputError("paw contacts", f"none in '{result.source.name}'", "Check that it shows an animal from below.")
    return paws


def _gait(result: Result, progress: Progress) -> None:
    clock, settings, cm_per_px = result.clock, result.settings.gait, result.cm_per_px
    if result.kind == "video":
        _measure_video(result, progress)
    elif result.kind == "tracked":
        _measure_tracks(result)
    else:
        result.paws = number_contacts(_unless_empty(result.paws, result), None)
        result.contacts = list_contacts(result.paws)
        result.runs, cm_per_px = posture.whole_run(result.contacts, clock, settings), CM_PER_MM
    body, contacts = result.body, over_ground(result.contacts, result.contacts["max_contact_frame"], result.body)
    path = None if body is None else posture.body_path(over_ground(body, body["frame"], body), clock, 0.15)
    runs = result.runs[result.runs["compliant"]] if settings.compliant_only and len(result.runs) else result.runs
    injured = "RH" if settings.injured_side == "right" else "LH"
    totals = weight_bearing.hind_totals(result.paws, result.frame_count)
    standing, pairs = (
        weight_bearing.standing_frames(totals, result.body),
        weight_bearing.walking_pairs(result.contacts, runs),
    )
    rows = list(gait.measure_runs(contacts, runs, clock, path, injured, progress))
    rows += [(gait.WHOLE_RECORDING, row) for row in weight_bearing.load_shares(totals, standing, pairs, injured)]
    result.gait = gait.gait_table(rows, clock, cm_per_px)
    result.frames_of_interest = weight_bearing.frames_of_interest(result.paws, standing, pairs)
    result.derived |= {"fps": round(clock.rate, 6) if clock.unit == "s" else None}
    result.warn("gait", *unit_notes(clock, cm_per_px))
    if runs.empty:
        what = "compliant run" if len(result.runs) else f"walking bout of {settings.min_run_steps} steps or more"
        result.warn("gait", f"There is no {what}, so stance and stride are not measured.")
    elif unsteady := int((~runs["compliant"].astype(bool)).sum()):
        limits = f"{settings.min_run_duration:g} to {settings.max_run_duration:g} s"
        limits += f" and a speed within {settings.max_speed_variation:g} % of its mean"
        result.warn(
            "gait", f"{unsteady} of {len(runs)} runs are measured though not compliant ({limits}): see runs.csv."
        )
    if result.kind == "video" and (doubtful := int((result.contacts["confidence"] < DOUBTFUL).sum())):
        result.warn(
            "gait", f"{doubtful} of {len(result.contacts)} contacts are named with a confidence under {DOUBTFUL}."
        )


_VIDEO = ("video",)
PIPELINE = Pipeline(
    Result,
    open_input,
    (
        Stage(
            "background", "Background", "Find the lighting and the empty plate.", ("background",), _VIDEO, _background
        ),
        Stage(
            "segment", "Body and prints", "Outline the animal and its lit pads.", ("segmentation",), _VIDEO, _segment
        ),
        Stage("heading", "Heading", "Decide which end is the nose.", ("heading",), _VIDEO, _heading),
        Stage(
            "contacts",
            "Name contacts",
            "Name the paw that made each print.",
            ("naming",),
            (*_VIDEO, "tracked"),
            _contacts,
        ),
        Stage(
            "gait",
            "Gait",
            "Find runs and measure them.",
            ("recording", "gait", "output"),
            ("video", "tracked", "catwalk"),
            _gait,
        ),
    ),
    checks.check,
    one_thread=True,
)
