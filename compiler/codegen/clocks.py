"""Tells what moves in a way that a solver's control of its error does not follow.

A solver takes steps as long as the states allow. A phase that rises steadily allows any, so a pulse of it can lie
between two stages unseen. So can a pulse of any state that the pulse does not act back upon.
"""

from collections.abc import Iterable
from enum import Flag, auto
from functools import cached_property

from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.structure.graphs import sorted_groups
from ..symbolic.system import SortedSystem
from ..symbolic.terms import Term

_MOVING = (ops.TIME, ops.VARIABLE, ops.INPUT)
_WRAPPING = (ops.REMAINDER, ops.QUOTIENT, ops.SIN, ops.COS)
#: What a time stays a time through: a shift, a change of scale, a wrapping or a delay.
_ARITHMETIC = (ops.ADD, ops.MUL, ops.POW, ops.REMAINDER, ops.ABS, ops.DELAY)


class _Mover(Flag):
    """What a variable moves with between events. A phase is a clock, and not a state."""

    CLOCK = auto()
    INPUT = auto()
    STATE = auto()


class Clocks:
    def __init__(self, system: SortedSystem) -> None:
        self._system = system
        #: What each variable but a state is worked out from.
        self._sources = {each.lhs: each.rhs for each in system.assignments}
        self._sources |= zip(system.implicit, (each.residual for each in system.residuals), strict=True)
        #: Time and the phases, and all that is made of one by arithmetic.
        self._times = {tm.TIME, *self._phases()}
        self._movers = dict.fromkeys(self._times, _Mover.CLOCK)
        self._trace()

    def alone_move(self, term: Term) -> bool:
        """Whether it moves, and only with time, phases and inputs."""
        movers = self._movers_of(_leaves(term))
        return bool(movers) and _Mover.STATE not in movers

    def help_move(self, term: Term) -> bool:
        """Whether it holds a time, or a variable that follows one; or only inputs move it."""
        movers = [self._movers_of([leaf]) & ~_Mover.INPUT for leaf in _leaves(term)]
        return _Mover.CLOCK in movers or not self._times.isdisjoint(_leaves(term)) or self.alone_move(term)

    def drives_one_way(self, term: Term, variable: Term) -> bool:
        """Whether a term in a variable's formula moves, and the variable acts on some state but not back on it."""
        loops, moving = self._loops, [leaf for leaf in _leaves(term) if self._movers_of([leaf])]
        is_fed_back = any(loops.get(each) == loops[variable] for each in moving)
        return bool(moving) and not is_fed_back and variable in self._felt

    def _movers_of(self, leaves: Iterable[Term]) -> _Mover:
        movers = _Mover(0)
        for leaf in leaves:
            movers |= _Mover.INPUT if leaf.op is ops.INPUT else self._movers.get(leaf, _Mover.STATE)
        return movers

    def _trace(self) -> None:
        """Goes through the formulas until nothing changes, since a state or a delay may come before its source."""
        formulas = [(each, _leaves(each.rhs)) for each in self._system.assignments]
        while True:
            before = dict(self._movers), len(self._times)
            for each, leaves in formulas:
                self._movers[each.lhs] = self._movers_of(leaves)
                if not self._times.isdisjoint(leaves) and not self._times.isdisjoint(
                    _by_arithmetic(each.rhs)
                ):
                    self._times.add(each.lhs)
            for state in self._system.reduced.states:
                if _Mover.STATE not in self._movers_of([tm.rate_of(state)]):
                    self._movers[state] = _Mover.CLOCK
                    self._times.add(state)
            if before == (self._movers, len(self._times)):
                return

    def _phases(self) -> list[Term]:
        """The states that an event winds back; and those that only count up, as their rate does not depend on them.

        So does that of a store between two flows. But a phase is wrapped, or read by an event, or paced by one state.
        """
        system, triggers = self._system, self._system.reduced.flat.triggers
        wound = {
            leaf
            for trigger in triggers
            for change in trigger.changes
            for leaf in tm.unknowns(change.lhs)
            if leaf in self._behind(tm.subterms([trigger.condition]))
        }
        parts = tm.subterms(
            [*self._sources.values(), *(each.condition for each in triggers)], constants=False
        )
        read = [each.args[0] for each in parts if each.op in _WRAPPING]
        read += tm.subterms(each.condition for each in triggers)
        read += [change.rhs for trigger in triggers for change in trigger.changes]
        wrapped = self._behind(read)
        states, phases = set(system.reduced.states), []
        for state in system.reduced.states:
            pacing = states & self._behind([tm.rate_of(state)])
            if state in wound or (state not in pacing and (state in wrapped or len(pacing) <= 1)):
                phases.append(state)
        return phases

    def _behind(self, terms: Iterable[Term]) -> set[Term]:
        """The variables that some terms are worked out from, as far back as the states."""
        found: set[Term] = set()
        waiting = list(terms)
        while waiting:
            new = [leaf for leaf in tm.unknowns(waiting.pop()) if leaf not in found]
            found.update(new)
            waiting += [self._sources[leaf] for leaf in new if leaf in self._sources]
        return found

    @cached_property
    def _needs(self) -> dict[Term, list[Term]]:
        """For each variable, those that act on it directly."""
        needs = {state: [tm.rate_of(state)] for state in self._system.reduced.states}
        for leaf, source in self._sources.items():
            needs[leaf] = [each for each in tm.varying(source) if each.op is ops.VARIABLE]
        return needs

    @cached_property
    def _loops(self) -> dict[Term, int]:
        """Variables that act on one another, however indirectly, have the same number."""
        leaves = list(self._needs)
        places = {leaf: at for at, leaf in enumerate(leaves)}
        groups = sorted_groups(
            [{places[leaf], *map(places.__getitem__, self._needs[leaf])} for leaf in leaves]
        )
        return {leaves[at]: number for number, group in enumerate(groups) for at in group}

    @cached_property
    def _felt(self) -> set[Term]:
        """The variables that act on a state or on an event. The rest are only outputs."""
        conditions = tm.subterms(each.condition for each in self._system.reduced.flat.triggers)
        found: set[Term] = set()
        waiting = [*self._system.reduced.states, *conditions]
        while waiting:
            if (leaf := waiting.pop()) not in found:
                found.add(leaf)
                waiting += self._needs.get(leaf, ())
        return found


def _leaves(term: Term) -> list[Term]:
    return [each for each in tm.varying(term, ops.SWITCHES) if each.op in _MOVING]


def _by_arithmetic(term: Term) -> list[Term]:
    return tm.varying(term, tuple(op for op in ops.OPERATORS.values() if op not in _ARITHMETIC))
