"""The commands that open napari, and those that try the package on simulated files."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from napari_rodent_vision import analyses
from napari_rodent_vision.cli.analysing import analyse_to_folder
from napari_rodent_vision.cli.options import ResultFolder, output_option
from napari_rodent_vision.cli.terminal import errors_as_messages
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.samples import sample_path

_QT_BINDINGS = ("PyQt6", "PySide6", "PyQt5")
_DEMO_FOLDER = Path("rodent-vision-demo")


def _why_no_viewer() -> str | None:
    """Return why napari cannot open here, if it cannot."""
    has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    if sys.platform == "linux" and not has_display:
        return "no display"
    if not any(map(find_spec, _QT_BINDINGS)):
        return "no Qt (pip install 'napari[all]')"
    return None


def view(folder: ResultFolder) -> None:
    """Open the folder of a result, a study or a time-lapse in napari."""
    from napari_rodent_vision.study.places import TIME_LAPSE, study_in

    with errors_as_messages():
        result = None if study_in(folder) or (folder / TIME_LAPSE).is_file() else analyses.load_result(folder)
        if reason := _why_no_viewer():
            raise InputError("to open napari", reason, f"Open '{folder / 'report.html'}' in a browser instead.")
    from napari_rodent_vision.plugin.viewer import run_folder_viewer, run_viewer

    if result is None:
        run_folder_viewer(folder)
    else:
        run_viewer(result)


def sample(
    name: Annotated[str, typer.Argument(metavar="NAME", help="walkway, treadmill, plate or rig.")],
    output: Annotated[Path, output_option("DIR", "A new folder.")],
) -> None:
    """Write the simulated files of a tutorial."""
    from napari_rodent_vision.practice import write_practice

    with errors_as_messages():
        write_practice(name, output)
    typer.echo(f"{name} -> {output}")


def demo(
    output: Annotated[Path, output_option("DIR", "For the results.")] = _DEMO_FOLDER,
    viewer: Annotated[bool, typer.Option(help="Open the first result in napari, if there is a display.")] = True,
) -> None:
    """Run all three pipelines on simulated samples."""
    folders = []
    with errors_as_messages():
        for name, analysis in analyses.ANALYSES.items():
            if analysis.sample_settings is not None:
                settings = analysis.settings(**analysis.sample_settings)
                analyse_to_folder(analysis, sample_path(name), output / name, settings)
                folders.append(output / name)
    typer.echo(f"\nEach folder has a report.html. To see one in napari: rodent-vision view {folders[0]}")
    if viewer and not _why_no_viewer():
        view(folders[0])
