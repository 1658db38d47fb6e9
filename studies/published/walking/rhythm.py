"""An imposed heart rhythm, from a constant rate, a measured rate or measured beat times."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ....components.bodies.walking.body import ACTIVATION
from ....equations.support.arrays import Array

#: Seconds that a paced run lasts, and from when it is analysed.
END, ANALYSED_FROM = 90.0, 30.0


@dataclass(frozen=True, eq=False)
class Rhythm:
    """`rate` is what the body's HR_paced is given, and `activations` the times at which the ventricles then begin to
    contract. At t = 0 the heart is at `phase`, having settled at `settling_rate`."""

    rate: float | tuple[Array, Array]
    activations: Array
    settling_rate: float
    phase: float = 0.0


def steady(rate: float) -> Rhythm:
    return Rhythm(rate, (np.arange(END * rate / 60 + 2) + ACTIVATION) * 60 / rate, rate)


def of_rates(times: Array, rates: Array) -> Rhythm:
    fine = np.linspace(0, END + 3, 20_000)
    phase = cumulative_trapezoid(np.interp(fine, times, rates) / 60, fine, initial=0)
    activations = np.interp(np.arange(ACTIVATION, phase[-1]), phase, fine)
    return Rhythm((times, rates), activations, float(np.interp(np.arange(10), times, rates).mean()))


def of_beats(times: Array) -> Rhythm:
    """Each time is an activation; the first is at or before 0. The rate is constant from one to the next."""
    rates = 60 / np.diff(times)
    phase = ACTIVATION + float(np.interp(0, times, np.arange(len(times))))
    staircase = np.repeat(times, 2)[1:-1], np.repeat(rates, 2)
    return Rhythm(staircase, times, float(rates[:10].mean()), phase % 1)
