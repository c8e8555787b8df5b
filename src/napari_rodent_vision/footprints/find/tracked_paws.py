"""The body of an animal of which only the paws, and perhaps the nose and the tail's base, are tracked."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.paw_names import Match
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.places import NOWHERE, smooth_path
from napari_rodent_vision.gait.repair.paws import GIRDLES_TO_BODY
from napari_rodent_vision.gait.repair.placeholders import is_placeholder

LEAST_CONFIDENCE = 0.3  # under which a point is taken from its neighbours in time; a blurred swing has little more
_SWAY = 0.06  # s over which the body is smoothed, about half of a quick step
_FEWEST_FRAMES = 3  # with fore and hind paws, for there to be an animal
_LENGTH_DIGITS = 4  # significant ones, to which the body's length is rounded


class TrackedBody(NamedTuple):
    """The rows of `body.csv` as a `table`, and the body's usual `length` in the unit of the tracks."""

    table: pd.DataFrame
    length: float


class _Spine(NamedTuple):
    """The body's `middle` in each frame, and its `axis` from the rump to the nose, both as x + iy."""

    middle: np.ndarray
    axis: np.ndarray


def sure_places(tracks: Tracks) -> np.ndarray:
    """Return x + iy of shape (frames, keypoints), with NaN where the tracker has too little confidence or no place."""
    is_sure = (tracks.confidence >= LEAST_CONFIDENCE) & ~is_placeholder(tracks.position)
    return np.where(is_sure, tracks.places, NOWHERE)


class Keypoints(NamedTuple):
    """The `points` of the paws, the nose and the tail's base as (frames, 6, 2), and the `confidence` in each."""

    points: np.ndarray
    confidence: np.ndarray

    @property
    def sure_points(self) -> np.ndarray:
        """The points, with NaN where the tracker has too little confidence."""
        is_sure = self.confidence >= LEAST_CONFIDENCE
        return np.where(is_sure[..., np.newaxis], self.points, np.nan)


def keypoints_of(tracks: Tracks, match: Match) -> Keypoints:
    """Take the matched keypoints out of the tracks. A nose or a tail that is not tracked is NaN."""
    matched = [*match.paws, match.nose, match.tail]
    points = np.full((tracks.frame_count, len(matched), 2), np.nan)
    confidence = np.zeros(points.shape[:2])
    for column, keypoint in enumerate(matched):
        if keypoint is not None:
            points[:, column] = tracks.position[:, keypoint, :2]
            confidence[:, column] = tracks.confidence[:, keypoint]
    return Keypoints(points, confidence)


def tracked_body(places: np.ndarray, fps: float) -> TrackedBody | None:
    """Work out the body from the `places` of paws, nose and tail, or return nothing if they show no animal."""
    paws = places[:, : len(PAWS)]
    nose, tail = places[:, len(PAWS) :].T
    spine = _spine_of(paws, nose, tail)
    if np.isfinite(spine.axis).sum() < _FEWEST_FRAMES:
        return None
    length = float(np.nanmedian(np.abs(spine.axis)))
    if not length > 0:
        return None
    steady_spine = _Spine(smooth_path(spine.middle, _SWAY * fps), smooth_path(spine.axis, _SWAY * fps))
    return TrackedBody(_body_table(steady_spine, paws), float(f"{length:.{_LENGTH_DIGITS}g}"))


def _spine_of(paws: np.ndarray, nose: np.ndarray, tail: np.ndarray) -> _Spine:
    """Take the spine from the nose and the tail's base in the frames that have both, and else from the paws."""
    by_paws = _spine_between_girdles(paws)
    by_ends = _Spine(middle=(nose + tail) / 2, axis=nose - tail)
    has_ends = np.isfinite(by_ends.axis)
    has_both = has_ends & (np.abs(by_paws.axis) > 0)
    if not has_both.any():
        return by_ends if has_ends.any() else by_paws

    # The paws' spine is fitted to the other, so that the body keeps its length and place when one end is lost.
    paws_axis = by_paws.axis[has_both]
    scale = np.median(np.abs(by_ends.axis[has_both] / paws_axis))
    lead = np.median(((by_ends.middle - by_paws.middle)[has_both] / paws_axis).real)
    return _Spine(
        middle=np.where(has_ends, by_ends.middle, by_paws.middle + lead * by_paws.axis),
        axis=np.where(has_ends, by_ends.axis, scale * by_paws.axis),
    )


def _spine_between_girdles(paw_places: np.ndarray) -> _Spine:
    fore = _mean_of_known(paw_places[:, :2])
    hind = _mean_of_known(paw_places[:, 2:])
    return _Spine(middle=(fore + hind) / 2, axis=(fore - hind) * GIRDLES_TO_BODY)


def _mean_of_known(places: np.ndarray) -> np.ndarray:
    """Return for each frame the mean place of those keypoints that are known in it."""
    is_known = np.isfinite(places)
    count = is_known.sum(axis=1)
    total = np.where(is_known, places, 0).sum(axis=1)
    return np.where(count > 0, total / count.clip(1), NOWHERE)


def _body_table(spine: _Spine, paw_places: np.ndarray) -> pd.DataFrame:
    """Return the rows of `body.csv`. The box holds the paws and both ends, and what needs an outline stays empty."""
    nose = spine.middle + spine.axis / 2
    rump = spine.middle - spine.axis / 2
    extremities = np.column_stack([paw_places, nose, rump])
    x = pd.DataFrame(extremities.real)
    y = pd.DataFrame(extremities.imag)
    columns = {
        "frame": np.arange(len(spine.middle)),
        "x": spine.middle.real,
        "y": spine.middle.imag,
        "heading_deg": np.angle(spine.axis, deg=True),
        "x_min": x.min(axis=1),
        "y_min": y.min(axis=1),
        "x_max": x.max(axis=1),
        "y_max": y.max(axis=1),
        "whole": np.isfinite(spine.middle),
        "area_px": np.nan,
        "length_px": np.abs(spine.axis),
        "width_px": np.nan,
        "mid_x": spine.middle.real,
        "mid_y": spine.middle.imag,
        "curvature": 0.0,
    }
    return pd.DataFrame(columns)
