"""The arguments of a solve, checked."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...equations.errors import DeclarationError, InputError, UnknownPath, suggestion
from ...equations.support.arguments import positive, read_number
from ...equations.support.arrays import Array, Indices
from ...equations.tables import Table, read_table
from ..codegen.dae import DAE
from ..results.checkpoint import Checkpoint
from ..results.columns import refuse_too_many
from ..results.result import Result
from ..symbolic import terms as tm
from ..symbolic.terms import Term
from .cautions import warn_of_cautions
from .going_on import read_earlier

SOLVERS = ("auto", "erk", "rosenbrock", "cvodes", "idas")


@dataclass(frozen=True)
class Settings:
    parameters: dict[str, float]
    inputs: dict[str, float | Table]
    start: dict[str, float]
    #: Where an earlier run left off, if this one goes on from there.
    resume: Checkpoint | None
    outputs: tuple[str, ...] | None
    solver: str
    rtol: float
    atol: float
    max_step: float
    progress: Callable[[float], object] | None
    #: The time that is shown as a run starts afresh.
    t0: float = 0.0

    @property
    def begin(self) -> float:
        """The time at which a run starts."""
        return self.resume.time if self.resume else self.t0

    @property
    def offset(self) -> float:
        """How far the model's own clock is ahead of the time that is shown."""
        return self.resume.offset if self.resume else -self.t0


def read_settings(
    dae: DAE,
    *,
    parameters: Mapping[str, Any] | None = None,
    start: Mapping[str, Any] | Result | None = None,
    inputs: Mapping[str, Any] | None = None,
    outputs: Iterable[str] | None = None,
    solver: str = "auto",
    rtol: float = 1e-8,
    atol: float | None = None,
    max_step: float | None = None,
    progress: Callable[[float], object] | None = None,
    t0: float | str | None = None,
    repeating: bool = False,
    warn: bool = True,
) -> Settings:
    """`repeating` is for a solve whose cycle begins at time zero, wherever an earlier run has left off.

    Without `warn`, nothing is said of values that may mislead: the settings are then not for a run of the user's.
    """
    flat = dae.flat
    begin = None if t0 is None else read_number(t0, "s", "t0")
    earlier = read_earlier(dae, start, begin) if isinstance(start, Result) else None
    values, signals = dict((earlier or flat).parameters), dict((earlier or flat).inputs)
    given_starts = earlier.end.edits if earlier else read_mapping(start, "start")  # type: ignore[arg-type]
    starts = {_start_path(dae, path): value for path, value in given_starts.items()}
    starts = {path: read_value(dae, path, value, "The start of ") for path, value in starts.items()}
    for argument, given in (("parameters", parameters), ("inputs", inputs)):
        for name, value in read_mapping(given, argument).items():
            path = _settable(dae, name, going_on=bool(earlier))
            if path in values and argument == "inputs":
                raise InputError(f"{path} is a Parameter: give it in parameters=. {_cure_for_varying(path)}")
            if path in values:
                values[path] = read_parameter(dae, path, value)
            else:
                signals[path] = read_signal(dae, path, value)
    if warn:
        warn_of_cautions(dae, values, signals)
    if warn and earlier:
        earlier.warn_of_changes(values, signals, repeating)
    resume = None
    if earlier:
        resume, starts, hidden = earlier.taken_over(values, repeating)
        values |= hidden
    if solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}.{suggestion(solver, SOLVERS)}")
    if solver in ("erk", "cvodes") and dae.system.implicit:
        raise InputError(
            f"{solver} needs an ODE, but {dae.system.residuals[0].origin} cannot be solved by formula "
            f"for {dae.system.implicit[0]}. Use solver='idas', 'rosenbrock' or 'auto'."
        )
    rtol = positive(rtol, "", "rtol")
    if not 1e-14 <= rtol < 1:
        raise InputError(f"rtol must be from 1e-14 to below 1, not {rtol:g}.")
    if outputs is not None:
        if not isinstance(outputs, Iterable):
            raise InputError(f"outputs must be a list of paths, not {outputs!r}.")
        listed = [outputs] if isinstance(outputs, str) else outputs
        outputs = tuple(dict.fromkeys(path for path in listed if dae.known(path)))
    return Settings(
        values, signals, starts, resume, outputs, solver, rtol,
        atol=rtol if atol is None else positive(atol, "", "atol"),
        max_step=math.inf if max_step is None else positive(max_step, "s", "max_step"),
        progress=progress, t0=begin or 0.0,
    )  # fmt: skip


def time_path(dae: DAE, time: float | str) -> str | None:
    """A period or a duration is a number, text such as "800 ms", or else the path of a parameter."""
    is_path = isinstance(time, str) and not time.lstrip(" +-.")[:1].isdigit()
    return dae.flat.own_path(str(time)) if is_path else None


def time_term(dae: DAE, time: float | str, what: str) -> Term:
    """The same in seconds, as a formula in the parameters."""
    flat = dae.flat
    if (path := time_path(dae, time)) is None:
        return tm.number(positive(time, "s", what))
    if path not in flat.quantities or not flat.term_of(path).constant:
        hint = suggestion(time, flat.parameters)
        raise UnknownPath(f"The {what} {time!r} is not a parameter of {flat.name}.{hint}")
    seconds = read_number(f"1 {flat.quantities[path].unit}", "s", f"The {what} {time}")
    return tm.mul(tm.number(seconds), flat.term_of(path))


