"""How a chamber's contraction rises and falls in each beat."""

from typing import Any

import sympy as sp

from ...equations import Component, Eq, Input, Parameter, Variable, t, time_in_cycle
from ...equations.cycles import AsBegun
from ...equations.naming import named
from ..common import NOT_NEGATIVE, Statements


class Activation(Component):
    """A level from 0 to 1 that repeats every beat. A subclass gives its `shape`.

    `T` may vary, or change between runs: the beat under way keeps its phase, and the durations that it took from
    `T`. To follow a pacemaker instead, bind `clock` to its `cycles` times `T`.
    """

    T = Parameter(0.8, "s", "heart period", bounds=NOT_NEGATIVE)
    onset = Parameter(0.0, "s", "time in the beat at which contraction begins")
    clock = Input(t, "s", "the heart's own time")
    elapsed = Variable("s", "time since contraction began")
    level = Variable("1", "activation")

    def shape(self, elapsed: Any) -> Any:
        """The level, as an expression in the time since contraction began."""
        raise NotImplementedError(f"{type(self).__name__} must define shape(elapsed).")

    def equations(self) -> Statements:
        elapsed = time_in_cycle(self.T, onset=self.onset, clock=self.clock)
        yield Eq(self.elapsed, elapsed)
        yield Eq(self.level, AsBegun(self.shape(self.elapsed), elapsed))


class CosineActivation(Activation):
    """Half a cosine up, and half a cosine down (Regazzoni et al., J Comput Phys 457:111083, 2022)."""

    TC = Parameter(0.34, "s", "duration of contraction", bounds=NOT_NEGATIVE)
    TR = Parameter(0.17, "s", "duration of relaxation", bounds=NOT_NEGATIVE)

    def shape(self, elapsed: Any) -> Any:
        rising = (1 - sp.cos(sp.pi * elapsed / self.TC)) / 2, elapsed < self.TC
        falling = (1 + sp.cos(sp.pi * (elapsed - self.TC) / self.TR)) / 2, elapsed < self.TC + self.TR
        return sp.Piecewise(rising, falling, (0, True))


class SineSquaredActivation(Activation):
    """One symmetric hump (Ursino, Am J Physiol 275:H1733, 1998)."""

    duration = Parameter(0.4, "s", "duration of systole", bounds=NOT_NEGATIVE)

    def shape(self, elapsed: Any) -> Any:
        hump = sp.sin(sp.pi * elapsed / self.duration) ** 2
        return sp.Piecewise((hump, elapsed < self.duration), (0, True))


class DoubleHillActivation(Activation):
    """A rising Hill curve times a falling one, scaled to a peak of 1 (Stergiopulos, Meister and Westerhof,
    Am J Physiol 270:H2050, 1996)."""

    tau1 = Parameter(0.215, "s", "time at which the rise is half done", bounds=NOT_NEGATIVE)
    tau2 = Parameter(0.362, "s", "time at which the fall is half done", bounds=NOT_NEGATIVE)
    m1 = Parameter(1.32, "1", "steepness of the rise", bounds=NOT_NEGATIVE)
    m2 = Parameter(27.4, "1", "steepness of the fall, several times m1", bounds=NOT_NEGATIVE)

    def shape(self, elapsed: Any) -> Any:
        return self._hills(elapsed / self.tau2) / named("peak", self._hills(self._peak()))

    def _rise(self, x: Any) -> Any:
        return (x * self.tau2 / self.tau1) ** self.m1

    def _hills(self, x: Any) -> Any:
        """The unscaled curve at the time x * tau2."""
        return (1 - 1 / (1 + self._rise(x))) / (1 + x**self.m2)

    def _peak(self) -> Any:
        """The x of the peak, by fixed-point iteration. Each round shrinks the error by m1 / m2 or better."""
        x = sp.S.One
        for n in range(1, 7):
            base = self.m2 / self.m1 * (1 + self._rise(x)) - 1
            x = named(f"x{n}", sp.Pow(base, -1 / self.m2, evaluate=False))
        return x
