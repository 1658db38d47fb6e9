"""Newton's method, damped, for the equations that hold at one instant."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ...equations.support.arrays import Array

_MOST_ITERATIONS = 150
_DAMPINGS = [0.5**halvings for halvings in range(40)]


def factorised(matrix: Any) -> Callable[[Array], Array] | None:
    """A solver for a dense or sparse matrix; None if that is singular or not finite."""
    try:
        if isinstance(matrix, np.ndarray):
            inverse = np.linalg.inv(matrix)
            return inverse.dot if np.isfinite(inverse).all() else None
        from scipy.sparse.linalg import splu

        return splu(matrix.tocsc()).solve if np.isfinite(matrix.data).all() else None
    except (np.linalg.LinAlgError, RuntimeError):
        return None


def newton(
    residual: Callable[[Array], Array], jacobian: Callable[[], Any], guess: Array, scales: Array
) -> bool:
    """Whether it converged; if so, `residual` was last called at the root. `jacobian` is at the last call.

    Progress is judged by the size of the next step (Deuflhard), so the equations' units do not matter.
    """
    values, errors = guess, residual(guess)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_ITERATIONS):
            if not errors.any():
                return True
            solve = factorised(jacobian()) if np.isfinite(errors).all() else None
            if solve is None:
                return False
            step, weights = solve(errors), 1 / (np.abs(values) + scales)
            if (size := np.abs(step * weights).max()) < 1e-12:
                return bool(np.isfinite(residual(values - step)).all())
            for damping in _DAMPINGS:
                errors = residual(values - damping * step)
                if (left := np.abs(solve(errors) * weights).max()) < 1e-15:
                    return True
                if left <= (1 - damping / 4) * size:
                    break
                if size < 1e-9:
                    return bool(np.isfinite(errors).all())
            else:
                return False
            values = values - damping * step
    return False


def guesses_near(guess: Array, free: Array, scales: Array) -> Iterator[Array]:
    """The guess, then others for when it is a singular point or outside the equations' domain."""
    yield guess
    random = np.random.default_rng(0)
    base = np.nan_to_num(guess, nan=0, posinf=0, neginf=0)
    for reach in (0.1, -0.1, 1, -1, 30, -30, 1000):
        yield base + free * reach * (np.abs(base) + scales) * random.uniform(0.5, 1.5, guess.shape)
    for _ in range(8):
        yield base + free * 3 * (np.abs(base) + scales) * random.normal(size=guess.shape)
