"""Checks a system's transfers, and puts plain gains in their place for the passes that work in time."""

from dataclasses import replace

from ....equations import ModelError
from .. import operators as ops
from .. import terms as tm
from ..system import FlatSystem
from ..terms import Term

_GOLDEN = 0.6180339887


def with_stand_ins(system: FlatSystem) -> FlatSystem:
    """The system with a plain gain for each transfer. It has the model's structure and starts, but must not be run."""
    sides = [side for each in system.equations for side in (each.lhs, each.rhs)]
    if not any(term.op is ops.TRANSFER for term in tm.subterms([*sides, *system.side_terms()])):
        return system
    if any(term.op is ops.TRANSFER for term in tm.subterms(system.side_terms())):
        raise ModelError(
            f"{system.name} has transfer in a start or an event. Give it a Variable and an equation."
        )
    origins = []
    for equation in system.equations:
        if laws := [
            term.args[0] for term in tm.subterms([equation.lhs, equation.rhs]) if term.op is ops.TRANSFER
        ]:
            origins.append(equation.origin)
        for term in tm.subterms(laws):
            if term.op in (ops.VARIABLE, ops.INPUT, ops.DISCRETE, ops.TIME):
                raise ModelError(
                    f"In {equation.origin}: the H of transfer(H, x) may hold only omega and parameters, "
                    f"but {term} can vary in time."
                )
    gains: dict[Term, Term] = {}
    memo: dict[Term, Term] = {}

    def stand_in(term: Term) -> Term:
        if term.op is not ops.TRANSFER:
            return term
        # Unlike gains, so that nothing cancels by chance.
        gain = gains.setdefault(term.args[0], tm.number(0.5 + (len(gains) + 1) * _GOLDEN % 1))
        return tm.mul(gain, replaced(term.args[1]))

    def replaced(term: Term) -> Term:
        return tm.substitute(term, stand_in, memo, closed=(ops.TRANSFER,))

    return replace(system.mapped(replaced), transfers=tuple(origins))
