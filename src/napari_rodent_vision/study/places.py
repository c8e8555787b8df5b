"""Where a study's sheet and its results are, given one of the two, and where a time-lapse has its own."""

from pathlib import Path

from napari_rodent_vision.core.settings import read_record
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.study.options import RECORD

TIME_LAPSE = "time_lapse.json"  # the record of a time-lapse's folder
DRAFTED = "study.csv"  # the name of a sheet that the viewer drafts, in the folder of the recordings


def results_beside(sheet: Path) -> Path:
    """Return the folder into which the viewer runs a sheet, unless it is told another."""
    return sheet.parent / f"{sheet.stem}_results"


def study_in(folder: Path) -> Path | None:
    """Return a study's folder, given itself or the folder of its recordings. Any other folder gives None."""
    return next((place for place in (folder, results_beside(folder / DRAFTED)) if (place / RECORD).is_file()), None)


def sheet_of(folder: Path) -> Path | None:
    """Return the sheet of the study in a folder, if it is where it was, in that folder, or beside it."""
    record = read_record(folder / RECORD)
    stored = record.get("sheet_place")
    places = [stored.get("relative_path"), stored.get("path")] if isinstance(stored, dict) else []
    name = Path(str(record.get("sheet"))).name
    candidates = [folder / place for place in (*places, name, f"../{name}") if isinstance(place, str)]
    return next((candidate.resolve() for candidate in candidates if candidate.is_file()), None)


def time_lapse_folders(folder: Path) -> list[Path]:
    """Return the result folder of each time point of the time-lapse in a folder."""
    names = read_record(folder / TIME_LAPSE).get("folders")
    if not isinstance(names, list) or not names:
        raise InputError("a time-lapse", f"a damaged {TIME_LAPSE} in '{folder}'", "Analyse it again.")
    return [folder / Path(str(name)).name for name in names]
