"""Terms to CasADi expressions, with every switch held by a mode."""

import math
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import casadi as ca

from ..symbolic import terms as tm
from ..symbolic.system import Equation, Origin
from ..symbolic.terms import Term

SX = Any

#: Added to a zero_crossing that must be positive, not merely not negative.
STRICTLY = 1e-300
#: A base this little below zero is rounding, as at the instant when a valve opens.
_ROUNDING = 1e-9
#: Beyond these arguments a function is flat. The solver stops there, so a pulse made of it is not missed.
_FLAT_BEYOND = {"exp": 20.0, "tanh": 10.0, "cosh": 10.0, "erf": 5.0}

# CasADi's operators spend seven times as long choosing an overload as these take altogether.
_add, _subtract, _times, _power, _less, _at_most, _and, _or, _unequal, _if = (
    partial(ca.SX.binary, getattr(ca, f"OP_{name}")) for name in "ADD SUB MUL POW LT LE AND OR NE IF_ELSE_ZERO".split()  # noqa: SIM905
)  # fmt: skip
_not, _negative = partial(ca.SX.unary, ca.OP_NOT), partial(ca.SX.unary, ca.OP_NEG)
_ZERO, _ONE, _INFINITY, _STRICTLY, _BELOW_ZERO = map(ca.SX, (0, 1, ca.inf, STRICTLY, -_ROUNDING))


def _select(condition: SX, then: SX, otherwise: SX) -> SX:
    return _add(_if(condition, then), _if(_not(condition), otherwise))


OPERATIONS: dict[str, Callable[..., SX]] = {
    name: getattr(ca, name) for name in tm.FUNCTIONS if name != "abs"
} | {
    "abs": ca.fabs,
    "add": lambda *terms: reduce(_add, terms),
    "mul": lambda *factors: reduce(_times, factors),
    "pow": _power,
    "select": _select,
    "and": _and,
    "or": _or,
    "not": _not,
    "positive": lambda a: _less(_ZERO, a),
    "nonnegative": lambda a: _at_most(_ZERO, a),
    "larger": lambda a, b: ca.fabs(a) > ca.fabs(b),
    "quotient": lambda a, b: ca.floor(a / b),
    "remainder": lambda a, b: a - b * ca.floor(a / b),
}


