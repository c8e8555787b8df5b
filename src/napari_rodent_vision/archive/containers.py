"""The parts of a gait result as NWB's containers."""

import json
from typing import Any

import numpy as np
import pandas as pd
from ndx_pose import PoseEstimation, PoseEstimationSeries, Skeleton, Skeletons
from pynwb import TimeSeries
from pynwb.behavior import BehavioralTimeSeries, Position, SpatialSeries
from pynwb.core import DynamicTable, VectorData
from pynwb.epoch import TimeIntervals

from napari_rodent_vision import __version__, footprints, limb
from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.data.parameter import Units
from napari_rodent_vision.data.series import Clock
from napari_rodent_vision.data.tracks import Tracks
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.gait.timeline import SPAN_COLUMNS
from napari_rodent_vision.io.nwb_poses import UNIT_NAMES
from napari_rodent_vision.io.nwb_results import FOOTFALLS, SETTINGS, STANCES

SOFTWARE = "napari-rodent-vision"
_AXES = "Those of the input. In a video, (0, 0) is the middle of the top left pixel, and y runs down."
_EVEN = 1e-6  # frames by which an even clock's stamps may stray
_COLUMNS = {
    "paw": "The paw or, of a limb, its side.",
    "first_frame": "The frame at which it starts, counted from 0.",
    "last_frame": "Its last frame.",
    "doubtful": "Why it is doubtful, if it is.",
    "excluded": "Why it is excluded, if it is.",
    "counted": "Whether the means rest on it.",
    "x": "Where the paw stands, in the units of the tracks.",
    "y": "Where the paw stands, in the units of the tracks.",
    "is_cut": "Whether the start or the end of the recording cuts it short.",
    "time": "When the frame starts, in seconds.",
    "parameter": "The name of a mean over the recording.",
    "definition": "What is measured.",
    "setting": "The name of a setting. Without a rectangle, the scale is the one that was used.",
    "unit": "The unit of the value.",
    "value": "The parameter's mean, or the setting as JSON.",
}


def poses(tracks: Tracks, clock: Clock) -> list[Any]:
    """Return one animal's tracks, and the list of its keypoints."""
    names = [_legal(name) for name in tracks.names]
    series = [
        PoseEstimationSeries(
            name=name,
            description=f"The place of {name} in each frame. It is NaN where that is not known.",
            data=tracks.position[:, point],
            unit=UNIT_NAMES[tracks.unit],
            reference_frame=_AXES,
            confidence=tracks.confidence[:, point],
            confidence_definition="The tracker's score or, for a video, how soundly the point was found.",
            **_timing(clock),
        )
        for point, name in enumerate(names)
    ]
    skeleton = Skeleton(name="animal", nodes=names)
    estimation = PoseEstimation(
        pose_estimation_series=series,
        description="The tracks that were measured.",
        source_software=SOFTWARE,
        source_software_version=__version__,
        skeleton=skeleton,
    )
    return [Skeletons(skeletons=[skeleton]), estimation]


def joints_and_angles(result: limb.Result) -> list[Any]:
    """Return the joints after repair and smoothing, and their angles. Of two limbs, each is named by its side."""
    limbs = result.limbs()
    timing = _timing(result.clock)
    unit = UNIT_NAMES[result.derived.get("track_unit", "px")]
    joints = []
    angles = []
    for one in limbs:
        side = f"{one.sides[0]}_" if len(limbs) > 1 and one.sides is not None else ""
        tracks = one.as_tracks()
        for name, data in zip(tracks.names, tracks.position.swapaxes(0, 1), strict=True):
            about = f"The {name} seen from the side, after repair, corrections and smoothing."
            joints.append(
                SpatialSeries(
                    name=side + name, data=data, reference_frame=_AXES, unit=unit, description=about, **timing
                )
            )
        for column in one.angles:
            name = _legal(side + column.removesuffix("_deg"))
            data = one.joints[column].to_numpy(float)
            about = f"The angle {name} in each frame."
            angles.append(TimeSeries(name=name, data=data, unit="degrees", description=about, **timing))
    return [Position(spatial_series=joints, name="joints"), BehavioralTimeSeries(time_series=angles, name="angles")]


