"""Lowers a sorted system to a DAE, and lays out its vector."""

from collections.abc import Sequence

import casadi as ca

from ...equations import ModelError
from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.structure.memory import remembered, worked_out
from ..symbolic.system import Equation, SortedSystem
from ..symbolic.terms import Term, name_of
from .changes import changes_of
from .dae import DAE, UNUSED_LAG, DelayLine
from .functions import BUILDING, column, jacobian
from .layout import SIGNAL_SIZE, Layout
from .limits import delay_range, variable_bounds
from .lowering import SX
from .modes import STRICTLY, HeldLowering
from .watching import Motion, unnoticed_risks

#: Index reduction takes no more derivatives of an input than this.
_MOST_ORDERS = 12


def assemble(system: SortedSystem) -> DAE:
    with BUILDING:
        return _Assembly(system).dae()


class _Assembly:
    """The vector is laid out last, since only lowering shows which modes, delays and constants there are."""

    def __init__(self, system: SortedSystem) -> None:
        self.system, self.flat = system, system.reduced.flat
        flat = self.flat
        # The integrators need a state, so a model with none gets one that never moves.
        self.states = system.reduced.states or (tm.variable("(none)"),)
        carried = (tm.TIME, *self.states, *system.implicit, *map(tm.discrete, flat.discretes))
        self.symbols = {leaf: ca.SX.sym("carried") for leaf in carried}
        self.slots = {leaf: slot for slot, leaf in enumerate(carried)}
        self.time = self.symbols[tm.TIME]
        self.parameters = {path: ca.SX.sym("parameter") for path in flat.parameters}
        self.inputs = [ca.SX.sym("input", SIGNAL_SIZE) for _ in flat.inputs]
        self.signals = {
            tm.signal(path, order): _read(signal, self.time, order)
            for path, signal in zip(flat.inputs, self.inputs, strict=True)
            for order in range(_MOST_ORDERS)
        }
        self.lower = HeldLowering(system, self.symbols | self.signals, self.parameters)
        for assignment in system.assignments:
            self.lower.assign(assignment)
        self.limits = [each for each in (*variable_bounds(flat), *flat.limits) if each.broken is not tm.ZERO]
        self.lines: dict[tuple[Term, ...], DelayLine] = {}
        self.event_zero_crossings: list[int] = []

    def dae(self) -> DAE:
        system, flat, lower = self.system, self.flat, self.lower
        assert flat.written
        memory = remembered(flat.written)
        changes = changes_of(system.reduced, memory)
        plain = [each for each in changes if not flat.triggers[each.trigger].nlp]
        later = [each for each in changes if flat.triggers[each.trigger].nlp]
        unknowns = (*self.states, *system.implicit)
        named = {name_of(leaf): leaf for leaf in (*unknowns, *(each.lhs for each in system.assignments))}
        named |= {path: flat.term_of(path) for path in (*flat.quantities, *flat.discretes)}

        lists, motion = self._lower_equations([each.equation for each in plain], named), Motion(system)
        watched = system.watched if system.watched is not None else worked_out(system.reduced, memory)
        lists["memory"] = [lower(pair[side]) for side in (0, 1) for pair in watched]
        self._lower_switches(lists, motion)
        delayed = [ca.SX.sym("delay", SIGNAL_SIZE) for _ in self.lines]
        readings = self._read_delays(lists, delayed)
        segments = ca.SX.sym("segment", 2 * (len(self.inputs) + len(delayed)))
        for at, lag in enumerate([0] * len(self.inputs) + lists["lags"]):
            read = self.time - lag
            lists["zero_crossings"] += [read - segments[2 * at], segments[2 * at + 1] - read - STRICTLY]
        risky, at_events = (list(map(lower, each)) for each in unnoticed_risks(system, motion))
        lists["risks"] = [ca.sum1(ca.fabs(column(at_events)))] if at_events else []
        lists["constants"] = [formula for _, formula in lower.constants.values()]

        layout = Layout(
            len(self.states), len(system.implicit), len(flat.discretes), len(lower.modes),
            len(self.inputs), len(delayed), len(self.parameters), len(lower.constants),
        )  # fmt: skip
        vector = column([
            *self.symbols.values(), *lower.modes.values(), *self.inputs, *delayed, segments,
            ca.SX.sym("scale", len(unknowns)), ca.SX.sym("tolerance", 2),
            *self.parameters.values(), *(symbol for symbol, _ in lower.constants.values()),
        ])  # fmt: skip
        signals = self.signals | dict(zip(lower.delays, readings, strict=True))
        columns = [column(entries) for entries in (*lists.values(), risky)]
        if readings:
            columns = ca.substitute(columns, list(lower.delays.values()), readings)
        expressions = dict(zip(lists, columns, strict=False))
        drift = _allowed_drift(expressions["invariants"], vector, layout)
        expressions["memory"] = _with_slack(
            expressions["memory"], expressions["invariants"], drift, vector, layout
        )
        health = _health(expressions["invariants"], drift, columns[-1])
        expressions["zero_crossings"] = column([expressions["zero_crossings"], *health])
        switches = [(switch, lower.origins[switch]) for switch in lower.modes]
        return DAE(
            system, layout, vector, expressions, self.slots, named, signals, plain, later, switches,
            list(self.lines.values()), self.limits, self.event_zero_crossings,
        )  # fmt: skip

    def _lower_equations(self, changes: Sequence[Equation], named: dict[str, Term]) -> dict[str, list[SX]]:
        system, flat, lower = self.system, self.flat, self.lower
        rates = [lower(tm.rate_of(each)) for each in system.reduced.states] or [ca.SX(0)]
        return {
            "rates": rates + [lower(each.residual, each.origin) for each in system.residuals],
            "invariants": [lower(each.residual, each.origin) for each in system.reduced.invariants],
            "conditions": [lower(each.condition, each.origin) for each in flat.triggers],
            "changes": [lower(each.rhs, each.origin) / tm.split(each.lhs)[0] for each in changes],
            "start_lhs": [lower(each.equation.lhs, each.equation.origin) for each in flat.starts],
            "start_rhs": [lower(each.equation.rhs, each.equation.origin) for each in flat.starts],
            "values": [lower(term) for term in named.values()],
        }

    def _lower_switches(self, lists: dict[str, list[SX]], motion: Motion) -> None:
        """Follows switches and delays into their arguments, which may hold more of both."""
        lower, crossings = self.lower, list[SX]()
        lists["conditions"] += [lower(limit.broken, limit.origin) for limit in self.limits]
        lists |= {"zero_crossings": crossings, "next_modes": [], "lags": [], "spans": [], "sources": []}
        triggering = set(tm.subterms((each.condition for each in self.flat.triggers), ops.OPAQUE))
        while True:
            switches = list(lower.modes)[len(lists["next_modes"]) :]
            delays = {term.args: term for term in lower.delays if term.args not in self.lines}
            if not switches and not delays:
                return
            for switch in switches:
                new = lower.zero_crossings(switch)
                if switch in triggering:
                    self.event_zero_crossings += range(len(crossings), len(crossings) + len(new))
                crossings += new if motion.moves(switch) else [ca.SX(1)] * len(new)
                lists["next_modes"].append(lower.next_mode(switch))
            for delay in delays.values():
                (source, by, longest), origin = delay.args, lower.origins[delay]
                self.lines[delay.args] = DelayLine(source, by, longest, origin, f"delay({source}, {by})")
                for name, term in (("sources", source), ("lags", by), ("spans", longest)):
                    lists[name].append(lower(term, origin))
                for limit in delay_range(delay, origin):
                    self.limits.append(limit)
                    lists["conditions"].append(lower(limit.broken, origin))

    def _read_delays(self, lists: dict[str, list[SX]], signals: list[SX]) -> list[SX]:
        """What each delay's placeholder stands for."""
        lower, time = self.lower, self.time
        placeholders = column(list(lower.delays.values()))
        readings = {}
        for at, (line, signal) in enumerate(zip(self.lines.values(), signals, strict=True)):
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


