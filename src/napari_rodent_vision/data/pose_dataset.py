"""The xarray layout in which the `movement` package keeps poses. xarray is imported only to make such a dataset."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np

from napari_rodent_vision.errors import MOST_FRAMES, InputError

if TYPE_CHECKING:
    import xarray as xr

MOST_VALUES = 300_000_000  # in the tracks of one recording
_POSITION_DIMENSIONS = ("time", "space", "keypoint", "individual")
_CONFIDENCE_DIMENSIONS = ("time", "keypoint", "individual")
_SINGULAR = {"times": "time", "spaces": "space", "keypoints": "keypoint", "individuals": "individual"}
_AXES = ["x", "y", "z"]
_UNITS = {"px": "px", "pixel": "px", "pixels": "px", "mm": "mm", "cm": "cm", "m": "m"}  # by their spellings
_TIME_TOLERANCE = 0.25  # frames by which a time may miss its frame, as rounded times do
_RATE_TOLERANCE = 0.25  # share by which the usual step of an uneven clock may differ from the stated frame rate


@dataclass(frozen=True)
class PoseArrays:
    """What a dataset holds, with a row for every frame.

    `position` has the shape (frames, 2 or 3, keypoints, individuals), and `confidence` lacks the second axis.
    """

    position: np.ndarray
    confidence: np.ndarray
    keypoints: tuple[str, ...]
    individuals: tuple[str, ...]
    fps: float | None
    unit: str
    times: np.ndarray | None = None  # in seconds, if the frame rate is not even


def dataset_of(poses: PoseArrays, time: np.ndarray) -> "xr.Dataset":
    """Return poses as a dataset. `time` is in seconds if they have a frame rate, and otherwise in frames."""
    import xarray as xr

    attributes: dict[str, Any] = {"source_software": "napari-rodent-vision", "ds_type": "poses", "time_unit": "frames"}
    if poses.fps:
        attributes |= {"time_unit": "seconds", "fps": float(poses.fps)}
    if poses.times is not None:
        attributes["clock"] = "uneven"
    axis_count = poses.position.shape[1]
    coordinates: dict[str, Any] = {
        "time": time,
        "space": _AXES[:axis_count],
        "keypoint": list(poses.keypoints),
        "individual": list(poses.individuals),
    }
    position = xr.DataArray(poses.position, dims=_POSITION_DIMENSIONS, attrs={"space_unit": poses.unit})
    confidence = xr.DataArray(poses.confidence, dims=_CONFIDENCE_DIMENSIONS)
    return xr.Dataset({"position": position, "confidence": confidence}, coordinates, attributes)


def pose_arrays_of(dataset: "xr.Dataset") -> PoseArrays:
    """Check a dataset and return a copy of its contents. A confidence that it lacks is NaN."""
    position = _position(dataset)
    confidence = _confidence(dataset, position)
    fps = dataset.attrs.get("fps")
    if fps is not None:
        fps = checked_fps(fps, "Correct the dataset's attrs['fps'], or delete it.")
    times = _uneven_times(position, fps, dataset.attrs)
    time_unit = dataset.attrs.get("time_unit")
    frames = _frame_numbers(position, fps, time_unit) if times is None else np.arange(len(times))
    return PoseArrays(
        position=_with_every_frame(position, frames),
        confidence=_with_every_frame(confidence, frames),
        keypoints=_names(position, "keypoint"),
        individuals=_names(position, "individual"),
        fps=fps,
        unit=_unit(dataset),
        times=times,
    )


def checked_fps(fps: object, remedy: str) -> float:
    """Return a frame rate as a float, and refuse whatever is no finite number above 0."""
    if isinstance(fps, Real) and not isinstance(fps, bool) and 0 < float(fps) < math.inf:
        return float(fps)
    raise InputError("a frame rate that is a number above 0", f"{fps!r:.40}", remedy)


def _position(dataset: "xr.Dataset") -> "xr.DataArray":
    """Return the position with its dimensions in movement's order, and its axes in the order x, y, z."""
    if "position" not in dataset.data_vars:
        variables = ", ".join(map(str, dataset.data_vars)) or "no variables"
        raise InputError("a dataset with the variable 'position'", variables, "Rename the one with the coordinates.")
    position = _variable(dataset, "position")
    if "individual" not in position.dims:
        position = position.expand_dims("individual")
    if set(position.dims) != set(_POSITION_DIMENSIONS):
        expected = "a position with the dimensions time, space, keypoint and perhaps individual"
        raise InputError(expected, _dimensions_of(dataset["position"]), "Rename them, or select along the others.")
    if position.size == 0:
        raise InputError(
            "tracked points", "an empty position in the dataset", "Select at least one frame and keypoint."
        )
    return _in_axis_order(position.transpose(*_POSITION_DIMENSIONS))


def _in_axis_order(position: "xr.DataArray") -> "xr.DataArray":
    """Sort the dimension `space` as x, y, z. Axes that have no names are taken to be in that order."""
    if "space" not in position.coords and position.sizes["space"] in (2, 3):
        return position
    axes = [str(axis).lower() for axis in position["space"].values]
    if sorted(axes) not in (_AXES[:2], _AXES):
        raise InputError("the axes x, y and perhaps z", f"{', '.join(axes)} under 'space'", "Rename or select them.")
    return position.isel(space=np.argsort(axes))


