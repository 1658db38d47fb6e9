"""The formulas and events by which a rhythm keeps its phase."""

from collections.abc import Collection, Iterator

from .. import operators as ops
from .. import terms as tm
from ..rhythm import SETTLING, Onset, Rhythm
from ..system import Equation, Origin, Trigger
from ..terms import ONE, TIME, ZERO, Term


def _hidden(rhythm: Rhythm, path: str) -> Term:
    return tm.parameter(path) if rhythm.rate.constant else tm.discrete(path)


def _is_set(rhythm: Rhythm, flag: str) -> Term:
    return tm.apply(ops.POSITIVE, _hidden(rhythm, flag))


def _pace(rhythm: Rhythm) -> Term:
    return tm.select(_is_set(rhythm, rhythm.paced), tm.discrete(rhythm.pace), rhythm.rate)


def cycles(rhythm: Rhythm) -> Term:
    before, lasted = _hidden(rhythm, rhythm.before), TIME - rhythm.since - _hidden(rhythm, rhythm.anchor)
    if rhythm.rate.constant:
        return before + lasted * rhythm.rate
    return before + lasted * _pace(rhythm) + tm.variable(rhythm.drift)


def _division(rhythm: Rhythm, onset: Term) -> tuple[Term, Term]:
    """The first over the second is the cycles since an onset. At a constant period both are in seconds."""
    if not rhythm.rate.constant:
        return cycles(rhythm) - onset * rhythm.rate, ONE
    period = 1 / rhythm.rate
    return TIME - onset + tm.parameter(rhythm.before) * period - tm.parameter(rhythm.anchor), period


def stretched(rhythm: Rhythm, onset: Term) -> Term:
    """The time since an onset, had the period always been the present one."""
    remainder = tm.apply(ops.REMAINDER, *_division(rhythm, onset))
    return remainder if rhythm.rate.constant else remainder / rhythm.rate


def _onsets_passed(rhythm: Rhythm, onset: Onset) -> Term:
    """Since the one that is known."""
    return tm.apply(ops.QUOTIENT, *_division(rhythm, onset.time)) - _hidden(rhythm, onset.count)


def _in_known_cycle(rhythm: Rhythm, onset: Onset, flag: str, then: Term, otherwise: Term) -> Term:
    """At a constant period that is only the cycle under way as the run began. The later ones are all alike."""
    if rhythm.rate.constant:
        passed = _onsets_passed(rhythm, onset)
        # This is passed > 0, which as a comparison would have a mode of its own, though it moves with the quotient's.
        then = tm.select(tm.apply(ops.LARGER, passed + 1, passed - 1), otherwise, then)
    return tm.select(_is_set(rhythm, flag), then, otherwise)


def elapsed(rhythm: Rhythm, onset: Onset) -> Term:
    since_known = TIME - _hidden(rhythm, onset.began)
    return _in_known_cycle(rhythm, onset, onset.known, since_known, stretched(rhythm, onset.time))


def with_copies(shape: Term, rhythm: Rhythm, onset: Onset, kept: Collection[Term]) -> Term:
    """A constant part is chosen whole, so that it is still worked out only once in a run."""

    def copied(leaf: Term) -> Term:
        return _hidden(rhythm, onset.copy_of(leaf)) if leaf in kept else leaf

    def combined(term: Term, args: list[Term]) -> Term:
        if args:
            return tm.rebuilt(term, args)
        copy = tm.substitute(term, copied)
        return term if copy is term else _in_known_cycle(rhythm, onset, onset.copied, copy, term)

    own_time = elapsed(rhythm, onset)
    return tm.fold(shape, combined, {own_time: own_time}, lambda term: term.constant)


def drift_equation(rhythm: Rhythm, origin: Origin) -> Equation:
    return Equation(tm.variable(rhythm.drift, 1), rhythm.rate - _pace(rhythm), origin)


def _when(condition: Term, changes: dict[str, Term], name: str, origin: Origin) -> Trigger:
    assignments = tuple(Equation(tm.discrete(path), value, origin) for path, value in changes.items())
    return Trigger(name, condition, assignments, origin, hidden=True)


def pacing(rhythm: Rhythm, origin: Origin) -> Trigger:
    unpaced = tm.apply(ops.NOT, _is_set(rhythm, rhythm.paced))
    return _when(unpaced, {rhythm.paced: ONE, rhythm.pace: rhythm.rate}, "the pace is set", origin)


def onset_events(rhythm: Rhythm, onset: Onset, origin: Origin) -> Iterator[Trigger]:
    """For a period that varies. Counting them means that none comes twice, even if the onset itself moves."""
    is_known, passed = _is_set(rhythm, onset.known), _onsets_passed(rhythm, onset)
    due = tm.apply(ops.OR, tm.apply(ops.NOT, is_known), tm.apply(ops.POSITIVE, passed - 0.5))
    changes = {
        onset.known: ONE,
        onset.count: tm.discrete(onset.count) + passed,
        onset.began: tm.select(is_known, TIME, TIME - stretched(rhythm, onset.time)),
    }
    yield _when(due, changes | ({onset.copied: ZERO} if onset.kept else {}), "a cycle begins", origin)
    if onset.kept:
        has_settled = tm.apply(ops.POSITIVE, TIME - tm.discrete(onset.began) - SETTLING)
        lacks_copies = tm.apply(ops.AND, is_known, tm.apply(ops.NOT, _is_set(rhythm, onset.copied)))
        copies = {onset.copied: ONE} | {onset.copy_of(leaf): leaf for leaf in onset.kept}
        yield _when(
            tm.apply(ops.AND, lacks_copies, has_settled), copies, "a cycle takes its durations", origin
        )
