"""Follows a tutorial in the working folder, for its test and for its picture."""

import re
import shlex
from collections.abc import Callable
from pathlib import Path

from typer.testing import CliRunner

from napari_rodent_vision.cli import app

PAGES = sorted((Path(__file__).resolve().parents[1] / "docs" / "tutorials").glob("*.md"))


def follow(page: Path, edit: Callable[[str], str] = str) -> Path:
    """Run a page's commands, each after an `edit`, and its Python. Returns the figure that it ends in."""
    text = page.read_text(encoding="utf-8")
    for language, block in re.findall(r"```(sh|python)\n(.*?)```", text, re.DOTALL):
        if language == "python":
            exec(block, {})
            continue
        for command in block.splitlines():
            outcome = CliRunner().invoke(app, shlex.split(edit(command))[1:], catch_exceptions=False)
            print(f"$ {command}\n{outcome.output}")
            if outcome.exit_code:
                raise RuntimeError(f"'{command}' has failed")
    return Path(re.findall(r"This is `(.+?\.png)`", text)[-1])
