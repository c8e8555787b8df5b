"""What the animal does in each frame, and its walking bouts as runs."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import Clock, bridged, derivative, lasting, smoothed, stretches
from napari_rodent_vision.footprints.settings import Gait

POSTURE_COLOURS = {"walking": "#0072B2", "standing": "#BBBBBB", "rearing": "#E69F00", "sitting": "#D55E00"}
USUAL_RATE = 30.0  # frames per second, for durations in the settings only, when the recording has no clock
RUN_COLUMNS = ["run", "first_frame", "last_frame", "duration", "speed_px", "speed_variation", "steps", "compliant"]


def frames_per_second(clock: Clock) -> float:
    return clock.rate if clock.unit == "s" else USUAL_RATE


def body_path(body: pd.DataFrame, clock: Clock, seconds: float) -> np.ndarray:
    """Return the (x, y) of the body's middle, smoothed over `seconds`."""
    return smoothed(body[["mid_x", "mid_y"]].to_numpy(float), seconds * frames_per_second(clock))


def body_speed(body: pd.DataFrame, clock: Clock) -> np.ndarray:
    """Return pixels per unit of the clock."""
    return np.hypot(*derivative(body_path(body, clock, 0.06), clock.times).T)


def classify(
    body: pd.DataFrame, paws: pd.DataFrame, belly: np.ndarray, clock: Clock, length: float, settings: Gait
) -> np.ndarray:
    """Return `walking`, `standing`, `rearing`, `sitting` or `absent` per frame."""
    rate, frames = frames_per_second(clock), np.arange(len(body))
    present = body["x"].notna().to_numpy()
    moving = body_speed(body, clock) * rate / clock.rate > settings.walking_speed * length
    # The middle also moves when the animal stretches or rears; walking needs paws to land or lift.
    contacts = paws.groupby("contact")["frame"]
    stepping = np.isin(frames, np.concatenate([contacts.min(), contacts.max()]))
    stepping = np.convolve(stepping, np.ones(2 * round(0.2 * rate) + 1))[round(0.2 * rate) :][: len(body)] > 0
    walking = lasting(bridged(moving & stepping, 0.1 * rate), 0.2 * rate)
    fore, hind = (np.isin(frames, paws["frame"][paws["paw"].str[1] == girdle]) for girdle in "FH")
    lifted = hind & ~fore & (body["whole"] & (body["length_px"] < 0.92 * length)).to_numpy()
    rearing = lasting(bridged(lifted, 0.1 * rate), 0.25 * rate)
    sitting = lasting(bridged(belly & ~walking, 0.3 * rate), 0.25 * rate)
    return np.select([~present, rearing, walking, sitting], ["absent", "rearing", "walking", "sitting"], "standing")


def belly_frames(glowing: np.ndarray, marks: pd.DataFrame | None) -> np.ndarray:
    """Add to the frames where the fur glows those with a print under the belly that is no paw."""
    if marks is None:
        return glowing
    under = marks[(marks["label"] == 0) & marks["along"].between(-0.38, 0.1) & (marks["across"].abs() < 0.1)]
    area = under.groupby("frame")["area"].sum()
    return glowing | np.isin(
        np.arange(len(glowing)), area.index[area > 0.15 * marks["area"][marks["label"] > 0].median()]
    )


def find_runs(body: pd.DataFrame, contacts: pd.DataFrame, clock: Clock, settings: Gait) -> pd.DataFrame:
    """Return a row per walking bout with most of the animal in view, less its slow start and end."""
    rate, speed = frames_per_second(clock), body_speed(body, clock)
    visible = (body["whole"] | (body["area_px"] > 0.7 * body["area_px"].quantile(0.75))).to_numpy()
    walking = bridged((body["posture"] == "walking").to_numpy(), settings.max_pause * rate)
    rows: list[tuple] = []
    for first, end in stretches(walking & visible & np.isfinite(speed) & (body["posture"] != "rearing").to_numpy()):
        brisk = first + np.flatnonzero(speed[first:end] >= 0.6 * np.median(speed[first:end]))
        start, stop = brisk[0], brisk[-1] + 1
        steps = int(((contacts["last_frame"] >= start) & (contacts["first_frame"] < stop)).sum())
        if steps < settings.min_run_steps or not speed[start:stop].any():
            continue
        duration, mean = clock.edges[stop] - clock.edges[start], speed[start:stop].mean()
        variation = 100 * np.abs(speed[start:stop] - mean).max() / mean
        timely = settings.min_run_duration <= duration * clock.rate / rate <= settings.max_run_duration
        compliant = bool(timely and variation <= settings.max_speed_variation)
        rows.append((len(rows) + 1, start, stop - 1, duration, mean, variation, steps, compliant))
    return pd.DataFrame(rows, columns=RUN_COLUMNS)


def whole_run(contacts: pd.DataFrame, first_frame: int, clock: Clock, settings: Gait) -> pd.DataFrame:
    """Return the one run of a table, which has no body to tell walking by."""
    duration = clock.edges[-1] - clock.edges[first_frame]
    compliant = bool(
        settings.min_run_duration <= duration * clock.rate / frames_per_second(clock) <= settings.max_run_duration
    )
    row = 1, first_frame, len(clock.times) - 1, duration, np.nan, np.nan, len(contacts), compliant
    return pd.DataFrame([row], columns=RUN_COLUMNS)


def oversized(body: pd.DataFrame) -> np.ndarray:
    """Return the frames in which something seems to touch the animal."""
    return (body["area_px"] > 1.6 * body["area_px"].quantile(0.75)).to_numpy()
