"""Whether a model's form lets it conserve something that is not a plain sum of its states."""

from ..codegen.dae import DAE
from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.terms import Term


def may_conserve_nonlinearly(dae: DAE) -> bool:
    """Extrapolation keeps only sums, so it would move such a model to another of its periodic states.

    The sign is a state that only accumulates, or a rate that is a product of things that move: a net flow over a
    compliance that varies, or a concentration times another. So is a switch in a constraint.
    """

    def find() -> bool:
        system = dae.system
        states = system.reduced.states
        # For each term, its factors that move with the states. An implicit unknown may stand for any product.
        factors = {leaf: frozenset([leaf]) for leaf in states}
        factors |= {leaf: frozenset([leaf, tm.ONE]) for leaf in system.implicit}
        for each in system.assignments:
            factors[each.lhs] = tm.fold(each.rhs, _factors, factors)
        rates = [tm.rate_of(leaf) for leaf in states]
        read = set(tm.subterms([*rates, *(each.residual for each in system.residuals)]))
        for each in reversed(system.assignments):
            if each.lhs in read:
                read.update(tm.subterms([each.rhs]))
        return dae.memory_reads(range(dae.layout.modes.start, dae.layout.modes.stop)) or any(
            len(factors.get(rate, ())) > (leaf in read) for leaf, rate in zip(states, rates, strict=True)
        )

    return dae.once("may conserve nonlinearly", find)


def _factors(term: Term, args: list[frozenset[Term]]) -> frozenset[Term]:
    if term.op is ops.MUL or not any(args):
        return frozenset().union(*args)
    return frozenset.intersection(*args) | {term} if term.op is ops.ADD else frozenset([term])
