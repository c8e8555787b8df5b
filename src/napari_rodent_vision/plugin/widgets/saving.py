"""Saving a result from any widget that changes it."""

from collections.abc import Callable, Generator
from pathlib import Path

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


def may_replace(panel: Panel, result: Result, stages: list[Stage]) -> bool:
    lost = [stage.title for stage in stages if stage.name in result.corrections]
    return not lost or panel.confirm(f"This replaces your corrections to: {', '.join(lost)}. Go on?")


def unsaved(panel: Panel) -> list[str]:
    """Return the reminders of corrections that are not applied, or not in a result folder."""
    session = panel.session
    if session and session.stale:
        return ["Corrections are waiting, and are not in these numbers: click Apply corrections."]
    at_risk = session and session.result.corrections and not session.is_saved(session.result)
    return ["Your corrections are not saved yet. Until they are, the workbench can restore them."] if at_risk else []


def save_button(panel: Panel, action: Callable[[], None] | None = None) -> QPushButton:
    tip = "Write tables, report and corrections to a folder."
    return panel.button("Save results…", tip, action or (lambda: save_result(panel)))


def open_file(path: Path) -> None:
    """Open a report in the browser, or a sheet in the spreadsheet program."""
    QDesktopServices.openUrl(QUrl.fromLocalFile(str(path.resolve())))


def open_report(panel: Panel) -> None:
    if (folder := panel.need_session().result.folder) is None:
        raise InputError("a saved result", "none yet", "Click Save results first.")
    open_file(folder / "report.html")


def _beside(result: Result) -> Path:
    """Return the input's path or, for a sample or an array, a place for it in the user's folder."""
    path = result.source.path
    return path if path and is_users_place(path) else Path.home() / safe_name(result.source.name)


def _ask_folder(panel: Panel, result: Result) -> str | Path | None:
    """Ask where to save. A file dialog goes into a folder that exists, and so can only name a new one."""
    if result.folder:
        box = QMessageBox(QMessageBox.Icon.Question, "Rodent Vision", f"Update '{result.folder}'?", parent=panel)
        update = box.addButton("Update", QMessageBox.ButtonRole.AcceptRole)
        elsewhere = box.addButton("Save elsewhere…", QMessageBox.ButtonRole.ActionRole)
        box.addButton(QMessageBox.StandardButton.Cancel)
        box.exec()
        if box.clickedButton() is not elsewhere:
            return result.folder if box.clickedButton() is update else None
    source = _beside(result)
    names = numbered(f"{source.stem}_{panel.pipeline_name}")
    free = next(place for name in names if not (place := source.with_name(name)).exists())
    options = QFileDialog.Option.DontConfirmOverwrite
    return QFileDialog.getSaveFileName(panel, "Name the result folder", str(free), options=options)[0]


def _question_before_replacing(result: Result, target: Path) -> str | None:
    """Return what to ask if a folder holds something that this result has not seen."""
    if target != result.folder:
        return f"Replace the result in '{target}'?" if result.check_target(target, overwrite=True) else None
    if result.has_folder_changed():
        return f"'{target}' has changed since you opened or saved it, perhaps by another's corrections. Replace it?"
    return None


def save_result(panel: Panel, folder: str | Path | None = None, show_report: bool = False) -> None:
    """Apply the corrections that are waiting, and write the result folder."""
    session = panel.need_session()
    result, stale = session.corrected()
    if not (folder := folder or _ask_folder(panel, result)) or not may_replace(panel, result, stale):
        return
    target = Path(folder).resolve()
    question = _question_before_replacing(result, target)
    if question and not panel.confirm(question):
        return

    def work(progress: Progress) -> Generator[None, None, Result]:
        current = session.pipeline.run(result, stale, progress) if stale else result
        yield
        progress("Writing", 0, 1)
        current.save(target, overwrite=question is not None)
        return current

    def done(current: Result) -> None:
        if current is not session.result:
            session.commit(panel.viewer, current, applied=True)
        session.saved = current
        panel.refresh()
        panel.say(f"Saved to {target}. Drop that folder on napari to go on later.")
        if show_report:
            open_file(target / "report.html")

    panel.start(work, done, session)


def save_movie(panel: Panel, path: str | Path | None = None) -> None:
    session = panel.need_session()
    source = _beside(session.result)
    offered = source.with_name(f"{source.stem}_{panel.pipeline_name}.mp4")
    if not (path := path or QFileDialog.getSaveFileName(panel, "Save a movie", str(offered), "Movie (*.mp4)")[0]):
        return
    confirmed = Path(path).suffix.lower() == ".mp4"  # the dialog has asked only about the name as it was typed
    target = Path(path if confirmed else f"{path}.mp4")

    def work(progress: Progress) -> Generator[None, None, Path]:
        yield
        return session.result.save_movie(target, overwrite=confirmed, progress=progress)

    panel.start(work, lambda written: panel.say(f"Saved the movie to {written}."), session)
