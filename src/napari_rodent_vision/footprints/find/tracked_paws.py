"""Contacts from tracks of four paws, where nothing lights up: a paw is down while it moves with the ground."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from napari_rodent_vision.core.series import bridged, derivative, smoothed, stretches
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.footprints.parts import PAWS, paw_pattern
from napari_rodent_vision.io.tables import plain_name
from napari_rodent_vision.io.tracks import Tracks

_ENDS = {"nose": "nose|snout", "tail": "tail(base|root|start)?|base(of)?tail"}
_SURE = 0.3  # confidence under which a point is taken from its neighbours in time; a blurred swing has little more
_LONGEST_GAP, _SPIKE = 0.1, 0.15  # s that are bridged; body lengths off both neighbours that make a point a slip
_SMOOTHING, _SWAY = 0.005, 0.06  # s: less than the briefest swing, and about half of a quick step
_GROUND_SPAN = 0.3  # s over which the ground's speed is taken: a step cycle, in which every paw has been down
_GIRDLES_TO_BODY = 2.2  # a body's length over the distance between its fore and its hind paws
_STILL_GROUND = 0.12  # share of the swing speed; planted paws that seem to drift more slowly are on a plate
_LIFTED, _SWINGING = 0.22, 0.4  # shares of the usual top speed of a swing: off the ground, and surely a swing
_SLOWEST_SWING = 1.5  # body lengths/s: the top speed to judge by, where an animal only stands
_SHORTEST_SWING = 0.06  # body lengths, about a paw's own; less is a shuffle or the tracker's jitter


def match_paws(names: Sequence[str], given: str | None) -> list[int]:
    """Return the index of RF, LF, RH and LH among a tracker's parts."""
    listing, plain = f"the parts {', '.join(names[:40])}", [plain_name(name) for name in names]
    remedy = "Name the four in that order in the paw_names setting (--paw-names)."
    if given:
        wanted = [plain_name(name) for name in given.split(",")]
        if len(set(wanted)) != len(PAWS) or len(wanted) != len(PAWS) or not set(wanted) <= set(plain):
            raise InputError(f"four parts as {', '.join(PAWS)} to match '{given}'", listing, remedy)
        return [plain.index(name) for name in wanted]
    found = [
        [index for index, name in enumerate(plain) if re.fullmatch(f"(paw\\d?)?{paw_pattern(paw)}", name)]
        for paw in PAWS
    ]
    if any(len(own) != 1 for own in found):
        raise InputError(f"one part for each of {', '.join(PAWS)}", listing, remedy)
    return [own[0] for own in found]


@dataclass(frozen=True)
class Walk:
    """The tables `body` and `paws`, and the body's `length` in pixels."""

    body: pd.DataFrame
    paws: pd.DataFrame
    length: float


def _sure_places(tracks: Tracks) -> np.ndarray:
    return np.where(tracks.values[..., 2] >= _SURE, tracks.values[..., :2] @ [1, 1j], complex(np.nan, np.nan))


def _cleaned(path: np.ndarray, length: float, rate: float) -> np.ndarray:
    """Return one part's x + iy without slips of a single frame, and with brief gaps bridged."""
    path, frames = path.copy(), np.arange(len(path))
    away = np.abs(path[1:-1] - (path[2:] + path[:-2]) / 2) - np.abs(path[2:] - path[:-2]) / 2
    path[1:-1][away > _SPIKE * length] = np.nan
    if not (known := np.isfinite(path)).any():
        return path
    usable = bridged(known, max(1, _LONGEST_GAP * rate))
    return np.where(usable, np.interp(frames, frames[known], path[known]), complex(np.nan, np.nan))


def _smooth(path: np.ndarray, frames: float) -> np.ndarray:
    return smoothed(np.column_stack([path.real, path.imag]), frames) @ [1, 1j]


def _velocity(path: np.ndarray, rate: float) -> np.ndarray:
    """In pixels a second."""
    smooth = _smooth(path, _SMOOTHING * rate)
    return derivative(np.column_stack([smooth.real, smooth.imag]), np.arange(len(path)) / rate) @ [1, 1j]


def _mean(paths: np.ndarray) -> np.ndarray:
    """Return the mean over the parts that are known in each frame."""
    known = np.isfinite(paths)
    return np.where(
        known.any(axis=1), np.where(known, paths, 0).sum(axis=1) / known.sum(axis=1).clip(1), complex(np.nan, np.nan)
    )


