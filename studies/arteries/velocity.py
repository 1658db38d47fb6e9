"""When a pulse arrives, and how fast it travels."""

import math
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import butter, sosfiltfilt

from ...components.arteries.table import Id, TableSource, TreeTable, read_tree
from ...equations.errors import InputError, suggestion
from ...equations.support.arguments import positive
from ...equations.support.arrays import Array
from ..signals.pulse import beats
from ..signals.series import Series, Source, series

METHODS = ("tangent", "max_slope")
#: In Hz. Above this a recorded pulse is mostly noise, which a slope magnifies.
_RECORDED_BAND = 30.0
_POINTS = 8192
_PASCALS_PER_MMHG = 133.322387415


def is_one_cycle(source: Any, cyclic: bool | None) -> bool:
    """`cyclic` if it is given, or else whether the source is a result of `periodic`."""
    if cyclic is not None:
        return cyclic
    return getattr(source, "solver", "") == "harmonics" or getattr(source, "cycles", None) is not None


def closed_curve(signal: Series) -> Any:
    """One cycle, with both its ends, as a smooth function that repeats."""
    t, first = np.unique(signal.t, return_index=True)
    if np.isnan(signal.values).any() or len(t) < 8:
        raise InputError(f"One cycle of {signal.name} needs at least 8 samples, and no gaps.")
    return CubicSpline(t, np.r_[signal.values[first][:-1], signal.values[0]], bc_type="periodic")


def whole_beats(signal: Series) -> Array:
    """The start and end of each beat that is like the others."""
    table = beats((signal.t, signal.values))
    if not table["typical"].any():
        raise InputError(f"{signal.name} shows no whole beat. If it is exactly one cycle, pass cyclic=True.")
    return np.asarray(table.loc[table["typical"], ["start", "end"]], dtype=float)


def arrival_times(
    source: Source,
    name: str | None = None,
    *,
    method: str = "tangent",
    cyclic: bool | None = None,
    cutoff: float | None = None,
) -> Array:
    """The time in seconds at which each beat's upstroke arrives.

    Args:
        source, name: A Result or a Recording and the signal's name in it; or just a pair `(times, values)`.
        method: "max_slope" is the steepest instant; "tangent" is where the tangent there meets the minimum's level.
        cyclic: Whether the source is exactly one cycle; by default, only a result of `periodic` is.
        cutoff: Several beats are first low-passed at so many Hz: by default 30 for a Recording, and else not at all.

    Raises:
        InputError: The signal is flat, or shows no whole beat.
    """
    return _arrivals(source, name, method, cyclic, cutoff)[0]


def _arrivals(
    source: Source, name: str | None, method: str, cyclic: bool | None, cutoff: float | None
) -> tuple[Array, float]:
    """The arrival times, and the usual length of a beat."""
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}.{suggestion(method, METHODS)}")
    signal = series(source, name)
    if np.nanmax(signal.values) - np.nanmin(signal.values) <= 1e-12 * np.nanmax(np.abs(signal.values)):
        raise InputError(f"{signal.name} is flat, so no pulse arrives.")
    if is_one_cycle(source, cyclic):
        start, period = float(signal.t[0]), float(signal.t[-1] - signal.t[0])
        return np.array([_arrival(closed_curve(signal), start, period, period, -math.inf, method)]), period
    found, even = whole_beats(signal), signal.even()
    if cutoff is None:
        cutoff = _RECORDED_BAND if hasattr(source, "samples") else math.inf
    if not cutoff > 0:
        raise InputError(f"cutoff must be above zero, not {cutoff:g} Hz.")
    values, rate = even.values, 1 / (even.t[1] - even.t[0])
    if cutoff < 0.45 * rate:
        values = sosfiltfilt(butter(4, cutoff, fs=rate, output="sos"), values)
    curve, period = CubicSpline(even.t, values), float(np.median(np.diff(found)))
    return np.array([_arrival(curve, a, (b - a) / 2, period, even.t[0], method) for a, b in found]), period


def _arrival(curve: Any, start: float, span: float, period: float, earliest: float, method: str) -> float:
    step = span / _POINTS
    grid = start + step * np.arange(_POINTS)
    time = grid[curve(grid, 1).argmax()]
    before, at, after = curve([time - step, time, time + step], 1)
    if (bend := before - 2 * at + after) < 0:
        time += step * np.clip((before - after) / (2 * bend), -1, 1)
    if method == "max_slope":
        return float(time)
    lowest = curve(np.linspace(max(time - period, earliest), time, _POINTS)).min()
    return float(time - (curve(time) - lowest) / curve(time, 1))


def pulse_wave_velocity(
    source: Source,
    near: str,
    far: str,
    distance: float | str,
    *,
    method: str = "tangent",
    cyclic: bool | None = None,
    cutoff: float | None = None,
) -> float:
    """The median velocity in m/s between the pulses `near` and `far`, which is `distance` metres further on.

    The keywords are those of `arrival_times`. Pulses that share no beat, or come in the wrong order, raise an
    InputError.
    """
    metres = positive(distance, "m", "distance")
    (first, period), (second, _) = (_arrivals(source, name, method, cyclic, cutoff) for name in (near, far))
    if is_one_cycle(source, cyclic):
        delays = (second - first + period / 4) % period - period / 4
    else:
        delays = second[np.minimum(np.searchsorted(second, first - period / 4), len(second) - 1)] - first
        delays = delays[np.abs(delays - period / 4) <= period / 2]
    if not len(delays):
        raise InputError(f"{near} and {far} have no beat in common.")
    if (delay := float(np.median(delays))) <= 0:
        raise InputError(
            f"The pulse reaches {far} {-1000 * delay:.3g} ms before {near}, and should come after it."
        )
    return metres / delay


def distance_between(table: TableSource | TreeTable, near: Id, far: Id) -> float:
    """How many metres further the end of the artery `far` is from the root than that of `near`.

    `table` is as for an ArterialTree, and the arteries are ids or names; an unknown one raises an InputError.
    """
    tree = read_tree(table)
    first, second = (sum(each.length for each in tree.route(site)) for site in (near, far))
    return (second - first) / 100


def moens_korteweg(
    table: TableSource | TreeTable, near: Id, far: Id, *, density: float | str = 1050
) -> float:
    """The pulse wave velocity in m/s between the ends of two arteries, given as to `distance_between`.

    Each artery carries the pulse at its wave speed, or else at sqrt(E h / (2 density r)), with `density` in
    kg/m^3. One that has neither raises an InputError.
    """
    tree, rho = read_tree(table), positive(density, "kg/m^3", "density")

    def arrival(site: Id) -> float:
        seconds = 0.0
        for row in tree.route(site):
            if row.wave_speed:
                seconds += row.length / row.wave_speed
            elif row.modulus and row.thickness:
                stiffness = row.modulus * _PASCALS_PER_MMHG * row.thickness / float(np.mean(row.radii))
                seconds += row.length / 100 / math.sqrt(stiffness / (2 * rho))
            else:
                raise InputError(
                    f"{row.where} needs a wave speed, or its wall's thickness and Young's modulus."
                )
        return seconds

    if not (delay := arrival(far) - arrival(near)):
        raise InputError(f"The pulse reaches the arteries {near!r} and {far!r} at the same instant.")
    return distance_between(tree, near, far) / delay
