"""Typical sizes, which make an absolute tolerance mean the same in cubic metres as in millilitres."""

from functools import cache

import numpy as np

from ...equations.conversion import parse_unit
from ...equations.support.arrays import Array

_SMALL_UNITS = {"[length]": 0.01, "[mass]": 0.001, "[substance]": 1e-9, "[current]": 1e-6}


@cache
def unit_scale(unit: str) -> float:
    """One of the matching unit in centimetres, grams and seconds, if that is smaller than one `unit`."""
    parsed = parse_unit(unit or "1")
    if parsed.dimensions == parse_unit("mmHg").dimensions:
        return min(1.0, parse_unit("mmHg").scale / parsed.scale)
    small = float(np.prod([_SMALL_UNITS.get(name, 1.0) ** power for name, power in parsed.dimensions]))
    return float(np.clip(small / parsed.scale, 1e-9, 1.0))


def typical_sizes(by_unit: Array, values: Array) -> Array:
    """At most one, and smaller where the unit or the starting value says so. Powers of two scale exactly."""
    sizes = np.abs(values)
    # A value that starts at zero says nothing of itself; but in a model of small numbers it will be small.
    sizes[sizes <= 1e-14 * by_unit] = sizes[sizes.argmax()] or 1.0
    return np.exp2(np.ceil(np.log2(np.minimum(np.maximum(sizes, 1e-9 * by_unit), by_unit))))
