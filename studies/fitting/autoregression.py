"""Noise that is correlated in time: first-order autoregression, whose correlation decays over uneven gaps too."""

import copy

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import minimize_scalar

from ...equations.support.arrays import Array, Indices


class Autoregression:
    """Of one waveform. Its `rho` is the correlation over the usual gap between samples."""

    def __init__(self, times: Array) -> None:
        gaps = np.diff(times)
        usual = np.median(gaps[gaps > 0]) if gaps.any() else 1.0
        # Two samples of one instant would otherwise have to agree exactly.
        self._gaps = np.where(gaps > 0, np.maximum(gaps / usual, 0.01), 1)
        #: The record's length in such gaps. No correlation is taken to last longer than that.
        self.length = float(self._gaps.sum())
        self.limits = -0.95, float(np.exp(-1 / self.length))

    def without(self, dropped: Indices) -> "Autoregression":
        """The same, for the samples that are not in that mask."""
        fewer = copy.copy(self)
        fewer._gaps = np.diff(np.r_[0, np.cumsum(self._gaps)][~dropped])
        return fewer

    def alike(self, rho: float) -> Array:
        """The correlation of each sample with the one before."""
        return np.r_[0, np.sign(rho) * abs(rho) ** self._gaps]  # type: ignore[no-any-return]

    def deviances(self, rhos: Array, squares: Array, products: Array, is_scaled: bool) -> Array:
        """Minus twice the log likelihood of each of `rhos`, from the samples' `squares` and neighbours' `products`.

        Those may have a row for each of several series, and then so has the answer. If they are not yet scaled by their
        noise level, that is taken at its best.
        """
        alike = np.sign(rhos) * np.abs(rhos) ** self._gaps[:, None]
        left = 1 - alike**2
        terms = (squares[..., 1:], 1), (products, -2 * alike), (squares[..., :-1], alike**2)
        total = squares[..., :1] + sum(each @ (weight / left) for each, weight in terms)
        misfit = total if is_scaled else squares.shape[-1] * np.log(np.maximum(total, 1e-300))
        return np.log(left).sum(axis=0) + misfit  # type: ignore[no-any-return]

    def most_likely(self, columns: Array, is_scaled: bool) -> float:
        """`rho`, from the residuals and, as further columns, the part of the noise that the fit has absorbed.

        That is one EM step towards restricted maximum likelihood. The residuals alone would give too little.
        """
        squares, products = np.sum(columns**2, axis=1), np.sum(columns[1:] * columns[:-1], axis=1)
        found = minimize_scalar(
            lambda z: self.deviances(np.tanh([z]), squares, products, is_scaled)[0],
            bounds=np.arctanh(self.limits), method="bounded", options={"xatol": 1e-4},
        )  # fmt: skip
        return float(np.tanh(found.x))


def innovations(rows: Array, alike: Array) -> Array:
    """What each row adds to the one before, scaled to the size of the rows themselves."""
    return ((rows.T - alike * np.roll(rows, 1, axis=0).T) / np.sqrt(1 - alike**2)).T


def spread_of_sums(weights: Array, alike: Array) -> Array:
    """The standard deviation of each row's weighted sum of such noise, of size one."""
    left = np.sqrt(1 - alike**2)
    return np.linalg.norm(solve_banded((0, 1), [-alike / left, 1 / left], weights.T), axis=0)  # type: ignore[no-any-return]
