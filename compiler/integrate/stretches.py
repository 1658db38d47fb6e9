"""A run with changes. Each stretch between two of them is a run that goes on from the last."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...equations.errors import InputError, SimulationError
from ...equations.support.arrays import Array
from ..codegen.dae import DAE
from ..results.columns import Columns, Joined
from ..results.result import Event, Result
from .interrupts import heeding_ctrl_c
from .recorder import Recorder, catalogue_of
from .run import Run
from .schedule import Schedule
from .settings import Settings
from .state import instant


class _Stretch(NamedTuple):
    #: The rows of `columns` that are among the samples asked for.
    rows: range
    columns: Columns
    events: list[Event]


class _Live(NamedTuple):
    number: int
    run: Run
    recorder: Recorder
    #: 1 if its first sample is not one that was asked for.
    extra: int

    def stretch(self) -> _Stretch:
        events = self.run.events.logged(catalogue_of(self.run.dae))
        return _Stretch(range(self.extra, self.recorder.count), self.recorder.columns(), events)


class Stretches:
    """Runs a schedule, from a `first` run that has not yet begun."""

    def __init__(self, first: Run, schedule: Schedule, times: Array) -> None:
        self.run, self._schedule, self._times = first, schedule, times
        self._done: list[_Stretch] = []
        #: The present run, and before it the last that has a sample. A result goes on from that sample.
        self._live = [_Live(0, first, first.recorder(times[:1]), 0)]

    def advance(self) -> None:
        times, interventions, offset = self._times, self._schedule.interventions, self.run.events.offset
        edges = [float(times[0]), *(each.time for each in interventions), float(times[-1])]
        # A sample at the instant of a change belongs to the stretch after it.
        firsts = [*times.searchsorted([edge - instant(edge + offset) for edge in edges[:-1]]), len(times)]
        for at, keep_from in enumerate([*self._schedule.keep_from, math.inf]):
            if at:
                self.run = self.run.followed_by(interventions[at - 1])
            run, begin, own = self.run, edges[at], times[firsts[at] : firsts[at + 1]]
            # A run always samples its start.
            extra = int(not len(own) or own[0] > begin + instant(begin + offset))
            recorder = run.recorder(np.concatenate([[begin], own[1 - extra :]]), edges[at + 1])
            self._live = [*self._last_sampled(), _Live(at, run, recorder, extra)]
            with self._schedule.warning_once():
                run.keep_from, run.is_stretch = keep_from, True
                run.begin()
                run.advance(recorder)
            self._done.append(self._live[-1].stretch())

    def _last_sampled(self) -> list[_Live]:
        return [each for each in self._live if each.recorder.count > each.extra][-1:]

    def columns(self) -> Joined:
        return Joined([(each.columns, each.rows) for each in self._done])

    def result(self, paths: tuple[str, ...], finished: bool) -> Result:
        """If not `finished`, it ends at the last sample, with the changes that were made by then."""
        at, run, recorder, _ = live = (self._last_sampled() or self._live)[-1]
        self._done[at:] = [live.stretch()]
        columns, last = self.columns(), run.result(recorder, finished)
        changes = {each.time: each.values for each in self._schedule.interventions[:at]}
        return Result(
            self._times[: len(columns)], paths, columns, catalogue_of(run.dae), last.parameters,
            [event for each in self._done for event in each.events], run.solver, None, last._checkpoint, changes,
        )  # fmt: skip


def simulated(dae: DAE, settings: Settings, schedule: Schedule, times: Array) -> Result:
    """A whole run, with any changes that the schedule has. What ends it early carries the result so far."""
    if not schedule.interventions:
        run = Run(dae, settings)
        return run.result(run.record(times, begin=True))
    named = dict.fromkeys(path for each in schedule.interventions for path in each.values)
    changed = tuple(path for path in named if path in dae.flat.parameters)
    if settings.outputs is None:
        paths = catalogue_of(dae).variables + changed
    else:
        paths = tuple(dict.fromkeys(map(dae.flat.own_path, settings.outputs)))
        # Any parameter can be read from a result, whether or not it is among the outputs.
        settings = replace(settings, outputs=paths + changed)
    stretches = Stretches(Run(dae, settings), schedule, times)
    try:
        with heeding_ctrl_c():
            stretches.advance()
    except (InputError, SimulationError, KeyboardInterrupt) as error:
        error.result = stretches.result(paths, finished=False)  # type: ignore[union-attr]
        raise
    return stretches.result(paths, finished=True)
