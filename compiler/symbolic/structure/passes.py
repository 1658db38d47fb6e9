"""The passes from a flat system to a sorted one, in their order."""

from ..system import FlatSystem, SortedSystem
from .aliases import remove_aliases
from .balance import check_balance
from .index import reduce_index
from .sorting import sort_blocks
from .transfers import with_stand_ins


def sorted_system(flat: FlatSystem) -> SortedSystem:
    unaliased = check_balance(remove_aliases(check_balance(with_stand_ins(flat))))
    return sort_blocks(reduce_index(unaliased))
