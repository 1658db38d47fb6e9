"""Things that are costly to make, each made on first use."""

from collections.abc import Callable, Hashable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

T = TypeVar("T")


class Memo:
    """One thread at a time makes an entry, under `lock`. Beyond `most` entries, the oldest is dropped."""

    def __init__(self, lock: AbstractContextManager[Any], most: int | None = None) -> None:
        self._lock, self._most, self.entries = lock, most, dict[Hashable, Any]()

    def __call__(self, key: Hashable, make: Callable[[], T]) -> T:
        try:
            return self.entries[key]  # type: ignore[no-any-return]
        except KeyError:
            pass
        with self._lock:
            if key not in self.entries:
                made = make()
                if self._most and len(self.entries) >= self._most:
                    del self.entries[next(iter(self.entries))]
                self.entries[key] = made
            return self.entries[key]  # type: ignore[no-any-return]
