"""`cycles_of` and `time_in_cycle`: as plain formulas in `t`, and in the form that keeps their phase."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from .. import operators as ops
from .. import terms as tm
from ..formulas import behind, time_stamps
from ..rhythm import Onset, Rhythm
from ..system import Equation, FlatSystem, Origin, Trigger
from ..terms import ONE, TIME, ZERO, Term


def _rate_of_cycles(_: object, t: Term, rate: Term, since: Term, lag: Term, *rates: Term) -> Term:
    _, faster, later, longer = rates
    if since.constant:
        return rate - rate * longer - faster * lag
    return rate * (1 - later - longer) + faster * (t - since - lag)


def _rate_in_cycle(_: object, clock: Term, onset: Term, period: Term, *rates: Term) -> Term:
    if clock is TIME and not period.constant:
        return ONE
    return rates[0] - rates[1] - tm.apply(ops.QUOTIENT, clock - onset, period) * rates[2]


# Neither outlives flattening. Each formula is the plain one.
CYCLES = ops.Operator(
    "cycles", ops.Kind.OTHER, lambda _, t, rate, since, lag: rate * (t - since - lag), rate=_rate_of_cycles
)
IN_CYCLE = ops.Operator(
    "in_cycle",
    ops.Kind.OTHER,
    lambda m, t, onset, period: m.remainder(t - onset, period),
    rate=_rate_in_cycle,
)
CYCLIC = CYCLES, IN_CYCLE


def with_phases(system: FlatSystem) -> FlatSystem:
    """The system in plain formulas, which are what is shown and digested; and as its `phased`, what is run."""
    plain, phases = _expanded(system, _plain), _Phases(system)
    phased = _expanded(system, phases.kept)
    return replace(plain, phased=phases.added_to(phased)) if phases.rhythms else plain


def _expanded(system: FlatSystem, expand: Callable[[Term, ops.Operator, list[Term]], Term]) -> FlatSystem:
    memo: dict[Term, Term] = {}

    def combined(term: Term, args: list[Term]) -> Term:
        if term.op in CYCLIC:
            return expand(term, term.op, args)
        return tm.rebuilt(term, args) if args else term

    return system.mapped(lambda term: tm.fold(term, combined, memo))


def _plain(_: Term, op: ops.Operator, args: list[Term]) -> Term:
    if op is CYCLES:
        time, rate, since, lag = args
        return rate * (time - since - lag)
    clock, onset, period = args
    return tm.apply(ops.REMAINDER, clock - onset, period)


class _Phases:
    """Parts with one period share a rhythm, and those with one onset too share that."""

    def __init__(self, system: FlatSystem) -> None:
        self._system = system
        self._formulas = {
            each.lhs: each.rhs
            for each in reversed(system.equations)
            if each.lhs.op is ops.VARIABLE and not each.lhs.value[1]
        }
        self._stamps = time_stamps(system.triggers, self._formulas)
        self._origins = _first_uses(system)
        self._names: Counter[tuple[type, str]] = Counter()
        self._equations: list[Equation] = []
        self._triggers: list[Trigger] = []
        self.rhythms: dict[tuple[Term, Term], Rhythm] = {}

    def kept(self, term: Term, op: ops.Operator, args: list[Term]) -> Term:
        origin = self._origins.get(term, Origin(self._system.name, str(term)))
        found = self._cycles(origin, *args[1:]) if op is CYCLES else self._in_cycle(origin, *args)
        return found or _plain(term, op, args)

    def added_to(self, system: FlatSystem) -> FlatSystem:
        rhythms = tuple(self.rhythms.values())
        steady = [path for each in rhythms if each.rate.constant for path in each.paths]
        varying = [each for each in rhythms if not each.rate.constant]
        drifts = tuple(each.drift for each in varying)
        return replace(
            system,
            parameters={**system.parameters, **dict.fromkeys(steady, 0.0)},
            discretes=(*system.discretes, *(path for each in varying for path in each.paths)),
            unknowns=system.unknowns + drifts,
            dynamic=system.dynamic + drifts,
            equations=(*system.equations, *self._equations),
            triggers=(*system.triggers, *self._triggers),
            rhythms=rhythms,
        )

    def _cycles(self, origin: Origin, rate: Term, since: Term, lag: Term) -> Term | None:
        """None where there is no phase to keep, or the model keeps it by itself."""
        rate, since = self._settled(rate), self._settled(since)
        if rate.op is ops.NUMBER or not since.constant:
            return None
        return _cycles(self._rhythm(origin, rate, since)) - rate * lag

    def _in_cycle(self, origin: Origin, clock: Term, onset: Term, period: Term) -> Term | None:
        """Likewise. The model keeps it if it brings a clock of its own, or the time of the last beat as the onset."""
        ahead, period, onset = self._inlined(clock) - TIME, self._settled(period), self._settled(onset)
        stamped = self._stamps.intersection(behind([onset], self._formulas, but=tm.varying(period)))
        if period.op is ops.NUMBER or not ahead.constant or stamped:
            return None
        rhythm, onset = self._rhythm(origin, 1 / period, ZERO), onset - ahead
        if period.constant:
            own = TIME - onset + tm.parameter(rhythm.before) * period - tm.parameter(rhythm.anchor)
            within = tm.apply(ops.REMAINDER, own, period)
            if not onset.constant:
                return within
            return _until_next_onset(self._onset(origin, rhythm, onset), within)
        position = _cycles(rhythm) - onset * rhythm.rate
        within = period * tm.apply(ops.REMAINDER, position, ONE)
        is_new = all(each.time is not onset for each in rhythm.onsets)
        known, count, began = map(tm.discrete, self._onset(origin, rhythm, onset).paths)
        is_known, now = tm.apply(ops.POSITIVE, known), tm.apply(ops.QUOTIENT, position, ONE)
        if is_new:
            due = tm.apply(ops.OR, tm.apply(ops.NOT, is_known), tm.apply(ops.POSITIVE, now - count - 0.5))
            changes = {known: ONE, count: now, began: tm.select(is_known, TIME, TIME - within)}
            self._when(due, changes, "a cycle begins", origin)
        return tm.select(is_known, TIME - began, within)

    def _rhythm(self, origin: Origin, rate: Term, since: Term) -> Rhythm:
        if (rate, since) not in self.rhythms:
            rhythm = self.rhythms[rate, since] = Rhythm(self._name(Rhythm, origin), rate, since)
            if not rate.constant:
                self._equations.append(Equation(tm.variable(rhythm.drift, 1), rate - _pace(rhythm), origin))
                paced, pace = tm.discrete(rhythm.paced), tm.discrete(rhythm.pace)
                unpaced = tm.apply(ops.NOT, tm.apply(ops.POSITIVE, paced))
                self._when(unpaced, {paced: ONE, pace: rate}, "the pace is set", origin)
        return self.rhythms[rate, since]

    def _onset(self, origin: Origin, rhythm: Rhythm, time: Term) -> Onset:
        for each in rhythm.onsets:
            if each.time is time:
                return each
        onset = Onset(self._name(Onset, origin), time)
        self.rhythms[rhythm.rate, rhythm.since] = replace(rhythm, onsets=(*rhythm.onsets, onset))
        return onset

    def _name(self, kind: type, origin: Origin) -> str:
        """The root's own name is left out, since a run may go on in a subclass."""
        owner = "the model" if origin.component == self._system.name else origin.component
        self._names[kind, owner] += 1
        return owner + f" #{self._names[kind, owner]}" * (self._names[kind, owner] > 1)

    def _when(self, condition: Term, changes: dict[Term, Term], name: str, origin: Origin) -> None:
        assignments = tuple(Equation(target, value, origin) for target, value in changes.items())
        self._triggers.append(Trigger(name, condition, assignments, origin, hidden=True))

    def _settled(self, term: Term) -> Term:
        """As a formula in the parameters, if it is one. Otherwise each variable goes by the first of its names."""
        inlined = self._inlined(term)
        return inlined if inlined.constant else tm.substitute(term, self._first_name)

    def _first_name(self, leaf: Term) -> Term:
        seen = {leaf}
        while (other := self._formulas.get(leaf, leaf)).op is ops.VARIABLE and other not in seen:
            seen.add(leaf := other)
        return leaf

    def _inlined(self, term: Term) -> Term:
        """With the formulas of its variables written out, if that leaves only the time and the parameters."""
        leaves = [each for each in behind([term], self._formulas) if not (each.args or each.constant)]
        if all(each is TIME or each in self._formulas for each in leaves):
            for _ in leaves:
                term = tm.substitute(term, lambda leaf: self._formulas.get(leaf, leaf))
        return term