def _confidence(dataset: "xr.Dataset", position: "xr.DataArray") -> "xr.DataArray":
    """Return a confidence for each point in each frame. A dataset may have one for a whole animal, or none."""
    points = position.isel(space=0, drop=True)
    if "confidence" not in dataset.data_vars:
        return points.copy(data=np.full(points.shape, np.nan))
    confidence = _variable(dataset, "confidence")
    if not set(confidence.dims) <= set(_CONFIDENCE_DIMENSIONS):
        expected = "a confidence with the dimensions time, keypoint and individual"
        raise InputError(expected, _dimensions_of(dataset["confidence"]), "Select along the others, or drop it.")
    try:
        spread = confidence.variable.set_dims(dict(points.sizes))
        return points.copy(data=spread.values)
    except ValueError as error:
        found = f"the sizes {dict(confidence.sizes)} beside {dict(points.sizes)}"
        raise InputError("a confidence for each position", found, "Select the same points in both.") from error


def _variable(dataset: "xr.Dataset", name: str) -> "xr.DataArray":
    """Return a variable of numbers, with the names of its dimensions in the singular."""
    variable = dataset[name]
    if variable.dtype.kind not in "fiu":
        raise InputError(f"numbers in '{name}'", f"values of the type {variable.dtype}", "Convert them to floats.")
    new_names: dict[Hashable, str] = {}
    for plural, singular in _SINGULAR.items():
        if plural in variable.dims and singular not in variable.dims:
            new_names[plural] = singular
    return variable.reset_coords(drop=True).rename(new_names)


def _dimensions_of(variable: "xr.DataArray") -> str:
    return ", ".join(map(str, variable.dims)) or "none"


def _names(position: "xr.DataArray", dimension: str) -> tuple[str, ...]:
    """Return the names along a dimension. Without coordinates, they are its numbers."""
    names = tuple(position[dimension].values.astype(str).tolist())
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"a different name for each {dimension}", f"'{name}' twice", "Rename one of them.")
    return names


def _unit(dataset: "xr.Dataset") -> str:
    """Return the unit of the position, which is pixels unless the dataset states another."""
    stated = dataset["position"].attrs.get("space_unit") or dataset.attrs.get("space_unit") or "px"
    spelling = str(stated).strip().lower()
    if spelling not in _UNITS:
        raise InputError("a space_unit of px, mm, cm or m", f"'{stated}'", "Scale the position to one of these.")
    return _UNITS[spelling]


def _uneven_times(position: "xr.DataArray", fps: float | None, attributes: dict[Any, Any]) -> np.ndarray | None:
    """Return the seconds since the first row, if the rows come at about the frame rate but do not keep to it."""
    time = position["time"].values
    if fps is None or time.dtype.kind != "f" or len(time) < 2 or attributes.get("time_unit") not in (None, "seconds"):
        return None
    elapsed = time - time[0]
    if attributes.get("clock") == "uneven":
        return elapsed
    frames = elapsed * fps
    steps = np.diff(frames)
    keeps_to_rate = (np.abs(frames - frames.round()) <= _TIME_TOLERANCE).all()
    is_near_rate = (steps > 0).all() and abs(np.median(steps) - 1) <= _RATE_TOLERANCE
    return elapsed if is_near_rate and not keeps_to_rate else None


def _frame_numbers(position: "xr.DataArray", fps: float | None, time_unit: str | None) -> np.ndarray:
    """Return the frame of each row, counted from the first row."""
    if "time" not in position.coords:
        return np.arange(position.sizes["time"])
    time = position["time"].values
    if time.dtype.kind not in "fiu":
        raise InputError("times in seconds or frames", f"times of the type {time.dtype}", "Convert them to numbers.")
    is_in_seconds = time_unit == "seconds"
    if time_unit is None and fps is not None:
        is_in_seconds = time.dtype.kind == "f"
    elapsed = time.astype(float) - time[0]
    if is_in_seconds:
        if fps is None:
            raise InputError("a frame rate for times in seconds", "none", "Set the dataset's attrs['fps'].")
        elapsed *= fps

    frames = np.round(elapsed)
    is_on_frame = np.abs(elapsed - frames) <= _TIME_TOLERANCE
    is_rising = np.diff(frames) > 0
    most_frames = min(MOST_FRAMES, MOST_VALUES / position[0].size)
    if not (is_on_frame.all() and is_rising.all() and frames[-1] < most_frames):
        found = "times that are missing, out of order, impossible or between frames"
        remedy = "Sort the dataset by time, and check its attrs['fps'] and attrs['time_unit']."
        raise InputError("one row per frame", found, remedy)
    return frames.astype(int)


def _with_every_frame(variable: "xr.DataArray", frames: np.ndarray) -> np.ndarray:
    """Return the values with each row at its frame, and NaN in the frames between."""
    frame_count = frames[-1] + 1
    values = np.full((frame_count, *variable.shape[1:]), np.nan)
    values[frames] = variable.values
    return values
