"""What a jump does to the derivatives.

If a parameter moves a switch later by dt, the states follow their old rates for that much longer. So the
derivatives are carried forward by the old rates times dt, through whatever events fire, and back by the new
rates times dt. The implicit function theorem on the switch's margin gives dt.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numeric.calls import column
from ..numeric.layout import Array
from ..solving.events import Events
from ..solving.point import Point, instant
from ..symbolic.system import Trigger
from .slopes import by_frame, solved
from .tangents import NoGradient
from .twin import Twin

_Firing = tuple[Trigger, Array, Array]


@dataclass
class _Crossing:
    """Switches that move together. Others may cross at the same instant by chance, and part from them."""

    #: The derivative of its time, in each direction.
    shift: Array
    #: The locks, and the ends of stretches, that it moves in the plain frame.
    slots: list[int]


class Crossings(Events):
    """`plain` is a point of the plain program to work in; `constant` has the tangents that never change."""

    def __init__(self, point: Point, twin: Twin, plain: Point, constant: Array) -> None:
        super().__init__(point)
        self._twin, self._plain, self._constant = twin, plain, constant
        #: Whether anything has jumped at a time that depends on a parameter.
        self.moved = False
        #: The shift of each jump in a delay's history, by that delay and the time.
        self._shifts: dict[tuple[int, float], Array] = {}
        layout = plain.layout
        self._margin_slots = [
            [slot]
            for slot, (switch, _) in enumerate(twin.plain.switches, layout.locks.start)
            for _ in range(1 + (switch.op == "quotient"))
        ]
        self._margin_slots += [
            [slot, slot + 1]
            for slot in range(layout.stretches.start, layout.stretches.stop, 2)
            for _ in range(2)
        ]
        self._margins = slice(layout.n_implicit, layout.n_implicit + len(self._margin_slots))

    def settle(self) -> None:
        point, n = self._point, self._plain.layout.n_states
        before, rates, logged = point.frame.copy(), point("rates")[:n].copy(), len(self.log)
        super().settle()
        for own, *twins in self._twin.delays:
            # A derivative that is zero but for rounding must not be recorded to the last digit.
            for history in (point.histories[each] for each in twins):
                history.peak = max(history.peak, 8 * point.histories[own].peak)
        if len(self.log) > logged or self._rates_jumped(rates) or any(self._jumped_sources()):
            self._carry_through(before, self.log[logged:])
            point.solve(free=False)
            self._mark_jumps()
        self._refuse_impulse(before, self.log[logged:])

    def _rates_jumped(self, old: Array) -> bool:
        """As `rates_jump` in driver/watching.c."""
        point, n = self._point, len(old)
        jumps, sizes = np.abs(point("rates")[:n] - old), np.abs(point.states[:n]) + point.scales[:n]
        return bool(
            ((jumps > 1e-6 * np.abs(old)) & (jumps * max(1, abs(point.t)) > 10 * point.rtol * sizes)).any()
        )

    def _jumped_sources(self) -> list[bool]:
        return [self._point.t in self._point.histories[own].jumps[-1:] for own, *_ in self._twin.delays]

    def _refuse_impulse(self, before: Array, fired: list[_Firing]) -> None:
        """A jump that breaks a constraint is mended by a projection, which has no derivative here."""
        point, plain = self._point, self._twin.plain
        if plain.system.reduced.invariants:
            names = {trigger.name for trigger, _, _ in fired}
            assigned = [
                each.slot for each in plain.changes if plain.flat.triggers[each.trigger].name in names
            ]
            slots = np.setdiff1d(np.arange(plain.layout.states.stop), assigned)
            if not np.allclose(
                point.frame[slots], before[slots], rtol=1e4 * point.rtol, atol=1e4 * point.atol
            ):
                raise NoGradient(
                    f"a jump at t = {point.t - self.offset:g} s breaks a constraint between states"
                )

    def _load(self, whole: Array) -> None:
        """Takes a frame, or a row, of the whole program."""
        count = len(self._twin.places) if len(whole) > self._point.layout.row else self._plain.layout.row
        self._plain.frame[:count] = whole[self._twin.places[:count]]

    def _slopes(self) -> Any:
        """Of the implicit residuals, the margins and the events' new values."""

        def expressions() -> Any:
            named, n = self._twin.plain.expressions, self._plain.layout.n_states
            margins = (named["margins"][at] for at in range(len(self._margin_slots)))
            return column(
                [
                    *(named["rates"][at] for at in range(n, n + self._margins.start)),
                    *margins,
                    named["changes"],
                ]
            )

        return by_frame(self._plain, "crossings", expressions)

    def _complete(self, tangents: Array, slopes: Any = None) -> None:
        """Works out the tangents of the implicit unknowns from the others."""
        layout = self._plain.layout
        if layout.n_implicit:
            laws = (self._slopes() if slopes is None else slopes)[: layout.n_implicit]
            tangents[layout.implicit] = 0
            tangents[layout.implicit] = -solved(laws[:, layout.implicit], laws @ tangents)

    def velocity(self, whole: Array | None = None) -> Array:
        """How fast the plain frame changes with time, as one column."""
        if whole is not None:
            self._load(whole)
        velocity = np.zeros((self._plain.layout.size, 1))
        velocity[0], velocity[self._plain.layout.states, 0] = 1, self._plain.rates()
        self._complete(velocity)
        return velocity

    def _carry_through(self, before: Array, fired: list[_Firing]) -> None:
        point, plain, twin = self._point, self._plain, self._twin
        plain.inputs, plain.histories = point.inputs, [point.histories[own] for own, *_ in twin.delays]
        self._load(point.frame)
        after = plain.frame.copy()
        if fired:
            # An event may put back the very switch that fired it.
            self._load(fired[0][1])
        switched = plain.frame.copy()
        velocity, tangents = self.velocity(before), self._constant.copy()
        twin.read(before, tangents)
        for line, stretch in enumerate(plain.stretches[plain.layout.n_inputs :].tolist()):
            first = plain.layout.stretches.start + 2 * (plain.layout.n_inputs + line)
            for slot, time in enumerate(stretch, first):
                tangents[slot] = self._shifts.get((line, time), 0)
        crossings = self._crossings(switched, velocity, tangents)
        twin.read_delayed(point.frame, tangents)
        largest = np.zeros(len(twin.delays))
        while crossings:
            crossing, sources = crossings.pop(), plain("sources").copy()
            self.moved |= bool(crossing.shift.any())
            tangents += velocity * crossing.shift
            own = self._pass(crossing, crossings, switched, fired) if crossings else fired
            fired = [firing for firing in fired if not any(firing is each for each in own)]
            passed = plain.frame.copy() if crossings else after
            self._replay(own, tangents)
            plain.frame[:] = passed
            velocity = self.velocity()
            tangents -= velocity * crossing.shift
            jumps = np.abs(plain("sources") - sources) * self._jumped_sources()
            for line in np.flatnonzero(jumps > largest).tolist():
                self._shifts[line, point.t], largest[line] = crossing.shift, jumps[line]
        self._complete(tangents)
        twin.write(tangents, point.frame)

    def _crossings(self, switched: Array, velocity: Array, tangents: Array) -> list[_Crossing]:
        """The switches that got there by themselves; the others moved because these did."""
        plain, slopes = self._plain, self._slopes()[self._margins]
        margins, speeds = plain("margins")[: len(self._margin_slots)], (slopes @ velocity)[:, 0]
        crossings: list[_Crossing] = []
        for at in np.flatnonzero(
            (speeds < 0) & (margins < -speeds * (1e-7 + 1e3 * instant(plain.t)))
        ).tolist():
            slots = self._margin_slots[at]
            if (switched[slots] != plain.frame[slots]).any():
                shift = -(slopes[[at]] @ tangents)[0] / speeds[at]
                same = (each for each in crossings if np.allclose(each.shift, shift, rtol=1e-5, atol=1e-9))
                if crossing := next(same, None):
                    crossing.slots += slots
                else:
                    crossings.append(_Crossing(shift, list(slots)))
        return crossings or [_Crossing(np.zeros(tangents.shape[1]), [])]

    def _pass(
        self, crossing: _Crossing, later: list[_Crossing], switched: Array, fired: list[_Firing]
    ) -> list[_Firing]:
        """Takes the plain point past one crossing while the later ones wait. Returns the events that it fires."""
        plain, program, own = self._plain, self._twin.plain, list[_Firing]()
        waiting = [slot for each in later for slot in each.slots]
        held, were = plain.frame[waiting], plain("conditions").copy()
        plain.frame[crossing.slots] = switched[crossing.slots]
        pinned = plain.frame[crossing.slots]
        for _ in range(20):
            plain.solve(free=False)
            seen, now = plain.frame.copy(), plain("conditions").copy()
            plain.locks[:] = plain("relock")
            plain.frame[waiting], plain.frame[crossing.slots] = held, pinned
            for firing in fired:
                index = self._index_of(firing[0])
                if now[index] > were[index] and not any(firing is each for each in own):
                    own.append(firing)
                    slots = [each.slot for each in program.changes if each.trigger == index]
                    plain.frame[slots] = firing[2][self._twin.places[slots]]
            if (plain.frame == seen).all():
                break
        return own

    def _index_of(self, trigger: Trigger) -> int:
        return next(at for at, each in enumerate(self._triggers) if each is trigger)

    def _replay(self, fired: list[_Firing], tangents: Array) -> None:
        """Events that fired together share their rows, and all read the earlier values."""
        row, values = None, np.empty(0)
        for trigger, before, _ in fired:
            if before is not row:
                self._load(row := before)
                slopes = self._slopes()
                self._complete(tangents, slopes)
                values = slopes[self._margins.stop :] @ tangents
            index = self._index_of(trigger)
            for at, change in enumerate(self._twin.plain.changes):
                if change.trigger == index:
                    tangents[change.slot] = values[at]
