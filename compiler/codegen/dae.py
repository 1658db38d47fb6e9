"""A sorted system as CasADi functions of the vector."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import casadi as ca
import numpy as np

from ...equations import ModelError
from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.system import Equation, Origin, SortedSystem
from ..symbolic.terms import Term, name_of
from .functions import BUILDING, column, jacobian
from .layout import SIGNAL_SIZE, Layout
from .limits import delay_range, variable_bounds
from .lowering import SX
from .modes import STRICTLY, HeldLowering
from .scales import unit_scale
from .watching import Motion, unnoticed_risks

T = TypeVar("T")

#: The lag reported for a delay of zero, which reads its source and not its history.
UNUSED_LAG = 1e30
_MOST_KEPT = 256
_LARGE_FRAME = 3_000


@dataclass(frozen=True)
class Change:
    """One assignment of an event, to an entry of the vector."""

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
    def args(self) -> tuple[Term, ...]:
        """Those of its terms."""
        return self.source, self.by, self.longest

    @property
    def name(self) -> str:
        return f"delay({self.source}, {self.by})"


class DAE:
    """`expressions` holds, by name, columns of CasADi expressions of `vector`:

    rates       the states' derivatives, then the implicit residuals
    zero_crossings     all stay at zero or above for as long as the solver may simply go on
    iterate_modes      where each mode belongs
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
            if leaf.op is ops.INPUT and leaf.value[1]
        }
        self.unit_scales = np.array([unit_scale(self._unit_of(leaf)) for leaf in self.unknowns])

    @property
    def has_switches(self) -> bool:
        """Of the model's own, besides those by which its bounds are watched."""
        return not {limit.broken for limit in self.limits}.issuperset(switch for switch, _ in self.switches)

    def known(self, path: str) -> str:
        """The own path of anything that a result can show, which includes the rates, as `der(lv.V)`."""
        return path if isinstance(path, str) and path in self.names else self.flat.known(path)

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """Something derived from the dae, made on first use."""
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
        """Whether one of `expressions` holds any symbol from a part of the vector."""
        if part.start == part.stop or not self.expressions[name].numel():
            return False
        with BUILDING:
            held = {symbol.element_hash() for symbol in ca.symvar(self.expressions[name])}
            return any(symbol.element_hash() in held for symbol in ca.vertsplit(self.vector[part]))

    def function(self, name: str, for_c: bool = False) -> Any:
        """One of `expressions`; or "jacobian", the entries of `jacobian_blocks`.

        To merge its repeated parts takes twenty times as long as to make it. In a large model that is done only
        `for_c`, and so not at all when the C is in the cache. The numbers are the same either way.
        """
        is_small = self.layout.size < _LARGE_FRAME

        def make() -> Any:
            blocks = self.jacobian_blocks() if name == "jacobian" else None
            output = column([ca.vec(block.nz[:]) for block in blocks]) if blocks else self.expressions[name]
            return ca.Function(name, [self.vector], [output], {"cse": is_small or for_c})

        return self.kept(name if is_small or not for_c else (name, "for C"), make)

    def jacobian_blocks(self) -> list[SX]:
        """The derivatives of `scaled_rates` by scaled states, scaled implicit unknowns and time. Each comes in
        three blocks, as CasADi's integrators take them: rows of states, of residuals, and of quadratures."""

        def make() -> list[SX]:
            layout, vector = self.layout, self.vector
            whole = jacobian(self.expressions["rates"], ca.vertcat(vector[layout.unknowns], vector[0]))
            down = ca.diag(scaled_rates(ca.SX.ones(whole.size1()), vector, layout))
            whole = ca.mtimes(down, ca.mtimes(whole, ca.diag(ca.vertcat(vector[layout.scales], 1))))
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
        lower = HeldLowering(symbols | inputs, parameters, Origin(flat.name, "a bound parameter"))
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
        self.changes = [each for each in changes if not flat.triggers[each.trigger].nlp]
        #: Those that follow from a `minimize`, and are worked out with it.
        self.later_changes = [each for each in changes if flat.triggers[each.trigger].nlp]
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
        zero_crossings = self._lower_switches(lower, lists, motion)
        delayed = [ca.SX.sym("delay", SIGNAL_SIZE) for _ in self.delays]
        readings = self._read_delays(lower, lists, time, delayed)
        segments = ca.SX.sym("segment", 2 * (len(signals) + len(delayed)))
        for spline, lag in enumerate([0] * len(signals) + lists["lags"]):
            zero_crossings += [
                time - lag - segments[2 * spline],
                segments[2 * spline + 1] - (time - lag) - STRICTLY,
            ]
        lists["zero_crossings"] = zero_crossings
        risky = [lower(each) for each in unnoticed_risks(system, motion)]

        self.switches = [(switch, lower.origins[switch]) for switch in lower.modes]
        self.constants = list(lower.constants)
        self.layout = Layout(
            len(states), len(system.implicit), len(flat.discretes), len(lower.modes),
            len(signals), len(delayed), len(parameters), len(lower.constants),
        )  # fmt: skip
        self.vector = column([
            *symbols.values(), *lower.modes.values(), *signals, *delayed, segments, scales, tolerances,
            *parameters.values(), *(symbol for symbol, _ in lower.constants.values()),
        ])  # fmt: skip
        lists["constants"] = [formula for _, formula in lower.constants.values()]
        columns = [column(entries) for entries in (*lists.values(), risky)]
        if readings:
            columns = ca.substitute(columns, list(lower.delays.values()), readings)
        self.expressions: dict[str, SX] = dict(zip(lists, columns, strict=False))
        self.expressions["zero_crossings"] = column(
            [self.expressions["zero_crossings"], *self._health(columns[-1])]
        )

    def _assignable(self, change: Equation) -> int:
        leaf = tm.split(change.lhs)[1]
        if leaf.op is not ops.DISCRETE and leaf not in self.system.reduced.states:
            raise ModelError(
                f"{change.origin} sets {leaf}, which the equations already determine. "
                "An event can set only a state, or a variable declared with discrete=True."
            )
        return self.slots[leaf]

    def _lower_switches(self, lower: HeldLowering, lists: dict[str, list[SX]], motion: Motion) -> list[SX]:
        """Follows switches and delays into their arguments, which may hold more of both."""
        self.limits = [limit for limit in variable_bounds(self.flat) if limit.broken is not tm.ZERO]
        lists["conditions"] += [lower(limit.broken, limit.origin) for limit in self.limits]
        lists |= {"next_modes": [], "lags": [], "spans": [], "sources": []}
        lines: dict[tuple[Term, ...], DelayLine] = {}
        zero_crossings: list[SX] = []
        triggering = set(tm.subterms((each.condition for each in self.flat.triggers), ops.OPAQUE))
        #: The zero_crossings at which an event may fire.
        self.event_zero_crossings: list[int] = []
        while True:
            switches = list(lower.modes)[len(lists["next_modes"]) :]
            delays = [term for term in lower.delays if term.args not in lines]
            if not switches and not delays:
                self.delays = list(lines.values())
                return zero_crossings
            for switch in switches:
                new = lower.zero_crossings(switch)
                self.event_zero_crossings += (
                    range(len(zero_crossings), len(zero_crossings) + len(new)) if switch in triggering else ()
                )
                zero_crossings += new if motion.moves(switch) else [ca.SX(1)] * len(new)
                lists["next_modes"].append(lower.next_mode(switch))
            for delay in {term.args: term for term in delays}.values():
                (source, by, longest), origin = delay.args, lower.origins[delay]
                lines[delay.args] = DelayLine(source, by, longest, origin)
                for name, term in (("sources", source), ("lags", by), ("spans", longest)):
                    lists[name].append(lower(term, origin))
                for limit in delay_range(delay, origin):
                    self.limits.append(limit)
                    lists["conditions"].append(lower(limit.broken, origin))

    def _read_delays(
        self, lower: HeldLowering, lists: dict[str, list[SX]], time: SX, signals: list[SX]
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
            orders = [term.value for term in lower.delays if term.args == line.args]
            if line.by.constant and orders == [0] and not ca.depends_on(source, placeholders):
                value = ca.if_else(lag == 0, source, value)
                lists["lags"][at] = ca.if_else(lag == 0, UNUSED_LAG, lag)
            readings[line.args] = value, _read(signal, time - lag, 1)
        return [readings[term.args][term.value] for term in lower.delays]

    def _health(self, risky: SX) -> list[SX]:
        """Margins for what the solver would not notice: drift from an invariant, and a NaN in an output."""
        zero_crossings = []
        invariants, layout = self.expressions["invariants"], self.layout
        if invariants.numel():
            states, (rtol, atol) = self.vector[layout.states], ca.vertsplit(self.vector[layout.tolerances])
            errors = rtol * ca.fabs(states) + atol * self.vector[layout.scales][: layout.n_states]
            zero_crossings.append(
                5 * ca.mtimes(ca.fabs(jacobian(invariants, states)), errors) - ca.fabs(invariants)
            )
        if risky.numel():
            # Only a NaN fails this. CasADi would simplify `x != x` and `fabs(x) >= 0` away.
            zero_crossings.append(ca.if_else(ca.sum1(ca.fabs(risky)) > -1, 1, -1))
        return zero_crossings


def scaled_rates(rates: Any, vector: Any, layout: Layout) -> Any:
    """As CasADi's integrators take them, which have one absolute tolerance for all: those of states over scales."""
    n = layout.n_states
    return ca.vertcat(rates[:n] / vector[layout.scales][:n], rates[n:, 0])


def _read(signal: SX, time: SX, order: int) -> SX:
    """A signal is looked up at the very time it is used; the line through it only gives exact derivatives."""
    if order > 2:
        return ca.SX(0)
    return signal[1 + order] + (signal[2 + order] * (time - signal[0]) if order < 2 else 0)
