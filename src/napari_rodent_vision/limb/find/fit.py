"""The chain followed through a recording, as a table with a row per frame."""

from collections import ChainMap
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import MAD_TO_SD, stretches
from napari_rodent_vision.data.sparse import SparseStack
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.limbs import Chain
from napari_rodent_vision.limb.find.capsules import KNOTS, Pose, Prior, Target
from napari_rodent_vision.limb.find.initial_guess import initial_guesses, polished, swung
from napari_rodent_vision.limb.find.refine import LANES, STEPS_AFRESH, STEPS_NEAR, Attempt, Lane, refine, run_lanes
from napari_rodent_vision.limb.parts import XY, joints_of, lengths_of
from napari_rodent_vision.limb.settings import Fit
from napari_rodent_vision.parallel.cores import equal_parts, in_processes
from napari_rodent_vision.progress import Progress, tracked

RADII = [f"r{segment}_{knot}" for segment in range(1, 5) for knot in range(KNOTS)]
_NEIGHBOURS = 3  # frames on each side that follow a pinned joint
_FIRM = 1000  # weight of a pin against a pixel's misfit: it does not give
_STRETCH = 3072  # frames for one core at a time; with fewer, too many lanes would start afresh
_LEAST_SPAN = 12  # frames in a lane, of which only the first starts afresh
_SAMPLE, _FEWEST_FRAMES = 24, 5  # from which the lengths are learned; with under the second, each frame stands alone
_WELL_FITTED = 30  # percentile of the sample's IoU from which a frame teaches its lengths
_SPREADS = 0.02, 0.1  # least and most that a length may vary, as shares of it: pixel noise, and sliding skin
_REFIT = 0.93  # of the sample's median IoU, under which a frame is fitted again from its other neighbour
_WHOLE, _FEWEST_PIXELS = 90, 30  # percentile of the marks' area with the limb in full view; the least that shows one
_SHORTEST, _STRAIGHT = 0.07, np.radians(12)  # share of the limb, and a usual bend, under which no joint is there
_ENOUGH = 0.95  # of the share of the marks that a fit usually covers; a post hides marks, and so does not lower it
_MOMENTUM = 0.6  # share of its last move that a joint is expected to repeat; all of it overshoots at a reversal
_LEAST_AREA = 0.5  # of the usual marks; with less in view there is no fit


@dataclass(frozen=True)
class Fitted:
    """A row per frame. A method that fits each frame alone wants its PLM filtered, and may tell its `variation`."""

    table: pd.DataFrame
    variation: pd.DataFrame | None = None
    filter_plm: bool = False


FitMethod = Callable[[SparseStack, Chain, Fit, Progress], Fitted]


def fit_table(poses: dict[int, Pose], count: int) -> pd.DataFrame:
    rows = np.full((count, len(XY) + len(RADII) + 1), np.nan)
    for frame, pose in poses.items():
        rows[frame] = *pose.joints.ravel(), *pose.radii.ravel(), pose.iou
    return pd.DataFrame(rows, columns=[*XY, *RADII, "iou"]).rename_axis("frame").reset_index()


def frames_in_view(masks: SparseStack) -> list[int]:
    """Return the frames with enough marks. Marks that run off the picture count only if there are no others."""
    areas, clipped = {}, set()
    for frame in masks.filled():
        crop, (top, left) = masks.crop(frame)
        areas[frame] = int(np.count_nonzero(crop))
        if 0 in (top, left, masks.shape[1] - top - crop.shape[0], masks.shape[2] - left - crop.shape[1]):
            clipped.add(frame)
    least = max(_FEWEST_PIXELS, _LEAST_AREA * np.percentile(list(areas.values()) or [0], _WHOLE))
    if not (frames := [frame for frame, area in areas.items() if area >= least]):
        raise InputError("marks to fit a limb to", "none", "Check the ink colour, or that the mask is not blank.")
    whole = [frame for frame in frames if frame not in clipped]
    return whole if len(whole) >= _FEWEST_FRAMES else frames


def _prior(joints: np.ndarray, radii: np.ndarray) -> Prior:
    lengths = lengths_of(joints)
    usual = np.median(lengths, axis=0)
    spreads = np.clip(MAD_TO_SD * np.median(np.abs(lengths - usual), axis=0), *np.outer(_SPREADS, usual))
    return Prior(usual, spreads + 1e-3, np.median(radii, axis=0))


def fit_continuous(masks: SparseStack, chain: Chain, settings: Fit, progress: Progress) -> Fitted:
    return Fitted(_follow(masks, progress))


