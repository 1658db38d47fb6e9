"""How much each residual counts: the channels' noise levels, and the loss."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...equations.errors import InputError, suggestion
from ...equations.support.arrays import Array
from .channels import Channel

#: Each loss's tuning constant, in noise levels: 95% as efficient as least squares if the noise is normal.
_TURNS = {"squares": np.inf, "huber": 1.345, "cauchy": 2.385}
#: The noise, as a share of its size, that is assumed for a channel with too few values to estimate it.
ASSUMED = 0.05
#: No noise is put below this share of a signal, which is about the accuracy of a run.
_FLOOR = 1e-6
#: The standard deviation of normal noise over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826


@dataclass(frozen=True)
class Weighting:
    loss: str
    #: For each observation: its noise level, and how many of those away the loss turns.
    sigma: Array
    turn: Array

    def cost(self, residuals: Array) -> float:
        """The sum of the loss over the residuals; for least squares, chi-square."""
        z = np.abs(residuals / self.sigma)
        with np.errstate(over="ignore"):
            if self.loss == "cauchy":
                return float(self.turn**2 @ np.log1p((z / self.turn) ** 2))
            inner = np.minimum(z, self.turn)
            return float(inner @ (2 * z - inner))

    def weights(self, residuals: Array) -> Array:
        """What the residuals are multiplied by, for a least-squares step that lowers the loss."""
        return np.sqrt(self._shares(residuals)) / self.sigma

    def _shares(self, residuals: Array) -> Array:
        far = np.abs(residuals / self.sigma) / self.turn
        return 1 / (1 + far**2) if self.loss == "cauchy" else 1 / np.maximum(far, 1)

    def influence(self, residuals: Array, unknowns: int) -> tuple[float, float]:
        """The mean square of the loss's slope, and its mean curvature: both 1 for least squares (Huber, 1981)."""
        shares, n = self._shares(residuals), len(residuals)
        if self.loss == "squares" or n <= 2 * unknowns:
            return 1.0, 1.0
        curvatures = shares * (2 * shares - 1) if self.loss == "cauchy" else shares == 1
        spread = np.sum((shares * residuals / self.sigma) ** 2) / (n - unknowns)
        return max(float(spread), 0.01), max(float(np.mean(curvatures)), 0.1)


class Noise:
    def __init__(self, channels: Sequence[Channel], unknowns: int, loss: str) -> None:
        if loss not in _TURNS:
            raise InputError(f"There is no loss {loss!r}.{suggestion(loss, _TURNS)}")
        self._channels, self.loss = channels, loss
        self.estimated = [each for each in channels if each.sigma is None and len(each.values) > unknowns]
        self.assumed = [each for each in channels if each.sigma is None and len(each.values) <= unknowns]
        self._first = np.concatenate([
            np.full(len(each.values), ASSUMED * _size(each)) if each.sigma is None else each.sigma for each in channels
        ])  # fmt: skip

    def weighting(self, residuals: Array, jacobian: Array) -> Weighting:
        """Estimates each noise level that was not given, from its channel's residuals and degrees of freedom."""
        sigma, turn = self._first.copy(), np.full(len(residuals), _TURNS[self.loss])
        freedom = [float(len(each.values)) for each in self.estimated]
        for _ in range(3 if len(self._channels) > 1 else 1):
            self._estimate(sigma, residuals, freedom)
            freedom = self.freedom(jacobian / sigma[:, None])
        self._estimate(sigma, residuals, freedom)
        for channel in self._channels:
            if channel.sigma is not None:
                # Far from the answer every point would look like an outlier.
                turn[channel.rows] *= max(1, self._spread(residuals[channel.rows] / channel.sigma))
        return Weighting(self.loss, sigma, turn)

    def freedom(self, weighted: Array) -> list[float]:
        """The degrees of freedom of each estimated channel: its count less its leverage in the weighted Jacobian."""
        if not self.estimated:
            return []
        basis, values, _ = np.linalg.svd(weighted / column_norms(weighted), full_matrices=False)
        leverage = (basis[:, values > 1e-5] ** 2).sum(axis=1)
        return [max(len(each.values) - float(leverage[each.rows].sum()), 1) for each in self.estimated]

    def _estimate(self, sigma: Array, residuals: Array, freedom: Sequence[float]) -> None:
        for channel, degrees in zip(self.estimated, freedom, strict=True):
            level = self._spread(residuals[channel.rows]) * np.sqrt(len(channel.values) / degrees)
            sigma[channel.rows] = max(level, _FLOOR * _size(channel))

    def _spread(self, residuals: Array) -> float:
        if self.loss == "squares":
            return float(np.sqrt(np.mean(residuals**2)))
        return _SIGMA_PER_MAD * float(np.median(np.abs(residuals)))

    def misfit(self, residuals: Array) -> float:
        """Minus twice the log likelihood, but for a constant: it compares fits whose noise levels differ."""
        weighting = self.weighting(residuals, np.zeros((len(residuals), 1)))
        return weighting.cost(residuals) + 2 * float(np.log(weighting.sigma).sum())


def autocorrelation(channel: Channel, residuals: Array) -> float:
    """The residuals' lag-one autocorrelation; zero if it is slight, or could be chance or the solver's error."""
    own, n = residuals[channel.rows], len(channel.values)
    if n < 10 or np.abs(own).max() <= 1e-4 * np.abs(channel.values).max():
        return 0.0
    correlation = min(float(own[1:] @ own[:-1] / (own @ own)), 0.999)
    return correlation if correlation > max(0.3, 3 / np.sqrt(n)) else 0.0


def _size(channel: Channel) -> float:
    return float(np.sqrt(np.mean(channel.values**2))) or 1.0


def column_norms(matrix: Array) -> Array:
    """The length of each column, with 1 for a column of zeros so that it can be divided by."""
    norms = np.linalg.norm(matrix, axis=0)
    return np.where(norms > 0, norms, 1.0)
