"""Running a protocol's independent runs side by side, and telling how far they have got."""

import threading
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import Any, TypeVar

from ...equations.support.machine import cores

Case = TypeVar("Case")
Value = TypeVar("Value")
#: Is told what is being done, and the fraction of it that is done.
Listener = Callable[[str, float], object]


class Workers:
    """A thread pool and a cache. Threads suffice: compiled calls release the GIL, and runs can share one Model."""

    def __init__(self, listener: Listener | None) -> None:
        self.label = ""
        self._listener = listener
        self._stop = threading.Event()
        self._thread = threading.local()
        self._fractions: list[float] = []
        self._shared: dict[Hashable, Any] = {}
        self._locks: dict[Hashable, threading.Lock] = {}

    def progress(self, fraction: float) -> None:
        if self._stop.is_set():
            raise KeyboardInterrupt
        if not self._listener:
            return
        if (case := getattr(self._thread, "case", None)) is None:
            self._listener(self.label, fraction)
        else:
            self._fractions[case] = fraction
            runs = len(self._fractions)
            self._listener(f"{self.label}, {runs} runs", sum(self._fractions) / runs)

    def map(self, function: Callable[[Case], Value], cases: Sequence[Case]) -> list[Value]:
        if len(cases) < 2 or hasattr(self._thread, "case"):
            return [function(case) for case in cases]
        self._fractions = [0.0] * len(cases)

        def run(at: int) -> Value:
            self._thread.case = at
            self.progress(0)
            value = function(cases[at])
            self.progress(1)
            return value

        pool = ThreadPoolExecutor(min(cores(), len(cases)))
        try:
            futures = [pool.submit(run, at) for at in range(len(cases))]
            # With a timeout, as an endless wait cannot be interrupted on Windows.
            while (state := wait(futures, 0.25, FIRST_EXCEPTION)).not_done:
                for future in state.done:
                    future.result()
            return [future.result() for future in futures]
        finally:
            self._stop.set()
            pool.shutdown(cancel_futures=True)
            self._stop.clear()

    def shared(self, function: Callable[..., Value], *arguments: Hashable) -> Value:
        key = (function, arguments)
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._shared:
                self._shared[key] = function(*arguments)
        return self._shared[key]  # type: ignore[no-any-return]
