"""How well the data settle each value, from the slopes at the best fit."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ...equations.support.arrays import Array, Indices
from .noise import Noise, Weighting, column_norms
from .problem import Problem
from .search import Reached


@dataclass(frozen=True)
class Uncertainty:
    weighting: Weighting
    #: Infinite for what can change with no effect at all.
    stderr: Array
    correlations: Array
    #: A row for each value: how the best values of the others follow it.
    along: Array
    #: The degrees of freedom of each standard error.
    freedom: Array
    #: Those with no effect, alone or in some combination; and those whose effect is lost in the noise.
    hidden: Indices
    loose: Indices
    #: What turns a rise of the cost into one of chi-square.
    deviance: float

    def quantiles(self, level: float) -> Array:
        return stdtrit(self.freedom, (1 + level) / 2)  # type: ignore[no-any-return]


def uncertainty(problem: Problem, noise: Noise, best: Reached) -> Uncertainty:
    n, slopes = len(best.x), best.method.final_slopes(best.x, best.sizes, best.slopes)
    weighting = noise.weighting(best.residuals, slopes)
    weighted = slopes / weighting.sigma[:, None]
    signal = np.linalg.norm((problem.observed + best.residuals) / weighting.sigma)
    # A column of rounding errors must not be scaled up into evidence.
    weighted[:, np.linalg.norm(weighted, axis=0) * best.sizes < best.method.accuracy * signal] = 0
    norms = column_norms(weighted)
    _, values, directions = np.linalg.svd(
        np.vstack([weighted / norms, np.zeros((n, n))]), full_matrices=False
    )
    seen = values > best.method.resolution
    unseen = directions[~seen].T @ directions[~seen]
    hidden = np.sqrt(np.diag(unseen)) > max(1e-3, 10 * best.method.resolution)
    inverse = (directions[seen].T / values[seen] ** 2) @ directions[seen] / np.outer(norms, norms)
    spread, curvature = weighting.influence(best.residuals, n)
    stderr = np.where(hidden, np.inf, np.sqrt(np.diag(inverse) * spread) / curvature)

    # Hidden values are correlated along the directions that hide them, and with nothing else.
    covariance = np.where(
        np.outer(hidden, hidden), unseen / np.outer(norms, norms), inverse * np.outer(~hidden, ~hidden)
    )
    lengths = np.sqrt(np.diag(covariance))
    correlations = np.clip(covariance / np.outer(lengths, lengths), -1, 1)
    along = covariance / lengths[:, None] ** 2

    # Welch and Satterthwaite: each channel's share of a variance is only as well known as that channel's noise.
    shares = (weighted @ inverse) ** 2 / np.where(hidden, 1, np.diag(inverse))
    doubt = np.full(n, 1e-9)
    for channel, degrees in zip(noise.estimated, noise.freedom(weighted), strict=True):
        doubt += shares[channel.rows].sum(axis=0) ** 2 / degrees * ~hidden
    freedom = np.maximum(1 / doubt, 1)

    # An offset that is truly near zero is not thereby unknown, unless others can stand in for it.
    size = np.maximum(np.abs(best.x), np.abs(problem.guess))
    loose = (stdtrit(freedom, 0.975) * stderr > size) & ((problem.guess != 0) | (stderr * norms > 30))
    return Uncertainty(
        weighting, stderr, correlations, along, freedom, hidden, loose & ~hidden, curvature / spread
    )
