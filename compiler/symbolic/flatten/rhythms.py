"""Finds a model's rhythms, and writes `cycles_of` and `time_in_cycle` out: plainly, and so as to keep their phase."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from .. import operators as ops
from .. import terms as tm
from ..formulas import behind, time_stamps
from ..rhythm import Onset, Rhythm
from ..system import FlatSystem, Origin
from ..terms import ONE, TIME, ZERO, Term
from .phase_keeping import cycles, drift_equation, elapsed, onset_events, pacing, stretched, with_copies


def _rate_of_cycles(_: object, t: Term, rate: Term, since: Term, lag: Term, *rates: Term) -> Term:
    _, faster, later, longer = rates
    if since.constant:
        return rate - rate * longer - faster * lag
    return rate * (1 - later - longer) + faster * (t - since - lag)


def _rate_in_cycle(_: object, clock: Term, onset: Term, period: Term, *rates: Term) -> Term:
    if clock is TIME and not period.constant:
        return ONE
    return rates[0] - rates[1] - tm.apply(ops.QUOTIENT, clock - onset, period) * rates[2]


# None outlives flattening. Each formula is the plain one.
CYCLES = ops.Operator(
    "cycles", ops.Kind.OTHER, lambda _, t, rate, since, lag: rate * (t - since - lag), rate=_rate_of_cycles
)
IN_CYCLE = ops.Operator(
    "in_cycle",
    ops.Kind.OTHER,
    lambda m, t, onset, period: m.remainder(t - onset, period),
    rate=_rate_in_cycle,
)
#: Of a shape, then the arguments of its IN_CYCLE.
AS_BEGUN = ops.Operator("as_begun", ops.Kind.OTHER, lambda _, shape, *timing: shape)
CYCLIC = CYCLES, IN_CYCLE, AS_BEGUN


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
    if op is AS_BEGUN:
        return args[0]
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
        self._bindings = {
            leaf: term for leaf, term in self._formulas.items() if leaf.value[0] in system.unsettable
        }
        self._stamps = time_stamps(system.triggers, self._formulas)
        self._origins = _first_uses(system)
        self._names: Counter[tuple[type, str]] = Counter()
        #: By the name of each rhythm and onset, the statement that first used it.
        self._users: dict[tuple[type, str], Origin] = {}
        self.rhythms: dict[tuple[Term, Term], Rhythm] = {}

    def kept(self, term: Term, op: ops.Operator, args: list[Term]) -> Term:
        origin = self._origins.get(term) or Origin(self._system.name, str(term))
        expand: Callable[..., Term | None]
        expand = self._cycles if op is CYCLES else self._in_cycle if op is IN_CYCLE else self._as_begun
        return expand(origin, *args) or _plain(term, op, args)

    def added_to(self, system: FlatSystem) -> FlatSystem:
        rhythms = tuple(self.rhythms.values())
        steady = [path for each in rhythms if each.rate.constant for path in each.paths]
        varying = [each for each in rhythms if not each.rate.constant]
        drifts, equations, triggers = tuple(each.drift for each in varying), [], []
        for rhythm in varying:
            origin = self._users[Rhythm, rhythm.name]
            equations.append(drift_equation(rhythm, origin))
            triggers.append(pacing(rhythm, origin))
            for onset in rhythm.onsets:
                triggers += onset_events(rhythm, onset, self._users[Onset, onset.name])
        return replace(
            system,
            parameters={**system.parameters, **dict.fromkeys(steady, 0.0)},
            discretes=(*system.discretes, *(path for each in varying for path in each.paths)),
            unknowns=system.unknowns + drifts,
            dynamic=system.dynamic + drifts,
            equations=(*system.equations, *equations),
            triggers=(*system.triggers, *triggers),
            rhythms=rhythms,
        )

    def _cycles(self, origin: Origin, _: Term, rate: Term, since: Term, lag: Term) -> Term | None:
        """None, here and below, where there is no phase to keep or the model keeps it by itself."""
        rate, since = self._settled(rate), self._settled(since)
        if rate.op is ops.NUMBER or not since.constant:
            return None
        return cycles(self._rhythm(origin, rate, since)) - rate * lag

    def _in_cycle(self, origin: Origin, *timing: Term) -> Term | None:
        if not (found := self._timing(origin, *timing)):
            return None
        rhythm, time = found
        if rhythm.rate.constant and not time.constant:
            return stretched(rhythm, time)
        return elapsed(rhythm, self._onset(origin, rhythm, time))

    def _as_begun(self, origin: Origin, shape: Term, clock: Term, time: Term, period: Term) -> Term | None:
        rhythm, time = self._timing(origin, clock, time, period) or (None, time)
        if not rhythm or (rhythm.rate.constant and not time.constant):
            return None
        own_time = elapsed(rhythm, self._onset(origin, rhythm, time))
        sources = self._sources_of(rhythm.rate if rhythm.rate.constant else period)
        kept = [
            leaf
            for leaf in behind([shape], {}, but=[own_time])
            if not leaf.args and leaf.constant == rhythm.rate.constant
            if (leaf.constant or leaf in self._bindings) and sources & self._sources_of(leaf)
        ]
        if not kept:
            return None
        # The period is copied too, for a run that goes on in a model in which it is a parameter.
        periods = tm.unknowns(rhythm.rate)
        return with_copies(shape, rhythm, self._onset(origin, rhythm, time, [*kept, *periods]), kept)

    def _sources_of(self, term: Term) -> set[Term]:
        """Its parameters, if it is constant. Otherwise the variables and inputs that it is bound to."""
        leaves = (each for each in behind([term], self._bindings) if not each.args)
        return {
            each
            for each in leaves
            if each.constant == term.constant and each.op not in (ops.NUMBER, ops.TIME)
        }

    def _timing(self, origin: Origin, clock: Term, onset: Term, period: Term) -> tuple[Rhythm, Term] | None:
        """The rhythm, and the time of the onset; unless the clock is the model's own, or the onset its last beat."""
        ahead, period, onset = self._inlined(clock) - TIME, self._settled(period), self._settled(onset)
        stamped = self._stamps.intersection(behind([onset], self._formulas, but=tm.varying(period)))
        if period.op is ops.NUMBER or not ahead.constant or stamped:
            return None
        return self._rhythm(origin, 1 / period, ZERO), onset - ahead

    def _rhythm(self, origin: Origin, rate: Term, since: Term) -> Rhythm:
        if (rate, since) not in self.rhythms:
            self.rhythms[rate, since] = Rhythm(self._name(Rhythm, origin), rate, since)
        return self.rhythms[rate, since]

    def _onset(self, origin: Origin, rhythm: Rhythm, time: Term, kept: Sequence[Term] = ()) -> Onset:
        onsets = {each.time: each for each in rhythm.onsets}
        onset = onsets.get(time) or Onset(self._name(Onset, origin), time)
        onsets[time] = replace(onset, kept=tuple(dict.fromkeys([*onset.kept, *kept])))
        self.rhythms[rhythm.rate, rhythm.since] = replace(rhythm, onsets=tuple(onsets.values()))
        return onsets[time]

    def _name(self, kind: type, origin: Origin) -> str:
        """The root's own name is left out, since a run may go on in a subclass."""
        owner = "the model" if origin.component == self._system.name else origin.component
        self._names[kind, owner] += 1
        name = owner + f" #{self._names[kind, owner]}" * (self._names[kind, owner] > 1)
        self._users[kind, name] = origin
        return name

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