class Lowering:
    """Lowers terms one at a time, and gathers the modes, delays and constants that they turn out to need."""

    def __init__(self, leaves: Mapping[Term, SX], parameters: Mapping[str, SX], origin: Origin) -> None:
        self._values: dict[Term, SX] = dict(leaves)
        self._of_parameters: dict[Term, SX] = {
            tm.parameter(path): symbol for path, symbol in parameters.items()
        }
        self._upstream: dict[Term, list[Term]] = {}
        self._clocks: set[Term] = {tm.TIME}
        self._root, self._origin = tm.ZERO, origin
        #: Each constant term's symbol, and its formula in the parameters.
        self.constants: dict[Term, tuple[SX, SX]] = {}
        self.modes: dict[Term, SX] = {}
        #: A placeholder for each delay term.
        self.delays: dict[Term, SX] = {}
        #: Where each switch and delay was first met.
        self.origins: dict[Term, Origin] = {}

    def __call__(self, term: Term, origin: Origin | None = None) -> SX:
        if (known := self._values.get(term)) is not None:
            return known
        if term.constant:
            return self._constant(term)
        outer = self._root, self._origin
        self._root, self._origin = term, origin or self._origin
        value = tm.fold(term, self._lowered, self._values, lambda each: each.constant or each.op in tm.OPAQUE)
        self._root, self._origin = outer
        return value

    def assign(self, equation: Equation) -> None:
        self._values[equation.lhs] = self(equation.rhs, equation.origin)
        self._upstream[equation.lhs] = self._switches_behind(equation.rhs)
        if self._follows_the_clock(equation.rhs):
            self._clocks.add(equation.lhs)

    def zero_crossings(self, switch: Term) -> list[SX]:
        """Each is negative once the switch should no longer be where its mode holds it."""
        mode, (a, *rest) = self._mode(switch), [self(arg, self.origins[switch]) for arg in switch.args]
        if switch.op == "quotient":
            b = rest[0]
            return [ca.sign(b) * (a - b * mode), ca.sign(b) * (b * (mode + 1) - a) - STRICTLY]
        if switch.op == "positive":
            return [_select(mode, _subtract(a, _STRICTLY), _negative(a))]
        return [_select(mode, a, _subtract(_negative(a), _STRICTLY))]

    def next_mode(self, switch: Term) -> SX:
        free = OPERATIONS[switch.op](*(self(arg) for arg in switch.args))
        if switch.op != "quotient":
            return free
        # The zero_crossings decide, since a / b may round the other way.
        mode, (low, high) = self._mode(switch), self.zero_crossings(switch)
        moved = ca.if_else(
            low < 0, ca.fmin(free, mode - 1), ca.if_else(high < 0, ca.fmax(free, mode + 1), mode)
        )
        return ca.if_else(ca.fabs(free) < 1e15, moved, 0)

    def _lowered(self, term: Term, args: list[SX]) -> SX:
        if term.constant:
            # It is left to whatever holds it, since in a sum or a product it is not needed by itself.
            return None
        if term.op in ("add", "mul"):
            return self._gathered(term)
        args = [
            self._constant(arg) if value is None else value
            for arg, value in zip(term.args, args, strict=False)
        ]
        if term.op in tm.SWITCHES:
            return self._mode(term)
        if term.op == "delay":
            self.origins.setdefault(term, self._origin)
            return self.delays.setdefault(term, ca.SX.sym("delayed"))
        if term.op == "remainder":
            return args[0] - args[1] * self._mode(tm.apply("quotient", *term.args))
        if tm.is_fractional_power(term):
            return self._fractional_power(term, *args)
        if (term.op == "abs" or term.op in _FLAT_BEYOND) and self._follows_the_clock(term.args[0]):
            for edge in (-_FLAT_BEYOND[term.op], _FLAT_BEYOND[term.op]) if term.op != "abs" else (0,):
                self._mode(tm.apply("positive", tm.sub(term.args[0], tm.number(edge))))
        return OPERATIONS[term.op](*args)

    def _gathered(self, term: Term) -> SX:
        """A sum or product, with its constant parts worked out together."""
        constants = [arg for arg in term.args if arg.constant]
        varying = [self._values[arg] for arg in term.args if not arg.constant]
        together = [self._constant(tm.apply(term.op, *constants))] if constants else []
        return OPERATIONS[term.op](*together, *varying)

    def _constant(self, term: Term) -> SX:
        if term not in self.constants:
            formula = tm.fold(
                term,
                lambda each, args: OPERATIONS[each.op](*args) if args else ca.SX(each.value),
                self._of_parameters,
            )
            if not term.args:
                return formula
            self.constants[term] = ca.SX.sym("constant"), formula
        return self.constants[term][0]

    def _mode(self, switch: Term) -> SX:
        if switch.constant:
            return self._constant(switch)
        if switch not in self.modes:
            self.modes[switch], self.origins[switch] = ca.SX.sym("mode"), self._origin
        return self.modes[switch]

    def _fractional_power(self, term: Term, base: SX, exponent: SX) -> SX:
        """Flat at zero, where its derivatives are not finite.

        Flat too where the base is negative only because a mode is being held past its switch: the solver
        must be able to step beyond sqrt(dp)'s valve in order to find where it shuts.
        """
        excused = _less(_BELOW_ZERO, base)
        for switch in self._switches_behind(term.args[0]) + self._switches_in(self._root):
            inside = tm.subterms(switch.args)
            if term not in inside and all(each in self._values for each in inside if each.op == "variable"):
                self._mode(switch)
                excused = reduce(
                    ca.logic_or, (zero_crossing < 0 for zero_crossing in self.zero_crossings(switch)), excused
                )
        if term.args[1].op == "number":
            # The same, but with all the tests in the branch that is seldom taken.
            usual, beyond = _less(_ZERO, base), _ZERO if term.args[1].value > 0 else _INFINITY
            return _select(
                usual, _power(_select(usual, base, _ONE), exponent), _select(excused, beyond, ca.SX(math.nan))
            )
        flat = _and(
            _and(_at_most(base, _ZERO), excused), _unequal(exponent, ca.SX.unary(ca.OP_FLOOR, exponent))
        )
        limit = _select(_less(_ZERO, exponent), _ZERO, _INFINITY)
        return _select(flat, limit, _power(_select(flat, _ONE, base), exponent))

    def _switches_in(self, term: Term) -> list[Term]:
        return [
            tm.apply("quotient", *each.args) if each.op == "remainder" else each
            for each in tm.varying(term, tm.OPAQUE)
            if each.op in ("remainder", *tm.SWITCHES)
        ]

    def _switches_behind(self, term: Term) -> list[Term]:
        inherited = (switch for leaf in tm.unknowns(term) for switch in self._upstream.get(leaf, ()))
        return list(dict.fromkeys([*self._switches_in(term), *inherited]))

    def _follows_the_clock(self, term: Term) -> bool:
        """Whether it varies with time and with no state, so that nothing makes the solver resolve it."""
        moving = [each for each in tm.varying(term, tm.SWITCHES) if each.op in ("time", "variable", "delay")]
        return bool(moving) and self._clocks.issuperset(moving)
