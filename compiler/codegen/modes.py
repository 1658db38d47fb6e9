"""The lowering for an integrator, which must see a smooth model: each switch is held in a mode.

A mode is an entry of the vector. Its zero-crossing functions turn negative when it should change.
"""

from collections.abc import Mapping
from functools import reduce

import casadi as ca

from ..symbolic import operators as ops
from ..symbolic import terms as tm
from ..symbolic.system import Equation, Origin, SortedSystem
from ..symbolic.terms import Term
from .lowering import CASADI, SX, Lowering, power_flat_at_zero

#: Taken off a zero-crossing function that must be positive, not merely not negative.
STRICTLY = 1e-300
#: A base this little below zero is rounding, as at the instant when a valve opens.
_ROUNDING = 1e-9


class HeldLowering(Lowering):
    """Gathers the modes, delays and constants that the terms turn out to need."""

    def __init__(self, system: SortedSystem, leaves: Mapping[Term, SX], parameters: Mapping[str, SX]) -> None:
        super().__init__(leaves)
        self._of_parameters = Lowering({tm.parameter(path): symbol for path, symbol in parameters.items()})
        self._upstream: dict[Term, list[Term]] = {}
        self._clocks: set[Term] = {tm.TIME}
        self._root, self._origin = tm.ZERO, Origin(system.reduced.flat.name, "a bound parameter")
        #: Each constant term's symbol, and its formula in the parameters.
        self.constants: dict[Term, tuple[SX, SX]] = {}
        self.modes: dict[Term, SX] = {}
        #: A placeholder for each delay term.
        self.delays: dict[Term, SX] = {}
        #: Where each switch and delay was first met.
        self.origins: dict[Term, Origin] = {}

    def __call__(self, term: Term, origin: Origin | None = None) -> SX:
        if term.constant:
            return self._constant(term)
        outer = self._root, self._origin
        self._root, self._origin = term, origin or self._origin
        value = super().__call__(term)
        self._root, self._origin = outer
        return value

    def assign(self, equation: Equation) -> None:
        self.known[equation.lhs] = self(equation.rhs, equation.origin)
        self._upstream[equation.lhs] = self._switches_behind(equation.rhs)
        if self._follows_the_clock(equation.rhs):
            self._clocks.add(equation.lhs)

    def zero_crossings(self, switch: Term) -> list[SX]:
        """Each is negative once the switch should no longer be in its mode."""
        mode, (a, *rest) = self._mode(switch), [self(arg, self.origins[switch]) for arg in switch.args]
        if switch.op is ops.QUOTIENT:
            b = rest[0]
            return [ca.sign(b) * (a - b * mode), ca.sign(b) * (b * (mode + 1) - a) - STRICTLY]
        if switch.op is ops.POSITIVE:
            return [CASADI.select(mode, CASADI.SUB(a, STRICTLY), CASADI.NEG(a))]
        return [CASADI.select(mode, a, CASADI.SUB(CASADI.NEG(a), STRICTLY))]

    def next_mode(self, switch: Term) -> SX:
        free = CASADI[switch.op](*map(self, switch.args))
        if switch.op is not ops.QUOTIENT:
            return free
        # The zero crossings decide, since a / b may round the other way.
        mode, (low, high) = self._mode(switch), self.zero_crossings(switch)
        down, up = ca.fmin(free, mode - 1), ca.fmax(free, mode + 1)
        moved = ca.if_else(low < 0, down, ca.if_else(high < 0, up, mode))
        return ca.if_else(ca.fabs(free) < 1e15, moved, 0)

    def is_whole(self, term: Term) -> bool:
        return term.constant or term.op in ops.OPAQUE

    def whole(self, term: Term) -> SX:
        if term.constant:
            # It is left to the operation that holds it, since a sum or a product does not need it by itself.
            return None
        if term.op is ops.DELAY:
            self.origins.setdefault(term, self._origin)
            return self.delays.setdefault(term, ca.SX.sym("delayed"))
        return self._mode(term) if term.op in ops.SWITCHES else self.known[term]

    def _lowered(self, term: Term, args: list[SX]) -> SX:
        if args and term.op in (ops.ADD, ops.MUL):
            # The constant parts are worked out together, once a run.
            constants = [arg for arg in term.args if arg.constant]
            together = [self._constant(tm.apply(term.op, *constants))] if constants else []
            return CASADI[term.op](*together, *(value for value in args if value is not None))
        pairs = zip(term.args, args, strict=False)
        values = [self._constant(arg) if value is None else value for arg, value in pairs]
        return super()._lowered(term, values)

    def operation(self, term: Term, args: list[SX]) -> SX:
        """A corner or a pulse that follows the clock alone gets modes at its edges, so that no step passes over it."""
        flat = term.op.flat_beyond
        edges = (0,) if term.op is ops.ABS else (-flat, flat) if flat else ()
        for edge in edges if edges and self._follows_the_clock(term.args[0]) else ():
            self._mode(tm.apply(ops.POSITIVE, term.args[0] - edge))
        return super().operation(term, args)

    def fractional_power(self, term: Term, base: SX, exponent: SX) -> SX:
        """A base is excused if it is negative only because a mode is being held past its switch.

        The solver must be able to step beyond the valve of a sqrt(dp) in order to find where it shuts.
        """
        excused = CASADI.LT(-_ROUNDING, base)
        for switch in self._switches_behind(term.args[0]) + self._switches_in(self._root):
            inside = tm.subterms(switch.args)
            if term not in inside and all(each in self.known for each in inside if each.op is ops.VARIABLE):
                excused = reduce(ca.logic_or, (each < 0 for each in self.zero_crossings(switch)), excused)
        return power_flat_at_zero(term, base, exponent, excused)

    def _constant(self, term: Term) -> SX:
        if not term.args:
            return self._of_parameters(term)
        if term not in self.constants:
            self.constants[term] = ca.SX.sym("constant"), self._of_parameters(term)
        return self.constants[term][0]

    def _mode(self, switch: Term) -> SX:
        if switch.constant:
            return self._constant(switch)
        if switch not in self.modes:
            self.modes[switch], self.origins[switch] = ca.SX.sym("mode"), self._origin
        return self.modes[switch]

    def _switches_in(self, term: Term) -> list[Term]:
        return list(filter(None, map(tm.switch_of, tm.varying(term, ops.OPAQUE))))

    def _switches_behind(self, term: Term) -> list[Term]:
        inherited = (switch for leaf in tm.unknowns(term) for switch in self._upstream.get(leaf, ()))
        return list(dict.fromkeys([*self._switches_in(term), *inherited]))

    def _follows_the_clock(self, term: Term) -> bool:
        """Whether it varies with time and with no state, so that nothing makes the solver resolve it."""
        parts = tm.varying(term, ops.SWITCHES)
        moving = [each for each in parts if each.op in (ops.TIME, ops.VARIABLE, ops.DELAY)]
        return bool(moving) and self._clocks.issuperset(moving)
