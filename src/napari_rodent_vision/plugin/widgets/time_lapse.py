"""The workbench's way through all time points of a stack."""

from collections.abc import Generator
from pathlib import Path

from qtpy.QtWidgets import QFileDialog

from napari_rodent_vision import analyses
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.stack import SERIES, Stack
from napari_rodent_vision.plugin.inputs import placed_like
from napari_rodent_vision.plugin.layers.over_time import overlays_over_time
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.progress import Progress
from napari_rodent_vision.study.moments import moments_in
from napari_rodent_vision.study.places import time_lapse_folders


def is_time_lapse(panel: Panel) -> bool:
    """Tell whether a panel's input is a file with several time points, which its analysis takes one by one."""
    stack = getattr(panel.layer, "data", None)
    has_time = isinstance(stack, Stack) and dict(stack.outer_axes).get("T", 1) > 1
    return has_time and analyses.ANALYSES[panel.pipeline_name].fields is not None


def analyse_over_time(panel: Panel, folder: str | Path | None = None) -> None:
    """Measure every time point into a folder, and lay the results over the stack. Without one, the user is asked."""
    from napari_rodent_vision.study.time_lapse import TimeLapse, analyze_time_lapse  # slow to import

    if not is_time_lapse(panel):
        raise InputError("a stack with several time points", "none", "Drop one on napari.")
    recording = panel.recording
    layer = panel.layer
    stack: Stack = layer.data
    analysis = analyses.ANALYSES[panel.pipeline_name]
    settings = recording.settings(panel.pipeline_name)
    suggested = stack.path.with_name(f"{stack.path.stem}_over_time")
    folder = folder or QFileDialog.getSaveFileName(panel, "A folder for the results", str(suggested))[0]
    if not folder:
        return
    target = Path(folder)
    moments = moments_in(stack.path, analysis, None if stack.series is None else f"{SERIES}={stack.series}")

    def work(progress: Progress) -> Generator[None, None, TimeLapse]:
        yield
        return analyze_time_lapse(moments, analysis, settings, target, progress=progress)

    def show(lapse: TimeLapse) -> None:
        if recording is panel.recording:
            panel.desk.clear_extras(recording)
            if recording.session is not None:  # of one time point, which would lie over all
                recording.session.hide()
            sliders = tuple(axis.size for axis in stack.outer_axes)
            for data, options, _ in overlays_over_time(time_lapse_folders(target), sliders, stack.axes.index("T")):
                added = panel.viewer.add_labels(data, **options, **placed_like(layer, layer.ndim))
                added.editable = False
                recording.extras.append(added)
        doubts = [
            f"{moment.label}: {outcome.quality.reasons[0]}"
            for moment, outcome in zip(lapse.moments, lapse.outcomes, strict=True)
            if outcome.quality.reasons
        ]
        done = f"{len(moments)} time points were measured with {lapse.measured}. Move the slider to see them."
        panel.say(done, f"The measures and the report are in {target}.", warnings=doubts)

    panel.start(work, show)
