"""A plate map, as a table with a row per well or as the grids that people lay out in a spreadsheet."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.tables import Row, find_row, label_text, plain_name, read_rows
from napari_rodent_vision.study.plates.doses import NUMBER, UNIT, Dose, in_one_unit, parse_doses
from napari_rodent_vision.study.plates.wells import Well, well_named
from napari_rodent_vision.study.sheet import first_spellings

_EXPECTED = "a plate map with the columns well, group and dose, or a grid with the rows A, B and the columns 1, 2"
_HEADINGS = {
    "well": re.compile("well(id|name|position)?|position"),
    "group": re.compile("(group|compound|treatment|condition|drug)(name)?"),
    "dose": re.compile(r"(dose|concentration|conc)(\w{0,6})"),
    "unit": re.compile("(dose|concentration|conc)?units?"),
    "plate": re.compile("plate(id|name)?"),
}
_UNIT_IN_HEADING = re.compile(rf"(?<![A-Za-z])(?P<unit>{UNIT})[)\]]?\s*$")
_GAP = r"[\s_:;,@=()]"
_BARE_DOSE = re.compile(rf"{NUMBER}\s*{UNIT}?")
_DOSE_LAST = re.compile(rf"(?P<group>.+?){_GAP}+(?P<dose>(?P<number>{NUMBER})\s*(?P<unit>{UNIT})?)\)?", re.DOTALL)
_DOSE_FIRST = re.compile(rf"(?P<dose>(?P<number>{NUMBER})\s*(?P<unit>{UNIT})){_GAP}+(?P<group>.+)", re.DOTALL)
_UNUSED = ("", "-", "empty")
_LEAST_SPAN = 10  # times its lowest dose that a series reaches
EVERY_PLATE = ""


@dataclass(frozen=True)
class Treatment:
    """What a well has had. `further` has its cells in the map's other columns."""

    group: str
    dose: Dose | None
    further: dict[str, str] = field(default_factory=dict)


PlateMap = dict[tuple[str, Well], Treatment]  # by the plate, which may be `EVERY_PLATE`, and the well


@dataclass
class _Typed:
    """A well's entries, as text."""

    plate: str
    well: Well
    group: str
    dose: str = ""
    unit: str = ""
    further: dict[str, str] = field(default_factory=dict)


def load_plate_map(path: Path) -> PlateMap:
    """Read a map. The doses of a group come in one unit, and a well without a group is not in it."""
    rows = read_rows(path, _EXPECTED, verbatim=True)
    where = f"'{path.name}'"
    header_row = find_row(rows, lambda names: {"well", "group"} <= set(map(_role_of, names)))
    typed = _of_grids(rows, where) if header_row is None else list(_of_table(rows[header_row:], where))
    if not typed:
        raise InputError(_EXPECTED, f"no well with a group in {where}", "Lay it out in one of those ways.")
    groups = first_spellings(label_text(entry.group, where) for entry in typed)
    doses = parse_doses([entry.dose for entry in typed], [entry.unit for entry in typed], where)
    plate_map: PlateMap = {}
    for entry, group, dose in zip(typed, groups, in_one_unit(groups, doses), strict=True):
        treatment = Treatment(group, dose, entry.further)
        if plate_map.setdefault((entry.plate, entry.well), treatment) != treatment:
            raise InputError("one entry for each well", f"two for {entry.well} in {where}", "Delete one.")
    return plate_map


def _role_of(name: str) -> str | None:
    """Return what a column of that plain name holds. The unit of a dose may stand in its heading."""
    roles = [role for role, heading in _HEADINGS.items() if heading.fullmatch(name)]
    return roles[-1] if roles else None


def _unit_in(heading: str) -> str:
    match = _UNIT_IN_HEADING.search(heading)
    return match["unit"] if match else ""


def _of_table(rows: list[Row], where: str) -> Iterator[_Typed]:
    """Read the rows under a header."""
    header, *body = rows
    columns: dict[str, int] = {}
    for index, heading in enumerate(header):
        if role := _role_of(plain_name(heading)):
            columns.setdefault(role, index)
    columns["group"] = _group_column(header, body, where)
    usual_unit = _unit_in(header[columns["dose"]]) if "dose" in columns else ""
    for row in body:
        cells = {role: row[index] for role, index in columns.items()}
        if cells["group"].lower() in _UNUSED and not cells.get("dose"):
            continue
        well = well_named(cells["well"])
        if well is None or not cells["group"]:
            found = f"'{cells['well']}' with '{cells['group']}' in {where}"
            raise InputError("a well such as B2, with its group", found, "Correct or delete that row.")
        further = {
            heading: row[index] for index, heading in enumerate(header) if heading and index not in columns.values()
        }
        yield _Typed(
            cells.get("plate", EVERY_PLATE),
            well,
            cells["group"],
            cells.get("dose", ""),
            cells.get("unit") or usual_unit,
            further,
        )


