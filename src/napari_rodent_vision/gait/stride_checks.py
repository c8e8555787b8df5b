"""The verdict that follows from a table of strides. Each pipeline's checks call these rules.

The table has the columns `doubtful` and `excluded`, and `paw` if it holds several.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.core.quality import Doubt, in_frames, severity
from napari_rodent_vision.data.places import as_points
from napari_rodent_vision.gait.kept_strides import is_kept

_FEWEST_KEPT = 2  # strides of the best paw: one alone cannot be compared with anything
_MOST_DOUBTED = 1 / 3  # share of all strides; beyond it, faults that went unnoticed are likely in the rest
_MOST_DOUBTED_OF_PAW = 0.5  # share of one paw's strides; beyond it, its means rest on a chosen few
_FAILED_ABOVE = 0.75  # share of all strides
_FEWEST_FRAMES = 7  # per stride; with fewer, a swing falls between two frames
_FEWEST_DOUBTED = 3  # strides: a single fault spoils two, which is a large share of a short clip

_FEWEST_FOR_TREND = 8  # strides
_SHORTEST_CROSSING = 1.5  # sizes of the animal, within which no perspective would show
_USUAL_PLACES = (2, 98)  # percentiles of the strides' places, between which growth is measured
_SURE_SLOPE = 4.0  # standard errors; this is strict, since the strides of four paws are not independent
_LEAST_GROWTH = np.log(1.12)  # from end to end, which puts a stride at either end 6 % off
_MOST_STRETCH = np.log(1.25)  # by which a body lengthens from a slow walk to a gallop
_STRETCH_PER_GROWTH = 0.5  # of the stride's; perspective gives the body the whole of it, and speed under a third


def doubt_of_few_strides(strides: pd.DataFrame, remedy: str) -> Doubt | None:
    """Doubt means that rest on next to no strides. The best paw is judged, since another may be held up."""
    kept_by_paw = is_kept(strides).groupby(_paws(strides)).sum()
    if len(strides) and kept_by_paw.max() >= _FEWEST_KEPT:
        return None
    if strides.empty:
        return Doubt("check", f"No stride was found, so gait is not measured; {remedy}.")
    if "excluded" in strides and strides["excluded"].notna().any():
        remedy = "exclude fewer, or widen the range of speeds (--min-speed, --max-speed)"
    return Doubt("check", f"The means rest on {kept_by_paw.sum()} of {len(strides)} strides, too few; {remedy}.")


def doubt_of_doubted_strides(strides: pd.DataFrame, frames: pd.Series, remedy: str) -> Doubt | None:
    """Doubt a result of whose strides many are doubtful, or most of one paw's. `frames` has one of each stride.

    Examples
    --------
    >>> strides = pd.DataFrame({"frame": [0, 20, 40, 60, 80], "doubtful": [None, None, *["the paw is lost"] * 3]})
    >>> doubt_of_doubted_strides(strides, strides["frame"], "check the tracks").reason
    '3 of 5 strides are doubtful (the paw is lost), as in frames 40, 60 and 80; check the tracks.'
    """
    is_doubted = strides["doubtful"].notna()
    if is_doubted.sum() < _FEWEST_DOUBTED:
        return None
    share = is_doubted.mean()
    whose = "strides"
    if share <= _MOST_DOUBTED:
        paws = _paws(strides)
        worst_paw = is_doubted.groupby(paws).mean().idxmax()
        is_doubted = is_doubted[paws == worst_paw]
        if is_doubted.mean() <= _MOST_DOUBTED_OF_PAW or is_doubted.sum() < _FEWEST_DOUBTED:
            return None
        whose = f"strides of {worst_paw}"
    doubted = is_doubted.index[is_doubted]
    usual_reason = strides["doubtful"][doubted].str.split("; ").explode().mode().iloc[0]
    finding = f"{len(doubted)} of {len(is_doubted)} {whose} are doubtful ({usual_reason})"
    return in_frames(severity(share, _FAILED_ABOVE), finding, frames[doubted], remedy)


def doubt_of_slow_camera(first_frames: pd.Series, last_frames: pd.Series) -> Doubt | None:
    """Doubt the timing of strides that the camera is too slow for."""
    usual_count = (last_frames - first_frames + 1).median()
    if not len(first_frames) or usual_count >= _FEWEST_FRAMES:
        return None
    finding = f"A usual step spans only {usual_count:.0f} frames, too few to time its swing and stance"
    return in_frames("check", finding, first_frames, "rely on lengths and angles alone, or film faster")


def _paws(strides: pd.DataFrame) -> pd.Series:
    return strides["paw"] if "paw" in strides else pd.Series("", strides.index)


class SeenStrides(NamedTuple):
    """How strides look in the picture. Each attribute has the shape (strides,).

    Attributes
    ----------
    frame : array
    place : array
        Where the animal is meanwhile, as x + iy.
    length : array
        That of the stride, in any unit.
    size : array
        A length of the animal in pixels, such as its body's, that changes little with its speed.
    width : array, optional
        That of its stance, which then has to grow too. It backs up a size that is only estimated.
    """

    frame: np.ndarray
    place: np.ndarray
    length: np.ndarray
    size: np.ndarray
    width: np.ndarray | None = None


def doubt_of_perspective(seen: SeenStrides) -> Doubt | None:
    """Doubt strides that grow across the picture while the animal does too. One that speeds up keeps its size."""
    is_known = np.isfinite(seen.place) & (seen.length > 0) & (seen.size > 0)
    if is_known.sum() < _FEWEST_FOR_TREND:
        return None
    seen = SeenStrides(*(column[is_known] for column in seen if column is not None))
    centred = as_points(seen.place - seen.place.mean())
    _, axes = np.linalg.eigh(centred.T @ centred)
    for along in (centred @ axes).T:
        start, end = np.percentile(along, _USUAL_PLACES)
        if end - start < _SHORTEST_CROSSING * np.median(seen.size):
            continue
        stride_growth = _sure_slope(along, np.log(seen.length)) * (end - start)
        body_growth = _sure_slope(along, np.log(seen.size)) * (end - start) * np.sign(stride_growth)
        if seen.width is not None and _sure_slope(along, seen.width) * stride_growth <= 0:
            continue
        beyond_stretching = np.clip(_STRETCH_PER_GROWTH * abs(stride_growth), _LEAST_GROWTH, _MOST_STRETCH)
        if abs(stride_growth) > _LEAST_GROWTH and body_growth > beyond_stretching:
            finding = (
                f"The stride grows by {np.expm1(abs(stride_growth)):.0%} across the picture and the animal with it, "
                "so the camera is not square to its path"
            )
            remedy = "correct the perspective with the corners of a rectangle of known size (--rectangle)"
            return in_frames("check", finding, seen.frame[[along.argmin(), along.argmax()]], remedy)
    return None


def _sure_slope(along: np.ndarray, values: np.ndarray) -> float:
    """Return the slope of a straight line through the values, or 0 if chance could have made it."""
    (slope, _), covariance = np.polyfit(along, values, 1, cov=True)
    return float(slope) if abs(slope) > _SURE_SLOPE * np.sqrt(covariance[0, 0]) else 0.0
