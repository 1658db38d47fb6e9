"""SIGTERM, with which a batch system ends a job, as an interruption like Ctrl-C."""

import ctypes
import logging
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: The exit status that a shell gives a process which SIGTERM ended.
TERMINATED = 128 + signal.SIGTERM
#: Unlike `signal.getsignal`, it sees a handler that C code installed, as MPI and `faulthandler` do.
_installed_handler = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))


class Terminated(SystemExit, KeyboardInterrupt):
    """What keeps work on Ctrl-C keeps it on this. If nothing catches it, Python exits with its status."""


class _Handler:
    def __init__(self) -> None:
        self._raised: Callable[[], Terminated | None] = lambda: None

    def __call__(self, *_: object) -> None:
        # The signal often comes twice, to the process and to its group. The second must not cut the saving short.
        if self._raised() is None:
            raise self._new()

    def _new(self) -> Terminated:
        self._raised = weakref.ref(error := Terminated(TERMINATED))
        return error


def _is_ours_to_handle() -> bool:
    """Only the main thread gets signals. A pool of processes stops its workers with this one, and waits for them."""
    pools = sys.modules.get("multiprocessing")
    is_main = threading.current_thread() is threading.main_thread()
    return is_main and not _installed_handler(signal.SIGTERM) and not (pools and pools.parent_process())


@contextmanager
def heeding_sigterm() -> Iterator[None]:
    """Within the block SIGTERM raises `Terminated`, if it would otherwise end the process at once."""
    if not _is_ours_to_handle():
        yield
        return
    handler = _Handler()
    try:
        signal.signal(signal.SIGTERM, handler)
        yield
    except Terminated as error:
        # Python shows no traceback for it, so the job's log would have no word of why it ended.
        notes = getattr(error, "__notes__", ())
        logging.getLogger("heartlung").warning(" ".join(["heartlung was told to end by SIGTERM.", *notes]))
        raise
    finally:
        if signal.getsignal(signal.SIGTERM) is handler:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
