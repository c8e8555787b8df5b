"""A pipeline as a list of stages, so that it can stop after any of them and go on after a correction."""

from collections.abc import Callable, Iterator, Sequence, Set
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from itertools import dropwhile
from typing import Any, Generic, TypeVar, cast

import cv2
from threadpoolctl import threadpool_limits

from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.result import Derived, Input, Result
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.parallel.cores import crew_for
from napari_rodent_vision.progress import Progress, silent

R = TypeVar("R", bound=Result)
OPENING_SETTINGS = ("plane", "projection", "from_mask", "tracker", "nuclei", "channel")  # they decide what the input is


@dataclass(frozen=True)
class Stage(Generic[R]):
    """`run` fills fields of the result it is given. `groups` name its settings, `kinds` the inputs it applies to.

    `also_reads` are settings of a later stage that help this one, though not enough to give up a correction for.
    """

    name: str
    title: str
    about: str
    groups: tuple[str, ...]
    kinds: tuple[str, ...]
    run: Callable[[R, Progress], None]
    also_reads: tuple[str, ...] = ()


@contextmanager
def _one_thread() -> Iterator[None]:
    before = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        cv2.setNumThreads(before)


@dataclass(frozen=True)
class Pipeline(Generic[R]):
    """`start` opens a path, an array or a reader's object as a result with no stage done. `check` judges a whole one.

    A pipeline that works frame by frame on small arrays is faster with `one_thread` than with the libraries' own.
    """

    result_class: type[R]
    start: Callable[[Any, Any], R]
    stages: Sequence[Stage[R]]
    check: Callable[[R], Quality]
    one_thread: bool = False
    remeasure: Stage[R] | None = None  # stands in for a last stage that was corrected, if only what it reads changes

    @property
    def name(self) -> str:
        return self.result_class.settings_class.pipeline

    def stages_for(self, result: R) -> list[Stage[R]]:
        return [stage for stage in self.stages if result.kind in stage.kinds]

    def outdated(self, result: R, changed: Set[str], stale: Sequence[Stage[R]] = ()) -> list[Stage[R]]:
        """Return the fewest stages that bring a result up to date with `changed` settings and `stale` stages."""
        groups = {option.group for option in result.settings.options() if option.name in changed}

        def is_outdated(stage: Stage[R]) -> bool:
            is_missing = result.kind in stage.kinds and stage.name not in result.done
            would_gain = not result.corrections and not changed.isdisjoint(stage.also_reads)
            return is_missing or would_gain or stage in stale or not groups.isdisjoint(stage.groups)

        stages = [
            stage for stage in dropwhile(lambda own: not is_outdated(own), self.stages) if result.kind in stage.kinds
        ]
        only_measures = self.remeasure is not None and changed <= set(self.remeasure.also_reads) and not stale
        if self.remeasure and only_measures and len(stages) == 1 and stages[0].name in result.corrections:
            return [self.remeasure]
        return stages

    def run(self, result: R, stages: Sequence[Stage[R]], progress: Progress = silent) -> R:
        """Return a new result with `stages` run. The given one stays as it is, whatever goes wrong.

        The last stage is followed by the checks. After any other, the result counts as not checked. An input that
        has changed since it was opened is never read: a stage that needs it fails, and corrections still apply.
        """
        names = [stage.name for stage in stages]
        source = result.source
        result = result.readable()
        result = replace(
            result,
            derived=result.derived.copy(),
            notes={name: notes for name, notes in result.notes.items() if name not in names},
            methods={name: sentences for name, sentences in result.methods.items() if name not in names},
            corrections={name: count for name, count in result.corrections.items() if name not in names},
        )
        threads = _one_thread() if self.one_thread else nullcontext()
        with result.source.reading(), crew_for(self.stages[0].run.__module__), threads:
            for stage in stages:
                progress(stage.title, 0, 1)
                stage.run(result, progress)
                result.quality = Quality()
            if self.stages[-1].name in names or self.remeasure in stages:
                progress("Checking", 0, 1)
                result.quality = self.check(result)
        result.source = source.hashed()
        result.done = tuple(stage.name for stage in self.stages if stage.name in (*result.done, *names))
        return result

    def afresh(self, result: R, settings: PipelineSettings, progress: Progress = silent) -> R:
        """Analyse a result's own input again, as it was opened and at its scale."""
        again = self.start(result.readable().opened_input(), settings)
        scale = {name: value for name, value in result.derived.items() if name in ("um_per_px", "cm_per_px")}
        again.derived |= cast(Derived, scale)
        return self.run(again, self.stages_for(again), progress)

    def analyze(
        self, source: Input, settings: PipelineSettings | None, progress: Progress | None, values: dict[str, Any]
    ) -> R:
        result = self.start(source, (settings or self.result_class.settings_class()).updated(**values))
        return self.run(result, self.stages_for(result), progress or silent)
