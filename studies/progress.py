"""Progress of long work. Rich is imported only when there is a terminal for it to draw in."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from ..equations.errors import InputError
from .terminal import printable, say

_SECONDS_BETWEEN_LINES = 5
#: Work that ends sooner shows nothing.
_SECONDS_BEFORE_SHOWING = 1.5


def shown_if_asked(progress: object, stack: ExitStack) -> Callable[[str, float | None], object]:
    """For a `progress` argument that is no function. None shows it in a terminal or a notebook, True in a log too."""
    if progress not in (None, True, False):
        raise InputError(f"progress must be True, False or a function, not {progress!r}.")
    if progress is None:
        progress = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    return stack.enter_context(progress_shown(after=_SECONDS_BEFORE_SHOWING)) if progress else lambda *_: None


def reporter(
    progress: bool | Callable[[float], object], stack: ExitStack, text: str
) -> Callable[[float], object]:
    """What to tell the fraction done, for a `progress` argument that is a function, True or False."""
    if callable(progress):
        return progress
    if not progress:
        return lambda fraction: None
    show = stack.enter_context(progress_shown())
    return lambda fraction: show(text, fraction)


@contextmanager
def progress_shown(after: float = 0) -> Iterator[Callable[[str, float | None], None]]:
    """A bar in a terminal, once `after` seconds have passed; in a log, a line every few seconds.

    It is told, from any thread, what is going on and the fraction that is done: None if that is not known.
    """
    if sys.stderr.isatty():
        with _bar(after) as show:
            yield show
        return
    due = time.monotonic() + _SECONDS_BETWEEN_LINES

    def report(text: str, done: float | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            say(text if done is None else f"{text} ({done:.0%})")

    yield report


@contextmanager
def _bar(after: float) -> Iterator[Callable[[str, float | None], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bar = Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True)
    task, due, starting = bar.add_task("", total=None), time.monotonic() + after, threading.Lock()
    with ExitStack() as stack:

        def start_if_due() -> None:
            if time.monotonic() >= due and starting.acquire(blocking=False):
                stack.enter_context(bar)

        def show(text: str, done: float | None) -> None:
            # The total is just over one, as a bar that fills stops its clock.
            total = None if done is None else 1.001
            bar.update(task, description=printable(text), completed=done, total=total)
            start_if_due()

        start_if_due()
        yield show