def _group_column(header: Row, body: list[Row], where: str) -> int:
    """Return the column that is named `group`, or else the only one of its kind in which the wells differ."""
    names = [plain_name(heading) for heading in header]
    if "group" in names:
        return names.index("group")
    possible = [index for index, name in enumerate(names) if _role_of(name) == "group"]
    varied = [index for index in possible if len({row[index] for row in body} - {""}) > 1]
    if len(varied) > 1:
        found = f"{' and '.join(header[index] for index in varied)} in {where}"
        raise InputError("one column of groups", found, "Add a column 'group' that tells the wells of each curve.")
    return (varied or possible)[0]


def _of_grids(rows: list[Row], where: str) -> list[_Typed]:
    """Read one grid whose cells name a group and a dose, or one grid of groups and one of doses."""
    grids = list(_grids(rows))
    of_doses = [(cells, unit) for cells, unit in grids if _holds_doses(cells)]
    of_groups = [cells for cells, _ in grids if not _holds_doses(cells)]
    if len(of_groups) > 1 or len(of_doses) > 1:
        found = f"{len(grids)} in {where}"
        raise InputError("one grid, or one of groups and one of doses", found, "For several plates, use a table.")
    if not of_groups:
        return []
    groups = {well: text for well, text in of_groups[0].items() if text.lower() not in _UNUSED}
    if not of_doses:
        return _split(groups, unit=grids[0][1])
    doses, unit = of_doses[0]
    return [_Typed(EVERY_PLATE, well, group, doses.get(well, ""), unit) for well, group in groups.items()]


def _holds_doses(cells: dict[Well, str]) -> bool:
    return all(_BARE_DOSE.fullmatch(text) or text.lower() in _UNUSED for text in cells.values())


def _grids(rows: list[Row]) -> Iterator[tuple[dict[Well, str], str]]:
    """Yield each grid's cells, and the unit that its corner or its title gives. They may lie side by side."""
    for top, header in enumerate(rows):
        for corner in range(len(header) - 1):
            numbers = _column_numbers(header[corner + 1 :])
            cells: dict[Well, str] = {}
            for row in rows[top + 1 :] if numbers and not header[corner].isdecimal() else ():
                wells = [well_named(f"{row[corner]}{number}") for number in numbers]
                if not row[corner].isalpha() or None in wells or wells[0] in cells:
                    break
                cells |= {well: text for well, text in zip(wells, row[corner + 1 :], strict=False) if well}
            if cells:
                titles = [header[corner], *(rows[top - 1][corner : corner + len(numbers)] if top else ())]
                is_titled = top and not well_named(f"{rows[top - 1][corner]}1")
                yield cells, next(filter(None, map(_unit_in, titles if is_titled else titles[:1])), "")


def _column_numbers(cells: Row) -> list[int]:
    """Return the numbers with which some cells begin, as long as they count up by one. A lone number heads no grid."""
    numbers: list[int] = []
    for cell in cells:
        whole = re.fullmatch(r"(\d+)(?:[.,]0+)?", cell)
        if whole is None or (numbers and int(whole[1]) != numbers[-1] + 1):
            break
        numbers.append(int(whole[1]))
    return numbers if len(numbers) > 1 else []


def _split(cells: dict[Well, str], unit: str) -> list[_Typed]:
    """Part each cell into its group and its dose. A number without a unit may be part of a name."""
    matches = {well: _DOSE_LAST.fullmatch(text) or _DOSE_FIRST.fullmatch(text) for well, text in cells.items()}
    bare_numbers = defaultdict(set)
    for match in matches.values():
        if match and not match["unit"]:
            bare_numbers[match["group"]].add(match["number"])
    typed = []
    for well, match in matches.items():
        is_dose = match and (match["unit"] or unit or _are_doses(bare_numbers[match["group"]]))
        group, dose = (match["group"], match["dose"]) if match and is_dose else (cells[well], "")
        typed.append(_Typed(EVERY_PLATE, well, group, dose, unit))
    return typed


def _are_doses(numbers: set[str]) -> bool:
    """Tell a series of doses from whole numbers in names, as in 'SB 431542', or 'clone 3' and 'clone 7'."""
    if not all(number.isdecimal() and int(number) > 0 for number in numbers):
        return True
    whole = sorted(map(int, numbers))
    counts_up = whole == list(range(1, len(whole) + 1))
    return not counts_up and whole[-1] >= _LEAST_SPAN * whole[0]
