"""A sorted system as CasADi functions. assembly.py makes it."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.system import Limit, Origin, SortedSystem
from ..symbolic.terms import Term, name_of
from .changes import Change
from .functions import BUILDING, column, jacobian
from .layout import Layout
from .lowering import SX
from .memo import Memo

#: The lag reported for a delay of zero, which reads its source and not its history.
UNUSED_LAG = 1e30
_LARGE_VECTOR = 3_000


@dataclass(frozen=True)
class DelayLine:
    source: Term
    by: Term
    longest: Term
    origin: Origin
    #: By which a later run finds its history. It is kept, so that a cached model runs with no need of SymPy.
    name: str

    @property
    def args(self) -> tuple[Term, ...]:
        """Those of its terms."""
        return self.source, self.by, self.longest


@dataclass(eq=False)
class DAE:
    """A model's equations as CasADi expressions of one `vector`, which holds its state and its parameters.

    `expressions` has these columns:

    rates                   the states' derivatives, then the implicit residuals
    zero_crossings          none is negative for as long as the solver may simply go on
    next_modes              the mode in which each switch belongs
    conditions              those of the events, then those of the limits
    changes                 the new values that the events would assign
    lags, spans, sources    of each delay: how long it is, how long it can be, and what enters it
    invariants              zero on the path that the states must keep to
    memory                  what cannot jump without an impulse; then by how much each may seem to
    risks                   NaN if an event has made a variable so, of those that only events can change
    start_lhs, start_rhs    the sides of each start
    constants               the expressions of parameters alone
    values                  everything that has a name, in the order of `names`
    """

    system: SortedSystem
    layout: Layout
    vector: SX
    expressions: dict[str, SX]
    #: Where time, each unknown and each discrete variable is in the vector, in that order.
    slots: dict[Term, int]
    #: The term of each name in "values".
    named: dict[str, Term]
    #: Each input and delay, and their derivatives.
    signals: dict[Term, SX]
    #: What the events assign, and what they assign after a `minimize`, which works those out itself.
    changes: list[Change]
    later_changes: list[Change]
    #: In the order of their modes.
    switches: list[tuple[Term, Origin]]
    delays: list[DelayLine]
    limits: list[Limit]
    #: The zero crossings at which an event may fire.
    event_zero_crossings: list[int]

    def __post_init__(self) -> None:
        system, self.flat = self.system, self.system.reduced.flat
        self.unknowns = tuple(self.slots)[self.layout.unknowns]
        #: The slots, by name, of what one run hands on to the next.
        self.carried = {name_of(leaf): slot for leaf, slot in self.slots.items() if leaf is not tm.TIME}
        self.names = {name: index for index, name in enumerate(self.named)}
        self.name_slots = {name: self.slots[term] for name, term in self.named.items() if term in self.slots}
        self.unit_scales = np.array([self.flat.quantity(leaf.value[0]).nominal for leaf in self.unknowns])
        equations = (*system.assignments, *system.residuals) if self.flat.inputs else ()
        #: The inputs whose slope is used, so that each of their corners is a jump.
        self.differentiated_inputs = {
            leaf.value[0]
            for leaf in tm.subterms([*(each.residual for each in equations), *self.flat.side_terms()])
            if leaf.op is ops.INPUT and leaf.value[1]
        }
        #: What is derived from the model alone; and from a run's arguments too, of which there is no end.
        self.once, self.recent = Memo(BUILDING), Memo(BUILDING, most=256)
        #: The machine code. It has a lock of its own, so that no other model waits for this one's compiler.
        self.compiled = Memo(threading.RLock())

    @property
    def has_switches(self) -> bool:
        """Of the model's own, besides those by which its bounds are watched."""
        return not {limit.broken for limit in self.limits}.issuperset(switch for switch, _ in self.switches)

    def known(self, path: str) -> str:
        """The own path of anything that a result can show, which includes the rates, as `der(lv.V)`."""
        return path if isinstance(path, str) and path in self.names else self.flat.known(path)

    def reads(self, name: str, part: slice) -> bool:
        """Whether one of `expressions` holds any symbol from a part of the vector."""
        if part.start == part.stop or not self.expressions[name].numel():
            return False
        with BUILDING:
            held = {symbol.element_hash() for symbol in ca.symvar(self.expressions[name])}
            return any(symbol.element_hash() in held for symbol in ca.vertsplit(self.vector[part]))

    def memory_reads(self, slots: Iterable[int]) -> bool:
        """Whether other values in these slots could take an impulse."""
        memory, slots = self.expressions["memory"], list(slots)
        if not (memory.numel() and slots) or self.layout.n_implicit:
            return bool(memory.numel() and slots)
        values = slice(memory.numel() // 2)
        return self.recent(
            ("memory reads", *slots), lambda: bool(ca.depends_on(memory[values], self.vector[slots]))
        )

    @property
    def can_jump(self) -> bool:
        """Whether a switch, an input, a delay or a discrete variable could take an impulse."""
        slots = range(self.layout.discretes.start, self.layout.signals.stop)
        return self.once("can jump", lambda: self.memory_reads(slots))

    def function(self, name: str, for_c: bool = False) -> Any:
        """One of `expressions`; or "jacobian", the entries of `jacobian_blocks`.

        To merge its repeated parts takes twenty times as long as to make it. In a large model that is done only
        `for_c`, and so not at all when the C is in the cache. The numbers are the same either way.
        """
        is_small = self.layout.size < _LARGE_VECTOR

        def make() -> Any:
            blocks = self.jacobian_blocks() if name == "jacobian" else None
            output = column([ca.vec(block.nz[:]) for block in blocks]) if blocks else self.expressions[name]
            return ca.Function(name, [self.vector], [output], {"cse": is_small or for_c})

        return self.once((name, is_small or for_c), make)

    def jacobian_blocks(self) -> list[SX]:
        """The derivatives of `scaled_rates` by scaled states, scaled implicit unknowns and time. Each comes in
        three blocks, as CasADi's integrators take them: rows of states, of residuals, and of quadratures."""

        def make() -> list[SX]:
            layout, vector = self.layout, self.vector
            whole = jacobian(self.expressions["rates"], ca.vertcat(vector[layout.unknowns], vector[0]))
            down = ca.diag(scaled_rates(ca.SX.ones(whole.size1()), vector, layout))
            whole = ca.mtimes(down, ca.mtimes(whole, ca.diag(ca.vertcat(vector[layout.scales], 1))))
            nx, n = layout.n_states, len(self.unknowns)
            sides = ca.horzsplit(whole, [0, nx, n, n + 1])
            return [block for side in sides for block in ca.vertsplit(side, [0, nx, n, n])]

        return self.once("jacobian blocks", make)

    def values_of(self, names: Sequence[str]) -> SX:
        with BUILDING:
            return column([self.expressions["values"][self.names[name]] for name in names])


def scaled_rates(rates: Any, vector: Any, layout: Layout) -> Any:
    """As CasADi's integrators take them, which have one absolute tolerance for all: those of states over scales."""
    n = layout.n_states
    return ca.vertcat(rates[:n] / vector[layout.scales][:n], rates[n:, 0])
