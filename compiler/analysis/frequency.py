"""The response to a small sinusoid about the equilibrium."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from ...equations.support.arrays import Array, Complex
from ..codegen.dae import UNUSED_LAG
from ..codegen.functions import SparseJacobian, column
from ..integrate.state import Point
from .rest import rest_equations


def responses(point: Point, spline: int, outputs: Sequence[str], frequencies: Array) -> Complex:
    """A row for each output, from the input with that spline, at a point that is at rest."""
    linear = _Linearised(point, spline, outputs)
    ratios = [linear.at(2j * np.pi * f) if f else linear.limit() for f in frequencies]
    return np.array(ratios).reshape(-1, len(outputs)).T


class _Linearised:
    """The rest equations and outputs, linearised in the unknowns, the delays' slopes and the input's derivatives."""

    def __init__(self, point: Point, spline: int, outputs: Sequence[str]) -> None:
        dae, layout, rest = point.dae, point.layout, rest_equations(point.dae)
        n, delays = len(rest.slots), layout.n_delays
        slots = [*rest.slots.tolist(), *(rest.slots[n - delays :] + 1).tolist()]
        slots += [layout.signal(spline, order) for order in range(3)]
        jacobian = dae.recent(
            ("response", spline, *outputs),
            lambda: SparseJacobian(dae.vector, column([rest.expressions, dae.values_of(outputs)]), slots),
        )
        self._jacobian = jacobian.sparse(point.vector)
        self._mass = (np.arange(n) < layout.n_states).astype(float)
        self._lags = np.where(point("lags") == UNUSED_LAG, 0, point("lags"))

    def _system(self, s: complex) -> tuple[sparse.csc_array, Complex]:
        """Rows for the rest equations and then the outputs: their terms in the unknowns, and in the input."""
        n, delays = len(self._mass), len(self._lags)
        # The unknown for each delay is its source; what the equations read is that, lagged.
        lagged = np.exp(-s * self._lags)
        entries = np.r_[np.ones(n - delays), lagged, s * lagged]
        places = np.arange(n + delays), np.r_[np.arange(n), np.arange(n - delays, n)]
        spread = sparse.coo_array((entries, places), shape=(n + delays, n))
        diagonal = np.r_[-s * self._mass[: n - delays], lagged - 1]
        own = sparse.diags_array(diagonal, shape=(self._jacobian.shape[0], n))
        matrix = self._jacobian[:, : n + delays] @ spread + own
        return matrix.tocsc(), self._jacobian[:, n + delays :] @ np.array([1, s, s * s], dtype=complex)

    def at(self, s: complex) -> Complex:
        n = len(self._mass)
        matrix, drive = self._system(s)
        try:
            unknowns = splu(matrix[:n].astype(complex)).solve(-drive[:n])
        except RuntimeError:
            return np.full(len(drive) - n, complex(np.inf))
        return matrix[n:] @ unknowns + drive[n:]  # type: ignore[no-any-return]

    def limit(self) -> Complex:
        """At zero frequency. A conserved quantity makes the system singular there, so zero is approached."""
        matrix = self._system(0)[0][: len(self._mass)].toarray().real
        rates = np.abs(linalg.eigvals(matrix, np.diag(self._mass)))
        rates = rates[np.isfinite(rates)]
        moving = rates[rates > 1e-12 * rates.max(initial=0)]
        if len(moving) == len(rates):
            return self.at(0)
        s = 1e-4 * min(moving.min(initial=1.0), 1 / max(self._lags.max(initial=0), 1e-300))
        near, middle, far = (self.at(each * s) for each in (1, 2, 4))
        # An output that integrates the input grows as 1/s, and has no finite limit.
        grows = np.abs(near) > 3 * np.abs(far) + 1e-9
        return np.where(grows, complex(np.inf), (8 * near - 6 * middle + far) / 3)
