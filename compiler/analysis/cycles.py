"""A run taken one cycle at a time, whose states may be moved between cycles."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...equations.support.arguments import positive
from ...equations.support.arrays import Array
from ...equations.tables import Table
from ..codegen.dae import DAE
from ..integrate.recorder import Recorder
from ..integrate.run import Run
from ..integrate.settings import Settings, time_path, time_term
from ..integrate.sizes import true_sizes
from ..integrate.state import instant
from ..symbolic.terms import evaluate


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


def within_cycle(times: Array, period: float) -> Array:
    """The end of a cycle stays there, so that what counts up through each cycle is seen whole."""
    return np.where((times < 0) | (times > period), times % period, times)


class Cycles:
    """The model's clock runs on from cycle to cycle, so delays and events that hold times stay right."""

    def __init__(self, run: Run, period: float) -> None:
        self.run, self.point, self.period = run, run.point, period
        run.inputs = {path: repeating(given, period) for path, given in run.inputs.items()}
        run.begin()
        now = run.point.t
        self._number = math.ceil((now - instant(now)) / period)
        if self._number * period > now + instant(now):
            run.record(np.array([now, self._number * period]) - run.events.offset)
        #: A delay's history is state too, but cannot be moved. So many cycles renew it.
        self.stride = 1 + math.ceil(max(run.point("spans"), default=0) / period)
        #: How many have been run.
        self.count = 0

    def turn(self, times: Array) -> Recorder:
        """Runs the next cycle, with samples at these times from its start."""
        self.point.vector[0] = self.run.events.offset = (self._number + self.count) * self.period
        self.count += 1
        recorder = self.run.record(times)
        # Whether a state repeats is judged by its size, even where the steps were accurate without knowing that.
        if self.run.unsized.any() and (sizes := true_sizes(self.point, self.run.unsized, self.period)):
            self.run.resize(sizes)
        return recorder

    def move_towards(self, target: Array) -> bool:
        """Moves the states as far as the model's equations and bounds allow. Returns whether that is anywhere."""
        point, active, triggers = self.point, self.run.events.active, len(self.run.dae.flat.triggers)
        saved, states, impulses = point.vector.copy(), point.states.copy(), self.run.events.impulses
        for share in (1, 0.5, 0.1):
            point.states[:] = states + share * (target - states)
            if point.dae.can_jump:
                point.solve(free=False)
            impulses.mark()
            solved = point.solve(free=True) and point.look_ahead() and np.isfinite(point("values")).all()
            # This is not the passing of time: it must not break a limit, nor pass a switch that takes an impulse.
            if (
                solved
                and (point("conditions")[triggers:] <= active[triggers:]).all()
                and not impulses.has_jumped()
            ):
                return True
            point.vector[:] = saved
        return False


def repeating(given: float | Table, period: float) -> float | Table:
    """A table repeats with the cycle. Of one that is longer, the part from 0 to `period` does."""
    if not isinstance(given, Table) or given.period:
        return given
    if given.times[-1] - given.times[0] <= period * (1 + 1e-9):
        return replace(given, period=period)
    inside = (given.times > 0) & (given.times < period)
    first, last = np.interp([0, np.nextafter(period, 0)], given.times, given.values)
    return Table(np.r_[0, given.times[inside], period], np.r_[first, given.values[inside], last], period)
