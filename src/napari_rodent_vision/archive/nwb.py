"""A gait result as an NWB file."""

import os
from datetime import datetime
from pathlib import Path
from typing import Any
from uuid import uuid4

from napari_rodent_vision import __version__, limb
from napari_rodent_vision.archive.details import Details
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.nwb_poses import SUFFIX
from napari_rodent_vision.io.nwb_results import MODULE

_SAME_TIME = 0.001  # s, to which most file systems keep a date
_NO_INPUT = (
    "The tracker's file has moved or changed, so the file has the points that were measured in place of the tracker's. "
    "They may give other numbers. To mend that, put the file back."
)
_NO_CLOCK = "The frame rate is not known, so the times in the file are frame numbers and not seconds."


def save_nwb(
    result: Result,
    path: str | Path,
    *,
    start: datetime | str | None = None,
    subject_id: str | None = None,
    species: str | None = None,
    sex: str | None = None,
    age: str | None = None,
    overwrite: bool = False,
) -> list[str]:
    """Write a footprints or limb result as NWB: its tracks, stances, strides, angles, parameters and settings.

    Parameters
    ----------
    result : Result
    path : str or Path
        The file to write, which ends in `.nwb`.
    start : datetime or str, optional
        When the recording began, as in `2026-03-14T09:30`. Without it, the input file's date is taken and marked so.
    subject_id, species, sex, age : str, optional
        The animal, as in `"m12"`, `"mouse"`, `"F"` and `"12 weeks"`.
    overwrite : bool
        Needed to replace a file that is not our own, unchanged export.

    Returns
    -------
    list of str
        Warnings of what an archive will miss.

    Examples
    --------
    >>> import napari_rodent_vision as rv
    >>> stride = rv.limb.analyze("sample_data/simulated_limb_tracks.csv", fps=100)
    >>> rv.save_nwb(stride, "m12.nwb", start="2026-03-14T09:30", subject_id="m12", species="rat", sex="F", age="P84D")
    []
    """
    from pynwb import NWBHDF5IO

    path = Path(path)
    details = Details.as_typed(start, subject_id, species, sex, age)
    if not isinstance(result, RecordingResult):
        raise InputError("a footprints or limb result", "that of a picture", "Its cells are saved as SWC.")
    if not result.has_stances:
        raise InputError("a finished analysis", "one that stops at an earlier stage", "Run the remaining stages.")
    _check_target(path, result, overwrite)
    file, warnings = _filled(result, details)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with staged_file(path) as staging:
            with NWBHDF5IO(staging, "w") as io:
                io.write(file)
            created = file.file_create_date[0].timestamp()
            os.utime(staging, (created, created))
    return warnings


def _check_target(path: Path, result: Result, overwrite: bool) -> None:
    if path.suffix.lower() != SUFFIX:
        raise InputError(f"a name that ends in {SUFFIX}", f"'{path.name}'", "Change it.")
    if path.resolve() == result.source.path:
        raise InputError("a new file", f"that '{path.name}' is the result's input", "Choose another name.")
    if path.exists() and not overwrite and not _is_our_own(path):
        remedy = "Choose another name, or replace it with --overwrite."
        raise InputError("a new file, or an unchanged export", f"another file at '{path}'", remedy)


def _is_our_own(path: Path) -> bool:
    """Tell a file that we wrote, and that nobody has changed. Its date is still the one that it states."""
    import h5py

    from napari_rodent_vision.archive.containers import SOFTWARE

    try:
        with h5py.File(path, "r") as file:
            created = datetime.fromisoformat(file["file_create_date"].asstr()[0])
            is_untouched = abs(path.stat().st_mtime - created.timestamp()) < _SAME_TIME
            return is_untouched and file["general/source_script"].attrs["file_name"] == SOFTWARE
    except (OSError, LookupError, ValueError, TypeError):
        return False


def _filled(result: RecordingResult, details: Details) -> tuple[Any, list[str]]:
    """Return the file's content, and what it lacks."""
    from pynwb import NWBFile
    from pynwb.file import Subject

    from napari_rodent_vision.archive import containers

    start, warnings = (details.start, []) if details.start else _assumed_start(result)
    if missing := [name.replace("_", " ") for name, value in details.animal.items() if value is None]:
        warnings.append(f"An archive will ask for the animal's {', '.join(missing)}.")
    if result.clock.unit != "s":
        warnings.append(_NO_CLOCK)
    tracks = result.readable().tracks_as_given()
    if tracks is None:
        tracks = result.found_tracks()
        if result.kind == "tracks":
            warnings.append(_NO_INPUT)
    if tracks is None:
        warnings.append("The result has no places of the paws, so the file has no tracks.")

    file = NWBFile(
        session_description=f"Gait in '{result.source.name}', from the {result.settings.pipeline} pipeline.",
        identifier=str(uuid4()),
        session_start_time=start,
        subject=Subject(**details.animal) if any(details.animal.values()) else None,
        data_collection=result.methods_text,
        notes=" ".join([result.quality.headline, *result.quality.reasons, *warnings]),
        keywords=["gait", result.settings.pipeline],
        source_script=f"{containers.SOFTWARE} {__version__}",
        source_script_file_name=containers.SOFTWARE,
    )
    parts = containers.plain_tables(result)
    if tracks is not None:
        parts += containers.poses(tracks, result.clock)
    if isinstance(result, limb.Result):
        parts += containers.joints_and_angles(result)
    file.create_processing_module(MODULE, "Tracks, and the gait that was measured from them.", parts)
    for table in containers.intervals(result):
        file.add_time_intervals(table)
    return file, warnings


def _assumed_start(result: Result) -> tuple[datetime, list[str]]:
    """Return the date of the input file or, without one, the present time. The warning says which."""
    path = result.source.path
    if path is not None and path.exists():
        start = datetime.fromtimestamp(path.stat().st_mtime)
        origin = "the date of the input file"
    else:
        start = datetime.now()
        origin = "the time of the export"
    return start.astimezone(), [f"The recording's start was not given, so the file has {origin} in its place."]
