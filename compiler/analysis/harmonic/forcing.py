"""The Fourier coefficients of what drives a linear model, exact through its jumps and corners."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ....equations.support.arrays import Array, Complex
from ...symbolic import operators as ops
from ...symbolic import terms as tm
from ...symbolic.terms import Term
from .evaluation import evaluate

#: From times to the function that gives each leaf's values then.
Leaves = Callable[[Array], Callable[[Term], Any]]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
_FEWEST_PANELS = 512
_CUTS = np.linspace(0, 1, 33)
_MOST_POINTS = 200_000


def sampled(terms: Sequence[Term], leaves: Leaves, times: Array) -> Array:
    table = np.empty((len(terms), len(times)))
    for row, values in zip(table, evaluate(terms, leaves(times)), strict=True):
        row[:] = values
    return table


def coefficients(
    terms: Sequence[Term], leaves: Leaves, corners: Array, period: float, highest: int
) -> Complex:
    """A row for each term: the means of its products with exp(-i k w t), for k from 0 to `highest`."""
    edges = np.union1d(np.linspace(0, period, max(_FEWEST_PANELS, 4 * highest) + 1), corners)
    edges = np.union1d(edges, _switching_times(terms, leaves, edges))
    halves = np.diff(edges)[:, None] / 2
    times, weights = (edges[:-1, None] + halves * (1 + _NODES)).ravel(), (halves * _WEIGHTS).ravel() / period
    weighted, turn = sampled(terms, leaves, times) * weights + 0j, np.exp(-2j * np.pi * times / period)
    table = np.empty((len(terms), highest + 1), dtype=complex)
    for k in range(highest + 1):
        table[:, k] = weighted.sum(axis=1)
        weighted *= turn
    return table


def _switching_times(terms: Sequence[Term], leaves: Leaves, edges: Array) -> Array:
    """Each comparison is followed by itself, so a pulse between two of them is found however brief it is."""
    switches = [
        tm.switch_of(each) or tm.apply(ops.POSITIVE, *each.args)
        for each in tm.subterms(terms)
        if (each.op is ops.ABS or tm.switch_of(each)) and not each.constant
    ]
    cells, smallest = np.array(list(pairwise(edges))), 1e-11 * edges[-1]
    cuts = np.array([0.0, 1.0])
    while switches and len(cells) and np.diff(cells).max() > smallest:
        points = cells[:, :1] + np.diff(cells) * cuts
        if points.size > _MOST_POINTS and len(cuts) > 2:
            break
        values = sampled(switches, leaves, points.ravel()).reshape(len(switches), *points.shape)
        moved = (np.diff(values) != 0).any(axis=0)
        cells, cuts = np.column_stack([points[:, :-1][moved], points[:, 1:][moved]]), _CUTS
    return cells[:, 1] if switches else np.empty(0)
