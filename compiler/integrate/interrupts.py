"""Ctrl-C and SIGTERM must end a run. CasADi may swallow the KeyboardInterrupt, or report it as a solver's failure."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ...equations.support.termination import heeding_sigterm


class _Witness:
    """Stands in for a signal's handler, calls it, and remembers what that raises."""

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
    """Raises, on leaving the block, any KeyboardInterrupt that came within it, even one that CasADi swallowed."""
    # Only the main thread gets signals.
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with heeding_sigterm(), _witnessing(signal.SIGTERM), _witnessing(signal.SIGINT):
        yield


@contextmanager
def _witnessing(number: signal.Signals) -> Iterator[None]:
    if not callable(handler := signal.getsignal(number)):
        yield
        return
    witness = handler if isinstance(handler, _Witness) else _Witness(handler)
    try:
        if witness is not handler:
            signal.signal(number, witness)
        yield
    finally:
        if witness is not handler and signal.getsignal(number) is witness:
            signal.signal(number, handler)
        if witness.raised:
            raise witness.raised.pop() from None
