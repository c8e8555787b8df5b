"""Jobs run in local processes or on a Dask cluster. Either way, a job that kills its process fails alone."""

import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from typing import Any

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.parallel.helper import thread_limits
from napari_rodent_vision.study.job import Outcome

Finished = Generator[tuple[int, Outcome] | None, None, None]  # a job's index and outcome, or None as a sign of life
_DIED = "Its process died, perhaps for lack of memory. Try fewer workers, or this file alone."
_BYTES_PER_WORKER = 2e9  # what a long video or a large picture may take
_SIGN_OF_LIFE = 0.2  # s between two, each of which is a chance to cancel
_PARENT_CHECK = 0.5  # s between a worker's looks at whether its batch still runs
_SCHEDULER_PATIENCE = 10  # s
_INIT = 1  # the process that adopts orphans


def run_locally(work: Callable[..., Outcome], jobs: list[tuple], workers: int | None) -> Finished:
    """Call `work` with each job's arguments in some processes, by default as many as cores and memory allow."""
    import loky

    # loky starts a worker anew once it has grown, as by loading a model after a row that needed none. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while some jobs", module="loky")
    cores = loky.cpu_count(only_physical_cores=True)
    workers = min(len(jobs), workers or _affordable_workers(cores))
    environment = thread_limits(max(1, cores // workers))

    def new_pool() -> Any:
        """Start a pool of one process, since a death breaks a whole pool."""
        return loky.ProcessPoolExecutor(1, initializer=_end_with, initargs=(os.getpid(),), env=environment)

    waiting = deque(range(len(jobs)))
    idle: list[Any] = []
    running: dict[Future, tuple[int, Any]] = {}  # each with its job's index and its pool
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                pool = idle.pop() if idle else new_pool()
                try:
                    future = pool.submit(work, *jobs[waiting[0]])
                except BrokenExecutor:  # it died while idle, which is not this job's doing
                    continue
                running[future] = (waiting.popleft(), pool)
            yield None
            for future in wait(running, _SIGN_OF_LIFE, FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    yield index, Outcome.without_result(_DIED)
                else:
                    idle.append(pool)
                    yield index, future.result()
    finally:
        busy = [pool for _, pool in running.values()]
        for pool in idle + busy:
            pool.shutdown(kill_workers=True)


def _affordable_workers(cores: int) -> int:
    """Return one worker per core, or fewer if the memory would not hold them."""
    import psutil

    by_memory = int(psutil.virtual_memory().total / _BYTES_PER_WORKER)
    return max(1, min(cores, by_memory))


def _end_with(parent: int) -> None:
    """End this worker when its parent does.

    A worker whose batch was killed must not go on writing beside the next one.
    """
    import psutil

    def watch() -> None:
        while psutil.pid_exists(parent) and os.getppid() != _INIT:
            time.sleep(_PARENT_CHECK)
        os._exit(1)

    if parent != _INIT:
        threading.Thread(target=watch, daemon=True).start()


def run_on_cluster(work: Callable[..., Outcome], jobs: list[tuple], address: str) -> Finished:
    """Run jobs on a Dask cluster. The scheduler gives the jobs of a worker that stops to the others."""
    with _connect(address) as client:
        running = {index: client.submit(work, *job, pure=False) for index, job in enumerate(jobs)}
        while running:
            yield None
            time.sleep(_SIGN_OF_LIFE)
            finished = [index for index, future in running.items() if future.done()]
            for index in finished:
                yield index, _outcome_of(running.pop(index))


def _connect(address: str) -> Any:
    """Return a client of the Dask scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        remedy = "pip install 'dask[distributed]'"
        raise InputError("Dask for --scheduler", "that it is not installed", remedy) from None
    try:
        return Client(address, timeout=_SCHEDULER_PATIENCE, set_as_default=False)
    except (OSError, ValueError) as error:
        remedy = "Start it, or check its address."
        raise InputError("a Dask scheduler", f"no answer from '{address}'", remedy) from error


def _outcome_of(future: Any) -> Outcome:
    """Return what a finished job on a cluster gave, or why it gave nothing."""
    from distributed import KilledWorker

    try:
        return future.result()
    except KilledWorker:
        return Outcome.without_result(_DIED)
    except Exception as error:  # the work itself raises nothing, so this is the cluster's
        return Outcome.without_result(f"The cluster could not run it: {error!r}")
