"""What in a model reads the clock, and the same model with its clock stopped."""

from dataclasses import replace

from ..codegen.assembly import assemble
from ..codegen.dae import DAE
from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.system import Equation, FlatSystem, Origin, SortedSystem

#: The parameter that stands for time in the model whose clock is stopped.
HELD_TIME = "(held time)"


def first_driven(dae: DAE) -> Origin | None:
    """The first equation, or condition of an event, that reads the clock; None if there is none."""

    def find() -> Origin | None:
        system, triggers, stopped = dae.system, dae.flat.triggers, _Stopped()
        equations = (*system.assignments, *system.residuals)
        sides = [*(each.rhs for each in equations), *(each.lhs for each in system.residuals)]
        read = set(tm.subterms([*sides, *(each.condition for each in triggers)]))
        if tm.TIME not in read:
            return None
        for equation in equations:
            # A mere copy of the clock that nothing reads, as in an imported file, drives nothing.
            is_idle = equation.lhs not in read and tm.split(equation.rhs)[1] is tm.TIME
            if not (is_idle and not equation.lhs.value[1]) and stopped.reads_clock(equation.residual):
                return equation.origin
        return next((each.origin for each in triggers if stopped.reads_clock(each.condition)), None)

    return dae.once("driven", find)


def with_held_clock(dae: DAE) -> DAE:
    def make() -> DAE:
        system, stopped = dae.system, _Stopped()

        def held(equations: tuple[Equation, ...]) -> tuple[Equation, ...]:
            return tuple(Equation(stopped(each.lhs), stopped(each.rhs), each.origin) for each in equations)

        flat = _held_flat(dae.flat, stopped)
        reduced = system.reduced
        reduced = replace(
            reduced, flat=flat, equations=held(reduced.equations), invariants=held(reduced.invariants)
        )
        return assemble(
            SortedSystem(reduced, held(system.assignments), system.implicit, held(system.residuals))
        )

    return dae.once("held clock", make)


def _held_flat(flat: FlatSystem, stopped: "_Stopped") -> FlatSystem:
    """The equations as written are held too, since a jump is worked out from those."""
    return replace(
        flat.mapped(stopped),
        parameters={**flat.parameters, HELD_TIME: 0.0},
        unexpanded=tuple((row, stopped(term)) for row, term in flat.unexpanded),
        written=flat.written and _held_flat(flat.written, stopped),
    )


class _Stopped:
    """Puts the held time for the clock, except in the switch by which a delay passes its `before` value."""

    def __init__(self) -> None:
        self._held = tm.parameter(HELD_TIME)
        self._memo = {tm.TIME: self._held}

    def __call__(self, term: tm.Term) -> tm.Term:
        return tm.fold(term, self._rebuilt, self._memo, _passes_before)

    def reads_clock(self, term: tm.Term) -> bool:
        return self._held in tm.subterms([self(term)])

    @staticmethod
    def _rebuilt(term: tm.Term, args: list[tm.Term]) -> tm.Term:
        return tm.rebuilt(term, args) if args else term


def _passes_before(term: tm.Term) -> bool:
    return term.op is ops.NONNEGATIVE and tm.HISTORY_BEGAN in tm.subterms([term])
