"""The rows of a plate's sheet: one for each field, with the files of its channels together."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.field_files import ChannelFile, field_files_text
from napari_rodent_vision.study.names import natural_order
from napari_rodent_vision.study.patterns import Pattern
from napari_rodent_vision.study.plates.maps import EVERY_PLATE, PlateMap, Treatment
from napari_rodent_vision.study.plates.naming import Shot, is_thumbnail, shot_of, time_labels
from napari_rodent_vision.study.plates.wells import Well
from napari_rodent_vision.study.sheet import EXCLUDED

_Field = list[tuple[PurePosixPath, Shot]]  # the files of one field at one time


@dataclass
class DraftedRows:
    """The `rows` of a sheet, the files `left_out` by the reason, and `notes` on what the map and the folder lack."""

    rows: list[dict[str, str]] = field(default_factory=list)
    left_out: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    notes: list[str] = field(default_factory=list)


def looks_like_a_plate(files: Sequence[PurePosixPath], pattern: Pattern | None) -> bool:
    """Tell whether a pattern names wells or, without one, whether most files are named as an imager does."""
    if pattern is not None:
        return "well" in pattern.columns or {"row", "column"} <= set(pattern.columns)
    shots = [shot_of(file) for file in files if not is_thumbnail(file)]
    return 2 * sum(bool(shot and (shot.field or shot.channel)) for shot in shots) > len(shots)


def plate_rows(
    files: Sequence[PurePosixPath], pattern: Pattern | None, plate_map: PlateMap | None, name: str
) -> DraftedRows:
    """Return the rows for some files. `name` is that of a plate whose files give it none."""
    drafted = DraftedRows()
    shots = {}
    for file in files:
        shot = None if is_thumbnail(file) else shot_of(file, pattern)
        if shot is not None:
            shots[file] = shot._replace(plate=shot.plate or name)
        elif not is_thumbnail(file):
            drafted.left_out["its name tells no well"].append(str(file))
    if thumbnails := sum(map(is_thumbnail, files)):
        drafted.notes.append(f"{thumbnails} thumbnail(s) are left out.")

    fields: dict[tuple[str, Well, str, str], _Field] = defaultdict(list)
    for (file, shot), time in zip(shots.items(), time_labels(list(shots.values())), strict=True):
        fields[shot.plate, shot.well, shot.field, time].append((file, shot))
    wells = list(dict.fromkeys((shot.plate, shot.well) for shot in shots.values()))
    treatments = _treatments(wells, plate_map, drafted.notes)
    usual_channels = _usual_channels(fields.values())
    for (plate, well, number, time), members in fields.items():
        if treatment := treatments.get((plate, well)):
            labels = {"animal": str(well), "timepoint": time, "plate": plate, "well": str(well), "field": number or "1"}
            row = treatment.further | _cells_of(treatment) | dict(members[0][1].further) | labels
            drafted.rows.append(row | _files_of(members, usual_channels[plate]))
    return drafted


def _treatments(wells: list[tuple[str, Well]], plate_map: PlateMap | None, notes: list[str]) -> PlateMap:
    """Return what the map has for each of the wells, and note those that only one of the two has."""
    if plate_map is None:
        return dict.fromkeys(wells, Treatment("", None))
    plates = list(dict.fromkeys(plate for plate, _ in wells))
    mapped_plates = {plate for plate, _ in plate_map}
    in_map = {plate: _name_in_map(plate, mapped_plates, is_alone=len(plates) == 1) for plate in plates}
    found = {(plate, well): plate_map.get((in_map[plate], well)) for plate, well in wells}
    for plate in plates:
        on_plate = f" of {plate}" if len(plates) > 1 else ""
        if unmapped := [well for (own, well), treatment in found.items() if own == plate and treatment is None]:
            notes.append(f"These wells{on_plate} are not in the map, and are left out: {_listed(unmapped)}.")
        if unseen := [well for own, well in plate_map if own == in_map[plate] and (plate, well) not in found]:
            notes.append(f"These wells{on_plate} are in the map, and have no file: {_listed(unseen)}.")
    if absent := sorted(mapped_plates - set(in_map.values())):
        notes.append(f"These plates are in the map, and have no file: {', '.join(absent)}.")
    if wells and not any(found.values()):
        raise InputError("wells that are both in the folder and in the map", "none", " ".join(notes))
    return {key: treatment for key, treatment in found.items() if treatment}


def _name_in_map(plate: str, names: set[str], is_alone: bool) -> str:
    """Return what the map calls a plate: its whole name, or that of one of its folders."""
    if is_alone and len(names) == 1:
        return next(iter(names))
    spellings = {name.casefold(): name for name in names}
    parts = [plate.casefold(), *plate.casefold().split("/")]
    return next((spellings[part] for part in parts if part in spellings), EVERY_PLATE)


def _listed(wells: Iterable[Well]) -> str:
    return ", ".join(map(str, sorted(wells)))


def _cells_of(treatment: Treatment) -> dict[str, str]:
    dose = treatment.dose
    return {"group": treatment.group} | ({"dose": f"{dose.amount:.10g}", "dose_unit": dose.unit} if dose else {})


def _usual_channels(fields: Iterable[_Field]) -> dict[str, frozenset[str]]:
    """Return by plate the channels that most of its fields have."""
    counts: dict[str, Counter[frozenset[str]]] = defaultdict(Counter)
    for members in fields:
        counts[members[0][1].plate][frozenset(shot.channel for _, shot in members)] += 1
    return {plate: max(own, key=lambda channels: (own[channels], len(channels))) for plate, own in counts.items()}


def _files_of(members: _Field, channels: frozenset[str]) -> dict[str, str]:
    """Return the cells that name a field's files. One that cannot be measured like the others is excluded."""
    members = sorted(members, key=lambda member: (natural_order(member[1].channel), member[1].z))
    cells = {"file": str(members[0][0])}
    if len(members) > 1:
        files = [ChannelFile(shot.channel or "grey", Path(file)) for file, shot in members]
        cells["field_files"] = field_files_text(files)
    if faults := list(_faults_of(members, channels)):
        cells[EXCLUDED] = "; ".join(faults)
    return cells


def _faults_of(members: _Field, channels: frozenset[str]) -> Iterator[str]:
    if missing := channels - {shot.channel for _, shot in members}:
        yield f"it lacks the channel {', '.join(sorted(missing))}"
    if len({(shot.channel, shot.z) for _, shot in members}) < len(members):
        yield "two of its files show the same channel and plane"
