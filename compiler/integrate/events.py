"""What happens at one instant: switches move, events fire, limits are reported, jumps enter histories."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from copy import copy

import numpy as np

from ...equations.errors import InputError, SimulationError, listing, warn_user
from ...equations.support.arrays import Array
from ..codegen.changes import Way
from ..results.catalogue import Catalogue
from ..results.result import Event
from ..symbolic.system import Trigger, dated
from ..symbolic.terms import Term, name_of
from .diagnosis import not_finite, stalled, unsolved
from .impulses import Impulse, Impulses, NoLimit, RampRunner
from .minimize import Minimizer, NoOptimum
from .outputs import OnDemand
from .plain_events import PlainEvents, fires_in_c
from .state import Point, instant

_MOST_ROUNDS = 100
_MOST_QUICK_SWITCHES = 200
_CHATTER_CURE = "Give it hysteresis, a refractory time, or a smooth law"
_JUMP_CURE = "Make the change over a short time instead"


class Events:
    def __init__(self, point: Point, run_ramp: RampRunner) -> None:
        self._point, self._dae, self.impulses = point, point.dae, Impulses(point, run_ramp)
        #: The impulses of the present instant, each with the row from before the events that caused it, if any did.
        self.passed: list[tuple[Impulse, Array | None]] = []
        self._triggers = point.dae.flat.triggers
        #: Each condition as it last stood: those of the triggers, then those of the limits.
        self.active = np.zeros(len(self._triggers) + len(point.dae.limits))
        #: The trigger, and the vector's row before and after.
        self.log: list[tuple[Trigger, Array, Array]] = []
        self._fired_at = np.full(len(self._triggers), -math.inf)
        self._plain_events: PlainEvents | None = None
        self._minimizers: dict[int, Minimizer] = {}
        self._reported: set[int] = set()
        self._quick, self._last_switch = 0, -math.inf
        self._flipping: dict[int, None] = {}
        self._began = point.t
        #: What to take off the model's time to get the time that the user sees.
        self.offset = 0.0
        #: Whether every switch comes here, even one that the compiled code could pass.
        self.sees_all = False
        #: In a run with derivatives, that of the time of the last instant, if it mattered.
        self.shift: Array | None = None

    def saved(self) -> Callable[[], None]:
        """What brings it back to where it is now."""
        names = "log", "_reported", "_quick", "_last_switch", "_flipping"
        fields = {name: copy(getattr(self, name)) for name in names}
        active, fired_at = self.active.copy(), self._fired_at.copy()

        def restore() -> None:
            self.active[:], self._fired_at[:], self._minimizers = active, fired_at, {}
            vars(self).update({name: copy(value) for name, value in fields.items()})

        return restore

    def take_over_from(self, earlier: "Events") -> None:
        """In a later stretch of the same run."""
        self._reported, self._began = set(earlier._reported), earlier._began

    def address(self) -> int | None:
        """Of the compiled code's view of them, if it can fire any. Call `catch_up` after each time that it has run."""
        if not self._plain_events and fires_in_c(self._dae):
            self._plain_events = PlainEvents(self._dae, self._fired_at)
        return self._plain_events.address if self._plain_events else None

    def catch_up(self) -> None:
        """Logs what the compiled code has fired."""
        if self._plain_events:
            self.log += [
                (self._triggers[at], before, after) for at, before, after in self._plain_events.taken()
            ]

    def failure(self, cause: str) -> SimulationError:
        return SimulationError(f"At t = {self._point.t - self.offset:.9g} s, {cause}.")

    def logged(self, catalogue: Catalogue) -> list[Event]:
        """The log, as a result shows it."""
        shown = [each for each in self.log if not each[0].hidden]
        rows = np.array([row for each in shown for row in each[1:]]).reshape(-1, self._dae.layout.row)
        sides, times = OnDemand(self._dae, rows, self._point.vector), (rows[::2, 0] - self.offset).tolist()
        return [
            Event(times[at], trigger.name, trigger.origin.component, catalogue, sides, at)
            for at, (trigger, _, _) in enumerate(shown)
        ]

    def settle(self) -> None:
        """Event iteration: fires events until none is due, and leaves the point as it is just after this instant."""
        point, n = self._point, len(self._triggers)
        modes, self.passed = point.modes.copy(), []
        for _ in range(_MOST_ROUNDS):
            point.keep_to_invariants()
            self.impulses.mark()
            if not self.pass_jump({}):
                raise self.failure(unsolved(point))
            if cause := self._not_finite():
                raise self.failure(cause)
            conditions = point("conditions")
            firing = (conditions[:n] > self.active[:n]).nonzero()[0].tolist() if n else []
            self.active[:] = conditions
            if not firing:
                break
            self._fire(firing)
        else:
            raise self._chatter([trigger for trigger, _, _ in self.log[-10:]])
        self.report_limits()
        self._count_switch((point.modes != modes).nonzero()[0].tolist())
        self._mark_jumps()

    def _not_finite(self) -> str | None:
        return not_finite(self._point)

    def pass_jump(
        self,
        assigned: Mapping[str, float],
        changed: Sequence[str] = (),
        always: bool = False,
        cause: tuple[Trigger, Array] | None = None,
    ) -> bool:
        """Looks ahead as the point does, with any impulse that the jump from the marked point takes.

        `cause` is an event, and the row from before it fired.
        """
        solved = self._point.look_ahead()
        if not (assigned or always or self.impulses.has_jumped()):
            return solved
        try:
            self.passed.append((self.impulses.restore(assigned, changed), cause[1] if cause else None))
        except NoLimit as reason:
            if self._dae.flat.ramp_depth:
                # It is for the user's own run to report.
                raise
            by = f" in {cause[0].origin}" if cause else ""
            raise self.failure(f"a jump{by} {reason}. {_JUMP_CURE}") from None
        return self._point.look_ahead()

    def overlook_bounds(self) -> None:
        """No warning is then given when a variable leaves its bounds."""
        self._reported |= {index for index, limit in enumerate(self._dae.limits) if not limit.fatal}

    def report_limits(self) -> None:
        """Warns of each limit that is broken, once in a run; raises if it is fatal."""
        t = self._point.t
        for index in self._point("conditions")[len(self._triggers) :].nonzero()[0].tolist():
            if index not in self._reported:
                self._reported.add(index)
                limit = self._dae.limits[index]
                message = dated(limit.message, t - self.offset)
                if limit.fatal:
                    raise InputError(message) if t == self._began else SimulationError(message)
                warn_user(message)

    def _fire(self, firing: list[int]) -> None:
        point, t = self._point, self._point.t
        # Caught here, events that crowd together (a ball coming to rest) never get too close to tell apart.
        brief = 1e-7 + 100 * instant(t)
        if crowded := [self._triggers[index] for index in firing if 0 < t - self._fired_at[index] < brief]:
            raise self._chatter(crowded)
        before, assigned = point.vector[: point.layout.row].copy(), dict[Term, tuple[float, Trigger]]()
        values: dict[Way, dict[Term, float]] = defaultdict(dict)
        for trigger, way, target, value in self._assignments(firing):
            if not math.isfinite(value):
                raise self.failure(f"{trigger.origin} sets {target} to {value}")
            earlier, rival = assigned.setdefault(target, (value, trigger))
            values[way][target] = earlier
            if not math.isclose(earlier, value, rel_tol=1e-12):
                raise self.failure(
                    f"simultaneous events conflict over {target}: {rival.name} sets it to "
                    f"{earlier:g} in {rival.origin}, and {trigger.name} to {value:g} in {trigger.origin}"
                )
        self._assign(values, self._triggers[firing[0]], before)
        after = point.vector[: point.layout.row].copy()
        for index in firing:
            self._fired_at[index] = t
            self.log.append((self._triggers[index], before, after))

    def _assign(self, values: dict[Way, dict[Term, float]], trigger: Trigger, row: Array) -> None:
        point, slots = self._point, self._dae.slots

        def put(way: Way) -> list[int]:
            for target, value in values[way].items():
                point.vector[slots[target]] = value
            return [slots[target] for target in values[way]]

        shared = {name_of(target): value for target, value in values[Way.SHARED].items()}
        put(Way.FREE)
        self.impulses.mark(always=bool(shared))
        put(Way.DISCRETE)
        self.pass_jump(shared, always=self._takes_impulse(values[Way.DISCRETE]), cause=(trigger, row))
        if imposed := put(Way.IMPOSED):
            point.look_ahead()
            point.keep_to_invariants(imposed)
            point.look_ahead()

    def _takes_impulse(self, discretes: Collection[Term]) -> bool:
        """Whether to run a ramp when these are set, even if nothing is seen to jump."""
        return False

    def _assignments(self, firing: list[int]) -> Iterator[tuple[Trigger, Way, Term, float]]:
        """Each variable that the triggers set, and its new value."""
        dae = self._dae
        changes = list(zip(dae.changes, self._point("changes").tolist(), strict=True))
        for index in firing:
            if nlp := (trigger := self._triggers[index]).nlp:
                try:
                    chosen, following = self._choose(index, self._point)
                except NoOptimum as cause:
                    raise self.failure(f"minimize {cause}.\n  In {trigger.origin}") from None
                for variable, value in zip(nlp.variables, chosen.tolist(), strict=True):
                    yield trigger, Way.DISCRETE, variable, value
                own = [each for each in dae.later_changes if each.trigger == index]
                changes += zip(own, following.tolist(), strict=True)
        for change, value in changes:
            if change.trigger in firing:
                yield self._triggers[change.trigger], change.way, change.target, value * change.factor

    def _choose(self, index: int, point: Point) -> tuple[Array, Array]:
        """What a trigger's `minimize` chooses at that point, and what its `then` assigns."""
        if index not in self._minimizers:
            self._minimizers[index] = Minimizer(point, index)
        return self._minimizers[index].choose()

    def _chatter(self, triggers: list[Trigger]) -> SimulationError:
        names = listing(dict.fromkeys(f"{each.name} in {each.origin}" for each in triggers), 4, "; ")
        return self.failure(
            f"events chatter, firing again and again with no time between: {names}. {_CHATTER_CURE}"
        )

    def _count_switch(self, moved: list[int]) -> None:
        t = self._point.t
        if t - self._last_switch > 1e-6 + 1e3 * instant(t):
            self._quick, self._flipping = 0, {}
        self._quick, self._last_switch = self._quick + 1, t
        self._flipping.update(dict.fromkeys(moved))
        if self._quick > _MOST_QUICK_SWITCHES and not self._flipping:
            # A switch that undoes itself ends each instant as it began.
            saved, point = self._point.vector.copy(), self._point
            point.vector[0] += 1e3 * instant(t)
            self._flipping = dict.fromkeys((point("next_modes") != point.modes).nonzero()[0].tolist())
            point.vector[:] = saved
        if self._quick > _MOST_QUICK_SWITCHES and self._flipping:
            names = listing(("{} in {}".format(*self._dae.switches[at]) for at in self._flipping), 4, "; ")
            raise self.failure(
                f"a switch chatters, flipping to and fro with no time between: {names}. {_CHATTER_CURE}"
            )
        if self._quick > 10 * _MOST_QUICK_SWITCHES:
            raise self.failure(stalled(self._point))

    def _mark_jumps(self) -> None:
        point = self._point
        if not point.histories:
            return
        t, jumped = point.t, False
        for at, (history, value) in enumerate(zip(point.histories, point("sources").tolist(), strict=True)):
            if abs(value - history.latest(t)) > 100 * point.rtol * history.peak + history.shared.floor:
                history.jump_to(t, value, t - point("spans")[at])
                jumped = True
        if jumped:
            # The segment that is being read may now end at one of these jumps.
            point.look_ahead()
