"""When each member of a batch is sampled, and the ordinary run that does so for one member."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ....equations.errors import InputError, SimulationError, warnings_withheld
from ....equations.support.arguments import positive
from ....equations.support.arrays import Array, Indices
from ...codegen.dae import DAE
from ...integrate.run import refuse_transfers
from ...integrate.schedule import Schedule
from ...integrate.settings import Settings, read_end, read_times, sample_times, time_term, times_from
from ...integrate.stretches import simulated
from ...symbolic import terms as tm
from ...symbolic.system import FlatSystem
from ..cycles import period_in_seconds, read_cycle, within_cycle
from ..periodic import SEARCHED_SAMPLES, periodic_cycle
from .members import Members


class Sampling(Protocol):
    #: Where each of the times that are shown is among those of a run, if they are not the same.
    places: Indices | None
    #: How many samples a run has.
    count: int
    #: The parameters that change within a run.
    changed: list[str]

    def shown(self) -> Array: ...

    def run(self, settings: Settings, names: Sequence[str], kept: Array) -> None:
        """Fills in `kept`, a row for each name, as far as it gets before any error."""


def read_sampling(
    whole: FlatSystem, dae: DAE, members: Members, t_end: Any, period: Any, *, t0: Any, dt: Any, times: Any,
    changes: Any, **search: Any,
) -> Sampling:  # fmt: skip
    """From the arguments of `Model.batch`."""
    if times is not None and not (t_end is None and dt is None):
        raise InputError("times takes the place of t_end and dt. Leave those out, or leave out times.")
    if (t_end is None) == (period is None) and times is None:
        raise InputError("Give a batch either t_end, to run until then, or period=, for its periodic states.")
    if period is not None and (t0 is not None or changes):
        raise InputError(
            "A periodic state has no t0 and no changes. Leave those out, or give t_end in place of period."
        )
    if period is None and search["harmonics"] is not None:
        raise InputError("harmonics are those of a periodic state, so it needs period= in place of t_end.")
    if search["harmonics"] is None:
        refuse_transfers(dae)
    else:
        from ..harmonic.solving import refuse_bad_harmonics

        refuse_bad_harmonics(search["harmonics"])
    if period is None:
        return OverTime(dae, members, t_end, dt, times, changes)
    return OverCycle(whole, dae, members, period, dt, times, **search)


class OverTime:
    def __init__(self, dae: DAE, members: Members, t_end: Any, dt: Any, times: Any, changes: Any) -> None:
        self._dae, self._changes, first = dae, changes, members.first
        if times is None:
            self._times = self.grid = sample_times(dae, first, first.begin, read_end(first, t_end), dt)
            self.places: Indices | None = None
        else:
            self._times = read_times(times)
            self.grid, self.places = times_from(first.begin, self._times)
        # Each member will give its own.
        with warnings_withheld():
            self.count, self.interventions = len(self.grid), self._schedule(first).interventions
        self.changed = [
            path for each in self.interventions for path in each.values if path in first.parameters
        ]

    def shown(self) -> Array:
        return self._times

    def _schedule(self, settings: Settings) -> Schedule:
        return Schedule(self._dae, settings, self._changes, settings.begin, float(self.grid[-1]))

    def run(self, settings: Settings, names: Sequence[str], kept: Array) -> None:
        result = None
        try:
            result = simulated(self._dae, settings, self._schedule(settings), self.grid)
        except (InputError, SimulationError) as error:
            result = getattr(error, "result", None)
            raise
        finally:
            if result is not None:
                kept[:, : len(result.t)] = result._columns.read(names).T


class OverCycle:
    """Where the members' periods differ, each has as many samples as the longest, and its own row of times."""

    places: Indices | None = None

    def __init__(
        self, whole: FlatSystem, dae: DAE, members: Members, period: Any, dt: Any, times: Any, **search: Any
    ) -> None:
        self._whole, self._dae, self._period, self._harmonics = whole, dae, period, search.pop("harmonics")
        self._periods, self._is_given = _periods(dae, members, period), times is not None
        self._cycle, self.changed = read_cycle(dae, members.first, period, **search), list[str]()
        longest = float(self._periods.max())
        self._times = (
            read_times(times) if self._is_given else sample_times(dae, members.first, 0, longest, dt)
        )
        self.count, self._is_stretched = len(self._times), not self._is_given and np.ptp(self._periods) > 0

    def shown(self) -> Array:
        return np.linspace(0, self._periods, self.count, axis=1) if self._is_stretched else self._times

    def run(self, settings: Settings, names: Sequence[str], kept: Array) -> None:
        seconds, places = period_in_seconds(self._dae, settings, self._period), np.arange(self.count)
        grid = np.linspace(0, seconds, self.count) if self._is_stretched else self._times
        if self._is_given:
            whole = np.r_[within_cycle(grid, seconds), np.linspace(0, seconds, SEARCHED_SAMPLES)]
            grid, places = np.unique(whole, return_inverse=True)
        cycle = replace(self._cycle, seconds=seconds)
        result = periodic_cycle(self._whole, self._dae, settings, grid, cycle, self._harmonics)
        kept[:] = result._columns.read(names)[places[: self.count]].T


def _periods(dae: DAE, members: Members, period: Any) -> Array:
    """Each member's, in seconds; or only one, if it reads nothing in which they differ."""
    term, parameters = time_term(dae, period, "period"), dict(members.first.parameters)
    read = tm.subterms([term])
    varied = {path: each for path, each in members.values("parameters").items() if tm.parameter(path) in read}
    periods = np.empty(members.count if varied else 1)
    for member in range(len(periods)):
        parameters |= {path: float(each[member]) for path, each in varied.items()}
        what = f"In member {member}, period" if varied else "period"
        periods[member] = positive(tm.evaluate(term, parameters), "s", what)
    return periods
