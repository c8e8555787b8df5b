"""Remake the reference pages and, where there is a display, the screenshots: `python scripts/make_docs.py`."""

import contextlib
import os
import runpy
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image
from qtpy.QtTest import QTest

from napari_rodent_vision import network, parameters, review
from napari_rodent_vision.analyses import ANALYSES
from napari_rodent_vision.data.parameter import ANY
from napari_rodent_vision.plugin.menu import WORKBENCH, docked_widget
from napari_rodent_vision.plugin.widgets.spot_check import SpotCheckWindow
from napari_rodent_vision.plugin.widgets.timeline_drawing import Selection
from napari_rodent_vision.practice import write_practice
from napari_rodent_vision.review.spot.quiz import Quiz

DOCS = Path(__file__).resolve().parents[1] / "docs"
_FIGURE_PX = 700  # along a figure's longer side
_PLOTS_MS = 2000  # that the plots take to open
_INTRO = """# Settings

Each setting is a field in a widget, an option (`cm_per_px` is `--cm-per-px`), a keyword of `analyze` and a key in a
settings file. An empty default means "not set" or "taken from the data"; what was taken is stored under `derived` in
`settings.json`. `--preset paper` selects a paper's methods.

`--settings FILE` takes a result's `settings.json`, a [rig](viewer.md#rigs), or JSON such as `{"fps": 100}`.
Several files add up, and options win over them. `scripts/make_docs.py` writes this page.
"""


_PARAMETERS_INTRO = """# Parameters

These are the numbers that a [study](studies.md) compares. The units are those of a recording with a scale and a frame
rate; without them, lengths are in pixels and times in frames. In a study, a name begins with what the parameter is
measured for, as in `RH_stand` or `left_stride_length`. A `*` stands for a part of the name that varies.

| Pipeline | Where a result has them |
|---|---|
| [footprints](footprints.md#gait-parameters) | `gait.csv` has a row per run, paw and parameter. A paw's value is the mean over the run's contacts, and `NAME_sd` is their standard deviation (n - 1). |
| [limb](limb.md#steps) | `steps.csv` has a row per step. A column's name ends with its unit, as in `stride_length_cm`. |
| [network](network.md) | `measures.csv` has a row per parameter, and `cells.csv` has the values behind each `mean_NAME`. |

`rv.parameters()` returns the same list as a table, and `scripts/make_docs.py` writes this page.
"""  # noqa: E501


def settings_page() -> str:
    lines = [_INTRO]
    models = [analysis.settings for analysis in ANALYSES.values()]
    for model in (*models, network.TrainingSettings):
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


def parameters_page() -> str:
    units = parameters().set_index(["pipeline", "parameter"])["unit"]
    lines = [_PARAMETERS_INTRO]
    for name, analysis in ANALYSES.items():
        lines += [f"## {name}\n", "| Parameter | Label | For | Unit | Definition |", "|---|---|---|---|---|"]
        for parameter in analysis.parameters:
            if parameter.is_tested:
                parts = ", ".join(part for part in parameter.parts if part not in ("", ANY))
                cells = [f"`{parameter.name}`", parameter.label, parts, units[name, parameter.name]]
                lines.append(f"| {' | '.join(cells)} | {parameter.definition} |")
        lines.append("")
    return "\n".join(lines)


def _wait(panel: Any, least_ms: int = 400) -> None:
    QTest.qWait(least_ms)
    while panel.worker is not None:
        QTest.qWait(least_ms)


def _open(viewer: Any, title: str) -> Any:
    _wait(bench := docked_widget(viewer, WORKBENCH))
    _wait(panel := bench.open_page(title))
    return panel


def _shoot(viewer: Any, panel: Any, name: str) -> None:
    _wait(panel)
    _wait(panel)  # again, for the layout to follow what a worker has just said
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


