"""Inputs and delay histories, both kept as polynomial pieces. runtime/point.c reads the same arrays."""

import bisect
import math
from collections.abc import Sequence

import numpy as np

from ...equations import InputError
from ...equations.support.arrays import Array
from ...equations.tables import Table
from ..codegen.layout import PIECE
from ..codegen.runtime.structs import SplineStruct

#: Stands for infinity, without turning differences into NaN.
FAR = 1e200
_KEPT_AT_LEAST = 8192
_MOST_CORNERS = 20_000_000


class Spline:
    def __init__(self, pieces: Array, peak: float = 0.0, floor: float = 1e-14) -> None:
        #: What the compiled code reads and writes.
        self.shared = SplineStruct(count=len(pieces), peak=peak, floor=floor)
        #: It forgets nothing from this time on, whatever the present length of its delay.
        self.keep_from = math.inf
        self._hold(np.ascontiguousarray(pieces))

    def _hold(self, pieces: Array) -> None:
        """There is room for as many jumps as pieces, since the compiled code may add to both."""
        jumps, shared = pieces[pieces[:, -1] > 0, 0], self.shared
        self.pieces, self._jumps = pieces, np.empty(len(pieces))
        self._jumps[: len(jumps)] = jumps
        shared.pieces, shared.capacity = pieces.ctypes.data, len(pieces)
        shared.jumps, shared.n_jumps = self._jumps.ctypes.data, len(jumps)

    @property
    def jumps(self) -> Sequence[float]:
        return self._jumps.data[: self.shared.n_jumps]

    @property
    def count(self) -> int:
        return self.shared.count  # type: ignore[no-any-return]

    @property
    def peak(self) -> float:
        """The greatest size that the signal has had."""
        return self.shared.peak  # type: ignore[no-any-return]

    def copy(self) -> "Spline":
        copy = Spline(self.pieces[: self.count].copy(), self.peak, self.shared.floor)
        copy.keep_from = self.keep_from
        return copy

    def raise_peak(self, size: float) -> None:
        self.shared.peak = max(self.peak, size)

    def latest(self, t: float) -> float:
        """The value of the last piece."""
        start, *coefficients, _ = self.pieces[self.count - 1].tolist()
        return polynomial(coefficients, t - start)[0]

    @classmethod
    def constant(cls, value: float) -> "Spline":
        return cls(np.array([[-FAR, value, 0, 0, 0, 0, 0]]), abs(value))

    @classmethod
    def of_input(
        cls, given: float | Table, start: float, end: float, offset: float, corners_jump: bool
    ) -> "Spline":
        """An input from `start` to `end`. Its table's times are `offset` behind the model's."""
        if not isinstance(given, Table):
            return cls.constant(given)
        if (given.values == given.values[0]).all():
            return cls.constant(float(given.values[0]))
        times, values = _laid_out(given, start - offset, end - offset)
        corners, first, repeats = np.unique(times + offset, return_index=True, return_counts=True)
        arriving, leaving = values[first], values[first + repeats - 1]
        pieces = np.zeros((len(corners) + 1, PIECE))
        pieces[0, :2] = -FAR, arriving[0]
        pieces[1:, 0], pieces[1:, 1] = corners, leaving
        pieces[1:-1, 2] = (arriving[1:] - leaving[:-1]) / np.diff(corners)
        bends = pieces[1:, 2] != pieces[:-1, 2]
        pieces[1:, -1] = (arriving != leaving) | (bends & corners_jump)
        return cls(pieces[np.r_[True, bends | (arriving != leaving)]])

    @property
    def starts(self) -> Array:
        return self.pieces[: self.count, 0]

    def segment_at(self, t: float) -> tuple[float, float]:
        """The jumps on either side of a time."""
        at = bisect.bisect_right(jumps := self.jumps, t)
        return jumps[at - 1] if at else -FAR, jumps[at] if at < len(jumps) else FAR

    def index_at(self, t: float, low: float = -FAR, high: float = FAR) -> int:
        """The piece to read at a time; beyond the segment from `low` to `high`, the nearest within it."""
        if t >= high:
            return max(bisect.bisect_left(self.pieces[:, 0], high, hi=self.count) - 1, 0)
        return max(bisect.bisect_right(self.pieces[:, 0], max(t, low), hi=self.count) - 1, 0)

    def read(self, t: float, low: float = -FAR, high: float = FAR) -> tuple[float, float, float, float]:
        start, *coefficients, _ = self.pieces[self.index_at(t, low, high)].tolist()
        return t, *polynomial(coefficients, t - start)

    def append(self, pieces: Array, keep_from: float) -> None:
        """Adds pieces. The first takes the place of one that starts at the same time, and keeps its jump."""
        self.make_room(len(pieces), keep_from)
        start, *_, jump = self.pieces[self.count - 1].tolist()
        at = self.count - 1 if start >= pieces[0, 0] else self.count
        self.pieces[at : at + len(pieces)] = pieces
        if at < self.count and jump:
            self.pieces[at, -1] = 1
        elif pieces[0, -1]:
            self._jumps[self.shared.n_jumps] = pieces[0, 0]
            self.shared.n_jumps += 1
        self.shared.count = at + len(pieces)

    def jump_to(self, t: float, value: float, keep_from: float) -> None:
        self.append(np.array([[t, value, 0, 0, 0, 0, 1]]), keep_from)
        self.raise_peak(abs(value))

    def make_room(self, extra: int, keep_from: float) -> None:
        """Forgets old pieces only when it must, so that a later run can often lengthen its delay."""
        if self.count + extra > len(self.pieces):
            first = max(0, min(self.index_at(min(keep_from, self.keep_from)), self.count - _KEPT_AT_LEAST))
            kept = self.pieces[first : self.count]
            self.shared.count = len(kept)
            self.shared.cursor = max(self.shared.cursor - first, 0)
            self._hold(np.concatenate([kept, np.zeros((max(self.count, extra, 1024), PIECE))]))


def polynomial(c: list[float], x: float) -> tuple[float, float, float]:
    """Value, slope and curvature. It serves CasADi's expressions as well as numbers."""
    return (
        c[0] + x * (c[1] + x * (c[2] + x * (c[3] + x * c[4]))),
        c[1] + x * (2 * c[2] + x * (3 * c[3] + x * 4 * c[4])),
        2 * c[2] + x * (6 * c[3] + x * 12 * c[4]),
    )


def _laid_out(table: Table, start: float, end: float) -> tuple[Array, Array]:
    """Its times and values; if it repeats, for enough periods to reach from `start` to `end`."""
    if not (period := table.period):
        return table.times, table.values
    first, last = (math.floor((t - table.times[0]) / period) for t in (start, end))
    if (last - first) * len(table.times) > _MOST_CORNERS:
        raise InputError(
            f"A table that repeats every {period:g} s would have over {_MOST_CORNERS:,} points in this run. "
            "Run it in shorter parts, each starting from the last."
        )
    times = table.times + period * np.arange(first - 1, last + 3)[:, None]
    if table.times[-1] - table.times[0] >= period * (1 - 1e-9):
        times[:-1, -1] = times[1:, 0]
    return np.maximum.accumulate(times.ravel()), np.tile(table.values, len(times))
