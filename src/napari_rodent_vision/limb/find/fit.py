"""The chain fitted to the lines of a whole recording, as a table with a row per frame."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import SEGMENT_COUNT, Chain
from napari_rodent_vision.limb.find.capsules import KNOTS, Pose, Prior, Target
from napari_rodent_vision.limb.find.follow import Expectation, follow_chunk
from napari_rodent_vision.limb.find.initial_guess import initial_guesses, polished
from napari_rodent_vision.limb.find.refine import refine
from napari_rodent_vision.limb.parts import XY, as_complex
from napari_rodent_vision.limb.settings import Fit
from napari_rodent_vision.parallel.cores import equal_parts, in_processes
from napari_rodent_vision.parallel.passes import filled_frames, over_masks
from napari_rodent_vision.progress import Progress, silent, tracked

RADII = [f"r{segment + 1}_{knot}" for segment, knot in np.ndindex(SEGMENT_COUNT, KNOTS)]  # their columns
FEWEST_FRAMES = 5  # from which the lengths are learned; with fewer, each frame stands alone

_MEASURING = "Measuring the limb"
_CHUNK_FRAMES = 3072  # frames in a chunk, for one core at a time; with fewer, too many lanes would start afresh
_SAMPLE_SIZE = 24  # frames from which the lengths are learned
_WELL_FITTED_PERCENTILE = 30  # of the sample's IoU, from which a frame teaches its lengths
_REFIT_SHARE = 0.93  # of the sample's median IoU, under which a frame is fitted again from its other neighbour
_ENOUGH_EXPLAINED = 0.95  # of the share of the marks that a fit usually covers; a post hides marks, so it is no lower

_FULL_VIEW_PERCENTILE = 90  # of the marks' area, at which the limb is in full view
_LEAST_IN_VIEW = 0.5  # of that area; with less there is no fit
_FEWEST_PIXELS = 30  # that show a limb

_SHORTEST_SEGMENT = 0.07  # share of the limb, under which no joint is there
_LEAST_BEND = np.radians(12)  # of a joint in a usual frame, under which none is there either


@dataclass(frozen=True)
class Fitted:
    """What a fit method returns."""

    table: pd.DataFrame  # with a row per frame
    variation: pd.DataFrame | None = None  # between repeated runs
    filter_plm: bool = False  # a method that fits each frame alone wants the pendulum-like movement filtered
    holds_lengths: bool = False  # whether the segments were kept near their usual lengths
    skips_frames: bool = False  # whether some poses are interpolated, and not fitted


FitMethod = Callable[[SparseStack, Chain, Fit, Progress], Fitted]


def fit_continuous(marks: SparseStack, chain: Chain, settings: Fit, progress: Progress) -> Fitted:
    """Learn the lengths from a sample of frames, then follow the limb, starting afresh wherever the fit falls off."""
    frames = frames_in_view(marks, progress)
    sample = frames[:: 1 + len(frames) // _SAMPLE_SIZE]
    targets = [Target.in_frame(marks, frame) for frame in sample]
    sample_poses = _fitted_freely(targets, progress)
    if len(frames) < FEWEST_FRAMES:
        poses = dict(zip(frames, map(polished, targets, sample_poses), strict=True))
        return Fitted(fit_table(poses, len(marks)))
    return Fitted(_followed(marks, frames, _expectation(sample_poses), progress), holds_lengths=True)


def _fitted_freely(targets: list[Target], progress: Progress) -> list[Pose]:
    """Fit each target from its corners, with no knowledge of the limb's lengths."""
    guesses = []
    for target in tracked(targets, len(targets), _MEASURING, progress):
        guesses.append(next(initial_guesses(target, prior=None)))
    return refine(targets, guesses, prior=None)


