"""The widget that runs one stage of a pipeline, or all of it."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from qtpy.QtWidgets import QFileDialog, QLabel, QPushButton

from napari_rodent_vision import analyses
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.core.stages import Stage
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.gait.recordings import RecordingResult
from napari_rodent_vision.plugin.inputs import Input, analysed_index
from napari_rodent_vision.plugin.session import Session
from napari_rodent_vision.plugin.widgets import saving, verdict
from napari_rodent_vision.plugin.widgets.form import SettingsForm
from napari_rodent_vision.plugin.widgets.layer_inputs import LayerInputs
from napari_rodent_vision.plugin.widgets.tools import FormPanel, tools_for
from napari_rodent_vision.progress import Progress

SETTINGS_FILES = "Settings (*.json)"
_DROP = "Drop a file on napari, or try File > Open Sample."


class _Plan(NamedTuple):
    """A result, and the stages to run on it. It `is_fresh` if its input has only just been opened."""

    result: Result
    stages: list[Stage]
    is_fresh: bool = False


class RunWidget(FormPanel):
    """With a `stage_name`, runs that stage, any before it that are outdated, and any after it that were run before."""

    stage_name: str | None = None

    def __init__(self, napari_viewer: Any) -> None:
        super().__init__(napari_viewer)
        self.analysis = analyses.ANALYSES[self.pipeline_name]
        self.pipeline = self.analysis.pipeline()
        self.defaults = self.analysis.settings()
        stages = {stage.name: stage for stage in self.pipeline.stages}
        self.stage = stages[self.stage_name] if self.stage_name else None

        self.layer_inputs = LayerInputs(self, self.stage_name)
        self.form = self._make_form()
        self.form.edited.connect(self.enter)
        self.desk.changed.connect(self.show_settings)
        self.run_button = self.button("Run" if self.stage else "Analyse", "Uses this recording's settings.", self.run)
        self.run_button.setStyleSheet("font-weight: bold; padding: 6px")
        self.apply_button = self.button(
            "Apply corrections", "Update everything that follows from what you changed in the layers.", self.apply
        )
        if self.stage is None:
            self._add_settings_buttons()
        self.lay_out()

    def unfolded_settings(self) -> Iterable[str]:
        """Return the names of the settings that stand above the fold, where the form has them all."""
        return self.analysis.main_settings

    def _make_form(self) -> SettingsForm:
        options = list(self.defaults.options())
        if self.stage is None:
            return SettingsForm(options, self.unfolded_settings())
        options = [option for option in options if option.group in self.stage.groups]
        basic_names = [option.name for option in options if option.basic]
        return SettingsForm(options, basic_names)

    def _add_settings_buttons(self) -> None:
        """Add the buttons that fill in or save all settings at once, below the fold."""

        def add(text: str, tip: str, action: Callable[[], None]) -> None:
            self.form.more.addWidget(self.button(text, tip, action))

        if "paper" in self.defaults.presets:
            add("Use the paper's methods", "To reproduce the published method.", self._use_paper)
        add("Reset settings", "Back to the defaults.", self._reset_settings)
        add("Load settings…", "From a settings file, or from the settings of a saved result.", self._load_settings)
        add("Save settings…", "For another recording, the command line or a study.", self._save_settings)

    def lay_out(self) -> None:
        """Arrange the controls, and start to follow the current recording."""
        if self.stage:
            self.column.addWidget(QLabel(self.stage.about, wordWrap=True))
        self.column.addWidget(self.run_button)
        self.column.addWidget(self.layer_inputs)
        self.column.addWidget(self.form)
        tools = tools_for(self)
        if tools:
            self.row(*tools)
        self.row(self.apply_button, *self.undo_buttons())
        report = self.button("Open report", "Show the saved report in a browser.", partial(saving.open_report, self))
        self.row(saving.save_button(self, self.save), report, *self.recording_buttons())
        self.finish()

    def recording_buttons(self) -> list[QPushButton]:
        """Return the buttons that save a movie and an NWB file, or none if the analysis is of pictures."""
        if not issubclass(self.pipeline.result_class, RecordingResult):
            return []
        return [
            self.button("Movie…", "Save the video with the result on it.", partial(saving.save_movie, self)),
            self.button("NWB…", "Save the tracks and the gait for an archive.", partial(saving.save_archive, self)),
        ]

    def refresh(self) -> None:
        """Also offer the layers that can be inputs."""
        super().refresh()
        self.layer_inputs.list_layers()

    # The settings

    def enter(self, values: dict[str, Any]) -> None:
        """Change the current recording's settings for its next run."""
        self.desk.enter(self.recording, self.pipeline_name, values)

    def show_settings(self) -> None:
        """Fill the form with the current recording's settings."""
        derived = self.session.result.derived if self.session else {}
        self.form.mirror(self.recording.fields(self.pipeline_name), derived)

    def _use_paper(self) -> None:
        self.enter(self.defaults.presets["paper"])

    def _reset_settings(self) -> None:
        self.enter(self.defaults.values())

    def _load_settings(self) -> None:
        path, _ = QFileDialog.getOpenFileName(self, "Load settings", filter=SETTINGS_FILES)
        if path:
            self.enter(self.defaults.load(path).values())

    def _save_settings(self) -> None:
        settings = self.recording.settings(self.pipeline_name)
        path, _ = QFileDialog.getSaveFileName(self, "Save settings", f"{self.pipeline_name}.json", SETTINGS_FILES)
        if path:
            settings.save(path)

    # The message

    def result_changed(self) -> None:
        """Show the settings and the outcome of the current recording."""
        self.show_settings()
        if self.session is None:
            self.say("Ready." if self.layer is not None else _DROP)
        else:
            self.say(warnings=saving.unsaved(self))

    def with_result(self, said: str, result: Any) -> str:
        """Return a message between the verdict with its key numbers, and the reasons with the details."""
        assert self.session is not None
        parts = [
            verdict.headline(result.quality),
            verdict.key_facts(result.key_facts()),
            said,
            verdict.reasons(result.quality),
            verdict.colour_key(self.session.drawing.colour_key(result)),
            verdict.details(result.summary(), result.warnings),
        ]
        return "".join(parts)

    # Running

    def run(self) -> None:
        """Analyse the current recording, or bring its result up to date with the settings and the corrections."""
        if self.layer is None:
            raise InputError("a recording", "none", _DROP)
        settings = self.recording.settings(self.pipeline_name)
        self.desk.show(self.recording, self.pipeline_name)
        given = Input.of(self.layer, self.viewer, self.pipeline_name, self.recording.layer_inputs)
        if self.session is None:
            self._launch(partial(self._fresh_plan, given, settings), given)
        else:
            self._run_again(given, settings)

    def _run_again(self, given: Input, settings: PipelineSettings) -> None:
        """Run what is outdated or, for another plane or another way to open the input, everything."""
        before, stale = self.need_session().corrected()
        used = before.settings.values()
        changed = {name for name, value in settings.values().items() if value != used[name]}
        opens_otherwise = not changed.isdisjoint(before.settings.defining_input())
        is_another_input = opens_otherwise or given.index != analysed_index(before)
        is_another_input |= given.beside_hashes != self.need_session().beside_hashes
        if self.recording.input is not None and is_another_input:
            if saving.may_start_afresh(self, before):
                self._launch(partial(self._fresh_plan, given, settings), given)
            return
        result = replace(before, settings=settings)
        changed |= given.calibrate(result)
        stages = self._stages_to_run(result, changed, stale)
        if saving.may_replace(self, result, stages):
            self._launch(partial(_Plan, result, stages), given)

    def apply(self) -> None:
        """Run the stages that follow from what was changed in the layers, with the settings that the result has."""
        result, stale = self.need_session().corrected()
        if not stale:
            self.say("There is nothing to apply. Paint on the result's Labels layers to correct it.")
        elif saving.may_replace(self, result, stale):
            self._launch(partial(_Plan, result, stale), given=None)

    def _fresh_plan(self, given: Input, settings: PipelineSettings) -> _Plan:
        """Open the input, which takes a while, and plan to run as far as this widget's stage."""
        result = given.start(self.pipeline, settings)
        given.calibrate(result)
        return _Plan(result, self._stages_to_run(result, set(), []), is_fresh=True)

    def _stages_to_run(self, result: Result, changed: set[str], stale: list[Stage]) -> list[Stage]:
        """Choose the stages to run, given the settings that have `changed` and the stages that corrections outdate.

        Only what is outdated runs again, so that corrections stay. If nothing is, the user wants a fresh run.
        """
        stages = self.pipeline.stages_for(result)
        outdated = self.pipeline.outdated(result, changed, stale)
        if not stages or (self.stage and self.stage not in stages):
            raise InputError("an input that this applies to", f"a {result.kind} file", "Use a later stage.")
        if self.stage is None or self.pipeline.remeasure in outdated:
            return outdated or stages
        this_stage = stages.index(self.stage)
        first_outdated = len(stages) - len(outdated)
        done_counts = [count for count, stage in enumerate(stages, 1) if stage.name in result.done]
        reached = max(done_counts, default=0)  # a stored result may lack a stage on the way
        is_finished = reached == len(stages)
        only_takes_new_settings = bool(changed and outdated and is_finished)
        first = first_outdated if only_takes_new_settings else min(this_stage, first_outdated)
        stop = max(this_stage + 1, reached)
        return stages[first:stop]

    def _launch(self, make_plan: Callable[[], _Plan], given: Input | None) -> None:
        """Make a plan and run it in a thread. The result goes to the recording that is current now.

        A run that was `given` the input has also taken the entered settings.
        """
        recording = self.recording
        used_entries = dict(recording.entered[self.pipeline_name]) if given else {}

        def work(progress: Progress) -> Generator[None, None, _Plan]:
            plan = make_plan()
            result = plan.result
            for stage in plan.stages:
                result = self.pipeline.run(result, [stage], progress)
                yield
            return plan._replace(result=result)

        def done(finished: _Plan) -> None:
            if recording not in self.desk.recordings:
                self.say("The input layer was removed, so the result was dropped.")
                return
            if self.pipeline_name not in recording.sessions:
                placement = given.placement if given else None
                self.desk.add_session(recording, Session(finished.result, placement))
            session = recording.sessions[self.pipeline_name]
            if finished.is_fresh and given is not None:
                session.beside_hashes = given.beside_hashes
            session.commit(self.viewer, finished.result, self._stages_to_redraw(finished), applied=True)
            recording.mark_used(self.pipeline_name, used_entries)
            self.refresh()
            self.run_finished()

        self.start(work, done, self.session)

    def run_finished(self) -> None:
        """Show the outcome of a run."""
        self.result_changed()

    def _stages_to_redraw(self, finished: _Plan) -> list[str] | None:
        """Return the stages whose layers a run has outdated, or None for all."""
        if finished.is_fresh or self.pipeline.remeasure in finished.stages:
            return None
        stages_run = [stage.name for stage in finished.stages]
        return [*stages_run, *finished.result.corrections]

    # Saving

    def fields_agree(self) -> bool:
        """Ask before a result is saved that does not have what the fields show."""
        used = self.need_session().result.settings
        if self.recording.settings(self.pipeline_name) == used:
            return True
        return self.confirm("The fields have changed since the last run, and are not in this result. Save it as it is?")

    def save(self, folder: str | Path | None = None) -> None:
        """Write the result folder. Without a `folder`, the user is asked for one."""
        if self.fields_agree():
            saving.save_result(self, folder)
