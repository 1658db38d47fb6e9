"""The noise of each channel: its level and its correlation, as given or as estimated from the residuals."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...equations.errors import InputError, suggestion
from ...equations.support.arrays import Array
from ...equations.support.pickles import Renamed
from .autoregression import Autoregression, innovations
from .channels import Channel
from .priors import Prior
from .weighting import Weighting

if TYPE_CHECKING:
    from .problem import Problem

#: Each loss's tuning constant, in noise levels: 95% as efficient as least squares if the noise is normal.
_TURNS = {"squares": np.inf, "huber": 1.345, "cauchy": 2.385}
#: The noise, as a share of its size, that is assumed for a channel with too few values to estimate it.
ASSUMED = 0.05
#: No noise is put below this share of a signal, which is about the accuracy of a run.
FLOOR = 1e-6
#: The standard deviation of normal noise over its median absolute deviation.
_SIGMA_PER_MAD = 1.4826
#: Under a robust loss, a residual of so many noise levels has no part in the correlation.
_SPIKE = 3.5
#: A correlation is estimated from no fewer values.
FEWEST_CORRELATED = 10


class Noise(Renamed):
    """If `is_rough`, it is for a search that is still far off: independent, and relative to the data if at all."""

    _FORMERLY = {"_first": "first_levels"}
    # Released pickles have none of these.
    _priors: Sequence[Prior] = ()
    _is_rough = False
    correlated: Sequence[tuple[Channel, Autoregression]] = ()

    def __init__(self, problem: "Problem", loss: str, is_rough: bool = False) -> None:
        if loss not in _TURNS:
            raise InputError(f"There is no loss {loss!r}.{suggestion(loss, _TURNS)}")
        self._channels, self._priors, self.loss, self._is_rough = (
            problem.channels,
            problem.priors,
            loss,
            is_rough,
        )
        self.estimated, self.assumed = list[Channel](), list[Channel]()
        for group, places in zip(problem.groups, problem.unknowns.places, strict=True):
            for each in (each for each in group if each.sigma is None):
                (self.estimated if len(each.values) > len(places) else self.assumed).append(each)
        self.correlated = [
            (each, Autoregression(each.times))
            for each in self._channels
            if each.is_correlated and len(each.values) >= FEWEST_CORRELATED and not is_rough
        ]
        levels = (
            np.full(len(each.values), ASSUMED * unit_of_noise(each)) if each.sigma is None else each.sigma
            for each in self._channels
        )
        self.first_levels = np.concatenate([*levels, np.full(len(self._priors), np.inf)])

    @property
    def is_plain(self) -> bool:
        """Whether it is the same when rough."""
        return not any(each.is_relative or each.is_correlated for each in self._channels)

    def scales(self, residuals: Array) -> Array:
        """What each row's noise level is a share of: the model's value if its noise is relative, and otherwise 1."""
        scales = np.ones(residuals.shape)
        for each in (each for each in self._channels if each.is_relative):
            values = each.values if self._is_rough else each.values + residuals[..., each.rows]
            scales[..., each.rows] = np.maximum(
                np.abs(values), (1e-3 if self._is_rough else FLOOR) * _size(each)
            )
        return scales

    def weighting(self, residuals: Array, jacobian: Array) -> Weighting:
        """Estimates each level that was not given, and each correlation, by restricted maximum likelihood."""
        scales, alike = self.scales(residuals), np.zeros(len(residuals)) if self.correlated else None
        turn = np.full(len(residuals), _TURNS[self.loss])
        weighting = Weighting(self.loss, self.first_levels * scales, turn, alike, self._priors)
        absorbed, leverage = np.zeros((len(residuals), 0)), np.zeros(len(residuals))
        rounds = 8 if self.correlated else 3 if len(self._channels) > 1 or self._priors else 1
        for _ in range(rounds if jacobian.any() and (self.estimated or self.correlated) else 0):
            self._estimate(weighting, residuals, scales, absorbed, leverage)
            leverage, root = _leverage(weighting.linearised(residuals, jacobian, False)[1])
            absorbed = jacobian @ root if self.correlated else absorbed
        self._estimate(weighting, residuals, scales, absorbed, leverage)
        whitened = weighting.whitened(residuals)
        for channel in (each for each in self._channels if each.sigma is not None):
            # Far from the answer every point would look like an outlier.
            turn[channel.rows] *= max(1, self._spread(whitened[channel.rows]))
        return weighting

    def _estimate(
        self, weighting: Weighting, residuals: Array, scales: Array, absorbed: Array, leverage: Array
    ) -> None:
        """Writes into the weighting's arrays."""
        shares = residuals / scales
        for channel, noise in self.correlated:
            assert weighting.alike is not None
            rows, is_given = channel.rows, not any(channel is each for each in self.estimated)
            columns = np.column_stack([residuals[rows], absorbed[rows]])
            columns /= (weighting.sigma if is_given else scales)[rows, None]
            # A few spikes would hide the correlation of all the rest.
            spikes = (np.abs(shares[rows]) > _SPIKE * self._spread(shares[rows])) & (self.loss != "squares")
            rho = noise.without(spikes).most_likely(columns[~spikes], is_given)
            weighting.alike[rows] = noise.alike(rho)
        if weighting.alike is not None:
            shares = innovations(shares, weighting.alike)
        for channel in self.estimated:
            level = self._spread(shares[channel.rows]) * np.sqrt(
                len(channel.values) / _freedom(channel, leverage)
            )
            weighting.sigma[channel.rows] = max(level, FLOOR * unit_of_noise(channel)) * scales[channel.rows]

    def _spread(self, residuals: Array) -> float:
        if self.loss == "squares":
            return float(np.sqrt(np.mean(residuals**2)))
        return _SIGMA_PER_MAD * float(np.median(np.abs(residuals)))

    def correlations(self, weighting: Weighting) -> list[float]:
        """The `rho` of each channel that is `correlated`."""
        alike = weighting.alike
        return (
            [] if alike is None else [float(np.median(alike[each.rows][1:])) for each, _ in self.correlated]
        )

    def doubts(self, weighting: Weighting, jacobian: Array, weighted: Array) -> Iterator[Array]:
        """For each estimate, how the information matrix would change with it, times its standard error over √2."""
        leverage, _ = _leverage(weighted)
        for each in self.estimated:
            yield weighted[each.rows].T @ weighted[each.rows] / np.sqrt(_freedom(each, leverage))
        for (each, noise), rho in zip(self.correlated, self.correlations(weighting), strict=True):
            step, sides = 1e-3 * (1 - abs(rho)), []
            for other in (rho - step, rho + step):
                rows = innovations(jacobian[each.rows] / weighting.sigma[each.rows, None], noise.alike(other))
                # It is the size of the innovations that is estimated independently of rho.
                sides.append(rows.T @ rows * ((1 - other**2) / (1 - rho**2) if each.sigma is None else 1))
            yield (sides[1] - sides[0]) / (2 * step) * np.sqrt((1 - rho**2) / (2 * len(each.values)))

    def misfit(self, residuals: Array) -> float:
        """Minus twice the log posterior, but for a constant: it compares fits whose noise differs."""
        weighting = self.weighting(residuals, np.zeros((len(residuals), 1)))
        left = 1 if weighting.alike is None else 1 - weighting.alike**2
        return weighting.cost(residuals) + float(np.log(weighting.sigma**2 * left)[: weighting.count].sum())


