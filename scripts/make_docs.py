"""Remake the settings reference and, where there is a display, the screenshots: `python scripts/make_docs.py`."""

import contextlib
import os
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from napari_rodent_vision import footprints, limb, network
from napari_rodent_vision.plugin.menu import WORKBENCH, docked_widget
from napari_rodent_vision.samples import SCALES
from napari_rodent_vision.study.plots import time_course
from napari_rodent_vision.study.simulate import simulate_study
from napari_rodent_vision.study.statistics import analysed

DOCS = Path(__file__).resolve().parents[1] / "docs"
_INTRO = """# Settings

Each setting is a field in a widget, an option (`cm_per_px` is `--cm-per-px`), a keyword of `analyze` and a key in a
settings file. An empty default means "not set" or "taken from the data"; what was taken is stored under `derived` in
`settings.json`. `--preset paper` selects a paper's methods.

`--settings FILE` takes a result's `settings.json`, a [rig](viewer.md#rigs), or JSON such as `{"fps": 100}`.
Options win over the file. `scripts/make_docs.py` writes this page.
"""


def settings_page() -> str:
    lines = [_INTRO]
    for model in (footprints.Settings, limb.Settings, network.Settings, network.TrainingSettings):
        lines += [
            f"## {model.pipeline}\n",
            "| Name | Default | Unit or choices | Meaning |",
            "|---|---|---|---|",
        ]
        for option in model.options():
            default = "" if option.default is None else option.default
            choices = ", ".join(option.choices or option.offered) or option.unit
            lines.append(f"| `{option.name}` | {default} | {choices} | {option.description} |")
        lines.append("")
    return "\n".join(lines)


def _wait(panel: Any) -> None:
    from qtpy.QtTest import QTest

    QTest.qWait(400)
    while panel.worker is not None:
        QTest.qWait(50)


def _open(viewer: Any, title: str) -> Any:
    _wait(bench := docked_widget(viewer, WORKBENCH))
    _wait(panel := bench.open_page(title))
    return panel


def _shoot(viewer: Any, panel: Any, name: str) -> None:
    _wait(panel)
    viewer.screenshot(str(DOCS / "images" / f"{name}.png"), canvas_only=False, flash=False)


def _annotating(viewer: Any, name: str) -> Any:
    panel = _open(viewer, f"{name.title()}: annotate")
    panel.observer.setText("model")
    panel.folder.line_edit.value = f"{name}_annotations"
    panel.begin()
    for _ in range(3):
        panel.take_draft()
        panel.mark_done()
    return panel


def screenshots() -> None:
    import napari

    for name, scale in SCALES.items():
        viewer = napari.Viewer()
        viewer.window.resize(1366, 768)
        viewer.open_sample("napari-rodent-vision", name)
        panel = _open(viewer, f"{name.title()}: analyse")
        panel.enter(scale)
        panel.run()
        _wait(panel)
        panel.go_to_frame(30)
        _shoot(viewer, panel, name)
        if name == "footprints":
            (panel := _annotating(viewer, name)).take_draft()
            _shoot(viewer, panel, "annotate")
        elif name == "limb":
            Path("limb_lesson").mkdir()
            shutil.copy(DOCS.parent / "tests/fixtures/format_3/points.safetensors", "limb_lesson/model.safetensors")
            panel = _open(viewer, "Limb: teach by points")
            panel.folder.line_edit.value = "limb_lesson"
            panel.parts.setText("crest, hip, knee, ankle, mtp")
            panel.propose()
            _shoot(viewer, panel, "teach")
        elif name == "network":
            _annotating(viewer, name)
            panel = _open(viewer, "Network: train")
            panel.output.line_edit.value = "my.safetensors"
            panel.form.show_values({"minutes": 1, "encoder": "small"})
            panel.run()
            viewer.reset_view()
            _shoot(viewer, panel, "train")
        viewer.close()


def study_figure() -> None:
    from matplotlib.figure import Figure

    animals = analysed(simulate_study([0, 12, 6, 0], others=0), None)[0]
    time_course(animals, (figure := Figure(figsize=(5.5, 3.5), layout="constrained")).subplots())
    figure.savefig(DOCS / "images" / "study.png", dpi=90)


if __name__ == "__main__":
    (DOCS / "settings.md").write_text(settings_page(), encoding="utf-8")
    if "--no-screenshots" not in sys.argv:
        study_figure()
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            os.environ["RODENT_VISION_HOME"] = scratch
            screenshots()
