"""Training a model for the network pipeline, with its loss and a preview as it learns."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from magicgui.widgets import FileEdit
from napari.layers import Labels, Shapes
from qtpy.QtWidgets import QComboBox, QLabel

from napari_rodent_vision import network
from napari_rodent_vision.annotation.examples import example_of, training_data
from napari_rodent_vision.data.figures import Figure, Page
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.learning.examples import Example
from napari_rodent_vision.learning.log import Log
from napari_rodent_vision.network.methods import KINDS
from napari_rodent_vision.network.paper.examples import painted
from napari_rodent_vision.network.parts import BACKGROUND
from napari_rodent_vision.plugin.canvases import Culture
from napari_rodent_vision.plugin.inputs import HELPER, Input
from napari_rodent_vision.plugin.layers.spec import from_layer
from napari_rodent_vision.plugin.session import session_of
from napari_rodent_vision.plugin.widgets.form import SettingsForm
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.plugin.widgets.plots import plot_canvas
from napari_rodent_vision.progress import Progress

_ABOUT = {
    "segmenter": "Learns neurites from painted pixels.",
    "detector": "Learns cells from boxes.",
    "inpainter": "Learns what lies behind electrodes. It needs no labels.",
    "wnet": "Learns neurites with no labels.",
}
_FOLDER, _ANNOTATION = "A folder", "The annotation"


class TrainWidget(Panel):
    pipeline_name = "network"

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.log, self._plotted = Log(), 0
        self.kind, self.labels, self.plot = QComboBox(), QComboBox(), plot_canvas(170)
        self.folder, self.output = FileEdit(mode="d"), FileEdit(mode="w", filter="*.safetensors")
        self.kind.addItems(KINDS)
        self.kind.currentTextChanged.connect(lambda kind: self.say(_ABOUT[kind]))
        self.labels.setToolTip("<p>A layer that labels the input, or a folder of pictures or annotations.</p>")
        defaults = network.TrainingSettings()
        self.form = SettingsForm(defaults.options(), ("minutes", "resume"))
        self.form.show_values(defaults.values())
        self.row(QLabel("Model"), self.kind).setStretch(1, 1)
        self.row(QLabel("Learn from"), self.labels).setStretch(1, 1)
        self.row(self.folder.native)
        self.row(QLabel("Save as"), self.output.native)
        self.column.addWidget(self.form)
        self.row(self.button("Train", "The best weights so far are always in the file.", self.run))
        self.column.addWidget(self.plot)
        self.plot.setVisible(False)
        self.plot.setFixedHeight(170)
        self.cancel.setText("Stop")
        self.cancel.setToolTip("Stop, and keep the best weights.")
        self.finish()
        self.say(_ABOUT[KINDS[0]])

    def _choices(self) -> dict[str, Any]:
        """Return what can label the input: its annotation, under way or saved, and other Labels and Shapes layers.

        The first is preselected. A result's layers come last: its electrodes, say, are no labels of neurites.
        """
        saved = self.recording.annotations
        annotation: Path | Culture | None = saved if saved and saved.is_dir() else None
        choices: dict[str, Any] = {}
        results: dict[str, Any] = {}
        for layer in self.viewer.layers if self.layer is not None else ():
            if isinstance(canvas := layer.metadata.get(HELPER), Culture):
                annotation = canvas if canvas.source is self.layer else annotation
            elif isinstance(layer, Labels | Shapes) and layer.ndim == 2 and layer is not self.layer:
                (results if session_of(layer) else choices)[f"Layer '{layer.name}'"] = layer
        choices = {_ANNOTATION: annotation} | choices if annotation else choices
        return choices | ({} if self.layer is None else {"The input alone": None}) | {_FOLDER: None} | results

    def refresh(self) -> None:
        super().refresh()
        if (names := list(self._choices())) != (old := [self.labels.itemText(i) for i in range(self.labels.count())]):
            chosen = self.labels.currentText()
            self.labels.clear()
            self.labels.addItems(names)
            self.labels.setCurrentText(chosen if names[0] in old else names[0])
        self.folder.native.setVisible(self.labels.currentText() == _FOLDER)
        if self.worker is not None and len(self.log.losses) > 1.05 * self._plotted + 5:
            self._draw()

    def _example(self, kind: str) -> Example:
        given, source = Input.of(self.layer, self.viewer, "network"), self._choices()[self.labels.currentText()]
        image, size = given.picture(), given.pixel_size("um")
        if isinstance(source, Culture):
            return example_of(Page(given.name, figures=source.figures(None), origin="drawn"), image, kind, size)
        example = Example(given.name, image, um_per_px=size)
        if kind == "segmenter" and isinstance(source, Labels):
            mask, known = painted(np.array(source.data), source.data.max() == BACKGROUND)
            return replace(example, mask=mask, known=known)
        if kind == "detector" and isinstance(source, Shapes):
            kinds = source.features.reindex(columns=["kind"])["kind"].fillna("neuron")
            figures = [Figure(str(own), "polygon", from_layer(at)) for own, at in zip(kinds, source.data, strict=True)]
            return example_of(Page(given.name, figures=figures), image, kind, size)
        if kind in ("segmenter", "detector"):
            wanted = "a Labels layer" if kind == "segmenter" else "a Shapes layer"
            raise InputError(f"{wanted} to learn from", self.labels.currentText(), "Annotate a few tiles first.")
        return example

    def run(self) -> None:
        kind, settings = self.kind.currentText(), self.form.applied_to(network.TrainingSettings())
        folder, output = self.folder.line_edit.value.strip(), self.output.line_edit.value.strip()
        if not output or (self.labels.currentText() == _FOLDER and not folder):
            raise InputError("a folder to learn from" if output else "a file for the model", "none", "Choose one.")
        path = Path(output if output.endswith(".safetensors") else f"{output}.safetensors").expanduser()
        if is_saved := isinstance(source := self._choices()[self.labels.currentText()], Path):
            folder = str(source)
        examples = None if is_saved or self.labels.currentText() == _FOLDER else [self._example(kind)]
        if path.exists() and not settings.run.resume and not self.confirm(f"Replace '{path}'?"):
            return
        self.log, self._plotted = Log(), 0
        log = self.log

        def work(progress: Progress) -> Generator[None, None, dict[str, Any]]:
            progress("Loading torch", 0, 1)
            yield
            data = examples or training_data(Path(folder), kind)
            return network.train(kind, data, path, settings, overwrite=True, progress=progress, log=log)

        def done(card: dict[str, Any]) -> None:
            self._draw()
            scores = ", ".join(f"{name} {score:.2f}" for name, score in card["scores"].items())
            use = f"Choose '{path}' as the {'segmenter' if kind == 'wnet' else kind}, under More settings."
            self.say(f"On what was left out: {scores}.", use, warnings=card["warnings"])

        self.say("")
        self.form.more.collapse(animate=False)  # so that the progress and Stop are in view
        self.start(work, done, keeps_work=True)

    def _draw(self) -> None:
        log, figure, self._plotted = self.log, self.plot.figure, len(self.log.losses)
        figure.clear()
        curve, picture = figure.subplots(1, 2, width_ratios=(3, 2))
        curve.plot(pd.Series(log.losses[: self._plotted]).ewm(span=1 + self._plotted / 30).mean(), color="#0072B2")
        curve.set(xlabel="step", ylabel="loss")
        picture.axis("off")
        if log.preview is not None and log.checks:
            picture.imshow(log.preview)
            picture.set_title(f"{log.score_name} {log.checks[-1][1]:.2f}", fontsize=10)
        self.plot.setVisible(True)
        self.plot.draw_idle()
