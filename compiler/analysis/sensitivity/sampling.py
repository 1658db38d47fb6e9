"""The values of a run at any times, and their derivatives."""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ....equations.errors import InputError, UnknownPath, listing, suggestion
from ....equations.support.arguments import read_number
from ....equations.support.arrays import Array, Indices
from ....equations.support.pickles import Renamed
from ....equations.tables import Table
from ...codegen.dae import DAE
from ...integrate.run import Run
from ...integrate.schedule import Schedule
from ...integrate.settings import Settings, read_times, refuse_unsettable, times_from
from ...integrate.stretches import Stretches
from ...symbolic import terms as tm
from ..cycles import Cycle, within_cycle
from ..periodic import SEARCHED_SAMPLES, Finder
from .augmented import AugmentedSystem
from .phases import moving_phases
from .run import TangentRun
from .tangents import NoGradient, tangent_name, tangent_output

#: More directions than this are taken in several runs of the same code, which keeps compiling short.
_MOST_DIRECTIONS = 10
_MOST_OPERATIONS = 45_000


class Sensitivities(Renamed):
    """`s["lv.V"]` is a variable at the times `t`, and `s["lv.V", "lv.EA"]` its derivative by one of `by`.

    `at` has the value of each of `by`. Everything is in the declared units.
    """

    _FORMERLY = {"_slopes": "_jacobians", "_moving_jumps": "moving_jumps"}

    def __init__(
        self,
        t: Array,
        values: Mapping[str, Array],
        jacobians: Mapping[str, Array],
        at: Mapping[str, float],
        solver: str,
        moving_jumps: bool,
    ) -> None:
        self.t, self.outputs, self.by, self.at, self.solver = t, tuple(values), tuple(at), dict(at), solver
        self._values, self._jacobians, self.moving_jumps = values, jacobians, moving_jumps

    def __getitem__(self, key: str | tuple[str, str]) -> Array:
        if isinstance(key, str):
            return self._values[_among(key, self.outputs, "outputs")]
        return self.jacobian(key[0])[:, self.by.index(_among(key[1], self.by, "by"))]

    def jacobian(self, output: str) -> Array:
        """A row for each time, and a column for each of `by`."""
        return self._jacobians[_among(output, self.outputs, "outputs")]

    def __repr__(self) -> str:
        outputs, by = listing(self.outputs, 4), listing(self.by, 4)
        return f"<Sensitivities of {outputs} to {by} at {len(self.t)} times>"


def _among(path: str, known: Sequence[str], argument: str) -> str:
    if path not in known:
        raise UnknownPath(f"{path!r} was not listed in {argument}.{suggestion(path, known)}")
    return path


def sensitivities(
    dae: DAE,
    settings: Settings,
    by: Sequence[str],
    times: Any,
    cycle: Cycle | None,
    sizes: Mapping[str, float],
    warn: bool,
    changes: object,
) -> Sensitivities:
    flat, outputs = dae.flat, settings.outputs or ()
    names = [flat.own_path(path) for path in outputs]
    at, settings = values_of(dae, settings, by)
    paths = [flat.own_path(path) for path in by]
    typical = {
        _among(path, by, "by"): read_number(size, "", f"The size of {path}") for path, size in sizes.items()
    }
    seeds = [(name, abs(typical.get(path) or at[path]) or 1.0) for name, path in zip(paths, by, strict=True)]
    in_period = tm.subterms([flat.term_of(cycle.path)]) if cycle and cycle.path else []
    moves = any(tm.parameter(path) in in_period for path in paths)
    times = read_times(times)
    if cycle and changes:
        raise InputError(
            "A periodic state has no changes. To make them after it, leave period out, and give "
            "start=model.periodic(period); that start is then held fixed."
        )
    grid, places = _grid(times, settings, cycle, moves)
    schedule = Schedule(dae, settings, changes, float(grid[0]), float(grid[-1]))
    sample = partial(_sample, dae, settings, grid, places, cycle, schedule, warn)
    jacobians, moving_jumps = np.empty((len(names), len(times), len(by))), False
    if not by:
        run, values = sample(partial(Run, dae, settings), names)
    else:
        _refuse_without_gradient(dae, settings, moves)
        points = {path: point for path in paths if (point := _table_point(dae, settings, path))}
        shaped = tuple(dict.fromkeys(each.name for each in points.values()))
        scalars = [path for path in paths if path not in points]
        phases = moving_phases(dae, scalars) if schedule.interventions else ()
        augmented = _augmented(dae, paths, names, moves, phases, shaped)
        width = augmented.width
        kept = (*names, *(tangent_output(name, n) for name in names for n in range(width)))
        for first in range(0, len(by), width):
            some = seeds[first : first + width]
            shapes = dict(_shapes(some, points))
            new_run = partial(TangentRun, augmented, settings, some, cycle if moves else None, shapes=shapes)
            run, both = sample(new_run, kept)
            assert isinstance(run, TangentRun)
            values, found = np.split(both, [len(names)], axis=1)
            found = found.reshape(len(times), len(names), width)[:, :, : len(some)]
            jacobians[:, :, first : first + len(some)] = found.swapaxes(0, 1) / [size for _, size in some]
            moving_jumps |= run.jumps.moved
    columns, derivatives = (dict(zip(outputs, each, strict=True)) for each in (values.T, jacobians))
    return Sensitivities(times, columns, derivatives, at, run.solver, moving_jumps)


