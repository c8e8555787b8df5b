"""The body of an animal of which only paws, and perhaps the nose and the tail's base, are tracked."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.paw_names import Match, match_paws
from napari_rodent_vision.gait.paws import PAWS
from napari_rodent_vision.gait.stance import NOWHERE, cleaned, smooth_path

_SURE = 0.3  # confidence under which a point is taken from its neighbours in time; a blurred swing has little more
_SWAY = 0.06  # s over which the body is smoothed, about half of a quick step
_GIRDLES_TO_BODY = 2.2  # a body's length over the distance between its fore and its hind paws


def floor_view(tracks: Tracks, paw_names: str | None) -> Tracks:
    """Return tracks in three dimensions turned so that x and y lie in the floor, which is the plane of the paws."""
    if not tracks.is_3d:
        return tracks
    paws = tracks.position[:, match_paws(tracks, paw_names).paws].reshape(-1, 3)
    if len(paws := paws[np.isfinite(paws).all(axis=1)]) < len(PAWS):
        return tracks
    up = np.linalg.eigh(np.cov(paws.T))[1][:, 0]
    nearest = np.abs(up).argmax()
    up *= np.sign(up[nearest])
    along = np.cross(np.eye(3)[(nearest + 2) % 3], up)
    along /= np.linalg.norm(along)
    return tracks.turned(np.column_stack([along, np.cross(up, along), up]))


def sure_places(tracks: Tracks) -> np.ndarray:
    """Return x + iy per frame and part."""
    return np.where(tracks.triples[..., 2] >= _SURE, tracks.triples[..., :2] @ [1, 1j], NOWHERE)


def _mean(paths: np.ndarray) -> np.ndarray:
    """Return the mean over the parts that are known in each frame."""
    known = np.isfinite(paths)
    return np.where(known.any(axis=1), np.where(known, paths, 0).sum(axis=1) / known.sum(axis=1).clip(1), NOWHERE)


def _spine(places: np.ndarray, match: Match) -> tuple[np.ndarray, np.ndarray]:
    """Return the body's middle, and the way from its rump to its nose: from those two where they are tracked."""
    fore, hind = _mean(places[:, match.paws[:2]]), _mean(places[:, match.paws[2:]])
    middle, axis = (fore + hind) / 2, (fore - hind) * _GIRDLES_TO_BODY
    if match.nose is None or match.tail is None:
        return middle, axis
    nose, tail = places[:, match.nose], places[:, match.tail]
    if not (both := np.isfinite(nose - tail)).any():
        return middle, axis
    shared = both & (np.abs(axis) > 0)
    longer = np.median(np.abs((nose - tail)[shared] / axis[shared])) if shared.any() else 1
    return np.where(both, (nose + tail) / 2, middle), np.where(both, nose - tail, axis * longer)


def tracked_body(places: np.ndarray, match: Match, rate: float) -> tuple[pd.DataFrame, float] | None:
    """Return the rows of `body.csv` and the body's length, or nothing if there is no animal."""
    middle, axis = _spine(places, match)
    if np.isfinite(axis).sum() < 3 or not (length := float(np.nanmedian(np.abs(axis)))) > 0:
        return None
    middle, axis = (smooth_path(cleaned(own, length, rate), _SWAY * rate) for own in (middle, axis))
    parts = np.column_stack([places[:, match.paws], middle + axis / 2, middle - axis / 2])
    xs, ys = pd.DataFrame(parts.real), pd.DataFrame(parts.imag)
    table = pd.DataFrame({"frame": np.arange(len(middle)), "x": middle.real, "y": middle.imag}).assign(
        heading_deg=np.angle(axis, deg=True),
        x_min=xs.min(axis=1),
        y_min=ys.min(axis=1),
        x_max=xs.max(axis=1),
        y_max=ys.max(axis=1),
        whole=np.isfinite(middle),
        area_px=np.nan,
        length_px=np.abs(axis),
        width_px=np.nan,
        mid_x=middle.real,
        mid_y=middle.imag,
        curvature=0.0,
    )
    return table, float(f"{length:.4g}")
