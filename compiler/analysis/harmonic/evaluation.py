"""Terms as arrays: over time, and over frequency."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray
from scipy import special

from ....equations.support.arrays import Complex
from ...symbolic import operators as ops
from ...symbolic import terms as tm
from ...symbolic.terms import Term

_ARRAYS = ops.Library("numpy", lambda name: getattr(np if hasattr(np, name) else special, name))
_WIDE = ops.Library("mpmath", partial(getattr, mpmath.mp))
_TOWARDS_ZERO = np.logspace(-2, -40, 39, dtype=np.float64)


def evaluate(terms: Sequence[Term], leaf: Callable[[Term], Any], zero: complex = 0) -> list[Any]:
    """A number or an array for each term; NaN where it has no value. With `zero=0j`, all arithmetic is complex."""
    memo: dict[Term, Any] = {}

    def combined(term: Term, args: list[Any]) -> Any:
        if args:
            return zero + _ARRAYS[term.op](*args)
        return zero + (term.value if term.op is ops.NUMBER else leaf(term))

    with np.errstate(all="ignore"):
        return [tm.fold(term, combined, memo) for term in terms]


def gains(laws: Sequence[Term], parameters: Mapping[str, float], omegas: NDArray[np.float64]) -> Complex:
    """A row for each law, at angular frequencies that are not negative. At zero it is the limit, or infinite."""
    table = _plainly(laws, parameters, omegas)
    if (at_rest := omegas == 0).any():
        undefined = np.flatnonzero(~np.isfinite(table[:, at_rest.argmax()])).tolist()
        approaches = _plainly([laws[row] for row in undefined], parameters, _TOWARDS_ZERO)
        for row, approach in zip(undefined, approaches, strict=True):
            table[row, at_rest] = _limit(approach)
    # Bessel functions overflow where their ratio does not.
    for row, at in np.argwhere(~np.isfinite(table) & ~at_rest):
        if np.isnan(value := precise_gain(laws[row], parameters, omegas[at])):
            break
        table[row, at] = value
    return table


def _plainly(laws: Sequence[Term], parameters: Mapping[str, float], omegas: NDArray[np.float64]) -> Complex:
    def leaf(term: Term) -> Any:
        return omegas if term is tm.OMEGA else 1j if term is tm.IMAGINARY else parameters[term.value]

    table = np.empty((len(laws), len(omegas)), dtype=complex)
    for row, values in zip(table, evaluate(laws, leaf, zero=0j), strict=True):
        row[:] = values
    return table


def _limit(values: Complex) -> float:
    """Where they first level off. Nearer to zero, a formula such as (1 - exp(-x)) / x is only rounding."""
    with np.errstate(all="ignore"):
        changes = np.nan_to_num(np.abs(np.diff(values) / values[1:]), nan=np.inf)
    for at in np.flatnonzero((changes[:-1] < 1e-5) & (changes[1:] >= changes[:-1] / 2)).tolist():
        # The real part is even in the frequency, so it levelled off sooner than the whole.
        earlier = max(at - 2, 0)
        return float(values[earlier if abs(values[earlier].real / values[at].real - 1) < 1e-7 else at].real)
    far, near = np.abs(values[[3, 5]])
    return math.inf if near > 1.1 * far else 0.0 if near <= far else math.nan


def precise_gain(law: Term, parameters: Mapping[str, float], omega: float) -> complex:
    """In mpmath, whose numbers do not overflow."""
    wide = mpmath.mp

    def value(term: Term) -> Any:
        if term.op is ops.SELECT:
            return value(term.args[1 if value(term.args[0]) else 2])
        if term.args:
            return _WIDE[term.op](*map(value, term.args))
        if term is tm.IMAGINARY:
            return wide.j
        return wide.mpf(omega if term is tm.OMEGA else parameters.get(term.value, term.value))

    try:
        return complex(value(law))
    except (ArithmeticError, ValueError):
        return complex(math.nan)
