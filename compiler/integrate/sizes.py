"""The size of each unknown, which its absolute tolerance is a share of."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...equations.support.arrays import Array
from .state import Point

#: An unknown that stays below this share of its supposed size is run again, with the size that it turned out to have.
SMALL = 1 / 512
#: It is not, if no step erred by more than so many times the tolerance that it would have had.
_ENOUGH = 64
#: Anything less is the far tail of something that is meant to be zero.
_LEAST = 1e-40
_ROUNDING = 4 * np.finfo(float).eps

Flags = NDArray[np.bool_]


class Sizes(NamedTuple):
    scales: Array
    #: The error that each delay's history may have, however small it is.
    floors: Array


def suppose_sizes(point: Point) -> Flags:
    """Raises the scales, which are zero or an earlier run's, to what the start suggests: at most one, and less if the
    unit or the start is small. Returns the unknowns that may yet turn out to be far smaller."""
    by_unit, values = point.dae.unit_scales, np.abs(point.vector[point.layout.unknowns])
    # A value that starts at zero says nothing of itself; but in a model of small numbers it will be small.
    sizes = np.where(values <= 1e-14 * by_unit, values.max() or 1.0, values)
    sizes = _power_of_two(np.minimum(np.maximum(sizes, 1e-9 * by_unit), by_unit))
    np.maximum(point.scales, sizes, out=point.scales)
    return values < SMALL * point.scales


def true_sizes(point: Point, candidates: Flags, duration: float) -> Sizes | None:
    """After a run of so many seconds: sizes for another, if anything stayed far below what was supposed."""
    count = len(point.scales)
    peaks = np.array([*point.peaks.tolist(), *(each.peak for each in point.histories)])
    # A history's floor is to its peak as an absolute tolerance is to a scale.
    supposed = np.array(
        [*point.scales.tolist(), *(each.shared.floor / point.atol for each in point.histories)]
    )
    small = (peaks > _LEAST) & (peaks < SMALL * supposed)
    # Steps that others kept short may have served a small unknown well enough.
    small[:count] &= candidates & (point.errors > _ENOUGH * max(point.atol, point.rtol) * point.peaks)
    if not small.any():
        return None
    sizes = np.maximum(peaks, _rounding_errors(point, duration) / point.atol)
    small &= sizes < SMALL * supposed
    supposed[small] = _power_of_two(sizes[small])
    return Sizes(supposed[:count], supposed[count:] * point.atol) if small.any() else None


def _power_of_two(sizes: Array) -> Array:
    """To scale by one is exact."""
    return np.exp2(np.ceil(np.log2(sizes)))


def _rounding_errors(point: Point, duration: float) -> Array:
    """What no solver can do better than. The difference of two flows that balance is nothing else."""
    saved, layout, random = point.vector.copy(), point.layout, np.random.default_rng(0)
    trials = []
    for _ in range(5):
        point.vector[:] = saved * (1 + _ROUNDING * random.uniform(-1, 1, len(saved)))
        point.modes[:], point.segments[:] = saved[layout.modes], saved[layout.segments].reshape(-1, 2)
        if layout.n_implicit:
            point.solve(free=False)
        trials.append(
            np.r_[duration * point.rates(), point.implicit, point("sources")[: len(point.histories)]]
        )
    point.vector[:] = saved
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.ptp(np.array(trials), axis=0), posinf=0)  # type: ignore[no-any-return]
