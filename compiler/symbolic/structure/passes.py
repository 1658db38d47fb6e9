"""The passes from a flat system to a sorted one, in their order."""

from ..system import FlatSystem, SortedSystem
from .aliases import remove_aliases, unaliased
from .balance import check_balance
from .dependence import Singular, pins_a_variable, with_hidden_constraints
from .index import reduce_index
from .sorting import sort_blocks
from .transfers import with_stand_ins


def sorted_system(flat: FlatSystem) -> SortedSystem:
    written = with_stand_ins(flat)
    # Each round takes a highest derivative out of an equation, so the rounds end.
    while True:
        simplified = check_balance(remove_aliases(check_balance(written)))
        try:
            return sort_blocks(reduce_index(simplified))
        except Singular as singular:
            refusal = singular.refusal
        earlier, written = written.equations, with_hidden_constraints(written)
        found = [new.residual for old, new in zip(earlier, written.equations, strict=True) if new is not old]
        if not found or any(pins_a_variable(unaliased(simplified, each)) for each in found):
            raise refusal
