"""Keeps SUNDIALS from printing: a failed window is tried again shorter, and is no news to the user.

CasADi writes IDAS's errors to `sys.stderr`, and has no option against it. So that stream is filtered by thread.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .interrupts import heeding_ctrl_c

_lock = threading.Lock()
#: A thread is listed once for each block that it is in.
_muted: list[int] = []


class _Filter:
    """Stands in for `sys.stderr`, through which CasADi prints; other threads still get through."""

    def __init__(self, stream: Any) -> None:
        self.stream = stream

    def write(self, text: str) -> Any:
        return len(text) if threading.get_ident() in _muted else self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def muted() -> Iterator[None]:
    """For any call of one of CasADi's solvers, so it also passes Ctrl-C on."""
    with _lock:
        _muted.append(threading.get_ident())
        if not isinstance(sys.stderr, _Filter):
            sys.stderr = _Filter(sys.stderr)
    try:
        with heeding_ctrl_c():
            yield
    finally:
        with _lock:
            _muted.remove(threading.get_ident())
            if not _muted and isinstance(sys.stderr, _Filter):
                sys.stderr = sys.stderr.stream
