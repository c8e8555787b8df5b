"""What the animal does in each frame: whether it walks, stands, rears or sits."""

import numpy as np
import pandas as pd

from napari_rodent_vision.data.places import as_places
from napari_rodent_vision.data.series import Clock, bridged, derivative, lasting, smoothed
from napari_rodent_vision.footprints.settings import Gait
from napari_rodent_vision.gait.paws import FORE_PAWS, HIND_PAWS

POSTURE_COLOURS = {"walking": "#0072B2", "standing": "#BBBBBB", "rearing": "#E69F00", "sitting": "#D55E00"}
USUAL_FPS = 30.0  # for durations in the rules and the settings only, when the recording has no clock

_SPEED_SMOOTHING = 0.06  # s over which the body's path is smoothed before its speed is taken
_NEAR_A_STEP = 0.2  # s before and after a touch-down or a lift-off, in which the animal counts as stepping
_LONGEST_BREAK = 0.1  # s that do not interrupt walking or rearing
_LONGEST_SITTING_BREAK = 0.3  # s that do not interrupt sitting
_BRIEFEST_WALK = 0.2  # s
_BRIEFEST_POSTURE = 0.25  # s of rearing or sitting
_REARING_LENGTH = 0.92  # share of its length under which a body looks foreshortened from below
_BELLY_REAR = -0.38  # body lengths ahead of the body's middle, from which a print lies under the belly
_BELLY_FRONT = 0.1  # the same, up to which it does
_BELLY_HALF_WIDTH = 0.1  # body lengths to each side of the midline
_LEAST_BELLY_AREA = 0.15  # share of the median area of a paw's marks
_USUAL_AREA_QUANTILE = 0.75  # of the body's areas: above the frames in which it is only partly in view
_OVERSIZED = 1.6  # times the usual area, which is more than the animal alone


def frames_per_second(clock: Clock) -> float:
    """Return the frame rate by which durations in seconds become frames. Without a clock it is `USUAL_FPS`."""
    return clock.rate if clock.unit == "s" else USUAL_FPS


def body_path(body: pd.DataFrame, clock: Clock, seconds: float) -> np.ndarray:
    """Return the body's middle in each frame as x + iy, smoothed over `seconds`."""
    return as_places(_smooth_middle(body, clock, seconds))


def body_speed(body: pd.DataFrame, clock: Clock) -> np.ndarray:
    """Return the speed of the body's middle in each frame, in pixels per unit of the clock."""
    middle = _smooth_middle(body, clock, _SPEED_SMOOTHING)
    along_x, along_y = derivative(middle, clock.times).T
    return np.hypot(along_x, along_y)


def _smooth_middle(body: pd.DataFrame, clock: Clock, seconds: float) -> np.ndarray:
    middle = body[["mid_x", "mid_y"]].to_numpy(float)
    return smoothed(middle, seconds * frames_per_second(clock))


def usual_area(body: pd.DataFrame) -> float:
    """Return the area of the body in pixels, as it is when all of it is in view."""
    return body["area_px"].quantile(_USUAL_AREA_QUANTILE)


def oversized(body: pd.DataFrame) -> np.ndarray:
    """Flag the frames in which the body is so large that something seems to touch the animal."""
    return (body["area_px"] > _OVERSIZED * usual_area(body)).to_numpy()


def classify(
    body: pd.DataFrame, paws: pd.DataFrame, belly: np.ndarray, clock: Clock, length: float, settings: Gait
) -> np.ndarray:
    """Return `absent`, `rearing`, `walking`, `sitting` or `standing` for each frame: the first of these that fits.

    `belly` flags the frames in which the belly is on the glass, and `length` is the body's in pixels.
    """
    fps = frames_per_second(clock)
    is_absent = body["x"].isna().to_numpy()
    is_rearing = _rearing(body, paws, length, fps)
    is_walking = _walking(body, paws, clock, settings.walking_speed * length)
    rests_on_belly = bridged(belly & ~is_walking, _LONGEST_SITTING_BREAK * fps)
    is_sitting = lasting(rests_on_belly, _BRIEFEST_POSTURE * fps)
    return np.select(
        [is_absent, is_rearing, is_walking, is_sitting],
        ["absent", "rearing", "walking", "sitting"],
        default="standing",
    )


def _walking(body: pd.DataFrame, paws: pd.DataFrame, clock: Clock, least_speed: float) -> np.ndarray:
    """Flag the frames in which the body is faster than `least_speed`, in pixels a second, and the paws step.

    The body's middle also moves when the animal stretches or rears, so walking needs paws to land or lift.
    """
    fps = frames_per_second(clock)
    pixels_per_second = body_speed(body, clock) * fps / clock.rate
    is_moving = pixels_per_second > least_speed
    is_stepping = _near_a_step(paws, len(body), reach=round(_NEAR_A_STEP * fps))
    is_walking = bridged(is_moving & is_stepping, _LONGEST_BREAK * fps)
    return lasting(is_walking, _BRIEFEST_WALK * fps)


def _near_a_step(paws: pd.DataFrame, frame_count: int, reach: int) -> np.ndarray:
    """Flag the frames within `reach` frames of the first or the last one of a contact."""
    contact_frames = paws.groupby("contact")["frame"]
    ends = np.concatenate([contact_frames.min(), contact_frames.max()])
    is_end = np.isin(np.arange(frame_count), ends)
    ends_nearby = np.convolve(is_end, np.ones(2 * reach + 1))
    return ends_nearby[reach : reach + frame_count] > 0


def _rearing(body: pd.DataFrame, paws: pd.DataFrame, length: float, fps: float) -> np.ndarray:
    """Flag the frames in which only hind paws are down, and the body looks short although all of it is in view."""
    frames = np.arange(len(body))
    on_fore_paw = np.isin(frames, paws["frame"][paws["paw"].isin(FORE_PAWS)])
    on_hind_paw = np.isin(frames, paws["frame"][paws["paw"].isin(HIND_PAWS)])
    looks_short = body["whole"] & (body["length_px"] < _REARING_LENGTH * length)
    is_upright = on_hind_paw & ~on_fore_paw & looks_short.to_numpy()
    return lasting(bridged(is_upright, _LONGEST_BREAK * fps), _BRIEFEST_POSTURE * fps)


def belly_frames(fur_glows: np.ndarray, marks: pd.DataFrame | None) -> np.ndarray:
    """Flag the frames in which the belly is on the glass: its fur glows, or a print that is no paw lies under it."""
    if marks is None:
        return fur_glows
    is_no_paw = marks["label"] == 0
    is_at_belly = marks["along"].between(_BELLY_REAR, _BELLY_FRONT)
    is_near_midline = marks["across"].abs() < _BELLY_HALF_WIDTH
    belly_marks = marks[is_no_paw & is_at_belly & is_near_midline]
    belly_area = belly_marks.groupby("frame")["area"].sum()
    paw_area = marks["area"][marks["label"] > 0].median()
    frames_with_print = belly_area.index[belly_area > _LEAST_BELLY_AREA * paw_area]
    return fur_glows | np.isin(np.arange(len(fur_glows)), frames_with_print)
