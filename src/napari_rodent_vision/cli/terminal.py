"""What a command shows: its progress, its summary, and why it could not run."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import typer

from napari_rodent_vision.errors import InputError
from napari_rodent_vision.progress import Progress

SOME_FAILED = 1  # the exit code of a study or a time-lapse in which a file gave no result
_BAD_INPUT = 2


@contextmanager
def errors_as_messages() -> Iterator[None]:
    """End the program with a message, and without a traceback, if a block meets input that it cannot use."""
    try:
        yield
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(_BAD_INPUT) from None


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """Yield a progress callback that draws a bar, if the errors go to a terminal."""
    from rich.console import Console
    from rich.progress import Progress as Bars

    console = Console(stderr=True)
    with Bars(console=console, transient=True, disable=not console.is_terminal) as bars:
        bar = bars.add_task("Reading", total=None)

        def update(task: str, done: int, total: int) -> None:
            bars.update(bar, description=task, completed=done, total=total)

        yield update


def echo_each(prefix: str, lines: Iterable[str]) -> None:
    """Print each line after a `prefix`, such as "  Warning: "."""
    for line in lines:
        typer.echo(f"{prefix}{line}")
