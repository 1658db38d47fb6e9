"""Derivatives at one instant. `tangents` has a row for each entry of the vector and a column for each direction."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from ....equations import InputError
from ....equations.support.arrays import Array
from ...codegen.functions import SparseJacobian
from ...integrate.initialization import plan_for
from ...integrate.newton import factorised
from ...integrate.state import Point

#: For each direction, a path and how fast it changes; or nothing.
Seeds = Sequence[tuple[str, float] | None]


def jacobian_by_vector(point: Point, key: Hashable, expressions: Callable[[], Any]) -> Any:
    """Of some expressions, by every entry of the vector. An infinite derivative, as of a root at zero, is 0."""
    dae = point.dae
    matrix = dae.recent(
        ("by vector", key), lambda: SparseJacobian(dae.vector, expressions(), range(dae.layout.size))
    )(point.vector)
    entries = matrix if isinstance(matrix, np.ndarray) else matrix.data
    entries[~np.isfinite(entries)] = 0
    return matrix


def solved(matrix: Any, sides: Array) -> Array:
    """Just where a valve opens its equation may be singular, and the least solution then serves."""
    if solve := factorised(matrix):
        return solve(sides)
    dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
    least: Array = np.linalg.lstsq(np.nan_to_num(dense, posinf=0, neginf=0), sides, rcond=None)[0]
    return least


def of_settings(point: Point, seeds: Seeds) -> Array:
    """The tangents of the parameters, the constants made of them, and the inputs."""
    dae, layout = point.dae, point.layout
    slots = {path: at for at, path in enumerate(dae.flat.parameters, layout.parameters.start)}
    slots |= {path: layout.signal(at) for at, path in enumerate(dae.flat.inputs)}
    tangents = np.zeros((layout.size, len(seeds)))
    for direction, seed in enumerate(seeds):
        if seed and seed[0] in slots:
            tangents[slots[seed[0]], direction] = seed[1]
    tangents[layout.constants] = (
        jacobian_by_vector(point, "constants", lambda: dae.expressions["constants"]) @ tangents
    )
    return tangents


def add_start(
    point: Point, given: Mapping[str, float], held: list[int], seeds: Seeds, tangents: Array
) -> None:
    """Differentiates the equations, `held`, that settled the start at which `point` stands."""
    paths = list(given)
    plan = plan_for(point.dae, paths)
    jacobian = jacobian_by_vector(point, ("start", *paths), lambda: plan.residuals(point.dae.vector))
    errors = jacobian @ tangents
    for direction, seed in enumerate(seeds):
        if seed and seed[0] in given:
            row = plan.given_rows[paths.index(seed[0])]
            if row not in held:
                raise InputError(f"The start of {seed[0]} cannot vary: the equations or other starts fix it.")
            errors[row, direction] -= seed[1]
    tangents[plan.slots] = -solved(jacobian[held][:, plan.slots], errors[held])
