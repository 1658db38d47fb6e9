"""The periodic state: cycles of an ordinary run, with Anderson acceleration between them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...equations.errors import SimulationError, counted, warn_user
from ...equations.support.arguments import positive
from ...equations.support.arrays import Array
from ...equations.tables import Table
from ..codegen.dae import DAE
from ..integrate.run import Run
from ..integrate.settings import Settings, time_path, time_term
from ..integrate.state import Point, instant
from ..results.result import Result
from ..symbolic.terms import evaluate, name_of

_MEMORY = 12
#: No Anderson step is longer than this many cycles' change. A mode slower than that is as good as a drift.
_LONGEST_STEP = 1e5
_LONGEST_CHAIN = 10


@dataclass(frozen=True)
class Cycle:
    seconds: float
    #: Where the period was given as a parameter.
    path: str | None
    tolerance: float
    max_cycles: int


def read_cycle(dae: DAE, settings: Settings, period: float | str, tolerance: float, max_cycles: int) -> Cycle:
    return Cycle(
        period_in_seconds(dae, settings, period),
        time_path(dae, period),
        positive(tolerance, "", "tolerance"),
        max(int(positive(max_cycles, "", "max_cycles")), 1),
    )


def period_in_seconds(dae: DAE, settings: Settings, period: float | str) -> float:
    return positive(evaluate(time_term(dae, period, "period"), settings.parameters), "s", "period")


def periodic_state(
    run: Run, times: Array, asked: Cycle, leeway: Callable[[int], Array] | None = None
) -> Result:
    """The model's clock runs on from cycle to cycle, so delays and events that hold times stay right.

    `leeway` gives, for a count of cycles, a factor on the tolerance of each state.
    """
    point, period, tolerance, max_cycles = run.point, asked.seconds, asked.tolerance, asked.max_cycles
    run.inputs = {path: repeating(given, period) for path, given in run.inputs.items()}
    run.begin()
    cycle = math.ceil((point.t - instant(point.t)) / period)
    if cycle * period > point.t + instant(point.t):
        run.record(np.array([point.t, cycle * period]) - run.events.offset)
    # A delay's history is state too, but cannot be extrapolated: it is renewed between Anderson steps.
    stride = 1 + math.ceil(max(point("spans"), default=0) / period)
    anderson, n = _Anderson(), point.layout.n_states
    change, scales, stepped_from = np.zeros(n), point.scales[:n], None
    discretes = _Discretes(point)
    for count in range(1, max_cycles + 1):
        run.events.offset = (cycle + count - 1) * period
        point.vector[0] = run.events.offset
        if (count - 1) % stride == 0:
            first = point.states.copy()
        before = point.states.copy()
        recorder = run.record(times)
        change = point.states - before
        discretes.end_cycle()
        low, high = recorder.extremes()
        scales = np.maximum(np.maximum(np.abs(low), np.abs(high)), 1e-3 * point.scales[:n])
        scales *= leeway(count) if leeway else 1
        if count % stride:
            continue
        target = anderson.next(first / scales, point.states / scales, scales)
        # A slow mode changes little in a cycle while far from its end, so the Anderson step must be small as well;
        # and a steady drift must not pass because the state has grown large.
        allowed = np.minimum(tolerance * scales, 1e-2 * (high - low) + 10 * point.rtol * scales)
        if (
            (np.abs(change) <= allowed).all()
            and np.abs(target - point.states / scales).max() <= tolerance
            and (stepped_from is not None or np.abs(change / scales).max() < 1e-13)
            and (not discretes.are_settling(tolerance) or count + stride > max_cycles)
        ):
            discretes.warn_if_unsettled(period)
            return run.result(recorder, cycles=count)
        stepped_from = point.states.copy()
        if count < max_cycles:
            _take_anderson_step(run, target * scales)
    worst = int(np.argmax(np.abs(change) / scales))
    raise SimulationError(
        f"The periodic state has not converged in {counted(max_cycles, 'cycle')} of {period:g} s: "
        f"{name_of(run.dae.unknowns[worst])} changed by {change[worst]:.3g} in the last. Raise max_cycles, "
        "or check that this is the model's period and that nothing in it accumulates.",
        run.result(recorder, cycles=max_cycles),
    )


def _take_anderson_step(run: Run, target: Array) -> None:
    """Moves the states as far towards the target as the model's equations and bounds allow."""
    point, triggers = run.point, len(run.dae.flat.triggers)
    saved, states = point.vector.copy(), point.states.copy()
    for share in (1, 0.5, 0.1):
        point.states[:] = states + share * (target - states)
        solved = point.solve(free=True) and point.look_ahead() and np.isfinite(point("values")).all()
        # An Anderson step is not the passing of time: it must not fire an event or break a limit.
        if solved and (point("conditions")[triggers:] <= run.events.active[triggers:]).all():
            return
        point.vector[:] = saved


