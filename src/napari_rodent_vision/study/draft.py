"""A study sheet drafted from a folder of recordings."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pandas as pd

from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.core.source import stored_place
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io import trials
from napari_rodent_vision.io.field_files import field_files_text, parse_field_files
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.study.listing import Listing
from napari_rodent_vision.study.names import Labels, groups_of, guess_labels, natural_order, time_rank
from napari_rodent_vision.study.patterns import Pattern
from napari_rodent_vision.study.plates.drafting import DraftedRows, looks_like_a_plate, plate_rows
from napari_rodent_vision.study.plates.maps import load_plate_map
from napari_rodent_vision.study.sheet import COLUMNS, EXCLUDED, PLATE_COLUMNS

_MOST_LISTED = 8  # animals in a message


@dataclass(frozen=True)
class Draft:
    """The `table` of a sheet, whose files count from the `folder`, and the files `left_out` of it, by the reason."""

    folder: Path
    table: pd.DataFrame
    left_out: dict[str, list[str]]
    notes: Sequence[str] = ()

    def save(self, sheet: Path) -> None:
        """Write the sheet, with paths that count from its own folder."""
        if sheet.suffix.lower() != ".csv":
            raise InputError("a sheet's name that ends in .csv", f"'{sheet.name}'", "Rename it.")
        if self.table.empty:
            found = f"none, such as {next(iter(self.left_out_lines), 'thumbnails')}"
            raise InputError("files whose names can be read", found, "Give a pattern that fits them (--pattern).")
        home = sheet.resolve().parent
        folder = self.folder.resolve()

        def from_home(file: str | Path) -> str:
            place = stored_place(folder / file, home)
            return str(place["relative_path"] or place["path"])

        def listed_from_home(text: str) -> str:
            files = parse_field_files(text) if text else []
            return field_files_text([file._replace(path=Path(from_home(file.path))) for file in files])

        table = self.table.assign(file=self.table["file"].map(from_home))
        if "field_files" in table:
            table["field_files"] = table["field_files"].map(listed_from_home)
        with writing(sheet):
            home.mkdir(parents=True, exist_ok=True)
            with staged_file(sheet) as staging:
                save_csv(staging, table, "utf-8-sig")  # without the mark, Excel misreads names in other scripts

    @property
    def left_out_lines(self) -> list[str]:
        """Each file that is not in the sheet, with the reason."""
        return [f"{file} ({why})" for why, files in self.left_out.items() for file in files]

    @property
    def summary(self) -> str:
        """What was found in the names, since each animal counts as one in the statistics."""
        if "well" in self.table:
            return " ".join([*self._about_plates(), *self.notes])
        named = self.table[self.table["animal"] != ""]
        file_counts = named.groupby(["group", "animal"], sort=False).size()
        shown = [f"{animal} ({count})" for (_, animal), count in file_counts[:_MOST_LISTED].items()]
        listed = (", ".join(shown) or "none") + (" and more" if len(file_counts) > _MOST_LISTED else "")
        sentences = [f"The names of {len(self.table)} file(s) suggest {len(file_counts)} animal(s): {listed}."]
        for column, words in (("group", "Groups"), ("timepoint", "Time points")):
            if names := list(filter(None, self.table[column].unique())):
                sentences.append(f"{words}: {', '.join(names)}.")
        return " ".join([*sentences, "Is that right? All recordings of one animal must have the same name."])

    def _about_plates(self) -> Iterator[str]:
        table = self.table.reindex(columns=[*COLUMNS, *PLATE_COLUMNS, "field_files", EXCLUDED], fill_value="")
        wells = table.drop_duplicates(["plate", "well"])
        fields = table.drop_duplicates(["plate", "well", "field"])
        yield f"{len(fields)} field(s) in {len(wells)} well(s) of {', '.join(table['plate'].unique())}."
        if listed := max(table["field_files"], key=len):
            yield f"Channels: {', '.join(dict.fromkeys(file.channel for file in parse_field_files(listed)))}."
        if table["timepoint"].any():
            yield f"{table['timepoint'].nunique()} time points."
        if not table["group"].any():
            yield "Give a plate map (--plate-map), or fill in the groups and the doses."
        for group, own in wells[wells["group"] != ""].groupby("group", sort=False):
            doses = ", ".join(sorted(set(own["dose"]) - {""}, key=lambda dose: (len(dose.partition(".")[0]), dose)))
            yield (
                f"{group}: {len(own)} well(s){f' at {doses} ' if doses else ''}{own['dose_unit'].iloc[0]}".strip() + "."
            )
        for row in table[table[EXCLUDED] != ""].itertuples():
            yield f"{row.file} is excluded, since {row.excluded}."


def draft_sheet(listing: Listing, pattern: str | None = None, plate_map: Path | None = None) -> Draft:
    """Return a row per recording, or per field of a plate. A stack over time has a row per time point.

    The labels are the parts of a path that the `pattern` names, or else guesses.
    """
    parts = Pattern(pattern) if pattern else None
    files = [PurePosixPath(path.relative_to(listing.folder).as_posix()) for path in listing.recordings]
    has_fields = ANALYSES[listing.pipeline].fields is not None
    if plate_map is not None and not has_fields:
        raise InputError("pictures of cultures on a plate", f"files for {listing.pipeline}", "Leave out the plate map.")
    if has_fields and (plate_map is not None or looks_like_a_plate(files, parts)):
        treatments = load_plate_map(plate_map.expanduser()) if plate_map else None
        drafted = plate_rows(files, parts, treatments, listing.folder.resolve().name)
    else:
        drafted = _plain_rows(listing, files, parts)

    rows = [timed for row in drafted.rows for timed in _over_time(row, listing)]
    columns = dict.fromkeys([*COLUMNS, *(column for row in rows for column in row)])
    last = sorted(columns, key=lambda column: column == "field_files")  # since its cells are long
    table = pd.DataFrame(rows, columns=last, dtype=str).fillna("").assign(pipeline=listing.pipeline)
    others = [
        path.relative_to(listing.folder).as_posix()
        for path in listing.other_files
        if not (plate_map and path.resolve() == plate_map.resolve())
    ]
    left_out = drafted.left_out | {f"no input of the {listing.pipeline} pipeline": others}
    left_out = {why: names for why, names in left_out.items() if names}
    return Draft(listing.folder, _in_order(table), left_out, drafted.notes)


def _plain_rows(listing: Listing, files: list[PurePosixPath], pattern: Pattern | None) -> DraftedRows:
    drafted = DraftedRows()
    for path, file in zip(listing.recordings, files, strict=True):
        labels = _labels_of(path, file, pattern)
        if labels is None:
            drafted.left_out["its name does not fit the pattern"].append(str(file))
        else:
            drafted.rows.append({"file": str(file)} | labels)
    if pattern is None and not any(row["group"] for row in drafted.rows):
        for row, group in zip(drafted.rows, groups_of([row["animal"] for row in drafted.rows]), strict=True):
            row["group"] = group
    return drafted


def _over_time(row: dict[str, str], listing: Listing) -> list[dict[str, str]]:
    """Return a row for each time point of a stack, or else the row as it is."""
    moments = listing.moments.get(listing.folder / row["file"], ())
    before = f"{row['timepoint']} " if row.get("timepoint") else ""
    return [row | {"timepoint": before + moment.label, "plane": moment.plane or ""} for moment in moments] or [row]


def _labels_of(path: Path, relative: PurePosixPath, pattern: Pattern | None) -> dict[str, str] | None:
    """Return the cells that a recording's path gives, or None if it does not fit the pattern."""
    stem = path.name if path.is_dir() else path.stem
    is_trials = trials.is_trials(path)  # it names its own animals and groups
    if pattern is None:
        return (Labels("", "", stem) if is_trials else guess_labels(relative.parent.parts, stem))._asdict()
    labels = pattern.labels_of(relative)
    if labels is None or is_trials:
        return labels
    return {"animal": guess_labels(relative.parent.parts, stem).animal} | labels


def _in_order(table: pd.DataFrame) -> pd.DataFrame:
    """Sort the rows by time, since a study takes the order of its time points from its sheet, and then by name."""

    def rank(row: int) -> tuple:
        return time_rank(table["timepoint"][row]), natural_order(table["file"][row])

    return table.loc[sorted(table.index, key=rank)].reset_index(drop=True)
