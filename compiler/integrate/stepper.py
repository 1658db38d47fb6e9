"""What a run asks of a solver."""

from enum import IntEnum
from typing import Protocol

from ...equations.support.arrays import Array


class Stop(IntEnum):
    """Why a stepper handed back. The values are those of `enum status` in driver/fast_path.h."""

    REACHED = 0
    EVENT = 1
    PAUSED = 2
    ROWS_FULL = 3
    HISTORY_FULL = 4
    STIFF = 5
    FAILED = 6


class Stepper(Protocol):
    name: str

    def advance(self, until: float, times: Array, rows: Array) -> tuple[Stop, int]:
        """Moves the point on for a short while, and fills rows for the first of `times`; returns how many.

        A sample within an instant of where it stops is left for the next call.
        """

    def restart(self) -> None:
        """Says that the point has been changed since `advance` left it."""
