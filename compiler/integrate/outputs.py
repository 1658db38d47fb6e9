"""Variables that no rate needs, worked out from a run's samples when they are asked for."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from ...equations.support.arrays import Array
from ..codegen.dae import DAE
from ..codegen.functions import Mapped


class OnDemand:
    """The columns of a result. `rows` are the samples, and `vector` has the parameters that go with them."""

    def __init__(self, dae: DAE, rows: Array, vector: Array) -> None:
        self._dae, self._rows, self._rest = dae, rows, vector[dae.layout.row :].copy()
        self.names = dae.names

    def read(self, names: Sequence[str], rows: slice = slice(None)) -> Array:
        dae, chosen = self._dae, self._rows[rows]
        if all(name in dae.name_slots for name in names):
            return chosen.take([dae.name_slots[name] for name in names], axis=1)

        def make() -> Mapped:
            row, rest = ca.vertsplit(dae.vector, [0, dae.layout.row, dae.layout.size])
            return Mapped(ca.Function("outputs", [row, rest], [dae.values_of(names)]), batch)

        batch = next((each for each in (2048, 512, 16) if each <= len(chosen)), 1)
        # Adding zero turns -0.0, as from a flow reversed at a port, into 0.0.
        return np.add(dae.recent(("outputs", batch, *names), make)(chosen, self._rest), 0.0)
