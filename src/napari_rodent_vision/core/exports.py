"""Lazy exports, so that naming a pipeline's settings does not import its image libraries."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

OF_A_PIPELINE = {"Settings": "settings", "Result": "result", "analyze": "pipeline", "load": "pipeline"}


def lazy_exports(package: str, **homes: str) -> Callable[[str], Any]:
    """Return the module-level `__getattr__` of a package. `homes` gives each name's module."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(homes[name] if homes[name].startswith(".") else f".{homes[name]}", package), name)

    return find
