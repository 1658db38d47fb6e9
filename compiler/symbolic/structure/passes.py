"""The passes from a flat system to a sorted one, in their order."""

from ..system import FlatSystem, SortedSystem
from .aliases import remove_aliases
from .balance import check_balance
from .dependence import Singular, with_hidden_constraints
from .index import reduce_index
from .sorting import sort_blocks
from .transfers import with_stand_ins


def sorted_system(flat: FlatSystem) -> SortedSystem:
    written = with_stand_ins(flat)
    while True:
        try:
            return sort_blocks(reduce_index(check_balance(remove_aliases(check_balance(written)))))
        except Singular as singular:
            refusal = singular.refusal
        # Each round takes a highest derivative out of an equation, so the rounds end.
        earlier, written = written, with_hidden_constraints(written)
        if written.equations == earlier.equations:
            raise refusal
