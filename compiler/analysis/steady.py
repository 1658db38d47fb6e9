"""The equilibrium, by implicit Euler steps that grow until nothing changes.

Unlike Newton's method on the rates, every such step keeps conserved sums such as the blood volume, and heads
for the equilibrium that a run would reach.
"""

from dataclasses import replace

import casadi as ca
import numpy as np

from ...equations import SimulationError
from ...equations.support.arrays import Array, Indices
from ..codegen.dae import DAE
from ..codegen.functions import SparseJacobian, bound, column
from ..codegen.layout import SIGNAL_SIZE
from ..integrate.diagnosis import never_at_rest, not_finite, warn_of_held_time
from ..integrate.newton import newton
from ..integrate.run import Run
from ..integrate.settings import Settings
from ..integrate.splines import FAR, Spline
from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.system import Origin

_MOST_STEPS = 300


class RestEquations:
    """The rates, the implicit residuals, and each delayed value less its source: all zero at rest."""

    def __init__(self, dae: DAE) -> None:
        layout, vector, expressions = dae.layout, dae.vector, dae.expressions
        self.slots: Indices = np.array([*range(1, layout.unknowns.stop), *layout.delayed])
        gaps = [expressions["sources"][at] - vector[slot] for at, slot in enumerate(layout.delayed)]
        self.expressions = column([expressions["rates"], *gaps])
        self.function = ca.Function("rest", [vector], [self.expressions])
        self.jacobian = SparseJacobian(vector, self.expressions, self.slots.tolist())


def rest_equations(dae: DAE) -> RestEquations:
    return dae.once("rest", lambda: RestEquations(dae))


def run_at_rest(dae: DAE, settings: Settings) -> Run:
    """A run whose point is at equilibrium, with the clock, inputs and discrete variables held."""
    run = Run(dae, replace(settings, solver="steady"))
    run.begin()
    run.events.settle()
    point, layout, rest = run.point, dae.layout, rest_equations(dae)
    if origin := dae.once("driven", lambda: _first_driven(dae)):
        warn_of_held_time(origin, point.t - run.events.offset)
    held = [float(point.vector[layout.signal(at)]) for at in range(layout.n_inputs)]
    point.inputs, point.histories = [Spline.constant(value) for value in held], []
    point.vector[layout.signals].reshape(-1, SIGNAL_SIZE)[:, 2:] = 0
    evaluate, slots = bound(rest.function, point.vector), rest.slots
    mass = (np.arange(len(slots)) < layout.n_states).astype(float)
    scales = np.r_[point.scales, np.ones(layout.n_delays)]
    # At rest, every delay has long since passed its `before` value.
    if tm.HISTORY_BEGAN in dae.slots:
        point.vector[dae.slots[tm.HISTORY_BEGAN]] = -FAR

    def residual(values: Array) -> Array:
        point.vector[slots] = values
        point.iterate_modes()
        return evaluate() - mass * (values - last) / step  # type: ignore[no-any-return]

    def jacobian() -> object:
        matrix = rest.jacobian(point.vector)
        if isinstance(matrix, np.ndarray):
            return matrix - np.diag(mass / step)
        from scipy.sparse import diags_array

        return matrix - diags_array(mass / step)

    last, step = point.vector[slots], 1e-4
    for _ in range(_MOST_STEPS):
        errors = np.abs(residual(last))
        rounding = 1e-13 * rest.jacobian.reach(point.vector, np.abs(last) + 1e-3 * scales)
        if (errors <= rounding).all():
            point.keep_to_invariants()
            if cause := not_finite(point):
                raise SimulationError(f"At the steady state, {cause}.")
            run.events.report_limits()
            point.histories = [Spline.constant(value) for value in point("sources").tolist()]
            return run
        if not 1e-14 < step < 1e16:
            break
        if newton(residual, jacobian, last, scales):
            point.keep_to_invariants()
            last, step = point.vector[slots], step * 3.7
        else:
            step /= 5.3
    residual(last)
    unrest = np.nan_to_num((errors - rounding) / (np.abs(last) + scales))
    worst = int(unrest[: layout.n_states].argmax())
    raise never_at_rest(dae.unknowns[worst], evaluate()[worst])


def _first_driven(dae: DAE) -> Origin | None:
    """The first equation that reads the clock, if any does."""

    def ignoring_history(term: tm.Term) -> tm.Term:
        return tm.ONE if tm.HISTORY_BEGAN in tm.subterms([term]) else term

    system = dae.system
    equations = (*system.assignments, *system.residuals)
    read = set(tm.subterms([*(each.rhs for each in equations), *(each.lhs for each in system.residuals)]))
    for equation in equations:
        # A mere copy of the clock that nothing reads, as in an imported file, drives nothing.
        if tm.split(equation.rhs)[1] is tm.TIME and equation.lhs not in read and not equation.lhs.value[1]:
            continue
        residual = tm.substitute(equation.residual, ignoring_history, closed=(ops.NONNEGATIVE,))
        if tm.TIME in tm.subterms([residual]):
            return equation.origin
    return None
