"""Types and formulas that all the components share."""

from collections.abc import Iterator
from typing import Any

import sympy as sp

#: What `equations` returns.
Statements = Iterator[Any]
NOT_NEGATIVE = (0, None)


def at_least(x: Any, floor: Any) -> Any:
    """`Max`, without the milliseconds that SymPy would spend on comparing the two."""
    return sp.Max(x, floor, evaluate=False)


def at_most(x: Any, ceiling: Any) -> Any:
    return sp.Min(x, ceiling, evaluate=False)


def sigmoid(x: Any, low: Any, high: Any) -> Any:
    """Passes from `low` to `high` as the pure number `x` passes zero."""
    return low + (high - low) / (1 + sp.exp(-x))
