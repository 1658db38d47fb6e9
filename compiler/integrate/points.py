"""The vectors of many runs at their start, a row each."""

from typing import Any

import casadi as ca
import numpy as np

from ...equations.support.arrays import Array, Flags
from ..codegen.functions import Mapped
from .state import Point

_ROWS_IN_A_CALL, _MOST_ROUNDS = 8, 12


class Points:
    """Copies of one `Point`, whose inputs they keep."""

    def __init__(self, point: Point, count: int) -> None:
        self.dae, self.layout, self.rtol, self.atol = point.dae, point.layout, point.rtol, point.atol
        self.vector = np.tile(point.vector, (count, 1))
        self.modes, self.scales = self.vector[:, self.layout.modes], self.vector[:, self.layout.scales]
        self.peaks, self.errors = np.zeros((2, *self.scales.shape))

    def evaluate(self, function: Any) -> Array:
        """Any function of the vector, with a row for each point."""

        def make() -> tuple[Any, Mapped]:
            vector = self.dae.vector
            of_rows = ca.Function("rows", [vector, ca.SX.sym("unused")], [function(vector)])
            # The function is kept too, so that its id is not used again.
            return function, Mapped(of_rows, _ROWS_IN_A_CALL)

        return self.dae.recent(("of rows", id(function)), make)[1](self.vector, np.zeros(1))

    def __call__(self, name: str) -> Array:
        return self.evaluate(self.dae.function(name))

    def iterate_modes(self) -> Flags:
        """Returns where each mode has come to agree with its switch."""
        for _ in range(_MOST_ROUNDS):
            wanted = self("next_modes")
            if (agreed := (wanted == self.modes).all(axis=1)).all():
                break
            self.modes[:] = wanted
        return agreed  # type: ignore[no-any-return]
