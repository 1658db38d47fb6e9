"""Breaths of an airway flow, a lung volume, or a belt's signal."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from scipy.signal import find_peaks

from ...equations import InputError
from ...equations.conversion import parse_unit
from ...equations.support.arrays import Array
from .cycles import summarise
from .series import Series, Source, series
from .smoothing import smoothed

# Shares of the usual breath. Below them a movement is noise, a leak or the heartbeat.
_LEAST_VOLUME = 0.08
_LEAST_SWING = 0.2
_LEAST_FLOW = 0.15


def breaths(
    source: Source,
    name: str | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    kind: Literal["flow", "volume"] | None = None,
) -> pd.DataFrame:
    """A row for each whole breath: `start`, `end`, `period`, `rate` (1/min), `TI`, `TE`, `VT` (L), `VE` (L/min).

    The signal, given as to `beats`, is a flow that is positive inwards, or a volume. If its unit does not tell
    which, `kind` must, or it raises an InputError; `VT` is then in the signal's unit (times seconds, for a flow).
    """
    signal = series(source, name).between(start, end)
    kind, litres = _kind(signal, kind)
    onsets, turns, volumes = (_from_flow if kind == "flow" else _from_volume)(signal)
    starts, ends = onsets[:-1], onsets[1:]
    periods, tidal = ends - starts, litres * volumes
    timing = {"start": starts, "end": ends, "period": periods, "rate": 60 / periods}
    phases = {"TI": turns - starts, "TE": ends - turns}
    return pd.DataFrame(timing | phases | {"VT": tidal, "VE": 60 * tidal / periods})


def _kind(signal: Series, kind: Literal["flow", "volume"] | None) -> tuple[Literal["flow", "volume"], float]:
    """Whether it is a flow or a volume, and what turns it into litres."""
    try:
        unit = parse_unit(signal.unit or "1")
    except InputError:
        unit = parse_unit("1")
    if kind in (None, "flow") and (factor := unit.factor_to(parse_unit("L/s"))):
        return "flow", factor
    if kind in (None, "volume") and (factor := unit.factor_to(parse_unit("L"))):
        return "volume", factor
    if kind not in ("flow", "volume"):
        has = f"is in {signal.unit}" if signal.unit else "has no unit"
        raise InputError(
            f"{signal.name} {has}, so say how it follows breathing: kind='flow' or kind='volume'."
        )
    return kind, 1.0


def _usual(sizes: Array, weights: Array) -> float:
    """A weighted median, so that many ripples count for little."""
    order = np.argsort(sizes)
    total = np.cumsum(weights[order])
    return float(sizes[order][np.searchsorted(total, total[-1] / 2)])


def _from_flow(signal: Series) -> tuple[Array, Array, Array]:
    even = signal.even()
    inward, outward = _phase_starts(even.t, even.values), _phase_starts(even.t, -even.values)
    # A second push of air before any has come out belongs to the same breath.
    onsets = inward[np.unique(np.searchsorted(outward, inward, "right"), return_index=True)[1]]
    onsets = onsets[np.isfinite(onsets)]
    turns = outward[np.searchsorted(outward, onsets[:-1], "right")]
    inflow = replace(signal, values=np.maximum(signal.values, 0))
    return onsets, turns, summarise(inflow, onsets[:-1], turns)["integral"].to_numpy()


def _phase_starts(t: Array, flow: Array) -> Array:
    """When each real stretch of positive flow begins; minus infinity for one already under way."""
    runs = np.flatnonzero(np.diff(flow > 0, prepend=False, append=False)).reshape(-1, 2)
    if not len(runs):
        return np.zeros(0)
    positive = np.maximum(flow, 0)
    volumes, peaks = np.add.reduceat(positive, runs[:, 0]), np.maximum.reduceat(positive, runs[:, 0])
    brisk = _LEAST_FLOW * _usual(peaks, volumes)
    # The end of the signal may cut a phase short.
    deep = (volumes > _LEAST_VOLUME * _usual(volumes, volumes)) | (runs[:, 1] == len(t))
    starts = []
    for first, last in runs[deep & (peaks > brisk)]:
        at = first + np.argmax(flow[first:last] > brisk)
        # Go back down the rise, but not along a trickle before it.
        while at > first and flow[at - 1] < flow[at]:
            at -= 1
        if at == 0:
            starts.append(t[0] if flow[0] < 2 * (flow[1] - flow[0]) else -np.inf)
        else:
            starts.append(t[at] if at > first else np.interp(0, flow[at - 1 : at + 1], t[at - 1 : at + 1]))
    return np.array(starts, dtype=float)


def _from_volume(signal: Series) -> tuple[Array, Array, Array]:
    even = signal.even()
    blur = float(np.clip(0.02 / (even.t[1] - even.t[0]), 0.1, len(even.t)))
    smooth = smoothed(even.values, blur)
    # Of two equal lows, both would count as prominent; a slight tilt leaves only the later one.
    tilt = np.linspace(0, 1e-9 * np.ptp(smooth), len(smooth))
    lows, found = find_peaks(tilt - smooth, prominence=0)
    if len(lows):
        depths = found["prominences"]
        lows = lows[depths > _LEAST_SWING * _usual(depths, depths)]
    # Smoothing moves a lopsided trough, so each is found again in the signal itself.
    near = np.clip(lows[:, None] + np.arange(round(3 * blur), -round(3 * blur) - 1, -1), 0, len(smooth) - 1)
    lows = np.unique(near[np.arange(len(lows)), even.values[near].argmin(axis=1)])
    cycles = summarise(signal, even.t[lows[:-1]], even.t[lows[1:]])
    return even.t[lows], cycles["t_max"].to_numpy(), cycles["max"].to_numpy() - even.values[lows[:-1]]
