"""The equations of an equilibrium, and their solution by implicit Euler steps that grow until nothing changes.

Unlike Newton's method on the rates, every such step keeps conserved sums such as the blood volume. But long steps
settle on an unstable equilibrium as readily as on a stable one, and may cross into another basin: see steady.py.
"""

import casadi as ca
import numpy as np

from ...equations.support.arrays import Array, Indices
from ..codegen.dae import DAE
from ..codegen.functions import SparseJacobian, bound, column
from ..codegen.layout import SIGNAL_SIZE
from ..integrate.diagnosis import never_at_rest
from ..integrate.newton import newton
from ..integrate.splines import FAR, Spline
from ..integrate.state import Point
from ..symbolic import terms as tm

_MOST_STEPS = 300
#: Each step is this many times as long as the last.
STEP_GROWTH = 3.7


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


def is_linear(dae: DAE) -> bool:
    """In the unknowns, with no event and with no switch or lag that they move. Such a model has only one basin."""

    def find() -> bool:
        rest, expressions = rest_equations(dae), dae.expressions
        unknowns, modes = dae.vector[rest.slots.tolist(), 0], dae.vector[dae.layout.modes, 0]
        moved, count = list[int](), -1
        while modes.numel() and len(moved) > count:
            count, causes = len(moved), column([unknowns, modes[moved, 0]])
            moved = np.flatnonzero(ca.which_depends(expressions["next_modes"], causes, 1, True)).tolist()
        coefficients = column([ca.vec(rest.jacobian.function(dae.vector).nz[:]), expressions["lags"]])
        memory = expressions["memory"]
        switched = moved and ca.depends_on(
            column([rest.expressions, expressions["lags"], memory]), modes[moved, 0]
        )
        return not (switched or ca.depends_on(coefficients, unknowns))

    return not dae.flat.triggers and dae.once("is linear", find)


def hold_signals(point: Point) -> list[float]:
    """Holds each input at its present value, and returns those. The delayed values become free to be solved for."""
    layout = point.layout
    held = [float(point.vector[layout.signal(at)]) for at in range(layout.n_inputs)]
    point.inputs, point.histories = [Spline.constant(value) for value in held], []
    point.vector[layout.signals].reshape(-1, SIGNAL_SIZE)[:, 2:] = 0
    # At rest, every delay has long since passed its `before` value.
    if tm.HISTORY_BEGAN in point.dae.slots:
        point.vector[point.dae.slots[tm.HISTORY_BEGAN]] = -FAR
    point.iterate_modes()
    return held


def come_to_rest(point: Point, growth: float = STEP_GROWTH) -> None:
    """Moves a point whose signals are held to an equilibrium; a SimulationError if it finds none."""
    _step_to_rest(point, growth)
    leave_at_rest(point)


def leave_at_rest(point: Point) -> None:
    """Gives a point that is at rest a past in which it always was."""
    point.keep_to_invariants()
    point.histories = [Spline.constant(value) for value in point("sources").tolist()]
    point.read_signals(free=True)


def _step_to_rest(point: Point, growth: float) -> None:
    layout, rest = point.layout, rest_equations(point.dae)
    evaluate, slots = bound(rest.function, point.vector), rest.slots
    mass = (np.arange(len(slots)) < layout.n_states).astype(float)
    scales = np.r_[point.scales, np.ones(layout.n_delays)]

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

    def rounding(sizes: Array) -> Array:
        return 1e-13 * rest.jacobian.reach(point.vector, np.abs(last) + 1e-3 * sizes)

    last, step, sizes, near_enough = point.vector[slots], 1e-4, np.zeros(len(slots)), None
    for _ in range(_MOST_STEPS):
        errors = np.abs(residual(last))
        # An unknown that stays small is judged by its own size. If that is mere rounding, its scale must serve.
        sizes = np.clip(np.abs(last), sizes, scales)
        if (errors <= rounding(sizes)).all():
            return
        if near_enough is None and (errors <= rounding(scales)).all():
            near_enough = last
        if not 1e-14 < step < 1e16:
            break
        tried = [scales] if near_enough is None else [np.where(sizes > 0, sizes, scales), scales]
        if any(newton(residual, jacobian, last, each) for each in tried):
            point.keep_to_invariants()
            last, step = point.vector[slots], step * growth
        else:
            step /= 5.3
    last = last if near_enough is None else near_enough
    residual(last)
    if near_enough is None:
        unrest = np.nan_to_num((errors - rounding(scales)) / (np.abs(last) + scales))
        worst = int(unrest[: layout.n_states].argmax())
        raise never_at_rest(point.dae.unknowns[worst], evaluate()[worst])