def _follow(masks: SparseStack, progress: Progress) -> pd.DataFrame:
    """Learn the lengths from a sample of frames, then follow the limb, starting afresh wherever the fit falls off."""
    frames, shape = frames_in_view(masks), masks.shape[1:]
    sample = {frame: Target.of(*masks.crop(frame), shape) for frame in frames[:: 1 + len(frames) // _SAMPLE]}
    guesses = [
        next(initial_guesses(target, None))
        for target in tracked(sample.values(), len(sample), "Measuring the limb", progress)
    ]
    free = refine(list(sample.values()), guesses, None, steps=STEPS_AFRESH)
    if len(frames) < _FEWEST_FRAMES:
        return fit_table(
            {frame: polished(sample[frame], pose) for frame, pose in zip(frames, free, strict=True)}, len(masks)
        )
    least = np.percentile([pose.iou for pose in free], _WELL_FITTED)
    good = [pose for pose in free if pose.iou >= least]
    prior = _prior(np.array([pose.joints for pose in good]), np.array([pose.radii for pose in good]))
    enough, sound_iou = _ENOUGH * np.median([pose.explained for pose in free]), np.median([pose.iou for pose in free])
    cuts = equal_parts(len(frames), _STRETCH)
    parts = (masks.only(frames[cut.start : cut.stop]) for cut in cuts)
    work = partial(_follow_stretch, prior, enough, _REFIT * sound_iou)
    fitted = in_processes(work, parts, len(cuts), "Fitting the limb", progress)
    return fit_table(dict(ChainMap(*fitted)), len(masks))


def _follow_stretch(
    prior: Prior, enough: float, least_iou: float, masks: SparseStack, progress: Progress
) -> dict[int, Pose]:
    """Fit each frame from the one before, and then those under `least_iou` again from the one after."""
    follower, frames = _Follower(masks, prior), list(masks.filled())

    def run(lanes: Iterable[Lane]) -> None:
        for _ in run_lanes(lanes, prior):
            progress("", len(follower.poses), len(frames))

    span = max(_LEAST_SPAN, -(-len(frames) // LANES))
    run(follower.lane(frames[first : first + span], -1, enough) for first in range(0, len(frames), span))
    poor = np.isin(np.arange(len(masks)), [frame for frame in frames if follower.poses[frame].iou < least_iou])
    run(follower.lane(range(start, stop)[::-1], 1, 0) for start, stop in stretches(poor).tolist())
    return follower.poses


class _Follower:
    """Holds the best pose so far of each frame."""

    def __init__(self, masks: SparseStack, prior: Prior) -> None:
        self.masks, self.prior = masks, prior
        self.poses: dict[int, Pose] = {}

    def lane(self, frames: Iterable[int], side: int, enough: float) -> Lane:
        """Fit frames in turn, each from its neighbour on one side, and afresh if that explains less than `enough`."""
        poses, radius = self.poses, float(self.prior.radii.mean())
        for frame in frames:
            target = Target.of(*self.masks.crop(frame), self.masks.shape[1:], radius)
            if frame + side in poses:
                yield from self._try(frame, Attempt(target, self._foreseen(frame, side), STEPS_NEAR))
            if frame not in poses or poses[frame].explained < enough:
                for guess in initial_guesses(target, self.prior):
                    yield from self._try(frame, Attempt(target, guess, STEPS_AFRESH))

    def _foreseen(self, frame: int, side: int) -> Pose:
        near = self.poses[frame + side]
        further = self.poses.get(frame + 2 * side, near)
        return Pose(near.joints + _MOMENTUM * (near.joints - further.joints), near.radii)

    def _try(self, frame: int, attempt: Attempt) -> Lane:
        found = [(yield attempt)]
        for start in swung(attempt.target, found[0]):
            found.append((yield Attempt(attempt.target, start, STEPS_NEAR)))
        self.poses[frame] = min([self.poses.get(frame, found[0]), *found], key=lambda pose: pose.cost)


def shape_doubt(joints: np.ndarray) -> str | None:
    """Return what shows that a fit is no limb, if anything. Four segments fit any line, also one that lacks a part."""
    spans = np.diff(joints[np.isfinite(joints).all(axis=(1, 2))] @ [1, 1j])
    lengths = np.median(np.abs(spans), axis=0)
    if lengths.min() < _SHORTEST * lengths.sum():
        return "one segment is very short"
    bends = np.median(np.abs(np.angle(spans[:, 1:] * spans[:, :-1].conj())), axis=0)
    return "one joint is nearly always straight" if bends.min() < _STRAIGHT else None


def apply_pins(fit: pd.DataFrame, pins: pd.DataFrame, masks: SparseStack | None) -> pd.DataFrame:
    """Hold pinned joints (`frame`, `joint` from 1, `x`, `y`) and refit the rest. Neighbouring frames follow loosely."""
    if pins.empty:
        return fit
    joints, result = joints_of(fit), fit.copy()
    held = np.zeros((len(fit), 5, 3))
    for pin in pins.itertuples():
        joint = pin.joint - 1
        shift = np.nan_to_num([pin.x, pin.y] - joints[pin.frame, joint])
        for frame in range(max(0, pin.frame - _NEIGHBOURS), min(len(fit), pin.frame + _NEIGHBOURS + 1)):
            firmness = _FIRM if frame == pin.frame else 1 - abs(frame - pin.frame) / (_NEIGHBOURS + 1)
            place = (pin.x, pin.y) if frame == pin.frame else joints[frame, joint] + firmness * shift
            if (
                firmness > held[frame, joint, 2]
                and np.isfinite(place).all()
                and (masks is not None or frame == pin.frame)
            ):
                held[frame, joint] = *place, firmness
    fitted = np.isfinite(joints).all(axis=(1, 2))
    radii = fit[RADII].to_numpy().reshape(-1, 4, KNOTS) if masks is not None else None
    prior = _prior(joints[fitted], radii[fitted]) if radii is not None else None
    for frame in np.flatnonzero(held[..., 2].any(axis=1)).tolist():
        moved = np.where(held[frame, :, 2:] > 0, held[frame, :, :2], joints[frame])
        if masks is not None and radii is not None and fitted[frame] and masks.crop(frame)[0].size:
            target = Target.of(*masks.crop(frame), masks.shape[1:])
            (pose,) = refine(
                [target],
                [Pose(moved, radii[frame])],
                prior if fitted.sum() >= _FEWEST_FRAMES else None,
                held[frame],
                STEPS_AFRESH,
            )
            moved = np.where(held[frame, :, 2:] > 1, moved, pose.joints)
            result.loc[frame, [*RADII, "iou"]] = *pose.radii.ravel(), pose.iou
        result.loc[frame, XY] = moved.ravel()
    return result
