"""What a fit varies, and the runs that turn trial values into predictions."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...compiler import Model, NoGradient, Result, Sensitivities
from ...equations.errors import InputError, SimulationError, suggestion
from ...equations.support.arguments import read_number, read_range
from ...equations.support.arrays import Array
from .channels import Channel
from .measures import statistic

_PER_CYCLE, _PER_SECOND, _MOST_SAMPLES = 2000, 1000, 200_000


class Problem:
    """`given` has the keywords of every run: parameters, start, inputs, and those for the solver."""

    #: For each periodic state. A fit that was pickled without it has this one.
    max_cycles = 200

    def __init__(
        self,
        model: Model,
        channels: Sequence[Channel],
        free: Sequence[str],
        bounds: Mapping[str, Any],
        period: float | str | None,
        harmonics: int | None,
        window: Any,
        given: Mapping[str, Any],
    ) -> None:
        self.model, self.channels, self.free, self.period = model, channels, list(free), period
        self.observed = np.concatenate([each.values for each in channels])
        self._harmonics = harmonics
        if period is None and harmonics is not None:
            raise InputError("harmonics are those of a periodic state, so it needs period= as well.")
        if harmonics is None and model.system.has_transfers:
            raise InputError(f"{model.name} uses transfer, so fit it with period= and harmonics=.")
        self.runs, self.saw_moving_jump = 0, False
        at, earlier = model.values(self.free, **given), given["start"]
        self._names, self._given = [model.describe(path).path for path in self.free], dict(given)
        stated = set[str]()
        for key in ("parameters", "inputs", "start"):
            if isinstance(given[key], Mapping):
                stated.update(given[key])
            if not isinstance(given[key], Result):
                pairs = () if given[key] is None else given[key].items()
                self._given[key] = {
                    path: value for path, value in pairs if model.describe(path).path not in self._names
                }
        self.guess = np.array(list(at.values()))
        self.low, self.high = self._limits(bounds, stated)
        self.guess = np.clip(self.guess, self.low, self.high)

        self.begin = float(earlier.t[-1]) if isinstance(earlier, Result) and period is None else 0.0
        self._period_path = period if isinstance(period, str) and not period.lstrip()[:1].isdigit() else None
        self._statistics = [pair for each in channels if each.measure for pair in each.measure.statistics]
        paths = [each.name for each in channels if not each.measure] + [path for _, path in self._statistics]
        self._outputs = list(dict.fromkeys([*paths, self._period_path] if self._period_path else paths))
        self._window = self._read_window(window)
        self._cycle_step = self.seconds(self.guess) / _PER_CYCLE if period is not None else 0.0

    @property
    def times(self) -> Array:
        """The times of all waveforms, end to end."""
        return np.concatenate([each.times for each in self.channels])

    def until(self, end: float) -> "Problem":
        """A copy whose waveforms have only their samples up to that time."""
        early, channels = copy.copy(self), list[Channel]()
        for each in self.channels:
            if count := int(np.searchsorted(each.times, end, "right")):
                channels.append(each.first(count, channels[-1].rows.stop if channels else 0))
        early.channels, early.observed = channels, np.concatenate([each.values for each in channels])
        return early

    def _limits(self, bounds: Mapping[str, Any], stated: set[str]) -> tuple[Array, Array]:
        """The declared bounds, narrowed by those given."""
        if not isinstance(bounds, Mapping):
            raise InputError("bounds must be a dict from free paths to (low, high).")
        for path in bounds.keys() - set(self.free):
            raise InputError(f"bounds names {path!r}, which is not free.{suggestion(path, self.free)}")
        limits = []
        for path, name, guess in zip(self.free, self._names, self.guess, strict=True):
            quantity = self.model.describe(name)
            low, high = read_range(bounds.get(path, (None, None)), quantity.unit, path)
            low, high = max(low, quantity.bounds[0]), min(high, quantity.bounds[1])
            if not low < high:
                raise InputError(
                    f"The bounds of {path} leave it no room: at least {low:g} and at most {high:g}."
                )
            if path in stated and not low <= guess <= high:
                raise InputError(
                    f"The first guess for {path}, {guess:g}, is outside its bounds, {low:g} to {high:g}."
                )
            limits.append((low, high))
        low, high = np.array(limits).T
        return low, high

    def _read_window(self, window: Any) -> tuple[float, float]:
        if window is None and (not self._statistics or self.period is not None):
            return self.begin, self.begin
        if window is None:
            if not self.times.size or not np.ptp(self.times):
                raise InputError("A measure needs a stretch of time: give period=, or window=(start, end).")
            return float(self.times.min()), float(self.times.max())
        if self.period is not None or not self._statistics:
            raise InputError("window is the time over which measures are taken, in a fit that has no period.")
        if not isinstance(window, tuple | list) or len(window) != 2:
            raise InputError("window must be (start, end), in seconds.")
        first, last = (read_number(each, "s", "window") for each in window)
        if not first < last:
            raise InputError(f"window must end after it starts, not run from {first:g} to {last:g} s.")
        return first, last

    def keywords(self, x: Array) -> dict[str, Any]:
        """The keywords of a run with the free values `x`."""
        keywords = {
            key: dict(value) if isinstance(value, dict) else value for key, value in self._given.items()
        }
        for name, value in zip(self._names, x.tolist(), strict=True):
            kind = "parameters" if name in self.model.parameters or name in self.model.inputs else "start"
            keywords[kind][name] = value
        return keywords

    def seconds(self, x: Array) -> float:
        """The period, with the free values `x`."""
        assert self.period is not None
        return self.model.seconds(self.period, **self.keywords(x))

    def _measured_times(self, x: Array) -> Array:
        if not self._statistics:
            return np.empty(0)
        if self.period is None:
            first, last = self._window
            steps = int(np.clip((last - first) * _PER_SECOND, _PER_CYCLE, _MOST_SAMPLES))
            return np.linspace(first, last, steps + 1)
        # The samples stay where they are when the period changes, as the derivatives assume.
        end = self.seconds(x)
        return np.r_[np.arange(0, end * (1 - 1e-9), max(self._cycle_step, end / _MOST_SAMPLES)), end]  # type: ignore[no-any-return]

    def predict(self, x: Array, sizes: Array | None = None) -> Array:
        """A row for each observation: the model's value and, given the sizes of the free values, its derivatives."""
        grid = self._measured_times(x)
        found = self._run(x, np.r_[self.times, grid], sizes)
        self.saw_moving_jump |= found.moving_jumps
        predicted, first = np.empty((len(self.observed), 1 + len(found.by))), 0
        for channel in self.channels:
            if channel.measure:
                parts = [self._statistic(*pair, grid, found) for pair in channel.measure.statistics]
                predicted[channel.rows] = channel.measure(parts)
            else:
                last = first + len(channel.times)
                predicted[channel.rows] = _samples(found, channel.name, slice(first, last))
                first = last
            for row, column in np.argwhere(~np.isfinite(predicted[channel.rows]))[:1]:
                what = f"The derivative of {channel.name}" if column else channel.name
                when = "" if channel.measure else f" at t = {channel.times[row]:g} s"
                raise SimulationError(f"{what} is not finite{when}.")
        return predicted

    def residuals(self, x: Array) -> Array:
        """Predicted less observed, from a run without derivatives."""
        return self.predict(x)[:, 0] - self.observed

    def _run(self, x: Array, times: Array, sizes: Array | None) -> Sensitivities:
        if self._harmonics is not None and sizes is not None:
            raise NoGradient("the model is solved by harmonics")
        self.runs += 1
        if self._harmonics is not None:
            return self._by_harmonics(x, times)
        by = {} if sizes is None else dict(zip(self.free, sizes.tolist(), strict=True))
        return self.model.sensitivities(
            self._outputs, by, times, period=self.period, max_cycles=self.max_cycles, warn=False, sizes=by,
            **self.keywords(x),
        )  # fmt: skip

    def _by_harmonics(self, x: Array, times: Array) -> Sensitivities:
        """The outputs at any times, by Fourier interpolation of a few samples of one cycle."""
        seconds, count = self.seconds(x), 4 * int(self._harmonics or 0) + 5
        cycle = self.model.periodic(
            seconds, harmonics=self._harmonics, dt=seconds / count, **self.keywords(x)
        )
        turns, values = np.exp(2j * np.pi * times / seconds), {}
        for path in self._outputs:
            amplitudes = np.fft.rfft(cycle[path][:count]) / count
            values[path] = 2 * np.polyval(amplitudes[::-1], turns).real - amplitudes[0].real
        no_derivatives = dict.fromkeys(values, np.empty((len(times), 0)))
        return Sensitivities(times, values, no_derivatives, {}, cycle.solver, False)

    def _statistic(self, name: str, path: str, grid: Array, found: Sensitivities) -> Array:
        samples = _samples(found, path, slice(len(self.times), None))
        if found.moving_jumps and np.abs(np.diff(samples[:, 0])).max() > 0.05 * np.ptp(samples[:, 0]):
            raise NoGradient(f"{name}({path}) is taken over a jump whose time would change")
        stretch = np.zeros(samples.shape[1])
        if self._period_path:
            stretch[1:] = found.jacobian(self._period_path)[0] / found[self._period_path][0]
        return statistic(name, grid, samples, stretch)

    def result(self, x: Array) -> Result:
        """An ordinary run. Where the data are evenly spaced, it has a sample at each of their times."""
        keywords = {key: value for key, value in self.keywords(x).items() if value is not None}
        latest = max(self.times.max(initial=self.begin), self._window[1])
        end = latest if self.period is None else self.seconds(x)
        span = max(end - self.begin, 1e-6)
        gaps = np.diff(np.unique(self.times))
        spacing = float(f"{np.median(gaps):.9g}") if gaps.size else span
        usual = max(min(span / 1000, 0.01), span / 100_000)
        dt = spacing / max(math.ceil(spacing / usual - 1e-6), 1) if spacing > usual / 20 else usual
        dt = max(dt, span / min(1e6, 2e7 / (len(self.model.states) + 10)))
        if self.period is not None:
            return self.model.periodic(
                self.period, dt=dt, harmonics=self._harmonics, max_cycles=self.max_cycles, **keywords
            )
        return self.model.simulate(self.begin + span, dt=dt, **keywords)


def _samples(found: Sensitivities, path: str, rows: slice) -> Array:
    return np.column_stack([found[path][rows], found.jacobian(path)[rows]])
