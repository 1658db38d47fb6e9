"""A jump as a model of its own: the same equations, during a ramp so quick that only impulses count.

Its time runs from 0 to 1, and stands for `length` seconds of the model's. Whatever drives the equations from outside
(inputs, discrete variables, delayed values, formulas of the clock) moves from its value before the jump to that after
it. A constraint that an assignment or a switch has broken starts with that error allowed, and the allowance shrinks
to nothing. The usual passes then find the flows that all this takes.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

from .. import operators as ops
from .. import terms as tm
from ..calculus import derivative
from ..system import Equation, FlatSystem, Origin, Rank, SortedSystem, Start
from ..terms import Term, name_of
from .index import differentiate
from .memory import expanded, integrals_of
from .passes import sorted_system

#: With no variable in it, one of these is ramped as a whole.
_STEPS = (ops.SELECT, ops.REMAINDER, ops.QUOTIENT)
_CONDITIONS = ops.of_kind(ops.Kind.SWITCH, ops.Kind.LOGIC)


class Reading(NamedTuple):
    """A parameter of a ramp: the value that a term of the model has on one side of the jump."""

    term: Term
    after: bool


@dataclass(frozen=True)
class Ramp:
    system: SortedSystem
    #: The paths of its own parameters: its length, its readings, and the value given to each assigned variable.
    length: str
    readings: dict[str, Reading]
    assigned: dict[str, str]
    #: The highest derivative of the ramp that the equations take.
    order: int
    #: For each delay, a state that integrates what enters it.
    delayed: dict[str, Term]


def ramp_of(written: FlatSystem, assigned: Collection[str], changed: Collection[str]) -> Ramp:
    """For a jump that assigns those variables and changes those parameters."""
    return _Builder(written, assigned, changed).ramp()


class _Builder:
    def __init__(self, written: FlatSystem, assigned: Collection[str], changed: Collection[str]) -> None:
        self._written, self._changed = written, set(map(tm.parameter, changed))
        self._mark = "'" * written.ramp_depth
        self._length = tm.parameter(f"(length of the ramp){self._mark}")
        self._assigned = {path: f"({path} as assigned){self._mark}" for path in assigned}
        self._readings: dict[Reading, str] = {}
        #: The variables that it adds, and what each stands for.
        self._added: dict[str, Term] = {}
        self._ramped: dict[tuple[Term, int], Term] = {}
        self._order = 1

    def ramp(self) -> Ramp:
        equations, delayed = self._equations()
        plain = [Equation(expanded(each.lhs), tm.ZERO, each.origin) for each in equations]
        unknowns = (*self._written.unknowns, *self._added)
        versions, _ = differentiate(replace(self._written, equations=tuple(plain), unknowns=unknowns))
        repeats = [len(each) - 1 for each in versions]
        orders = [count + _driving_order(each.lhs) for count, each in zip(repeats, equations, strict=True)]
        self._order = max([1, *orders])
        for row, (each, count, order) in enumerate(zip(equations, repeats, orders, strict=True)):
            residual = self._during(each.lhs, max(order, 1))
            if count and self._may_be_broken(each.lhs):
                residual = self._begun_on_its_branch(residual) - self._allowance(residual, count)
            equations[row] = Equation(residual, tm.ZERO, each.origin)
        system = sorted_system(self._flat(equations, unknowns))
        starts = tuple(self._start(leaf) for leaf in system.reduced.states)
        flat = replace(system.reduced.flat, starts=starts, parameters=self._parameters())
        readings = {path: reading for reading, path in self._readings.items()}
        system = replace(system, reduced=replace(system.reduced, flat=flat))
        return Ramp(system, self._length.value, readings, self._assigned, self._order, delayed)

    def _equations(self) -> tuple[list[Equation], dict[str, Term]]:
        """The model's, each with its residual on the left, and those of the variables that are added."""
        written, added = self._written, list[Equation]()

        def named_if_switched(term: Term, args: list[Term]) -> Term:
            """A derivative would not see a switch on a variable, but a constraint does."""
            if term.op is ops.RATE and any(map(tm.switch_of, tm.varying(args[0]))):
                leaf = tm.variable(f"(rate of {len(self._added)}){self._mark}")
                self._added[leaf.value[0]] = expanded(term.args[0])
                added.append(Equation(leaf - args[0], tm.ZERO, Origin(written.name, f"der({term.args[0]})")))
                return tm.rate_of(leaf)
            return tm.rebuilt(term, args) if args else term

        still = set(map(tm.variable, written.unjolted))
        pairs = [
            (each.lhs - self._read(each.lhs, False) if each.lhs in still else residual, each)
            for residual, each in zip(written.unexpanded_residuals(), written.equations, strict=True)
        ]
        equations = [
            Equation(tm.fold(residual, named_if_switched), tm.ZERO, each.origin) for residual, each in pairs
        ]
        everything = tm.subterms([*(each.residual for each in written.equations), *written.side_terms()])
        sources = dict.fromkeys(term.args[0] for term in everything if term.op is ops.DELAY)
        delayed = {f"(into delay {at}){self._mark}": source for at, source in enumerate(sources)}
        for path, source in delayed.items():
            self._added[path] = tm.ZERO
            added.append(Equation(tm.variable(path, 1) - source, tm.ZERO, Origin(written.name, path)))
        return equations + added, delayed

    def _during(self, term: Term, orders: int) -> Term:
        """The term during the ramp. The first so many derivatives of whatever drives it may jump."""

        def is_whole(each: Term) -> bool:
            return each.op is ops.DELAY or (each.op in (*_STEPS, *_CONDITIONS) and _is_external(each))

        def combined(each: Term, args: list[Term]) -> Term:
            if each.op is ops.RATE:
                return derivative(args[0]) / self._length
            if args:
                return tm.rebuilt(each, args)
            if each.op is ops.VARIABLE:
                return tm.div(each, self._length ** each.value[1])
            if lower := next(integrals_of(each), None):
                return derivative(combined(lower, [])) / self._length
            if each.constant and self._changed.isdisjoint(tm.subterms([each])):
                return each
            if (each, orders) not in self._ramped:
                self._ramped[each, orders] = self._blend(each, orders)
            return self._ramped[each, orders]

        return tm.fold(term, combined, closed=is_whole)

    def _blend(self, driver: Term, orders: int) -> Term:
        """From its Taylor series before the jump to that after. A condition has no values between true and false."""
        is_condition = driver.op in _CONDITIONS and driver.op is not ops.QUOTIENT
        rise, parts = _smooth_step(self._order), []
        for order in range(orders):
            driver = derivative(driver) if order else driver
            if driver is not tm.ZERO:
                before, after = self._read(driver, is_condition), self._read(driver, True)
                # Held apart, so that the two sides of a condition do not cancel and leave a constant.
                moving = before + rise * (tm.bracketed(after) - before)
                parts.append(moving * (self._length * tm.TIME) ** order / math.factorial(order))
        return tm.add(*parts)

    def _may_be_broken(self, residual: Term) -> bool:
        return any(
            tm.switch_of(each) or (each.op is ops.VARIABLE and each.value[0] in self._assigned)
            for each in tm.subterms([residual])
        )

    def _allowance(self, residual: Term, orders: int) -> Term:
        """The error with which a constraint starts, in its first so many derivatives, fading away."""
        errors = []
        for order in range(orders):
            residual = derivative(residual) if order else residual
            errors.append(self._at_start(residual) * tm.TIME**order / math.factorial(order))
        return (1 - _smooth_step(self._order)) * tm.add(*errors)

    def _begun_on_its_branch(self, residual: Term) -> Term:
        """The states alone may fit either branch of a constraint, so at first the earlier values choose."""
        has_begun = tm.apply(ops.POSITIVE, tm.TIME)

        def pinned(term: Term) -> Term:
            return tm.select(has_begun, term, self._at_start(term)) if term.op in ops.SWITCHES else term

        return tm.substitute(residual, pinned, closed=ops.SWITCHES)

    def _at_start(self, term: Term) -> Term:
        def first(leaf: Term) -> Term:
            if leaf.op is ops.VARIABLE:
                return self._first_value(leaf)
            return tm.ZERO if leaf is tm.TIME else leaf

        return tm.substitute(term, first)

    def _first_value(self, leaf: Term) -> Term:
        path, order = leaf.value
        if path in self._assigned and not order:
            return tm.parameter(self._assigned[path])
        term = self._added.get(path, tm.variable(path))
        for _ in range(order):
            term = derivative(term)
        return tm.mul(self._read(term, False), self._length**order)

    def _start(self, state: Term) -> Start:
        origin = Origin(self._written.name, f"{name_of(state)} before the jump")
        return Start(Rank.DECLARED, Equation(state, self._first_value(state), origin), None)

    def _read(self, term: Term, after: bool) -> Term:
        path = f"(reading {len(self._readings)}){self._mark}"
        return tm.parameter(self._readings.setdefault(Reading(expanded(term), after), path))

    def _parameters(self) -> dict[str, float]:
        own = (self._length.value, *self._assigned.values(), *self._readings.values())
        return {**self._written.parameters, **dict.fromkeys(own, 1.0)}

    def _flat(self, equations: list[Equation], unknowns: tuple[str, ...]) -> FlatSystem:
        written, unbounded = self._written, (-math.inf, math.inf)
        return FlatSystem(
            name=written.name,
            quantities={path: replace(written.quantity(path), bounds=unbounded) for path in unknowns},
            parameters=self._parameters(),
            inputs={},
            discretes=(),
            unknowns=unknowns,
            equations=tuple(equations),
            starts=(),
            triggers=(),
            derived={},
            unsettable={},
            synonyms={},
            dynamic=written.dynamic,
            ramp_depth=written.ramp_depth + 1,
        )


def _is_external(term: Term) -> bool:
    """Whether it holds neither a variable nor a rate, and so has one value on each side of the jump."""
    return not any(
        each.op is ops.VARIABLE or any(integrals_of(each)) for each in tm.subterms([term], (ops.DELAY,))
    )


def _driving_order(term: Term) -> int:
    """The highest derivative that it takes of anything but a variable."""

    def combined(each: Term, orders: list[int]) -> int:
        own = 0 if each.op is ops.VARIABLE else len(list(integrals_of(each)))
        return own + max(orders, default=0)

    return tm.fold(term, combined, closed=lambda each: each.op is ops.DELAY)


def _smooth_step(order: int) -> Term:
    """The polynomial that rises from 0 to 1, and whose derivatives below that order are zero at both ends."""
    return tm.add(*(
        (-1) ** k * math.comb(order - 1 + k, k) * math.comb(2 * order - 1, order - 1 - k) * tm.TIME ** (order + k)
        for k in range(order)
    ))  # fmt: skip
