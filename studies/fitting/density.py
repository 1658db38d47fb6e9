"""The posterior's density, with the noise levels and correlations integrated out."""

import numpy as np

from ...equations.support.arrays import Array
from .autoregression import Autoregression
from .noise import FLOOR, Noise, unit_of_noise
from .problem import Problem
from .uncertainty import Uncertainty

#: A correlation is integrated over so many points, which reach so many standard errors to either side.
_POINTS, _REACH = 31, 7


class Density:
    """Of the values, with the logarithms of those on that scale. With no prior, it is flat in these between the bounds.

    A level that was not given has Jeffreys's prior, and a correlation a flat one. Under a robust loss both stay as
    they were fitted.
    """

    def __init__(self, problem: Problem, noise: Noise, errors: Uncertainty, among: int) -> None:
        """`among` is about how many points will be asked for in all."""
        self._problem, self._noise, self._errors, self._among = problem, noise, errors, among
        self._is_log, self._estimated = problem.unknowns.is_log, {each.name for each in noise.estimated}
        self._correlations: dict[str, tuple[Autoregression, Array]] = {}
        for (each, process), rho in zip(noise.correlated, noise.correlations(errors.weighting), strict=True):
            reach = _REACH / np.sqrt(len(each.values) * (1 - rho**2))
            low, high = np.clip(np.arctanh(rho) + np.array([-reach, reach]), *np.arctanh(process.limits))
            self._correlations[each.name] = process, np.tanh(np.linspace(low, high, _POINTS))
        #: How many points were run, and at how many of them the model failed.
        self.runs = self.failures = 0

    def coordinates(self, x: Array) -> Array:
        return np.where(self._is_log, np.log(np.where(self._is_log, x, 1)), x)

    def values(self, z: Array) -> Array:
        with np.errstate(over="ignore"):
            return np.where(self._is_log, np.exp(z * self._is_log), z)

    def reflected(self, z: Array) -> Array:
        """Back inside any bound that it has passed."""
        low, high = self.coordinates(self._problem.low), self.coordinates(self._problem.high)
        return np.where(z < low, 2 * low - z, np.where(z > high, 2 * high - z, z))

    def logarithms(self, points: Array) -> Array:
        """At each row of coordinates."""
        problem, x = self._problem, self.values(points)
        inside = ((problem.low <= x) & (x <= problem.high) & np.isfinite(x)).all(axis=1)
        residuals, deviances = problem.residuals_at(x[inside], self._among), np.full(len(x), np.inf)
        self.runs += len(residuals)
        self.failures += int(np.isnan(residuals[:, 0]).sum())
        with np.errstate(all="ignore"):
            deviances[inside] = self._deviances(residuals) + self._errors.weighting.penalty(residuals)
        return np.where(np.isfinite(deviances), -deviances / 2, -np.inf)

    def _deviances(self, residuals: Array) -> Array:
        if self._noise.loss != "squares":
            return np.array(
                [self._errors.weighting.loss_of(each) * self._errors.deviance for each in residuals]
            )
        scales = self._noise.scales(residuals)
        total: Array = 2 * np.log(scales).sum(axis=1)
        for each in self._problem.channels:
            z, is_given = residuals[:, each.rows] / scales[:, each.rows], each.name not in self._estimated
            z = z / self._noise.first_levels[each.rows] if is_given else z
            squares = z**2 + (0 if is_given else (FLOOR * unit_of_noise(each)) ** 2)
            if each.name in self._correlations:
                process, grid = self._correlations[each.name]
                deviances = process.deviances(grid, squares, z[:, 1:] * z[:, :-1], is_given)
                total -= 2 * np.logaddexp.reduce(np.log(1 - grid**2) - deviances / 2, axis=1)
            else:
                total += squares.sum(axis=1) if is_given else len(each.values) * np.log(squares.sum(axis=1))
        return total
