"""The stages of the footprints pipeline, in order."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from napari_rodent_vision.core.findings import Input
from napari_rodent_vision.core.source import need
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.steadied_frames import always_in_view, steadied
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints import checks, methods
from napari_rodent_vision.footprints.find.background import estimate_scene
from napari_rodent_vision.footprints.find.clipped_body import can_complete_poses
from napari_rodent_vision.footprints.find.heading import HeadingInput, HeadingMethod
from napari_rodent_vision.footprints.find.knocks import KNOCK_SENTENCE, knock_note
from napari_rodent_vision.footprints.find.naming import name_paws
from napari_rodent_vision.footprints.find.pads import with_painted_intensity
from napari_rodent_vision.footprints.find.plate import Backdrop, BackgroundMethod
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.segment import segment_video
from napari_rodent_vision.footprints.find.shapes import body_table, measure_shapes
from napari_rodent_vision.footprints.find.sighting import PAW_REACH, Masks
from napari_rodent_vision.footprints.find.survey import survey_count
from napari_rodent_vision.footprints.gait_stage import measure_gait
from napari_rodent_vision.footprints.inputs import open_input
from napari_rodent_vision.footprints.measure import posture
from napari_rodent_vision.footprints.repaired_paws import repair_tracks
from napari_rodent_vision.footprints.result import Derived, Result
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.gait.edits import SWAP, edits_in
from napari_rodent_vision.gait.taught_parts import tracked_parts
from napari_rodent_vision.imaging.morphology import polygon
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.progress import Progress

_MOST_SATURATED = 0.02  # share of the print pixels, above which the result gets a note


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Find named paw contacts and gait parameters.

    Parameters
    ----------
    source : path, array, Tracks, xarray.Dataset or pandas.DataFrame
        The path of a video, a TIFF stack, tracks of four paws, a table of footfalls, or a CatWalk XT per-frame export.
        From memory: an array (frames, rows, columns[, 3]), `Tracks`, an xarray dataset in movement's layout, or a
        pandas table of footfalls with the columns `paw`, `first_frame` and `last_frame`, and perhaps `x` and `y`.
    settings : Settings, optional
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    **values
        Settings by name, such as `fps=100`, `mirrored=True` or `preset="paper"`.

    Returns
    -------
    Result
        With the tables `contacts` and `gait` among others, and the verdict in `quality`.

    Examples
    --------
    >>> from napari_rodent_vision import footprints
    >>> walk = footprints.analyze("sample_data/simulated_walkway.avi", cm_per_px=0.15)
    >>> sorted(set(walk.contacts["paw"]))
    ['LF', 'LH', 'RF', 'RH']
    >>> walk.quality.verdict
    'good'
    """
    return PIPELINE.analyze(source, settings, progress, values)


def load(folder: str | Path) -> Result:
    """Open a result that was saved in a folder, with its corrections.

    Examples
    --------
    >>> from napari_rodent_vision import footprints
    >>> walk = footprints.analyze("sample_data/simulated_walkway.avi", cm_per_px=0.15)
    >>> folder = walk.save("walk")
    >>> reopened = footprints.load(folder)
    >>> len(reopened.contacts) == len(walk.contacts)
    True
    """
    return Result.load(folder)


def _frames(result: Result) -> Frames:
    """Return the video, or say that a reopened result has lost it."""
    return need(result.frames, result.source)


def _arena(result: Result, scene: Scene) -> np.ndarray:
    """Return the mask of the area that is analysed."""
    drawn = polygon(scene.image.shape, result.settings.background.arena, "an arena")
    return drawn & always_in_view(drawn.shape, scene.knocks)


def _backdrop(result: Result, scene: Scene, progress: Progress) -> Backdrop:
    """Return what the chosen background method offers."""
    method: BackgroundMethod = methods.BACKGROUNDS[result.settings.background.background_method]
    return method(_frames(result), scene, progress)


