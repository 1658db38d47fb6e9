"""The cost of residuals, for given noise levels, correlations and priors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...equations.support.arrays import Array
from .autoregression import innovations
from .priors import Prior


@dataclass(frozen=True)
class Weighting:
    loss: str
    #: For each row: its noise level, which for a prior's is infinite, and how many of those away the loss turns.
    sigma: Array
    turn: Array
    #: For each row, how its noise correlates with that of the one before; None if none does.
    alike: Array | None = None
    #: Those of the last rows.
    priors: Sequence[Prior] = ()

    @property
    def count(self) -> int:
        """Of the observations."""
        return len(self.sigma) - len(self.priors)

    def whitened(self, rows: Array) -> Array:
        """Residuals or a Jacobian, scaled so that the noise of each row is independent and of size one."""
        scaled: Array = (rows.T / self.sigma).T
        return scaled if self.alike is None else innovations(scaled, self.alike)

    def cost(self, residuals: Array) -> float:
        """The sum of the loss over the residuals, which for least squares is chi-square; and the priors' penalty."""
        return self.loss_of(residuals) + float(self.penalty(residuals))

    def loss_of(self, residuals: Array) -> float:
        z = np.abs(self.whitened(residuals))
        with np.errstate(over="ignore"):
            if self.loss == "cauchy":
                return float(self.turn**2 @ np.log1p((z / self.turn) ** 2))
            inner = np.minimum(z, self.turn)
            return float(inner @ (2 * z - inner))

    def penalty(self, residuals: Array) -> Array | float:
        """That of the priors; one for each point, if the residuals have a row for each."""
        return sum(prior.penalty(residuals[..., row]) for row, prior in enumerate(self.priors, self.count))

    def linearised(
        self, residuals: Array, jacobian: Array, is_reweighted: bool = True
    ) -> tuple[Array, Array]:
        """Both, weighted for a least-squares step that lowers the cost. If not reweighted, the loss is left out."""
        weights = np.sqrt(self._shares(residuals)) if is_reweighted else np.ones(len(residuals))
        weighted, slopes = self.whitened(residuals) * weights, self.whitened(jacobian) * weights[:, None]
        for row, prior in enumerate(self.priors, self.count):
            weighted[row], slope = prior.linearised(residuals[row])
            slopes[row] = slope * jacobian[row]
        return weighted, slopes

    def sum_of_squares(self, rows: Array, residuals: Array) -> float:
        """Weighted as a step from these residuals weights the observations."""
        return float(np.sum((self.whitened(rows) * np.sqrt(self._shares(residuals))) ** 2))

    def _shares(self, residuals: Array) -> Array:
        far = np.abs(self.whitened(residuals)) / self.turn
        return 1 / (1 + far**2) if self.loss == "cauchy" else 1 / np.maximum(far, 1)

    def influence(self, residuals: Array, unknowns: int) -> tuple[float, float]:
        """The mean square of the loss's slope, and its mean curvature: both 1 for least squares (Huber, 1981)."""
        shares, n = self._shares(residuals)[: self.count], self.count
        if self.loss == "squares" or n <= 2 * unknowns:
            return 1.0, 1.0
        curvatures = shares * (2 * shares - 1) if self.loss == "cauchy" else shares == 1
        spread = np.sum((shares * self.whitened(residuals)[:n]) ** 2) / (n - unknowns)
        return max(float(spread), 0.01), max(float(np.mean(curvatures)), 0.1)
