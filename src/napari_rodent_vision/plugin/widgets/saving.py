"""Changing and saving a result, from any widget."""

from collections.abc import Callable, Generator
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import request_values
from qtpy.QtCore import QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import QFileDialog, QMessageBox, QPushButton

from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.stages import Stage
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.io.folder import numbered, safe_name
from napari_rodent_vision.plugin.home import is_users_place
from napari_rodent_vision.plugin.widgets.panel import Panel
from napari_rodent_vision.progress import Progress

_REPORT = "report.html"
_ARCHIVE_DETAILS = {
    "start": "Start, as in 2026-03-14T09:30",
    "subject_id": "The animal's name",
    "species": "Species, as in mouse",
    "sex": "Sex: M, F or U",
    "age": "Age, as in 12 weeks",
}


def may_replace(panel: Panel, result: Result, stages: list[Stage]) -> bool:
    """Tell whether some stages may run. If that would lose corrections, the user is asked."""
    corrected_titles = [stage.title for stage in stages if stage.name in result.corrections]
    if not corrected_titles:
        return True
    return panel.confirm(f"This replaces your corrections to: {', '.join(corrected_titles)}. Go on?")


def may_start_afresh(panel: Panel, result: Result) -> bool:
    """Tell whether the input may be opened anew. That loses also the corrections which outlast any stage's run."""
    count = sum(result.corrections.values())
    return not count or panel.confirm(f"This is another input, so it replaces your corrections ({count}). Go on?")


def start_edit(panel: Panel, change: Callable[[Any], Result], done: Callable[[Any], None]) -> None:
    """Change a panel's result in a thread. That is refused while painting waits, which the edit knows nothing of."""
    session = panel.need_session()
    _, stale = session.corrected()
    if stale:
        raise InputError("no painting that is not applied", "some", "Click Apply corrections under Analyse first.")

    def work(progress: Progress) -> Generator[None, None, Result]:
        yield
        return change(session.result)

    panel.start(work, done, session)


def unsaved(panel: Panel) -> list[str]:
    """Return the reminders of corrections that are not applied, or not in a result folder."""
    session = panel.session
    if session is None:
        return []
    if session.stale:
        return ["Corrections are waiting, and are not in these numbers: click Apply corrections."]
    if session.result.corrections and not session.is_saved(session.result):
        return ["Your corrections are not saved yet. Until they are, the workbench can restore them."]
    return []


def save_button(panel: Panel, action: Callable[[], None] | None = None) -> QPushButton:
    """Return the button that saves a panel's result, by `save_result` or by another `action`."""
    tip = "Write tables, report and corrections to a folder."
    return panel.button("Save results…", tip, action or partial(save_result, panel))


def open_file(path: Path) -> None:
    """Open a report in the browser, or a sheet in the spreadsheet program."""
    url = QUrl.fromLocalFile(str(path.resolve()))
    QDesktopServices.openUrl(url)


def open_report(panel: Panel) -> None:
    """Open the report of a panel's saved result."""
    folder = panel.need_session().result.folder
    if folder is None:
        raise InputError("a saved result", "none yet", "Click Save results first.")
    open_file(folder / _REPORT)


def save_result(panel: Panel, folder: str | Path | None = None, show_report: bool = False) -> None:
    """Apply the corrections that are waiting, and write the result folder. Without one, the user is asked."""
    session = panel.need_session()
    result, stale = session.corrected()
    folder = folder or _ask_folder(panel, result)
    if not folder or not may_replace(panel, result, stale):
        return
    target = Path(folder).resolve()
    question = _question_before_replacing(result, target)
    if question and not panel.confirm(question):
        return

    def work(progress: Progress) -> Generator[None, None, Result]:
        applied = session.pipeline.run(result, stale, progress) if stale else result
        yield
        progress("Writing", 0, 1)
        applied.save(target, overwrite=question is not None)
        return applied

    def done(saved: Result) -> None:
        if saved is not session.result:
            session.commit(panel.viewer, saved, applied=True)
        session.mark_saved(saved)
        panel.refresh()
        panel.say(f"Saved to {target}. Drop that folder on napari to go on later.")
        if show_report:
            open_file(target / _REPORT)

    panel.start(work, done, session)


