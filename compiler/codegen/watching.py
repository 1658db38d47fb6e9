"""Which switches and outputs a solver must watch between events."""

from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.system import SortedSystem
from ..symbolic.terms import Term


class Motion:
    """Tells the terms that can change between events from those made of discrete variables and parameters alone."""

    def __init__(self, system: SortedSystem) -> None:
        self._still: set[Term] = set()
        for each in system.assignments if system.reduced.flat.discretes else ():
            if not self.moves(each.rhs):
                self._still.add(each.lhs)

    def moves(self, term: Term) -> bool:
        leaves = (each for each in tm.varying(term, (ops.DELAY,)) if not each.args or each.op is ops.DELAY)
        return any(leaf.op is not ops.DISCRETE and leaf not in self._still for leaf in leaves)


def unnoticed_risks(system: SortedSystem, motion: Motion) -> tuple[list[Term], list[Term]]:
    """The variables that could turn NaN without making a rate NaN, which would stop any solver: those that could
    between events, and those that could only at one."""
    noticed = set(map(tm.rate_of, system.reduced.states))
    risks = []
    for each in reversed(system.assignments):
        if each.lhs in noticed:
            # A NaN does not pass through a comparison, or out of a branch that is not taken.
            sure = tm.varying(each.rhs, (ops.SELECT, *ops.OPAQUE))
            noticed.update(term for term in sure if term.op is ops.VARIABLE)
        elif any(term.op.partial_domain for term in tm.varying(each.rhs, ops.OPAQUE)):
            risks.append(each)
    trusted = system.reduced.flat.well_behaved
    moves = {each.lhs: motion.moves(each.rhs) for each in risks if each.origin.component not in trusted}
    return [each for each in moves if moves[each]], [each for each in moves if not moves[each]]
