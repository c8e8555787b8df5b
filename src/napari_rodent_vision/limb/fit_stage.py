"""The two stages that lead to `fit.csv`: finding the marks, and finding the joints in those or in tracks."""

from collections.abc import Sequence

import numpy as np

from napari_rodent_vision.core.source import need
from napari_rodent_vision.data.frames import Frames
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.edits import SWAP, edits_in
from napari_rodent_vision.gait.taught_parts import tracked_parts
from napari_rodent_vision.learning.points.tracking import TEACH
from napari_rodent_vision.limb import methods
from napari_rodent_vision.limb.find.dot_names import name_dots
from napari_rodent_vision.limb.find.dot_survey import survey_dots
from napari_rodent_vision.limb.find.dots import centres_of, segment_dots, shape_of
from napari_rodent_vision.limb.find.fit import FitMethod, Fitted, shape_doubt
from napari_rodent_vision.limb.find.ink import stills_of
from napari_rodent_vision.limb.find.line_colour import find_line_colour
from napari_rodent_vision.limb.find.marks import segment_lines
from napari_rodent_vision.limb.find.masks import read_masks
from napari_rodent_vision.limb.find.side_view import side_view
from napari_rodent_vision.limb.find.tracked_joints import Choice, choice_notes, choose_limbs, fit_of, tracked_fit
from napari_rodent_vision.limb.parts import joints_of
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.progress import Progress

_LEAST_IOU = 0.3  # of a chain on four lines, even rough ones; four capsules cover less of anything else
_IN_SPACE_NOTE = "The joint angles are those in three dimensions. Places are turned so that x runs along the steps."

_GIVEN_MASKS = "The marks on the limb were given as binary masks."
_DOTS = (
    "Dots on the joints (colour $ink) were found as spots that stood out from a ring around them, and were outlined at "
    "half of their contrast."
)
_LIMB_AMONG_LINES = "Of what had this colour, the largest line that was not part of the scenery was kept."
_HELD_LENGTHS = "The segments' lengths were held near their medians in a sample of frames."
_REPEATS = "The search was run $repeats times on each frame, and the runs were averaged by their fitness."
_SKIPPED_FRAMES = "One frame in $frame_step was searched, and cubic splines gave the poses between."
_NAMED_DOTS = (
    "The centres of the dots were assigned to the joints of the $chain limb ($joints) by the lengths and directions "
    "between them."
)
_NAMED_PARTS = "The tracked keypoints $keypoints were taken as the $joints of the $chain limb."
_NAMED_OTHER_SIDE = "The limb of the other side was measured too, from the keypoints $keypoints."
_LIMBS_IN_TURN = (
    "The keypoints $others took their place wherever those were seen better, with the limb that faced the camera "
    "favoured."
)
_TURNED = "The three-dimensional tracks were turned so that x ran along the steps and y downwards."


def find_marks(result: Result, progress: Progress) -> None:
    """Fill `marks`, from the user's masks or from the ink in a video."""
    frames = need(result.frames, result.source)
    if result.kind == "mask":
        result.marks = read_masks(frames, progress)
        result.describe("marks", _GIVEN_MASKS)
    else:
        _segment_ink(result, frames, progress)
    result.note_faults("marks")


def _segment_ink(result: Result, frames: Frames, progress: Progress) -> None:
    """Look for dots first, unless the user says that there are lines. Failing those, look for lines."""
    settings = result.settings.marks
    stills = stills_of(frames, progress)
    dot_search = None if settings.mark_shape == "lines" else survey_dots(stills, settings, progress)
    if dot_search is not None:
        colour = dot_search.colour
        result.marks = segment_dots(frames, stills, dot_search, progress)
        result.describe("marks", _DOTS, ink=colour)
    else:
        colour = settings.ink or find_line_colour(stills.pictures, progress)
        result.marks = segment_lines(frames, stills, colour, settings, progress)
        result.describe("marks", methods.MARKS.sentence(settings.marks_method), ink=colour)
        result.describe("marks", _LIMB_AMONG_LINES)
    result.derived["ink"] = colour


def find_joints(result: Result, progress: Progress) -> None:
    """Fill `fit` with the joints of each frame: from lines, from dots, or from tracks."""
    if result.kind == "tracks":  # first, since a result of an earlier release names its animal only before its joints
        result.tracks = result.animal_tracks()
    _forget_fit(result)
    if result.marks is None:
        _take_tracks(result, progress)
        if result.other_fit is not None:
            for swap in edits_in(result.edits, SWAP):
                result.swap_names(swap)
        return
    mark_shape = result.settings.marks.mark_shape
    result.derived["mark_shape"] = shape_of(result.marks) if mark_shape == "auto" else mark_shape
    if result.derived["mark_shape"] == "dots":
        _name_dots(result, result.marks, progress)
    else:
        _fit_lines(result, result.marks, progress)


