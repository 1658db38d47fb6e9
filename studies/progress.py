"""Progress of long work. Rich is imported only when there is a terminal for it to draw in."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from .terminal import printable, say

_SECONDS_BETWEEN_LINES = 5


@contextmanager
def progress_shown() -> Iterator[Callable[[str, float | None], None]]:
    """A bar in a terminal; in a log, a line every few seconds.

    It is told, from any thread, what is going on and the fraction that is done: None if that is not known.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
        with Progress(*columns, TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("", total=None)
            # The total is just over one, as a bar that fills stops its clock.
            yield lambda text, done: bar.update(
                task, description=printable(text), completed=done, total=None if done is None else 1.001
            )
        return
    due = time.monotonic() + _SECONDS_BETWEEN_LINES

    def report(text: str, done: float | None) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _SECONDS_BETWEEN_LINES
            say(text if done is None else f"{text} ({done:.0%})")

    yield report
