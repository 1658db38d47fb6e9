"""How a chamber's contraction rises and falls in each beat."""

from typing import Any

import numpy as np
import sympy as sp

from ....equations import Eq, Parameter, Variable, cycles_of, t, time_in_cycle
from ...common import NOT_NEGATIVE, Statements
from ...heart.activation import DoubleHillActivation
from .blocks import Listed, Place
from .document import Fields
from .elastance import elastance_curve, elastance_range


def _hump(elapsed: Any, width: Any) -> Any:
    return (1 - sp.cos(2 * sp.pi * elapsed / width)) / 2


def atrial_hump(period: Any, Tsa: Any, tpwave: Any) -> Any:
    """A hump that lasts Tsa cycles and ends 1/tpwave of the way through each, so begins in the one before."""
    # The hump is in fractions of a cycle, so it stretches with the period.
    own_time = period * cycles_of(period)
    s, width, end = sp.Mod(own_time, period, evaluate=False), Tsa * period, period / tpwave
    ending = _hump(s - end, width), s < end
    beginning = _hump(s - end - period, width), s > period + end - width
    return sp.Piecewise(ending, beginning, (0, True), evaluate=False)


class Activation(Listed):
    """A level from 0 to 1. A subclass gives its `shape`."""

    level = Variable("", "activation")
    other_keys = ("type",)
    beats = True

    def shape(self) -> Any:
        raise NotImplementedError

    def equations(self) -> Statements:
        yield Eq(self.level, self.shape())


class HalfCosine(Activation):
    """One hump, cut short by the end of the cycle."""

    t_active = Parameter(0.0, "", "time in the cycle at which contraction begins")
    t_twitch = Parameter(1.0, "", "duration of the twitch", bounds=NOT_NEGATIVE)
    positive = ("t_twitch",)

    def shape(self) -> Any:
        elapsed = time_in_cycle(self.cardiac_period) - self.t_active
        during = (elapsed > 0) & (elapsed < self.t_twitch)
        return sp.Piecewise((_hump(elapsed, self.t_twitch), during), (0, True), evaluate=False)


class PiecewiseCosine(Activation):
    """A rise and a fall, each of which repeats from its own start on."""

    contract_start = Parameter(0.0, "", "time at which the first contraction begins")
    contract_duration = Parameter(1.0, "", "duration of contraction", bounds=NOT_NEGATIVE)
    relax_start = Parameter(0.0, "", "time at which the first relaxation begins")
    relax_duration = Parameter(1.0, "", "duration of relaxation", bounds=NOT_NEGATIVE)
    positive = ("contract_duration", "relax_duration")

    def shape(self) -> Any:
        rise, rising = self._window(self.contract_start, self.contract_duration)
        fall, falling = self._window(self.relax_start, self.relax_duration)
        return sp.Piecewise((rise, rising), (1 - fall, falling), (0, True), evaluate=False)

    def _window(self, start: Parameter, duration: Parameter) -> tuple[Any, Any]:
        elapsed = time_in_cycle(self.cardiac_period, onset=start)
        return _hump(elapsed, 2 * duration), (t >= start) & (elapsed < duration)


class _HillsWithPeak(DoubleHillActivation):
    """For curves whose peak the usual formula misses: a gentle fall, or one that the end of the cycle cuts off."""

    peak = Parameter(1.0, "1", "time of the peak, over tau2")

    def _peak(self) -> Any:
        return self.peak


class TwoHill(Activation):
    """A rising Hill curve times a falling one."""

    t_shift = Parameter(0.0, "", "time in the cycle at which contraction begins")
    tau_1 = Parameter(1.0, "", "time at which the rise is half done", bounds=NOT_NEGATIVE)
    tau_2 = Parameter(1.0, "", "time at which the fall is half done", bounds=NOT_NEGATIVE)
    m1 = Parameter(1.0, "", "steepness of the rise", bounds=NOT_NEGATIVE)
    m2 = Parameter(2.0, "", "steepness of the fall", bounds=NOT_NEGATIVE)
    positive = ("tau_1", "tau_2", "m1", "m2")

    def __init__(self, values: Fields, place: Place) -> None:
        super().__init__(values, place)
        curve = {"onset": self.t_shift, "tau1": self.tau_1, "tau2": self.tau_2, "m1": self.m1, "m2": self.m2}
        period, peak = getattr(place.period, "declared", place.period), self._peak_time
        if self.numbers["m2"] >= 4 * self.numbers["m1"] and peak(period) < period:
            self.curve = DoubleHillActivation(T=place.period, **curve)
        else:
            self.curve = _HillsWithPeak(T=place.period, peak=peak(period) / self.numbers["tau_2"], **curve)

    def _peak_time(self, period: float) -> float:
        given, times = self.numbers, np.linspace(0, period, 100_001)[1:]
        with np.errstate(all="ignore"):
            rise, fall = (given[f"m{each}"] * np.log(times / given[f"tau_{each}"]) for each in "12")
            return float(times[np.argmin(np.logaddexp(0, -rise) + np.logaddexp(0, fall))])

    def shape(self) -> Any:
        return self.curve.level


class WrappingCosine(Activation):
    """An atrium's hump, which straddles the start of the cycle."""

    Tsa = Parameter(1.0, "", "duration of contraction, in cycles", bounds=NOT_NEGATIVE)
    tpwave = Parameter(1.0, "", "the period over the time at which contraction ends", bounds=NOT_NEGATIVE)
    positive = ("Tsa", "tpwave")

    def shape(self) -> Any:
        return atrial_hump(self.cardiac_period, self.Tsa, self.tpwave)


class Fourier(Activation):
    """The built-in elastance curve, scaled to span 0 to 1."""

    def shape(self) -> Any:
        least, greatest = elastance_range()
        return (elastance_curve(self.cardiac_period) - least) / (greatest - least)


_KINDS: dict[str, type[Activation]] = {
    "half_cosine": HalfCosine,
    "piecewise_cosine": PiecewiseCosine,
    "two_hill": TwoHill,
    "wrapping_cosine": WrappingCosine,
    "fourier": Fourier,
}


def read_activation(chamber: Fields, place: Place) -> Activation:
    values = place.entry.part("activation_function", f"{chamber.path}.activation_function")
    kind = _KINDS[values.choice("type", _KINDS)]
    kind.check_keys(values)
    return kind(values, place)
