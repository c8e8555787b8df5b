"""The stages of the limb pipeline, in order."""

from pathlib import Path
from typing import Any

import numpy as np

from napari_rodent_vision.core.result import Input
from napari_rodent_vision.core.source import need
from napari_rodent_vision.core.stages import Pipeline, Stage
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.taught_parts import tracked_parts
from napari_rodent_vision.io import poses
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.limb import checks, methods
from napari_rodent_vision.limb.angle_stage import measure_angles
from napari_rodent_vision.limb.find import dots, marks
from napari_rodent_vision.limb.find.dot_names import name_dots
from napari_rodent_vision.limb.find.fit import FitMethod, shape_doubt
from napari_rodent_vision.limb.find.ink import stills_of
from napari_rodent_vision.limb.find.side_view import side_view
from napari_rodent_vision.limb.find.tracked_joints import choose_limbs, fit_of, tracked_fit
from napari_rodent_vision.limb.inputs import open_input
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.settings import Settings
from napari_rodent_vision.limb.step_stage import measure_steps
from napari_rodent_vision.progress import Progress

_LEAST_IOU = 0.3  # of a chain on four lines, even rough ones; four capsules cover less of anything else
_IN_SPACE = "The joint angles are those in three dimensions. Places are turned so that x runs along the steps."


def analyze(
    source: Input, settings: Settings | None = None, *, progress: Progress | None = None, **values: Any
) -> Result:
    """Find joints, joint angles and step cycles.

    Parameters
    ----------
    source : path or array
        A video of a marked limb, a binary mask or stack of masks, or a file of tracks.
    settings : Settings, optional
    progress : callable, optional
        Called with (task, done, total). Raise `Cancelled` in it to stop.
    **values
        Settings by name, such as `fps=250`, `chain="fore"` or `preset="paper"`.
    """
    return PIPELINE.analyze(source, settings, progress, values)


def load(folder: str | Path) -> Result:
    """Open a saved result."""
    return Result.load(folder)


def _marks(result: Result, progress: Progress) -> None:
    frames, settings = need(result.frames, result.source), result.settings.marks
    if result.kind == "mask":
        result.marks = marks.read_masks(frames, progress)
    else:
        stills = stills_of(frames, progress)
        if settings.mark_shape != "lines" and (look := dots.survey_dots(stills, settings, progress)):
            result.marks, result.derived["ink"] = dots.segment_dots(frames, stills, look, progress), look.colour
        else:
            result.marks, result.derived["ink"] = marks.segment_marks(frames, stills, settings, progress)
    result.note_faults("marks")


def _fit(result: Result, progress: Progress) -> None:
    result.variation = result.other_fit = result.other_joints = None
    for key in ("joint_names", "other_limb", "other_dots", "filter_plm"):
        result.derived.pop(key, None)  # type: ignore[misc]
    if result.marks is None:
        _take_tracks(result, progress)
        return
    shape = result.settings.marks.mark_shape
    result.derived["mark_shape"] = dots.shape_of(result.marks) if shape == "auto" else shape
    (_follow_dots if result.is_tracked else _fit_lines)(result, result.marks, progress)


def _fit_lines(result: Result, lines: SparseStack, progress: Progress) -> None:
    method: FitMethod = methods.FITS[result.settings.fit.fit_method]
    fitted = method(lines, result.chain, result.settings.fit, progress)
    result.fit, result.variation, result.derived["filter_plm"] = fitted.table, fitted.variation, fitted.filter_plm
    if (usual := result.fit["iou"].median()) < _LEAST_IOU:
        found = f"nothing of that shape in '{result.source.name}' (a limb overlaps {usual:.0%} of it)"
        remedy = f"Check the file and the ink colour, or {TEACH}."
        raise InputError("four painted lines along a limb, or dots on its joints", found, remedy)
    if doubt := shape_doubt(joints_of(result.fit)):
        note = f"The fit does not look like a limb: {doubt}. Check that all four lines are among the marks."
        result.warn("fit", note)


def _follow_dots(result: Result, masks: SparseStack, progress: Progress) -> None:
    dotted = name_dots(dots.centres_of(masks), result.chain, result.settings.fit.joint_names, progress)
    result.fit = fit_of(dotted.points, np.isfinite(dotted.points[..., 0]).astype(float))
    result.derived["joint_names"] = dotted.names
    if dotted.alternative:
        result.derived["other_dots"] = dotted.alternative


def _take_tracks(result: Result, progress: Progress) -> None:
    settings, chain = result.settings.fit, result.chain
    if result.kind == "tracked":
        result.tracks = tracked_parts(result, settings.tracker, "fit", progress)
    elif result.tracks is None:
        result.tracks = poses.load_tracks(need(result.source.path, result.source))
    tracks = side_view(result.tracks, chain, settings)
    choice = choose_limbs(tracks, chain, settings)
    result.fit = tracked_fit(tracks, choice.limbs, chain, settings.min_confidence)
    result.derived["joint_names"] = choice.limbs[0].listed(tracks.names)
    if choice.other_side:
        result.other_fit = tracked_fit(tracks, choice.other_side, chain, settings.min_confidence)
        result.derived["other_limb"] = {"joint_names": choice.other_side[0].listed(tracks.names)}
    result.warn("fit", *choice.notes, *[_IN_SPACE] * (tracks.is_3d))


_ALL = ("video", "mask", "tracks", "tracked")
PIPELINE = Pipeline(
    Result,
    open_input,
    (
        Stage("marks", "Marks", "Find the painted lines or the dots.", ("marks",), ("video", "mask"), _marks),
        Stage("fit", "Fit", "Fit the chain to the marks, or find its joints in tracks.", ("fit",), _ALL, _fit),
        Stage(
            "angles",
            "Joint angles",
            "Clean the joints and measure angles.",
            ("recording", "angles"),
            _ALL,
            measure_angles,
        ),
        Stage("steps", "Steps", "Find and measure step cycles.", ("steps",), _ALL, measure_steps),
    ),
    checks.check,
    one_thread=True,
)