def read_end(settings: Settings, t_end: object) -> float:
    if (end := read_number(t_end, "s", "t_end")) <= settings.begin:
        raise InputError(
            f"t_end is the time at which to stop, so it must be after {settings.begin:g} s, not {end:g} s."
        )
    return end


def sample_times(dae: DAE, settings: Settings, start: float, end: float, dt: object) -> Array:
    """Every `dt` from the start, and the end itself."""
    if dt is None:
        # A round number that gives a thousand samples or more, and shows a heartbeat unless the run is long.
        wanted = max(min((end - start) / 1000, 0.01), (end - start) / 100_000)
        decade = 10.0 ** math.floor(math.log10(wanted) + 1e-9)
        dt = max(step * decade for step in (1, 2, 5) if step * decade <= wanted * (1 + 1e-8))
    step = positive(dt, "s", "dt")
    intervals = (end - start) / step
    columns = 1 + (dae.layout.row if settings.outputs is None else len(settings.outputs))
    refuse_too_many(intervals, columns, f"dt = {step:g} s")
    times = start + step * np.arange(max(math.ceil(intervals - 1e-7), 1) + 1)
    times[-1] = end
    return times


def read_times(given: Any) -> Array:
    try:
        times = np.atleast_1d(np.array(given, dtype=float))
    except (TypeError, ValueError):
        raise InputError("The times must be numbers, in seconds.") from None
    if times.ndim != 1 or not times.size or not np.isfinite(times).all():
        raise InputError("The times must be a list of one or more finite numbers.")
    return times


def times_from(first: float, times: Array, may_start_earlier: bool = True) -> tuple[Array, Indices]:
    """The times that a run from `first` samples, in order; and where each of `times` is among them."""
    if times.min() < first - 1e-9 * max(1, abs(first)):
        cure = f" Leave out the earlier times, or give t0={times.min():.12g}." * may_start_earlier
        raise InputError(
            f"The run starts at t = {first:g} s, so it has no values at t = {times.min():g} s.{cure}"
        )
    grid, places = np.unique(np.r_[first, np.maximum(times, first)], return_inverse=True)
    return grid, places[1:]


def read_mapping(given: Mapping[str, Any] | None, argument: str) -> Mapping[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{argument} must be a dict from paths to values, not a {type(given).__name__}.")
    return {} if given is None else given


def _settable(dae: DAE, name: str, going_on: bool) -> str:
    flat = dae.flat
    path = flat.own_path(name)
    if path in flat.parameters or path in flat.inputs:
        return path
    refuse_unsettable(dae, path)
    if path in flat.quantities:
        given = f"{{{path!r}: value}}"
        cure = f"start=result.with_end({given})" if going_on else f"start={given}"
        raise InputError(
            f"{path} is a variable, not a parameter or an input. To set its start, use {cure}; to set it later, "
            f"use changes={{time: {given}}}."
        )
    raise UnknownPath(
        f"{flat.name} has no parameter or input {name!r}.{suggestion(name, [*flat.parameters, *flat.inputs])}"
    )


def refuse_unsettable(dae: DAE, path: str, verb: str = "be set") -> None:
    if reason := dae.flat.unsettable.get(path):
        cure = (
            f"Use what it is bound to; or make it an Input, by building with driven=[{path!r}]; or bind it to "
            "something else in a subclass, with bind(..., replace=True)"
            if "bound to" in reason
            else "Build the model with that path left out of fixed="
        )
        raise InputError(f"{path} cannot {verb}: {reason}. {cure}.")


def _cure_for_varying(path: str) -> str:
    return (
        f"To make it follow a table, build the model with driven=[{path!r}]; to step it, use "
        f"changes={{time: {{{path!r}: value}}}}."
    )


def _start_path(dae: DAE, name: str) -> str:
    flat = dae.flat
    path = dae.known(name)
    if path in flat.unsettable:
        raise InputError(f"{path} is not a variable, so it has no start: {flat.unsettable[path]}.")
    if path in flat.parameters or path in flat.inputs:
        raise InputError(f"{path} is not a variable, so it has no start. Use parameters= or inputs=.")
    return path


def read_value(dae: DAE, path: str, value: object, prefix: str = "") -> float:
    quantity = dae.flat.quantity(path)
    number, (low, high) = read_number(value, quantity.unit, prefix + path), quantity.bounds
    if not low <= number <= high:
        raise InputError(
            f"{prefix}{path} must be from {low:g} to {quantity.with_unit(high)}, not {number:g}."
        )
    return number


def read_parameter(dae: DAE, path: str, value: object) -> float:
    if isinstance(value, tuple | list) and len(value) == 2 and all(map(np.iterable, value)):
        raise InputError(f"{path} is a Parameter, so it takes one number. {_cure_for_varying(path)}")
    return read_value(dae, path, value)


def read_signal(dae: DAE, path: str, value: object) -> float | Table:
    if inspect.isroutine(value) or hasattr(value, "iloc"):
        raise InputError(
            f"The input {path} takes a number or a pair (times, values), not a {type(value).__name__}. "
            "For a formula, bind it to an expression of t."
        )
    if not isinstance(value, tuple | list) and not getattr(value, "shape", None):
        return read_value(dae, path, value)
    quantity = dae.flat.quantities[path]
    try:
        return read_table(value, f"the input {path}", quantity.period, quantity.unit, quantity.bounds)
    except DeclarationError as error:
        raise InputError(str(error)) from None
