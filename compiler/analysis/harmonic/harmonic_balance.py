"""The sparse complex system of one frequency, and the equilibrium, which is that of frequency zero."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ....equations import InputError, SimulationError
from ....equations.support.arrays import Array, Complex
from ...codegen.dae import DAE
from ...integrate.diagnosis import never_at_rest
from ...integrate.run import Run
from ...integrate.settings import Settings
from ...integrate.splines import Spline
from ...results.result import Result
from ...symbolic import operators as ops
from ...symbolic import terms as tm
from ...symbolic.system import FlatSystem
from ...symbolic.terms import Term, name_of
from .evaluation import evaluate, gains
from .system import FilteredSystem

#: In rad/s. A conserved sum makes the system singular at zero, and the real part here is off only by its square.
SLOW = 1e-6
_SINGULAR = 1e-12
_MOST_STEPS = 100


class HarmonicBalance:
    """Every equation, then `output = gain * source` for every filter, linearised at `point`."""

    def __init__(self, whole: FlatSystem, dae: DAE, settings: Settings, until: float = 0.0) -> None:
        self.system = system = dae.once("filtered system", lambda: FilteredSystem(whole))
        self.settings, self.dae = settings, dae
        self.splines = {
            path: Spline.of_input(given, 0.0, until, 0.0, False) for path, given in settings.inputs.items()
        }
        self.size, self._equations = len(system.unknowns), len(system.flat.equations)
        self.point = np.zeros(self.size)
        self._rows = np.array([row for row, _, _ in system.jacobian], dtype=int)
        self._columns = np.array([column for _, column, _ in system.jacobian], dtype=int)
        self._jacobian = np.empty(0)

    @cached_property
    def start(self) -> Result:
        run = Run(self.dae, self.settings, only_to_start=True)
        run.begin()
        return run.snapshot()

    def leaves(self, times: Any) -> Callable[[Term], Any]:
        def value(leaf: Term) -> Any:
            if leaf.op is ops.PARAMETER:
                return self.settings.parameters[leaf.value]
            if leaf.op is ops.VARIABLE:
                return self.point[self.system.index[leaf]]
            if leaf.op is ops.INPUT:
                pieces = self.splines[leaf.value[0]].pieces
                since, level, slope = pieces[np.searchsorted(pieces[:, 0], times, side="right") - 1, :3].T
                return level + slope * (times - since)
            return times if leaf is tm.TIME else self.start[leaf.value][0]

        return value

    def values(self, terms: Sequence[Term]) -> Array:
        """At `point`, and at time zero."""
        return np.array(evaluate(terms, self.leaves(0.0)), dtype=float)

    def linearise(self) -> None:
        self._jacobian = self.values([slope for _, _, slope in self.system.jacobian])
        for row in self._rows[~np.isfinite(self._jacobian) & (self._columns < self.size)]:
            raise InputError(
                f"{self.system.origins[row]} is not finite with these values. Is a divisor zero?"
            )

    def weights(self, omegas: Array) -> tuple[Complex, Complex]:
        """Of each row's own output and of its terms, a column for each frequency. The first must be zero."""
        filters = self.system.filters
        table = gains([each.law for each in filters], self.settings.parameters, omegas)
        for at, k in np.argwhere(np.isnan(table) | (np.isinf(table) & (omegas > 0))):
            raise InputError(
                f"In {filters[at].origin}: H has no finite value at {omegas[k] / (2 * math.pi):g} Hz."
            )
        table[:, 0] = table[:, 0].real
        # An integrator's gain is infinite at rest, so its equation is turned round.
        turned = np.isinf(table[:, :1])
        with np.errstate(all="ignore"):
            own = np.where(turned, np.where(np.isinf(table), 0, 1 / table), 1)
        above = np.ones((self._equations, len(omegas)))
        return np.vstack([0 * above, own]), np.vstack([above, np.where(turned, -1, -table)])

    def by_input(self, at: int) -> Array:
        chosen = self._columns == self.size + at
        return np.bincount(self._rows[chosen], self._jacobian[chosen], self.size)  # type: ignore[return-value]

    def solver(
        self, own: Complex, others: Complex, singular: float = 0.0
    ) -> Callable[[Complex], Complex] | None:
        """None if the matrix is singular. Rows and columns are scaled first, as their units are the user's."""
        chosen, diagonal = self._columns < self.size, np.arange(self.size)
        rows, columns = np.r_[self._rows[chosen], diagonal], np.r_[self._columns[chosen], diagonal]
        entries = np.r_[self._jacobian[chosen] * others[self._rows[chosen]], own]
        scales = []
        for line in (rows, columns):
            np.maximum.at(largest := np.zeros(self.size), line, np.abs(entries))
            scales.append(1 / np.where(largest > 0, largest, 1))
            entries = entries * scales[-1][line]
        if not self.size:
            return lambda known: known
        matrix = sparse.csc_array((entries, (rows, columns)), shape=(self.size, self.size))
        try:
            factors = splu(matrix, relax=1, panel_size=1)
        except RuntimeError:
            return None
        if singular and np.abs(factors.U.diagonal()).min() < singular:
            return None
        return lambda known: factors.solve(known * scales[0]) * scales[1]

    def at_rest(self, terms: Array, own: Complex, others: Complex, gained: Complex | float = 0.0) -> Array:
        """The step from `point` that brings rows with these values to zero. The weights are at 0 and at `SLOW`.

        Where the equations leave a sum open, this is the final value from the start (Laplace), and so keeps
        that sum; `gained` is what the rows' swings have added to it at time zero.
        """
        if solve := self.solver(own[:, 0], others[:, 0], _SINGULAR):
            return solve(-own[:, 0] * self.point - others[:, 0] * terms).real
        if not (solve := self.solver(own[:, 1], others[:, 1])):
            raise SimulationError("The equations do not determine the mean of every variable.")
        stored = np.zeros(self.size)
        for row, each in enumerate(self.system.filters, self._equations):
            if each.stores and name_of(each.source) in self.start:
                stored[row] = self.start[name_of(each.source)][0]
        step = solve(-own[:, 1] * self.point - others[:, 1] * terms - 1j * SLOW * (stored + gained))
        # What grows without end shows as a pole, a quarter turn out of phase.
        drift = np.abs(step.imag) - np.abs(step.real + self.point).max() - 1e-6
        if drift.max() > 0:
            at = int(drift[: len(self.system.flat.unknowns)].argmax())
            raise never_at_rest(self.system.unknowns[at], -step[at].imag * SLOW)
        return step.real

    def come_to_rest(self) -> None:
        """By Newton's method, which for a linear model is one step. Time and the inputs are held at zero."""
        system, (own, others) = self.system, self.weights(np.array([0, SLOW]))
        linear = system.not_linear(()) is None
        if not linear:
            names, declared = [leaf.value[0] for leaf in system.unknowns], self.dae.flat.quantities
            self.point = np.array([self.start[name][0] if name in declared else 0.0 for name in names])
            # Off zero, where a square has no slope.
            self.point += 1e-3 * (self.point == 0)
        for _ in range(_MOST_STEPS):
            self.linearise()
            step, last = self.at_rest(self.values(system.rows), own, others), self.point
            self.point, size = last + step, np.abs(step).max(initial=0)
            if linear or size <= 1e-9 * np.abs(self.point).max():
                return
            for damping in 0.5 ** np.arange(1, 30):
                values = self.values(system.rows)
                if np.isfinite(values).all() and np.abs(self.at_rest(values, own, others)).max() < size:
                    break
                self.point = last + damping * step
        worst = system.unknowns[int(np.abs(step[: len(system.flat.unknowns)]).argmax())]
        raise SimulationError(
            f"No steady state was found: {name_of(worst)} does not settle. Try a nearer start."
        )
