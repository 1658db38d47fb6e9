"""`fit`: reads its arguments, searches from each first guess, and keeps the best."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...compiler import Model, Result
from ...equations.errors import InputError, SimulationError, listing
from ...equations.support.arguments import positive
from ...equations.support.arrays import Array
from ...equations.support.termination import heeding_sigterm
from .channels import read_channels
from .horizons import minimum_in_phase
from .methods import FAILURES
from .noise import Noise
from .outcome import Fit
from .problem import Problem
from .search import STUCK, BestSoFar, Reached, Search
from .strategy import minimum_from

#: Fits whose chi-square differs by less than this cannot be told apart at the 95% level.
_AS_GOOD = 3.84
#: Each further try is chosen from so many plain runs.
_SCREENED = 8
_MOST_TRIES = 10_000


@heeding_sigterm()
def fit(
    model: Model,
    data: Mapping[str, Any],
    free: Iterable[str],
    *,
    sigma: Mapping[str, Any] | float | None = None,
    parameters: Mapping[str, Any] | None = None,
    start: Mapping[str, Any] | Result | None = None,
    inputs: Mapping[str, Any] | None = None,
    period: float | str | None = None,
    harmonics: int | None = None,
    max_cycles: int = 200,
    bounds: Mapping[str, Any] | None = None,
    window: tuple[float, float] | None = None,
    loss: str = "squares",
    tries: int = 1,
    max_iterations: int = 100,
    solver: str = "auto",
    rtol: float | None = None,
    progress: Callable[[int], object] | None = None,
) -> Fit:
    """Finds the values of the `free` parameters, constant inputs and starts that best match the data.

    Args:
        data: Paths to `(times, values)`, with NaN in any gaps, and measures such as "max(aorta.p)" to numbers.
        sigma: Noise levels, one for all or by the keys of `data`. Those left out are estimated.
        parameters, start, inputs, solver, rtol: As for `simulate`. The first three also give the first guess.
        period, harmonics, max_cycles: As for `periodic`, to fit the periodic state.
        window: With no period, the `(start, end)` over which measures are taken.
        bounds, tries: `(low, high)` by free path; how many first guesses to search from.
        loss: "squares", or "huber" or "cauchy" to resist outliers.
        max_iterations, progress: The limit of each search; a function that is told the number of runs so far.

    Returns:
        A Fit, with the `values` and their errors.

    Raises:
        InputError: A path, a value or the data is at fault.
        SimulationError: The model cannot run, or the fit did not converge; then its `fit` is the best reached.
        KeyboardInterrupt: Its `values` are the best so far.
    """
    if not isinstance(model, Model):
        raise InputError(f"fit needs a Model, not a {type(model).__name__}. Make one with build(component).")
    if isinstance(free, Mapping):
        raise InputError("free is a list of paths. Give first guesses in parameters= and limits in bounds=.")
    paths = [free] if isinstance(free, str) else list(free)
    if not paths:
        raise InputError("free must list at least one parameter.")
    channels = read_channels(model, data, sigma)
    harmonics = None if harmonics is None else _count(harmonics, "harmonics")
    given: dict[str, Any] = {"parameters": parameters, "start": start, "inputs": inputs, "solver": solver}
    given |= {} if rtol is None else {"rtol": rtol}
    problem = Problem(model, channels, paths, bounds or {}, period, harmonics, window, given)
    problem.max_cycles = _count(max_cycles, "max_cycles")
    noise = Noise(channels, len(paths), loss)
    so_far = BestSoFar(problem, noise)
    search = Search(problem, noise.weighting, _count(max_iterations, "max_iterations"), so_far, progress)
    if (tries := _count(tries, "tries")) > _MOST_TRIES:
        raise InputError(f"tries is {tries:g}, and the limit is {_MOST_TRIES:,}.")
    try:
        return _best_fit(search, noise, tries)
    except KeyboardInterrupt as interruption:
        # A result on it would be that of a trial run, not of the fit.
        vars(interruption).update(result=None, values=dict(zip(paths, so_far.x.tolist(), strict=True)))
        interruption.add_note(f"The best values so far: {_spelt(problem, so_far.x)}.")
        raise


def _best_fit(search: Search, noise: Noise, tries: int) -> Fit:
    scored = [(noise.misfit(each.residuals), each) for each in _from_each(search, noise, tries)]
    least = min(misfit for misfit, _ in scored)
    good = [(misfit, each) for misfit, each in scored if misfit < least + _AS_GOOD]
    _, best = min(good, key=lambda pair: (bool(pair[1].failure), pair[0]))
    outcome = Fit(search, noise, best, [each.x for _, each in good if not each.failure])
    if best.failure:
        cure = "Try" if best.failure == STUCK else "Raise that limit, or try"
        error = SimulationError(
            f"The fit has not converged: {best.failure}. It stopped at {_spelt(search.problem, best.x)}. "
            f"{cure} a better first guess, bounds, more tries or fewer free parameters.",
            outcome.result,
        )
        error.fit = outcome  # type: ignore[attr-defined]
        raise error
    return outcome


def _count(value: object, what: str) -> int:
    if not (number := positive(value, "", what)).is_integer():
        raise InputError(f"{what} must be a whole number, not {number:g}.")
    return int(number)


def _spelt(problem: Problem, x: Array) -> str:
    return listing((f"{path} = {value:.6g}" for path, value in zip(problem.free, x, strict=True)), len(x))


def _from_each(search: Search, noise: Noise, tries: int) -> Iterator[Reached]:
    """The minimum from each first guess. A guess at which the model fails is skipped, unless all are."""
    problem, failures = search.problem, []
    for at, guess in enumerate((problem.guess, *_other_guesses(problem, noise, tries - 1))):
        try:
            yield minimum_from(search, guess) if at else minimum_in_phase(search, noise, guess)
        except FAILURES as error:
            failures.append(error)
    if len(failures) == tries:
        if isinstance(failures[0], SimulationError):
            failures[0].args = (f"The fit cannot start from {_spelt(problem, problem.guess)}. {failures[0]}",)
        raise failures[0]


def _other_guesses(problem: Problem, noise: Noise, count: int) -> list[Array]:
    """Half are the best-fitting of many points. The rest are random, since a plateau can fit well and lead nowhere."""
    misfits: dict[int, float] = {}
    points = list(_spread_points(problem, _SCREENED * count))
    for at, point in enumerate(points):
        with contextlib.suppress(*FAILURES):
            misfits[at] = noise.misfit(problem.residuals(point))
    best = sorted(misfits, key=misfits.__getitem__)[: (count + 1) // 2]
    return [points[at] for at in list(dict.fromkeys([*best, *misfits]))[:count]]


def _spread_points(problem: Problem, count: int) -> Iterator[Array]:
    """A Latin hypercube, the same every time: between the bounds, or else within a factor of four of the guess."""
    random, guess = np.random.default_rng(0), problem.guess
    near = np.sort([np.where(guess, guess / 4, -1), np.where(guess, guess * 4, 1)], axis=0)
    bounded = np.isfinite(problem.high - problem.low)
    low, high = np.where(bounded, [problem.low, problem.high], np.clip(near, problem.low, problem.high))
    strata = random.permuted(np.tile(np.arange(count), (len(guess), 1)), axis=1).T
    for shares in (strata + random.random(strata.shape)) / max(count, 1):
        with np.errstate(all="ignore"):
            point = np.where(low * high > 0, low * (high / low) ** shares, low + (high - low) * shares)
        yield point
