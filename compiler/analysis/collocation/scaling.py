"""The typical size of everything in a problem, so that the optimiser sees numbers near one in any units."""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ....equations.support.arrays import Array
from ...codegen.functions import jacobian
from .dynamics import Dynamics
from .mesh import NODES, Trajectory

_OUTPUTS = ("residuals", "cost", "bounded", "ends", "arguments")


@dataclass(frozen=True)
class Sizes:
    unknowns: Array
    free: Array
    #: For each output of the dynamics but the rates.
    outputs: dict[str, Array]


def first_sizes(dynamics: Dynamics, instant: Any, y: Array, p: Array, targets: Array) -> Array:
    """Before any solve. An unknown that starts at zero must be as large as it takes to matter in an equation."""
    problem, duration = dynamics.problem, float(dynamics.duration(p))
    outputs = instant(t=duration / 3, y=dynamics.y, p=p)
    rows = ca.vertcat(outputs["ends"], outputs["residuals"], duration * outputs["rates"])
    probe = ca.Function("probe", [dynamics.y], [rows, jacobian(rows, dynamics.y)])
    values, matrix = (np.abs(np.nan_to_num(np.array(each), posinf=0, neginf=0)) for each in probe(y))
    values = values[:, 0]
    values[: len(targets)] = np.abs(targets)
    own = np.arange(dynamics.nx)
    matrix[len(matrix) - dynamics.nx + own, own] += 1
    sizes = np.abs(y)
    for _ in range(len(y)):
        terms = np.maximum(values, (matrix * sizes).max(axis=1, initial=0))[:, None]
        to_matter = np.where((matrix > 0) & (terms > 0), terms / np.maximum(matrix, 1e-200), np.inf)
        wanted = to_matter.min(axis=0, initial=np.inf)
        if not (found := (sizes == 0) & np.isfinite(wanted)).any():
            break
        sizes[found] = wanted[found]
    places = {leaf: at for at, leaf in enumerate(dynamics.leaves)}
    for path, limits in problem.bounds.items():
        if (at := places.get(dynamics.term_of(path))) is not None and not sizes[at]:
            sizes[at] = max((abs(each) for each in limits if np.isfinite(each)), default=0)
    return np.where(sizes > 0, sizes, 1.0)


def sizes_along(
    dynamics: Dynamics, path: Trajectory, widths: Array | None, earlier: Array, solved: bool
) -> Sizes:
    """Sizes follow a solution, except where it is next to nothing; a mere guess can only enlarge them."""
    peaks = np.abs(path.values).max(axis=(0, 1))
    unknowns = np.where(peaks > 1e-7 * earlier, peaks, earlier) if solved else np.maximum(peaks, earlier)
    free = np.where(np.abs(path.free) > 0, np.abs(path.free), 1.0)
    given = np.abs([dynamics.problem.settings.parameters[each] for each in dynamics.problem.free])
    free = np.maximum(free, 1e-3 * np.where(given > 0, given, 1.0))
    nodes, found = path.times_at(NODES), {name: list[Array]() for name in _OUTPUTS}
    random = np.random.default_rng(0)
    for phase, span in zip(path.phases, path.spans, strict=True):
        y = path.values[span].reshape(-1, dynamics.n) if dynamics.n else np.empty((nodes[span].size, 0))
        # Shaken, since a residual is zero at a solution however large its terms are.
        shaken = y + 0.1 * unknowns * random.uniform(-1, 1, y.shape)
        instant = dynamics.function(phase.modes, widths)
        at, near = (instant(t=nodes[span].reshape(1, -1), y=each.T, p=path.free) for each in (y, shaken))
        for name in _OUTPUTS:
            here, there = np.array(at[name]), np.array(near[name])
            change = (1e-3 if name == "cost" and solved else 10) * np.abs(there - here)
            both = np.nan_to_num(np.abs([here, change]), posinf=0).max(axis=0)
            found[name].append(both.reshape(len(here), nodes[span].size))
    outputs = {name: np.hstack(each).max(axis=1) for name, each in found.items()}
    costs = np.hstack(found["cost"]).reshape(nodes.shape).mean(axis=1)
    outputs["cost"] = np.array([costs @ np.diff(path.edges)])
    return Sizes(unknowns, free, {name: np.where(each > 0, each, 1.0) for name, each in outputs.items()})
