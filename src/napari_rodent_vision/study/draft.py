"""A study sheet drafted from a folder of recordings."""

from dataclasses import dataclass
from pathlib import Path, PurePosixPath

import pandas as pd

from napari_rodent_vision.core.source import stored_place
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io import trials
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.table_writing import save_csv
from napari_rodent_vision.study.listing import Listing
from napari_rodent_vision.study.names import Labels, groups_of, guess_labels, natural_order, time_rank
from napari_rodent_vision.study.patterns import Pattern
from napari_rodent_vision.study.sheet import COLUMNS

_MOST_LISTED = 8  # animals in a message


@dataclass(frozen=True)
class Draft:
    """The `table` of a sheet, whose files count from the `folder`, and the files `left_out` of it, by the reason."""

    folder: Path
    table: pd.DataFrame
    left_out: dict[str, list[str]]

    def save(self, sheet: Path) -> None:
        """Write the sheet, with paths that count from its own folder."""
        if sheet.suffix.lower() != ".csv":
            raise InputError("a sheet's name that ends in .csv", f"'{sheet.name}'", "Rename it.")
        if self.table.empty:
            found = f"none, such as '{next(iter(self.left_out.values()))[0]}'"
            raise InputError("files whose names fit the pattern", found, "Correct the pattern, or leave it out.")
        home = sheet.resolve().parent
        places = [stored_place(self.folder.resolve() / file, home) for file in self.table["file"]]
        table = self.table.assign(file=[place["relative_path"] or place["path"] for place in places])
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
        named = self.table[self.table["animal"] != ""]
        file_counts = named.groupby(["group", "animal"], sort=False).size()
        shown = [f"{animal} ({count})" for (_, animal), count in file_counts[:_MOST_LISTED].items()]
        listed = (", ".join(shown) or "none") + (" and more" if len(file_counts) > _MOST_LISTED else "")
        sentences = [f"The names of {len(self.table)} file(s) suggest {len(file_counts)} animal(s): {listed}."]
        for column, words in (("group", "Groups"), ("timepoint", "Time points")):
            if names := list(filter(None, self.table[column].unique())):
                sentences.append(f"{words}: {', '.join(names)}.")
        return " ".join([*sentences, "Is that right? All recordings of one animal must have the same name."])


def draft_sheet(listing: Listing, pattern: str | None = None) -> Draft:
    """Return a row per recording. Its labels are the parts that the `pattern` names, or else guesses from its path."""
    parts = Pattern(pattern) if pattern else None
    rows = []
    misfits = []
    for path in listing.recordings:
        relative = PurePosixPath(path.relative_to(listing.folder).as_posix())
        labels = _labels_of(path, relative, parts)
        if labels is None:
            misfits.append(str(relative))
        else:
            rows.append({"file": str(relative), "pipeline": listing.pipeline} | labels)
    columns = dict.fromkeys([*COLUMNS, *(parts.columns if parts else ())])
    table = pd.DataFrame(rows, columns=list(columns), dtype=str).fillna("")
    if parts is None and not table["group"].any():
        table["group"] = groups_of(table["animal"].tolist())

    others = [path.relative_to(listing.folder).as_posix() for path in listing.other_files]
    left_out = {"its name does not fit the pattern": misfits, f"no input of the {listing.pipeline} pipeline": others}
    return Draft(listing.folder, _in_order(table), {why: files for why, files in left_out.items() if files})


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
