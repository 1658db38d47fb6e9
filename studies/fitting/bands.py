"""Questions put to a fit about anything in the model, measured or not, and under other conditions."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ...compiler import Model, NoGradient, Result
from ...equations.errors import InputError, SimulationError, suggestion, warn_user
from ...equations.support.arguments import read_number
from ...equations.support.arrays import Array, Indices
from .channels import Channel, measured, unit_of
from .experiment import overlaid, split_key
from .methods import Exact
from .problem import Problem
from .search import Reached
from .simulator import Simulator
from .uncertainty import Spread

_CONDITIONS = "parameters", "start", "inputs", "changes", "period", "window", "t0"
#: As shares of the values: the least and the most step of a secant, and that along what the data do not see.
_STEPS, _UNSEEN = (1e-3, 0.5), 0.01


@dataclass(frozen=True)
class Question:
    """The rows of `problem` are the answers; or, if it has two experiments, the first's less the second's."""

    problem: Problem
    #: That of the paths, and then of the times, that were asked for.
    shape: tuple[int, ...]
    #: Whether the fit's own runs had jumps whose times depend on the values.
    has_moving_jumps: bool

    def of(self, rows: Array) -> Array:
        return rows if len(self.problem.simulators) == 1 else np.subtract(*np.split(rows, 2))

    def answer(self, low: Array, high: Array) -> tuple[Any, Any]:
        return low.reshape(self.shape)[()], high.reshape(self.shape)[()]


def read_level(level: object) -> float:
    if not 0 < (share := read_number(level, "1", "level")) < 1:
        raise InputError(f"level must be between 0 and 1, as 0.95 is, not {share:g}.")
    return share


def question(
    problem: Problem,
    path: str | Sequence[str],
    times: Any,
    experiment: int | None,
    conditions: Mapping[str, Any],
) -> Question:
    count, model, conditions = len(problem.simulators), problem.model, dict(conditions)
    other = conditions.pop("minus", None)
    for key in conditions.keys() - set(_CONDITIONS):
        known = [*_CONDITIONS, "level", "experiment", "minus"]
        raise InputError(f"band has no keyword {key!r}.{suggestion(key, known)}")
    listed = list(path) if isinstance(path, list | tuple) else [path]
    if not listed or not all(isinstance(each, str) for each in listed):
        raise InputError("band takes a path, a formula or a measure, as text; or a list of them.")
    keys = [split_key(each, count) for each in listed]
    indices = {experiment, *(index for _, index in keys)} - {None} or ({0} if count == 1 else set())
    is_inside = any("@" in name and name not in model.paths for name, _ in keys)
    if len(indices) != 1 or not {*indices, other or 0} <= set(range(count)) or is_inside:
        raise InputError(
            f"A band is of one experiment, from 0 to {count - 1}, so say which: experiment=0. For one less another, "
            "give experiment=1, minus=0."
        )
    if isinstance(conditions.get("start"), Result):
        warn_user(
            "The band takes its start as exact. If that Result came from the fitted values, the band is too narrow: "
            "leave start out, and ask for the later times, with changes= for whatever is then done."
        )
    channels = [_channel(model, each, times) for each, _ in keys]
    asked = [_asked(problem, int(at), channels, conditions) for at in (*indices, other) if at is not None]
    return Question(problem.asking(asked), (*np.shape(path), *np.shape(times)), problem.saw_moving_jump)


def _asked(
    problem: Problem, index: int, channels: Sequence[Channel], conditions: Mapping[str, Any]
) -> tuple[Simulator, Indices]:
    """An experiment under other conditions, and the places of the values that are still free in it."""
    simulator, model = problem.simulators[index], problem.model
    own = replace(simulator.experiment, window=simulator.window if channels[0].measure else None)
    asked = overlaid(
        replace(own, t0=None) if isinstance(conditions.get("start"), Result) else own, conditions
    )
    # What the conditions set no longer has its fitted value.
    entries = (conditions.get(key) for key in ("parameters", "start", "inputs"))
    fixed = {model.describe(name).path for each in entries if isinstance(each, Mapping) for name in each}
    paths, signals = (
        [name for name in each if name not in fixed] for each in (simulator.paths, simulator.signals)
    )
    if signals and asked.period != own.period:
        raise InputError(
            f"{signals[0]} was fitted over {'one period' if own.period else 'a run with no period'}, so the band "
            f"must keep to that. Or give {signals[0]} in inputs=, which takes it as exact."
        )
    places = problem.unknowns.places[index]
    kept = places[[problem.unknowns.paths[at] not in fixed for at in places]]
    return simulator.asking(channels, asked, paths, signals), kept


def _channel(model: Model, path: str, times: Any) -> Channel:
    if times is None and "(" not in path:
        unit_of(model, path)
        raise InputError(
            f"Give the times at which {path} is wanted; or a measure of it, such as mean({path})."
        )
    if times is None:
        return measured(model, path, 0.0)
    flat = np.array(
        [read_number(each, "s", "A time of the band") for each in np.ravel(np.array(times, object))]
    )
    if not flat.size:
        raise InputError("A band needs one time or more.")
    return Channel(path, unit_of(model, path), flat, np.zeros(len(flat)), None, None)


def linear_band(asked: Question, best: Reached, spread: Spread, level: float) -> tuple[Any, Any]:
    """By the delta method."""
    problem, found = asked.problem, None
    if isinstance(best.method, Exact) and not asked.has_moving_jumps:
        with contextlib.suppress(NoGradient, SimulationError):
            found = problem.predict(best.x, best.sizes)
    if found is None or problem.saw_moving_jump:
        found = _by_secants(problem, best, spread)
    values, slopes = found[:, 0], found[:, 1:]
    values, slopes, negligible = (
        asked.of(values),
        asked.of(slopes),
        10 * best.method.accuracy * np.abs(values),
    )
    stderr, freedom = spread.of(slopes, negligible[: len(values)])
    reach = stdtrit(freedom, (1 + level) / 2) * stderr
    return asked.answer(values - reach, values + reach)


def _by_secants(problem: Problem, best: Reached, spread: Spread) -> Array:
    """The values, and their slopes between runs one standard error to either side along each axis of the errors.

    Where beats or breaths slide past the samples, exact derivatives follow each wiggle, and say little of the trend.
    """
    x, sizes, unknowns = best.x, best.sizes, problem.unknowns
    variances, axes = np.linalg.eigh(spread.covariance / np.outer(sizes, sizes))
    errors = np.sqrt(np.maximum(variances, 0))
    # Those of no variance are the directions that the data do not see.
    errors[: len(spread.unseen)] = _UNSEEN
    middle, steps = problem.residuals(x), (axes * np.clip(errors, *_STEPS)).T
    points = np.clip(
        [unknowns.moved(x, each, sizes) for each in (*-steps, *steps)], problem.low, problem.high
    )
    found = problem.residuals_at(points)
    if (failed := np.isnan(found[:, 0])).any():
        # The middle takes the place of a side that fails, and must be run in the same way as the other side.
        points[failed] = x
        found = problem.residuals_at(points)
    (back, forth), (before, after) = (
        np.split(np.array([unknowns.step_to(x, each, sizes) for each in points]), 2),
        np.split(found, 2),
    )
    lengths = np.linalg.norm(forth - back, axis=1, keepdims=True)
    for step in steps[(lengths[:, 0] == 0) | np.isnan(after - before)[:, 0]]:
        path = problem.free[np.abs(step).argmax()]
        raise SimulationError(
            f"There is no band, since the model does not run for values of {path} within its error."
        )
    moves, changes = (forth - back) / lengths, (after - before) / lengths
    return np.column_stack([middle, np.linalg.lstsq(moves, changes, rcond=1e-6)[0].T / sizes])
