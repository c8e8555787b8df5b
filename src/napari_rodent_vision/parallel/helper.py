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
# In bytes. Linux's allocator would else give each frame's arrays back and fetch them anew, at a fifth of the time.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(64 << 20)}
_NO_CONSOLE = getattr(subprocess, "CREATE_NO_WINDOW", 0)  # on Windows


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
    """It is `ready` once it has imported some modules. It ends with this process at the latest."""

    def __init__(self, modules: Sequence[str]) -> None:
        search_path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | thread_limits(1) | _KEEP_MEMORY | search_path,
            start_new_session=True,  # Ctrl-C is for this process to handle
            creationflags=_NO_CONSOLE,
        )
        self.ready, self._busy = threading.Event(), threading.Lock()
        self._work: Callable[[Any, Progress], Any] | None = None
        threading.Thread(target=self._await_greeting, daemon=True).start()

    def _await_greeting(self) -> None:
        with suppress(OSError, ValueError):
            if self._process.stdout.read(1):
                self.ready.set()

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def do(self, work: Callable[[Any, Progress], Any], part: Any) -> Any:
        """Return what `work` makes of a part there. The work, which may be large, is copied once for all its parts."""
        try:
            with self._busy:
                cloudpickle.dump((None if work is self._work else work, part), self._process.stdin)
                self._process.stdin.flush()
                self._work = work
                return pickle.load(self._process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError) as error:
            self.ready.clear()
            self._process.kill()
            raise HelperFailed from error

    def dismiss(self) -> None:
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()


def _serve(modules: list[str]) -> None:
    """Answer until the pipe closes or a work fails. The parent then does that work itself, and so meets its error."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a library prints must not get among the answers
    with lasting_objects():
        for module in modules:
            import_module(module)
    answers.write(b"!")
    work: Any = None
    while True:
        answers.flush()
        another, part = pickle.load(sys.stdin.buffer)
        work = another or work
        cloudpickle.dump(work(part, silent), answers)


if __name__ == "__main__":
    _serve(sys.argv[1:])
