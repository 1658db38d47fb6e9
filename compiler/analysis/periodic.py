"""The periodic state that a run from the start reaches.

An accelerated search finds a cycle that repeats. Where its own cycles leave any doubt that a run would end there, a
run is followed until it shows where it does end.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from ...equations.errors import SimulationError, counted, warn_user, warnings_withheld
from ...equations.support.arrays import Array
from ..codegen.dae import DAE
from ..integrate.run import Run
from ..integrate.settings import Settings
from ..results.result import Result
from ..symbolic.system import FlatSystem
from .anderson import Search
from .conservation import may_conserve_nonlinearly
from .course import not_reached, side_run, warn_unstable
from .cycles import Cycle, Cycles
from .floquet import Disturbance
from .follower import Follower
from .rest import is_linear
from .secants import Secants

#: A run is followed for about this many times `max_cycles`.
_PATIENCE = 10
#: The share of its way that a run may have left when a search from there is believed: if the search's own cycles
#: bear it out, and if they do not.
_NEAR, _ARRIVED = 0.2, 1e-4
_TRIAL_STRIDES = 40
#: Enough to show a search the size of each state within a cycle.
SEARCHED_SAMPLES = 65


def periodic_cycle(
    whole: FlatSystem, dae: DAE, settings: Settings, times: Array, asked: Cycle, harmonics: int | None
) -> Result:
    """With `harmonics` it is found in the frequency domain, from the `whole` system, which keeps its transfers."""
    if harmonics is not None:
        from .harmonic.solving import harmonic_state

        return harmonic_state(whole, dae, settings, times, harmonics)
    return Finder(dae, settings, times, asked, lambda: Run(dae, settings)).find(Run(dae, settings)).result()


@dataclass
class Finder:
    #: The model's own, without any derivatives that the runs carry.
    dae: DAE
    settings: Settings
    times: Array
    asked: Cycle
    #: Makes another run from the start.
    afresh: Callable[[], Run]
    _growths: list[tuple[Search, str]] = field(default_factory=list)

    def find(self, run: Run, warn: bool = True) -> Search:
        """The search that ended on the periodic state, in this run or in a fresh one."""
        found = first = self._main_search(Cycles(run, self.asked.seconds))
        if not first.has_converged and first.was_cut_short():
            raise first.error or self._not_converged(first, "Raise max_cycles, or check")
        if (fault := self._verdict(first) if first.has_converged else None) is None:
            with warnings_withheld() as said:
                found, fault = self._by_following(first)
            for message in () if found is first else said:
                warn_user(message)
        found.discretes.warn_if_unsettled(self.asked.seconds)
        if fault and warn:
            warn_unstable("periodic", fault)
        return found

    def _verdict(self, search: Search) -> str | None:
        """Why its cycle is unstable; nothing if a run would end there; or None if only a run can tell."""
        secants = Secants(search, self.asked.tolerance)
        is_direct = secants.draw_straight_in() and not secants.overshoot()
        if is_direct and secants.show_stability() and not may_conserve_nonlinearly(self.dae):
            return ""
        if not self.dae.delays and is_linear(self.dae):
            # There is no other cycle to go to, but only a run shows a growth that is very slow.
            growth = "" if is_direct and secants.show_stability() else self._growth(search)
            return growth if growth or secants.map.radius < 1 + 1e-6 else None
        is_sure = is_direct and self._is_found_again(search, search)
        return "" if is_sure and (secants.show_stability() or not self._growth(search)) else None

    def _is_found_again(self, search: Search, first: Search) -> bool:
        """From a little way back to the start, where all sums are the same but nothing else that is conserved."""
        if not may_conserve_nonlinearly(self.dae):
            return True
        cycles = self._going_on(search.run)
        cycles.move_towards(0.1 * first.starts[0][: first.n_own] + 0.9 * search.answer)
        again = self._trial(cycles, search)
        return bool(again and self._agree(search, again))

    def _by_following(self, first: Search) -> tuple[Search, str]:
        try:
            follower, reached = self._followed(first, is_exacting=False)
            # The errors of skipping stay in whatever is conserved.
            if reached and follower.has_skipped and not self._is_found_again(reached, first):
                follower, reached = self._followed(first, is_exacting=True)
        except SimulationError as error:
            if not first.has_converged:
                raise
            return first, self._growth(first) or not_reached(f"stops. {str(error).removesuffix('.')}")
        if reached and first.has_converged and self._agree(first, reached):
            return first, self._growth(first)
        if reached and (last := self._main_search(follower.cycles)).has_converged:
            return last, self._growth(reached)
        if reached:
            raise last.error or self._not_converged(last, "Raise max_cycles, or check")
        if not first.has_converged:
            raise self._never_settles(follower)
        course = follower.course
        if growth := self._growth(first):
            return first, growth + follower.repetition()
        # The centre of an undamped swing is never reached, but it is what the user asks for.
        is_circling = course.swinging and course.approach(first.answer) < 1.5
        if course.nears(first.answer) or (
            is_circling and self._disturbed(first).lasts(follower.cycles.count)
        ):
            return first, ""
        return first, not_reached(f"{course.told(self.dae)} at the ends of its cycles{follower.repetition()}")

    def _followed(self, first: Search, is_exacting: bool) -> tuple[Follower, Search | None]:
        least = 5 * self.asked.tolerance * first.sizes[: first.n_own] * first.has_converged
        follower = Follower(Cycles(self.afresh(), self.asked.seconds), least, is_exacting)
        return follower, self._destination(follower, first)

    def _destination(self, follower: Follower, first: Search) -> Search | None:
        """A search that ends where the run is going, if that is any periodic state."""
        course, unstable = follower.course, None
        for _ in follower.stretches(_PATIENCE * self.asked.max_cycles):
            if course.keeps_swinging():
                return None
            trial = course.has_slowed(_NEAR) and self._trial(self._going_on(follower.cycles.run), first)
            if trial and course.has_reached(trial.answer, self._share_left(trial, follower)):
                if not self._growth(trial):
                    return trial
                # It may only be passing; or it may have no part in what grows.
                unstable = trial
        if unstable and course.has_reached(unstable.answer, _ARRIVED):
            return unstable
        if follower.is_endless or not (trial := self._trial(self._going_on(follower.cycles.run), first)):
            return None
        # A drift seems to repeat once the state is large enough, though it is no slower there.
        changes = trial.answer - trial.starts[-1], follower.last_change
        there, here = (np.abs(each / trial.sizes).max() for each in changes)
        is_drift = there > 0.5 * here
        return trial if course.nears(trial.answer) and not is_drift and not self._growth(trial) else None

    def _share_left(self, trial: Search, follower: Follower) -> float:
        secants = Secants(trial, self.asked.tolerance)
        # A run that swings has already been wherever it could overshoot to.
        is_direct = secants.draw_straight_in() and (follower.course.swinging or not secants.overshoot())
        return _NEAR if is_direct and self._is_found_again(trial, trial) else _ARRIVED

    def _main_search(self, cycles: Cycles) -> Search:
        return Search(cycles, self.times, self.asked, getattr(cycles.run, "leeway", None))

    def _trial(self, cycles: Cycles, first: Search) -> Search | None:
        """A brief search, if it converges."""
        asked = self.asked
        most = max(_TRIAL_STRIDES * cycles.stride, 2 * first.cycles.count * first.has_converged)
        brief = replace(asked, max_cycles=min(most, asked.max_cycles))
        trial = Search(cycles, np.linspace(0, asked.seconds, SEARCHED_SAMPLES), brief)
        return trial if trial.has_converged else None

    def _going_on(self, run: Run) -> Cycles:
        """From where a run has got to, which is left as it is."""
        return Cycles(side_run(self.dae, self.settings, run.checkpoint()), self.asked.seconds)

    def _agree(self, one: Search, other: Search) -> bool:
        allowed = 5 * self.asked.tolerance * np.maximum(one.sizes[: one.n_own], other.sizes[: other.n_own])
        return bool((np.abs(one.answer - other.answer) <= allowed).all())

    def _disturbed(self, search: Search) -> Disturbance:
        return Disturbance(self._going_on(search.run), search.sizes[: search.n_own])

    def _growth(self, search: Search) -> str:
        """What grows from its cycle, if anything does."""
        for earlier, growth in self._growths:
            if self._agree(earlier, search):
                return growth
        state = self._disturbed(search).growing(_PATIENCE * self.asked.max_cycles)
        self._growths.append(
            (search, state and f": a small disturbance of {state} grows from cycle to cycle")
        )
        return self._growths[-1][1]

    def _never_settles(self, follower: Follower) -> SimulationError:
        """More cycles are advised only where they could help. The result has a cycle of the plain run."""
        course, note = follower.course, ""
        last = Search(follower.cycles, self.times, replace(self.asked, max_cycles=1))
        if course.is_fading() and not follower.is_endless:
            return last.error or self._not_converged(last, "Raise max_cycles, or check")
        if course.mostly_swings() or course.has_run_away():
            note = f". If so, its periodic state is unstable: a run {course.told(self.dae)} at the ends of its cycles"
        return last.error or self._not_converged(last, "Check", note + follower.repetition())

    def _not_converged(self, search: Search, cure: str, note: str = "") -> SimulationError:
        state, change = search.greatest_change()
        return SimulationError(
            f"The periodic state has not converged in {counted(search.cycles.count, 'cycle')} of "
            f"{self.asked.seconds:g} s: {state} changed by {change:.3g} in the last. "
            f"{cure} that this is the model's period and that nothing in it accumulates{note}.",
            search.result(),
        )
