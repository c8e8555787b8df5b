"""One piece of work on many parts, which the caller and some threads take one at a time."""

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

from napari_rodent_vision.errors import Cancelled
from napari_rodent_vision.parallel.helper import Helper, HelperFailed
from napari_rodent_vision.progress import Progress, silent

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")
Work = Callable[[Part, Progress], Outcome]

_HEARTBEAT = 0.02  # s between reports while waiting, each of which lets the user cancel
_STEPS_PER_PART = 100  # of the progress bar


class Job(Generic[Part, Outcome]):
    """The work on `count` parts. Threads start on them at once, and the caller joins in when it calls `finish`.

    There is a thread for each of the `helpers`, which hands its parts to that helper once it is ready. A thread that
    has None for a helper does its parts itself.
    """

    def __init__(
        self, work: Work[Part, Outcome], parts: Iterable[Part], count: int, helpers: Sequence[Helper | None]
    ) -> None:
        self._work = work
        self._numbered_parts = enumerate(parts)
        self._count = count
        self._helpers = helpers
        self._taking = threading.Lock()
        self._has_new_outcome = threading.Event()
        self._ended = threading.Event()
        self._outcomes: dict[int, Outcome] = {}
        self._given_back: list[tuple[int, Part]] = []
        self._errors: list[BaseException] = []
        self._threads = [threading.Thread(target=self._run_thread, args=(helper,)) for helper in helpers]
        for thread in self._threads:
            thread.start()

    def finish(self, task: str, progress: Progress, first: Callable[[], None] | None = None) -> list[Outcome]:
        """Take parts until none is left, and return all outcomes in order. An error stops the helpers.

        The caller does something else `first`, if that is given.
        """

        def report(_task: str = "", done: int = 0, total: int = 1) -> None:
            """Raise a thread's error, or else report the finished parts and how far the caller's part has come."""
            if self._errors:
                raise self._errors[0]
            finished_steps = _STEPS_PER_PART * len(self._outcomes)
            current_steps = _STEPS_PER_PART * done // max(total, 1)
            progress(task, finished_steps + current_steps, _STEPS_PER_PART * self._count)

        try:
            if first:
                first()
            while not self._is_complete():
                report()
                self._do_a_part_or_wait(report)
        finally:
            self._end()
        report()
        return [self._outcomes[index] for index in range(self._count)]

    def finish_after_threads(self) -> list[Outcome]:
        """Wait for the threads, do only the parts that they have left, and return all outcomes in order."""
        self._join_threads()
        return self.finish("", silent)

    def _is_complete(self) -> bool:
        return len(self._outcomes) >= self._count

    def _take(self) -> tuple[int, Part] | None:
        """Return the next part with its index. Those that a failed helper gave back come first."""
        with self._taking:
            if self._given_back:
                return self._given_back.pop()
            return next(self._numbered_parts, None)

    def _do_a_part_or_wait(self, progress: Progress) -> None:
        """Do the next part in the caller's thread. If all are taken, wait a moment for another thread's outcome."""
        taken = self._take()
        if taken is not None:
            index, part = taken
            self._outcomes[index] = self._work(part, progress)
        elif self._has_new_outcome.wait(_HEARTBEAT):
            self._has_new_outcome.clear()

    def _end(self) -> None:
        """Stop the threads. If the job was cut short, that takes killing the helpers that they wait for."""
        self._ended.set()
        if not self._is_complete():
            for helper in self._helpers:
                if helper is not None:
                    helper.dismiss()
        self._join_threads()

    def _join_threads(self) -> None:
        for thread in self._threads:
            thread.join()

    def _run_thread(self, helper: Helper | None) -> None:
        """Work through parts, and keep any error for the caller to raise."""
        if helper is not None and not self._wait_until_ready(helper):
            return
        try:
            self._do_parts(helper)
        except BaseException as error:
            self._errors.append(error)

    def _wait_until_ready(self, helper: Helper) -> bool:
        """Tell whether a helper gets ready before either it or the job ends."""
        while not helper.ready.is_set():
            if self._ended.wait(_HEARTBEAT) or helper.has_ended:
                return False
        return True

    def _do_parts(self, helper: Helper | None) -> None:
        """Take one part after another, until none is left, the job ends, or the helper fails."""
        while not self._ended.is_set():
            taken = self._take()
            if taken is None:
                return
            index, part = taken
            try:
                self._outcomes[index] = self._outcome_in_thread(part, helper)
            except HelperFailed:
                self._given_back.append(taken)
                return
            self._has_new_outcome.set()

    def _outcome_in_thread(self, part: Part, helper: Helper | None) -> Outcome:
        if helper is None:
            return self._work(part, self._cancel_if_ended)
        return helper.do(self._work, part)

    def _cancel_if_ended(self, task: str, done: int, total: int) -> None:
        """Serve as the `Progress` of work in a thread, which shows nothing and stops when the job does."""
        if self._ended.is_set():
            raise Cancelled