def _review_a_walk(viewer: Any) -> None:
    viewer.layers.clear()
    viewer.open_sample("napari-rodent-vision", "walkway")
    panel = _open(viewer, "Footprints: analyse")
    panel.enter({"cm_per_px": 0.15})
    panel.run()
    _wait(panel)
    panel = _open(viewer, "Footprints: review")
    panel.correct(lambda result: review.exclude_strides(result, 40, paw="RH"))
    _wait(panel)
    stance = review.stances(panel.session.result).iloc[16]
    panel.select(Selection("stance", *stance))
    panel.go_to_frame(stance["first_frame"] + 3)
    viewer.scene.camera.zoom *= 2
    _shoot(viewer, panel, "timeline")


def _review_a_culture(viewer: Any) -> None:
    viewer.theme = "light"
    panel = _open(viewer, "Network: edit graph")
    result = panel.session.result
    panel.table.chosen.emit(int(result.cells["cell"][result.cells["neurite_length"].idxmax()]))
    viewer.scene.camera.zoom *= 2
    _shoot(viewer, panel, "tracer")
    viewer.theme = "dark"
    viewer.reset_view()
    window = SpotCheckWindow(panel, lambda size, seed, _: Quiz.of_result(result, size, seed), None, lambda _: None)
    window.show()
    window.start_button.click()
    _wait(panel)
    while window.quiz.question.kind != "owner":
        QTest.keyClick(window, "s")
    window.grab().save(str(DOCS / "images" / "spot_check.png"))
    window.close()


def screenshots() -> None:
    import napari

    for name, analysis in ANALYSES.items():
        os.environ["RODENT_VISION_HOME"] = str(Path(f"{name}_home").resolve())  # without the last one's unsaved work
        viewer = napari.Viewer()
        viewer.window.resize(1280, 720)
        viewer.open_sample("napari-rodent-vision", name)
        panel = _open(viewer, f"{name.title()}: analyse")
        panel.enter(dict(analysis.sample_settings or {}))
        panel.run()
        _wait(panel)
        _wait(panel, _PLOTS_MS)
        panel.go_to_frame(30)
        _shoot(viewer, panel, name)
        if name == "footprints":
            panel = _annotating(viewer, name)
            panel.take_draft()
            _shoot(viewer, panel, "annotate")
            _review_a_walk(viewer)
        elif name == "limb":
            Path("limb_lesson").mkdir()
            shutil.copy(DOCS.parent / "tests/fixtures/format_3/points.safetensors", "limb_lesson/model.safetensors")
            panel = _open(viewer, "Limb: teach by points")
            panel.folder.line_edit.value = "limb_lesson"
            panel.parts.setText("crest, hip, knee, ankle, mtp")
            panel.propose()
            _shoot(viewer, panel, "teach")
        elif name == "network":
            _review_a_culture(viewer)
            _annotating(viewer, name)
            panel = _open(viewer, "Network: train")
            panel.output.line_edit.value = "my.safetensors"
            panel.form.show_values({"minutes": 1, "encoder": "small"})
            panel.run()
            viewer.reset_view()
            _shoot(viewer, panel, "train")
        viewer.close()


def tutorial_figures() -> None:
    tutorials = runpy.run_path(str(Path(__file__).with_name("tutorials.py")))
    for page in tutorials["PAGES"]:
        figure = Image.open(tutorials["follow"](page)).convert("RGB")
        figure.thumbnail((_FIGURE_PX, _FIGURE_PX))
        figure.save(DOCS / "images" / f"{page.stem}.png")


def study_screenshot() -> None:
    import napari

    write_practice("treadmill", Path("mice"))
    viewer = napari.Viewer()
    viewer.window.resize(1280, 720)
    view = _open(viewer, "Study: analyse many")
    view.draft("mice")
    view.run()
    _wait(view)
    view.tabs.setCurrentWidget(view.figures)
    _wait(view)
    view.grab().save(str(DOCS / "images" / "study.png"))
    viewer.close()


if __name__ == "__main__":
    (DOCS / "settings.md").write_text(settings_page(), encoding="utf-8")
    (DOCS / "parameters.md").write_text(parameters_page(), encoding="utf-8")
    if "--no-screenshots" not in sys.argv:
        with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
            tutorial_figures()
            study_screenshot()
            screenshots()
