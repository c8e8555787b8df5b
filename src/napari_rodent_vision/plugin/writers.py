"""napari's writers. They write the result that the selected layers belong to, with its latest corrections."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from napari_rodent_vision import analyses
from napari_rodent_vision.errors import InputError, writing
from napari_rodent_vision.io.deeplabcut import save_deeplabcut
from napari_rodent_vision.io.folder import staged_file
from napari_rodent_vision.io.graphs import save_graph
from napari_rodent_vision.io.table_writing import save_csv, save_xlsx
from napari_rodent_vision.plugin.layers import LayerData
from napari_rodent_vision.plugin.session import KEY, Session

_Saver = Callable[[Path, list[LayerData]], None]
_GRAPH_SUFFIXES = (".graphml", ".gexf", ".json", ".npz")
_SUFFIXES = (".csv", ".xlsx", ".nwb", *_GRAPH_SUFFIXES)
_LOOKS_LIKE_A_SUFFIX = r"\.[a-z]{2,7}"  # unlike the end of a name such as "day 2.5"


def write_csv(path: str, layers: list[LayerData]) -> list[str]:
    """Write the result's main table."""
    return _write(path, layers, ".csv", _save_main_table)


def write_xlsx(path: str, layers: list[LayerData]) -> list[str]:
    """Write all of the result's tables as a workbook."""
    return _write(path, layers, ".xlsx", _save_main_table)


def write_graph(path: str, layers: list[LayerData]) -> list[str]:
    """Write a culture's graph."""
    return _write(path, layers, ".graphml", _save_main_table)


def write_nodes(path: str, layers: list[LayerData]) -> list[str]:
    """Write the nodes of a culture's graph as a table."""
    return _write(path, layers, ".csv", _save_nodes)


def write_deeplabcut(path: str, layers: list[LayerData]) -> list[str]:
    """Write a limb's joints as DeepLabCut tracks."""
    return _write(path, layers, ".csv", _save_joints)


def write_nwb(path: str, layers: list[LayerData]) -> list[str]:
    """Write a gait result as NWB."""
    return _write(path, layers, ".nwb", _save_main_table)


def _write(path: str, layers: list[LayerData], usual_suffix: str, csv_saver: _Saver) -> list[str]:
    """Write a result in the format that the typed extension names. `csv_saver` decides what a CSV file holds."""
    target = _target_file(path, usual_suffix)
    if target != Path(path) and target.exists():  # the dialog has not asked about that name
        raise InputError("a new file", f"that '{target}' exists", "To replace it, choose its file type and its name.")
    savers = {".csv": csv_saver, ".xlsx": _save_workbook, ".nwb": _save_nwb}
    save = savers.get(target.suffix.lower(), _save_graph)
    with writing(target), staged_file(target) as staging:
        save(staging, layers)
    return [str(target)]


def _target_file(path: str, usual_suffix: str) -> Path:
    """Return the file that the user means. A name without an extension gets that of the chosen file type.

    >>> _target_file("dish.graphml.csv", ".csv").name
    'dish.graphml'
    >>> _target_file("dish", ".csv").name
    'dish.csv'
    """
    target = Path(path)
    if Path(target.stem).suffix.lower() in _SUFFIXES:  # the file dialog has added its file type's to the typed one
        target = target.with_suffix("")
    suffix = target.suffix.lower()
    if suffix in _SUFFIXES:
        return target
    if re.fullmatch(_LOOKS_LIKE_A_SUFFIX, suffix):
        raise InputError(f"a name that ends in {', '.join(_SUFFIXES)}", f"'{target.name}'", "Type one of these.")
    return Path(path + usual_suffix)


def _save_main_table(file: Path, layers: list[LayerData]) -> None:
    result = _finished_result(layers)
    analysis = analyses.ANALYSES[result.settings.pipeline]
    save_csv(file, result.tables()[analysis.main_table])


def _save_workbook(file: Path, layers: list[LayerData]) -> None:
    save_xlsx(file, _finished_result(layers).tables())


def _save_nwb(file: Path, layers: list[LayerData]) -> None:
    from napari.utils.notifications import show_warning

    from napari_rodent_vision.archive.nwb import save_nwb

    warnings = save_nwb(_finished_result(layers), file)
    show_warning(" ".join([*warnings, "To give the details, click NWB on the workbench's Export page."]))


def _save_graph(file: Path, layers: list[LayerData]) -> None:
    save_graph(file, _finished_result(layers, "network").graph)


def _save_nodes(file: Path, layers: list[LayerData]) -> None:
    save_csv(file, _finished_result(layers, "network").tables()["nodes"])


def _save_joints(file: Path, layers: list[LayerData]) -> None:
    save_deeplabcut(file, _finished_result(layers, "limb").as_tracks())


def _finished_result(layers: list[LayerData], pipeline: str | None = None) -> Any:
    """Return the result of some layers, with its waiting corrections applied. A format may suit one `pipeline` only."""
    session = _session_of(layers, pipeline)
    result, stale = session.corrected()
    undone = [stage.title for stage in stale if stage.name in result.corrections]
    if undone:
        found = f"new ones that would undo those to {undone[0]}"
        raise InputError("corrections that agree", found, "Click Apply corrections.")
    result = session.pipeline.run(result, stale)
    analysis = analyses.ANALYSES[session.pipeline.name]
    if analysis.main_table not in result.tables():
        raise InputError("a finished analysis", "one that stops at an earlier stage", "Run the remaining stages.")
    return result


def _session_of(layers: list[LayerData], pipeline: str | None) -> Session:
    """Return the one session that some layers belong to. That of the recording on show comes first."""
    all_metadata = [options.get("metadata", {}) for _, options, _ in layers]
    sessions = {metadata[KEY] for metadata in all_metadata if KEY in metadata}
    on_show = {session for session in sessions if not session.parked}
    sessions = on_show or sessions
    if pipeline and sessions:
        sessions = {session for session in sessions if session.pipeline.name == pipeline}
        if not sessions:
            raise InputError(f"a {pipeline} result for this file type", "another pipeline's", "Choose .csv or .xlsx.")
    if len(sessions) != 1:
        expected = f"the layers of one {pipeline or 'Rodent Vision'} result"
        raise InputError(expected, f"those of {len(sessions)}", "Run the analysis, then select one of its layers.")
    return sessions.pop()
