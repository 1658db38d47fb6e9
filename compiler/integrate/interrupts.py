"""Ctrl-C must end a run. CasADi may swallow the KeyboardInterrupt, or report it as a solver's failure."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

try:
    # The public module wraps this one, and tries each handler as an enum, which takes a twentieth of a short run.
    import _signal as signal  # type: ignore[import-not-found]
except ImportError:
    import signal


class _Witness:
    """Stands in for the handler of SIGINT, and remembers what that raises."""

    def __init__(self, handler: Callable[..., Any]) -> None:
        self.handler = handler
        self.raised: list[BaseException] = []

    def __call__(self, *arguments: Any) -> None:
        try:
            self.handler(*arguments)
        except BaseException as error:
            self.raised = [error]
            raise


@contextmanager
def heeding_ctrl_c() -> Iterator[None]:
    """Ends by raising an interruption that came, in this block or in one around it, whatever became of it."""
    # Only the main thread gets signals.
    handler = (
        signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None
    )
    if not callable(handler):
        yield
        return
    witness = handler if isinstance(handler, _Witness) else _Witness(handler)
    try:
        if witness is not handler:
            signal.signal(signal.SIGINT, witness)
        yield
    finally:
        if witness is not handler:
            signal.signal(signal.SIGINT, handler)
        if witness.raised:
            raise witness.raised.pop() from None
