"""A signal given as points joined by straight lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .conversion import is_pint, pint_conversion
from .errors import DeclarationError


@dataclass(frozen=True, eq=False)
class Table:
    """A time listed twice is a jump. Outside its times a table holds its end values, or repeats."""

    times: NDArray[np.float64]
    values: NDArray[np.float64]
    period: float | None = None


def read_table(
    pair: Any,
    what: str,
    period: float | None = None,
    unit: str = "",
    bounds: tuple[float, float] = (-np.inf, np.inf),
) -> Table:
    """From `(times, values)`. Either may be a Pint quantity, and is then converted."""

    def numbers(column: Any, unit: str) -> NDArray[np.float64]:
        if is_pint(column):
            factor, shift = pint_conversion(column, unit, what)
            column = np.array(column.magnitude, dtype=float) * factor + shift
        return np.array(column, dtype=float)

    try:
        times, values = (numbers(*each) for each in zip(pair, ("s", unit), strict=True))
    except DeclarationError:
        raise
    except (TypeError, ValueError):
        raise DeclarationError(f"{what} must be a number or a pair (times, values) of numbers.") from None
    if times.ndim != 1 or values.ndim != 1:
        raise DeclarationError(f"{what} must be a pair (times, values), each a flat list of numbers.")
    if times.shape != values.shape or not times.size:
        raise DeclarationError(
            f"{what} needs one value for each time, but has {times.size} times and {values.size} values."
        )
    for name, column in (("time", times), ("value", values)):
        if not np.isfinite(column).all():
            at = int(np.argmin(np.isfinite(column)))
            raise DeclarationError(f"{what} must be finite, but its {name} at index {at} is {column[at]}.")
    if (outside := (values < bounds[0]) | (values > bounds[1])).any():
        at = int(np.argmax(outside))
        raise DeclarationError(
            f"{what} must be from {bounds[0]:g} to {bounds[1]:g}, but is {values[at]:g} at {times[at]:g} s."
        )
    if (np.diff(times) < 0).any():
        at = int(np.argmax(np.diff(times) < 0))
        raise DeclarationError(
            f"The times of {what} must not decrease, but {times[at + 1]:g} follows {times[at]:g}."
        )
    if period is not None and not (period > 0 and times[-1] - times[0] <= period * (1 + 1e-9)):
        raise DeclarationError(
            f"{what} spans {times[-1] - times[0]:g} s, so cannot repeat every {period:g} s."
        )
    times.flags.writeable = values.flags.writeable = False
    return Table(times, values, period)