def values_of(dae: DAE, settings: Settings, by: Sequence[str]) -> tuple[dict[str, float], Settings]:
    """The value of each parameter, input or start; and settings that give every such start."""
    flat, at, run = dae.flat, dict[str, float](), None
    names = [flat.own_path(path) if isinstance(path, str) else path for path in by]
    for path, name in zip(by, names, strict=True):
        point = isinstance(name, str) and _table_point(dae, settings, name)
        if not point and (not isinstance(name, str) or name not in flat.quantities):
            known = [*flat.parameters, *flat.quantities]
            raise UnknownPath(f"{flat.name} has no parameter {path!r}.{suggestion(path, known)}")
        if names.count(name) > 1:
            raise InputError(f"{name} is listed twice.")
        if point:
            at[path] = float(point.table.values[point.at])
            continue
        refuse_unsettable(dae, name, "vary")
        value = settings.parameters.get(name, settings.inputs.get(name, settings.start.get(name)))
        if isinstance(value, Table):
            raise InputError(
                f"The input {name} is given as a table, so it is not one number that could vary."
            )
        if name not in flat.parameters and name not in flat.inputs:
            if settings.resume:
                raise InputError(
                    f"The start of {name} cannot vary in a run that goes on from an earlier Result. "
                    "Start from a dict of values instead."
                )
            if value is None:
                if not run:
                    (run := Run(dae, settings)).begin()
                value = float(run.point("values")[dae.names[name]])
                settings = replace(settings, start=settings.start | {name: value})
        assert value is not None
        at[path] = value
    return at, settings


class _TablePoint(NamedTuple):
    name: str
    table: Table
    at: int


def _table_point(dae: DAE, settings: Settings, path: str) -> _TablePoint | None:
    """The value of an input's table that a path such as `flow[3]` names, if it names one."""
    if path in dae.flat.quantities or not (match := re.fullmatch(r"(.+)\[(\d+)\]", path)):
        return None
    name, index = dae.flat.own_path(match[1]), int(match[2])
    table = settings.inputs.get(name)
    return _TablePoint(name, table, index) if isinstance(table, Table) and index < len(table.values) else None


def _shapes(
    seeds: Sequence[tuple[str, float]], points: Mapping[str, _TablePoint]
) -> Iterator[tuple[str, Table]]:
    """How a table changes along each direction that moves one of its values."""
    for direction, (path, speed) in enumerate(seeds):
        if path in points:
            name, table, index = points[path]
            hat = speed * (np.arange(len(table.values)) == index)
            yield tangent_name(name, direction), replace(table, values=hat)


def _refuse_without_gradient(dae: DAE, settings: Settings, period_moves: bool) -> None:
    if period_moves and dae.delays:
        raise NoGradient("its period would change, and it has delays")
    tables = (each for each in settings.inputs.values() if isinstance(each, Table))
    if period_moves and any(np.ptp(table.values) for table in tables):
        raise NoGradient("its period would change, and a table repeats with that period")


def directions_for(dae: DAE, count: int) -> int:
    """How many of so many derivatives to take in each run."""
    most = int(np.clip(_MOST_OPERATIONS // (dae.function("rates").n_instructions() + 1), 1, _MOST_DIRECTIONS))
    return math.ceil(count / math.ceil(count / most))


def _augmented(
    dae: DAE,
    paths: Sequence[str],
    outputs: Sequence[str],
    clock_moves: bool,
    phases: tuple[str, ...],
    shaped: tuple[str, ...],
) -> AugmentedSystem:
    width = directions_for(dae, len(paths))
    settable = {*dae.flat.parameters, *dae.flat.inputs}
    directions = tuple(
        tuple(path for path in paths[first::width] if path in settable) for first in range(width)
    )
    arguments = directions, tuple(dict.fromkeys(outputs)), clock_moves, phases, shaped
    return dae.recent(("augmented", arguments), lambda: AugmentedSystem(dae, *arguments))


def _grid(times: Array, settings: Settings, cycle: Cycle | None, period_moves: bool) -> tuple[Array, Indices]:
    """The times that a run samples, from its start; and where each of those that were asked for is among them."""
    if not cycle:
        return times_from(settings.begin, times)
    return times_from(
        0.0, times if period_moves else within_cycle(times, cycle.seconds), may_start_earlier=False
    )


def _sample(
    dae: DAE,
    settings: Settings,
    grid: Array,
    places: Indices,
    cycle: Cycle | None,
    schedule: Schedule,
    warn: bool,
    new_run: Callable[[], Run],
    names: Sequence[str],
) -> tuple[Run, Array]:
    """Makes a run and takes it from its beginning, and returns it with a column for each name."""

    def afresh() -> Run:
        run = new_run()
        if not warn:
            run.events.overlook_bounds()
        return run

    run = afresh()
    if schedule.interventions:
        (stretches := Stretches(run, schedule, grid)).advance()
        return stretches.run, stretches.columns().read(names)[places]
    if cycle:
        times = np.linspace(0, cycle.seconds, SEARCHED_SAMPLES)
        run = Finder(dae, settings, times, cycle, afresh).find(run, warn).run
        run.events.offset = run.point.t
    else:
        run.begin()
    recorder = run.recorder(grid)
    run.advance(recorder)
    return run, recorder.columns().read(names)[places]
