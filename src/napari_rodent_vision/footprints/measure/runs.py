"""The animal's bouts of walking, which are the runs that gait is measured in (`runs.csv`)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from napari_rodent_vision.data.series import Clock, bridged, spans_of
from napari_rodent_vision.footprints.measure.posture import body_speed, frames_per_second, usual_area
from napari_rodent_vision.footprints.settings import Gait

_MOSTLY_IN_VIEW = 0.7  # share of the body's usual area
_BRISK = 0.6  # share of a bout's median speed, under which the animal is still starting or already stopping

RUN_SENTENCE = (
    "A run was a bout of at least $min_run_steps contacts in which the body moved faster than $walking_speed body "
    "lengths/s while the paws stepped, with pauses of up to $max_pause s bridged. Its start and end were trimmed to "
    f"where the speed reached {100 * _BRISK:g} % of its median."
)


class Run(NamedTuple):
    """A row of `runs.csv`.

    Attributes
    ----------
    run : int
        Its number, from 1.
    first_frame, last_frame : int
        Both belong to it.
    duration, speed_px : float
        In units of the clock, and in pixels per unit.
    speed_variation : float
        The speed's largest deviation from its mean, in %.
    steps : int
        The contacts that overlap it.
    compliant : bool
        Whether its duration and its speed variation are within the limits that are set.
    """

    run: int
    first_frame: int
    last_frame: int
    duration: float
    speed_px: float
    speed_variation: float
    steps: int
    compliant: bool


_COLUMNS = list(Run._fields)


def each_run(runs: pd.DataFrame) -> Iterator[Run]:
    """Go through the rows of a table of runs."""
    return map(Run._make, runs[_COLUMNS].itertuples(index=False))


def find_runs(body: pd.DataFrame, contacts: pd.DataFrame, clock: Clock, settings: Gait) -> pd.DataFrame:
    """Return a row for each bout of walking that has enough steps. `body` needs the column `posture`."""
    speed = body_speed(body, clock)
    first_frames = np.sort(contacts["first_frame"])
    last_frames = np.sort(contacts["last_frame"])
    seconds_per_unit = _seconds_per_unit(clock)
    runs: list[Run] = []
    for start, stop in _walking_bouts(body, speed, settings.max_pause * frames_per_second(clock)):
        steps = int(np.searchsorted(first_frames, stop) - np.searchsorted(last_frames, start))
        bout_speed = speed[start:stop]
        if steps < settings.min_run_steps or not bout_speed.any():
            continue
        duration = clock.edges[stop] - clock.edges[start]
        mean_speed = bout_speed.mean()
        variation = 100 * np.abs(bout_speed - mean_speed).max() / mean_speed
        is_steady = variation <= settings.max_speed_variation
        run = Run(
            run=len(runs) + 1,
            first_frame=start,
            last_frame=stop - 1,
            duration=duration,
            speed_px=mean_speed,
            speed_variation=variation,
            steps=steps,
            compliant=bool(is_steady and _has_compliant_duration(duration * seconds_per_unit, settings)),
        )
        runs.append(run)
    return pd.DataFrame(runs, columns=_COLUMNS)


def _walking_bouts(body: pd.DataFrame, speed: np.ndarray, longest_pause: float) -> Iterator[tuple[int, int]]:
    """Yield (start, stop) of each bout with most of the animal in view, without its slow beginning and end.

    A pause of up to `longest_pause` frames does not end a bout, unless the animal rears.
    """
    is_walking = bridged((body["posture"] == "walking").to_numpy(), longest_pause)
    is_rearing = (body["posture"] == "rearing").to_numpy()
    is_mostly_in_view = body["area_px"] > _MOSTLY_IN_VIEW * usual_area(body)
    is_in_view = (body["whole"] | is_mostly_in_view).to_numpy()
    for start, stop in spans_of(is_walking & ~is_rearing & is_in_view & np.isfinite(speed)):
        bout_speed = speed[start:stop]
        brisk_frames = start + np.flatnonzero(bout_speed >= _BRISK * np.median(bout_speed))
        yield brisk_frames[0], brisk_frames[-1] + 1


def whole_run(contacts: pd.DataFrame, first_frame: int, clock: Clock, settings: Gait) -> pd.DataFrame:
    """Return the one run of a table, from `first_frame` to the end, since there is no body to tell walking by."""
    duration = clock.edges[-1] - clock.edges[first_frame]
    run = Run(
        run=1,
        first_frame=first_frame,
        last_frame=len(clock.times) - 1,
        duration=duration,
        speed_px=np.nan,
        speed_variation=np.nan,
        steps=len(contacts),
        compliant=_has_compliant_duration(duration * _seconds_per_unit(clock), settings),
    )
    return pd.DataFrame([run], columns=_COLUMNS)


def _seconds_per_unit(clock: Clock) -> float:
    return clock.rate / frames_per_second(clock)


def _has_compliant_duration(seconds: float, settings: Gait) -> bool:
    return bool(settings.min_run_duration <= seconds <= settings.max_run_duration)
