"""The arguments of a solve, checked."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...equations.conversion import parse_unit
from ...equations.errors import DeclarationError, InputError, UnknownPath, suggestion
from ...equations.support.arguments import positive, read_number
from ...equations.support.arrays import Array
from ...equations.tables import Table, read_table
from ..codegen.dae import DAE
from ..results.checkpoint import Checkpoint
from ..results.columns import refuse_too_many
from ..results.result import Result
from ..symbolic import terms as tm
from ..symbolic.terms import Term
from .recorder import catalogue_of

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
) -> Settings:
    flat = dae.flat
    values, signals, resume = dict(flat.parameters), dict(flat.inputs), None
    if isinstance(start, Result):
        resume = start._checkpoint
        if resume is None:
            raise InputError(
                "This result has no samples, or lacks the past that its model remembers, "
                "so no run can go on from it."
            )
        _check_same_units(dae, start)
        values |= {path: value for path, value in start.parameters.items() if path in values}
        signals |= {path: value for path, value in resume.inputs.items() if path in signals}
        starts = _carried_over(dae, start, resume)
    else:
        starts = {_start_path(dae, path): value for path, value in read_mapping(start, "start").items()}
        starts = {path: _number(dae, path, value, "The start of ") for path, value in starts.items()}
    for argument, given in (("parameters", parameters), ("inputs", inputs)):
        for name, value in read_mapping(given, argument).items():
            path = _settable(dae, name)
            if path in values and argument == "inputs":
                raise InputError(f"{path} is a Parameter: give it in parameters=, or bind it to an Input.")
            if path in values:
                values[path] = _number(dae, path, value)
            else:
                signals[path] = _signal(dae, path, value)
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
        progress=progress,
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


def read_mapping(given: Mapping[str, Any] | None, argument: str) -> Mapping[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{argument} must be a dict from paths to values, not a {type(given).__name__}.")
    return {} if given is None else given


def _settable(dae: DAE, name: str) -> str:
    flat = dae.flat
    path = flat.own_path(name)
    if path in flat.parameters or path in flat.inputs:
        return path
    if path in flat.unsettable:
        raise InputError(f"{path} cannot be set: {flat.unsettable[path]}.")
    if path in flat.quantities:
        raise InputError(f"{path} is a variable, not a parameter or an input. To set its start, use start=.")
    raise UnknownPath(
        f"{flat.name} has no parameter or input {name!r}.{suggestion(name, [*flat.parameters, *flat.inputs])}"
    )


def _start_path(dae: DAE, name: str) -> str:
    flat = dae.flat
    path = dae.known(name)
    if path in flat.parameters or path in flat.inputs or path in flat.unsettable:
        raise InputError(f"{path} is not a variable, so it has no start. Use parameters= or inputs=.")
    return path


def _number(dae: DAE, path: str, value: object, prefix: str = "") -> float:
    quantity = dae.flat.quantity(path)
    number, (low, high) = read_number(value, quantity.unit, prefix + path), quantity.bounds
    if not low <= number <= high:
        raise InputError(
            f"{prefix}{path} must be from {low:g} to {quantity.with_unit(high)}, not {number:g}."
        )
    return number


def _signal(dae: DAE, path: str, value: object) -> float | Table:
    if inspect.isroutine(value) or hasattr(value, "iloc"):
        raise InputError(
            f"The input {path} takes a number or a pair (times, values), not a {type(value).__name__}. "
            "For a formula, bind it to an expression of t."
        )
    if not isinstance(value, tuple | list) and not getattr(value, "shape", None):
        return _number(dae, path, value)
    quantity = dae.flat.quantities[path]
    try:
        return read_table(value, f"the input {path}", quantity.period, quantity.unit, quantity.bounds)
    except DeclarationError as error:
        raise InputError(str(error)) from None


def _check_same_units(dae: DAE, earlier: Result) -> None:
    """The result may be another model's, and its numbers are taken as they stand."""
    units, own_units = earlier._catalogue.units, catalogue_of(dae).units
    for path, unit in () if units is own_units or units == own_units else units.items():
        own = dae.flat.quantities.get(path)
        if own and own.unit != unit and parse_unit(own.unit or "1").factor_to(parse_unit(unit or "1")) != 1:
            raise InputError(
                f"{path} is in {own.unit or 'no unit'} here, but in {unit or 'no unit'} in the result given as "
                "start. Give the starts as a dict instead."
            )


def _carried_over(dae: DAE, earlier: Result, resume: Checkpoint) -> dict[str, float]:
    """The last values of this model's states and discrete variables, as far as the result has them."""
    implicit = dae.layout.implicit
    wanted = [name for name, slot in dae.carried.items() if not implicit.start <= slot < implicit.stop]
    found = {
        name: resume.values[name] if name in resume.values else float(earlier[name][-1])
        for name in wanted
        if name in resume.values or name in earlier
    }
    if not found:
        raise InputError(f"The result given as start has none of the states of {dae.flat.name}.")
    return found
