"""Where a result's numbers come from: arrays as they stand, or rows from which any variable is worked out."""

from collections.abc import Collection, Mapping, Sequence
from typing import Protocol

from ...equations import InputError
from ...equations.support.arrays import Array

#: Samples times columns: 4 GB of numbers.
MOST_NUMBERS = 500_000_000


def refuse_too_many(samples: float, columns: int, what: str) -> None:
    if samples * columns > MOST_NUMBERS:
        raise InputError(
            f"{what} asks for {samples:.3g} samples of {columns} numbers, and the limit is "
            f"{MOST_NUMBERS:,} numbers. Use a larger dt, or keep fewer outputs."
        )


class Columns(Protocol):
    @property
    def names(self) -> Collection[str]: ...

    def read(self, names: Sequence[str], rows: slice = slice(None)) -> Array:
        """A column for each name."""


class Stored:
    def __init__(self, names: Sequence[str], table: Array) -> None:
        self.names: Mapping[str, int] = {name: at for at, name in enumerate(names)}
        self._table = table

    def read(self, names: Sequence[str], rows: slice = slice(None)) -> Array:
        return self._table[rows].take([self.names[name] for name in names], axis=1)
