"""Which parameters matter: local derivatives, Morris's screening and Sobol's shares of the variance."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...compiler import Model
from ...equations.errors import InputError, SimulationError, suggestion
from ...equations.support.arguments import positive
from ...equations.support.arrays import Array
from .batched import batched_sweep
from .cases import Measure
from .sweeping import sweep

#: From rows of parameter values to each measure's values.
Runner = Callable[[Array], dict[str, Array]]
#: For each measure, columns with an entry for each parameter.
Indices = dict[str, dict[str, Any]]
_SAMPLES = {"local": 1, "morris": 20, "sobol": 512}
_MOST_RUNS = 2_000_000


def sensitivity(
    model: Model,
    over: Iterable[str] | Mapping[str, tuple[Any, Any]],
    measure: Measure,
    *,
    method: str = "local",
    parameters: Mapping[str, Any] | None = None,
    samples: int | None = None,
    step: float = 0.01,
    seed: int = 0,
    batched: bool = False,
    **options: Any,
) -> pd.DataFrame:
    """How each number that `measure(model, parameters)` returns depends on the parameters in `over`.

    Args:
        over: For the `method` "local", paths; for "morris" and "sobol", a dict from paths to `(low, high)`.
        parameters: Values that hold in every run.
        samples, seed: How many Morris trajectories or Sobol base points to draw, and from which seed.
        step: For "local", the share of its value by which each parameter is moved.
        batched: Whether `measure` takes many cases at once, as `Model.batch` does. It is then handed an array for each
            of `over`, and returns arrays as long. It may add a batch's `errors`, as "error".
        options: As for `sweep`. With `batched`, which runs in this process, there is only `progress`.

    Returns:
        A row for each (measure, parameter): `derivative`, `relative` and `uncertainty`, or SALib's indices.

    Raises:
        InputError: An argument is at fault, or the method needs SALib.
        SimulationError: A run failed. Its `result` is the table of all runs.
    """
    if not isinstance(model, Model):
        raise InputError(f"sensitivity takes a Model, not a {type(model).__name__}. Call build first.")
    if method not in _SAMPLES:
        raise InputError(f"There is no method {method!r}.{suggestion(method, _SAMPLES)}")
    paths = list(dict.fromkeys([over] if isinstance(over, str) else over))
    if not paths:
        raise InputError("Name at least one parameter to vary.")
    if isinstance(over, Mapping) == (method == "local"):
        raise InputError(
            "The method 'local' takes a list of paths; 'morris' and 'sobol' take a dict from paths to (low, high)."
        )
    for name in sorted(options.keys() - {"progress"}) if batched else ():
        raise InputError(
            f"With batched=True the runs are made in this process, and there is no {name}=. Leave one out."
        )
    base = dict(parameters or {})

    def run(values: Array) -> dict[str, Array]:
        if batched:
            table = batched_sweep(model, base, dict(zip(paths, values.T, strict=True)), measure, **options)
        else:
            cases = [base | dict(zip(paths, row, strict=True)) for row in values.tolist()]
            table = sweep(model, cases, measure, **options)
        return _complete(table, list(dict.fromkeys([*base, *paths])))

    if isinstance(over, Mapping):
        ranges = [_range(model, path, over[path]) for path in paths]
        count = int(positive(_SAMPLES[method] if samples is None else samples, "", "samples"))
        if (runs := count * (len(paths) + 2)) > _MOST_RUNS:
            raise InputError(
                f"samples={count:g} takes about {runs:.3g} runs, and the limit is {_MOST_RUNS:,}."
            )
        problem = {"num_vars": len(paths), "names": paths, "bounds": ranges}
        found = _sampled(method, problem, max(count, 2), seed, run)
    else:
        found = _local(model, paths, base, positive(step, "", "step"), run)
    tables = {name: pd.DataFrame(columns, index=paths) for name, columns in found.items()}
    return pd.concat(tables, names=["measure", "parameter"])


def _value(model: Model, path: str, given: Mapping[str, Any]) -> float:
    """The value of a parameter or a constant input. Any other path raises the error that a run would."""
    is_settable = path not in model.variables or path in model.inputs
    return model.values([path], parameters=given if is_settable else {path: 0})[path]


def _range(model: Model, path: str, pair: Any) -> list[float]:
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise InputError(f"The range of {path} must be (low, high), not {pair!r}.")
    low, high = (_value(model, path, {path: each}) for each in pair)
    if low >= high:
        raise InputError(f"The range of {path} must rise, but is from {low:g} to {high:g}.")
    return [low, high]


def _complete(table: pd.DataFrame, given: list[str]) -> dict[str, Array]:
    """Each measure's values. No run may have failed, since a design with holes gives biased indices."""
    measures = table.drop(columns=[*given, "error"])
    failed = table.index[table["error"].notna() | ~np.isfinite(measures).all(axis=1)]
    if len(failed):
        first = table.loc[failed[0]]
        case = ", ".join(f"{name} = {first[name]}" for name in given)
        raise SimulationError(
            f"{len(failed)} of {len(table)} runs failed, and the sensitivities need all. The first, with {case}: "
            f"{first['error'] or 'a measure is not finite.'}",
            table,
        )
    if measures.empty:
        raise InputError("measure returned no numbers.")
    return {name: measures[name].to_numpy() for name in measures}


