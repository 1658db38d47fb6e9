"""Standard errors and identifiability, from the SVD of the weighted Jacobian at the best fit."""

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
    #: Masks of the values that have no effect, alone or in some combination, and of those lost in the noise.
    hidden: Indices
    loose: Indices
    #: The factor from a rise of the cost to one of chi-square.
    deviance: float

    def quantiles(self, level: float) -> Array:
        return stdtrit(self.freedom, (1 + level) / 2)  # type: ignore[no-any-return]


def uncertainty(problem: Problem, noise: Noise, best: Reached) -> Uncertainty:
    n, jacobian = len(best.x), best.method.final_jacobian(best.x, best.sizes, best.jacobian)
    weighting = noise.weighting(best.residuals, jacobian)
    weighted = jacobian / weighting.sigma[:, None]
    signal = np.linalg.norm((problem.observed + best.residuals) / weighting.sigma)
    # Scaled to unit length, a column of rounding errors would look like an effect.
    weighted[:, np.linalg.norm(weighted, axis=0) * best.sizes < best.method.accuracy * signal] = 0
    norms = column_norms(weighted)
    padded = np.vstack([weighted / norms, np.zeros((n, n))])
    _, values, directions = np.linalg.svd(padded, full_matrices=False)
    seen = values > best.method.resolution
    unseen = directions[~seen].T @ directions[~seen]
    hidden = np.sqrt(np.diag(unseen)) > max(1e-3, 10 * best.method.resolution)
    inverse = (directions[seen].T / values[seen] ** 2) @ directions[seen] / np.outer(norms, norms)
    spread, curvature = weighting.influence(best.residuals, n)
    stderr = np.where(hidden, np.inf, np.sqrt(np.diag(inverse) * spread) / curvature)

    # Hidden values are correlated along the directions that hide them, and with nothing else.
    ordinary = inverse * np.outer(~hidden, ~hidden)
    covariance = np.where(np.outer(hidden, hidden), unseen / np.outer(norms, norms), ordinary)
    lengths = np.sqrt(np.diag(covariance))
    correlations = np.clip(covariance / np.outer(lengths, lengths), -1, 1)
    along = covariance / lengths[:, None] ** 2

    # The effective degrees of freedom (Welch-Satterthwaite), as each channel's noise is itself an estimate.
    shares = (weighted @ inverse) ** 2 / np.where(hidden, 1, np.diag(inverse))
    doubt = np.full(n, 1e-9)
    for channel, degrees in zip(noise.estimated, noise.freedom(weighted), strict=True):
        doubt += shares[channel.rows].sum(axis=0) ** 2 / degrees * ~hidden
    freedom = np.maximum(1 / doubt, 1)

    # A value guessed at zero may well be smaller than its error. It is loose only if collinearity inflates that.
    size = np.maximum(np.abs(best.x), np.abs(problem.guess))
    loose = (stdtrit(freedom, 0.975) * stderr > size) & ((problem.guess != 0) | (stderr * norms > 30))
    loose &= ~hidden
    return Uncertainty(weighting, stderr, correlations, along, freedom, hidden, loose, curvature / spread)
