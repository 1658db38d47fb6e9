"""The arguments of a solve, checked."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...equations import InputError
from ...equations.conversion import magnitude, parse_unit
from ...equations.errors import DeclarationError, UnknownPath, suggestion
from ...equations.tables import Table, read_table
from ..numeric.layout import Array
from ..numeric.program import Program
from ..results.checkpoint import Checkpoint
from ..results.columns import refuse_too_many
from ..results.recorder import catalogue_of
from ..results.result import Result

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
    program: Program,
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
    flat = program.flat
    values, signals, resume = dict(flat.parameters), dict(flat.inputs), None
    if isinstance(start, Result):
        resume = start._checkpoint
        if resume is None:
            raise InputError(
                "This result has no samples, or lacks the past that its model remembers, "
                "so no run can go on from it."
            )
        _check_same_units(program, start)
        values |= start.parameters
        if len(values) > len(flat.parameters):
            values = {path: values[path] for path in flat.parameters}
        signals |= {path: value for path, value in resume.inputs.items() if path in signals}
        starts = _carried_over(program, start, resume)
    else:
        starts = {_start_path(program, path): value for path, value in _mapping(start, "start").items()}
        starts = {path: _number(program, path, value, "The start of ") for path, value in starts.items()}
    for argument, given in (("parameters", parameters), ("inputs", inputs)):
        for name, value in _mapping(given, argument).items():
            path = _settable(program, name)
            if path in values and argument == "inputs":
                raise InputError(f"{path} is a Parameter: give it in parameters=, or bind it to an Input.")
            if path in values:
                values[path] = _number(program, path, value)
            else:
                signals[path] = _signal(program, path, value)
    if solver not in SOLVERS:
        raise InputError(f"There is no solver {solver!r}.{suggestion(solver, SOLVERS)}")
    if solver in ("erk", "cvodes") and program.system.implicit:
        raise InputError(
            f"{solver} needs an ODE, but {program.system.residuals[0].origin} cannot be solved by formula "
            f"for {program.system.implicit[0]}. Use solver='idas', 'rosenbrock' or 'auto'."
        )
    rtol = positive(rtol, "", "rtol")
    if not 1e-14 <= rtol < 1:
        raise InputError(f"rtol must be from 1e-14 to below 1, not {rtol:g}.")
    if outputs is not None:
        if not isinstance(outputs, Iterable):
            raise InputError(f"outputs must be a list of paths, not {outputs!r}.")
        outputs = tuple(
            dict.fromkeys(
                known_path(program, path) for path in ([outputs] if isinstance(outputs, str) else outputs)
            )
        )
    return Settings(
        values, signals, starts, resume, outputs, solver, rtol,
        atol=rtol if atol is None else positive(atol, "", "atol"),
        max_step=math.inf if max_step is None else positive(max_step, "s", "max_step"),
        progress=progress,
    )  # fmt: skip


def read_number(value: object, unit: str, what: str) -> float:
    try:
        return magnitude(value, unit, what)
    except DeclarationError as error:
        raise InputError(str(error)) from None


def positive(value: object, unit: str, what: str) -> float:
    if (number := read_number(value, unit, what)) <= 0:
        raise InputError(f"{what} must be above zero, not {number:g}.")
    return number


def sample_times(program: Program, settings: Settings, start: float, end: float, dt: object) -> Array:
    """Every `dt` from the start, and the end itself."""
    if dt is None:
        # A round number that gives a thousand samples or more, and shows a heartbeat unless the run is long.
        wanted = max(min((end - start) / 1000, 0.01), (end - start) / 100_000)
        decade = 10.0 ** math.floor(math.log10(wanted) + 1e-9)
        dt = max(step * decade for step in (1, 2, 5) if step * decade <= wanted * (1 + 1e-8))
    step = positive(dt, "s", "dt")
    intervals = (end - start) / step
    columns = 1 + (program.layout.row if settings.outputs is None else len(settings.outputs))
    refuse_too_many(intervals, columns, f"dt = {step:g} s")
    times = start + step * np.arange(max(math.ceil(intervals - 1e-7), 1) + 1)
    times[-1] = end
    return times


def known_path(program: Program, path: str) -> str:
    """A path as given, having checked that the model has it."""
    if not isinstance(path, str) or program.flat.synonyms.get(path, path) not in program.names:
        raise UnknownPath(
            f"{program.flat.name} has no variable {path!r}.{suggestion(path, program.flat.quantities)}"
        )
    return path


def _mapping(given: Mapping[str, Any] | None, argument: str) -> Mapping[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{argument} must be a dict from paths to values, not a {type(given).__name__}.")
    return {} if given is None else given


def _settable(program: Program, name: str) -> str:
    flat = program.flat
    path = flat.synonyms.get(name, name)
    if path in flat.parameters or path in flat.inputs:
        return path
    if path in flat.unsettable:
        raise InputError(f"{path} cannot be set: {flat.unsettable[path]}.")
    if path in flat.quantities:
        raise InputError(f"{path} is a variable, not a parameter or an input. To set its start, use start=.")
    raise UnknownPath(
        f"{flat.name} has no parameter or input {name!r}.{suggestion(name, [*flat.parameters, *flat.inputs])}"
    )


def _start_path(program: Program, name: str) -> str:
    flat = program.flat
    path = flat.synonyms.get(known_path(program, name), name)
    if path in flat.parameters or path in flat.inputs or path in flat.unsettable:
        raise InputError(f"{path} is not a variable, so it has no start. Use parameters= or inputs=.")
    return path


def _number(program: Program, path: str, value: object, prefix: str = "") -> float:
    quantity = program.flat.quantities.get(path)
    number = read_number(value, quantity.unit if quantity else "", prefix + path)
    if quantity and not quantity.bounds[0] <= number <= quantity.bounds[1]:
        low, high = quantity.bounds
        raise InputError(
            f"{prefix}{path} must be from {low:g} to {quantity.with_unit(high)}, not {number:g}."
        )
    return number


def _signal(program: Program, path: str, value: object) -> float | Table:
    if inspect.isroutine(value) or hasattr(value, "iloc"):
        raise InputError(
            f"The input {path} takes a number or a pair (times, values), not a {type(value).__name__}. "
            "For a formula, bind it to an expression of t."
        )
    if not isinstance(value, tuple | list) and not getattr(value, "shape", None):
        return _number(program, path, value)
    quantity = program.flat.quantities[path]
    try:
        return read_table(value, f"the input {path}", quantity.period, quantity.unit, quantity.bounds)
    except DeclarationError as error:
        raise InputError(str(error)) from None


def _check_same_units(program: Program, earlier: Result) -> None:
    """The result may be another model's, and its numbers are taken as they stand."""
    units, own_units = earlier._catalogue.units, catalogue_of(program).units
    for path, unit in () if units is own_units or units == own_units else units.items():
        own = program.flat.quantities.get(path)
        if own and own.unit != unit and parse_unit(own.unit or "1").factor_to(parse_unit(unit or "1")) != 1:
            raise InputError(
                f"{path} is in {own.unit or 'no unit'} here, but in {unit or 'no unit'} in the result given as "
                "start. Give the starts as a dict instead."
            )


def _carried_over(program: Program, earlier: Result, resume: Checkpoint) -> dict[str, float]:
    """The last values of this model's states and discrete variables, as far as the result has them."""
    layout = program.layout
    wanted = [
        name
        for name, slot in program.carried.items()
        if not layout.implicit.start <= slot < layout.implicit.stop
    ]
    found = {
        name: resume.values[name] if name in resume.values else float(earlier[name][-1])
        for name in wanted
        if name in resume.values or name in earlier
    }
    if not found:
        raise InputError(f"The result given as start has none of the states of {program.flat.name}.")
    return found