def _allowed_drift(invariants: SX, vector: SX, layout: Layout) -> SX:
    """How far from zero the solver's own error can take each invariant."""
    if not invariants.numel():
        return invariants
    states, (rtol, atol) = vector[layout.states], ca.vertsplit(vector[layout.tolerances])
    errors = rtol * ca.fabs(states) + atol * vector[layout.scales][: layout.n_states]
    return 5 * ca.mtimes(ca.fabs(jacobian(invariants, states)), errors)


def _with_slack(values_and_rates: SX, invariants: SX, drift: SX, vector: SX, layout: Layout) -> SX:
    """A switch is passed a little early or late, so a law that only bends there seems to jump by a little."""
    count = values_and_rates.numel() // 2
    values, rates = ca.vertsplit(values_and_rates, [0, count, 2 * count])
    lateness = 1e-9 * ca.fmax(1, ca.fabs(vector[0]))
    slack = vector[layout.tolerances.start] * ca.fabs(values) + lateness * ca.fabs(rates)
    return column([values, invariants, slack, drift])


def _health(invariants: SX, drift: SX, risky: SX) -> list[SX]:
    """Zero crossings for what the solver would not notice: drift from an invariant, and a NaN in an output."""
    crossings = [drift - ca.fabs(invariants)]
    if risky.numel():
        # Only a NaN fails this. CasADi would simplify `x != x` and `fabs(x) >= 0` away.
        crossings.append(ca.if_else(ca.sum1(ca.fabs(risky)) > -1, 1, -1))
    return crossings


def _read(signal: SX, time: SX, order: int) -> SX:
    """A signal is looked up at the very time it is used; the line through it only gives exact derivatives."""
    if order > 2:
        return ca.SX(0)
    return signal[1 + order] + (signal[2 + order] * (time - signal[0]) if order < 2 else 0)
