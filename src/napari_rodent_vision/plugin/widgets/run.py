"""The widget that runs one stage of a pipeline, or all of it."""

from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QFileDialog, QLabel

from napari_rodent_vision import pipelines
from napari_rodent_vision.annotation.planes import plane_index
from napari_rodent_vision.core.progress import Progress
from napari_rodent_vision.core.recordings import RecordingResult
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.stages import OPENING_SETTINGS, Stage
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.session import KEY, Session, session_of
from napari_rodent_vision.plugin.widgets.form import SettingsForm
from napari_rodent_vision.plugin.widgets.saving import may_replace, save_button, save_movie, save_result, unsaved
from napari_rodent_vision.plugin.widgets.tools import FormPanel, tools_for

_ONE_CLICK = {
    "footprints": ("fps", "cm_per_px", "mirrored", "injured_side", "tracker"),
    "limb": ("fps", "cm_per_px", "chain", "ink", "tracker"),
    "network": ("um_per_px", "soma_size", "nuclei", "sensitivity", "segmenter", "detector"),
}


def _swatch(name: str, colour: str) -> str:
    return f'<span style="color:{colour}">●</span>&nbsp;{name.replace(" ", "&nbsp;")}&nbsp;'


class RunWidget(FormPanel):
    """With a `stage_name`, runs that stage, any before it that are missing, and any after it that were run before."""

    stage_name: str | None = None
    shows_verdict = shows_reasons = True

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.pipeline = pipelines.pipeline(self.pipeline_name)
        self.stage = next((stage for stage in self.pipeline.stages if stage.name == self.stage_name), None)
        self._defaults = self.pipeline.result_class.settings_class()
        options = [
            option for option in self._defaults.options() if self.stage is None or option.group in self.stage.groups
        ]
        shown = [option.name for option in options if option.basic] if self.stage else _ONE_CLICK[self.pipeline_name]
        self.form = SettingsForm(options, shown)
        self._shown: dict[str, Any] = self._defaults.values()
        self.form.show_values(self._shown)
        if self.stage:
            self.column.addWidget(QLabel(self.stage.about, wordWrap=True))
        self.run_button = self.button("Run" if self.stage else "Analyse", "Uses the settings below.", self.run)
        self.run_button.setStyleSheet("font-weight: bold; padding: 6px")
        self.column.addWidget(self.run_button)
        self.column.addWidget(self.form)
        if tools := tools_for(self):
            self.row(*tools)
        self.apply_button = self.button(
            "Apply corrections", "Update everything that follows from what you changed in the layers.", self.apply
        )
        self.row(self.apply_button, self.button("Undo", "Go back to before the last run or correction.", self.undo))
        self.save_button = save_button(self, self.save)
        outputs = [
            self.save_button,
            self.button("Open report", "Show the saved report in a browser.", self._open_report),
        ]
        if issubclass(self.pipeline.result_class, RecordingResult):
            outputs.append(self.button("Movie…", "Save the video with the result on it.", lambda: save_movie(self)))
        self.row(*outputs)
        if self.stage is None:
            self.form.more.addWidget(
                self.button("Use the paper's methods", "To reproduce the published method.", self._use_paper)
            )
            self.form.more.addWidget(
                self.button(
                    "Reset settings", "Back to the defaults.", lambda: self.form.show_values(self._defaults.values())
                )
            )
            self.form.more.addWidget(
                self.button("Load settings…", "From a settings file or a result's settings.json.", self._load_settings)
            )
            self.form.more.addWidget(
                self.button("Save settings…", "For another recording, or for --settings.", self._save_settings)
            )
        self.key = QLabel(wordWrap=True)
        self.finish()
        self.column.insertWidget(self.column.indexOf(self.message) + 1, self.key)

    def result_changed(self) -> None:
        colours = self.session.drawing.colour_key(self.session.result) if self.session else {}
        self.key.setText(" ".join(_swatch(name, colour) for name, colour in colours.items()))
        if self.session is None:
            self.form.show_values({name: None for name in self._shown if not self.form.is_filled(name)}, {})
            self.say("Ready." if self.layer is not None else "Drop a file on napari, or try File > Open Sample.")
            return
        result = self.session.result
        values = result.settings.values()
        typed = {name for name, value in values.items() if value == self._shown[name] and self.form.is_filled(name)}
        self._shown = values
        self.form.show_values({name: value for name, value in values.items() if name not in typed}, result.derived)
        facts = [f"{name}: {fact}" for name, fact in result.summary().items()]
        self.say(*facts, *(f"Note: {note}" for note in result.warnings), warnings=unsaved(self))

    def run(self) -> None:
        if self.layer is None:
            raise InputError("an input layer", "none", "Drop a file on napari, or try File > Open Sample.")
        session, given = self.session and self.need_session(), Input.of(self.layer, self.viewer, self.pipeline_name)
        settings = self.form.applied_to(session.result.settings if session else self._defaults)
        if session is None:
            self._launch(None, [], given, settings)
            return
        result, stale = session.corrected()
        now, before = settings.values(), result.settings.values()
        another = any(now.get(name) != before.get(name) for name in OPENING_SETTINGS)
        if self.layer.metadata["role"] == "input" and (another or given.index != plane_index(result)):
            if may_replace(self, result, list(self.pipeline.stages)):
                self._launch(None, [], given, settings)
            return
        stages = self._stages(result, stale)
        if may_replace(self, result, stages):
            self._launch(replace(result, settings=settings), stages, given, settings)

    def _stages(self, result: Result, stale: list[Stage]) -> list[Stage]:
        stages = self.pipeline.stages_for(result)
        if not stages or (self.stage and self.stage not in stages):
            raise InputError("an input that this applies to", f"a {result.kind} file", "Use a later stage.")
        if self.stage is None:
            return stages
        own = stages.index(self.stage)
        first = min(own, *(i for i, stage in enumerate(stages) if stage in stale or stage.name not in result.done), own)
        return stages[first : max(own + 1, len(result.done))]

    def apply(self) -> None:
        result, stale = self.need_session().corrected()
        if not stale:
            self.say("There is nothing to apply. Paint on the result's Labels layers to correct it.")
        elif may_replace(self, result, stale):
            self._launch(result, stale)

    def undo(self) -> None:
        self.need_session().undo(self.viewer)

    def _launch(
        self,
        result: Result | None,
        stages: list[Stage],
        given: Input | None = None,
        settings: PipelineSettings | None = None,
    ) -> None:
        """Run `stages` on `result`; without a result, open the input and run as far as this widget's stage."""
        layer, earlier = self.layer, self.session

        def work(progress: Progress) -> Generator[None, None, tuple[Result, list[str]]]:
            current, todo = result, stages
            if current is None:
                assert given is not None and settings is not None
                current = given.start(self.pipeline, settings)
                todo = self._stages(current, [])
            if given is not None:
                given.calibrate(current)
            for stage in todo:
                current = self.pipeline.run(current, [stage], progress)
                yield
            return current, [stage.name for stage in todo]

        def done(outcome: tuple[Result, list[str]]) -> None:
            if layer not in self.viewer.layers:
                self.say("The input layer was removed, so the result was dropped.")
                return
            session = earlier or Session(outcome[0], given.placement if given else None)
            if earlier is None:
                if other := session_of(layer):  # another pipeline's input, until now
                    other.layers.pop("input", None)
                layer.metadata.update({KEY: session, "role": "input"})
                session.adopt(layer)
            session.commit(self.viewer, outcome[0], None if result is None else [*outcome[1], *outcome[0].corrections])
            self.refresh()
            self.result_changed()

        self.start(work, done, earlier)

    def save(self, folder: str | Path | None = None) -> None:
        settings = self.need_session().result.settings
        question = "The fields have changed since the last run, and are not in this result. Save it as it is?"
        if self.form.applied_to(settings) == settings or self.confirm(question):
            save_result(self, folder)

    def _open_report(self) -> None:
        folder = self.need_session().result.folder
        if folder is None:
            raise InputError("a saved result", "none yet", "Click Save results first.")
        QDesktopServices.openUrl(QUrl.fromLocalFile(str(folder / "report.html")))

    def _use_paper(self) -> None:
        self.form.show_values(self._defaults.presets["paper"])

    def _load_settings(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Load settings", filter="Settings (*.json)")[0]:
            self.form.show_values(self._defaults.load(path).values())

    def _save_settings(self) -> None:
        settings = self.form.applied_to(self._defaults)
        if path := QFileDialog.getSaveFileName(
            self, "Save settings", f"{self.pipeline_name}.json", "Settings (*.json)"
        )[0]:
            settings.save(path)
