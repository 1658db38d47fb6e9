"""Where a chain is invited to jump: a mixture of Student's distributions that follows the posterior."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ...equations.support.arrays import Array
from .problem import Problem
from .search import Reached
from .uncertainty import Spread

#: The degrees of freedom of a heavy tail, which reaches what the errors understate.
_HEAVY = 4


class _Peak(NamedTuple):
    share: float
    centre: Array
    #: The lower triangular root of its covariance.
    root: Array
    freedom: float


class Proposals:
    """It begins with a peak at each best fit, shaped by the errors. `learn` adds one that is shaped by the draws."""

    def __init__(self, centres: Sequence[Array], covariance: Array) -> None:
        self._covariance = covariance
        self._peaks = self._first = [
            peak for each in centres for peak in _peaks(1 / len(centres), each, covariance)
        ]

    def learn(self, draws: Array) -> None:
        """A few draws of many values say little of their covariance, so it leans on the first."""
        trust, centre = len(draws) / (len(draws) + 5 * self._covariance.size), draws.mean(axis=0)
        covariance = (
            trust * (draws - centre).T @ (draws - centre) / len(draws) + (1 - trust) * self._covariance
        )
        first = [each._replace(share=0.3 * each.share) for each in self._first]
        self._peaks = [*first, *_peaks(0.7, centre, covariance)]

    def draw(self, count: int, random: Any, widening: float = 1) -> Array:
        chosen = random.choice(len(self._peaks), count, p=[each.share for each in self._peaks])
        return np.array([
            centre + widening * np.sqrt(freedom / random.chisquare(freedom)) * root @ random.standard_normal(len(root))
            for _, centre, root, freedom in (self._peaks[at] for at in chosen)
        ])  # fmt: skip

    def log_density(self, points: Array) -> Array:
        terms, n = [], points.shape[1]
        for share, centre, root, freedom in self._peaks:
            squares = np.sum(np.linalg.solve(root, (points - centre).T) ** 2, axis=0)
            height = gammaln((freedom + n) / 2) - gammaln(freedom / 2) - n / 2 * np.log(freedom)
            tail = (freedom + n) / 2 * np.log1p(squares / freedom)
            terms.append(np.log(share) - np.log(np.diag(root)).sum() + height - tail)
        return np.logaddexp.reduce(terms, axis=0)  # type: ignore[no-any-return]


def _peaks(share: float, centre: Array, covariance: Array) -> list[_Peak]:
    """One that is nearly normal, as it must be to be accepted in many dimensions; and one with heavy tails."""
    root: Any = np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance)))
    return [_Peak(0.6 * share, centre, root, 10 + 2 * len(centre)), _Peak(0.4 * share, centre, root, _HEAVY)]


def first_covariance(problem: Problem, best: Reached, spread: Spread) -> Array:
    """That of the fit's errors, on each value's own scale. It is no wider than the bounds, and nowhere infinite."""
    unknowns, sizes = problem.unknowns, best.sizes
    unseen = spread.unseen / sizes
    unseen /= np.linalg.norm(unseen, axis=1, keepdims=True)
    covariance = spread.covariance / np.outer(sizes, sizes) + 0.1 * unseen.T @ unseen
    room = unknowns.step_to(best.x, problem.high, sizes) - unknowns.step_to(best.x, problem.low, sizes)
    narrowed = np.linalg.solve(np.eye(len(sizes)) + covariance * (2 / room) ** 2, covariance)
    scales = np.where(unknowns.is_log, 1, sizes)
    return (narrowed + narrowed.T) / 2 * np.outer(scales, scales)  # type: ignore[no-any-return]
