"""Work shared among the processor's cores.

The caller cuts the work into parts by its input alone, so a result never depends on how many cores there are. Steps
made of many small numpy calls hold Python's lock, and need processes. Decoding and large arrays do with threads.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing import parent_process
from typing import Generic, TypeVar

from napari_rodent_vision.errors import Cancelled
from napari_rodent_vision.parallel.helper import Helper, HelperFailed
from napari_rodent_vision.progress import Progress, silent

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")
Work = Callable[[Part, Progress], Outcome]

_MOST_CORES = 6  # for one recording: each more takes 0.3 GB, and by then the steps that are not shared take most time
_HEARTBEAT = 0.02  # s between reports while waiting, each of which lets the user cancel
_STEPS = 100  # of the progress bar for each part


def usable_cores() -> int:
    """Return how many cores one analysis may use: what OMP_NUM_THREADS says, as in a study's workers, or else all.

    The worker of a pool that sets no such limit takes one, since its siblings have the others.
    """
    import loky

    limit = os.environ.get("OMP_NUM_THREADS", "")
    allowed = int(limit) if limit.isdecimal() else 1 if parent_process() else _MOST_CORES
    return max(1, min(allowed, _MOST_CORES, loky.cpu_count()))


class Crew:
    """The helpers of one analysis, which are started when they are first needed."""

    def __init__(self, modules: Sequence[str]) -> None:
        self._modules, self.helpers = modules, list[Helper]()

    def start(self, wanted: int) -> list[Helper]:
        """Return up to `wanted` helpers, and leave a core for this process."""
        with suppress(OSError):  # where no process can be started, this one does it all
            while len(self.helpers) < wanted and len(self.helpers) < usable_cores() - 1:
                self.helpers.append(Helper(self._modules))
        return self.helpers[:wanted]

    def dismiss(self) -> None:
        while self.helpers:
            self.helpers.pop().dismiss()


_crew: ContextVar[Crew | None] = ContextVar("crew", default=None)


@contextmanager
def crew_for(*modules: str) -> Iterator[Crew]:
    """Let `in_processes` use helpers that have imported some modules. None outlives the outermost such block."""
    if (crew := _crew.get()) is not None:
        yield crew
        return
    token = _crew.set(crew := Crew(modules))
    try:
        yield crew
    finally:
        _crew.reset(token)
        crew.dismiss()


class _Job(Generic[Part, Outcome]):
    """Parts that are taken one at a time: at once by a thread for each of the `others`, and by the caller in `finish`.

    A thread hands its parts to its helper, once that is ready. Where it has None, it does them itself.
    """

    def __init__(
        self, work: Work[Part, Outcome], parts: Iterable[Part], count: int, others: Sequence[Helper | None]
    ) -> None:
        self._work, self._parts, self._count, self._others = work, enumerate(parts), count, others
        self._taking, self._changed, self._ended = threading.Lock(), threading.Event(), threading.Event()
        self._outcomes: dict[int, Outcome] = {}
        self._given_back: list[tuple[int, Part]] = []
        self._errors: list[BaseException] = []
        self._threads = [threading.Thread(target=self._assist, args=(other,)) for other in others]
        for thread in self._threads:
            thread.start()

    def _take(self) -> tuple[int, Part] | None:
        with self._taking:
            return self._given_back.pop() if self._given_back else next(self._parts, None)

    def _go_on(self, task: str, done: int, total: int) -> None:
        if self._ended.is_set():
            raise Cancelled

    def _assist(self, helper: Helper | None) -> None:
        while helper and not helper.ready.is_set():
            if self._ended.wait(_HEARTBEAT) or helper.has_ended:
                return
        try:
            while not self._ended.is_set() and (taken := self._take()):
                index, part = taken
                try:
                    self._outcomes[index] = helper.do(self._work, part) if helper else self._work(part, self._go_on)
                except HelperFailed:
                    self._given_back.append(taken)
                    return
                self._changed.set()
        except BaseException as error:  # the caller raises it
            self._errors.append(error)

    def finish_last(self) -> list[Outcome]:
        """Wait for the others, and do only what they have left."""
        for thread in self._threads:
            thread.join()
        return self.finish("", silent)

    def finish(self, task: str, progress: Progress) -> list[Outcome]:
        """Take parts until none is left, and return all outcomes in order. An error stops the helpers."""

        def report(_: str = "", done: int = 0, total: int = 1) -> None:
            if self._errors:
                raise self._errors[0]
            progress(task, _STEPS * len(self._outcomes) + _STEPS * done // max(total, 1), _STEPS * self._count)

        try:
            while len(self._outcomes) < self._count:
                report()
                if taken := self._take():
                    self._outcomes[taken[0]] = self._work(taken[1], report)
                elif self._changed.wait(_HEARTBEAT):
                    self._changed.clear()
        finally:
            self._ended.set()
            for helper in filter(None, self._others) if len(self._outcomes) < self._count else ():
                helper.dismiss()
            for thread in self._threads:
                thread.join()
        report()
        return [self._outcomes[index] for index in range(self._count)]


def in_processes(
    work: Work[Part, Outcome], parts: Iterable[Part], count: int, task: str, progress: Progress
) -> list[Outcome]:
    """Return the outcome of `work` for each of `count` parts, done here and in the crew's helpers.

    The work and its parts are copied to the helpers. Parts are made only as they are taken.
    """
    crew = _crew.get()
    return _Job(work, parts, count, crew.start(max(0, count - 1)) if crew else []).finish(task, progress)


def in_threads(
    work: Work[Part, Outcome], parts: Iterable[Part], count: int, task: str, progress: Progress
) -> list[Outcome]:
    """Do as `in_processes` does, in threads. A part can be cancelled only where it calls its `Progress`."""
    return _Job(work, parts, count, [None] * (min(count, usable_cores()) - 1)).finish(task, progress)


def in_turn(
    work: Work[Part, Outcome], parts: Iterable[Part], count: int, task: str, progress: Progress
) -> list[Outcome]:
    """Do as `in_processes` does, one part after the other, for work that can be neither copied nor shared."""
    return _Job(work, parts, count, []).finish(task, progress)


def meanwhile(works: Sequence[Callable[[], Outcome]]) -> Callable[[], list[Outcome]]:
    """Set the helpers that are ready to some works. Returns a function that gives the outcomes.

    Without such helpers, that function does the works.
    """
    crew = _crew.get()
    ready = [helper for helper in crew.helpers if helper.ready.is_set()] if crew else []
    return _Job(lambda work, _: work(), works, len(works), ready).finish_last


def equal_parts(count: int, longest: int) -> list[range]:
    """Cut `range(count)` into parts no longer than `longest`. Their number is a power of two, as that of cores is."""
    parts = 1 << ((max(count, 1) - 1) // longest).bit_length()
    return [range(count * index // parts, count * (index + 1) // parts) for index in range(parts)]
