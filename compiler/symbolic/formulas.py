"""What a term is worked out from, through the variables that have a formula."""

from collections.abc import Container, Iterable, Mapping

from . import operators as ops
from . import terms as tm
from .system import Trigger
from .terms import Term


def behind(roots: Iterable[Term], formulas: Mapping[Term, Term], but: Container[Term] = ()) -> list[Term]:
    """Every term under the roots, or under the formulas of those, without those in `but` and what only they hold."""
    found: dict[Term, None] = {}
    stack = list(roots)[::-1]
    while stack:
        if (term := stack.pop()) not in found and term not in but:
            found[term] = None
            stack += (formulas[term],) if term in formulas else term.args[::-1]
    return list(found)


def time_stamps(triggers: Iterable[Trigger], formulas: Mapping[Term, Term]) -> set[Term]:
    """The variables that events may keep near to the time: those set from it, from themselves, or from such."""
    sources: dict[Term, set[Term]] = {}
    for trigger in triggers:
        for change in trigger.changes:
            for target in tm.subterms([change.lhs]):
                if target.op in (ops.DISCRETE, ops.VARIABLE):
                    sources.setdefault(target, set()).update(behind([change.rhs], formulas))
    stamps = {target for target, read in sources.items() if tm.TIME in read or target in read}
    while more := {target for target, read in sources.items() if read & stamps} - stamps:
        stamps |= more
    return stamps
