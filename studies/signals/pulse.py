"""Beats of a pressure, flow or other pulse, found by their upstrokes."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...equations import InputError
from ...equations.support.arguments import positive
from .cycles import summarise
from .series import Series, Source, series
from .upstrokes import clipped_samples, feet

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
        The columns `start`, `end`, `period`, `rate` (1/min), `systolic`, `diastolic`, `mean`, `t_peak`,
        `typical`, which is False for a beat unlike the others: an artefact, an ectopic beat, or one with a gap; and
        `clipped`, which is True for a beat whose top is cut off.

    Raises:
        InputError: The signal is unknown, has no samples in the window, or is sampled too seldom.
    """
    shortest = positive(shortest, "s", "shortest")
    signal = series(source, name).between(start, end)
    even = signal.even()
    if (step := even.t[1] - even.t[0]) > shortest / 2:
        raise InputError(f"{signal.name} is sampled every {step:.3g} s, too seldom to show its beats.")
    flat = clipped_samples(even.values)
    lows = feet(even.values, flat, step, shortest)
    edges = even.t[lows]
    cycles = summarise(signal, edges[:-1], edges[1:])
    table = cycles[["start", "end", "period"]].assign(
        rate=60 / cycles["period"],
        systolic=cycles["max"],
        diastolic=even.values[lows[:-1]],
        mean=cycles["mean"],
        t_peak=cycles["t_max"],
    )
    unbroken = np.diff(np.searchsorted(signal.gaps(), edges)) == 0
    clipped = np.diff(np.searchsorted(np.flatnonzero(flat), lows)) > 0
    oddly_clipped = clipped & (2 * clipped.sum() < len(clipped))
    return table.assign(typical=unbroken & ~oddly_clipped & _typical(even, table), clipped=clipped)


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
