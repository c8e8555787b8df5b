"""napari's writers. They write the result that the selected layers belong to, with its latest corrections."""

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


def _result(layers: list[LayerData], pipeline: str | None = None) -> Any:
    found = {options["metadata"][KEY] for _, options, _ in layers if KEY in options.get("metadata", {})}
    if pipeline and found and not (found := {session for session in found if session.pipeline.name == pipeline}):
        raise InputError(f"a {pipeline} result for this file type", "another pipeline's", "Choose another file type.")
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


def _write(path: str, save: Callable[[Path, Any], None], content: Any, *suffixes: str) -> list[str]:
    if Path(path).suffix.lower() not in suffixes and Path(path := path + suffixes[0]).exists():
        raise InputError("a new file", f"that '{path}' exists", "To replace it, type its whole name.")
    with writing(Path(path)), staged_file(Path(path)) as staging:
        save(staging, content)
    return [path]


def write_csv(path: str, layers: list[LayerData]) -> list[str]:
    result = _result(layers)
    return _write(path, save_csv, result.tables()[_MAIN_TABLE[result.settings.pipeline]], ".csv")


def write_xlsx(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, save_xlsx, _result(layers).tables(), ".xlsx")


def write_nodes(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, save_csv, _result(layers, "network").tables()["nodes"], ".csv")


def write_graph(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, save_graph, _result(layers, "network").graph, ".graphml", ".gexf", ".json", ".npz")


def write_deeplabcut(path: str, layers: list[LayerData]) -> list[str]:
    return _write(path, save_deeplabcut, _result(layers, "limb").as_tracks(), ".csv")
