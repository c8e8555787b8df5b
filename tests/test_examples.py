"""The examples in docstrings run, in a folder that holds the samples."""

import doctest
import shutil
from importlib import import_module
from pathlib import Path

import pytest

import napari_rodent_vision

pytestmark = pytest.mark.slow

PACKAGE = Path(napari_rodent_vision.__file__).parent
SAMPLES = Path(__file__).parents[1] / "sample_data"


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>>" in path.read_text(encoding="utf-8"):
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("module", list(modules_with_examples()))
def test_the_examples_of_a_module_give_what_they_show(module, tmp_path, monkeypatch):
    shutil.copytree(SAMPLES, tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(import_module(module), optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert outcome.attempted > 0
    assert outcome.failed == 0
