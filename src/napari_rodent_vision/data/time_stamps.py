"""From the time stamps of a table's rows to the clock of its frames."""

from typing import NamedTuple

import numpy as np
import scipy

from napari_rodent_vision.errors import MOST_FRAMES

_ROUNDING_BAND = 1.1  # ticks; stamps that were rounded lie in a band one tick wide, and the fitted rate adds a little
_JITTER_BAND = 0.5  # frames; stamps that stray within this are those of a busy computer, and not of the camera
_MOST_DECIMALS = 6  # of a second, beyond which rounding does not matter
_TICK_TOLERANCE = 0.01  # ticks by which floating point moves a stamp
_GAP = 1.5  # usual steps between two rows; a longer one has lost a row
_NEIGHBOURS = 21  # steps among which the usual one is taken, so that a lasting change of the rate is no row of gaps
_MOST_LOST = 0.05  # share of the steps that are gaps, in a clock that ticks once a frame
_RATE_DECIMALS = (0, 2, 6)  # to which a frame rate is rounded, if that still explains the stamps


class RowClock(NamedTuple):
    """The frame of each row and the usual frame rate. `times` are those of all frames, if the rate is not even."""

    frames: np.ndarray
    fps: float
    times: np.ndarray | None = None


def clock_of_rows(seconds: np.ndarray, frames: np.ndarray | None = None) -> RowClock | None:
    """Return the clock of rows with these stamps, of which some may be NaN. Stamps that do not rise give none.

    Where nothing numbers the `frames` of the rows, a step that is much longer than its neighbours skips frames.

    Examples
    --------
    >>> clock_of_rows(np.array([0, 0.033, np.nan, 0.1, 0.133, 0.2, 0.233]))
    RowClock(frames=array([0, 1, 2, 3, 4, 6, 7]), fps=30.0, times=None)
    """
    rows = np.arange(len(seconds)) if frames is None else frames
    stamped = np.flatnonzero(np.isfinite(seconds))
    stamped = stamped[np.argsort(rows[stamped])]
    stamps = seconds[stamped] - seconds[stamped[:1]]
    if len(stamps) < 2 or stamps[-1] == 0 or (np.diff(stamps) < 0).any():
        return None

    tick = _tick_of(stamps, stamped)
    numberings = [rows] if frames is not None else _numberings(stamps, stamped, len(rows), tick)
    for numbering in numberings:
        fps = _even_rate(stamps, numbering[stamped], tick)
        if fps is not None:
            return RowClock(numbering, fps)
    return _uneven_clock(stamps, stamped, numberings[-1])


def usual_rate(times: np.ndarray) -> float:
    """Return the frame rate at which most frames follow each other."""
    return round(float(1 / np.median(np.diff(times))), _MOST_DECIMALS)


def _tick_of(stamps: np.ndarray, stamped: np.ndarray) -> float:
    """Return the unit to which the stamps were rounded. It is 0 if they tick once a frame, and so need no rounding."""
    for decimals in range(_MOST_DECIMALS + 1):
        ticks = stamps * 10**decimals
        if np.abs(ticks - ticks.round()).max() < _TICK_TOLERANCE:
            ticks_per_row = np.diff(ticks.round()) / np.diff(stamped)
            ticks_once_a_frame = ticks_per_row.all() and (ticks_per_row != 1).mean() < _MOST_LOST
            return 0.0 if ticks_once_a_frame else 10.0**-decimals
    return 0.0


def _numberings(stamps: np.ndarray, stamped: np.ndarray, row_count: int, tick: float) -> list[np.ndarray]:
    """Return the frames that the rows may be: one after another, with gaps in an even clock, and in an uneven one."""
    rows = np.arange(row_count)
    row_steps = np.diff(stamped)
    steps = np.diff(stamps)
    nearby_step = _running_median(steps / row_steps)
    excess = steps - row_steps * nearby_step
    is_gap = excess > np.maximum((_GAP - 1) * nearby_step, _ROUNDING_BAND * tick)
    if not steps[~is_gap].any():
        return [rows]
    mean_step = steps[~is_gap].sum() / row_steps[~is_gap].sum()

    numberings = [rows]
    for usual_step in (mean_step, np.where(nearby_step > 0, nearby_step, mean_step)):
        lost = np.clip(np.round(steps / usual_step) - row_steps, 0, MOST_FRAMES)
        lost_before_row = np.zeros(row_count, int)
        lost_before_row[stamped[1:]] = np.where(is_gap, lost, 0)
        numberings.append(rows + lost_before_row.cumsum())
    return numberings


def _running_median(steps: np.ndarray) -> np.ndarray:
    """Return the median of each step's neighbours. SciPy 1.15 errs if it has to mirror a short series by itself."""
    reach = _NEIGHBOURS // 2
    mirrored = np.pad(steps, reach, "symmetric")
    return scipy.ndimage.median_filter(mirrored, _NEIGHBOURS)[reach:-reach]


def _even_rate(stamps: np.ndarray, frames: np.ndarray, tick: float) -> float | None:
    """Return the roundest rate of a steady camera that explains the stamps, if there is one."""
    step = np.polyfit(frames - frames[0], stamps, 1)[0]
    spread = np.ptp(stamps - frames * step)
    if spread > max(_ROUNDING_BAND * tick, _JITTER_BAND * step):
        return None
    for decimals in _RATE_DECIMALS:
        fps = round(float(1 / step), decimals)
        if fps and np.ptp(stamps - frames / fps) <= _ROUNDING_BAND * max(spread, min(tick, _JITTER_BAND * step)):
            return fps
    return round(float(1 / step), _MOST_DECIMALS)


def _uneven_clock(stamps: np.ndarray, stamped: np.ndarray, frames: np.ndarray) -> RowClock | None:
    """Give every frame a time. One without a stamp of its own lies evenly between its neighbours."""
    if frames.max() >= MOST_FRAMES:
        return None
    distinct_stamps, first_rows = np.unique(stamps, return_index=True)
    time_of = scipy.interpolate.make_interp_spline(frames[stamped][first_rows], distinct_stamps, k=1)
    times = time_of(np.arange(frames.max() + 1))
    times -= times[0]
    return RowClock(frames, usual_rate(times), times)
