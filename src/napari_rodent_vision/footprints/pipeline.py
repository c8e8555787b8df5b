"""The stages of the footprints pipeline, in order."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.source import need
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints import checks, methods
from napari_rodent_vision.footprints.find import heading
from napari_rodent_vision.footprints.find.background import estimate_scene
from napari_rodent_vision.footprints.find.naming import name_paws
from napari_rodent_vision.footprints.find.pads import relit
from napari_rodent_vision.footprints.find.plate import Backdrop, BackgroundMethod
from napari_rodent_vision.footprints.find.scene import Scene
from napari_rodent_vision.footprints.find.segment import segment_video
from napari_rodent_vision.footprints.gait_stage import measure_gait
from napari_rodent_vision.footprints.inputs import open_input
from napari_rodent_vision.footprints.measure import posture
from napari_rodent_vision.footprints.result import Derived, Result
from napari_rodent_vision.footprints.settings import Settings
from napari_rodent_vision.gait.taught_parts import tracked_parts
from napari_rodent_vision.imaging.morphology import polygon
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.progress import Progress


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Find named paw contacts and gait parameters.

    Parameters
    ----------
    source : path or array
        A video, a TIFF stack, an array (frames, rows, columns[, 3]), tracks of four paws, a table of footfalls, or a
        CatWalk XT per-frame export.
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
    return polygon(result.scene.image.shape, result.settings.background.arena, "an arena")


def _frames(result: Result) -> Frames:
    return need(result.frames, result.source)


def _backdrop(result: Result, scene: Scene, progress: Progress) -> Backdrop:
    method: BackgroundMethod = methods.BACKGROUNDS[result.settings.background.background_method]
    return method(_frames(result), scene, progress)


def _background(result: Result, progress: Progress) -> None:
    scene = estimate_scene(_frames(result), result.settings.background, progress)
    result.scene = replace(scene, image=_backdrop(result, scene, progress).still())
    result.derived |= cast(Derived, scene.facts())
    if not scene.body_is_seen:
        result.warn("background", "No body can be seen, so it is taken to lie over the prints. Postures are a guess.")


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
    result.belly = np.isin(np.arange(len(frames)), list(masks.belly))
    result.note_faults("segment")
    if masks.saturated and (share := np.mean(list(masks.saturated.values()))) > 0.02:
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
    if result.kind == "tracked":
        result.cuts = result.renames = None
        tracked_parts(result, result.settings.naming.tracker, "contacts", progress)
    else:
        _lit_contacts(result, progress)


def _lit_contacts(result: Result, progress: Progress) -> None:
    assert result.scene is not None and result.print_masks is not None and result.intensity is not None
    settings, result.cuts, result.renames = result.settings.naming, None, None
    if result.print_masks.painted:
        result.intensity = relit(result.intensity, result.print_masks, _frames(result), result.scene, trim=True)
    length = result.scene.body_length
    result.paw_masks, result.marks = name_paws(result.intensity, result.body, length, settings, progress)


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
        Stage("heading", "Heading", "Decide which end is the nose.", ("heading",), _VIDEO, _heading, ("fps",)),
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
            ("video", "tracked", "tracks", "footfalls", "catwalk"),
            measure_gait,
        ),
    ),
    checks.check,
    one_thread=True,
)
