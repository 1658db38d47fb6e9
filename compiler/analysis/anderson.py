"""The search for a cycle that repeats: cycles of an ordinary run, with Anderson acceleration between them."""

import math
from collections.abc import Callable

import numpy as np

from ...equations.errors import SimulationError, warn_user
from ...equations.support.arrays import Array
from ..integrate.state import Point
from ..results.result import Result
from ..symbolic.terms import name_of
from .cycles import Cycle, Cycles

_MEMORY = 12
#: No Anderson step is longer than this many cycles' change. A mode slower than that is as good as a drift.
_LONGEST_STEP = 1e5
_LONGEST_CHAIN = 10
#: Steps have run wild when a cycle moves a state by this many times its early size. Soon one could take hours.
_WILD = 100

#: For a count of cycles, a factor on the tolerance of each state.
Leeway = Callable[[int], Array]


class Search:
    """It goes on from where `cycles` has got to, and ends on any cycle that repeats, stable or not."""

    def __init__(self, cycles: Cycles, times: Array, asked: Cycle, leeway: Leeway | None = None) -> None:
        self.cycles, self.run, self._asked = cycles, cycles.run, asked
        #: The states before and after each stride of cycles.
        self.starts: list[Array] = []
        self.ends: list[Array] = []
        self.discretes = _Discretes(cycles.point)
        #: How many states are the model's own, and not derivatives of those.
        self.n_own = cycles.run.smooth_rates or cycles.point.layout.n_states
        self.error: SimulationError | None = None
        self._has_run_wild = False
        try:
            self.has_converged = self._converge(times, leeway)
        except SimulationError as error:
            self.has_converged, self.error = False, error

    @property
    def answer(self) -> Array:
        """The model's own states after the last cycle."""
        return self.ends[-1][: self.n_own]

    def _converge(self, times: Array, leeway: Leeway | None) -> bool:
        cycles, point, discretes = self.cycles, self.cycles.point, self.discretes
        tolerance, max_cycles, stride = self._asked.tolerance, self._asked.max_cycles, cycles.stride
        anderson, n = _Anderson(), point.layout.n_states
        wild = np.zeros(n)
        for count in range(1, max_cycles + 1):
            before = point.states.copy()
            if (count - 1) % stride == 0:
                first = before
            self.recorder = cycles.turn(times)
            self._change = change = point.states - before
            discretes.end_cycle()
            low, high = self.recorder.extremes()
            #: The size of each state in the last cycle.
            self.sizes = np.maximum(np.maximum(np.abs(low), np.abs(high)), 1e-3 * point.scales[:n])
            if count <= 3 * stride:
                wild = np.maximum(wild, _WILD * (self.sizes + point.scales[:n]))
            elif (np.abs(change) > wild)[: self.n_own].any():
                self._has_run_wild = True
                return False
            scales = self.sizes * leeway(count) if leeway else self.sizes
            if count % stride:
                continue
            self.starts.append(first)
            self.ends.append(point.states.copy())
            target = anderson.next(first / scales, point.states / scales, scales)
            # A slow mode changes little in a cycle while far from its end, so the Anderson step must be small as
            # well; and a steady drift must not pass because the state has grown large.
            allowed = np.minimum(tolerance * scales, 1e-2 * (high - low) + 10 * point.rtol * scales)
            if (
                (np.abs(change) <= allowed).all()
                and np.abs(target - point.states / scales).max() <= tolerance
                and (count > stride or np.abs(change / scales).max() < 1e-13)
                and (not discretes.are_settling(tolerance) or count + stride > max_cycles)
            ):
                return True
            if count < max_cycles:
                cycles.move_towards(target * scales)
        return False

    def result(self) -> Result:
        return self.run.result(self.recorder, cycles=self.cycles.count)

    def was_cut_short(self) -> bool:
        """Whether it failed for a reason that is not its steps: too few cycles, or an error before the first step."""
        if self.error:
            return len(self.ends) < 2
        return not self._has_run_wild and self.cycles.count < 2 * max(_MEMORY, self.cycles.stride)

    def greatest_change(self) -> tuple[str, float]:
        """The state that changed most in the last cycle, and by how much."""
        worst = int(np.argmax(np.abs(self._change) / self.sizes))
        return name_of(self.run.dae.unknowns[worst]), float(self._change[worst])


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
        #: Whether any, other than a count, has changed since the first Anderson step.
        self.took_part, self._cycles = False, 0

    def end_cycle(self) -> None:
        steps, sizes = self._values - self._last, np.maximum(np.abs(self._values), np.abs(self._last))
        counts = np.abs(steps - self._steps) <= 1e-4 * np.abs(steps)
        self._misses = np.where(counts, 0, np.abs(steps) / np.maximum(sizes, self._smallest))
        self._last, self._steps = self._values.copy(), steps
        self._cycles += 1
        self.took_part |= self._cycles > 2 and bool((self._misses > 1e-6).any())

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