def _forget_fit(result: Result) -> None:
    """Drop what only some ways of finding the joints give, since this run may take another."""
    result.variation = None
    result.other_fit = None
    result.other_joints = None
    result.derived.pop("joint_names", None)
    result.derived.pop("other_limb", None)
    result.derived.pop("other_dots", None)
    result.derived.pop("filter_plm", None)


def _fit_lines(result: Result, lines: SparseStack, progress: Progress) -> None:
    """Fit the chain by the chosen method, and refuse marks that it hardly covers."""
    settings = result.settings.fit
    method: FitMethod = methods.FITS[settings.fit_method]
    fitted = method(lines, result.chain, settings, progress)
    result.fit = fitted.table
    result.variation = fitted.variation
    result.derived["filter_plm"] = fitted.filter_plm
    _describe_fit(result, fitted)

    usual_iou = result.fit["iou"].median()
    if usual_iou < _LEAST_IOU:
        found = f"nothing of that shape in '{result.source.name}' (a limb overlaps {usual_iou:.0%} of it)"
        remedy = f"Check the file and the ink colour, or {TEACH}."
        raise InputError("four painted lines along a limb, or dots on its joints", found, remedy)
    doubt = shape_doubt(joints_of(result.fit))
    if doubt:
        note = f"The fit does not look like a limb: {doubt}. Check that all four lines are among the marks."
        result.warn("fit", note)


def _describe_fit(result: Result, fitted: Fitted) -> None:
    result.describe("fit", methods.FITS.sentence(result.settings.fit.fit_method))
    if fitted.holds_lengths:
        result.describe("fit", _HELD_LENGTHS)
    if fitted.variation is not None:
        result.describe("fit", _REPEATS)
    if fitted.skips_frames:
        result.describe("fit", _SKIPPED_FRAMES)


def _name_dots(result: Result, dots: SparseStack, progress: Progress) -> None:
    """Take the dots as joints. One that is seen has a confidence of 1, and one that is hidden 0."""
    named = name_dots(centres_of(dots), result.chain, result.settings.fit.joint_names, progress)
    is_seen = np.isfinite(named.points[..., 0])
    result.fit = fit_of(named.points, confidence=is_seen.astype(float))
    result.derived["joint_names"] = named.names
    if named.alternative:
        result.derived["other_dots"] = named.alternative
    dotted_joints = [result.chain.points[point] for point in np.flatnonzero(is_seen.any(axis=0))]
    result.describe("fit", _NAMED_DOTS, joints=", ".join(dotted_joints))


def _take_tracks(result: Result, progress: Progress) -> None:
    """Find the limb among the tracked parts, and the limb of the other side if that is in view too."""
    settings = result.settings.fit
    chain = result.chain
    result.tracks = _tracks_of(result, progress)
    tracks = side_view(result.tracks, chain, settings)
    choice = choose_limbs(tracks, chain, settings)
    result.fit = tracked_fit(tracks, choice.limbs, chain, settings.min_confidence)
    result.derived["joint_names"] = choice.limbs[0].listed(tracks.names)
    if choice.other_side is not None:
        result.other_fit = tracked_fit(tracks, [choice.other_side], chain, settings.min_confidence)
        result.derived["other_limb"] = {"joint_names": choice.other_side.listed(tracks.names)}

    notes = choice_notes(choice, tracks.names, chain)
    if tracks.is_3d:
        notes.append(_IN_SPACE_NOTE)
    result.warn("fit", *notes)
    if tracks is not result.tracks:
        result.describe("fit", _TURNED)
    _describe_choice(result, choice, tracks.names)


def _tracks_of(result: Result, progress: Progress) -> Tracks:
    """Return the taught model's tracks or the input's."""
    if result.kind == "tracked":
        return tracked_parts(result, result.settings.fit.tracker, "fit", progress)
    return result.animal_tracks()


def _describe_choice(result: Result, choice: Choice, names: tuple[str, ...]) -> None:
    """Tell which of the tracker's parts, whose `names` are given, were taken as which joints."""
    keypoints = []
    joints = []
    for joint, part in zip(result.chain.points, choice.limbs[0].parts, strict=False):
        if part is not None:
            keypoints.append(names[part])
            joints.append(joint)
    girdle = result.chain.girdle
    result.describe("fit", _NAMED_PARTS, keypoints=", ".join(keypoints), joints=", ".join(joints), chain=girdle)
    if len(choice.limbs) > 1:
        others = [_listed_keypoints(limb.parts, names) for limb in choice.limbs[1:]]
        result.describe("fit", _LIMBS_IN_TURN, others=" or ".join(others))
    if choice.other_side is not None:
        result.describe("fit", _NAMED_OTHER_SIDE, keypoints=_listed_keypoints(choice.other_side.parts, names))


def _listed_keypoints(parts: Sequence[int | None], names: tuple[str, ...]) -> str:
    return ", ".join(names[part] for part in parts if part is not None)
