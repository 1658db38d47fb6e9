"""Whether a cycle that repeats is stable: a run goes on from it, slightly disturbed."""

import contextlib
import math

import numpy as np

from ...equations.errors import SimulationError
from ...equations.support.arrays import Array
from ..symbolic.terms import name_of
from .course import irregular_times, sampled_states
from .cycles import Cycles
from .secants import LinearMap

#: Samples within a cycle show a delay's past as well. Its ends are left out, since an event may fall just there.
_SAMPLES = irregular_times(7)
_FIRST_STRIDES = 12
#: A disturbance is this many times the solver's error, and has left the cycle when it is as many times larger again.
_CLEAR, _ESCAPED = 3e4, 1e3
#: From one stretch to the next, which is twice as long, a drift grows by two or four, and an exponential by more.
_GROWN = 5


class Disturbance:
    """`cycles` is on the periodic state, whose states have these sizes. It answers one question."""

    def __init__(self, cycles: Cycles, sizes: Array) -> None:
        point = cycles.point
        self._cycles, self._sizes = cycles, sizes + point.scales[: len(sizes)]
        self._kick = float(np.clip(_CLEAR * max(point.rtol, point.atol), 1e-6, 1e-3))
        self._noise = (1e-2 if point.histories else 1e-3) * self._kick
        #: The samples of each stride of cycles. The first is undisturbed.
        self._seen: list[Array] = []

    def growing(self, most_cycles: int) -> str:
        """The state in which it grows most, if it grows."""
        try:
            grows = self._grows(most_cycles // self._cycles.stride)
        except SimulationError:
            # One that the model cannot take says nothing of its stability, unless it had been growing.
            grows = self._has_escaped()
        return name_of(self._cycles.run.dae.unknowns[int(self._departures().argmax())]) if grows else ""

    def lasts(self, cycles: int) -> bool:
        """Whether it still goes to and fro after so many cycles, just as widely as it did."""
        quarter = max(cycles // self._cycles.stride // 4, _FIRST_STRIDES)
        with contextlib.suppress(SimulationError):
            self._run(2 * quarter)
            before = self._greatest_change(quarter)
            self._run(2 * quarter)
            return max(0.9 * before, self._noise) < self._greatest_change(quarter) < 1.1 * before
        return False

    def _grows(self, most: int) -> bool:
        """Changes from stride to stride leave out what only stays, as an addition to a conserved sum does."""
        self._run(3)
        while len(self._seen) <= _FIRST_STRIDES:
            if self._has_escaped() or self._greatest_change(2) < self._noise:
                return self._has_escaped()
            self._run(1)
        changes = np.diff(self._seen[1:], axis=0)
        radius = LinearMap(changes[:-1], changes[1:], 3e-3).radius
        # Rounding splits a repeated multiplier of one, so growth must be seen to be believed.
        needed = 8 / math.log(radius) if radius > 1 else math.inf
        now, has_surged = self._greatest_change(_FIRST_STRIDES // 2), False
        while needed < most and now > self._noise:
            self._run(length := len(self._seen))
            before, now = now, self._greatest_change(length)
            has_surged |= now > _GROWN * before
            # The solver's errors surge too, but they stay small.
            if has_surged and self._departures().max() > _GROWN**2 * self._kick:
                return True
            if len(self._seen) > most or (len(self._seen) > needed and now < 1.2 * before):
                break
        return False

    def _run(self, strides: int) -> None:
        cycles = self._cycles
        for _ in range(strides + (not self._seen)):
            if len(self._seen) == 1:
                self._disturb()
            recorders = (cycles.turn(cycles.period * _SAMPLES) for _ in range(cycles.stride))
            samples = np.vstack([sampled_states(cycles.run, each)[1:-1] for each in recorders])
            self._seen.append((samples / self._sizes).ravel())

    def _disturb(self) -> None:
        """Away from zero, where a root or a bound may be; and by unlike amounts, which breaks any symmetry."""
        point = self._cycles.point
        shares = np.random.default_rng(0).uniform(0.2, 1, len(self._sizes))
        step = self._kick * shares * self._sizes * np.where(point.states < -self._kick * self._sizes, -1, 1)
        if not self._cycles.move_towards(point.states + step):
            self._cycles.move_towards(point.states - step)
        point.keep_to_invariants()

    def _greatest_change(self, strides: int) -> float:
        return float(np.abs(np.diff(self._seen[-strides - 1 :], axis=0)).max())

    def _departures(self) -> Array:
        return np.abs(self._seen[-1] - self._seen[0]).reshape(-1, len(self._sizes)).max(axis=0)  # type: ignore[no-any-return]

    def _has_escaped(self) -> bool:
        """A state that is small only because nothing feeds it is judged by the size of the rest."""
        units = self._cycles.run.dae.unit_scales[: len(self._sizes)]
        judged_by = np.maximum(self._sizes, units * min((self._sizes / units).max(), 1))
        limits = _ESCAPED * self._kick * judged_by / self._sizes
        return bool(self._seen and (self._departures() > limits).any())
