"""A stage's table of methods, and the sentences by which a result tells what was done."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from string import Template
from typing import Any

_DIGITS = 4  # significant ones of a value in a sentence: enough to repeat the analysis
_MOST_LISTED = 3  # values of a setting that differs between the recordings of a study


@dataclass(frozen=True)
class Method:
    """One way to do a stage's job.

    `home` is where its function lives, as `module:name`. `sentence` describes it as a paper would, in the past tense.
    A `$name` in it stands for the value that was used: see `Result.describe`.
    """

    home: str
    sentence: str


class Methods:
    """The methods that a setting chooses among, by name.

    A method is imported from `package` when it is first used, so the settings can list the names without loading any
    library. `model` serves every choice that is no name, which is then the path of a model file.
    """

    def __init__(self, package: str, methods: dict[str, Method], model: Method | None = None) -> None:
        self._package = package
        self._methods = methods
        self._model = model

    def __iter__(self) -> Iterator[str]:
        return iter(self._methods)

    def __getitem__(self, choice: str) -> Any:
        module, name = self._method(choice).home.split(":")
        return getattr(import_module(f".{module}", self._package), name)

    def sentence(self, choice: str) -> str:
        """Return the sentence that describes the chosen method."""
        return self._method(choice).sentence

    def _method(self, choice: str) -> Method:
        if self._model is None:
            return self._methods[choice]
        return self._methods.get(choice, self._model)


@dataclass(frozen=True)
class Sentence:
    """One sentence of a methods text. Its values are kept apart, so that a study can join those of many recordings.

    Examples
    --------
    >>> str(Sentence("Spurs under $length px were cut.", {"length": 7.5}))
    'Spurs under 7.5 px were cut.'
    """

    template: str
    values: Mapping[str, float | str] = field(default_factory=dict)

    def __str__(self) -> str:
        words = {name: _in_words(value) for name, value in self.values.items()}
        return Template(self.template).safe_substitute(words)

    def record(self) -> dict[str, Any]:
        """Return it for `settings.json`, as the arguments of `filled`."""
        return {"template": self.template, "values": dict(self.values)}

    @classmethod
    def filled(cls, template: str, values: Mapping[str, Any]) -> "Sentence":
        """Return a sentence with those of the `values` that its template names."""
        names = Template(template).get_identifiers()
        return cls(template, {name: _storable(values[name]) for name in names})


def joined_sentences(sentences: Iterable[Sentence]) -> list[Sentence]:
    """Say each thing once. Where recordings differ in a value, the sentence gives its range or its alternatives.

    Examples
    --------
    >>> template = "Spurs under $length px were cut."
    >>> [joined] = joined_sentences(Sentence(template, {"length": length}) for length in (9, 6, 7.5))
    >>> str(joined)
    'Spurs under 6 to 9 px were cut.'
    """
    by_template: dict[str, list[Sentence]] = {}
    for sentence in sentences:
        by_template.setdefault(sentence.template, []).append(sentence)
    joined = []
    for template, alike in by_template.items():
        values = {}
        for name in alike[0].values:
            values[name] = _span([sentence.values[name] for sentence in alike])
        joined.append(Sentence(template, values))
    return joined


def _storable(value: Any) -> float | str:
    """Return a value as JSON can hold it, whichever of numpy's types it came in."""
    return value if isinstance(value, str) else float(value)


def _in_words(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if abs(value) >= 10**_DIGITS else f"{value:.{_DIGITS}g}"


def _span(values: list[float | str]) -> str:
    """Word the values that one name has had."""
    words = list(dict.fromkeys(map(_in_words, values)))
    numbers = [value for value in values if not isinstance(value, str)]
    if len(words) > 1 and len(numbers) == len(values):
        return f"{_in_words(min(numbers))} to {_in_words(max(numbers))}"
    if len(words) > _MOST_LISTED:
        return f"{', '.join(words[:_MOST_LISTED])} or others"
    return " or ".join(words)
