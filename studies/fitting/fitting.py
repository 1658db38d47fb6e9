"""`fit`: reads its arguments, searches from each first guess, and keeps the best."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...compiler import Model, Result
from ...equations.errors import InputError, SimulationError, listing
from ...equations.support.arguments import read_count
from ...equations.support.arrays import Array
from ...equations.support.termination import heeding_sigterm
from .channels import read_channels
from .experiment import Experiment, read_paths, with_defaults
from .horizons import minimum_in_phase
from .methods import FAILURES
from .noise import Noise
from .outcome import Fit
from .problem import Problem, blaming
from .search import STUCK, BestSoFar, Reached, Search
from .simulator import Simulator, Solving
from .strategy import minimum_from
from .unknowns import limited, unknowns_of

#: Fits whose chi-square differs by less than this cannot be told apart at the 95% level.
_AS_GOOD = 3.84
#: Each further try is chosen from so many plain runs.
_SCREENED = 8
_MOST_TRIES = 10_000


@heeding_sigterm()
def fit(
    model: Model,
    data: Mapping[str, Any] | Sequence[Experiment] | Experiment,
    free: Iterable[str] = (),
    *,
    sigma: Mapping[str, Any] | float | None = None,
    noise: Mapping[str, str] | str | None = None,
    parameters: Mapping[str, Any] | None = None,
    start: Mapping[str, Any] | Result | None = None,
    inputs: Mapping[str, Any] | None = None,
    changes: Mapping[Any, Mapping[str, Any]] | None = None,
    t0: float | str | None = None,
    signals: Mapping[str, Any] | None = None,
    period: float | str | None = None,
    harmonics: int | None = None,
    max_cycles: int = 200,
    bounds: Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    log: Iterable[str] = (),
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
        data: Paths to `(times, values)`, with NaN in any gaps, and measures such as "max(aorta.p)" to numbers; or
            a list of Experiments, which share `free`.
        sigma: Noise levels, one for all or by the keys of `data`. Those left out are estimated.
        noise: "independent", "ar1" (correlated), "relative" or "relative ar1"; for all, or by the keys of `data`.
        parameters, start, inputs, changes, t0, solver, rtol: As for `simulate`. The first three give the first guess.
        signals: Inputs to fit as lines through points: for each, how many, or their times.
        period, harmonics, max_cycles: As for `periodic`, to fit the periodic state.
        window: With no period, the `(start, end)` over which measures are taken.
        bounds, priors: By free path, `(low, high)`; and a frozen distribution of `scipy.stats`.
        log: The free paths that are searched, and have their intervals, on a logarithmic scale.
        loss: "squares", or "huber" or "cauchy" to resist outliers.
        tries, max_iterations: How many first guesses to search from; the limit of each search.
        progress: A function that is told the number of runs so far.

    Returns:
        A Fit, with the `values` and their errors.

    Raises:
        InputError: A path, a value or the data is at fault.
        SimulationError: The model cannot run, or the fit did not converge; then its `fit` is the best reached.
        KeyboardInterrupt: Its `values`, and its `inputs` for the signals, are the best so far.
    """
    if not isinstance(model, Model):
        raise InputError(f"fit needs a Model, not a {type(model).__name__}. Make one with build(component).")
    defaults = Experiment(
        data, parameters=parameters, start=start, inputs=inputs, changes=changes, period=period, window=window,  # type: ignore[arg-type]
        sigma=sigma, t0=t0, signals=signals, noise=noise,
    )  # fmt: skip
    solving = Solving(
        {"solver": solver} | ({} if rtol is None else {"rtol": rtol}),
        None if harmonics is None else read_count(harmonics, "harmonics"),
        read_count(max_cycles, "max_cycles"),
    )
    problem = _problem(
        model, defaults, read_paths(free, "free"), solving, bounds, priors, read_paths(log, "log")
    )
    whole, rough = Noise(problem, loss), Noise(problem, loss, is_rough=True)
    so_far = BestSoFar(problem, whole)
    search = Search(problem, whole.weighting, read_count(max_iterations, "max_iterations"), so_far, progress)
    if (tries := read_count(tries, "tries")) > _MOST_TRIES:
        raise InputError(f"tries is {tries:g}, and the limit is {_MOST_TRIES:,}.")
    try:
        return _best_fit(search, whole, rough, tries)
    except KeyboardInterrupt as interruption:
        # A result on it would be that of a trial run, not of the fit.
        values = {
            key: float(so_far.x[at])
            for at, key in enumerate(problem.free)
            if not problem.unknowns.signals[at]
        }
        vars(interruption).update(result=None, values=values, inputs=problem.tables(so_far.x))
        interruption.add_note(f"The best values so far: {_spelt(problem, so_far.x)}.")
        raise


def _problem(
    model: Model,
    defaults: Experiment,
    shared: Sequence[str],
    solving: Solving,
    bounds: Any,
    priors: Any,
    log: Sequence[str],
) -> Problem:
    """`defaults` has the data as they were given."""
    given: Any = [defaults.data] if isinstance(defaults.data, Experiment) else defaults.data
    is_indexed, simulators = isinstance(given, list | tuple), list[Simulator]()
    for at, each in enumerate(with_defaults(given, defaults) if is_indexed else [defaults]):
        with blaming(at if is_indexed else None):
            for path in set(shared) & set(each.free):
                raise InputError(f"{path} is free both for all and for this experiment. Leave it in one.")
            simulators.append(
                Simulator(model, each, read_channels(model, each), [*shared, *each.free], solving)
            )
    unknowns = unknowns_of(simulators, shared, is_indexed)
    units = list(map(model.unit, unknowns.paths))
    unknowns = limited(
        unknowns, units, {} if bounds is None else bounds, {} if priors is None else priors, log
    )
    return Problem(simulators, unknowns, is_indexed)


def _best_fit(search: Search, noise: Noise, rough: Noise, tries: int) -> Fit:
    # Far from the answer, residuals say nothing of how the noise is correlated, nor the model of its size.
    reached = list(_from_each(replace(search, weigh=rough.weighting), rough, tries))
    if not noise.is_plain:
        reached = [each if each.failure else minimum_from(search, each.x, each.because) for each in reached]
    scored = [(noise.misfit(each.residuals), each) for each in reached]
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
        for note in outcome.notes:
            error.add_note(note)
        error.fit = outcome  # type: ignore[attr-defined]
        raise error
    return outcome


def _spelt(problem: Problem, x: Array) -> str:
    return listing((f"{path} = {value:.6g}" for path, value in zip(problem.free, x, strict=True)), 40)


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
    points = np.reshape(list(_spread_points(problem, _SCREENED * count)), (-1, len(problem.guess)))
    misfits = {
        at: noise.misfit(residuals)
        for at, residuals in enumerate(problem.residuals_at(points))
        if not np.isnan(residuals[0])
    }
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
