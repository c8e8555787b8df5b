"""The stage that repairs the joints as they were found, and the joints after it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from napari_rodent_vision.gait.joint_names import find_limbs
from napari_rodent_vision.gait.limbs import USUAL_PERIOD
from napari_rodent_vision.gait.repair import log
from napari_rodent_vision.gait.repair.gaps import longest_gap
from napari_rodent_vision.gait.repair.limb import drop_slips, fill_gaps, swap_back
from napari_rodent_vision.gait.repair.mending import Fault, Mending
from napari_rodent_vision.gait.repair.motion import Scale
from napari_rodent_vision.gait.repair.placeholders import is_placeholder
from napari_rodent_vision.limb.find.pins import apply_pins
from napari_rodent_vision.limb.find.tracked_joints import tracked_fit
from napari_rodent_vision.limb.measure.rhythm import step_period
from napari_rodent_vision.limb.parts import limb_length, points_of
from napari_rodent_vision.limb.result import Result
from napari_rodent_vision.limb.review import pins_of
from napari_rodent_vision.progress import Progress

_POOR_IOU = 0.55  # under which a segment lies beside its line
_POOR_SHARE = 0.8  # of the median IoU: one of the four segments has lost its line
OTHER_LIMB = "other_"  # before the joints' names in `repairs.csv`, for the limb of `other_joints.csv`


@dataclass(frozen=True)
class Found:
    """The joints as they were found, with the user's pins applied."""

    fit: pd.DataFrame
    points: np.ndarray  # of shape (frames, 5 or 6, 2 or 3)
    is_unsure: np.ndarray  # of shape (frames, 5 or 6)
    is_pinned: np.ndarray

    @classmethod
    def of(cls, limb: Result) -> "Found":
        """Tracked points are unsure one by one, and a fitted chain as a whole. A pinned point is sure."""
        fit = limb.fit
        if limb.pins is not None:
            fit = apply_pins(fit, limb.pins, lines=None if limb.is_tracked else limb.marks)
        points = points_of(fit, in_space=True)
        is_pinned = pins_of(limb, points.shape[:2])
        if limb.is_tracked:
            confidence = fit.filter(like="confidence").to_numpy()
            is_unsure = confidence < limb.settings.fit.min_confidence
        else:
            least_iou = max(_POOR_SHARE * fit["iou"].median(), _POOR_IOU)
            is_unsure = fit[["iou"]].to_numpy() < least_iou
        return cls(fit, points, is_unsure & ~is_pinned, is_pinned)

    @property
    def sure_points(self) -> np.ndarray:
        """The points, with NaN for those that are unsure."""
        return np.where(self.is_unsure[..., np.newaxis], np.nan, self.points)

    def usable_points(self, limb: Result) -> np.ndarray:
        """Return the points to measure. A chain that fits its lines poorly is still the best that there is."""
        return self.sure_points if limb.is_tracked else self.points


def wants_repair(result: Result) -> bool:
    """Tell whether the joints are to be repaired. Without smoothing, every point stays as it is."""
    has_paths = result.frame_count > 1
    return has_paths and result.settings.repairs.repair and result.settings.angles.smoothing == "auto"


def repair_joints(result: Result, progress: Progress) -> None:
    """Fill `repairs` for the limb, and for the other one if both sides are in view."""
    result.repairs = None
    if not wants_repair(result):
        result.describe("repair", log.NO_REPAIR_SENTENCE)
        return
    tables = []
    for prefix, limb in (("", result), (OTHER_LIMB, result.other_limb())):
        if limb is None:
            continue
        found = Found.of(limb)
        mending = _mended(limb, found)
        tables.append(log.repairs_table(_names(limb, found, prefix), found.points, mending))
        if limb is result:
            share = log.percent_changed(mending)
            result.describe("repair", log.REPAIR_SENTENCE, gap=longest_gap(mending.scale), share=share)
    result.repairs = pd.concat([table for table in tables if len(table)] or tables, ignore_index=True)


def repaired_points(limb: Result, found: Found, prefix: str) -> log.Repaired:
    """Return a limb's points after the repair. A pinned point stays where the user has put it."""
    repaired = log.with_repairs(_names(limb, found, prefix), found.usable_points(limb), limb.repairs)
    repaired.points[found.is_pinned] = found.points[found.is_pinned]
    repaired.is_filled[found.is_pinned] = False
    return repaired


def _names(limb: Result, found: Found, prefix: str) -> list[str]:
    point_count = found.points.shape[1]
    return [prefix + name for name in limb.chain.points[:point_count]]


def _mended(limb: Result, found: Found) -> Mending:
    """Repair one limb. Pins help to fill gaps, but not to find faults, since a correction looks like a jump."""
    unpinned = np.where(found.is_pinned[..., np.newaxis], np.nan, found.usable_points(limb))
    mending = Mending.of(unpinned, _scale_of)
    if not mending.scale.size > 0:
        return mending
    opposite = _opposite_points(limb)
    if opposite is not None and opposite.shape == unpinned.shape:
        swap_back(mending, opposite)
    drop_slips(mending)
    mending.points[found.is_pinned] = found.points[found.is_pinned]
    mending.faults[found.is_pinned] = Fault.NONE
    fill_gaps(mending)
    return mending


def _scale_of(points: np.ndarray) -> Scale:
    return Scale(size=limb_length(points), period=step_period(points) or USUAL_PERIOD)


def _opposite_points(limb: Result) -> np.ndarray | None:
    """Return the sure points of the limb opposite to the one that is measured in each frame, if that is tracked."""
    tracks = limb.tracker_parts()
    if tracks is None or "side" not in limb.fit:
        return None
    least_confidence = limb.settings.fit.min_confidence
    all_limbs = find_limbs(tracks.names, limb.chain, given=None)
    measured_names = limb.derived["joint_names"]
    views = {other.owner.other_words for other in all_limbs if other.listed(tracks.names) == measured_names}
    opposite = np.full_like(points_of(limb.fit, in_space=True), np.nan)
    for other in all_limbs:
        is_opposite = (limb.fit["side"] != other.owner.side).to_numpy()
        if not other.owner.side or other.owner.other_words not in views or not is_opposite.any():
            continue
        fit = tracked_fit(tracks, [other], limb.chain, least_confidence)
        points = Found.of(replace(limb, fit=fit, pins=None)).sure_points[:, : opposite.shape[1]]
        points[is_placeholder(points)] = np.nan
        opposite[is_opposite, : points.shape[1]] = points[is_opposite]
    return opposite
