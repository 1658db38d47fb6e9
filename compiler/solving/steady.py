"""The equilibrium, by implicit Euler steps that grow until nothing changes.

Unlike Newton's method on the rates, every such step keeps conserved sums such as the blood volume, and heads
for the equilibrium that a run would reach.
"""

import casadi as ca
import numpy as np

from ...equations import SimulationError
from ..numeric.calls import SparseJacobian, bound, column
from ..numeric.layout import SIGNAL_SIZE, Array, Indices
from ..numeric.program import Program
from ..symbolic import terms as tm
from ..symbolic.system import Origin
from .diagnosis import never_at_rest, not_finite, warn_of_held_time
from .newton import newton
from .run import Run
from .tracks import FAR, Track

_MOST_STEPS = 300


class Balance:
    """The rates, the implicit residuals, and each delayed value less its source: all zero at rest."""

    def __init__(self, program: Program) -> None:
        layout, frame, expressions = program.layout, program.frame, program.expressions
        self.slots: Indices = np.array([*range(1, layout.unknowns.stop), *layout.delayed])
        gaps = [expressions["sources"][at] - frame[slot] for at, slot in enumerate(layout.delayed)]
        self.expressions = column([expressions["rates"], *gaps])
        self.function = ca.Function("balance", [frame], [self.expressions])
        self.slopes = SparseJacobian(frame, self.expressions, self.slots.tolist())


def balance_of(program: Program) -> Balance:
    return program.kept("balance", lambda: Balance(program))


def come_to_rest(run: Run) -> None:
    """Leaves the run's point at equilibrium, with the clock, inputs and discrete variables held."""
    run.begin()
    run.events.settle()
    point, layout, balance = run.point, run.point.layout, balance_of(run.program)
    for origin in run.program.kept("driven", lambda: _first_driven(run.program)):
        warn_of_held_time(origin, point.t - run.events.offset)
    held = [float(point.frame[layout.signal(at)]) for at in range(layout.n_inputs)]
    point.inputs, point.histories = [Track.constant(value) for value in held], []
    point.frame[layout.signals].reshape(-1, SIGNAL_SIZE)[:, 2:] = 0
    evaluate, slots = bound(balance.function, point.frame), balance.slots
    mass = (np.arange(len(slots)) < layout.n_states).astype(float)
    scales = np.r_[point.scales, np.ones(layout.n_delays)]
    # At rest, every delay has long since passed its `before` value.
    if tm.HISTORY_BEGAN in run.program.slots:
        point.frame[run.program.slots[tm.HISTORY_BEGAN]] = -FAR

    def residual(values: Array) -> Array:
        point.frame[slots] = values
        point.relock()
        return evaluate() - mass * (values - last) / step  # type: ignore[no-any-return]

    def jacobian() -> object:
        slopes = balance.slopes(point.frame)
        if isinstance(slopes, np.ndarray):
            return slopes - np.diag(mass / step)
        from scipy.sparse import diags_array

        return slopes - diags_array(mass / step)

    last, step = point.frame[slots], 1e-4
    for _ in range(_MOST_STEPS):
        errors = np.abs(residual(last))
        rounding = 1e-13 * balance.slopes.reach(point.frame, np.abs(last) + 1e-3 * scales)
        if (errors <= rounding).all():
            point.keep_to_invariants()
            if cause := not_finite(point):
                raise SimulationError(f"At the steady state, {cause}.")
            run.events.report_limits()
            point.histories = [Track.constant(value) for value in point("sources").tolist()]
            return
        if not 1e-14 < step < 1e16:
            break
        if newton(residual, jacobian, last, scales):
            point.keep_to_invariants()
            last, step = point.frame[slots], step * 3.7
        else:
            step /= 5.3
    residual(last)
    worst = int(
        np.argmax(
            np.nan_to_num((errors - rounding)[: layout.n_states] / (np.abs(last) + scales)[: layout.n_states])
        )
    )
    raise never_at_rest(run.program.unknowns[worst], evaluate()[worst])


def _first_driven(program: Program) -> list[Origin]:
    """The first equation that reads the clock, if any does."""

    def ignoring_history(term: tm.Term) -> tm.Term:
        return tm.ONE if tm.HISTORY_BEGAN in tm.subterms([term]) else term

    system = program.system
    equations = (*system.assignments, *system.residuals)
    read = set(tm.subterms([*(each.rhs for each in equations), *(each.lhs for each in system.residuals)]))
    for equation in equations:
        # A mere copy of the clock that nothing reads, as in an imported file, drives nothing.
        if tm.split(equation.rhs)[1] is tm.TIME and equation.lhs not in read and not equation.lhs.value[1]:
            continue
        if tm.TIME in tm.subterms(
            [tm.substitute(equation.residual, ignoring_history, closed=("nonnegative",))]
        ):
            return [equation.origin]
    return []