def _spine(tracks: Tracks, paws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the body's middle, and the way from its rump to its nose: from those two if they are tracked."""
    places = dict(zip(map(plain_name, tracks.names), _sure_places(tracks).T, strict=True))
    fore, hind = _mean(paws[:, :2]), _mean(paws[:, 2:])
    middle, axis = (fore + hind) / 2, (fore - hind) * _GIRDLES_TO_BODY
    nose, tail = (
        next((own for name, own in places.items() if re.fullmatch(end, name)), None) for end in _ENDS.values()
    )
    if nose is not None and tail is not None and np.isfinite(nose - tail).sum() > np.isfinite(axis).sum() / 2:
        return (nose + tail) / 2, nose - tail
    return middle, axis


def _ground_speed(forward: np.ndarray, rate: float) -> np.ndarray:
    """Return the ground's forward speed: that of the paws that move most backwards, unless it is next to nothing."""
    planted = np.sort(forward, axis=1)[:, :2].mean(axis=1)  # a walk and a trot always have two paws down
    speed = pd.Series(planted).rolling(max(3, round(_GROUND_SPAN * rate)), 1, center=True).median().fillna(0).to_numpy()
    swing = np.nanpercentile(forward - speed[:, np.newaxis], 95)
    return speed.clip(None, 0) if -np.percentile(speed, 25) > _STILL_GROUND * swing else np.zeros(len(speed))


def _stances(over_ground: np.ndarray, top_speed: float, length: float, rate: float) -> np.ndarray:
    """Flag the frames in which one paw, with this speed over the ground, is known and not in a swing."""
    down = np.isfinite(over_ground)
    for start, stop in stretches(over_ground > _LIFTED * top_speed):
        own = over_ground[start:stop]
        down[start:stop] = own.max() < _SWINGING * top_speed or own.sum() / rate < _SHORTEST_SWING * length
    return down


def walk_of(tracks: Tracks, chosen: list[int], rate: float) -> Walk | None:
    """Return the body and the planted paws of tracks at `rate` frames a second, or nothing if there is no animal."""
    paws = _sure_places(tracks)[:, chosen]
    middle, axis = _spine(tracks, paws)
    if np.isfinite(axis).sum() < 3 or not (length := float(np.nanmedian(np.abs(axis)))) > 0:
        return None
    paws = np.column_stack([_cleaned(path, length, rate) for path in paws.T])
    middle, axis = (_smooth(_cleaned(own, length, rate), _SWAY * rate) for own in (middle, axis))
    heading = np.exp(1j * np.angle(axis))
    velocity = np.column_stack([_velocity(path, rate) for path in paws.T]) * heading.conj()[:, np.newaxis]
    if not np.isfinite(velocity).any():
        return None
    ground = _ground_speed(velocity.real, rate)
    over_ground = (
        np.abs(velocity - ground[:, np.newaxis]) if not ground.any() else velocity.real - ground[:, np.newaxis]
    )
    top_speed = max(float(np.nanpercentile(over_ground, 95)), _SLOWEST_SWING * length)
    frames, index = np.nonzero(np.column_stack([_stances(own, top_speed, length, rate) for own in over_ground.T]))
    down = pd.DataFrame(
        {"frame": frames, "paw": np.array(PAWS)[index], "x": paws.real[frames, index], "y": paws.imag[frames, index]}
    )
    down[["area_px", "mean_intensity", "max_intensity"]] = np.nan  # they would say nothing about load
    down["confidence"] = tracks.values[:, chosen, 2][frames, index]
    travel = np.cumsum(np.nan_to_num(ground * heading)) / rate
    return Walk(_body_table(middle, axis, paws, travel), down, round(length, 1))


def _body_table(middle: np.ndarray, axis: np.ndarray, paws: np.ndarray, travel: np.ndarray) -> pd.DataFrame:
    """The box holds the paws and both ends of the body. `travel` is how far the ground has moved in the picture."""
    parts = np.column_stack([paws, middle + axis / 2, middle - axis / 2])
    xs, ys = (
        pd.DataFrame(np.where(np.isfinite(parts), parts.real, np.nan)),
        pd.DataFrame(np.where(np.isfinite(parts), parts.imag, np.nan)),
    )
    table: dict[str, object] = {
        "frame": np.arange(len(middle)),
        "x": middle.real,
        "y": middle.imag,
        "heading_deg": np.angle(axis, deg=True),
    }
    table |= {"x_min": xs.min(axis=1), "y_min": ys.min(axis=1), "x_max": xs.max(axis=1), "y_max": ys.max(axis=1)}
    table |= {"whole": np.isfinite(middle), "area_px": np.nan, "length_px": np.abs(axis), "width_px": np.nan}
    return pd.DataFrame(
        table
        | {
            "mid_x": middle.real,
            "mid_y": middle.imag,
            "curvature": 0.0,
            "ground_x": travel.real,
            "ground_y": travel.imag,
        }
    )
