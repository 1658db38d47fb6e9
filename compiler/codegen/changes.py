"""What the events assign, and how each assignment is to be made."""

from dataclasses import dataclass
from enum import Enum, auto

from ...equations import ModelError
from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.structure.aliases import unaliased
from ..symbolic.structure.memory import with_inertia
from ..symbolic.system import Equation, ReducedSystem
from ..symbolic.terms import Term


class Way(Enum):
    #: A discrete variable. It may break a constraint, as any jump may.
    DISCRETE = auto()
    #: A state that no constraint holds. It is set first, so that it can count a flow that the event causes.
    FREE = auto()
    #: A store that is joined to others. It is set, and then flows even out the difference.
    SHARED = auto()
    #: A state that any flow would put back as it was, such as a pressure. It is set last, and the rest follow it.
    IMPOSED = auto()


@dataclass(frozen=True)
class Change:
    """One assignment of an event. `equation` is in the variables that are left once the aliases are gone."""

    trigger: int
    way: Way
    equation: Equation
    #: What it sets. If SHARED, that is the variable as written, which need not be a state.
    target: Term
    #: From the new value of the equation's own variable to that of the target.
    factor: float = 1.0


def changes_of(system: ReducedSystem, memory: list[Term]) -> list[Change]:
    """`memory` is what the system, as written, remembers."""
    flat, written = system.flat, system.flat.written
    assert written
    # What each remembered term holds, once the aliases are gone.
    held = {term: set(tm.subterms([unaliased(flat, term)], ops.OPAQUE)) for term in memory if flat.triggers}
    changes = []
    for at, (trigger, as_written) in enumerate(zip(flat.triggers, written.triggers, strict=True)):
        for equation, original in zip(trigger.changes, as_written.changes, strict=True):
            (factor, leaf), (own_factor, own) = tm.split(equation.lhs), tm.split(original.lhs)
            way = _way(system, [term for term in held if leaf in held[term]], leaf, own)
            if way is Way.SHARED:
                changes.append(Change(at, way, equation, own, factor / own_factor))
            elif way is Way.DISCRETE or leaf in system.states:
                changes.append(Change(at, way, equation, leaf))
            else:
                raise ModelError(
                    f"{equation.origin} sets {leaf}, which the equations already determine. "
                    "An event can set only a state, or a variable declared with discrete=True."
                )
    return changes


def _way(system: ReducedSystem, holders: list[Term], leaf: Term, own: Term) -> Way:
    """`own` is the variable as written, `leaf` what stands for it, and `holders` what remembers that."""
    if leaf.op is ops.DISCRETE:
        return Way.DISCRETE
    flat = system.flat
    assert flat.written
    if leaf not in system.constrained and all(each is own for each in holders):
        return Way.FREE
    is_joined = leaf in system.constrained or sum(each.op is ops.VARIABLE for each in holders) > 1
    if is_joined and leaf.op is ops.VARIABLE and with_inertia(flat.written, [own.value[0]]):
        return Way.SHARED
    return Way.IMPOSED
