"""The widget that runs one stage of a pipeline, or all of it."""

from collections.abc import Generator
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from qtpy.QtWidgets import QFileDialog, QLabel, QPushButton

from napari_rodent_vision import analyses
from napari_rodent_vision.annotation.planes import plane_index
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.stages import OPENING_SETTINGS, Stage
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.plugin.inputs import Input
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets import saving, verdict
from napari_rodent_vision.plugin.widgets.form import SettingsForm
from napari_rodent_vision.plugin.widgets.tools import FormPanel, tools_for
from napari_rodent_vision.plugin.wording import for_viewer
from napari_rodent_vision.progress import Progress

_ONE_CLICK = {
    "footprints": ("fps", "cm_per_px", "mirrored", "injured_side", "tracker"),
    "limb": ("fps", "cm_per_px", "chain", "ink", "tracker"),
    "network": ("um_per_px", "soma_size", "nuclei", "sensitivity", "segmenter", "detector"),
}
_DROP = "Drop a file on napari, or try File > Open Sample."


def _swatch(name: str, colour: str) -> str:
    return f'<span style="color:{colour}">●</span>&nbsp;{name.replace(" ", "&nbsp;")}&nbsp;'


class RunWidget(FormPanel):
    """With a `stage_name`, runs that stage, any before it that are outdated, and any after it that were run before."""

    stage_name: str | None = None
    unfolded: ClassVar[dict[str, tuple[str, ...]]] = _ONE_CLICK

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.pipeline = analyses.pipeline(self.pipeline_name)
        self.stage = next((stage for stage in self.pipeline.stages if stage.name == self.stage_name), None)
        self.defaults = self.pipeline.result_class.settings_class()
        options = [own for own in self.defaults.options() if self.stage is None or own.group in self.stage.groups]
        shown = [own.name for own in options if own.basic] if self.stage else self.unfolded[self.pipeline_name]
        self.form = SettingsForm(options, shown)
        self.form.edited.connect(self.enter)
        self.desk.changed.connect(self.show_settings)
        self.run_button = self.button("Run" if self.stage else "Analyse", "Uses this recording's settings.", self.run)
        self.run_button.setStyleSheet("font-weight: bold; padding: 6px")
        self.apply_button = self.button(
            "Apply corrections", "Update everything that follows from what you changed in the layers.", self.apply
        )
        self.save_button = saving.save_button(self, self.save)
        for title, tip, action in (
            ()
            if self.stage
            else (
                ("Use the paper's methods", "To reproduce the published method.", self._use_paper),
                ("Reset settings", "Back to the defaults.", lambda: self.enter(self.defaults.values())),
                (
                    "Load settings…",
                    "From a settings file, or from the settings of a saved result.",
                    self._load_settings,
                ),
                ("Save settings…", "For another recording, the command line or a study.", self._save_settings),
            )
        ):
            self.form.more.addWidget(self.button(title, tip, action))
        self.lay_out()

    def lay_out(self) -> None:
        if self.stage:
            self.column.addWidget(QLabel(self.stage.about, wordWrap=True))
        self.column.addWidget(self.run_button)
        self.column.addWidget(self.form)
        if tools := tools_for(self):
            self.row(*tools)
        self.row(self.apply_button, *self.undo_buttons())
        report = self.button("Open report", "Show the saved report in a browser.", lambda: saving.open_report(self))
        self.row(self.save_button, report, *self.movie_button())
        self.finish()

    def movie_button(self) -> list[QPushButton]:
        if not issubclass(self.pipeline.result_class, RecordingResult):
            return []
        return [self.button("Movie…", "Save the video with the result on it.", lambda: saving.save_movie(self))]

    def enter(self, values: dict[str, Any]) -> None:
        self.desk.enter(self.recording, self.pipeline_name, values)

    def show_settings(self) -> None:
        self.form.mirror(self.recording.fields(self.pipeline_name), self.session.result.derived if self.session else {})

    def result_changed(self) -> None:
        self.show_settings()
        if self.session is None:
            self.say("Ready." if self.layer is not None else _DROP)
        else:
            self.say(warnings=saving.unsaved(self))

    def with_result(self, said: str, result: Any) -> str:
        assert self.session is not None
        key_facts = result.key_facts()
        facts = [f"{name}: {fact}" for name, fact in result.summary().items()]
        facts += [f"Note: {note}" for note in result.warnings]
        colours = " ".join(_swatch(name, colour) for name, colour in self.session.drawing.colour_key(result).items())
        details = verdict.paragraph(colours) + verdict.paragraph("<br>".join(escape(for_viewer(own)) for own in facts))
        quality = result.quality
        return verdict.headline(quality) + verdict.key_facts(key_facts) + said + verdict.reasons(quality) + details

    def run(self) -> None:
        if self.layer is None:
            raise InputError("a recording", "none", _DROP)
        settings = self.recording.settings(self.pipeline_name)
        self.desk.show(self.recording, self.pipeline_name)
        given = Input.of(self.layer, self.viewer, self.pipeline_name)
        if self.session is None:
            self._launch(None, [], given, settings)
            return
        before, stale = self.need_session().corrected()
        used = before.settings.values()
        changed = {name for name, value in settings.values().items() if value != used[name]}
        is_another_input = not changed.isdisjoint(OPENING_SETTINGS) or given.index != plane_index(before)
        if self.recording.input is not None and is_another_input:
            if saving.may_replace(self, before, list(self.pipeline.stages)):
                self._launch(None, [], given, settings)
            return
        result = replace(before, settings=settings)
        changed |= given.calibrate(result)
        stages = self._stages(result, changed, stale)
        if saving.may_replace(self, result, stages):
            self._launch(result, stages, given)

    def _stages(self, result: Result, changed: set[str], stale: list[Stage]) -> list[Stage]:
        """Choose the stages to run.

        Only what is outdated runs again, so that corrections stay. If nothing is, the user wants a fresh run.
        """
        stages, outdated = self.pipeline.stages_for(result), self.pipeline.outdated(result, changed, stale)
        if not stages or (self.stage and self.stage not in stages):
            raise InputError("an input that this applies to", f"a {result.kind} file", "Use a later stage.")
        if self.stage is None or self.pipeline.remeasure in outdated:
            return outdated or stages
        own, first_outdated = stages.index(self.stage), len(stages) - len(outdated)
        is_finished = len(result.done) == len(stages)
        first = first_outdated if changed and outdated and is_finished else min(own, first_outdated)
        return stages[first : max(own + 1, len(result.done))]

    def apply(self) -> None:
        result, stale = self.need_session().corrected()
        if not stale:
            self.say("There is nothing to apply. Paint on the result's Labels layers to correct it.")
        elif saving.may_replace(self, result, stale):
            self._launch(result, stale)

    def _launch(
        self,
        result: Result | None,
        stages: list[Stage],
        given: Input | None = None,
        settings: PipelineSettings | None = None,
    ) -> None:
        """Run `stages` on `result`; without a result, open the input and run as far as this widget's stage."""
        recording, name = self.recording, self.pipeline_name
        entered = dict(recording.entered[name]) if given else {}

        def work(progress: Progress) -> Generator[None, None, tuple[Result, list[Stage]]]:
            current, todo = result, stages
            if current is None:
                assert given is not None and settings is not None
                given.calibrate(current := given.start(self.pipeline, settings))
                todo = self._stages(current, set(), [])
            for stage in todo:
                current = self.pipeline.run(current, [stage], progress)
                yield
            return current, todo

        def done(outcome: tuple[Result, list[Stage]]) -> None:
            if recording not in self.desk.recordings:
                self.say("The input layer was removed, so the result was dropped.")
                return
            new, ran = outcome
            if (session := recording.sessions.get(name)) is None:
                session = recording.sessions[name] = Session(new, given.placement if given else None)
                session.parked = True  # until the desk finds that its recording is still on show
            in_part = result is not None and self.pipeline.remeasure not in ran
            redrawn = [*(stage.name for stage in ran), *new.corrections] if in_part else None
            session.commit(self.viewer, new, redrawn, applied=True)
            recording.mark_used(name, entered)
            self.refresh()
            self.result_changed()

        self.start(work, done, self.session)

    def fields_agree(self) -> bool:
        """Ask before a result is saved that does not have what the fields show."""
        question = "The fields have changed since the last run, and are not in this result. Save it as it is?"
        used = self.need_session().result.settings
        return self.recording.settings(self.pipeline_name) == used or self.confirm(question)

    def save(self, folder: str | Path | None = None) -> None:
        if self.fields_agree():
            saving.save_result(self, folder)

    def _use_paper(self) -> None:
        self.enter(self.defaults.presets["paper"])

    def _load_settings(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "Load settings", filter="Settings (*.json)")[0]:
            self.enter(self.defaults.load(path).values())

    def _save_settings(self) -> None:
        settings, offered = self.recording.settings(self.pipeline_name), f"{self.pipeline_name}.json"
        if path := QFileDialog.getSaveFileName(self, "Save settings", offered, "Settings (*.json)")[0]:
            settings.save(path)
