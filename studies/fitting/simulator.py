"""The runs of one experiment, which turn values of what is free into predictions of its data."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...compiler import Batch, MeteredModel, Model, NoGradient, Result, Sensitivities
from ...equations.errors import InputError, SimulationError, suggestion
from ...equations.support.arguments import read_number
from ...equations.support.arrays import Array
from . import statistics
from .channels import Channel
from .experiment import Experiment
from .harmonics import by_harmonics
from .measures import Statistic
from .signals import Knots, read_knots
from .statistics import MOST_SAMPLES, PER_CYCLE

#: The most numbers that one batch keeps, unless it would then have too few members to share among cores.
_MOST_KEPT, _FEWEST_MEMBERS = 4_000_000, 16


@dataclass(frozen=True)
class Solving:
    """What the runs of all experiments share. `options` are the solver's keywords."""

    options: Mapping[str, Any]
    harmonics: int | None
    max_cycles: int


class Simulator:
    """Its values are those of the `paths`, and then the unknown knots of each of its `signals`."""

    def __init__(
        self,
        model: Model,
        experiment: Experiment,
        channels: Sequence[Channel],
        paths: Sequence[str],
        solving: Solving,
        metered: MeteredModel | None = None,
    ) -> None:
        """`metered` serves if it has all the meters that are needed, which spares compiling another."""
        self.model, self.experiment, self.channels, self.solving = model, experiment, channels, solving
        self.period, self.saw_moving_jump = experiment.period, False
        self._refuse_what_cannot_go_together()
        given = {key: getattr(experiment, key) for key in ("parameters", "start", "inputs", "t0")}
        given |= solving.options
        at = model.values(paths, changes=experiment.changes, **given)
        self.paths = [model.describe(path).path for path in paths]
        signals = self._signal_paths()
        #: What the experiment gives, by the model's own paths, for what is free.
        self.stated: dict[str, Any] = {}
        for key in ("parameters", "inputs", "start"):
            if not isinstance(given[key], Result):
                own = {model.describe(path).path: value for path, value in dict(given[key] or {}).items()}
                self.stated |= {path: own.pop(path) for path in (*self.paths, *signals) if path in own}
                given[key] = own
        self._given = given
        earlier = experiment.start if isinstance(experiment.start, Result) and self.period is None else None
        ended = float(earlier.t[-1]) if earlier else 0.0
        self.begin = ended if experiment.t0 is None else read_number(experiment.t0, "s", "t0")
        self._statistics = list(dict.fromkeys(
            each for channel in channels if channel.measure for each in channel.measure.statistics
        ))  # fmt: skip
        self._window = self._read_window()
        self.signals: dict[str, Knots] = {}
        self.guess = np.array(list(at.values()))
        self._cycle_step = 0.0 if self.period is None else self.seconds(self.guess) / PER_CYCLE
        span = self.begin, self.end if self.period is None else self.seconds(self.guess)
        knots = {
            path: read_knots(path, each, span, self.period is not None) for path, each in signals.items()
        }
        self.guess = np.concatenate([self.guess, *(self._first_knots(*pair) for pair in knots.items())])
        self.signals = knots
        is_path = isinstance(self.period, str) and not self.period.lstrip()[:1].isdigit()
        self._period_path = str(self.period) if is_path else None
        formulas = [each.path for each in channels if not each.measure] + [str(self.period)] * is_path
        formulas += [text for each in self._statistics for text in self._formulas(each)]
        is_enough = metered and metered.meters.keys() >= set(formulas)
        self._metered = metered if metered and is_enough else MeteredModel(model, formulas, **self._clock)

    def _refuse_what_cannot_go_together(self) -> None:
        experiment, harmonics = self.experiment, self.solving.harmonics
        if self.period is None and harmonics is not None:
            raise InputError("harmonics are those of a periodic state, so it needs period= as well.")
        if harmonics is None and self.model.system.has_transfers:
            raise InputError(f"{self.model.name} uses transfer, so fit it with period= and harmonics=.")
        if self.period is not None and experiment.t0 is not None:
            raise InputError(
                "With a period, times count from the start of a cycle. Subtract t0 from them instead."
            )
        if self.period is not None and experiment.changes:
            raise InputError("A periodic state has no changes. Leave out the period, or the changes.")

    def _signal_paths(self) -> dict[str, Any]:
        model, given = self.model, self.experiment.signals or {}
        if not isinstance(given, Mapping):
            raise InputError("signals must be a dict from inputs to their knots, as in {'p_muscle': 20}.")
        signals = {model.describe(path).path: knots for path, knots in given.items()}
        for path in signals:
            if path not in model.inputs:
                cure = f" Build the model with driven=[{path!r}]." if path in model.parameters else ""
                raise InputError(
                    f"signals names {path}, which is no Input.{cure or suggestion(path, model.inputs)}"
                )
            if path in self.paths:
                raise InputError(f"{path} is both in free, as a constant, and in signals. Leave it in one.")
        return signals

    def _first_knots(self, path: str, knots: Knots) -> Array:
        """What the input would be if it were not fitted."""
        kept = {key: value for key, value in self.keywords(self.guess).items() if key in ("start", "t0")}
        if path not in self.stated:
            try:
                return np.full(len(knots.free), self.model.values([path], **kept)[path])
            except InputError:
                return np.zeros(len(knots.free))
        if _is_table(given := self.stated[path]):
            return np.interp(knots.times[knots.free], *given)  # type: ignore[no-any-return]
        return np.full(len(knots.free), read_number(given, self.model.unit(path), path))

    def _read_window(self) -> tuple[float, float]:
        is_needed = self.period is None and any(not each.times for each in self._statistics)
        if self.experiment.window is None and not is_needed:
            return self.begin, self.begin
        if (window := self.window) is None:
            raise InputError("A measure needs a stretch of time: give period=, or window=(start, end).")
        if self.period is not None or not self._statistics:
            raise InputError("window is the time over which measures are taken, in a fit that has no period.")
        if not isinstance(window, tuple | list) or len(window) != 2:
            raise InputError("window must be (start, end), in seconds.")
        first, last = (read_number(each, "s", "window") for each in window)
        if not first < last:
            raise InputError(f"window must end after it starts, not run from {first:g} to {last:g} s.")
        return (first, last) if is_needed else (self.begin, self.begin)

    @property
    def times(self) -> Array:
        """The times of all waveforms, end to end."""
        return np.concatenate([each.times for each in self.channels])

    @property
    def end(self) -> float:
        """The last time that the data speak of, if there is no period."""
        own = (time for each in self._statistics for time in each.times)
        return max(float(self.times.max(initial=self.begin)), self._window[1], *own)

    @property
    def window(self) -> tuple[float, float] | None:
        """That of the measures which have none of their own; by default, the span of the waveforms."""
        if self.experiment.window is not None or self.period is not None or not self.times.size:
            return self.experiment.window
        return (float(self.times.min()), float(self.times.max())) if np.ptp(self.times) else None

    @property
    def _clock(self) -> dict[str, Any]:
        """What decides how `t` counts."""
        start = self.experiment.start
        return {
            "period": self.period,
            "t0": self.experiment.t0,
            "start": start if isinstance(start, Result) else None,
        }

    @property
    def names(self) -> list[str]:
        """Of its values, as `sensitivities` knows them."""
        return [*self.paths, *(f"{path}[{at}]" for path, knots in self.signals.items() for at in knots.free)]

    @property
    def tables(self) -> dict[str, Array]:
        """The times of each input that is given as a table."""
        return {path: np.ravel(given[0]) for path, given in self._given["inputs"].items() if _is_table(given)}

    @property
    def windows(self) -> dict[Statistic, tuple[float, ...]]:
        """Of each statistic, if there is no period: its start and end, or its instant."""
        return {each: each.times or self._window for each in self._statistics}

    def signal_values(self, x: Array) -> dict[str, Array]:
        """The entries of `x` that belong to each signal."""
        ends = np.cumsum([len(self.paths), *(len(each.free) for each in self.signals.values())])
        return dict(zip(self.signals, np.split(x, ends)[1:], strict=False))

    def keywords(self, x: Array) -> dict[str, Any]:
        """The keywords of a run with the values `x`; or of a batch, if `x` has a column for each member."""
        keywords = {key: dict(each) if isinstance(each, dict) else each for key, each in self._given.items()}
        for path, value in zip(self.paths, x if x.ndim > 1 else x.tolist(), strict=False):
            kind = "parameters" if path in self.model.parameters or path in self.model.inputs else "start"
            keywords[kind][path] = value
        for path, values in self.signal_values(x).items():
            keywords["inputs"][path] = self.signals[path].times, self.signals[path].filled(values)
        return {key: value for key, value in keywords.items() if value is not None}

    def _changes_until(self, end: float) -> dict[Any, Any] | None:
        changes = self.experiment.changes
        return changes and {when: each for when, each in changes.items() if read_number(when, "s", "") <= end}  # type: ignore[return-value]

    def seconds(self, x: Array) -> float:
        """The period, with the values `x`."""
        assert self.period is not None
        return self.model.seconds(self.period, **self.keywords(x))

    def _formulas(self, statistic: Statistic) -> list[str]:
        return statistics.formulas_for(statistic, self.period is not None)

    def _times_of(self, statistic: Statistic, x: Array) -> Array:
        window = statistic.times or self._window
        # A window that ends at a change is of what came before it.
        if len(window) == 2 and window[1] in (
            read_number(each, "s", "") for each in self.experiment.changes or ()
        ):
            window = window[0], window[1] - 1e-6 * (window[1] - window[0])
        if len(window) == 1 or statistics.is_metered(statistic, self.period is not None):
            return np.array(window)
        if statistic.times or self.period is None:
            return statistics.grid_over(*window)
        # The samples stay where they are when the period changes, as the derivatives assume.
        end = self.seconds(x)
        return np.r_[np.arange(0, end * (1 - 1e-9), max(self._cycle_step, end / MOST_SAMPLES)), end]  # type: ignore[no-any-return]

    def _sampling(self, x: Array) -> tuple[Array, list[slice]]:
        """The times that a run samples; and which of them are each channel's, and then each statistic's."""
        grids = [each.times for each in self.channels] + [
            self._times_of(each, x) for each in self._statistics
        ]
        ends = np.cumsum([0, *map(len, grids)])
        return np.concatenate(grids), list(map(slice, ends, ends[1:]))

    @property
    def _outputs(self) -> list[str]:
        return list(dict.fromkeys(path for path, _ in self._metered.meters.values()))

    def predict(self, x: Array, sizes: Array | None = None) -> Array:
        """A row for each observation: the model's value and, given the sizes of the values, its derivatives."""
        times, rows = self._sampling(x)
        found = self._run(x, times, sizes)
        self.saw_moving_jump |= found.moving_jumps
        measured = {
            each: self._statistic(each, found, own)
            for each, own in zip(self._statistics, rows[len(self.channels) :], strict=True)
        }
        predicted = []
        for channel, own in zip(self.channels, rows, strict=False):
            if channel.measure:
                predicted.append(
                    channel.measure([measured[each] for each in channel.measure.statistics])[None]
                )
            else:
                predicted.append(self._samples(found, channel.path, own))
            for row, column in np.argwhere(~np.isfinite(predicted[-1]))[:1]:
                what = f"The derivative of {channel.path}" if column else channel.path
                when = "" if channel.measure else f" at t = {channel.times[row]:g} s"
                raise SimulationError(f"{what} is not finite{when}.")
        return np.vstack(predicted)

    def _run(self, x: Array, times: Array, sizes: Array | None) -> Sensitivities:
        outputs = self._outputs
        if self.solving.harmonics is not None:
            if sizes is not None:
                raise NoGradient("the model is solved by harmonics")
            return by_harmonics(
                self.model, outputs, times, self.seconds(x), self.solving.harmonics, self.keywords(x)
            )
        by = {} if sizes is None else dict(zip(self.names, sizes.tolist(), strict=True))
        return self._metered.sensitivities(
            outputs, by, times, period=self.period, changes=self._changes_until(times.max()),
            max_cycles=self.solving.max_cycles, warn=False, sizes=by, **self.keywords(x),
        )  # fmt: skip

    def _samples(self, found: Sensitivities, formula: str, rows: slice) -> Array:
        path, _ = self._metered.meters[formula]
        return np.column_stack([found[path][rows], found.jacobian(path)[rows]])

    def _statistic(self, statistic: Statistic, found: Sensitivities, rows: slice) -> Array:
        t, (samples, *since) = (
            found.t[rows],
            (self._samples(found, each, rows) for each in self._formulas(statistic)),
        )
        if statistic.event:
            return statistics.from_events(statistic, t, samples, since[0][:, 0])
        if statistics.is_metered(statistic, self.period is not None):
            return statistics.from_meter(statistic.kind, t, samples)
        stretch = np.zeros(samples.shape[1])
        if self._period_path and not statistic.times:
            period = self._samples(found, self._period_path, slice(1))[0]
            stretch[1:] = period[1:] / period[0]
        return statistics.from_samples(statistic, t, samples, stretch, found.moving_jumps)

    def predict_in_batches(self, points: Array, lanes: bool) -> Array:
        """The model's values, with a row for each of the points. That of a point at which it fails is not finite.

        It raises an InputError if the points are not such as one batch takes.
        """
        if self.period is not None and self._statistics and len(set(map(self.seconds, points))) > 1:
            raise InputError("Cycles of different lengths are sampled at different times.")
        (times, rows), outputs = self._sampling(points[0]), self._outputs
        predicted = np.empty((len(points), sum(len(each.values) for each in self.channels)))
        size = max(_MOST_KEPT // (len(times) * len(outputs)), _FEWEST_MEMBERS)
        for part in (slice(first, first + size) for first in range(0, len(points), size)):
            batch = self._metered.batch(
                times=times, outputs=outputs, period=self.period, changes=self._changes_until(times.max()),
                max_cycles=self.solving.max_cycles, lanes=lanes, **self.keywords(points[part].T),
            )  # fmt: skip
            with np.errstate(all="ignore"):
                predicted[part] = self._read(batch, rows)
        return predicted

    def _read(self, batch: Batch, rows: Sequence[slice]) -> Array:
        """As `predict` reads one run, but with a row for each member and no derivatives."""
        samples = {formula: batch[path] for formula, (path, _) in self._metered.meters.items()}
        measured = {
            each: statistics.of_members(
                each,
                self.period is not None,
                batch.t[own],
                *(samples[text][:, own] for text in self._formulas(each)),
            )
            for each, own in zip(self._statistics, rows[len(self.channels) :], strict=True)
        }
        predicted = np.column_stack([
            channel.measure.of_members([measured[each] for each in channel.measure.statistics])
            if channel.measure else samples[channel.path][:, own]
            for channel, own in zip(self.channels, rows, strict=False)
        ])  # fmt: skip
        predicted[[error is not None for error in batch.errors]] = np.nan
        return predicted

    def result(self, x: Array) -> Result:
        """An ordinary run. Where the data are evenly spaced, it has a sample at each of their times."""
        span = max((self.end if self.period is None else self.seconds(x)) - self.begin, 1e-6)
        gaps = np.diff(np.unique(self.times))
        spacing = float(f"{np.median(gaps):.9g}") if gaps.size else span
        usual = max(min(span / 1000, 0.01), span / 100_000)
        dt = spacing / max(math.ceil(spacing / usual - 1e-6), 1) if spacing > usual / 20 else usual
        dt = max(dt, span / min(1e6, 2e7 / (len(self.model.states) + 10)))
        if self.period is None:
            end = self.begin + span
            return self.model.simulate(end, dt=dt, changes=self._changes_until(end), **self.keywords(x))
        solving = self.solving
        return self.model.periodic(
            self.period, dt=dt, harmonics=solving.harmonics, max_cycles=solving.max_cycles, **self.keywords(x)
        )

    def asking(
        self,
        channels: Sequence[Channel],
        experiment: Experiment,
        paths: Sequence[str],
        signals: Sequence[str],
    ) -> "Simulator":
        """Another with those channels, in which only some of the paths and signals are still free."""
        knots = {path: (self.signals[path].times, self.signals[path].known) for path in signals}
        is_same_clock = (experiment.period, experiment.t0) == (self.period, self.experiment.t0)
        metered = self._metered if is_same_clock and experiment.start is self.experiment.start else None
        return Simulator(
            self.model, replace(experiment, signals=knots), channels, paths, self.solving, metered
        )


def _is_table(given: Any) -> bool:
    return isinstance(given, tuple | list) or np.ndim(given) > 0
