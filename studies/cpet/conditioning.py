"""Breath-by-breath values, made even and smooth."""

import numpy as np
from scipy.ndimage import convolve1d

from ...equations import InputError
from ..recordings import Recording

STEP = 0.5
_LONGEST = 7 * 86400
# A moving average of 3 s, forwards and then backwards.
_WEIGHTS = np.array([1, 2, 3, 4, 5, 6, 5, 4, 3, 2, 1]) / 36
# A cart writes zero for these while the belt, cuff or sensor gives no reading.
_NEVER_ZERO = ("HR", "PS", "PM", "PD", "PETO2", "PETCO2", "FiO2", "P_atm")


def condition(recording: Recording) -> Recording:
    """A Recording with every channel on the multiples of 0.5 s, smoothed over 3 s forwards and backwards.

    A row is dropped if its time is not later than all before it. Missing values are interpolated, but not
    extrapolated. A recording shorter than a second or longer than a week raises an InputError.
    """
    t = recording.t
    later = np.append(True, t[1:] > np.maximum.accumulate(t)[:-1])
    if not 2 * STEP <= (span := t.max() - t[0]) <= _LONGEST:
        raise InputError(
            f"The recording lasts {span:.3g} s, which is not an exercise test. Are its times in seconds?"
        )
    grid = STEP * np.arange(np.ceil(t[0] / STEP), np.floor(t.max() / STEP) + 1)
    channels = {}
    for name in recording.names:
        values = recording[name]
        known = later & ~np.isnan(values) & ((values != 0) | (name not in _NEVER_ZERO))
        if known.any():
            smooth = convolve1d(np.interp(grid, t[known], values[known]), _WEIGHTS, mode="nearest")
            channels[name] = np.where((grid >= t[known][0]) & (grid <= t[known][-1]), smooth, np.nan)
    return Recording(grid, channels, {name: recording.unit(name) for name in channels})
