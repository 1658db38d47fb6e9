"""One signal over time, whatever it came from."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...equations import InputError
from ...equations.conversion import magnitude
from ...equations.support.arrays import Array

# Resampling evenly may add this many samples.
_MOST_ADDED = 20_000_000
# A step this many times the usual one means that samples are missing.
_GAP_STEPS = 20


class Sampled(Protocol):
    """What a Result and a Recording have in common."""

    @property
    def t(self) -> Array: ...

    def __getitem__(self, name: str, /) -> Array: ...

    def unit(self, name: str, /) -> str: ...


Source = Sampled | tuple[ArrayLike, ArrayLike]


@dataclass(frozen=True)
class Series:
    """Values joined linearly. NaN is a gap, and a repeated time is a jump."""

    t: Array
    values: Array
    name: str
    unit: str

    @property
    def rounding(self) -> float:
        """Times that differ by less than this are the same instant."""
        return 1e-12 * float(max(abs(self.t[0]), abs(self.t[-1])))

    def window(self, start: float | None, end: float | None) -> tuple[float, float]:
        low = self.t[0] if start is None else magnitude(start, "s", "start")
        high = self.t[-1] if end is None else magnitude(end, "s", "end")
        if not max(low, self.t[0]) < min(high, self.t[-1]):
            raise InputError(
                f"{self.name} runs from {self.t[0]:.9g} to {self.t[-1]:.9g} s, "
                f"so there is nothing to measure from {low:.9g} to {high:.9g} s."
            )
        return float(low), float(high)

    def between(self, start: float | None, end: float | None) -> "Series":
        low, high = self.window(start, end)
        part = self.where((self.t >= low - self.rounding) & (self.t <= high + self.rounding))
        return part.checked(f" from {low:.9g} to {high:.9g} s")

    def where(self, kept: NDArray[np.bool_]) -> "Series":
        return replace(self, t=self.t[kept], values=self.values[kept])

    def checked(self, where: str = "") -> "Series":
        known = self.t[~np.isnan(self.values)]
        if len(known) < 2 or known[0] == known[-1]:
            raise InputError(f"{self.name} has fewer than two samples{where}.")
        return self

    def usual_step(self) -> float:
        steps = np.diff(self.t)
        return float(np.median(steps[steps > 0]))

    def even(self) -> "Series":
        """At equal steps, with gaps bridged by straight lines."""
        span, known = self.t[-1] - self.t[0], ~np.isnan(self.values)
        t = np.linspace(self.t[0], self.t[-1], len(self.t))
        # Times this close to even were only rounded when written, so the values need no interpolation.
        if np.abs(t - self.t).max() < 0.25 * (t[1] - t[0]) and known.all():
            return replace(self, t=t)
        count = round(span / self.usual_step()) + 1
        if count > len(self.t) + _MOST_ADDED:
            raise InputError(f"{self.name} is sampled too unevenly to measure whole. Give start and end.")
        t = np.linspace(self.t[0], self.t[-1], count)
        return replace(self, t=t, values=np.interp(t, self.t[known], self.values[known]))

    def gaps(self) -> Array:
        """The times at which a value is missing, or a long stretch without samples begins."""
        long = np.append(np.diff(self.t) > _GAP_STEPS * self.usual_step(), False)
        return np.asarray(self.t[long | np.isnan(self.values)])


def series(source: Source, name: str | None) -> Series:
    t, values, unit = _unpacked(source, name)
    label = name or "The signal"
    try:
        t, values = np.asarray(t, dtype=float), np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{label} must have numbers for its times and values.") from None
    if t.ndim != 1 or t.shape != values.shape:
        raise InputError(
            f"{label} needs one value for each time, but has shapes {t.shape} and {values.shape}."
        )
    if not np.isfinite(t).all() or np.isinf(values).any():
        raise InputError(f"{label} has a time that is not finite, or an infinite value.")
    if (back := np.flatnonzero(np.diff(t) < 0)).size:
        raise InputError(f"{label} has times that go back, from {t[back[0]]:.9g} to {t[back[0] + 1]:.9g} s.")
    return _without_padding(Series(t, values, label, unit).checked())


def _without_padding(signal: Series) -> Series:
    """A slow channel in a table of fast ones has empty cells between its samples. Only a longer run is a gap."""
    known = ~np.isnan(signal.values)
    if 2 * known.sum() > len(known) + 1 or known.sum() < 4:
        return signal
    rows = np.flatnonzero(known)
    if (usual := np.median(apart := np.diff(rows))) < 2:
        return signal
    known[rows[:-1][apart > 1.75 * usual] + 1] = True
    return signal.where(known)


def _unpacked(source: Any, name: str | None) -> tuple[Any, Any, str]:
    if isinstance(source, tuple | list) and len(source) == 2:
        return source[0], source[1], ""
    if not (hasattr(source, "t") and hasattr(source, "unit")):
        raise InputError(
            f"Give a Result, a Recording or a pair (times, values) to measure, not a {type(source).__name__}."
        )
    if not isinstance(name, str):
        raise InputError("Name the variable or channel to measure.")
    t, values = source.samples(name, gaps=True) if hasattr(source, "samples") else (source.t, source[name])
    return t, values, source.unit(name)
