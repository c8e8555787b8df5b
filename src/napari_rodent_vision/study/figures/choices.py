"""What the user has chosen for a study's figures. The study's record keeps it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import cycle
from typing import Any, Self

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.study.design import Design
from napari_rodent_vision.study.findings import Findings
from napari_rodent_vision.study.measures import names_among

# Grey for the control, and then Okabe and Ito's colours, which people with any common colour blindness can tell apart.
CONTROL_COLOUR = "#555555"
PALETTE = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
WIDTHS_MM = {1: 85, 2: 175}  # by the number of columns, which most journals take as they are


@dataclass(frozen=True)
class Choices:
    """The `parameters` to draw, the order of `groups` and `timepoints`, their `colours`, and the width in `columns`.

    Without parameters, the study's own choice is drawn. Groups and time points that are not named come last.
    """

    parameters: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()
    timepoints: tuple[str, ...] = ()
    colours: Mapping[str, str] = field(default_factory=dict)
    columns: int = 1

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Read the choices from a study's record."""
        stored = record.get("figures", {})
        try:
            names = {key: tuple(map(str, stored.get(key, ()))) for key in ("parameters", "groups", "timepoints")}
            colours = {group: _as_hex(colour) for group, colour in stored.get("colours", {}).items()}
            return cls(**names, colours=colours, columns=_checked_columns(stored.get("columns", 1)))
        except (AttributeError, TypeError, InputError) as error:
            remedy = "Correct that entry, or delete it."
            raise InputError(
                "the choices for a study's figures", "a damaged entry 'figures' in its record", remedy
            ) from error

    def record(self) -> dict[str, Any]:
        """Return the entry of the study's record that `from_record` reads."""
        return {"figures": asdict(self)}

    def updated(
        self,
        findings: Findings,
        parameters: Sequence[str] | None = None,
        groups: Sequence[str] | None = None,
        timepoints: Sequence[str] | None = None,
        colours: Mapping[str, str] | None = None,
        columns: int | None = None,
    ) -> Self:
        """Return the choices with those that are given, and with a colour for each group that has none yet."""
        design = findings.design
        changes: dict[str, Any] = {}
        if parameters is not None:
            changes["parameters"] = names_among(parameters, findings.animals["parameter"].unique(), "a parameter")
        if groups is not None:
            changes["groups"] = names_among(groups, design.groups, "a group")
        if timepoints is not None:
            changes["timepoints"] = names_among(timepoints, design.timepoints, "a time point")
        if columns is not None:
            changes["columns"] = _checked_columns(columns)
        chosen_colours = dict(self.colours)
        for name, colour in (colours or {}).items():
            (group,) = names_among([name], design.groups, "a group")
            chosen_colours[group] = _as_hex(colour)
        return replace(self, colours=_for_every_group(chosen_colours, design.groups), **changes)

    def within(self, findings: Findings) -> Self:
        """Return the choices without the names that a study no longer has."""
        design = findings.design
        measured = set(findings.animals["parameter"])
        return replace(
            self,
            parameters=tuple(name for name in self.parameters if name in measured),
            groups=tuple(name for name in self.groups if name in design.groups),
            timepoints=tuple(name for name in self.timepoints if name in design.timepoints),
            colours={group: self.colours[group] for group in design.groups},
        )

    def order_of(self, design: Design) -> Design:
        """Return a study's groups and time points in the order in which they are drawn."""
        return Design(_led_by(self.groups, design.groups), _led_by(self.timepoints, design.timepoints))


def _led_by(first: Sequence[str], names: Sequence[str]) -> list[str]:
    return [name for name in dict.fromkeys([*first, *names]) if name in names]


def _for_every_group(colours: dict[str, str], groups: Sequence[str]) -> dict[str, str]:
    """Give the groups without a colour those that no other has. One that has left the study keeps its own."""
    palette = [CONTROL_COLOUR, *PALETTE] if len(groups) > 1 else list(PALETTE)
    unused = [colour for colour in palette if colour not in colours.values()]
    new_groups = [group for group in groups if group not in colours]
    return colours | dict(zip(new_groups, cycle(unused + palette), strict=False))


def _as_hex(colour: str) -> str:
    from matplotlib.colors import is_color_like, to_hex

    if not is_color_like(colour):
        raise InputError("a colour such as '#0072B2' or 'teal'", f"'{colour}'", "Correct it.")
    return to_hex(colour).upper()


def _checked_columns(columns: Any) -> int:
    if columns not in list(WIDTHS_MM):
        raise InputError("a width of 1 or 2 columns", repr(columns), "Correct it.")
    return int(columns)
