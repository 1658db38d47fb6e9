"""Draws from the posterior, by emcee (Foreman-Mackey and others, PASP 125:306, 2013).

A step is either a jump to a point that is drawn afresh, which suits a posterior that is nearly normal, or one along
the difference of two other chains (ter Braak, Stat Comput 16:239, 2006), which follows any shape.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from typing import Any

import emcee
import numpy as np

from ...equations.errors import InputError, SimulationError, listing, warn_user, warnings_withheld
from ...equations.support.arguments import read_count
from ...equations.support.arrays import Array, Flags
from ...equations.support.termination import heeding_sigterm
from ..progress import shown_if_asked
from .density import Density
from .posterior import Posterior, effective_sizes
from .proposals import Proposals, first_covariance
from .search import Reached, Search
from .uncertainty import Spread, Uncertainty

_MOST_DRAWS, _MOST_THINNING = 1_000_000, 10
_CHAINS, _FIRST_STAGE = 10, 25
#: The warm-up ends with a stage that is so many autocorrelation times long.
_SETTLED = 12
#: The chains start so many times as widely spread as the errors, so that R-hat can tell if they fail to meet.
_WIDENING = 1.5
#: The share of the steps that are jumps; and the most of those whose points are run in one batch.
_JUMPING, _MOST_AHEAD = 0.75, 16


@heeding_sigterm()
def sample(
    search: Search,
    best: Reached,
    errors: Uncertainty,
    spread: Spread,
    rivals: Sequence[Array],
    draws: Any,
    seed: Any,
    thin: Any,
    warmup: Any,
    progress: Any,
) -> Posterior:
    if (draws := read_count(draws, "draws")) > _MOST_DRAWS:
        raise InputError(f"draws is {draws:,}, and the limit is {_MOST_DRAWS:,}.")
    thin, warmup = None if thin is None else read_count(thin, "thin"), read_count(warmup, "warmup")
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**32:
        raise InputError(f"seed must be a whole number from 0 to 2**32 - 1, not {seed!r}.")
    problem = search.problem
    # The warm-up has two stages at least, and a draw seldom takes fewer than two steps.
    runs = _CHAINS * min(warmup, 3 * _FIRST_STAGE) + draws * (thin or 2)
    density = Density(problem, search.best.noise, errors, runs)
    centres = [density.coordinates(each) for each in (best.x, *rivals)]
    proposals = Proposals(centres, first_covariance(problem, best, spread))
    # No batch is more than a twelfth of the work, so that progress is seen and Ctrl-C loses little.
    chains = _Chains(density, proposals, len(best.x), int(seed), min(runs // (12 * _CHAINS), _MOST_AHEAD))

    def posterior(*notes: str) -> Posterior:
        kept = np.array(chains.kept).reshape(-1, _CHAINS, len(best.x))
        return Posterior(problem, density.values(kept), draws, [*notes, *_notes(search, errors, density)])

    try:
        with ExitStack() as stack, warnings_withheld():
            show = (lambda _, done: progress(done)) if callable(progress) else shown_if_asked(progress, stack)
            chains.start()
            correlation_time = chains.warm_up(warmup, lambda: show("Warming up", 0.0))
            thin = thin or int(np.clip(math.ceil(correlation_time - 0.2), 1, _MOST_THINNING))
            steps = math.ceil(draws / _CHAINS)
            chains.is_warm, chains.kept = True, []
            for done in chains.run(steps, thin):
                show("Sampling", done / steps)
    except KeyboardInterrupt as interruption:
        stage = "" if chains.is_warm else ", and these draws are from the warm-up"
        so_far = posterior(f"The sampling was interrupted{stage}.")
        so_far.mixed &= chains.is_warm
        vars(interruption).update(result=so_far, draws=so_far.draws)
        interruption.add_note(
            f"Its .draws has the {len(so_far.draws)} draws so far, and its .result their Posterior."
        )
        raise
    if not (found := posterior()).mixed:
        warn_user(" ".join(found.notes))
    return found


class _Jumps(emcee.moves.Move):
    """Metropolis and Hastings's independence sampler.

    Where a chain is invited does not depend on where it is, so the points of many steps can be run in one batch.
    """

    def __init__(self, density: Density, proposals: Proposals, most_ahead: int) -> None:
        self._density, self._proposals, self._most_ahead = density, proposals, most_ahead
        self.expect(0)

    def expect(self, steps: int) -> None:
        """Begins a stage with about so many jumps. Points that were drawn for the last had other proposals."""
        self._expected, self._ahead = steps, deque[tuple[Array, Array]]()

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, Flags]:
        if not self._ahead:
            steps = max(min(self._expected, self._most_ahead), 1)
            points = self._proposals.draw(steps * _CHAINS, model.random)
            logarithms = self._density.logarithms(points)
            self._ahead += zip(np.split(points, steps), np.split(logarithms, steps), strict=True)
            self._expected -= steps
        points, logarithms = self._ahead.popleft()
        here, there = np.split(self._proposals.log_density(np.vstack([state.coords, points])), 2)
        accepted = np.log(model.random.rand(_CHAINS)) < logarithms - state.log_prob + here - there
        return self.update(state, emcee.State(points, logarithms), accepted), accepted


class _Chains:
    def __init__(
        self, density: Density, proposals: Proposals, dimensions: int, seed: int, most_ahead: int
    ) -> None:
        self._density, self._proposals, self._random = density, proposals, np.random.RandomState(seed)
        self.is_warm = False
        #: The points of all chains, at each step of the present stage.
        self.kept: list[Array] = []
        self._jumps = _Jumps(density, proposals, most_ahead)
        # The jumps reach every direction, so there need not be more chains than dimensions.
        moves = [(self._jumps, _JUMPING), (emcee.moves.DEMove(live_dangerously=True), 1 - _JUMPING)]
        self._sampler = emcee.EnsembleSampler(
            _CHAINS, dimensions, density.logarithms, moves=moves, vectorize=True
        )
        # emcee's own wrapper would print a traceback at Ctrl-C.
        self._sampler.log_prob_fn = density.logarithms

    def start(self) -> None:
        points, logarithms = list[Array](), list[float]()
        widenings = (_WIDENING * 0.8 ** (attempt // (2 * _CHAINS)) for attempt in range(100 * _CHAINS))
        while wanted := list(islice(widenings, _CHAINS - len(points))):
            tried = self._density.reflected(
                np.vstack([self._proposals.draw(1, self._random, each) for each in wanted])
            )
            runs = np.isfinite(found := self._density.logarithms(tried))
            points, logarithms = [*points, *tried[runs]], [*logarithms, *found[runs]]
            if len(points) == _CHAINS:
                self._state = emcee.State(
                    np.array(points), np.array(logarithms), None, self._random.get_state()
                )
                return
        raise SimulationError(
            "The chains cannot start: the model fails at nearly every point close to the best fit."
        )

    def run(self, steps: int, thin: int = 1) -> Iterator[int]:
        options = {"thin_by": thin, "store": False, "skip_initial_state_check": True}
        self._jumps.expect(round(_JUMPING * steps * thin))
        for done, state in enumerate(self._sampler.sample(self._state, iterations=steps, **options), 1):
            self._state = state
            self.kept.append(state.coords.copy())
            yield done

    def warm_up(self, most: int, show: Callable[[], object]) -> float:
        """Runs ever longer stages, and learns from each. Returns the autocorrelation time, in steps."""
        length = _FIRST_STAGE
        while True:
            self.kept, most = [], most - (steps := min(length, most))
            for _ in self.run(steps):
                show()
            points = np.array(self.kept)
            time = float(
                np.nan_to_num(points[..., 0].size / effective_sizes(points).min(), nan=_MOST_THINNING)
            )
            self._proposals.learn(np.concatenate(points[steps // 3 :]))
            if not most or (length > _FIRST_STAGE and length > _SETTLED * time):
                return time
            length *= 2


def _notes(search: Search, errors: Uncertainty, density: Density) -> Iterator[str]:
    problem, unknowns = search.problem, search.problem.unknowns
    is_open = np.isinf(problem.high - problem.low) | (unknowns.is_log & (problem.low < 1e-299))
    is_open[[each.at for each in problem.priors]] = False
    if names := unknowns.names[is_open & (errors.hidden | errors.loose)].tolist():
        yield f"The data may not confine {listing(dict.fromkeys(names))}. Give a prior, or bounds on both sides."
    if density.failures > 0.01 * density.runs:
        yield f"The model failed at {density.failures} of {density.runs} points, which count as impossible."
