"""Means, extremes and integrals over each beat, breath or step."""

import numbers
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...equations.conversion import magnitude
from ...equations.errors import InputError, suggestion
from ...equations.support.arrays import Array
from .series import Series, Source, series


def per_cycle(
    source: Source,
    name: str | None = None,
    cycles: ArrayLike | pd.DataFrame | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
) -> pd.DataFrame:
    """A row for each whole cycle: `start`, `end`, `period`, `mean`, `min`, `max`, `t_min`, `t_max`, `integral`.

    The signal is given as to `beats`. `cycles` is a period in seconds, the times between cycles, a table from
    `beats` or `breaths`, or the name of an event or of a variable that counts cycles; anything else raises an
    InputError. A cycle with a missing value has NaN for its measures.
    """
    signal = _with_events(series(source, name), source, name)
    low, high = signal.window(start, end)
    starts, ends = _bounds(cycles, source, signal, low)
    slack = 1000 * signal.rounding
    whole = (starts >= max(low, signal.t[0]) - slack) & (ends <= min(high, signal.t[-1]) + slack)
    return summarise(signal, starts[whole], ends[whole])


def summarise(signal: Series, starts: Array, ends: Array) -> pd.DataFrame:
    t, values = signal.t, signal.values
    lows, highs = _snapped(signal, starts), _snapped(signal, ends)
    firsts, lasts = np.searchsorted(t, lows, "right"), np.searchsorted(t, highs, "left")
    opening, closing = _value_at(signal, lows, "right"), _value_at(signal, highs, "left")
    rows = np.full((len(starts), 5), np.nan)
    for row, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        x = np.concatenate([lows[row : row + 1], t[first:last], highs[row : row + 1]])
        y = np.concatenate([opening[row : row + 1], values[first:last], closing[row : row + 1]])
        if not np.isnan(area := np.diff(x) @ (y[1:] + y[:-1]) / 2):
            least, most = y.argmin(), y.argmax()
            rows[row] = y[least], y[most], x[least], x[most], area
    periods = ends - starts
    measures = dict(zip(("min", "max", "t_min", "t_max", "integral"), rows.T, strict=True))
    timing = {"start": starts, "end": ends, "period": periods}
    return pd.DataFrame(timing | {"mean": measures["integral"] / periods} | measures)


def _snapped(signal: Series, times: Array) -> Array:
    """Moves a time that misses a sample only by rounding onto it, so that a jump there falls on the right side."""
    times = np.clip(times, signal.t[0], signal.t[-1])
    near = signal.t[np.searchsorted(signal.t, times - signal.rounding)]
    return np.where(near - times <= signal.rounding, near, times)


def _value_at(signal: Series, times: Array, side: Literal["left", "right"]) -> Array:
    at = np.searchsorted(signal.t, times, side) - (side == "right")
    return np.where(signal.t[at] == times, signal.values[at], np.interp(times, signal.t, signal.values))


def _with_events(signal: Series, source: Source, name: str | None) -> Series:
    """The signal with a sample on each side of every event, where a model's extremes and jumps are."""
    events = getattr(source, "events", ())
    if not events or name not in events[0].before:
        return signal
    times = np.repeat([event.time for event in events], 2)
    sides = np.ravel([(event.before[name], event.after[name]) for event in events])
    near = times[np.minimum(np.searchsorted(times, signal.t - signal.rounding), len(times) - 1)]
    apart = signal.where(np.abs(near - signal.t) > signal.rounding)
    order = np.argsort(t := np.concatenate([times, apart.t]), kind="stable")
    return replace(signal, t=t[order], values=np.concatenate([sides, apart.values])[order])


def _bounds(cycles: Any, source: Source, signal: Series, low: float) -> tuple[Array, Array]:
    if isinstance(cycles, str):
        edges = _named_edges(source, cycles)
    elif isinstance(cycles, numbers.Real):
        period, span = magnitude(cycles, "s", "The period"), signal.t[-1] - low
        if period <= 0 or span / period > 10 * len(signal.t):
            raise InputError(
                f"The period must be positive and span some samples, which {period:g} s does not."
            )
        edges = low + period * np.arange(span // period + 2)
    else:
        return _listed_bounds(cycles)
    return edges[:-1], edges[1:]


def _listed_bounds(cycles: Any) -> tuple[Array, Array]:
    try:
        if isinstance(cycles, pd.DataFrame):
            starts, ends = cycles["start"].to_numpy(float), cycles["end"].to_numpy(float)
        else:
            edges = np.asarray(cycles, dtype=float)
            starts, ends = edges[:-1], edges[1:]
        if starts.ndim == 1 and (ends > starts).all():
            return starts, ends
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError(
        "cycles must be a period, rising times, a table with the columns start and end, "
        "or the name of an event or of a variable that counts cycles."
    )


def _named_edges(source: Any, name: str) -> Array:
    fired: dict[str, list[float]] = {}
    for event in getattr(source, "events", ()):
        for label in {event.name, f"{event.component}.{event.name}"}:
            fired.setdefault(label, []).append(event.time)
    if name in fired:
        return np.unique(fired[name])
    if isinstance(source, tuple | list) or name not in source:
        known = [*fired, *getattr(source, "paths", ()), *getattr(source, "names", ())]
        raise InputError(f"No event or variable named {name!r} marks the cycles.{suggestion(name, known)}")
    counter = _with_events(series(source, name), source, name)
    return _whole_values(counter.where(~np.isnan(counter.values)))


def _whole_values(counter: Series) -> Array:
    """When a phase or a counter reaches each whole number. It may wrap round, or skip numbers."""
    t, count = counter.t, counter.values
    wraps = np.diff(count) < -0.5
    # A phase that an event resets has first passed its whole value by the solver's tolerance.
    count = np.where(np.append(wraps, False) & (np.abs(count - count.round()) < 1e-4), count.round(), count)
    whole = np.floor(count + 1e-9)
    at = np.flatnonzero((np.diff(whole) > 0) | wraps)
    target = np.where(wraps[at], np.ceil(count[at] - 1e-9), whole[at + 1])
    after = np.where(wraps[at], target + count[at + 1] - whole[at + 1], count[at + 1])
    rise = after - count[at]
    share = np.divide(target - count[at], rise, out=np.ones(len(at)), where=rise > 1e-9)
    edges = t[at] + np.clip(share, 0, 1) * (t[at + 1] - t[at])
    return np.unique(np.append(edges, t[:1] if abs(count[0] - whole[0]) < 1e-9 else []))
