"""What is measured: each parameter's name, its meaning and its unit."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

ANY = "*"  # in a parameter's name or among its parts, this stands for whatever a table has in its place


@dataclass(frozen=True)
class Units:
    """The units in which one recording is measured.

    Examples
    --------
    >>> calibrated = Units(length="cm", per_px=0.5, time="s")
    >>> calibrated.name_of("speed"), calibrated.factor_of("area")
    ('cm/s', 0.25)
    """

    length: str = "px"
    per_px: float = 1.0  # units of length in a pixel
    time: str = "frames"

    def name_of(self, quantity: str) -> str:
        """Return the unit of a quantity. One that no calibration changes, such as `%`, is its own unit."""
        per_time = "s" if self.time == "s" else "frame"
        calibrated = {
            "time": self.time,
            "length": self.length,
            "area": f"{self.length}²",
            "density": f"{self.length}/{self.length}²",
            "speed": f"{self.length}/{per_time}",
            "rate": f"steps/{per_time}",
        }
        return calibrated.get(quantity, quantity)

    def factor_of(self, quantity: str) -> float:
        """Return the factor that takes a quantity from pixels to these units."""
        powers_of_length = {"length": 1, "speed": 1, "area": 2, "density": -1}
        return self.per_px ** powers_of_length.get(quantity, 0)


@dataclass(frozen=True)
class Parameter:
    """One thing that an analysis measures.

    Attributes
    ----------
    name : str
        As it stands in a result's tables.
    label : str
        A few words for a figure or a summary.
    quantity : str
        `time`, `length`, `area`, `density`, `speed` or `rate`, whose units follow the calibration. Any other is a unit.
    definition : str
    parts : tuple of str
        What it is measured for, such as each paw. A study names it `part_name`, or by its name alone for the part "".
    follows : str, optional
        The speed that it changes with, by its name in a study. Groups are also compared at equal speed.
    circle_start : float, optional
        If it is a phase, the % of a cycle at which its range begins. `circle_starts` has any part's exception.
    is_tested : bool
        Whether a study tests it for differences.
    weight : str, optional
        If it is a mean over cells, the parameter that counts those. The fields of a well are weighted by it.
    """

    name: str
    label: str
    quantity: str
    definition: str
    parts: tuple[str, ...] = ("",)
    follows: str | None = None
    circle_start: float | None = None
    circle_starts: Mapping[str, float] = field(default_factory=dict, hash=False)
    is_tested: bool = True
    weight: str | None = None

    def name_for(self, part: str) -> str:
        """Return its name in a study, for one paw, pair or side."""
        return f"{part}_{self.name}" if part else self.name

    def spread(self, over: str) -> "Parameter":
        """Declare the standard deviation that goes with this mean."""
        definition = f"The standard deviation (n - 1) of `{self.name}` over {over}."
        return replace(self, name=f"{self.name}_sd", label=f"{self.label}, SD", definition=definition, is_tested=False)


@dataclass(frozen=True)
class Measure:
    """A parameter as a study holds it: for one paw, pair or side, or for the whole."""

    parameter: Parameter
    part: str = ""

    @property
    def label(self) -> str:
        """Words for a figure, such as "Stride length, RH"."""
        part = self.part.replace("_", " ")
        return f"{self.parameter.label}, {part}" if part else self.parameter.label

    @property
    def circle_start(self) -> float | None:
        """The % of a cycle at which its range begins, or None if it is no phase."""
        return self.parameter.circle_starts.get(self.part, self.parameter.circle_start)


class Parameters:
    """The parameters of an analysis, or of several.

    Examples
    --------
    >>> stand = Parameter("stand", "Stance", "time", "How long a paw is down.", parts=("RH", "LH"))
    >>> declared = Parameters([stand])
    >>> declared["stand"].quantity
    'time'
    >>> declared.find("RH_stand").label
    'Stance, RH'
    """

    def __init__(self, parameters: Iterable[Parameter] = ()) -> None:
        self._parameters = list(parameters)
        self._by_name = {parameter.name: parameter for parameter in self._parameters}
        self._by_study_name = {
            parameter.name_for(part): Measure(parameter, part)
            for parameter in self._parameters
            for part in parameter.parts
        }
        self._patterns = [name for name in self._by_study_name if ANY in name]

    def __iter__(self) -> Iterator[Parameter]:
        return iter(self._parameters)

    def __contains__(self, name: str) -> bool:
        return name in self._by_name

    def __getitem__(self, name: str) -> Parameter:
        return self._by_name[name]

    def study_names(self) -> list[str]:
        """Return the names that a study can have for them, apart from those with a part that varies."""
        return [name for name in self._by_study_name if ANY not in name]

    def find(self, study_name: str) -> Measure | None:
        """Return what a name in a study stands for, if it is declared."""
        if study_name in self._by_study_name:
            return self._by_study_name[study_name]
        for pattern in self._patterns:
            start, _, end = pattern.partition(ANY)
            if study_name.startswith(start) and study_name.endswith(end):
                part = study_name.removeprefix(start).removesuffix(end)
                return Measure(self._by_study_name[pattern].parameter, part)
        return None