def save_movie(panel: Panel, path: str | Path | None = None) -> None:
    """Write the video with the result drawn on it. Without a `path`, the user is asked."""
    session = panel.need_session()
    if not path:
        place = _usual_place(session.result)
        offered = place.with_name(f"{place.name}.mp4")
        path, _ = QFileDialog.getSaveFileName(panel, "Save a movie", str(offered), "Movie (*.mp4)")
    if not path:
        return
    is_confirmed = Path(path).suffix.lower() == ".mp4"  # the dialog has asked only about the name as it was typed
    target = Path(path if is_confirmed else f"{path}.mp4")

    def work(progress: Progress) -> Generator[None, None, Path]:
        yield
        return session.result.save_movie(target, overwrite=is_confirmed, progress=progress)

    def done(written: Path) -> None:
        panel.say(f"Saved the movie to {written}.")

    panel.start(work, done, session)


def save_archive(panel: Panel, path: str | Path | None = None, details: dict[str, Any] | None = None) -> None:
    """Write a gait result as NWB. Without a `path` or the `details` of the recording, the user is asked."""
    from napari_rodent_vision.archive.nwb import save_nwb

    session = panel.need_session()
    if session.corrected()[1]:
        raise InputError("no corrections that are waiting", "some", "Click Apply corrections under Analyse first.")
    if details is None:
        fields = {name: {"annotation": str, "label": label} for name, label in _ARCHIVE_DETAILS.items()}
        details = request_values(fields, title="What an archive asks for", parent=panel)
    if details is not None and not path:
        place = _usual_place(session.result)
        path, _ = QFileDialog.getSaveFileName(panel, "Save as NWB", f"{place}.nwb", "NWB (*.nwb)")
    if details is None or not path:
        return
    is_confirmed = Path(path).suffix.lower() == ".nwb"
    target = Path(path if is_confirmed else f"{path}.nwb")

    def work(progress: Progress) -> Generator[None, None, list[str]]:
        yield
        return save_nwb(session.result, target, overwrite=is_confirmed, **details)

    def done(warnings: list[str]) -> None:
        panel.say(" ".join([f"Saved {target}.", *warnings]))

    panel.start(work, done, session)


def _usual_place(result: Result) -> Path:
    """Return a path such as `walk_footprints`: beside the input or, for a sample or an array, in the user's folder."""
    source = result.source.path
    if source is None or not is_users_place(source):
        source = Path.home() / safe_name(result.source.name)
    return source.with_name(f"{source.stem}_{result.settings.pipeline}")


def _ask_folder(panel: Panel, result: Result) -> str | Path | None:
    """Ask where to save. A file dialog goes into a folder that exists, and so can only name a new one."""
    if not result.folder:
        return _ask_new_folder(panel, result)
    box = QMessageBox(QMessageBox.Icon.Question, "Rodent Vision", f"Update '{result.folder}'?", parent=panel)
    update = box.addButton("Update", QMessageBox.ButtonRole.AcceptRole)
    elsewhere = box.addButton("Save elsewhere…", QMessageBox.ButtonRole.ActionRole)
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.exec()
    if box.clickedButton() is update:
        return result.folder
    if box.clickedButton() is elsewhere:
        return _ask_new_folder(panel, result)
    return None


def _ask_new_folder(panel: Panel, result: Result) -> str:
    place = _usual_place(result)
    candidates = (place.with_name(name) for name in numbered(place.name))
    offered = next(candidate for candidate in candidates if not candidate.exists())
    options = QFileDialog.Option.DontConfirmOverwrite
    folder, _ = QFileDialog.getSaveFileName(panel, "Name the result folder", str(offered), options=options)
    return folder


def _question_before_replacing(result: Result, target: Path) -> str | None:
    """Return what to ask if a folder holds something that this result has not seen."""
    if target != result.folder:
        earlier_files = result.check_target(target, overwrite=True)
        return f"Replace the result in '{target}'?" if earlier_files else None
    if result.has_folder_changed():
        return f"'{target}' has changed since you opened or saved it, perhaps by another's corrections. Replace it?"
    return None
