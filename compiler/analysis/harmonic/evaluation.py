"""Terms as arrays: over time, and over frequency."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray
from scipy import special

from ....equations.support.arrays import Complex
from ...symbolic import terms as tm
from ...symbolic.terms import Term

Operations = Mapping[str, Callable[..., Any]]

_SHARED: Operations = {
    "add": lambda *terms: reduce(operator.add, terms),
    "mul": lambda *factors: reduce(operator.mul, factors),
    "abs": abs,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "positive": lambda a: a.real > 0,
    "nonnegative": lambda a: a.real >= 0,
    "re": lambda a: a.real,
    "im": lambda a: a.imag,
    "conjugate": lambda a: a.conjugate(),
}
_REAL: Operations = {
    **{name: getattr(np, re.sub("^a", "arc", name)) for name in tm.FUNCTIONS if name not in ("abs", "erf")},
    **_SHARED,
    "erf": special.erf,
    "atan2": lambda a, b: np.arctan2(a.real, b.real),
    "pow": np.power,
    "select": np.where,
    "quotient": lambda a, b: np.floor(np.divide(a.real, b.real)),
    "remainder": lambda a, b: np.mod(a.real, b.real),
}
_COMPLEX: Operations = {
    **_REAL,
    "pow": lambda a, b: np.power(a + 0j, b),
    "log": lambda a: np.log(a + 0j),
    "arg": np.angle,
    "besselj": lambda n, z: special.jv(n.real, z + 0j),
    "bessely": lambda n, z: special.yv(n.real, z + 0j),
    "besseli": lambda n, z: special.iv(n.real, z + 0j),
    "besselk": lambda n, z: special.kv(n.real, z + 0j),
}
_TOWARDS_ZERO = np.logspace(-2, -40, 39, dtype=np.float64)


def evaluate(terms: Sequence[Term], leaf: Callable[[Term], Any], operations: Operations = _REAL) -> list[Any]:
    """A number or an array for each term; NaN where it has no value."""
    memo: dict[Term, Any] = {}

    def combined(term: Term, args: list[Any]) -> Any:
        return operations[term.op](*args) if args else term.value if term.op == "number" else leaf(term)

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
        if np.isnan(value := _precisely(laws[row], parameters, omegas[at])):
            break
        table[row, at] = value
    return table


def _plainly(laws: Sequence[Term], parameters: Mapping[str, float], omegas: NDArray[np.float64]) -> Complex:
    def leaf(term: Term) -> Any:
        return omegas if term is tm.OMEGA else 1j if term is tm.IMAGINARY else parameters[term.value]

    table = np.empty((len(laws), len(omegas)), dtype=complex)
    for row, values in zip(table, evaluate(laws, leaf, _COMPLEX), strict=True):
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


def _precisely(law: Term, parameters: Mapping[str, float], omega: float) -> complex:
    wide = mpmath.mp
    named = (*tm.FUNCTIONS, *tm.COMPLEX_FUNCTIONS)
    operations: dict[str, Any] = {name: getattr(wide, name, None) for name in named} | {
        **_SHARED,
        "pow": wide.power,
    }
    operations |= {"quotient": lambda a, b: wide.floor(a / b), "remainder": wide.fmod}

    def value(term: Term) -> Any:
        if term.op == "select":
            return value(term.args[1 if value(term.args[0]) else 2])
        if term.args:
            return operations[term.op](*map(value, term.args))
        if term is tm.IMAGINARY:
            return wide.j
        return wide.mpf(omega if term is tm.OMEGA else parameters.get(term.value, term.value))

    try:
        return complex(value(law))
    except (ArithmeticError, ValueError):
        return complex(math.nan)
