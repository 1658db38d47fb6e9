"""Which method a search uses, and what it tries when derivatives mislead.

Where a signal jumps at a time that a parameter moves, the cost is a staircase: it drops each time the jump passes
a sample, which derivatives do not show. The samples on the wrong side then stand out among the residuals.
A corner that passes samples, in a model that does not quite fit, likewise leaves a row of shallow minima.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...compiler import NoGradient
from ...equations import SimulationError
from ...equations.support.arrays import Array, Indices
from .methods import FAILURES, Exact, Interpolated
from .noise import Noise, autocorrelation
from .problem import Problem
from .search import RIPPLED, STUCK, Reached, Search
from .weighting import Weighting

_MOST_HOPS = 8
#: The relative moves that are tried along each axis.
_HOPS = (0.5, 0.2, 0.07, 0.025, 0.008, 0.002)
#: A residual of so many noise levels may be a sample on the wrong side of a jump.
_STANDS_OUT = 6


def minimum_from(search: Search, guess: Array, because: str = "", held: int | None = None) -> Reached:
    """Searches with exact derivatives, and goes on without them if they fail or `because` says that there are none.

    The value with the index `held` stays fixed.
    """
    if not because:
        try:
            reached = search.descend(Exact(search.problem), guess, held)
            if held is None:
                reached = _over_jumps(search, guess, reached)
        except NoGradient as reason:
            because = str(reason)
        except SimulationError as error:
            because = f"the derivatives could not be integrated ({str(error).rstrip('.')})"
        else:
            if reached.failure not in (STUCK, RIPPLED):
                return reached
            guess, because = reached.x, "they led to no better fit, as at a jump or a ripple in the cost"
    return replace(search.descend(Interpolated(search.problem), guess, held), because=because)


def _over_jumps(search: Search, guess: Array, best: Reached) -> Reached:
    """Hops out of such local minima: by a fit with Cauchy's loss, which ignores those samples, or else by probing."""
    problem, system = search.problem, search.problem.model.system
    if not system.has_switches and not system.delays:
        return best
    robust = replace(search, weigh=Noise(problem, "cauchy", is_rough=True).weighting)
    for hop in range(_MOST_HOPS):
        weighting = search.weigh(best.residuals, best.jacobian)
        sigma = robust.weigh(best.residuals, best.jacobian).sigma
        usual = _STANDS_OUT * sigma + 1e-3 * np.abs(problem.observed)
        stand_out = problem.saw_moving_jump and (np.abs(best.residuals) > usual).any()
        is_rough = stand_out or best.failure == STUCK or best.at_corner
        found = []
        for origin in (best.x,) if is_rough and hop else (best.x, guess) if is_rough else ():
            with contextlib.suppress(*FAILURES):
                found.append(search.descend(Exact(problem), robust.descend(Exact(problem), origin).x))
        # A hop must gain one noise variance.
        enough = (cost := weighting.cost(best.residuals)) - abs(cost) / len(best.residuals)
        if not any(weighting.cost(each.residuals) < enough for each in found):
            points = list(_along_axes(best, np.flatnonzero(is_rough | ~best.jacobian.any(axis=0))))
            if any(autocorrelation(each, best.residuals, weighting) for each in problem.channels):
                points += _along_valleys(best, weighting)
            probes = np.unique(np.clip([best.x, *points], problem.low, problem.high), axis=0)
            probes = probes[(probes != best.x).any(axis=1)]
            costs = np.nan_to_num(
                list(map(weighting.cost, problem.residuals_at(probes))), nan=np.inf, posinf=np.inf
            )
            if costs.min(initial=np.inf) >= enough:
                break
            found = [search.descend(Exact(problem), probes[costs.argmin()])]
        best = min(found, key=lambda each: weighting.cost(each.residuals))
    return best


def _along_axes(centre: Reached, axes: Indices) -> Iterator[Array]:
    for move in np.diag(centre.sizes)[axes]:
        yield from (centre.x + sign * hop * move for hop in _HOPS for sign in (-1, 1))


def _along_valleys(centre: Reached, weighting: Weighting) -> Iterator[Array]:
    """Two standard errors either way in each value, with the others following."""
    inverse = np.linalg.pinv(
        weighting.linearised(centre.residuals, centre.jacobian, False)[1] * centre.sizes, 1e-6
    )
    for at, row in enumerate(inverse @ inverse.T):
        if row[at] and np.abs(move := 2 * row / np.sqrt(row[at])).max() < 0.5:
            yield from (centre.x + sign * move * centre.sizes for sign in (-1, 1))


def cost_at(problem: Problem, weighting: Weighting, x: Array) -> float:
    """The cost of a run without derivatives; infinite if it fails."""
    try:
        return weighting.cost(problem.residuals(x))
    except FAILURES:
        return np.inf
