"""Optimal control of a model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ...compiler import Model, Result, collocate
from ...equations import InputError


@dataclass(frozen=True)
class Optimum:
    """The least integral of the `cost`, the `values` of the free parameters, and the best path as `result`."""

    cost: float
    values: dict[str, float]
    result: Result


def optimal_control(
    model: Model,
    cost: str,
    controls: Iterable[str],
    duration: float | str,
    *,
    start: Mapping[str, Any] | Result | None = None,
    end: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    free: Iterable[str] = (),
    periodic: Iterable[str] = (),
    parameters: Mapping[str, Any] | None = None,
    inputs: Mapping[str, Any] | None = None,
    dt: float | str | None = None,
    tolerance: float = 1e-6,
) -> Optimum:
    """Minimises the time integral of a variable, by direct collocation.

    Args:
        cost: The path of the variable to integrate.
        controls, free: The paths of the Inputs to choose over time, and of the parameters to choose once.
        duration: Seconds, or the path of a parameter, which may be free.
        start, end, bounds: By path: first values, final values, and `(low, high)` throughout.
        periodic: Variables that end where they began. They begin wherever is best, unless `start` says where.
        parameters, inputs: As for `simulate`. They are also the first guess of what is to be chosen.
        dt, tolerance: The result's seconds between samples; the relative error allowed in each interval.

    Returns:
        An Optimum, with the least `cost`, the `values` of the free parameters, and the best path as `result`.

    Raises:
        InputError: A path or a value is at fault.
        ModelError: The model has an event or a delay.
        SimulationError: The problem is infeasible or has no minimum, or none was found.
    """
    if not isinstance(model, Model):
        raise InputError(f"optimal_control takes a Model, not a {type(model).__name__}. Call build first.")
    found = collocate(
        model, cost, controls, duration, start=start, end=end, bounds=bounds, free=free, periodic=periodic,
        parameters=parameters, inputs=inputs, dt=dt, tolerance=tolerance,
    )  # fmt: skip
    return Optimum(*found)
