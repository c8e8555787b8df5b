"""Jobs run in local processes or on a Dask cluster. Either way, a job that kills its process fails alone."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from typing import Any

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.parallel.helper import thread_limits
from napari_rodent_vision.study.job import Outcome

Finished = Iterator[tuple[int, Outcome] | None]  # a job's index and outcome, or None as a sign of life
_DIED = "Its process died, perhaps for lack of memory. Try fewer workers, or this file alone."
_BYTES_PER_WORKER = 2e9


def _end_with(parent: int) -> None:
    """End this worker when its parent does.

    A worker whose batch was killed must not go on writing beside the next one.
    """
    import psutil

    def watch() -> None:
        while psutil.pid_exists(parent) and os.getppid() != 1:
            time.sleep(0.5)
        os._exit(1)

    if parent != 1:
        threading.Thread(target=watch, daemon=True).start()


def run_locally(work: Callable[..., Outcome], jobs: list[tuple], workers: int | None) -> Finished:
    import loky
    import psutil

    cores = loky.cpu_count(only_physical_cores=True)
    workers = min(len(jobs), workers or max(1, min(cores, int(psutil.virtual_memory().total / _BYTES_PER_WORKER))))
    threads = thread_limits(max(1, cores // workers))
    waiting, idle, running = list(enumerate(jobs)), list[Any](), dict[Any, tuple[int, Any]]()
    try:
        while waiting or running:
            while waiting and len(running) < workers:  # a pool per worker, since a death breaks a whole pool
                pool = (
                    idle.pop()
                    if idle
                    else loky.ProcessPoolExecutor(1, None, None, None, None, _end_with, (os.getpid(),), threads)
                )
                index, job = waiting.pop(0)
                try:
                    running[pool.submit(work, *job)] = index, pool
                except BrokenExecutor:  # it died while idle, which is not this job's doing
                    waiting.insert(0, (index, job))
            yield None
            for future in wait(running, 0.2, FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                died = isinstance(future.exception(), BrokenExecutor)
                idle += [] if died else [pool]
                yield index, Outcome.without_result(_DIED) if died else future.result()
    finally:
        for pool in (*idle, *(pool for _, pool in running.values())):
            pool.shutdown(kill_workers=True)


def run_on_cluster(work: Callable[..., Outcome], jobs: list[tuple], address: str) -> Finished:
    """Run jobs on a Dask cluster. The scheduler gives the jobs of a worker that stops to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(
            "Dask for --scheduler", "that it is not installed", "pip install 'dask[distributed]'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            "a Dask scheduler", f"no answer from '{address}'", "Start it, or check its address."
        ) from error
    with client:
        running = {index: client.submit(work, *job, pure=False) for index, job in enumerate(jobs)}
        while running:
            yield None
            time.sleep(0.2)
            for index in [index for index, future in running.items() if future.done()]:
                try:
                    outcome = running.pop(index).result()
                except KilledWorker:
                    outcome = Outcome.without_result(_DIED)
                except Exception as error:  # `work` raises nothing, so this is the cluster's
                    outcome = Outcome.without_result(f"The cluster could not run it: {error!r}")
                yield index, outcome
