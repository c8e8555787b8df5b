"""Another Python process that does parts of this one's work.

It is a plain child with two pipes. A process pool would start two more processes to track its locks, and these print
warnings when a worker is killed, which is how a helper is stopped.
"""

import gc
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

import cloudpickle

from napari_rodent_vision.progress import Progress, silent

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OPENCV_FOR_THREADS_NUM")
_MEBIBYTE = 1 << 20  # bytes
# Linux's allocator would else give each frame's arrays back and fetch them anew, at a fifth of the time.
_KEEP_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(32 * _MEBIBYTE),
    "MALLOC_TRIM_THRESHOLD_": str(64 * _MEBIBYTE),
}
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # on Windows
_GREETING = b"!"  # what a helper writes once it is ready


class HelperFailed(Exception):
    """The helper has died, or its work has raised an error."""


def thread_limits(threads: int) -> dict[str, str]:
    """Return the environment in which a new process and its libraries use so many threads."""
    return dict.fromkeys(_THREAD_LIMITS, str(threads))


@contextmanager
def lasting_objects() -> Iterator[None]:
    """Spare the garbage collector all that exists by the end of a block, such as the libraries that it imports.

    Searching those again and again takes a tenth of a short command.
    """
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


class Helper:
    """A child process that does work for this one, and ends with it at the latest.

    Its event `ready` is set once it has imported some `modules`.
    """

    def __init__(self, modules: Sequence[str]) -> None:
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=_child_environment(),
            start_new_session=True,  # Ctrl-C is for this process to handle
            creationflags=_NO_CONSOLE,
        )
        self.ready = threading.Event()
        self._busy = threading.Lock()
        self._last_work: Callable[[Any, Progress], Any] | None = None
        threading.Thread(target=self._await_greeting, daemon=True).start()

    @property
    def has_ended(self) -> bool:
        """Whether the process has died or been dismissed."""
        return self._process.poll() is not None

    def do(self, work: Callable[[Any, Progress], Any], part: Any) -> Any:
        """Return what `work` makes of a part there. The work, which may be large, is copied once for all its parts."""
        try:
            with self._busy:
                new_work = None if work is self._last_work else work
                cloudpickle.dump((new_work, part), self._process.stdin)
                self._process.stdin.flush()
                self._last_work = work
                return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            self.ready.clear()
            self._process.kill()
            raise HelperFailed from error

    def dismiss(self) -> None:
        """Kill the process, and close the pipes to it."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()

    def _await_greeting(self) -> None:
        with suppress(OSError, ValueError):
            if self._process.stdout.read(len(_GREETING)):
                self.ready.set()


def _child_environment() -> dict[str, str]:
    """Return the environment in which a helper uses one thread, and finds the same packages as this process."""
    folders = map(os.path.abspath, sys.path)
    search_path = {"PYTHONPATH": os.pathsep.join(folders)}
    return os.environ | thread_limits(1) | _KEEP_MEMORY | search_path


def _serve(modules: list[str]) -> None:
    """Answer until the pipe closes or a work fails. The parent then does that work itself, and so meets its error."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not get among the answers
    with lasting_objects():
        for module in modules:
            import_module(module)
    answers.write(_GREETING)
    work: Any = None
    while True:
        answers.flush()
        new_work, part = pickle.load(sys.stdin.buffer)
        work = new_work or work
        cloudpickle.dump(work(part, silent), answers)


if __name__ == "__main__":
    _serve(sys.argv[1:])
