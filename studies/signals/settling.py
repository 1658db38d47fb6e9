"""How long a signal takes to settle after a step."""

import math

import numpy as np

from ...equations import InputError
from ...equations.conversion import magnitude
from ...equations.support.arrays import Array
from .series import Source, series


def settling_time(
    source: Source,
    name: str | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    band: float = 0.05,
    smooth: float = 0.0,
    initial: float | None = None,
    final: float | None = None,
) -> float:
    """Seconds from a step at `start` to the last sample further from `final` than `band` times the change.

    Each sample after the step is first replaced by the mean of those after the step within `smooth` seconds of it.
    `final` defaults to the mean over the last tenth of the time, and `initial` to the mean over the `smooth`
    seconds before the step, or to the last sample before it. A signal that ends outside the band gives infinity,
    and one that ends where it began raises an InputError. The signal is given as to `beats`.
    """
    band, smooth = magnitude(band, "1", "band"), magnitude(smooth, "s", "smooth")
    if not 0 < band < 1 or smooth < 0:
        raise InputError(
            f"band must be between 0 and 1, and smooth not negative; they are {band:g} and {smooth:g}."
        )
    signal = series(source, name)
    signal = signal.where(~np.isnan(signal.values))
    step, last = signal.window(start, end)
    after = signal.where((signal.t > step) & (signal.t <= last)).checked(f" after {step:.9g} s")
    if initial is None:
        before = max(int(np.searchsorted(signal.t, step - signal.rounding)), 1)
        first = min(int(np.searchsorted(signal.t, step - smooth)), before - 1)
        initial = signal.values[first:before].mean()
    if final is None:
        final = after.values[after.t >= after.t[-1] - (after.t[-1] - step) / 10].mean()
    initial, final = magnitude(initial, signal.unit, "initial"), magnitude(final, signal.unit, "final")
    if math.isclose(initial, final, rel_tol=1e-12):
        raise InputError(f"{signal.name} ends where it began, at {final:g}, so it has no settling time.")
    outside = np.abs(_mean_nearby(after.t, after.values - final, smooth)) > band * abs(final - initial)
    if outside[-1]:
        return math.inf
    return float(after.t[outside][-1] - step) if outside.any() else 0.0


def _mean_nearby(t: Array, values: Array, reach: float) -> Array:
    first, last = np.searchsorted(t, t - reach), np.searchsorted(t, t + reach, "right")
    total = np.append(0, np.cumsum(values))
    return np.asarray((total[last] - total[first]) / (last - first))
