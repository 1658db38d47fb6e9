"""What the probes of a window show of its zero-crossing functions, which are called g here, as in SUNDIALS.

Each array has a row for each probe and a column for each function. A function's noise is how far the solver's own
error could move it.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from ....equations.support.arrays import Array, Indices
from ..splines import FAR
from .functions import INTERVALS

#: A second difference beyond this share of a function's distance from zero could hide a dip across zero.
_ROUGH = 0.1
#: A second difference holds this many times the noise of one value.
_NOISE_IN_BEND = 4
#: A second difference below this, over a single instant, is rounding.
_ROUNDING = 1e-9
#: A root is located to this share of an instant.
_PRECISION = 0.01


def first_interval(flags: Indices) -> int:
    """The first that is flagged in any column, or else the number of intervals."""
    at = int(flags.argmax()) if flags.size else 0
    return at // flags.shape[1] if flags.size and flags.flat[at] else INTERVALS


def rough_intervals(g: Array, noise: Array) -> Indices:
    """Where a function bends so much, for how near zero it is, that it could have dipped and come back."""
    with np.errstate(all="ignore"):
        changes, bends = g[1:] - g[:-1], np.empty(g.shape)
        bends[1:-1] = changes[1:] - changes[:-1]
        bends[0], bends[-1] = bends[1], bends[-2]
        sizes, bent = np.abs(g), np.abs(bends)
        room = np.maximum(np.minimum(sizes[:-1], sizes[1:]), np.abs(changes))
        rough: Indices = np.maximum(bent[:-1], bent[1:]) > _ROUGH * room + _NOISE_IN_BEND * noise
        # The last interval has none after it to show that it turned.
        rough[-1] |= (g[-1] >= 0) & (bends[-1] > g[-1] + _NOISE_IN_BEND * noise + _ROUNDING * room[-1])
        if not rough.any():
            return rough
        from_zero = g[:1] <= 1e-3 * g[1:2] + noise
        speeding_away = (changes > 0) & (bends[1:] >= 0) & np.concatenate([from_zero, changes[:-1] >= 0])
        return rough & ~speeding_away  # type: ignore[no-any-return]


def rounding_noise(g: Array, rough: Indices) -> Array:
    """For a window so short that its probes are an instant apart: what still looks rough there is rounding."""
    bends = np.nan_to_num(np.abs(np.diff(g, 2, axis=0)).max(axis=0))
    return np.where(rough.any(axis=0) & (bends < _ROUNDING), _NOISE_IN_BEND * bends, 0)


def bracket(g: Array, noise: Array, crossing: int) -> tuple[int, Array]:
    """The root's interval, and the level to look for, of functions that fall below their noise in `crossing`.

    Within its noise a function may have crossed zero some probes earlier, and that true zero is the one to find.
    """
    above = np.flatnonzero((g[: crossing + 1] >= 0).all(axis=1))
    if above.size and (above[-1] or (g[0] > noise).all()):
        return int(above[-1]), np.zeros(len(noise))
    return crossing, -noise


def locate(g_at: Callable[[float], Array], interval: int, instant: float) -> float:
    """Where in an interval the first function falls to zero, by Brent's method. All times are in intervals."""

    def least(place: float) -> float:
        return min(1.0 if math.isnan(each) else max(-FAR, min(each, FAR)) for each in g_at(place).tolist())

    step, root = _PRECISION * instant, float(interval + 1)
    before, after = least(interval), least(interval + 1)
    if after < 0:
        root = brentq(least, interval, root, xtol=step / 10, disp=False) if before > 0 else interval + step
    # The root itself keeps clocks from drifting; but a function too slow to move by more than its rounding in an
    # instant must be seen to be past.
    beyond, in_an_instant = root, (before - after) * instant
    while (past := least(beyond)) >= 0 and beyond < interval + 1:
        beyond, step = min(beyond + step, interval + 1), 2 * step
    return beyond if -10 * past > in_an_instant else min(root, interval + 1)