def _find_background(result: Result, progress: Progress) -> None:
    """Find the scene of the video, with the chosen method's picture of the empty plate."""
    scene = estimate_scene(_frames(result), result.settings.background, progress)
    result.frames = steadied(_frames(result), scene.knocks)
    if scene.knocks:
        result.warn("background", knock_note(scene.knocks))
        result.describe("background", KNOCK_SENTENCE)
    plate = _backdrop(result, scene, progress).still()
    result.scene = replace(scene, image=plate)
    result.derived |= cast(Derived, scene.facts())
    if not scene.body_is_seen:
        result.warn("background", "No body can be seen, so it is taken to lie over the prints. Postures are a guess.")
    _describe_lighting(result, scene)
    _describe_plate(result, scene)


def _describe_lighting(result: Result, scene: Scene) -> None:
    """Say how the animal shows in the video, how large it is, and where it was sought."""
    describe = partial(result.describe, "background")
    if not scene.body_is_seen:
        describe("The video was read as lit prints on a dark plate, with no body to be seen.")
    elif scene.is_dark:
        describe("The video was read as an animal that is brighter than a dark plate.")
    else:
        describe("The video was read as a silhouette against a backlight, and glare was subtracted from its prints.")
    settings = result.settings.background
    if settings.body_length:
        describe("The body's length was given as $body_length px.")
    else:
        describe("The body's length was estimated from the video as $body_length px.")
    if settings.arena is not None:
        describe("Only an outlined arena within the picture was analysed.")


def _describe_plate(result: Result, scene: Scene) -> None:
    """Say where the empty plate came from. The paper's methods take it from the video even if a picture is given."""
    settings = result.settings.background
    if settings.background_method == "adaptive" and settings.background_picture is not None:
        result.describe("background", "The empty plate was taken from a separate picture of it.")
        return
    frames = _frames(result)
    result.describe(
        "background",
        methods.BACKGROUNDS.sentence(settings.background_method),
        samples=min(len(frames), survey_count(frames)),
        extreme="minimum" if scene.is_dark else "maximum",
    )


def _find_body_and_prints(result: Result, progress: Progress) -> None:
    """Pass over the video for the masks of the body and of its lit pads."""
    assert result.scene is not None
    frames = _frames(result)
    settings = result.settings.segmentation
    scene = replace(
        result.scene,
        body_threshold=settings.body_threshold or result.scene.body_threshold,
        print_threshold=settings.print_threshold or result.scene.print_threshold,
    )
    arena = _arena(result, scene)
    backdrop = _backdrop(result, scene, progress)
    masks = segment_video(frames, scene, arena, backdrop, settings, progress)
    if next(masks.prints.filled(), None) is None:
        raise InputError(
            "paws that light up on a glass plate",
            f"no lit print under an animal in '{result.source.name}' (lighting: {scene.lighting})",
            f"Check the lighting and the print threshold, or {TEACH}.",
        )
    result.body_masks = masks.body
    result.print_masks = masks.prints
    result.intensity = masks.intensity
    result.belly = np.isin(np.arange(len(frames)), list(masks.belly))
    result.note_faults("segment")
    _note_saturation(result, masks)
    _describe_segmentation(result, scene, backdrop)


def _note_saturation(result: Result, masks: Masks) -> None:
    if not masks.saturated:
        return
    share = np.mean(list(masks.saturated.values()))
    if share > _MOST_SATURATED:
        result.warn("segment", f"{share:.0%} of print pixels are saturated, so intensities read low. Lower the gain.")


def _describe_segmentation(result: Result, scene: Scene, backdrop: Backdrop) -> None:
    """Say how body and prints were found. The plate adapts only around a tracked body, and shows dirt if dark."""
    describe = partial(result.describe, "segment")
    settings = result.settings.segmentation
    prints_sentence = methods.PRINTS.sentence(settings.print_method)
    if not scene.body_is_seen:
        describe(prints_sentence, print_threshold=scene.print_threshold)
        describe("The body was taken to be an ellipse over the prints, along the direction of travel.")
        return
    describe(methods.BODIES.sentence(settings.body_method), body_threshold=scene.body_threshold)
    describe(prints_sentence, print_threshold=scene.print_threshold)
    describe("Only prints within $reach body lengths of the body were counted.", reach=PAW_REACH)
    if backdrop.adapts and settings.body_method == "tracked":
        describe("The picture of the plate followed slow changes wherever no animal was near.")
        if scene.is_dark:
            describe("Any lit spot that stayed behind after the animal had left was erased from the prints as dirt.")