def _expectation(sample: list[Pose]) -> Expectation:
    """Learn the limb from the better poses of a sample, and from all of them how well a frame is usually fitted."""
    ious = [pose.iou for pose in sample]
    least_teaching_iou = np.percentile(ious, _WELL_FITTED_PERCENTILE)
    well_fitted = [pose for pose in sample if pose.iou >= least_teaching_iou]
    joints = np.array([pose.joints for pose in well_fitted])
    radii = np.array([pose.radii for pose in well_fitted])
    usually_explained = float(np.median([pose.explained for pose in sample]))
    return Expectation(
        prior=Prior.of(joints, radii),
        least_explained=_ENOUGH_EXPLAINED * usually_explained,
        least_iou=_REFIT_SHARE * float(np.median(ious)),
    )


def _followed(marks: SparseStack, frames: list[int], expected: Expectation, progress: Progress) -> pd.DataFrame:
    """Return the `fit_table` of the limb as it is followed through `frames`, in chunks that the cores share."""
    cuts = equal_parts(len(frames), _CHUNK_FRAMES)
    chunks = (marks.only(frames[cut.start : cut.stop]) for cut in cuts)
    tables = in_processes(partial(_rows_of_chunk, expected), chunks, len(cuts), "Fitting the limb", progress)
    return _for_every_frame(pd.concat(tables), len(marks))


def _rows_of_chunk(expected: Expectation, marks: SparseStack, progress: Progress) -> pd.DataFrame:
    """Follow the limb through a chunk. A table is far quicker to pass between processes than its poses are."""
    return _rows_of(follow_chunk(expected, marks, progress))


def fit_table(poses: dict[int, Pose], frame_count: int) -> pd.DataFrame:
    """Return the joints, the radii and the IoU of each frame. A frame without a pose has NaN."""
    return _for_every_frame(_rows_of(poses), frame_count)


def _rows_of(poses: dict[int, Pose]) -> pd.DataFrame:
    """Return a row for each pose, with its frame as the index."""
    columns = [*XY, *RADII, "iou"]
    rows = [np.concatenate([pose.joints.ravel(), pose.radii.ravel(), [pose.iou]]) for pose in poses.values()]
    return pd.DataFrame(np.reshape(rows, (-1, len(columns))), index=list(poses), columns=columns)


def _for_every_frame(rows: pd.DataFrame, frame_count: int) -> pd.DataFrame:
    return rows.reindex(pd.RangeIndex(frame_count, name="frame")).reset_index()


def frames_in_view(marks: SparseStack, progress: Progress = silent) -> list[int]:
    """Return the frames with enough marks. Marks that run off the picture count only if there are few others."""
    areas: dict[int, int] = {}
    for chunk_areas in over_masks(_areas, [marks], _MEASURING, progress):
        areas |= chunk_areas
    full_area = np.percentile(list(areas.values()), _FULL_VIEW_PERCENTILE) if areas else 0
    least_area = max(_FEWEST_PIXELS, _LEAST_IN_VIEW * full_area)
    frames = [frame for frame, area in areas.items() if area >= least_area]
    if not frames:
        raise InputError("marks to fit a limb to", "none", "Check the ink colour, or that the mask is not blank.")
    whole = [frame for frame in frames if not _touches_edge(marks, frame)]
    return whole if len(whole) >= FEWEST_FRAMES else frames


def _areas(marks: SparseStack, progress: Progress) -> dict[int, int]:
    return {frame: int(np.count_nonzero(marks.crop(frame)[0])) for frame in filled_frames(marks, progress)}


def _touches_edge(marks: SparseStack, frame: int) -> bool:
    top, left, height, width = marks.box(frame)
    _, frame_height, frame_width = marks.shape
    return top == 0 or left == 0 or top + height == frame_height or left + width == frame_width


def shape_doubt(joints: np.ndarray) -> str | None:
    """Return what shows that a fit is no limb, if anything. Four segments fit any line, also one that lacks a part."""
    is_fitted = np.isfinite(joints).all(axis=(1, 2))
    segments = np.diff(as_complex(joints[is_fitted]))
    lengths = np.median(np.abs(segments), axis=0)
    if lengths.min() < _SHORTEST_SEGMENT * lengths.sum():
        return "one segment is very short"
    bends = np.angle(segments[:, 1:] * segments[:, :-1].conj())
    usual_bends = np.median(np.abs(bends), axis=0)
    if usual_bends.min() < _LEAST_BEND:
        return "one joint is nearly always straight"
    return None
