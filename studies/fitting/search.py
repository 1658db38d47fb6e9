"""From a first guess to the nearest minimum, by Gauss-Newton steps in a trust region."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ...equations.support.arrays import Array
from .methods import FAILURES, Interpolated, Method
from .noise import Noise, Weighting, column_norms
from .problem import Problem
from .steps import Linearised

#: In one step a value keeps its sign and this share of its size, unless the last step showed that it need not.
_KEPT = 0.25
STUCK = "no step improves the fit, though its slope says that one should"


@dataclass(frozen=True)
class Reached:
    x: Array
    #: Predicted less observed.
    residuals: Array
    slopes: Array
    #: The change of each value that counts as one in a step.
    sizes: Array
    method: Method
    #: Why it has not converged; empty if it has.
    failure: str = ""
    #: Whether it stopped at a jump or corner of the cost, within the uncertainty of the values.
    at_corner: bool = False
    #: Why exact derivatives were not used.
    because: str = ""


class BestSoFar:
    """Of all the points that any search has stood on, for a fit that is interrupted."""

    def __init__(self, problem: Problem, noise: Noise) -> None:
        self.x, self._misfit = problem.guess, np.inf
        self._noise, self._count = noise, len(problem.observed)

    def consider(self, x: Array, residuals: Array) -> None:
        # A search on part of the data says nothing of the whole.
        if len(residuals) == self._count and (misfit := self._noise.misfit(residuals)) < self._misfit:
            self.x, self._misfit = x, misfit


@dataclass(frozen=True)
class Search:
    problem: Problem
    weigh: Callable[[Array, Array], Weighting]
    max_iterations: int
    best: BestSoFar
    progress: Callable[[int], object] | None = None

    def descend(self, method: Method, x: Array, held: int | None = None) -> Reached:
        problem = self.problem
        low, high = problem.low.copy(), problem.high.copy()
        if held is not None:
            low[held] = high[held] = x[held]
        sizes = np.where(x, np.abs(x), np.minimum(1, (problem.high - problem.low) / 10))
        residuals = method.residuals(x, sizes)
        radius, reach, trusted = 1.0, 1.0, np.zeros(len(x), dtype=bool)
        for iteration in range(self.max_iterations + 1):
            self.best.consider(x, residuals)
            if self.progress:
                self.progress(problem.runs)
            slopes = method.slopes(x, sizes, reach)
            weighting = self.weigh(residuals, slopes)
            weights, cost = weighting.weights(residuals), weighting.cost(residuals)
            weighted = slopes * weights[:, None]
            sizes = self._sizes(x, weighted, np.sqrt(cost), sizes)
            signal = float(np.sum((weights * problem.observed) ** 2))
            # A value that is held, or whose effect is no more than rounding, stays where it is.
            moving = (low < high) & (np.sum((weighted * sizes) ** 2, axis=0) > 1e-24 * signal)
            linear = Linearised(weights * residuals, weighted * sizes * moving)
            lowest, highest = (low - x) / sizes, (high - x) / sizes
            step = linear.best_step(lowest, highest, max(radius, 1))
            promise, variance = linear.gain(step), cost / len(residuals)
            negligible = max(method.tolerance * variance, method.accuracy**2 * signal, 1e-12)
            here = Reached(x, residuals, slopes, sizes, method)
            if promise <= negligible:
                if method.is_local(reach):
                    return self._polished(here, step)
                reach /= 10
                continue
            if iteration == self.max_iterations:
                break

            guard = np.where(trusted, np.inf, (1 - _KEPT) * np.abs(x) / sizes)
            lowest = np.where(x > 0, np.maximum(lowest, -guard), lowest)
            highest = np.where(x < 0, np.minimum(highest, guard), highest)
            if np.linalg.norm(step) > radius or (step < lowest).any() or (step > highest).any():
                step = linear.best_step(lowest, highest, radius)
            gain, length = linear.gain(step), float(np.linalg.norm(step))
            trial = np.where(step == (low - x) / sizes, low, np.clip(x + step * sizes, low, high))
            try:
                outcome = method.residuals(trial, np.maximum(sizes, np.abs(trial)))
                ratio = (cost - weighting.cost(outcome)) / max(gain, 1e-300)
            except FAILURES:
                ratio = -np.inf
            trusted = (np.abs(step) >= 0.999 * guard) & (0.8 < ratio < 1.25 or gain <= negligible)
            if ratio > 1e-4:
                x, residuals = trial, outcome
            elif (
                (gain <= negligible or length <= method.shortest)
                and method.is_local(reach)
                and not trusted.any()
            ):
                return _stalled(here, promise, cost, signal)
            if ratio > 0.75 and length > 0.8 * radius:
                radius *= 4 if abs(ratio - 1) < 0.05 else 2
            elif ratio < 0.25 and not trusted.any():
                # A poor step from a coarse model is first put down to the model.
                radius = length / 3 if method.is_local(reach) else min(radius, length / 1.5)
            reach = min(radius, length) if ratio >= 0.25 else min(radius, reach / 3)
        return replace(here, failure=f"it was still improving after max_iterations={self.max_iterations}")

    def _sizes(self, x: Array, slopes: Array, misfit: float, earlier: Array) -> Array:
        """A value's own size; or, near zero, the change that would matter, but no more than its first guess."""
        guess = np.abs(self.problem.guess)
        matters = np.where(slopes.any(axis=0), max(misfit, 1) / column_norms(slopes), earlier)
        return np.maximum(np.abs(x), np.minimum(matters, np.where(guess, guess, 10 * earlier)))

    def _polished(self, here: Reached, step: Array) -> Reached:
        """A last step this small can be taken on trust."""
        x = np.clip(here.x + step * here.sizes, self.problem.low, self.problem.high)
        if (
            isinstance(here.method, Interpolated)
            or np.abs(step).max() > 3e-3
            or (x * here.x <= 0)[here.x != 0].any()
        ):
            return here
        return replace(here, x=x, residuals=here.residuals + here.slopes @ (x - here.x))


def _stalled(here: Reached, promise: float, cost: float, signal: float) -> Reached:
    """Even the shortest step fails. That is an answer if all it promised is within the solver's error or the noise."""
    variance = cost / len(here.residuals)
    if promise <= max(0.1 * variance, (100 * here.method.accuracy) ** 2 * signal):
        return here
    if promise <= min(chdtri(len(here.x), 0.05) * variance, 0.2 * cost):
        return replace(here, at_corner=True)
    return replace(here, failure=STUCK)