def _find_heading(result: Result, progress: Progress) -> None:
    """Measure the body in each frame, and point it to the nose."""
    assert result.scene is not None and result.body_masks is not None
    length = result.scene.body_length
    arena = _arena(result, result.scene)
    shapes = measure_shapes(result.body_masks, arena, length, progress)
    choice = result.settings.heading.heading_method
    method: HeadingMethod = methods.HEADINGS[choice]
    given = HeadingInput(
        masks=result.body_masks,
        scene=result.scene,
        arena=arena,
        frames_per_second=posture.frames_per_second(result.clock),
        frames=partial(_frames, result),
        prints=result.print_masks,
    )
    result.body = body_table(method(shapes, given, progress))
    oversized = int(posture.oversized(result.body).sum())
    if oversized:
        result.warn("heading", f"In {oversized} frames the body is far too large: something may be touching it.")
    result.describe("heading", methods.HEADINGS.sentence(choice))
    if choice == "track" and can_complete_poses(shapes, length):
        result.describe("heading", "Where the body was partly out of view, its usual outline was fitted to the rest.")


def _name_contacts(result: Result, progress: Progress) -> None:
    """Find which paw is where, by a taught tracker or from the lit prints.

    The user's edits stay, while the cuts and renames of earlier releases lapse.
    """
    result.cuts = None
    result.renames = None
    if result.kind == "tracked":
        tracked_parts(result, result.settings.naming.tracker, "contacts", progress)
    else:
        _name_lit_contacts(result, progress)


def _name_lit_contacts(result: Result, progress: Progress) -> None:
    """Give each lit pixel its paw, with whatever was painted into the prints or erased from them by hand."""
    assert result.scene is not None and result.print_masks is not None and result.intensity is not None
    describe = partial(result.describe, "contacts")
    settings = result.settings.naming
    painted = result.print_masks.painted
    if painted:
        result.intensity = with_painted_intensity(
            result.intensity, result.print_masks, _frames(result), result.scene, trim=True
        )
        describe("The prints were corrected by hand in $frames of the frames.", frames=len(painted))
    length = result.scene.body_length
    result.paw_masks, result.marks = name_paws(result.intensity, result.body, length, settings, progress)
    for swap in edits_in(result.edits, SWAP):
        result.swap_names(swap)
    describe(methods.NAMINGS.sentence(settings.naming_method))
    if settings.mirrored:
        describe("Left and right were taken as seen from below through a mirror.")
    else:
        describe("Left and right were taken as seen directly from below.")


PIPELINE = Pipeline(
    Result,
    open_input,
    (
        Stage(
            "background",
            "Background",
            "Find the lighting and the empty plate.",
            groups=("background",),
            kinds=("video",),
            run=_find_background,
        ),
        Stage(
            "segment",
            "Body and prints",
            "Outline the animal and its lit pads.",
            groups=("segmentation",),
            kinds=("video",),
            run=_find_body_and_prints,
        ),
        Stage(
            "heading",
            "Heading",
            "Decide which end is the nose.",
            groups=("heading",),
            kinds=("video",),
            run=_find_heading,
            also_reads=("fps",),
        ),
        Stage(
            "contacts",
            "Name contacts",
            "Name the paw that made each print.",
            groups=("naming",),
            kinds=("video", "tracked"),
            run=_name_contacts,
        ),
        Stage(
            "repair",
            "Repair",
            "Mend the tracker's slips.",
            groups=("repairs",),
            kinds=("tracked", "tracks"),
            run=repair_tracks,
            also_reads=("fps",),
        ),
        Stage(
            "gait",
            "Gait",
            "Find runs and measure them.",
            groups=("recording", "gait", "output"),
            kinds=("video", "tracked", "tracks", "footfalls", "catwalk"),
            run=measure_gait,
        ),
    ),
    checks.check,
    one_thread=True,
)
