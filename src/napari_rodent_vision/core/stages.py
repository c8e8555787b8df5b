"""A pipeline as a list of stages, so that it can stop after any of them and go on after a correction."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar, cast

import cv2
from threadpoolctl import threadpool_limits

from napari_rodent_vision.core.findings import Derived, Input
from napari_rodent_vision.core.quality import Quality
from napari_rodent_vision.core.result import Result
from napari_rodent_vision.core.settings import PipelineSettings
from napari_rodent_vision.errors import InputError
from napari_rodent_vision.parallel.cores import crew_for
from napari_rodent_vision.progress import Progress, silent

R = TypeVar("R", bound=Result)
Value = TypeVar("Value")
_SCALES = ("um_per_px", "cm_per_px")  # the keys of `derived` that may have come from a layer, and not from its file


@dataclass(frozen=True)
class Stage(Generic[R]):
    """One step of a pipeline, which has a page in the workbench.

    Attributes
    ----------
    name, title, about : str
        Its name in a result's record, its title for users, and what it does in a sentence.
    groups : tuple of str
        The groups of settings that it reads.
    kinds : tuple of str
        The kinds of input that it applies to.
    run : callable
        Fills fields of the result that it is given.
    also_reads : tuple of str
        Settings of a later stage that help this one, though not enough to give up a correction for.
    """

    name: str
    title: str
    about: str
    groups: tuple[str, ...]
    kinds: tuple[str, ...]
    run: Callable[[R, Progress], None]
    also_reads: tuple[str, ...] = ()


@dataclass(frozen=True)
class Pipeline(Generic[R]):
    """The stages of an analysis in order, with what comes before and after them.

    Attributes
    ----------
    result_class : type
    start : callable
        Opens a path, an array or a reader's object with some settings, as a result with no stage done.
    stages : sequence of Stage
    check : callable
        Gives the verdict on a finished result.
    one_thread : bool
        Keeps the libraries from starting threads, which only slow down work on one small frame after another.
    remeasure : Stage, optional
        Stands in for a last stage that was corrected, if only settings change that it `also_reads`.
    """

    result_class: type[R]
    start: Callable[[Any, Any], R]
    stages: Sequence[Stage[R]]
    check: Callable[[R], Quality]
    one_thread: bool = False
    remeasure: Stage[R] | None = None

    @property
    def name(self) -> str:
        """That of its analysis."""
        return self.result_class.settings_class.pipeline

    def stages_for(self, result: R) -> list[Stage[R]]:
        """Return the stages that apply to a result's kind of input."""
        return [stage for stage in self.stages if result.kind in stage.kinds]

    def outdated(self, result: R, changed: Set[str], stale: Sequence[Stage[R]] = ()) -> list[Stage[R]]:
        """Return the fewest stages that bring a result up to date with `changed` settings and `stale` stages."""
        stages = []
        for index, stage in enumerate(self.stages):
            if stage in stale or _is_outdated(stage, result, changed):
                stages = [later for later in self.stages[index:] if result.kind in later.kinds]
                break

        if self.remeasure is None or stale:
            return stages
        would_undo_last_stage = len(stages) == 1 and stages[0].name in result.corrections
        if would_undo_last_stage and changed <= set(self.remeasure.also_reads):
            return [self.remeasure]
        return stages

    def run(self, result: R, stages: Sequence[Stage[R]], progress: Progress = silent) -> R:
        """Return a new result with `stages` run. The given one stays as it is, whatever goes wrong.

        The last stage is followed by the checks. After any other, the result counts as not checked. An input that
        has changed since it was opened is never read: a stage that needs it fails, and corrections still apply.
        """
        names = [stage.name for stage in stages]
        source = result.source
        result = _without_traces_of(names, result.readable())
        finishes = self.stages[-1].name in names or self.remeasure in stages

        crew = crew_for(self.stages[0].run.__module__)
        threads = _one_thread() if self.one_thread else nullcontext()
        with result.source.reading(), crew, threads:
            for stage in stages:
                progress(stage.title, 0, 1)
                result.methods[stage.name] = []
                stage.run(result, progress)
                result.quality = Quality()
            if finishes:
                progress("Checking", 0, 1)
                result.quality = self.check(result)

        result.source = source.hashed()
        done = {*result.done, *names}
        result.done = tuple(stage.name for stage in self.stages if stage.name in done)
        return result

    def afresh(self, result: R, settings: PipelineSettings, progress: Progress = silent) -> R:
        """Analyse a result's own input again, as it was opened and at its scale."""
        again = self.start(result.readable().opened_input(), settings)
        scale = {name: value for name, value in result.derived.items() if name in _SCALES}
        again.derived |= cast(Derived, scale)
        return self.run(again, self.stages_for(again), progress)

    def analyze(
        self, source: Input, settings: PipelineSettings | None, progress: Progress | None, values: dict[str, Any]
    ) -> R:
        """Open an input and run all its stages. `values` are settings by name, which win over `settings`."""
        settings_class = self.result_class.settings_class
        settings = settings or settings_class()
        if not isinstance(settings, settings_class):
            found = f"{getattr(settings, 'pipeline', 'a')} {type(settings).__name__}"
            remedy = "Give those, or give each setting by its name, as in `preset='paper'`."
            raise InputError(f"{self.name} Settings", found, remedy)
        result = self.start(source, settings.updated(**values))
        return self.run(result, self.stages_for(result), progress or silent)


def _is_outdated(stage: Stage[R], result: R, changed: Set[str]) -> bool:
    """Tell whether a stage has not run yet, or would give something else now that some settings have `changed`."""
    if result.kind in stage.kinds and stage.name not in result.done:
        return True
    if not result.corrections and not changed.isdisjoint(stage.also_reads):
        return True
    changed_groups = {option.group for option in result.settings.options() if option.name in changed}
    return not changed_groups.isdisjoint(stage.groups)


def _without_traces_of(stages: Collection[str], result: R) -> R:
    """Return a copy that `stages` may change, without the notes, methods and corrections of their last run."""

    def of_other_stages(by_stage: Mapping[str, Value]) -> dict[str, Value]:
        return {stage: value for stage, value in by_stage.items() if stage not in stages}

    return replace(
        result,
        derived=result.derived.copy(),
        notes=of_other_stages(result.notes),
        methods=of_other_stages(result.methods),
        corrections=of_other_stages(result.corrections),
    )


@contextmanager
def _one_thread() -> Iterator[None]:
    """Keep OpenCV and BLAS to one thread within a block."""
    thread_count = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        with threadpool_limits(1, "blas"):
            yield
    finally:
        cv2.setNumThreads(thread_count)
