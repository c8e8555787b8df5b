"""Work shared among the processor's cores.

The caller cuts the work into parts by its input alone, so a result never depends on how many cores there are. Steps
made of many small numpy calls hold Python's lock, and need processes. Decoding and large arrays do with threads.
"""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from itertools import pairwise
from multiprocessing import parent_process

from napari_rodent_vision.parallel.helper import Helper, lasting_objects
from napari_rodent_vision.parallel.job import Job, Outcome, Part, Work
from napari_rodent_vision.progress import Progress

_MOST_CORES = 6  # for one recording: each more takes 0.3 GB, and by then the steps that are not shared take most time


def usable_cores() -> int:
    """Return how many cores one analysis may use: what OMP_NUM_THREADS says, as in a study's workers, or else all.

    The worker of a pool that sets no such limit takes one, since its siblings have the others.
    """
    import loky

    limit = os.environ.get("OMP_NUM_THREADS", "")
    if limit.isdecimal():
        allowed = int(limit)
    elif parent_process():
        allowed = 1
    else:
        allowed = _MOST_CORES
    return max(1, min(allowed, _MOST_CORES, loky.cpu_count()))


class Crew:
    """The helpers of one analysis, which are started when they are first needed and then import some `modules`.

    `late_modules` are those that this process needs only later. It imports them while the helpers begin their first
    parts, since at any other time the other cores would wait for it.
    """

    def __init__(self, modules: Sequence[str]) -> None:
        self._modules = modules
        self.late_modules: Sequence[str] = ()
        self.helpers: list[Helper] = []

    def start(self, wanted: int) -> list[Helper]:
        """Return up to `wanted` helpers, and leave a core for this process."""
        with suppress(OSError):  # where no process can be started, this one does it all
            while len(self.helpers) < wanted and self._has_a_free_core():
                self.helpers.append(Helper(self._modules))
        return self.helpers[:wanted]

    def import_late_modules(self) -> None:
        """Import them into this process, once."""
        if self.late_modules:
            with lasting_objects():
                for module in self.late_modules:
                    import_module(module)
            self.late_modules = ()

    def ready_helpers(self) -> list[Helper]:
        """Return the helpers that can take work at once."""
        return [helper for helper in self.helpers if helper.ready.is_set()]

    def dismiss(self) -> None:
        """Kill all helpers."""
        while self.helpers:
            self.helpers.pop().dismiss()

    def _has_a_free_core(self) -> bool:
        return len(self.helpers) < usable_cores() - 1


_current_crew: ContextVar[Crew | None] = ContextVar("crew", default=None)


@contextmanager
def crew_for(*modules: str) -> Iterator[Crew]:
    """Let `in_processes` use helpers that have imported some modules. None outlives the outermost such block."""
    outer_crew = _current_crew.get()
    if outer_crew is not None:
        yield outer_crew
        return
    crew = Crew(modules)
    token = _current_crew.set(crew)
    try:
        yield crew
    finally:
        _current_crew.reset(token)
        crew.dismiss()


def in_processes(
    work: Work[Part, Outcome], parts: Iterable[Part], count: int, task: str, progress: Progress
) -> list[Outcome]:
    """Return the outcome of `work` for each of `count` parts, done here and in the crew's helpers.

    The work and its parts are copied to the helpers. Parts are made only as they are taken.
    """
    crew = _current_crew.get()
    wanted = max(0, count - 1)  # this process takes a part too
    helpers = crew.start(wanted) if crew else []
    first = crew.import_late_modules if crew and helpers else None
    return Job(work, parts, count, helpers).finish(task, progress, first)


def in_threads(
    work: Work[Part, Outcome], parts: Iterable[Part], count: int, task: str, progress: Progress
) -> list[Outcome]:
    """Do as `in_processes` does, in threads. A part can be cancelled only where it calls its `Progress`.

    Examples
    --------
    >>> from napari_rodent_vision.progress import silent
    >>> in_threads(lambda number, progress: number**2, [1, 2, 3], 3, "Squaring", silent)
    [1, 4, 9]
    """
    further_threads = min(count, usable_cores()) - 1
    return Job(work, parts, count, helpers=[None] * further_threads).finish(task, progress)


def in_turn(
    work: Work[Part, Outcome], parts: Iterable[Part], count: int, task: str, progress: Progress
) -> list[Outcome]:
    """Do as `in_processes` does, one part after the other, for work that can be neither copied nor shared."""
    return Job(work, parts, count, helpers=[]).finish(task, progress)


def meanwhile(works: Sequence[Callable[[], Outcome]]) -> Callable[[], list[Outcome]]:
    """Set the helpers that are ready to some works, and return a function that gives the outcomes.

    That function does the works itself only if there are no helpers, so this process is spared their imports.
    """
    crew = _current_crew.get()
    helpers = crew.ready_helpers() if crew else []
    return Job(lambda work, _: work(), works, len(works), helpers).finish_after_threads


def equal_parts(count: int, longest: int) -> list[range]:
    """Cut `range(count)` into parts no longer than `longest`. Their number is a power of two, as that of cores is.

    Examples
    --------
    >>> equal_parts(12, longest=5)
    [range(0, 3), range(3, 6), range(6, 9), range(9, 12)]
    """
    part_count = 1
    while part_count * longest < count:
        part_count *= 2
    edges = [count * index // part_count for index in range(part_count + 1)]
    return [range(start, stop) for start, stop in pairwise(edges)]
