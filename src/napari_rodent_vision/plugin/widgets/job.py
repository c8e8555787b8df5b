"""Work that runs off the main thread, reports its progress and can be stopped."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from threading import Event
from typing import Any, NamedTuple

from napari.qt.threading import thread_worker
from qtpy.QtCore import QObject, QThreadPool, Signal

from napari_rodent_vision.errors import Cancelled, InputError
from napari_rodent_vision.progress import Progress

Work = Callable[[Progress], Generator[None, None, Any]]
"""A generator that takes a progress callback, yields where it may be dropped, and returns its outcome."""


class Report(NamedTuple):
    """What a job is doing, and how many of its steps are done."""

    task: str
    done: int
    total: int

    @property
    def percent(self) -> int:
        """The share of the steps that is done."""
        return int(100 * self.done / max(self.total, 1))


@dataclass(frozen=True)
class Interruption:
    """What a job returns in place of its outcome, if it was stopped or its input was of no use."""

    reason: InputError | Cancelled


class Job(QObject):
    """One piece of work and its napari `worker`, whose signals tell how it ends.

    It is no child of a widget, so that its thread can go on reporting after the widget has been closed.
    """

    progressed = Signal()  # sent once, and again only after that report has been taken

    def __init__(self, work: Work, keeps_work: bool) -> None:
        super().__init__()
        self._work = work
        self._keeps_work = keeps_work
        self._stop = Event()
        self._report = Report("Starting", 0, 1)
        self._is_report_taken = True
        # An idle thread ends at once, since torch 2.9 and earlier hang in one that imported it for an earlier job.
        QThreadPool.globalInstance().setExpiryTimeout(0)
        self.worker = thread_worker(self._run)()

    def take_report(self) -> Report:
        """Return the latest progress, and ask to be told of the next."""
        self._is_report_taken = True
        return self._report

    def cancel(self) -> None:
        """End the job at its next report. One that keeps its work still returns what it has done."""
        if self._keeps_work:
            self._stop.set()
        else:
            self.worker.quit()

    def _run(self) -> Generator[None, None, Any]:
        try:
            return (yield from self._work(self._progress))
        except (InputError, Cancelled) as reason:
            return Interruption(reason)

    def _progress(self, task: str, done: int, total: int) -> None:
        if self.worker.abort_requested or self._stop.is_set():
            raise Cancelled
        self._report = Report(task, done, total)
        if self._is_report_taken:
            self._is_report_taken = False
            self.progressed.emit()
