"""A sorted system as CasADi functions of the frame."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from ...equations import ModelError
from ..symbolic import terms as tm
from ..symbolic.system import Equation, Origin, SortedSystem
from ..symbolic.terms import Term, name_of
from .calls import BUILDING, column, jacobian
from .layout import SIGNAL_SIZE, Layout
from .limits import delay_range, variable_bounds
from .lowering import STRICTLY, SX, Lowering
from .scales import unit_scale
from .watching import Motion, unnoticed_risks

T = TypeVar("T")

#: The lag reported for a delay of zero, which reads its source and not its history.
UNUSED_LAG = 1e30
_MOST_KEPT = 256
_LARGE_FRAME = 3_000


@dataclass(frozen=True)
class Change:
    """One assignment of an event, to an entry of the frame."""

    trigger: int
    slot: int
    equation: Equation


@dataclass(frozen=True)
class DelayLine:
    source: Term
    by: Term
    longest: Term
    origin: Origin

    @property
    def name(self) -> str:
        return f"delay({self.source}, {self.by})"


class Program:
    """`expressions` holds, by name, columns of CasADi expressions of `frame`:

    rates       the states' derivatives, then the implicit residuals
    margins     all stay at zero or above for as long as the solver may simply go on
    relock      where each lock belongs
    conditions  those of the triggers, then those of the limits
    changes     the new values that the triggers would assign
    lags, spans, sources    of each delay: how long it is, how long it can be, and what enters it
    invariants  zero on the path that the states must keep to
    start_lhs, start_rhs    the sides of each start
    values      everything that has a name, in the order of `names`
    """

    def __init__(self, system: SortedSystem) -> None:
        self.system, self.flat = system, system.reduced.flat
        self._kept: dict[Hashable, Any] = {}
        with BUILDING:
            self._lower()
        equations = (*system.assignments, *system.residuals) if self.flat.inputs else ()
        #: The inputs whose slope is used, so that each of their corners is a jump.
        self.differentiated_inputs = {
            leaf.value[0]
            for leaf in tm.subterms([*(each.residual for each in equations), *self.flat.side_terms()])
            if leaf.op == "input" and leaf.value[1]
        }
        self.unit_scales = np.array([unit_scale(self._unit_of(leaf)) for leaf in self.unknowns])

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something derived from the program, made on first use."""
        if (found := self._kept.get(key)) is None:
            with BUILDING:
                if len(self._kept) > _MOST_KEPT:
                    self._kept = {each: value for each, value in self._kept.items() if isinstance(each, str)}
                found = self._kept[key] = self._kept.get(key) or make()
        return found

    def already(self, key: Hashable, otherwise: Any) -> Any:
        """What `kept` has made, without making it."""
        return self._kept.get(key, otherwise)

    def reads(self, name: str, part: slice) -> bool:
        """Whether one of `expressions` holds any symbol from a part of the frame."""
        if part.start == part.stop or not self.expressions[name].numel():
            return False
        with BUILDING:
            held = {symbol.element_hash() for symbol in ca.symvar(self.expressions[name])}
            return any(symbol.element_hash() in held for symbol in ca.vertsplit(self.frame[part]))

    def function(self, name: str, for_c: bool = False) -> Any:
        """One of `expressions`; or "jacobian", the entries of `jacobian_blocks`.

        To merge its repeated parts takes twenty times as long as to make it. In a large model that is done only
        `for_c`, and so not at all when the C is in the cache. The numbers are the same either way.
        """
        is_small = self.layout.size < _LARGE_FRAME

        def make() -> Any:
            blocks = self.jacobian_blocks() if name == "jacobian" else None
            output = column([ca.vec(block.nz[:]) for block in blocks]) if blocks else self.expressions[name]
            return ca.Function(name, [self.frame], [output], {"cse": is_small or for_c})

        return self.kept(name if is_small or not for_c else (name, "for C"), make)

    def jacobian_blocks(self) -> list[SX]:
        """The derivatives of `scaled_rates` by scaled states, scaled implicit unknowns and time. Each comes in
        three blocks, as CasADi's integrators take them: rows of states, of residuals, and of quadratures."""

        def make() -> list[SX]:
            layout, frame = self.layout, self.frame
            whole = jacobian(self.expressions["rates"], ca.vertcat(frame[layout.unknowns], frame[0]))
            down = ca.diag(scaled_rates(ca.SX.ones(whole.size1()), frame, layout))
            whole = ca.mtimes(down, ca.mtimes(whole, ca.diag(ca.vertcat(frame[layout.scales], 1))))
            nx, n = layout.n_states, len(self.unknowns)
            return [
                part
                for side in ca.horzsplit(whole, [0, nx, n, n + 1])
                for part in ca.vertsplit(side, [0, nx, n, n])
            ]

        return self.kept("jacobian blocks", make)

    def values_of(self, names: Sequence[str]) -> SX:
        with BUILDING:
            return column([self.expressions["values"][self.names[name]] for name in names])

    def _unit_of(self, leaf: Term) -> str:
        quantity = self.flat.quantities.get(leaf.value[0])
        return quantity.unit if quantity else ""

    def _lower(self) -> None:
        system, flat = self.system, self.flat
        # The integrators need a state, so a model with none gets one that never moves.
        states = system.reduced.states or (tm.variable("(none)"),)
        self.unknowns = (*states, *system.implicit)
        carried = (tm.TIME, *self.unknowns, *map(tm.discrete, flat.discretes))
        self.slots = {leaf: slot for slot, leaf in enumerate(carried)}
        #: The slots, by name, of what one run hands on to the next.
        self.carried = {name_of(leaf): self.slots[leaf] for leaf in carried[1:]}
        symbols = {leaf: ca.SX.sym("carried") for leaf in carried}
        time = symbols[tm.TIME]
        parameters = {path: ca.SX.sym("parameter") for path in flat.parameters}
        signals = [ca.SX.sym("input", SIGNAL_SIZE) for _ in flat.inputs]
        inputs = {
            tm.signal(path, order): _read(signal, time, order)
            for path, signal in zip(flat.inputs, signals, strict=True)
            for order in range(12)
        }
        lower = Lowering(symbols | inputs, parameters, Origin(flat.name, "a bound parameter"))
        for assignment in system.assignments:
            lower.assign(assignment)

        def residuals(equations: Sequence[Equation]) -> list[SX]:
            return [lower(each.residual, each.origin) for each in equations]

        scales, tolerances = ca.SX.sym("scale", len(self.unknowns)), ca.SX.sym("tolerance", 2)
        rates = [
            lower(tm.variable(path, order + 1))
            for path, order in (each.value for each in system.reduced.states)
        ]
        changes = [
            Change(index, self._assignable(each), each)
            for index, on in enumerate(flat.triggers)
            for each in on.changes
        ]
        self.changes = [each for each in changes if not flat.triggers[each.trigger].choice]
        #: Those that follow from a `minimize`, and are worked out with it.
        self.later_changes = [each for each in changes if flat.triggers[each.trigger].choice]
        named = {name_of(leaf): leaf for leaf in (*self.unknowns, *(each.lhs for each in system.assignments))}
        named |= {path: flat.term_of(path) for path in (*flat.quantities, *flat.discretes)}
        self.names = {name: index for index, name in enumerate(named)}
        self.name_slots = {name: self.slots[term] for name, term in named.items() if term in self.slots}
        lists: dict[str, list[SX]] = {
            "rates": [*(rates or [ca.SX(0)]), *residuals(system.residuals)],
            "invariants": residuals(system.reduced.invariants),
            "conditions": [lower(each.condition, each.origin) for each in flat.triggers],
            "changes": [
                lower(each.equation.rhs, each.equation.origin) / tm.split(each.equation.lhs)[0]
                for each in self.changes
            ],
            "start_lhs": [lower(each.equation.lhs, each.equation.origin) for each in flat.starts],
            "start_rhs": [lower(each.equation.rhs, each.equation.origin) for each in flat.starts],
            "values": [lower(term) for term in named.values()],
        }
        motion = Motion(system)
        margins = self._lower_switches(lower, lists, motion)
        delayed = [ca.SX.sym("delay", SIGNAL_SIZE) for _ in self.delays]
        readings = self._read_delays(lower, lists, time, delayed)
        stretches = ca.SX.sym("stretch", 2 * (len(signals) + len(delayed)))
        for track, lag in enumerate([0] * len(signals) + lists["lags"]):
            margins += [time - lag - stretches[2 * track], stretches[2 * track + 1] - (time - lag) - STRICTLY]
        lists["margins"] = margins
        risky = [lower(each) for each in unnoticed_risks(system, motion)]

        self.switches = [(switch, lower.origins[switch]) for switch in lower.locks]
        self.constants = list(lower.constants)
        self.layout = Layout(
            len(states), len(system.implicit), len(flat.discretes), len(lower.locks),
            len(signals), len(delayed), len(parameters), len(lower.constants),
        )  # fmt: skip
        self.frame = column([
            *symbols.values(), *lower.locks.values(), *signals, *delayed, stretches, scales, tolerances,
            *parameters.values(), *(symbol for symbol, _ in lower.constants.values()),
        ])  # fmt: skip
        lists["constants"] = [formula for _, formula in lower.constants.values()]
        columns = [column(entries) for entries in (*lists.values(), risky)]
        if readings:
            columns = ca.substitute(columns, list(lower.delays.values()), readings)
        self.expressions: dict[str, SX] = dict(zip(lists, columns, strict=False))
        self.expressions["margins"] = column([self.expressions["margins"], *self._health(columns[-1])])

    def _assignable(self, change: Equation) -> int:
        leaf = tm.split(change.lhs)[1]
        if leaf.op != "discrete" and leaf not in self.system.reduced.states:
            raise ModelError(
                f"{change.origin} sets {leaf}, which the equations already determine. "
                "An event can set only a state, or a variable declared with discrete=True."
            )
        return self.slots[leaf]

    def _lower_switches(self, lower: Lowering, lists: dict[str, list[SX]], motion: Motion) -> list[SX]:
        """Follows switches and delays into their arguments, which may hold more of both."""
        self.limits = [limit for limit in variable_bounds(self.flat) if limit.broken is not tm.ZERO]
        lists["conditions"] += [lower(limit.broken, limit.origin) for limit in self.limits]
        lists |= {"relock": [], "lags": [], "spans": [], "sources": []}
        lines: dict[tuple[Term, ...], DelayLine] = {}
        margins: list[SX] = []
        triggering = set(tm.subterms((each.condition for each in self.flat.triggers), tm.OPAQUE))
        #: The margins at which an event may fire.
        self.event_margins: list[int] = []
        while True:
            switches = list(lower.locks)[len(lists["relock"]) :]
            delays = [term for term in lower.delays if term.args not in lines]
            if not switches and not delays:
                self.delays = list(lines.values())
                return margins
            for switch in switches:
                new = lower.margins(switch)
                self.event_margins += (
                    range(len(margins), len(margins) + len(new)) if switch in triggering else ()
                )
                margins += new if motion.moves(switch) else [ca.SX(1)] * len(new)
                lists["relock"].append(lower.next_lock(switch))
            for delay in {term.args: term for term in delays}.values():
                (source, by, longest), origin = delay.args, lower.origins[delay]
                lines[delay.args] = DelayLine(source, by, longest, origin)
                for name, term in (("sources", source), ("lags", by), ("spans", longest)):
                    lists[name].append(lower(term, origin))
                for limit in delay_range(delay, origin):
                    self.limits.append(limit)
                    lists["conditions"].append(lower(limit.broken, origin))

    def _read_delays(
        self, lower: Lowering, lists: dict[str, list[SX]], time: SX, signals: list[SX]
    ) -> list[SX]:
        """What each delay's placeholder stands for."""
        placeholders = column(list(lower.delays.values()))
        readings = {}
        for at, (line, signal) in enumerate(zip(self.delays, signals, strict=True)):
            lag, source = lists["lags"][at], lists["sources"][at]
            if ca.depends_on(lag, placeholders):
                raise ModelError(
                    f"In {line.origin}: the length of a delay cannot depend directly on a delayed value. "
                    "Pass it through a state, or hold it in a discrete variable."
                )
            value = _read(signal, time - lag, 0)
            orders = [
                term.value for term in lower.delays if term.args == (line.source, line.by, line.longest)
            ]
            if line.by.constant and orders == [0] and not ca.depends_on(source, placeholders):
                value = ca.if_else(lag == 0, source, value)
                lists["lags"][at] = ca.if_else(lag == 0, UNUSED_LAG, lag)
            readings[line.source, line.by, line.longest] = value, _read(signal, time - lag, 1)
        return [readings[term.args][term.value] for term in lower.delays]  # type: ignore[index]

    def _health(self, risky: SX) -> list[SX]:
        """Margins for what the solver would not notice: drift from an invariant, and a NaN in an output."""
        margins = []
        invariants, layout = self.expressions["invariants"], self.layout
        if invariants.numel():
            states, (rtol, atol) = self.frame[layout.states], ca.vertsplit(self.frame[layout.tolerances])
            errors = rtol * ca.fabs(states) + atol * self.frame[layout.scales][: layout.n_states]
            margins.append(5 * ca.mtimes(ca.fabs(jacobian(invariants, states)), errors) - ca.fabs(invariants))
        if risky.numel():
            # Only a NaN fails this. CasADi would simplify `x != x` and `fabs(x) >= 0` away.
            margins.append(ca.if_else(ca.sum1(ca.fabs(risky)) > -1, 1, -1))
        return margins


def scaled_rates(rates: Any, frame: Any, layout: Layout) -> Any:
    """As CasADi's integrators take them, which have one absolute tolerance for all: those of states over scales."""
    n = layout.n_states
    return ca.vertcat(rates[:n] / frame[layout.scales][:n], rates[n:, 0])


def _read(signal: SX, time: SX, order: int) -> SX:
    """A signal is looked up at the very time it is used; the line through it only gives exact derivatives."""
    if order > 2:
        return ca.SX(0)
    return signal[1 + order] + (signal[2 + order] * (time - signal[0]) if order < 2 else 0)