class _Discretes:
    """Discrete variables cannot be extrapolated, and one that holds a sample lags a cycle, so they are waited for.

    One that grows by the same step in each cycle, as a count or the time of the last beat does, is settled.
    """

    def __init__(self, point: Point) -> None:
        flat = point.dae.flat
        self._paths, self._values = flat.discretes, point.vector[point.layout.discretes]
        self._smallest = 1e-3 * np.array([flat.quantity(path).nominal for path in self._paths])
        self._last, self._least_miss, self._idle = self._values.copy(), math.inf, 0
        self._steps = self._misses = np.zeros(len(self._paths))

    def end_cycle(self) -> None:
        steps, sizes = self._values - self._last, np.maximum(np.abs(self._values), np.abs(self._last))
        counts = np.abs(steps - self._steps) <= 1e-4 * np.abs(steps)
        self._misses = np.where(counts, 0, np.abs(steps) / np.maximum(sizes, self._smallest))
        self._last, self._steps = self._values.copy(), steps

    def are_settling(self, tolerance: float) -> bool:
        """Whether they have yet to repeat, but have lately come nearer to it."""
        miss = self._misses.max(initial=0.0)
        self._idle = 0 if miss < self._least_miss else self._idle + 1
        self._least_miss = min(miss, self._least_miss)
        # A value may be handed down a chain of them, one link in each cycle.
        return bool(miss > tolerance and self._idle <= min(len(self._paths), _LONGEST_CHAIN))

    def warn_if_unsettled(self, period: float) -> None:
        if self._misses.max(initial=0.0) > 1e-2:
            worst = int(self._misses.argmax())
            warn_user(
                f"The states repeat every {period:g} s, but the discrete variable {self._paths[worst]} does not: "
                f"it changed by {self._steps[worst]:.3g} in the last cycle."
            )


class _Anderson:
    """Anderson acceleration (Walker and Ni, SIAM J Numer Anal 49:1715-1735, 2011).

    Each estimate is an affine mix of the ends of past cycles, so it conserves whatever they all do.
    """

    def __init__(self) -> None:
        self._ends: list[Array] = []
        self._changes: list[Array] = []

    def next(self, start: Array, end: Array, scales: Array) -> Array:
        self._ends = [*self._ends[-_MEMORY:], end * scales]
        self._changes = [*self._changes[-_MEMORY:], (end - start) * scales]
        ends, changes = np.array(self._ends) / scales, np.array(self._changes) / scales
        if len(ends) < 2:
            return end
        differences = np.diff(changes, axis=0).T
        norms = np.linalg.norm(differences, axis=0) + 1e-300
        weights = np.linalg.lstsq(differences / norms, changes[-1], rcond=1e-7)[0] / norms
        with np.errstate(all="ignore"):
            step = np.nan_to_num(-np.diff(ends, axis=0).T @ weights, posinf=0, neginf=0)
        share = min(1.0, _LONGEST_STEP * np.abs(changes[-1]).max() / (np.abs(step).max() + 1e-300))
        return end + step * share  # type: ignore[no-any-return]


def repeating(given: float | Table, period: float) -> float | Table:
    """A table repeats with the cycle. Of one that is longer, the part from 0 to `period` does."""
    if not isinstance(given, Table) or given.period:
        return given
    if given.times[-1] - given.times[0] <= period * (1 + 1e-9):
        return replace(given, period=period)
    inside = (given.times > 0) & (given.times < period)
    first, last = np.interp([0, np.nextafter(period, 0)], given.times, given.values)
    return Table(np.r_[0, given.times[inside], period], np.r_[first, given.values[inside], last], period)
