"""From a video's timestamps, which count ticks of its clock, to the times of its frames in seconds."""

import re
from pathlib import Path
from typing import Any

import av
import numpy as np

LOST_FRAME_STEP = 1.5  # usual steps between two frames; a longer one has lost a frame
_IN_MILLISECONDS = ("matroska,webm", "asf")  # in any other container, a tick per frame means that ticks count frames
_ROUNDING_BAND = 1.1  # ticks; times that were rounded lie in a band one tick wide, and the fitted rate adds a little
_AVI_HEADER_BYTES = 4096  # within which the rate is stated
_AVI_WITHOUT_RATE = re.compile(rb"avih.{4}\0{4}.*?strh.{4}vids.{16}(\0{4}|.{4}\0{4})", re.DOTALL)


def mended(ticks: np.ndarray) -> np.ndarray:
    """Give the usual step to timestamps that are missing or that jump back.

    Examples
    --------
    >>> mended(np.array([4.0, 6, 0, 2])).tolist()
    [4.0, 6.0, 8.0, 10.0]
    """
    steps = np.diff(ticks)
    is_forward = steps >= 0
    if not is_forward.any():
        return ticks
    steps = np.where(is_forward, steps, steps[is_forward].mean())
    elapsed = np.cumsum([0, *steps])
    first_known = int(np.isfinite(ticks).argmax())
    return elapsed + ticks[first_known] - elapsed[first_known]


def frame_times(ticks: np.ndarray, container: Any, path: Path) -> np.ndarray | None:
    """Return the frames' times in seconds from 0, or None if the file does not really state them."""
    if not _has_clock(container, path, ticks):
        return None
    seconds_per_tick = float(container.streams.video[0].time_base)
    elapsed = ticks - ticks[:1]
    return _unrounded(elapsed, container) * seconds_per_tick


def _has_clock(container: Any, path: Path, ticks: np.ndarray) -> bool:
    """Tell whether a file really states its times.

    FFmpeg gives 25 frames a second to a bare stream, and to an AVI that states no rate.
    """
    is_bare_stream = container.format.flags & av.format.Flags.no_timestamps.value
    if is_bare_stream or not np.isfinite(ticks).all():
        return False
    if container.format.name != "avi":
        return True
    with path.open("rb") as file:
        header = file.read(_AVI_HEADER_BYTES)
    return not _AVI_WITHOUT_RATE.search(header)


def _unrounded(ticks: np.ndarray, container: Any) -> np.ndarray:
    """Return ticks as a steady camera had them, if such a camera explains them but for their rounding.

    Matroska, WMV and GIF round times, so that 240 frames a second come 4 or 5 ms apart.
    """
    steps = np.diff(ticks)
    is_even = len(steps) == 0 or np.ptp(steps) == 0
    if is_even:
        return ticks
    ticks_count_frames = np.median(steps) == 1 and container.format.name not in _IN_MILLISECONDS
    if ticks_count_frames:
        return ticks

    stream = container.streams.video[0]
    stated_steps = []
    if stream.average_rate:
        frames_per_tick = float(stream.average_rate) * float(stream.time_base)
        stated_steps.append(1 / frames_per_tick)
    consecutive = np.arange(len(ticks))
    for exposures in (consecutive, _exposures_with_gaps(steps)):
        fitted_step = np.polyfit(exposures, ticks, 1)[0]
        for step in (*stated_steps, fitted_step):
            steady_ticks = exposures * step
            if np.ptp(ticks - steady_ticks) <= _ROUNDING_BAND:
                return steady_ticks
    return ticks


def _exposures_with_gaps(steps: np.ndarray) -> np.ndarray:
    """Return which of the camera's exposures each frame is, if the long steps between frames have lost some."""
    median_step = np.median(steps)
    longest_single_step = max(LOST_FRAME_STEP * median_step, median_step + 1)
    usual_step = steps[steps <= longest_single_step].mean()
    exposures_per_step = np.round(steps / (usual_step or 1))
    return np.cumsum([0, *np.maximum(1, exposures_per_step)])
