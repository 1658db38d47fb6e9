"""The backbone: IDAS or CVODES, window by window. Without a compiler it runs the other methods too.

CasADi's own event handling loses events with these solvers. So each window is integrated with the modes
held, probed at equal intervals, and trusted only as far as the probes show that nothing happened.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ....equations.support.arrays import Array, Indices
from ...codegen.native import Native
from ..splines import FAR
from ..state import Point, instant
from ..stepper import Stop
from .functions import INTERVALS, WindowFunctions
from .histories import badly_recorded, load_spline, record
from .windows import Windows

_FEWEST_STEPS = 16
#: Every window starts again at order one. This much tighter, the errors match those of the fast path.
_CAUTION = 10
#: A crossing among the first few probes may lie within one step, which could have missed a pulse before it.
_EARLY = INTERVALS // _FEWEST_STEPS
#: The fraction of a window over which the zero_crossings' first slopes are taken.
_GLANCE = 1e-3


@dataclass
class _Window:
    windows: Windows
    start: float
    length: float
    max_step: float
    #: For each spline, the times between which the window's tables describe it.
    covered: Array

    def shorten(self, length: float) -> None:
        self.windows.p[0] = self.length = max(length, instant(self.start))
        self.max_step = min(self.max_step, self.length / _FEWEST_STEPS)


class SundialsStepper:
    def __init__(self, name: str, point: Point, native: Native | None, max_step: float) -> None:
        self.name, self._point, self._native, self._max_step = name, point, native, max_step
        self._n_zero_crossings = point.dae.expressions["zero_crossings"].numel()
        self._length, self._last_event, self._usual_gap = 0.01, point.t, 0.0
        self._failures = 0
        self._noise = np.zeros(self._n_zero_crossings)
        self._nudges = np.random.default_rng(0).uniform(-1, 1, (2, len(point.scales)))
        self._windows: dict[tuple[int, ...], Windows] = {}
        #: Whether the nodes lay close enough, when last it mattered, to give the samples between them.
        self._nodes_suffice = True

    def restart(self) -> None:
        """Every window starts afresh from the point."""

    def advance(self, until: float, times: Array, rows: Array) -> tuple[Stop, int]:
        point, t = self._point, self._point.t
        length = min(
            self._length, 1000 * self._max_step, until - t if until - t < 1.2 * self._length else math.inf
        )
        if len(times) > len(rows):
            length = min(length, max(times[len(rows)] - t, instant(t)))
        window = self._window(length)
        windows, noise = window.windows, self._foresee(window)
        reaches = until - t - window.length <= instant(until) / 10
        wanted = times[: min(len(rows), int(times.searchsorted(t + window.length)))]
        samples = np.maximum((wanted - t) / window.length, 0)
        max_step = window.max_step / window.length
        sampled = windows.integrate(max_step, None if self._nodes_suffice or not len(samples) else samples)
        shortest = window.length <= INTERVALS * instant(t)
        if not np.isfinite(windows.probes).all():
            self._length, self._failures = self._length_after_failure(window, noise), self._failures + 1
            return Stop.FAILED if shortest or self._failures > 200 else Stop.PAUSED, 0
        watched = windows.watch()
        last = self._trusted_end(window, windows.probes, watched, noise, shortest)
        if last is None:
            return Stop.PAUSED, 0
        end = until if reaches and last[0] == 1 else t + float(last[0]) * window.length
        self._failures = 0 if end - t > 1e-6 else self._failures
        written = int(wanted.searchsorted(end - instant(end)))
        points = np.empty((written + 1, len(last)))
        points[:-1, 0], points[-1] = samples[:written], last
        if written:
            between = windows.interpolated(samples[:written], point.rtol, point.atol)
            if sampled is None:
                sampled = windows.integrate(max_step, samples[:written]) if between is None else between
            assert sampled is not None
            points[:-1, 1:], self._nodes_suffice = sampled[:written], between is not None
            if not np.isfinite(points).all():
                self._length = window.length / 2
                return Stop.FAILED if shortest else Stop.PAUSED, 0
        if point.histories:
            sources = watched[:, self._n_zero_crossings :][:, : len(point.histories)]
            record(point, sources, window.length, float(points[-1, 0]))
        filled = np.empty((written + 1, point.layout.row))
        windows.fill(filled, points)
        rows[:written], point.vector[: point.layout.row] = filled[:-1], filled[-1]
        point.vector[0] = end
        return Stop.REACHED if end == until else Stop.EVENT, written

    def _window(self, length: float) -> _Window:
        point, max_step = self._point, self._max_step
        splines = [*point.inputs, *point.histories]
        moving = tuple(at for at, spline in enumerate(splines) if spline.count > 1)
        if moving not in self._windows:
            problem = point.dae.kept(
                ("windows", moving), lambda: WindowFunctions(point.dae, moving, self._native)
            )
            tolerances = max(point.rtol / _CAUTION, 1e-14), point.atol / _CAUTION
            self._windows[moving] = Windows(problem, self.name, *tolerances)
        windows, covered = self._windows[moving], np.full((len(splines), 2), (-np.inf, np.inf))
        for at, table in zip(moving, windows.tables, strict=True):
            length, step, *covered[at] = load_spline(point, at, table, length)
            max_step = min(max_step, step)
        windows.vector[:], windows.start[:] = point.vector, point.vector[point.layout.unknowns] / point.scales
        window = _Window(windows, point.t, length, max_step, covered)
        window.shorten(length)
        return window

    def _foresee(self, window: _Window) -> Array:
        """Ends the window at a switch that the clock alone fixes, or soon after one that is fast approaching.

        Returns how far the solver's own error could move each zero_crossing. An event is never put down to that error.
        """
        point, windows, start = self._point, window.windows, window.windows.start
        if not self._n_zero_crossings:
            return self._noise
        n, points = point.layout.n_states, windows.foreseen
        points[:, 0], points[:, 1:] = (0, 0.5, 1, _GLANCE, 0, 0), start
        points[4:, 1:] += (point.rtol * np.abs(start) + point.atol) * self._nudges
        with np.errstate(all="ignore"):
            points[3, 1 : 1 + n] += _GLANCE * window.length * point.rates() / point.scales[:n]
            now, middle, end, soon, *nudged = windows.foresee()
            noise = np.maximum(np.abs(nudged[0] - now), np.abs(nudged[1] - now))
            noise[~np.isfinite(noise)] = 0
            fall = now - end
            straight = (noise == 0) & (end < 0) & (now > 0) & (np.abs(now - 2 * middle + end) <= 1e-9 * fall)
            due = (now / fall).min(where=straight, initial=1)
            nearing = ~straight & (soon < now) & (now > 100 * noise + 1e-200) & (soon > 0)
            expected = _GLANCE * (now / (now - soon)).min(where=nearing, initial=np.inf)
        if (fraction := min(due, max(3 * expected, 1 / INTERVALS))) < 1:
            window.shorten(float(fraction) * window.length)
        noise[point.dae.event_zero_crossings] *= 1e-15 / point.rtol
        # The zero_crossing that only says "NaN or not" is a step, which a nudge may cross.
        noise[np.abs(now) == noise / 2] = 0
        return noise + self._noise  # type: ignore[no-any-return]

    def _length_after_failure(self, window: _Window, noise: Array) -> float:
        """A branch that is held past its switch may turn singular. The next window then ends just past the switch."""
        finished = _first(~np.isfinite(window.windows.probes))
        crossing = _first(window.windows.watch()[1:finished, : self._n_zero_crossings] < -noise)
        if crossing < finished - 1:
            return (crossing + 1) * window.length / INTERVALS
        return min(max(finished - 1, INTERVALS / 8), INTERVALS * 0.9) * window.length / INTERVALS

    def _trusted_end(
        self, window: _Window, probes: Array, watched: Array, noise: Array, shortest: bool
    ) -> Array | None:
        """The fraction and the unknowns up to which the window holds, if any. Chooses the next length."""
        point, n, spacing = self._point, self._n_zero_crossings, window.length / INTERVALS
        sources, reads = watched[:, n : n + len(point.histories)], watched[:, n + len(point.histories) :]
        # A zero_crossing may be infinite, and differences of it must not be NaN.
        zero_crossings = watched[:, :n].clip(-FAR, FAR)
        crossed = zero_crossings[1:] < -noise
        # A crossing at the window's very end is left to the look ahead from there.
        crossed[-1] &= (
            -zero_crossings[-1] * spacing
            > (zero_crossings[-2] - zero_crossings[-1]) * instant(window.start + window.length) / 2
        )
        crossing = _first(crossed)
        # Noise is measured at the start. What began well clear of zero may have far less on getting there,
        # so nothing is put down to it until a window has begun nearby.
        clear = zero_crossings[0] > 20 * noise
        rough = _rough_intervals(zero_crossings, np.where(clear, self._noise, noise))
        slack = 1e-9 * window.length + instant(window.start)
        barely = _first(clear & (zero_crossings[1:] < -self._noise) & (zero_crossings[1:] >= -noise))
        doubt = min(_first(rough), barely)
        if len(window.windows.tables):
            since, until = window.covered.T
            doubt = min(doubt, _first((reads[1:] < since - slack) | (reads[1:] > until + slack)))
        if point.histories:
            doubt = min(doubt, _first(badly_recorded(point, sources)))
        if shortest:
            bends = np.nan_to_num(np.abs(np.diff(zero_crossings, 2, axis=0)).max(axis=0))
            self._noise = np.where(
                rough.any(axis=0) & (bends < 1e-9), np.maximum(self._noise, 4 * bends), self._noise
            )
        elif doubt <= crossing and doubt < INTERVALS:
            return self._stop_short(window, probes, doubt)
        if crossing == INTERVALS:
            self._length = max(self._length, 4 * window.length)
            return probes[-1]  # type: ignore[no-any-return]
        # Within its noise a zero_crossing may have crossed some probes earlier; the true zero is the one to find.
        which = np.flatnonzero(crossed[crossing])
        sound = np.flatnonzero((zero_crossings[: crossing + 1, which] >= 0).all(axis=1))
        exact = sound.size and (sound[-1] or (zero_crossings[0, which] > noise[which]).all())
        crossing, levels = (int(sound[-1]), np.zeros(len(which))) if exact else (crossing, -noise[which])
        move_to, error = window.windows.across(crossing)
        if not shortest and (
            crossing < _EARLY or (error > point.rtol * np.abs(probes[crossing, 1:]) + point.atol).any()
        ):
            return self._stop_short(window, probes, crossing)
        last = _locate(window, move_to, crossing, which, levels)
        end = window.start + last[0] * window.length
        self._usual_gap = max(end - self._last_event, 0.8 * self._usual_gap)
        self._length = max(2 * self._usual_gap, window.length / 2)
        self._last_event = end
        return last

    def _stop_short(self, window: _Window, probes: Array, interval: int) -> Array | None:
        """Goes no further than the start of an interval, and arranges a closer look at it."""
        reach = interval - 1 if interval > 1 and not self._point.histories else max(interval - 1, 0) // 4 * 4
        self._length = (interval - reach + 3) * window.length / INTERVALS
        return probes[reach] if reach else None


def _locate(
    window: _Window, move_to: Callable[[float], None], interval: int, which: Indices, levels: Array
) -> Array:
    """The point within an interval at which the first of some zero_crossings falls to its level."""

    def zero_crossing(place: float) -> float:
        move_to(place)
        zero_crossings = (window.windows.zero_crossings()[which] - levels).tolist()
        return min(1.0 if math.isnan(each) else max(-FAR, min(each, FAR)) for each in zero_crossings)

    step = instant(window.start) / 100 / (window.length / INTERVALS)
    root = float(interval + 1)
    before, after = zero_crossing(interval), zero_crossing(interval + 1)
    if after < 0:
        root = (
            brentq(zero_crossing, interval, root, xtol=step / 10, disp=False)
            if before > 0
            else interval + step
        )
    # The best estimate, so that clocks do not drift; but a zero_crossing too slow to move by more than its
    # rounding in an instant must be seen to be past.
    beyond, in_an_instant = root, (before - after) * 100 * step
    while (past := zero_crossing(beyond)) >= 0 and beyond < interval + 1:
        beyond, step = min(beyond + step, interval + 1), 2 * step
    zero_crossing(beyond if -10 * past > in_an_instant else min(root, interval + 1))
    return window.windows.point


def _first(flags: Indices) -> int:
    """The first interval that is flagged in any column, or the number of intervals."""
    at = int(flags.argmax()) if flags.size else 0
    return at // flags.shape[1] if flags.size and flags.flat[at] else INTERVALS


def _rough_intervals(zero_crossings: Array, noise: Array) -> Indices:
    """Where a zero_crossing bends so much, for how near zero it is, that it could have dipped and come back."""
    with np.errstate(all="ignore"):
        changes, bends = zero_crossings[1:] - zero_crossings[:-1], np.empty(zero_crossings.shape)
        bends[1:-1] = changes[1:] - changes[:-1]
        bends[0], bends[-1] = bends[1], bends[-2]
        sizes, bent = np.abs(zero_crossings), np.abs(bends)
        room = np.maximum(np.minimum(sizes[:-1], sizes[1:]), np.abs(changes))
        rough: Indices = np.maximum(bent[:-1], bent[1:]) > 0.1 * room + 4 * noise
        # The last interval has none after it to show that it turned.
        rough[-1] |= (zero_crossings[-1] >= 0) & (
            bends[-1] > zero_crossings[-1] + 4 * noise + 1e-9 * room[-1]
        )
        if not rough.any():
            return rough
        from_zero = zero_crossings[:1] <= 1e-3 * zero_crossings[1:2] + noise
        speeding_away = (changes > 0) & (bends[1:] >= 0) & np.concatenate([from_zero, changes[:-1] >= 0])
        return rough & ~speeding_away  # type: ignore[no-any-return]