def _local(model: Model, paths: list[str], base: Mapping[str, Any], step: float, run: Runner) -> Indices:
    """Five-point finite differences with a wide step, since a narrow one would magnify the solver's error."""
    known = {path: value for path, value in base.items() if path in paths}
    centre = np.array([_value(model, path, known) for path in paths])
    offsets, moved = [], []
    for path, value, axis in zip(paths, centre, np.eye(len(paths)), strict=True):
        low, high = model.describe(path).bounds
        h = min(step * (abs(value) or 1.0), (high - low) / 8)
        sides = [-1, 1, -2, 2] if low <= value - 2 * h and value + 2 * h <= high else [1, 2, 3, 4]
        offsets.append(np.array(sides) * (h if value + max(sides) * h <= high else -h))
        moved += [centre + shift * axis for shift in offsets[-1]]

    def derivatives(rises: Array, points: int) -> Array:
        return np.array([
            np.linalg.solve(np.vander(shifts[:points] / shifts[0], increasing=True), (rise / shifts)[:points])[0]
            for rise, shifts in zip(rises, offsets, strict=True)
        ])  # fmt: skip

    found = {}
    for name, values in run(np.array([centre, *moved])).items():
        rises = values[1:].reshape(-1, 4) - values[0]
        slope = derivatives(rises, 4)
        relative = slope * centre / (values[0] or math.nan)
        uncertainty = np.abs(slope - derivatives(rises, 2))
        found[name] = {"derivative": slope, "relative": relative, "uncertainty": uncertainty}
    return found


def _sampled(method: str, problem: dict[str, Any], samples: int, seed: int, run: Runner) -> Indices:
    try:
        from SALib.analyze import morris, sobol
        from SALib.sample import morris as morris_design
        from SALib.sample import sobol as sobol_design
    except ImportError:
        raise InputError(
            f'The method {method!r} needs SALib. In a clone of heartlung, run: pip install ".[sensitivity]"'
        ) from None
    # SALib takes a seed of zero for no seed.
    seed += 1
    if method == "morris":
        design = morris_design.sample(problem, samples, seed=seed)
        names = "mu", "mu_star", "sigma", "mu_star_conf"
    else:
        # Sobol's sequence is balanced only at powers of two.
        count = 2 ** math.ceil(math.log2(samples))
        design = sobol_design.sample(problem, count, calc_second_order=False, seed=seed)
        names = "S1", "S1_conf", "ST", "ST_conf"
    found = {}
    for name, values in run(design).items():
        if not np.ptp(values):
            indices = dict.fromkeys(names, np.zeros(problem["num_vars"]))
        elif method == "morris":
            indices = morris.analyze(problem, design, values, seed=seed)
        else:
            indices = sobol.analyze(problem, values, calc_second_order=False, seed=seed)
        found[name] = {each: np.asarray(indices[each], dtype=float) for each in names}
    return found