def _first_uses(system: FlatSystem) -> dict[Term, Origin]:
    """The statement in which each cyclic term first stands."""
    uses = [(each.origin, [each.lhs, each.rhs]) for each in system.equations]
    uses += [(each.origin, [each.condition, *(new.rhs for new in each.changes)]) for each in system.triggers]
    origins: dict[Term, Origin] = {}
    seen: set[Term] = set()
    for origin, terms in uses:
        seen.update(new := behind(terms, {}, but=seen))
        origins |= {term: origin for term in new if term.op in CYCLIC}
    return origins


def _pace(rhythm: Rhythm) -> Term:
    return tm.select(tm.apply(ops.POSITIVE, tm.discrete(rhythm.paced)), tm.discrete(rhythm.pace), rhythm.rate)


def _cycles(rhythm: Rhythm) -> Term:
    if rhythm.rate.constant:
        return tm.parameter(rhythm.before) + (TIME - rhythm.since - tm.parameter(rhythm.anchor)) * rhythm.rate
    steadily = (TIME - rhythm.since - tm.discrete(rhythm.anchor)) * _pace(rhythm)
    return tm.discrete(rhythm.before) + steadily + tm.variable(rhythm.drift)


def _until_next_onset(onset: Onset, within: Term) -> Term:
    """The cycle that was under way when the period changed keeps its beginning. The later ones are all alike."""
    known, count, began = map(tm.parameter, onset.paths)
    passed = tm.apply(ops.QUOTIENT, *within.args) - count
    # This is passed > 0, which as a comparison would have a mode of its own, though it moves with the quotient's.
    is_later = tm.apply(ops.LARGER, passed + 1, passed - 1)
    return tm.select(tm.apply(ops.POSITIVE, known), tm.select(is_later, within, TIME - began), within)
