"""Lazy exports, so that importing a package does not import its image libraries."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any

OF_A_PIPELINE = {"Settings": ".settings", "Result": ".result", "analyze": ".pipeline", "load": ".pipeline"}


def lazy_exports(package: str, **homes: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """Return the `__getattr__` and the `__dir__` of a package, the second of which serves tab completion.

    `homes` gives the module of each name, relative to the package. A name may also be that of the module itself.
    """

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(homes[name], package)
        is_the_module = module.__name__ == f"{package}.{name}"
        return module if is_the_module else getattr(module, name)

    def public_names() -> list[str]:
        module = sys.modules[package]
        special = [name for name in vars(module) if name.startswith("__")]
        return sorted({*module.__all__, *special})

    return find, public_names
