"""Beats of a pressure, flow or other pulse, found by their upstrokes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import median_filter
from scipy.signal import find_peaks

from ...equations import InputError
from ...equations.support.arguments import positive
from ...equations.support.arrays import Array
from .cycles import summarise
from .series import Series, Source, series
from .smoothing import smoothed

# An upstroke is at least this steep beside those around it; a dicrotic wave is not.
_STEEP = 0.4
# A typical beat correlates this well with the median beat, and is within this factor of its neighbours' size.
_ALIKE = 0.8
_SIZE_FACTOR = 1.7


def beats(
    source: Source,
    name: str | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    shortest: float = 0.25,
) -> pd.DataFrame:
    """A row for each whole beat of a pulse, from the foot of one upstroke to the next.

    Args:
        source, name: A Result or a Recording and the signal's name in it; or just a pair `(times, values)`.
        start, end: The seconds between which to look.
        shortest: Beats last from so many seconds to ten times that.

    Returns:
        The columns `start`, `end`, `period`, `rate` (1/min), `systolic`, `diastolic`, `mean`, `t_peak`, and
        `typical`, which is False for a beat unlike the others: an artefact, an ectopic beat, or one with a gap.

    Raises:
        InputError: The signal is unknown, has no samples in the window, or is sampled too seldom.
    """
    shortest = positive(shortest, "s", "shortest")
    signal = series(source, name).between(start, end)
    even = signal.even()
    if (step := even.t[1] - even.t[0]) > shortest / 2:
        raise InputError(f"{signal.name} is sampled every {step:.3g} s, too seldom to show its beats.")
    feet = even.t[_feet(even.values, min(shortest / step, len(even.t)))]
    cycles = summarise(signal, feet[:-1], feet[1:])
    table = cycles[["start", "end", "period"]].assign(
        rate=60 / cycles["period"],
        systolic=cycles["max"],
        diastolic=np.interp(feet[:-1], even.t, even.values),
        mean=cycles["mean"],
        t_peak=cycles["t_max"],
    )
    unbroken = np.diff(np.searchsorted(signal.gaps(), feet)) == 0
    return table.assign(typical=unbroken & _typical(even, table))


def _feet(values: Array, shortest: float) -> NDArray[np.intp]:
    """The last low sample before each upstroke. `shortest` is in samples."""
    blur = max(shortest / 12, 0.5)
    slope = np.gradient(smoothed(values, blur))
    least = np.maximum(_STEEP * _usual_steepest(slope, round(10 * shortest)), 1e-12 * np.abs(values).max())
    feet, previous = [], 0
    for upstroke in find_peaks(slope, height=least, distance=max(shortest, 1))[0]:
        level = np.flatnonzero(slope[previous:upstroke] <= 0.05 * slope[upstroke])
        first = max(previous + level[-1] - round(blur), previous) if level.size else previous
        foot = upstroke - values[first : upstroke + 1][::-1].argmin()
        # A signal that rises from its first sample may have begun its upstroke earlier.
        if foot > 0 and (level.size or not previous):
            feet.append(foot)
        previous = upstroke + 1
    return np.array(feet, dtype=np.intp)


def _usual_steepest(slope: Array, block: int) -> Array:
    """The steepest rise of the beats nearby, unmoved by a brief artefact and never as low as a flat line's noise."""
    starts = np.linspace(0, len(slope), max(len(slope) // block, 1), endpoint=False).astype(int)
    steepest = np.maximum.reduceat(slope, starts)
    usual = np.maximum(median_filter(steepest, 5, mode="mirror"), 0.2 * np.percentile(steepest, 75))
    return np.repeat(usual, np.diff(starts, append=len(slope)))


def _typical(even: Series, table: pd.DataFrame) -> NDArray[np.bool_]:
    if table.empty:
        return np.zeros(0, dtype=bool)
    sizes = pd.DataFrame({"period": table["period"], "pulse": table["systolic"] - table["diastolic"]})
    usual = sizes.rolling(21, center=True, min_periods=1).median()
    sized = ((sizes < _SIZE_FACTOR * usual) & (sizes > usual / _SIZE_FACTOR)).all(axis=1).to_numpy()
    times = table["start"].to_numpy()[:, None] + np.outer(table["period"], np.linspace(0, 1, 32))
    shapes = np.interp(times, even.t, even.values)
    shapes -= shapes.mean(axis=1, keepdims=True)
    median = np.median(shapes, axis=0)
    alike = shapes @ median > _ALIKE * np.linalg.norm(shapes, axis=1) * np.linalg.norm(median)
    return np.asarray(sized & alike)
