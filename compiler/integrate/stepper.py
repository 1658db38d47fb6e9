"""What a run asks of a solver."""

from typing import Protocol

from ...equations.support.arrays import Array
from ..codegen.runtime.structs import Stop


class Stepper(Protocol):
    name: str

    @property
    def work(self) -> int:
        """How much it has done, in steps of an embedded method or what takes about as long."""

    def advance(self, until: float, times: Array, rows: Array) -> tuple[Stop, int]:
        """Moves the point on for a short while, and fills rows for the first of `times`; returns how many.

        A sample within an instant of where it stops is left for the next call.
        """

    def restart(self) -> None:
        """Says that the point has been changed since `advance` left it."""
