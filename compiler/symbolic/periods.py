"""Finds formulas such as `Mod(t, T)` and `sin(f * t)`, whose phase leaps if the period or the rate changes."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...equations.errors import listing, warn_user
from . import operators as ops
from . import terms as tm
from .formulas import behind, time_stamps
from .system import Origin, SortedSystem
from .terms import Term

_ROUNDINGS = ops.REMAINDER, ops.QUOTIENT
_REPEATING = (*_ROUNDINGS, *(ops.OPERATORS[name] for name in ("sin", "cos", "tan")))
_COMPARISONS = ops.POSITIVE, ops.NONNEGATIVE
CURE = (
    "To keep the phase, write time_in_cycle(T) for Mod(t, T), and cycles_of(T) for t / T or cycles_of(1 / f) for "
    "f * t. Both are in heartlung.equations. In a CellML file, integrate the rate in a state."
)
#: For a term that grows with time, what multiplies or divides the time in it; otherwise None.
_Scales = frozenset[Term] | None


@dataclass(frozen=True)
class BarePeriod:
    """A statement that repeats, at a rate that follows these variables or inputs, and these parameters."""

    origin: Origin
    varying: tuple[str, ...]
    parameters: tuple[str, ...]


def warn_of_varying_periods(found: list[BarePeriod]) -> None:
    if faulty := [each for each in found if each.varying]:
        lines = dict.fromkeys(f"{listing(each.varying, 3)} in {each.origin}" for each in faulty)
        warn_user(
            "A period or a rate that can vary is applied to all the time since zero, so that each change skips or "
            f"repeats cycles: {listing(lines, 3, '; ')}. {CURE}"
        )


def bare_periods(system: SortedSystem) -> list[BarePeriod]:
    return list(_Search(system).found())


class _Search:
    def __init__(self, system: SortedSystem) -> None:
        self._flat = flat = system.reduced.flat
        self._formulas = {each.lhs: each.rhs for each in system.assignments}
        self._statements = [(each.origin, [each.rhs]) for each in system.assignments]
        self._statements += [(each.origin, [each.residual]) for each in system.residuals]
        self._statements += [
            (each.origin, [each.condition, *(new.rhs for new in each.changes)]) for each in flat.triggers
        ]
        changes = [new.lhs for each in flat.triggers for new in each.changes]
        chosen = [variable for each in flat.triggers if each.nlp for variable in each.nlp.variables]
        self._assigned = set(tm.subterms([*changes, *chosen]))
        phases = [path for each in flat.rhythms for path in each.paths]
        self._stamps = {*time_stamps(flat.triggers, self._formulas), *map(flat.term_of, phases)}
        self._scales: dict[Term, _Scales] = {tm.TIME: frozenset()}
        for state in system.reduced.states:
            # A state that only counts the time is as good as the time.
            rate = self._formulas.get(tm.rate_of(state))
            if rate and rate.op is ops.NUMBER and rate.value and state not in self._assigned:
                self._scales[state] = frozenset()

    def found(self) -> Iterator[BarePeriod]:
        statements = [
            (origin, terms, repeating)
            for origin, terms in self._statements
            if (repeating := [each for each in tm.subterms(terms, constants=False) if each.op in _REPEATING])
        ]
        needed = set(behind((term for _, terms, _ in statements for term in terms), self._formulas))
        for leaf, formula in self._formulas.items():
            if leaf in needed and (scales := self._scales_of(formula)) is not None:
                self._scales[leaf] = self._without_durations(scales, [formula])
        for origin, terms, repeating in statements:
            scales = frozenset().union(*(self._pace_of(each) or () for each in repeating))
            if scales := self._without_durations(scales, terms):
                yield self._described(origin, scales)

    def _described(self, origin: Origin, scales: frozenset[Term]) -> BarePeriod:
        def leaves(terms: list[Term]) -> list[Term]:
            return [each for each in terms if not each.args and each.op is not ops.NUMBER]

        varying = (each for each in leaves(tm.subterms(scales)) if self._varies(each))
        parameters = (each.value for each in leaves(behind(scales, self._formulas)) if each.constant)
        names = ("t" if each is tm.TIME else tm.name_of(each) for each in varying)
        return BarePeriod(origin, tuple(sorted(names)), tuple(sorted(parameters)))

    def _varies(self, leaf: Term) -> bool:
        return any(
            each in self._assigned if each.op is ops.DISCRETE else each not in self._formulas
            for each in behind([leaf], self._formulas)
            if not (each.args or each.constant)
        )

    def _pace_of(self, repeating: Term) -> _Scales:
        scales = self._scales_of(repeating.args[0])
        if scales is None or repeating.op not in _ROUNDINGS:
            return scales
        # In Mod(T * cycles, T) the period cancels.
        return scales ^ {tm.split(repeating.args[1])[1]} - {tm.ONE}

    def _without_durations(self, scales: frozenset[Term], statement: list[Term]) -> frozenset[Term]:
        """Where the time is also compared with it, as in `t < T`, it is how long something lasts that happens once."""
        comparisons = (each for each in tm.subterms(statement, constants=False) if each.op in _COMPARISONS)
        limits = set(tm.subterms(each for each in comparisons if self._scales_of(each.args[0]) is not None))
        return frozenset(
            scale
            for scale in scales
            if not all(
                each in limits for each in tm.subterms([scale]) if not (each.args or each.op is ops.NUMBER)
            )
        )

    def _scales_of(self, root: Term) -> _Scales:
        def combined(term: Term, args: list[_Scales]) -> _Scales:
            growing = [each for each in args if each is not None]
            if not growing:
                return None
            scales = frozenset().union(*growing)
            if term.op is ops.MUL:
                others = (arg for arg, own in zip(term.args, args, strict=True) if own is None)
                return scales.union(each for each in others if each.op is not ops.NUMBER)
            if term.op is ops.ADD:
                return None if self._is_time_since(term) else scales
            if term.op is ops.POW:
                return args[0] if term.args[1].op is ops.NUMBER and term.args[1].value > 0 else None
            return scales if term.op in (ops.SELECT, ops.ABS, ops.DELAY) else None

        return tm.fold(root, combined, self._scales, lambda each: each.constant)

    def _is_time_since(self, total: Term) -> bool:
        """Whether a sum may be the time less that of the last beat, which does not grow."""
        parts = [part for part in total.args if self._scales.get(part) is None]
        seen = behind(parts, self._formulas)
        return any(each in self._stamps or (each.op is ops.QUOTIENT and not each.constant) for each in seen)
