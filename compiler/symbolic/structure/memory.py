"""What a model remembers across a jump: the quantities whose rates its equations use.

Only an infinite rate could make one of those jump. The compiler keeps some of them as states and works the others out,
so each jump has to be checked against all of them.
"""

from collections.abc import Iterable, Iterator

from .. import operators as ops
from .. import terms as tm
from ..calculus import derivative
from ..system import FlatSystem, ReducedSystem
from ..terms import Term
from .aliases import unaliased
from .graphs import matching
from .index import differentiate


def remembered(written: FlatSystem) -> list[Term]:
    """Each argument of a `der`, in a system that still has its aliases."""
    terms = tm.subterms(written.unexpanded_residuals(), ops.OPAQUE)
    return list(dict.fromkeys(lower for term in terms for lower in integrals_of(term)))


def worked_out(system: ReducedSystem, memory: list[Term]) -> list[tuple[Term, Term]]:
    """What is remembered but is no state, and so could jump by itself. Each comes with its rate."""
    states, terms = set(system.states), dict.fromkeys(unaliased(system.flat, term) for term in memory)
    return [(term, derivative(term)) for term in terms if tm.split(term)[1] not in states]


def integrals_of(term: Term) -> Iterator[Term]:
    """What a term is the rate of, what that is the rate of, and so on."""
    if term.op is ops.RATE:
        yield expanded(term.args[0])
    elif term.op in (ops.VARIABLE, ops.INPUT):
        path, order = term.value
        leaf = tm.variable if term.op is ops.VARIABLE else tm.signal
        yield from (leaf(path, lower) for lower in reversed(range(order)))
    elif term.op is ops.DELAY and term.value:
        yield tm.delayed(*term.args[:3])  # type: ignore[arg-type]


def expanded(term: Term) -> Term:
    """With each `der` that is left in it worked out."""

    def combined(each: Term, args: list[Term]) -> Term:
        if each.op is ops.RATE:
            return derivative(args[0])
        return tm.rebuilt(each, args) if args else each

    return tm.fold(term, combined)


def with_inertia(written: FlatSystem, paths: Iterable[str]) -> list[str]:
    """The variables of which something of a change would be left, once a flow had restored the constraints.

    It is so for a volume that a flow fills. It is not for a pressure that follows from the volume, nor for a volume
    that a source dictates. In the first case alone, the variable's rate depends on an equation that uses that rate.
    """
    versions, highest = differentiate(written)
    columns = {name: at for at, name in enumerate(highest)}
    leading = [
        [
            columns[leaf.value[0]]
            for leaf in tm.unknowns(each[-1].residual)
            if leaf.value[1] == highest[leaf.value[0]]
        ]
        for each in versions
    ]
    row_of = {column: row for row, column in enumerate(matching(leading, len(columns)))}

    def has_inertia(path: str) -> bool:
        needed = [row_of[columns[path]]]
        seen = set(needed)
        for row in needed:
            if any(
                leaf.value[0] == path and leaf.value[1] for leaf in tm.unknowns(versions[row][0].residual)
            ):
                return True
            further = {row_of[column] for column in leading[row]} - seen
            seen |= further
            needed += further
        return False

    return list(filter(has_inertia, paths))
