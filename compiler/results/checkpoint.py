"""All that a later run needs to go on from the end of an earlier one."""

from dataclasses import dataclass

from ...equations.support.arrays import Array
from ...equations.tables import Table


@dataclass(frozen=True)
class Checkpoint:
    time: float
    #: How far the model's own clock is ahead of `time`: whole cycles, after a periodic state.
    offset: float
    #: By name: the states, the implicit unknowns and the discrete variables.
    values: dict[str, float]
    scales: dict[str, float]
    modes: list[float]
    #: Whether each event's condition held.
    active: dict[str, float]
    inputs: dict[str, float | Table]
    #: For each delay, its pieces and the largest value that it has seen.
    histories: dict[str, tuple[Array, float]]
