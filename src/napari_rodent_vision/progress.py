"""The progress callback that all long work takes."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")
Progress = Callable[[str, int, int], None]
"""Called with (what is being done, steps done, steps in all). It may raise `Cancelled` to stop the work."""
GoOn = Callable[[], None]
"""Reports that nothing has changed, which gives the user a chance to cancel."""


def silent(task: str, done: int, total: int) -> None:
    """Report nothing."""


def tracked(items: Iterable[Item], total: int, task: str, progress: Progress) -> Iterator[Item]:
    """Yield `items`, reporting before each one and at the end."""
    for done, item in enumerate(items):
        progress(task, done, total)
        yield item
    progress(task, total, total)


def cancellable(items: Iterable[Item], go_on: GoOn) -> Iterator[Item]:
    """Yield `items` in a loop that takes a while, and has no share of its own in the progress bar."""
    for item in items:
        go_on()
        yield item
