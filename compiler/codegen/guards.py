"""Finds the conditions that keep a formula from dividing by zero, or from leaving a function's domain."""

from collections.abc import Iterable, Mapping

from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.system import SortedSystem
from ..symbolic.terms import Term

#: A guard is looked for through so many variables.
_REACH = 4
#: A solver that stops at one value is not also at another that is so far from it.
_APART = 1e-6
_MOVING = (ops.TIME, ops.VARIABLE, ops.INPUT, ops.DELAY)
_COMPARISONS = (ops.POSITIVE, ops.NONNEGATIVE)


class Guards:
    """`formulas` has the formula of each variable that has one."""

    def __init__(self, formulas: Mapping[Term, Term]) -> None:
        self._formulas = formulas

    def of(self, root: Term) -> list[Term]:
        """The conditions that choose a branch with a singular operation, or that choose that operation's argument."""
        parts = tm.varying(root, ops.OPAQUE)
        if not any(map(is_singular, parts)):
            return []
        found: dict[Term, None] = {}
        branches = {each: _in_branches(each) for each in parts if each.op is ops.SELECT}
        for operation in _exposed(root):
            around = [choice for choice, inside in branches.items() if operation in inside]
            behind = self._near(operation.args[:1])
            within = [each for each in behind if each.op is ops.SELECT and _may_lead_to(each, operation)]
            conditions = (each.args[0] for each in (*around, *within))
            found |= dict.fromkeys(each for each in conditions if self._could_guard(each, operation))
        return list(found)

    def comparisons(self, conditions: Iterable[Term]) -> list[Term]:
        """Those that decide some conditions; then those that decide a flag which one of them reads."""
        own = [
            each for each in tm.subterms(conditions, ops.OPAQUE, constants=False) if each.op in _COMPARISONS
        ]
        compared = self._near(each.args[0] for each in own)
        flags = [each for each in compared if each.op is ops.SELECT and not _in_branches(each)]
        behind = (each for each in tm.subterms(flags, ops.OPAQUE, constants=False) if each.op in _COMPARISONS)
        return list(dict.fromkeys([*own, *behind]))

    def _could_guard(self, condition: Term, operation: Term) -> bool:
        """A divisor is zero for a mere instant, which matters only if a comparison of the same states stops there."""
        argument = self.sources(operation.args[0])
        for comparison in self.comparisons([condition]):
            compared = self.sources(comparison.args[0])
            others = [each for each in compared - argument if each.op is not ops.INPUT]
            coincides = not others and not _lie_apart(comparison.args[0], operation.args[0])
            if compared & argument and (operation.op.domain or coincides):
                return True
        return False

    def sources(self, term: Term) -> frozenset[Term]:
        """What moves a term between events: time, states, implicit unknowns, inputs and delayed values."""
        found: set[Term] = set()
        waiting = [term]
        while waiting:
            new = [each for each in tm.varying(waiting.pop(), ops.OPAQUE) if each not in found]
            found.update(new)
            waiting += [self._formulas[each] for each in new if each in self._formulas]
        return frozenset(each for each in found if each.op in _MOVING and each not in self._formulas)

    def exceptions(self, system: SortedSystem) -> set[Term]:
        """Those tests for equality that only make an exception of a singular point, and that fire no event."""
        roots = [*(each.rhs for each in system.assignments), *(each.residual for each in system.residuals)]
        parts = tm.subterms(roots, constants=False)
        if not any(map(_is_equality, parts)):
            return set()
        conditions = [condition for root in roots for condition in self.of(root)]
        for each in parts:
            if each.op is ops.SELECT and any(map(is_singular, self._near(each.args[1:]))):
                conditions.append(each.args[0])
        firing = tm.subterms(each.condition for each in system.reduced.flat.triggers)
        found = tm.subterms(conditions, ops.OPAQUE, constants=False)
        return set(filter(_is_equality, found)).difference(firing)

    def _near(self, terms: Iterable[Term]) -> list[Term]:
        """What varies in some terms, and in the formulas of their variables."""
        found: dict[Term, None] = {}
        for _ in range(_REACH):
            new = [each for each in tm.subterms(terms, ops.OPAQUE, constants=False) if each not in found]
            found |= dict.fromkeys(new)
            terms = [self._formulas[each] for each in new if each in self._formulas]
        return list(found)


def _is_equality(term: Term) -> bool:
    """Whether it says x >= 0 and -x >= 0."""
    is_pair = term.op is ops.AND and all(arg.op is ops.NONNEGATIVE for arg in term.args)
    return is_pair and tm.add(*(arg.args[0] for arg in term.args)) is tm.ZERO


def is_reciprocal(term: Term) -> bool:
    """Whether it is a negative power; or that of a parameter, with a minus sign."""
    return term.op is ops.POW and tm.split(term.args[1])[0] < 0


def is_singular(term: Term) -> bool:
    """Whether its argument could move to where it has no finite value."""
    may_divide = is_reciprocal(term) or (term.op is ops.POW and not term.args[1].constant)
    has_edge = term.op.domain is not None or may_divide
    if not has_edge or term.args[0].constant:
        return False
    return term.op.domain not in (None, ops.LOG.domain) or not _is_positive(term.args[0])


def _exposed(root: Term) -> list[Term]:
    """The singular operations in a term, but for those whose divisor a sensitivity tests, which is never held."""

    def is_closed(term: Term) -> bool:
        is_tested = term.op is ops.SELECT and term.args[0].op is ops.LARGER and tm.ZERO in term.args[0].args
        return term.constant or term.op in ops.OPAQUE or is_tested

    found: dict[Term, bool] = {}
    tm.fold(root, lambda term, _: is_singular(term), found, is_closed)
    return [term for term, singular in found.items() if singular]


def _may_lead_to(choice: Term, operation: Term) -> bool:
    """Whether a branch of a choice in an operation's argument could move that to its edge."""
    condition, *branches = choice.args
    if not _in_branches(choice):
        return False
    # A divisor such as Max(x, 0.1) is far from zero where it switches.
    is_floor = condition.op in _COMPARISONS and any(_lie_apart(condition.args[0], each) for each in branches)
    return bool(operation.op.domain) or not is_floor


def _lie_apart(first: Term, second: Term) -> bool:
    """Whether two terms plainly are not zero at one instant, as x - 1 and x are not."""
    gaps = first - second, first + second
    return any(gap.op is ops.NUMBER and abs(gap.value) > _APART for gap in gaps)


def _in_branches(choice: Term) -> set[Term]:
    """What varies in either branch."""
    return set(tm.subterms(choice.args[1:], ops.OPAQUE, constants=False))


def _is_positive(term: Term) -> bool:
    """Whether its form shows it to be, as that of 1 + exp(x) does."""
    if term.op in (ops.ADD, ops.MUL):
        return all(map(_is_positive, term.args))
    return term.op in (ops.EXP, ops.COSH) or (term.op is ops.NUMBER and term.value > 0)
