"""A stage's table of methods."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any


class Methods:
    """Names, each with its method as `module:name` within `package`.

    A method is imported when it is first used, so the settings can list the names without loading any library.
    `model` serves every choice that is no name, which is then the path of a model file.
    """

    def __init__(self, package: str, homes: dict[str, str], model: str | None = None) -> None:
        self._package, self._homes, self._model = package, homes, model

    def __iter__(self) -> Iterator[str]:
        return iter(self._homes)

    def __getitem__(self, choice: str) -> Any:
        home = self._homes[choice] if self._model is None else self._homes.get(choice, self._model)
        module, name = home.split(":")
        return getattr(import_module(f".{module}", self._package), name)
