"""Doses as people type them, and in one unit for each compound."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from napari_rodent_vision.errors import InputError

NUMBER = r"(?:\d+(?:[.,]\d+)*|[.,]\d+)(?:[eE][-+]?\d+)?"
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0}
_MOLAR = {f"{prefix}M": factor for prefix, factor in _PREFIXES.items()}
_BY_MASS = {
    f"{mass}g/{volume}L": _PREFIXES[mass] / _PREFIXES[volume] for mass in _PREFIXES for volume in ("µ", "m", "")
}
_SPELLINGS = {unit.lower(): unit for unit in (*_MOLAR, *_BY_MASS)}
_SPELLINGS |= {f"{prefix}mol/l": f"{prefix}M" for prefix in _PREFIXES}
UNIT = r"(?i:[fpnµμum]?(?:M|mol/L|g/[µμum]?L)|%|[mkµμu]?I?U/m?L|Gy)"
_DOSE = re.compile(rf"(?P<number>{NUMBER})\s*(?P<unit>[^\d\s.,].*)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")  # whose commas may mark thousands
_NO_DOSE = ("", "-", "na", "n/a", "nan", "none")
_DIGITS = 10  # of a dose in another unit, so that 100 nM is 0.1 µM and no hair more


class Dose(NamedTuple):
    """An `amount` in a `unit`, which is empty if none was given."""

    amount: float
    unit: str

    def __str__(self) -> str:
        return f"{self.amount:g} {self.unit}".strip()


def unit_named(text: str) -> str:
    """Return a unit in its usual spelling.

    Examples
    --------
    >>> [unit_named(text) for text in ("uM", "ng/ml", "nmol/L", "%")]
    ['µM', 'ng/mL', 'nM', '%']
    """
    spelt = "".join(text.split()).lower().replace("u", "µ").replace("\N{GREEK SMALL LETTER MU}", "µ")
    return _SPELLINGS.get(spelt, text.strip())


def parse_doses(cells: Sequence[str], units: Sequence[str], where: str) -> list[Dose | None]:
    """Read the doses of one table. One without a unit of its own has that in `units`, and an empty cell gives None.

    Examples
    --------
    >>> [str(dose) for dose in parse_doses(["0,5 uM", "1,250", ""], 3 * ["nM"], "a map")]
    ['0.5 µM', '1.25 nM', 'None']
    """
    matches = [_match(cell, where) for cell in cells]
    numbers = [match["number"] for match in matches if match]
    has_decimal_comma = any("," in number and not _GROUPED.fullmatch(number) for number in numbers)
    has_decimal_point = any("." in number for number in numbers)
    doses: list[Dose | None] = []
    for cell, match, unit in zip(cells, matches, units, strict=True):
        if match is None:
            doses.append(None)
            continue
        marks_thousands = _GROUPED.fullmatch(match["number"]) and not has_decimal_comma
        if marks_thousands and not has_decimal_point:
            raise InputError("a dose with one meaning", f"'{cell}' in {where}", "Write it with a point, or no comma.")
        try:
            amount = float(match["number"].replace(",", "" if marks_thousands else "."))
        except ValueError:
            raise _no_dose(cell, where) from None
        doses.append(Dose(amount, unit_named(match["unit"] or unit)))
    return doses


def _match(cell: str, where: str) -> re.Match[str] | None:
    text = unicodedata.normalize("NFKC", cell).strip()
    if text.lower() in _NO_DOSE:
        return None
    match = _DOSE.fullmatch(text)
    if match is None:
        raise _no_dose(cell, where)
    return match


def _no_dose(cell: str, where: str) -> InputError:
    return InputError("a dose such as 0.1 or 100 nM", f"'{cell}' in {where}", "Correct or empty that cell.")


def in_one_unit(groups: Sequence[str], doses: Sequence[Dose | None]) -> list[Dose | None]:
    """Give all doses of a group the unit that most of them have.

    Examples
    --------
    >>> [str(dose) for dose in in_one_unit(3 * ["taxol"], [Dose(100, "nM"), Dose(1, "µM"), Dose(10, "µM")])]
    ['0.1 µM', '1 µM', '10 µM']
    """
    units = {}
    for group in set(groups):
        own = (dose for other, dose in zip(groups, doses, strict=True) if other == group)
        units[group] = _usual_unit(dose for dose in own if dose and dose.amount)
    return [dose and _converted(dose, units[group], group) for group, dose in zip(groups, doses, strict=True)]


def _usual_unit(doses: Iterable[Dose]) -> str:
    counts = Counter(dose.unit for dose in sorted(set(doses), key=lambda dose: dose.unit))
    return max(counts, key=lambda unit: (counts[unit], (_MOLAR | _BY_MASS).get(unit, 0)), default="")


def _converted(dose: Dose, unit: str, group: str) -> Dose:
    if not dose.amount or dose.unit == unit:
        return Dose(dose.amount, unit)
    for factors in (_MOLAR, _BY_MASS):
        if dose.unit in factors and unit in factors:
            return Dose(float(f"{dose.amount * factors[dose.unit] / factors[unit]:.{_DIGITS}g}"), unit)
    found = f"'{dose}' among doses {f'in {unit}' if unit else 'without a unit'}"
    raise InputError(f"doses of {group} that can be compared", found, "Give them all one unit.")
