"""MkDocs' hooks. They add the pages that lie beside `docs/`, and a reference made from the docstrings."""

from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
_BESIDE = {"README.md": "index.md", "CHANGELOG.md": "CHANGELOG.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}
_PACKAGE = "napari_rodent_vision"


def on_files(files: Files, config: Any) -> Files:
    for name, page in _BESIDE.items():
        text = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, page, content=text))
    files.append(File.generated(config, "reference.md", content=_reference()))
    for notebook in (ROOT / "notebooks").glob("*.ipynb"):
        files.append(File.generated(config, f"notebooks/{notebook.name}", abs_src_path=str(notebook)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """Lead the links that leave `docs/` to the pages that stand for their files."""
    return markdown if "/" in page.file.src_uri else markdown.replace("](../", "](").replace("(README.md", "(index.md")


def _reference() -> str:
    package = import_module(_PACKAGE)
    members = [getattr(package, name) for name in package.__all__]
    lines = ["# Functions and classes", "[Python API](api.md) says which of their attributes are public."]
    for module in [package, *(member for member in members if isinstance(member, ModuleType))]:
        lines.append(f"## `{module.__name__}`")
        for name in module.__all__:
            if callable(member := getattr(module, name)):
                lines.append(f"::: {member.__module__}.{member.__name__}")
    return "\n\n".join(lines)
