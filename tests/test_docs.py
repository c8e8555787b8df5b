import json
import re
import runpy
import shlex
import shutil
from functools import partial
from importlib import import_module
from pathlib import Path

import pytest
from PIL import Image
from typer.testing import CliRunner

from napari_rodent_vision import network, practice
from napari_rodent_vision.cli import app
from napari_rodent_vision.network.simulate import simulate_culture
from napari_rodent_vision.study.plates.simulate import simulate_plate

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "sample_data", tmp_path / "sample_data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_readmes_commands_run(scratch):
    for command in re.findall(r"^rodent-vision (.*)", text("README.md"), re.MULTILINE):
        assert CliRunner().invoke(app, shlex.split(command)).exit_code == 0
    assert len(list(scratch.glob("results/*/report.html"))) == 3


def test_the_manuals_commands_run(scratch, label_stride, clicked_folder, taught):
    """Capitals stand for the reader's own files, and training is cut to two steps."""
    (scratch / "study.csv").write_text(re.search(r"```csv\n(.*?)```", text("docs/studies.md"), re.DOTALL)[1])
    culture = simulate_culture(256)
    for part, picture in (("images", culture.image), ("masks", culture.mask)):
        (scratch / "DATA" / part).mkdir(parents=True)
        Image.fromarray(picture).save(scratch / "DATA" / part / "a.png")
    network.analyze("DATA/images/a.png").save("OTHER_DIR")
    pages = "".join(text(f"docs/{name}.md") for name in ("studies", "training", "annotation", "teaching"))
    commands = re.findall(r"^rodent-vision (.*)", pages, re.MULTILINE)
    own = {"IMAGE": "DATA/images/a.png", "TRUTH": "DATA", "--minutes 10": "--steps 2", "CLICKS": clicked_folder.name}
    own |= {"VIDEO": "sample_data/simulated_limb.avi", "--tracker rig": "--tracker points"}
    own["FOLDER"] = "RAW"
    (scratch / "RAW").mkdir()
    shutil.copy("sample_data/simulated_limb_tracks.csv", "RAW/sham-1.csv")
    label_stride(scratch / "LABELS")
    shutil.copy(taught / "points.safetensors", scratch)
    for written in commands:
        command = re.sub("|".join(own), lambda match: own[match[0]], written)
        assert CliRunner().invoke(app, shlex.split(command)).exit_code == 0, command
    assert len(commands) == sum(
        len(re.findall("^rodent-vision ", text(p), re.MULTILINE)) for p in ROOT.glob("docs/*.md")
    )
    assert (scratch / "DIR/evaluation.json").exists()


@pytest.mark.parametrize("page", sorted(ROOT.glob("docs/tutorials/*.md")), ids=lambda page: page.stem)
def test_a_tutorial_ends_in_its_figure(scratch, monkeypatch, taught, page):
    """The plate is cut to a sixth, and a stored model stands in for one that was taught for minutes."""
    monkeypatch.setitem(practice._WRITERS, "plate", partial(simulate_plate, rows=1, fields=1))
    shutil.copy(taught / "points.safetensors", scratch)

    def shortened(command):
        return command.replace("--minutes 3", "--steps 2").replace("--tracker rig", "--tracker points")

    figure = runpy.run_path(str(ROOT / "scripts/tutorials.py"))["follow"](page, shortened)
    assert min(Image.open(figure).size) > 200


def test_the_notebook_runs(scratch):
    cells = json.loads(text("notebooks/from_memory.ipynb"))["cells"]
    names = {}
    exec("\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"), names)
    assert names["stride"].quality.verdict == "good"
    assert names["tests"]["p"][0] < 0.01


def test_the_api_example_runs(scratch):
    exec("".join(re.findall(r"```python\n(.*?)```", text("docs/api.md"), re.DOTALL)), {})
    assert (scratch / "results/walk/gait.csv").exists()


@pytest.mark.parametrize("page", ["settings", "parameters"])
def test_a_reference_page_is_current(page):
    assert text(f"docs/{page}.md") == runpy.run_path(str(ROOT / "scripts/make_docs.py"))[f"{page}_page"]()


@pytest.mark.parametrize("name", ["footprints", "limb", "network"])
def test_every_check_is_described(name):
    checks = import_module(f"napari_rodent_vision.{name}.checks").CHECKS
    assert [check.__name__ for check in checks if f"`{check.__name__}`" not in text("docs/quality.md")] == []


def test_links_lead_somewhere():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]:
        for target in re.findall(r"\]\((?!http)([^)]+)\)", text(page)):
            assert (page.parent / target.split("#")[0]).exists(), (page.name, target)
