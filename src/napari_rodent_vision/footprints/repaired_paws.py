"""The stage that repairs tracked paws, and the paws' places after it."""

import numpy as np

from napari_rodent_vision.footprints.find.tracked_paws import keypoints_of
from napari_rodent_vision.footprints.measure.posture import frames_per_second
from napari_rodent_vision.footprints.result import Result
from napari_rodent_vision.gait.edits import swapped
from napari_rodent_vision.gait.paw_names import match_paws
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.repair import log
from napari_rodent_vision.gait.repair.gaps import longest_gap
from napari_rodent_vision.gait.repair.paws import KEYPOINTS, repair_paws
from napari_rodent_vision.progress import Progress


def repair_tracks(result: Result, progress: Progress) -> None:
    """Fill `repairs` for the tracks of paws. Names that the user has corrected already are not swapped once more."""
    assert result.tracks is not None
    keypoints = keypoints_of(result.tracks, match_paws(result.tracks, result.settings.naming.paw_names))
    keeps_names = result.renames is not None and not len(log.swapped_frames(result.repairs))
    record_repairs(result, "repair", keypoints.points, keypoints.sure_points, keeps_names)


def repaired_keypoints(result: Result) -> log.Repaired:
    """Return the `KEYPOINTS` of a result's tracks after the repair, and after the swaps that the user has made."""
    assert result.tracks is not None
    keypoints = keypoints_of(result.tracks, match_paws(result.tracks, result.settings.naming.paw_names))
    repaired = log.with_repairs(KEYPOINTS, keypoints.sure_points, result.repairs)
    return log.Repaired._make(swapped(values, PAWS, result.edits) for values in repaired)


def record_repairs(
    result: Result, stage: str, raw_points: np.ndarray, sure_points: np.ndarray, keeps_names: bool
) -> None:
    """Fill `repairs` for the points of the `KEYPOINTS`, unless the repair is off, and say so in the `stage`'s text."""
    result.repairs = None
    if not result.settings.repairs.repair:
        result.describe(stage, log.NO_REPAIR_SENTENCE)
        return
    mending = repair_paws(sure_points, frames_per_second(result.clock), keeps_names)
    result.repairs = log.repairs_table(KEYPOINTS, raw_points, mending)
    result.describe(stage, log.REPAIR_SENTENCE, gap=longest_gap(mending.scale), share=log.percent_changed(mending))