def intervals(result: RecordingResult) -> list[TimeIntervals]:
    """Return the stances and the strides, if there are any. Each stops where its last frame ends."""
    tables = {
        STANCES: ("When each paw is down.", result.timeline().stances),
        "strides": ("Each stride with its measures.", result.stride_table()),
    }
    if isinstance(result, footprints.Result) and result.tracks is None:
        tables[STANCES] = (FOOTFALLS, _footfalls(result))
    edges = result.clock.edges
    containers = []
    for name, (about, table) in tables.items():
        if table is None or table.empty:
            continue
        table = table.sort_values("first_frame", kind="stable").dropna(axis=1, how="all")
        starts = _column(pd.Series(edges[table["first_frame"].to_numpy(int)], name="start_time"), "In seconds.")
        stops = _column(pd.Series(edges[table["last_frame"].to_numpy(int) + 1], name="stop_time"), "In seconds.")
        columns = [_column(table[column], _described(result, table, column)) for column in table]
        containers.append(TimeIntervals(name=name, description=about, columns=[starts, stops, *columns]))
    return containers


def _footfalls(result: footprints.Result) -> pd.DataFrame:
    footfalls = result.contacts.filter([*SPAN_COLUMNS, "x", "y", "ground_x", "ground_y"])
    is_at_an_end = (footfalls["first_frame"] == 0) | (footfalls["last_frame"] == result.frame_count - 1)
    return footfalls.assign(is_cut=is_at_an_end & (result.kind != "footfalls"))


def plain_tables(result: RecordingResult) -> list[DynamicTable]:
    """Return the table of the means that a study compares, that of the settings, and that of the frames' times."""
    declared = ANALYSES[result.settings.pipeline].parameters
    means = result.measurements()
    measures = map(declared.find, means["parameter"])
    means["definition"] = [measure.parameter.definition if measure else "" for measure in measures]
    values = result.settings.values()
    if result.settings.recording.perspective is None:
        values["cm_per_px"] = result.cm_per_px
    rows = [(each.name, json.dumps(values[each.name], default=str), each.unit) for each in result.settings.options()]
    tables = {
        "parameters": ("The means over the recording.", means),
        SETTINGS: ("How it was analysed.", pd.DataFrame(rows, columns=["setting", "value", "unit"])),
    }
    if result.clock.unit == "s":
        tables["frames"] = ("The frames of the recording.", pd.DataFrame({"time": result.clock.times}))
    return [
        DynamicTable(name=name, description=about, columns=[_column(table[each], _COLUMNS[each]) for each in table])
        for name, (about, table) in tables.items()
        if len(table)
    ]


def _timing(clock: Clock) -> dict[str, Any]:
    times = clock.times
    rate = round(clock.rate, 9)
    if np.abs((times - times[0]) * rate - np.arange(len(times))).max() <= _EVEN:
        return {"starting_time": float(times[0]), "rate": rate}
    return {"timestamps": times}


def _legal(name: str) -> str:
    """Return a name without the two characters that NWB forbids."""
    return name.replace("/", "_").replace(":", "_")


def _column(values: pd.Series, description: str) -> VectorData:
    data: Any
    if pd.api.types.is_numeric_dtype(values):
        data = values.to_numpy(float, na_value=np.nan) if values.hasnans else np.array(values.tolist())
    else:
        data = ["" if pd.isna(value) else str(value) for value in values]
    return VectorData(name=_legal(values.name), description=description, data=data)


def _described(result: RecordingResult, table: pd.DataFrame, column: str) -> str:
    """Say what a column of the stances or the strides holds, and in which unit."""
    declared = ANALYSES[result.settings.pipeline].parameters
    if column in _COLUMNS:
        return _COLUMNS[column]
    if column in declared and "length_unit" in table:
        units = Units(length=table["length_unit"].iloc[0], time=table["time_unit"].iloc[0])
        return f"{declared[column].definition} Unit: {units.name_of(declared[column].quantity)}."
    return (
        f"{column.replace('_', ' ').capitalize()}, as in the result's table. A name ends with its unit, if it has one."
    )
