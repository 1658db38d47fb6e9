"""The ventilatory and V-slope thresholds, after Beaver, Wasserman and Whipp (1986)."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...equations import InputError
from ...equations.conversion import magnitude
from ...equations.support.arrays import Array
from ..recordings import Recording
from .stages import find_stages

_BIN = 10.0
# The knee is not looked for among this many bins at either end.
_MARGIN = 5
# A knee is a threshold if the slope of VE rises by this factor, or that of VCO2 by this amount.
_VENTILATORY_BEND = 1.15
_V_SLOPE_BEND = 0.1


@dataclass(frozen=True)
class Knee:
    """Two lines that meet at (x, y), with the slopes `below` and `above`."""

    x: float
    y: float
    below: float
    above: float

    def __call__(self, x: Array) -> Array:
        return self.y + np.where(x < self.x, self.below, self.above) * (x - self.x)


@dataclass(frozen=True, eq=False)
class Thresholds:
    """In L/min: `VO2` and `VCO2` at the V-slope threshold, and the `VCO2` of the `ventilatory` one; None if not found.

    `reason` says why there is no V-slope threshold. `bins` has the 10 s means, and `v_slope` and `ventilation` the
    fitted lines, which can be called to draw them.
    """

    VO2: float | None
    VCO2: float | None
    ventilatory: float | None
    reason: str
    start: float
    end: float
    bins: pd.DataFrame = field(repr=False)
    v_slope: Knee | None = field(repr=False)
    ventilation: Knee | None = field(repr=False)


def thresholds(conditioned: Recording, start: float | None = None, end: float | None = None) -> Thresholds:
    """The V-slope and ventilatory Thresholds of a test from `condition`, over `start <= t < end`.

    The window should run from about a minute after the load begins to rise until the peak. By default it is found
    from the recorded load or the CO2 output, which is rougher than knowing the protocol. An InputError says that
    VO2 or VCO2 is missing, or that the window is empty.
    """
    names = ["VO2", "VCO2", *(["VE"] if "VE" in conditioned else [])]
    table = pd.DataFrame({name: conditioned.samples(name, "L/min", gaps=True)[1] for name in names})
    rise, peak, keeps_rising = _rising_part(conditioned, table["VCO2"])
    is_single_step = start is None and end is None and not keeps_rising
    start = rise if start is None else magnitude(start, "s", "start")
    end = peak if end is None else magnitude(end, "s", "end")
    inside = (conditioned.t >= start) & (conditioned.t < end)
    if not inside.any() and (start, end) != (rise, peak):
        span = f"{conditioned.t[0]:g} to {conditioned.t[-1]:g} s"
        raise InputError(f"The recording runs from {span}, and has no sample from {start:g} to {end:g} s.")
    starts = start + _BIN * ((conditioned.t[inside] - start) // _BIN)
    bins = table[inside].groupby(starts).mean().dropna().rename_axis("start")

    ventilation = knee(bins["VCO2"].to_numpy(), bins["VE"].to_numpy()) if "VE" in bins else None
    ventilatory = (
        ventilation.x if ventilation and ventilation.above > _VENTILATORY_BEND * ventilation.below else None
    )
    below = bins if ventilatory is None else bins[bins["VCO2"] <= ventilatory]
    v_slope = knee(below["VO2"].to_numpy(), below["VCO2"].to_numpy())
    found: tuple[float | None, float | None] = None, None
    if is_single_step:
        # CO2 output lags O2 uptake after a step, which bends the curve as a threshold would.
        reason = "the CO2 output levels off, as after a single step"
        v_slope = ventilation = ventilatory = None
    elif v_slope is None:
        reason = f"there are {len(below)} bins of {_BIN:g} s to fit, and {2 * _MARGIN + 1} are needed"
    elif (bend := v_slope.above - v_slope.below) < _V_SLOPE_BEND:
        reason = f"the slope of VCO2 against VO2 changes by {bend:.2f}, and must rise by {_V_SLOPE_BEND:g}"
    else:
        reason, found = "", (v_slope.x, v_slope.y)
    return Thresholds(*found, ventilatory, reason, start, end, bins, v_slope, ventilation)


def knee(x: Array, y: Array) -> Knee | None:
    """The best two lines by least squares, meeting at one of the x."""
    best, least = None, np.inf
    for corner in np.sort(x)[_MARGIN:-_MARGIN]:
        terms = np.column_stack([np.ones(len(x)), np.minimum(x - corner, 0), np.maximum(x - corner, 0)])
        factors = np.linalg.lstsq(terms, y, rcond=None)[0]
        if (misfit := np.sum((terms @ factors - y) ** 2)) < least:
            best, least = Knee(float(corner), *map(float, factors)), misfit
    return best


def _rising_part(conditioned: Recording, output: pd.Series) -> tuple[float, float, bool]:
    """When the CO2 output leaves its warm-up level, when it peaks, and whether it rises all the way between."""
    t = conditioned.t
    minute = max(round(60 * (len(t) - 1) / max(t[-1] - t[0], 60)), 1)
    level = output.rolling(minute, center=True, min_periods=1).median().bfill().ffill().to_numpy()
    peak = int(np.argmax(level))
    low = np.percentile(level[: peak + 1], 10)
    height = (level[: peak + 1] - low) / max(level[peak] - low, 1e-9)
    start = t[np.flatnonzero(height <= 0.08).max(initial=0)]
    if len(stages := find_stages(conditioned)) and stages[0] + 60 < t[peak]:
        start = stages[0] + 60
    halfway = min(np.searchsorted(t, (start + t[peak]) / 2), peak)
    keeps_rising = np.median(height[max(halfway - minute, 0) : halfway + minute]) < 0.85
    return float(start), float(min(t[peak] + 15, t[-1])), bool(keeps_rising)
