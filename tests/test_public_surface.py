"""What programs and people rely on. `fixtures/public_surface.json` may gain entries, but never loses one.

A default changes only with a release note that gives the settings for the old numbers.
"""

import inspect
import json
import re
from dataclasses import replace
from functools import reduce
from pathlib import Path

import pandas as pd
import pytest
from npe2 import PluginManifest
from typer.main import get_command

import napari_rodent_vision
from napari_rodent_vision import footprints, limb, network, study
from napari_rodent_vision.cli import app
from napari_rodent_vision.samples import sample_path

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
PROMISED = json.loads((ROOT / "tests/fixtures/public_surface.json").read_text(encoding="utf-8"))


def resolved(name):
    return reduce(getattr, name.split("."), napari_rodent_vision)


def parameters(function):
    """Return how each parameter can be passed, and its default."""
    found, own = {}, inspect.signature(function).parameters.values()
    for index, parameter in enumerate(own):
        place = index if parameter.kind == parameter.POSITIONAL_OR_KEYWORD else parameter.kind.description
        found[parameter.name] = f"{place}: {'required' if parameter.default is parameter.empty else parameter.default}"
    return found


def commands():
    found = {}
    for name, command in {"": get_command(app), **get_command(app).commands}.items():
        flags = [flag for own in command.params for flag in (*own.opts, *own.secondary_opts) if flag.startswith("-")]
        found[name] = {"flags": flags, "arguments": sum(own.param_type_name == "argument" for own in command.params)}
    return found


def settings():
    return {
        model.pipeline: {
            "defaults": model().values(),
            "choices": {
                own.name: [*own.choices, *own.offered] for own in model.options() if own.choices or own.offered
            },
            "presets": list(model.presets),
        }
        for model in (footprints.Settings, limb.Settings, network.Settings, network.TrainingSettings)
    }


def manifest():
    given = PluginManifest.from_file(Path(napari_rodent_vision.__file__).with_name("napari.yaml")).contributions
    return {
        "widgets": {own.display_name: own.command for own in given.widgets},
        "readers": {own.command: own.filename_patterns for own in given.readers},
        "writers": {own.command: [*own.filename_extensions, *own.layer_types] for own in given.writers},
        "samples": {own.key: own.display_name for own in given.sample_data},
    }


def written(results, folder):
    """Return the files of each result and of a study, with their columns or keys."""
    for name, result in results.items():
        result.save(folder / name)
    row = f"{sample_path('tracks')},limb,a,g,1"
    (folder / "study.csv").write_text(f"file,pipeline,animal,group,timepoint\n{row}\n", encoding="utf-8")
    study.analyze(folder / "study.csv", folder / "study", workers=1)
    found = {}
    for path in sorted(path for path in folder.glob("*/*") if path.is_file()):
        content = list(pd.read_csv(path)) if path.suffix == ".csv" else []
        if path.suffix == ".json":
            record = json.loads(path.read_text(encoding="utf-8"))
            content = [
                *record,
                *(f"{key}.{own}" for key in ("input", "derived", "quality") for own in record.get(key, ())),
            ]
        found[path.relative_to(folder).as_posix()] = content
    return found


def broken(promised, now, where=""):
    """List what was promised and is gone or changed. Lists and mappings may have grown."""
    if isinstance(promised, dict):
        return [
            fault
            for key, value in promised.items()
            for fault in (broken(value, now[key], f"{where}/{key}") if key in now else [f"{where}/{key}"])
        ]
    if isinstance(promised, list):
        return [f"{where}/{item}" for item in promised if item not in now]
    return [] if promised == now else [f"{where} is {now!r}"]


def test_a_break_is_noticed_and_an_addition_is_not():
    promised = {"a": {"flags": ["-o"], "count": 1}, "b": []}
    assert broken(promised, {"a": {"flags": ["-x", "-o"], "count": 1}, "b": [], "c": 2}) == []
    assert broken(promised, {"a": {"flags": [], "count": 2}}) == ["/a/flags/-o", "/a/count is 2", "/b"]


def test_functions_keep_their_parameters_and_new_ones_are_optional():
    now = {name: parameters(resolved(name)) for name in PROMISED["functions"]}
    assert broken(PROMISED["functions"], now) == []
    new = [how for name, own in now.items() for key, how in own.items() if key not in PROMISED["functions"][name]]
    assert not [how for how in new if how.endswith("required") and not how.startswith("variadic")]
    assert issubclass(napari_rodent_vision.InputError, ValueError)
    assert issubclass(napari_rodent_vision.Cancelled, Exception)


def test_every_function_in_the_docs_is_promised():
    listed = re.findall(r"^\| `([\w.]+)\(", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert [name for name in listed if not any(f".{own}".endswith(f".{name}") for own in PROMISED["functions"])] == []


@pytest.mark.parametrize("part", [commands, settings, manifest])
def test_commands_settings_and_the_manifest_keep_their_names(part):
    assert broken(PROMISED[part.__name__], part()) == []


def test_results_keep_their_attributes_files_and_columns(walked, strode, cultured, tmp_path):
    results = {"footprints": walked, "limb": strode, "network": cultured}
    holders = results | {"tracks": napari_rodent_vision.load_tracks(sample_path("tracks"))}
    assert broken(PROMISED["attributes"], {name: dir(holder) for name, holder in holders.items()}) == []
    assert all(isinstance(result.derived, dict) for result in results.values())
    assert broken(PROMISED["files"], written({name: replace(own) for name, own in results.items()}, tmp_path)) == []
