"""Training a model for the network analysis, with its loss and a preview as it learns."""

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
from napari_rodent_vision.network.paper.examples import read_painted_mask
from napari_rodent_vision.network.parts import BACKGROUND
from napari_rodent_vision.plugin.canvases import Culture
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.layers import HELPER
from napari_rodent_vision.plugin.layers.spec import from_layer
from napari_rodent_vision.plugin.session import session_of
from napari_rodent_vision.plugin.widgets.controls import entries_of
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
_NEEDED_LAYERS = {"segmenter": "a Labels layer", "detector": "a Shapes layer"}
_ANNOTATION = "The annotation"
_INPUT_ALONE = "The input alone"
_FOLDER = "A folder"
_MODEL_SUFFIX = ".safetensors"

_PLOT_HEIGHT = 170  # px
_REDRAW_GROWTH = 1.05  # the curve is drawn again once it is this many times as long,
_REDRAW_STEPS = 5  # and this many steps more
_SMOOTHING_PARTS = 30  # the loss is averaged over about one such part of the curve


class TrainWidget(Panel):
    """Trains one of the paper's models on an annotation, a layer or a folder. `log` grows while it runs."""

    pipeline_name = "network"

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.log = Log()
        self._plotted_steps = 0
        self._add_choices()
        self._add_settings()
        self.row(self.button("Train", "The best weights so far are always in the file.", self.run))
        self.plot = plot_canvas(_PLOT_HEIGHT)
        self.column.addWidget(self.plot)
        self.plot.setVisible(False)
        self.plot.setFixedHeight(_PLOT_HEIGHT)
        self.cancel.setText("Stop")
        self.cancel.setToolTip("Stop, and keep the best weights.")
        self.finish()
        self._explain(KINDS[0])

    def _add_choices(self) -> None:
        self.kind = QComboBox()
        self.kind.addItems(KINDS)
        self.kind.currentTextChanged.connect(self._explain)
        self.labels = QComboBox()
        self.labels.setToolTip("<p>A layer that labels the input, or a folder of pictures or annotations.</p>")
        self.labels.currentTextChanged.connect(self._show_folder_if_chosen)
        self.folder = FileEdit(mode="d")
        self.output = FileEdit(mode="w", filter=f"*{_MODEL_SUFFIX}")
        self.row(QLabel("Model"), self.kind).setStretch(1, 1)
        self.row(QLabel("Learn from"), self.labels).setStretch(1, 1)
        self.row(self.folder.native)
        self.row(QLabel("Save as"), self.output.native)

    def _add_settings(self) -> None:
        defaults = network.TrainingSettings()
        self.form = SettingsForm(defaults.options(), ("minutes", "resume"))
        self.form.show_values(defaults.values())
        self.column.addWidget(self.form)

    def _explain(self, kind: str) -> None:
        self.say(_ABOUT[kind])

    def _show_folder_if_chosen(self, choice: str) -> None:
        self.folder.native.setVisible(choice == _FOLDER)

    def refresh(self) -> None:
        """Follow the layers that can be learned from, and the loss of a training under way."""
        super().refresh()
        self._list_sources()
        has_grown = len(self.log.losses) > _REDRAW_GROWTH * self._plotted_steps + _REDRAW_STEPS
        if self.worker is not None and has_grown:
            self._draw_log()

    # What to learn from

    def _list_sources(self) -> None:
        """Bring the choice up to date. It stays as it is, unless a new source has come first."""
        names = list(self._sources())
        listed = entries_of(self.labels)
        if names == listed:
            return
        chosen = self.labels.currentText() if names[0] in listed else names[0]
        self.labels.clear()
        self.labels.addItems(names)
        self.labels.setCurrentText(chosen)

    def _sources(self) -> dict[str, Any]:
        """Return by name what can be learned from: the annotation, other layers, the input alone, and a folder.

        The first is preselected. A result's layers come last: its electrodes, say, are no labels of neurites.
        """
        sources: dict[str, Any] = {}
        annotation = self._annotation()
        if annotation is not None:
            sources[_ANNOTATION] = annotation
        result_layers: dict[str, Any] = {}
        for layer in self._label_layers():
            group = result_layers if session_of(layer) else sources
            group[f"Layer '{layer.name}'"] = layer
        if self.layer is not None:
            sources[_INPUT_ALONE] = None
        sources[_FOLDER] = None
        return sources | result_layers

    def _annotation(self) -> Culture | Path | None:
        """Return the canvas on which the input is being annotated, or else the folder of its last annotation."""
        for layer in reversed(self.viewer.layers):
            canvas = layer.metadata.get(HELPER)
            if isinstance(canvas, Culture) and canvas.source is self.layer:
                return canvas
        saved = self.recording.annotations
        return saved if saved and saved.is_dir() else None

    def _label_layers(self) -> list[Any]:
        """Return the flat Labels and Shapes layers, other than the input and those of an annotation."""
        if self.layer is None:
            return []
        layers = []
        for layer in self.viewer.layers:
            is_annotation = isinstance(layer.metadata.get(HELPER), Culture)
            can_label = isinstance(layer, Labels | Shapes) and layer.ndim == 2
            if can_label and not is_annotation and layer is not self.layer:
                layers.append(layer)
        return layers

    def _chosen_data(self, kind: str) -> Path | list[Example]:
        """Return the folder that is chosen, or else the input as an example with the chosen labels."""
        choice = self.labels.currentText()
        if choice == _FOLDER:
            folder = self.folder.line_edit.value.strip()
            if not folder:
                raise InputError("a folder to learn from", "none", "Choose one.")
            return Path(folder)
        source = self._sources()[choice]
        if isinstance(source, Path):
            return source
        return [self._example(kind, source)]

    def _example(self, kind: str, source: Any) -> Example:
        """Return the input with the labels of a canvas or a layer. Some kinds of model need none."""
        given = Input.of(self.layer, self.viewer, self.pipeline_name)
        image = given.picture()
        um_per_px = given.pixel_size("um")
        if isinstance(source, Culture):
            page = Page(given.name, figures=source.figures(None), origin="drawn")
            return example_of(page, image, kind, um_per_px)
        if kind == "detector" and isinstance(source, Shapes):
            page = Page(given.name, figures=_outlined_cells(source))
            return example_of(page, image, kind, um_per_px)
        unlabelled = Example(given.name, image, um_per_px=um_per_px)
        if kind == "segmenter" and isinstance(source, Labels):
            labels = np.array(source.data)
            mask, known = read_painted_mask(labels, labels.max() == BACKGROUND)
            return replace(unlabelled, mask=mask, known=known)
        if kind in _NEEDED_LAYERS:
            expected = f"{_NEEDED_LAYERS[kind]} to learn from"
            raise InputError(expected, self.labels.currentText(), "Annotate a few tiles first.")
        return unlabelled

    # Training

    def _model_file(self) -> Path:
        name = self.output.line_edit.value.strip()
        if not name:
            raise InputError("a file for the model", "none", "Choose one.")
        if not name.endswith(_MODEL_SUFFIX):
            name += _MODEL_SUFFIX
        return Path(name).expanduser()

    def run(self) -> None:
        """Train in the background. Before an existing model is replaced, the user is asked."""
        kind = self.kind.currentText()
        settings = self.form.applied_to(network.TrainingSettings())
        model_file = self._model_file()
        data = self._chosen_data(kind)
        would_replace = model_file.exists() and not settings.run.resume
        if would_replace and not self.confirm(f"Replace '{model_file}'?"):
            return
        log = Log()
        self.log = log
        self._plotted_steps = 0

        def work(progress: Progress) -> Generator[None, None, dict[str, Any]]:
            progress("Loading torch", 0, 1)
            yield
            examples = training_data(data, kind) if isinstance(data, Path) else data
            return network.train(kind, examples, model_file, settings, overwrite=True, progress=progress, log=log)

        def done(card: dict[str, Any]) -> None:
            self._draw_log()
            scores = _scores_in_words(card["scores"])
            setting = "segmenter" if kind == "wnet" else kind
            advice = f"Choose '{model_file}' as the {setting}, under More settings."
            self.say(f"On what was left out: {scores}.", advice, warnings=card["warnings"])

        self.say("")
        self.form.more.collapse(animate=False)  # so that the progress and Stop are in view
        self.start(work, done, keeps_work=True)

    def _draw_log(self) -> None:
        """Draw the smoothed loss, and beside it the latest preview with its score."""
        losses = pd.Series(self.log.losses.copy())  # the worker goes on adding to them
        self._plotted_steps = len(losses)
        smoothed = losses.ewm(span=1 + len(losses) / _SMOOTHING_PARTS).mean()

        self.plot.figure.clear()
        curve_axes, preview_axes = self.plot.figure.subplots(1, 2, width_ratios=(3, 2))
        curve_axes.plot(smoothed, color="#0072B2")
        curve_axes.set(xlabel="step", ylabel="loss")
        preview_axes.axis("off")
        if self.log.preview is not None and self.log.checks:
            _, latest_score = self.log.checks[-1]
            preview_axes.imshow(self.log.preview)
            preview_axes.set_title(f"{self.log.score_name} {latest_score:.2f}", fontsize=10)
        self.plot.setVisible(True)
        self.plot.draw_idle()


def _scores_in_words(scores: dict[str, float]) -> str:
    return ", ".join(f"{name} {score:.2f}" for name, score in scores.items())


def _outlined_cells(layer: Any) -> list[Figure]:
    """Return the shapes of a layer as cells. One that has no feature `kind` is a neuron."""
    kinds = layer.features.reindex(columns=["kind"])["kind"].fillna("neuron")
    cells = []
    for kind, shape in zip(kinds, layer.data, strict=True):
        cells.append(Figure(str(kind), "polygon", from_layer(shape)))
    return cells
