"""When each member of a batch is sampled, and the ordinary run that does so for one member."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from ....equations.errors import InputError, SimulationError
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
    #: The times that are shown; and where each is among those of a run, if they are not the same.
    t: Array
    places: Indices | None
    #: How many samples a run has.
    count: int
    #: The parameters that change within a run.
    changed: list[str]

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
    if period is None:
        return OverTime(dae, members, t_end, dt, times, changes)
    return OverCycle(whole, dae, members, period, dt, times, **search)


class OverTime:
    def __init__(self, dae: DAE, members: Members, t_end: Any, dt: Any, times: Any, changes: Any) -> None:
        self._dae, self._changes, first = dae, changes, members.first
        if times is None:
            self.t = self.grid = sample_times(dae, first, first.begin, read_end(first, t_end), dt)
            self.places: Indices | None = None
        else:
            self.t = read_times(times)
            self.grid, self.places = times_from(first.begin, self.t)
        self.count, self.interventions = len(self.grid), self._schedule(first).interventions
        self.changed = [
            path for each in self.interventions for path in each.values if path in first.parameters
        ]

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
    """Where the members' periods differ, each has as many samples as the longest, and its own row of `t`."""

    places: Indices | None = None

    def __init__(
        self, whole: FlatSystem, dae: DAE, members: Members, period: Any, dt: Any, times: Any, **search: Any
    ) -> None:
        self._whole, self._dae, self._period, self._harmonics = whole, dae, period, search.pop("harmonics")
        self._cycle, self.changed = read_cycle(dae, members.first, period, **search), list[str]()
        self._is_given, periods = times is not None, self._periods(members)
        self.t = (
            read_times(times) if self._is_given else sample_times(dae, members.first, 0, periods.max(), dt)
        )
        self.count, self._periods_differ = len(self.t), not self._is_given and np.ptp(periods) > 0
        if self._periods_differ:
            self.t = np.linspace(0, periods, self.count, axis=1)

    def _periods(self, members: Members) -> Array:
        read = tm.subterms([time_term(self._dae, self._period, "period")])
        if not any(tm.parameter(path) in read for path in members.values("parameters")):
            return np.array([self._cycle.seconds])
        periods = np.empty(members.count)
        for member in range(members.count):
            try:
                periods[member] = period_in_seconds(
                    self._dae, members.settings(member, warn=False), self._period
                )
            except InputError as error:
                raise InputError(f"In member {member}, the {error}") from None
        return periods

    def run(self, settings: Settings, names: Sequence[str], kept: Array) -> None:
        seconds = period_in_seconds(self._dae, settings, self._period)
        grid, places = (
            np.linspace(0, seconds, self.count) if self._periods_differ else self.t,
            np.arange(self.count),
        )
        if self._is_given:
            whole = np.r_[within_cycle(self.t, seconds), np.linspace(0, seconds, SEARCHED_SAMPLES)]
            grid, places = np.unique(whole, return_inverse=True)
        cycle = replace(self._cycle, seconds=seconds)
        result = periodic_cycle(self._whole, self._dae, settings, grid, cycle, self._harmonics)
        kept[:] = result._columns.read(names)[places[: self.count]].T