def _leverage(weighted: Array) -> tuple[Array, Array]:
    """That of each row; and a square root of the covariance of the values."""
    norms = column_norms(weighted)
    basis, values, directions = np.linalg.svd(weighted / norms, full_matrices=False)
    seen = values > 1e-5
    return (basis[:, seen] ** 2).sum(axis=1), (directions[seen] / norms).T / values[seen]


def _freedom(channel: Channel, leverage: Array) -> float:
    return max(len(channel.values) - float(leverage[channel.rows].sum()), 1)


def autocorrelation(channel: Channel, residuals: Array, weighting: Weighting | None = None) -> float:
    """The residuals' lag-one autocorrelation, less any that is modelled.

    It is zero if that is slight, or could be chance or the solver's error.
    """
    own, n = residuals[channel.rows], len(channel.values)
    if n < FEWEST_CORRELATED or np.abs(own).max() <= 1e-4 * np.abs(channel.values).max():
        return 0.0
    own = weighting.whitened(residuals)[channel.rows] if weighting else own
    correlation = min(float(own[1:] @ own[:-1] / (own @ own)), 0.999)
    return correlation if correlation > max(0.3, 3 / np.sqrt(n)) else 0.0


def _size(channel: Channel) -> float:
    return float(np.sqrt(np.mean(channel.values**2))) or 1.0


def unit_of_noise(channel: Channel) -> float:
    """The noise level that is all of the signal."""
    return 1.0 if channel.is_relative else _size(channel)


def column_norms(matrix: Array) -> Array:
    """The length of each column, with 1 for a column of zeros so that it can be divided by."""
    norms = np.linalg.norm(matrix, axis=0)
    return np.where(norms > 0, norms, 1.0)
