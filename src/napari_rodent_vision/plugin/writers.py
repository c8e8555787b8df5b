"""napari's writers. They write the result that the selected layers belong to, with its latest corrections."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.graphs import save_graph
from napari_rodent_vision.io.tables import save_csv, save_xlsx
from napari_rodent_vision.plugin.layers import LayerData
from napari_rodent_vision.plugin.session import KEY

_MAIN_TABLE = {"footprints": "gait", "limb": "joints", "network": "edges"}
_GRAPHS = (".graphml", ".gexf", ".json", ".npz")
_SUFFIXES = (".csv", ".xlsx", *_GRAPHS)


def _result(layers: list[LayerData], pipeline: str | None = None) -> Any:
    found = {options["metadata"][KEY] for _, options, _ in layers if KEY in options.get("metadata", {})}
    found = {session for session in found if not session.parked} or found  # the recording on show
    if pipeline and found and not (found := {session for session in found if session.pipeline.name == pipeline}):
        raise InputError(f"a {pipeline} result for this file type", "another pipeline's", "Choose .csv or .xlsx.")
    if len(found) != 1:
        remedy = "Run the analysis, then select one of its layers."
        raise InputError(f"the layers of one {pipeline or 'Rodent Vision'} result", f"those of {len(found)}", remedy)
    session = found.pop()
    result, stale = session.corrected()
    if lost := [stage.title for stage in stale if stage.name in result.corrections]:
        raise InputError(
            "corrections that agree", f"new ones that would undo those to {lost[0]}", "Click Apply corrections."
        )
    result = session.pipeline.run(result, stale)
    if _MAIN_TABLE[session.pipeline.name] not in result.tables():
        raise InputError("a finished analysis", "one that stops at an earlier stage", "Run the remaining stages.")
    return result


def _write(path: str, layers: list[LayerData], usual: str, as_csv: Callable[[Path], None] | None = None) -> list[str]:
    """Write a result in one of the offered formats.

    The extension that was typed decides the format. Without one, the chosen file type's `usual` one is added.
    """
    target = Path(path)
    if Path(target.stem).suffix.lower() in _SUFFIXES:  # the file dialog has added its file type's to the typed one
        target = target.with_suffix("")
    if (suffix := target.suffix.lower()) not in _SUFFIXES:
        if re.fullmatch(r"\.[a-z]{2,7}", suffix):
            raise InputError(f"a name that ends in {', '.join(_SUFFIXES)}", f"'{target.name}'", "Type one of these.")
        target, suffix = Path(path + usual), usual
    if target != Path(path) and target.exists():  # the dialog has not asked about that name
        raise InputError("a new file", f"that '{target}' exists", "To replace it, choose its file type and its name.")
    result: Any = None if as_csv and suffix == ".csv" else _result(layers, "network" if suffix in _GRAPHS else None)
    with writing(target), staged_file(target) as staging:
        if suffix in _GRAPHS:
            save_graph(staging, result.graph)
        elif suffix == ".xlsx":
            save_xlsx(staging, result.tables())
        elif as_csv:
            as_csv(staging)
        else:
            save_csv(staging, result.tables()[_MAIN_TABLE[result.settings.pipeline]])
    return [str(target)]


def write_csv(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, layers, ".csv")


def write_xlsx(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, layers, ".xlsx")


def write_nodes(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, layers, ".csv", lambda file: save_csv(file, _result(layers, "network").tables()["nodes"]))


def write_graph(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, layers, ".graphml")


def write_deeplabcut(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, layers, ".csv", lambda file: save_deeplabcut(file, _result(layers, "limb").as_tracks()))
