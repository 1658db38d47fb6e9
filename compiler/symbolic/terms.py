"""The compiler's own expressions: shared, immutable, and a hundred times cheaper than SymPy's."""

import math
import operator
import threading
import weakref
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from . import operators as ops
from .operators import OPAQUE, Operator
from .traversal import Node
from .traversal import fold as fold
from .traversal import subterms as subterms
from .traversal import varying as varying


class Term(Node):
    """Equal terms are one object, so `is` compares them. Arithmetic on terms and numbers gives terms."""

    __slots__ = ("__weakref__", "_unknowns", "never_finite")
    #: It is infinite or NaN whatever its symbols are, as `x + 1/0` is. So it neither cancels, nor vanishes times zero.
    never_finite: bool
    _unknowns: tuple["Term", ...] | None

    def __reduce__(self) -> tuple[Any, ...]:
        return _intern, (self.op.name, self.args, self.value)

    def __repr__(self) -> str:
        from .printing import text

        return text(self)

    def __add__(self, other: "Operand") -> "Term":
        return add(self, as_term(other))

    def __radd__(self, other: float) -> "Term":
        return add(number(other), self)

    def __sub__(self, other: "Operand") -> "Term":
        return sub(self, as_term(other))

    def __rsub__(self, other: float) -> "Term":
        return sub(number(other), self)

    def __mul__(self, other: "Operand") -> "Term":
        return mul(self, as_term(other))

    __rmul__ = __mul__

    def __truediv__(self, other: "Operand") -> "Term":
        return div(self, as_term(other))

    def __rtruediv__(self, other: float) -> "Term":
        return div(number(other), self)

    def __pow__(self, other: "Operand") -> "Term":
        return power(self, as_term(other))

    def __neg__(self) -> "Term":
        return mul(MINUS_ONE, self)


Operand = Term | float
_FLOATS = ops.Library("math", partial(getattr, math))


_is_constant, _never_finite = operator.attrgetter("constant"), operator.attrgetter("never_finite")


_interned: weakref.WeakValueDictionary[tuple[Any, ...], Term] = weakref.WeakValueDictionary()
_interning = threading.RLock()


def _made(op: Operator, args: tuple[Term, ...] = (), value: Any = None) -> Term:
    if term := _interned.get(key := (op, args, value)):
        return term
    term = Term()
    term.op, term.args, term.value, term._unknowns = op, args, value, None
    term.constant = all(map(_is_constant, args)) if args else op in (ops.NUMBER, ops.PARAMETER)
    term.never_finite = bool(args) and _lacks_a_value(op, args)
    with _interning:
        return _interned.setdefault(key, term)


def _lacks_a_value(op: Operator, args: tuple[Term, ...]) -> bool:
    if op is ops.ADD or op is ops.MUL:
        return any(map(_never_finite, args))
    if all(arg.op is ops.NUMBER for arg in args):
        is_real = op.partial_domain or op is ops.UNDEFINED
        return is_real and not math.isfinite(_value(op, [arg.value for arg in args]))
    grows = op in (ops.ABS, ops.LOG) or (op is ops.POW and args[1].op is ops.NUMBER and args[1].value > 0)
    return grows and args[0].never_finite


def _intern(name: str, args: tuple[Term, ...], value: Any) -> Term:
    """What a pickle calls, so it keeps this name and these arguments."""
    return _made(ops.OPERATORS[name], args, value)


def as_term(value: Operand) -> Term:
    return value if isinstance(value, Term) else number(value)


def number(value: float) -> Term:
    return _made(ops.NUMBER, value=float(value) + 0.0)


def parameter(path: str) -> Term:
    return _made(ops.PARAMETER, value=path)


def discrete(path: str) -> Term:
    return _made(ops.DISCRETE, value=path)


def variable(path: str, order: int = 0) -> Term:
    return _made(ops.VARIABLE, value=(path, order))


def signal(path: str, order: int = 0) -> Term:
    return _made(ops.INPUT, value=(path, order))


ZERO, ONE, MINUS_ONE, TIME = number(0), number(1), number(-1), _made(ops.TIME)
#: When the delays' histories began: at zero, or long ago if the run goes on from a steady state.
HISTORY_BEGAN = discrete("(history began)")


#: These stand only in the H of a transfer.
OMEGA, IMAGINARY = _made(ops.OMEGA, value="omega"), _made(ops.IMAGINARY, value="I")


def transfer(law: Term, x: Term) -> Term:
    if x is ZERO or (law.constant and not any(each.op.kind is ops.Kind.COMPLEX for each in subterms([law]))):
        return mul(law, x)
    return _made(ops.TRANSFER, (law, x))


def delayed(x: Term, by: Term, longest: Term, order: int = 0) -> Term:
    """The `order`th derivative of `x`'s history at `t - by`. `longest` is `by` if that is constant."""
    if x.constant:
        return ZERO if order else x
    return _made(ops.DELAY, (x, by, longest), order)


def dummy(depth: int) -> Term:
    """The variable of an `integral`, whose arguments are the integrand, this, and the two limits."""
    return _made(ops.DUMMY, value=f"u{depth or ''}")


def rate_of(leaf: Term) -> Term:
    """The next derivative of a variable or an input."""
    return _made(leaf.op, value=(leaf.value[0], leaf.value[1] + 1))


def name_of(leaf: Term) -> str:
    """`lv.V`, or `der(lv.V)`."""
    path, order = leaf.value if isinstance(leaf.value, tuple) else (leaf.value, 0)
    return f"{'der(' * order}{path}{')' * order}"


def split(term: Term) -> tuple[float, Term]:
    """A term as a number times the rest."""
    if term.op is ops.NUMBER:
        return term.value, ONE
    if term.op is ops.MUL and term.args[0].op is ops.NUMBER:
        rest = term.args[1:]
        return term.args[0].value, rest[0] if len(rest) == 1 else _made(ops.MUL, rest)
    return 1.0, term


def add(*terms: Term) -> Term:
    # By what follows the number in each part: the sum of those numbers, and the part if it is the only one.
    sums: dict[tuple[Term, ...], tuple[float, Term | None]] = {}
    for term in terms:
        for part in term.args if term.op is ops.ADD else (term,):
            rest = part.args if part.op is ops.MUL else (part,)
            factor, rest = (rest[0].value, rest[1:]) if rest[0].op is ops.NUMBER else (1.0, rest)
            sums[rest] = (sums[rest][0] + factor, None) if rest in sums else (factor, part)
    parts = [part or mul(number(factor), *rest) for rest, (factor, part) in sums.items() if factor]
    if len(parts) < len(sums) and any(
        any(map(_never_finite, rest)) for rest, (factor, _) in sums.items() if not factor
    ):
        parts.append(UNDEFINED)
    return _made(ops.ADD, tuple(parts)) if len(parts) > 1 else parts[0] if parts else ZERO


def mul(*terms: Term) -> Term:
    factor, parts = 1.0, []
    for term in terms:
        for part in term.args if term.op is ops.MUL else (term,):
            if part.op is ops.NUMBER:
                factor *= part.value
            else:
                parts.append(part)
    if factor == 0 or not parts:
        return UNDEFINED if any(map(_never_finite, parts)) else number(factor)
    if factor == 1:
        return parts[0] if len(parts) == 1 else _made(ops.MUL, tuple(parts))
    if len(parts) == 1 and parts[0].op is ops.ADD:
        return add(*(mul(number(factor), each) for each in parts[0].args))
    return _made(ops.MUL, (number(factor), *parts))


def sub(first: Term, second: Term) -> Term:
    return first if second is ZERO else add(first, -second)


def div(top: Term, bottom: Term) -> Term:
    return mul(top, power(bottom, MINUS_ONE))


def power(base: Term, exponent: Term) -> Term:
    if exponent is ZERO or exponent is ONE:
        return base if exponent is ONE else UNDEFINED if base.never_finite else ONE
    if exponent is MINUS_ONE and base.op is ops.MUL:
        return mul(*(power(factor, MINUS_ONE) for factor in base.args))
    if exponent is MINUS_ONE and base.op is ops.POW and base.args[1] is MINUS_ONE:
        return base.args[0]
    return _folded(ops.POW, (base, exponent))


def bracketed(term: Term) -> Term:
    """The same value, which a sum or a product will hold whole rather than merge with itself."""
    return _made(ops.POW, (term, ONE))


def select(condition: Term, then: Term, otherwise: Term) -> Term:
    if condition.op is ops.NUMBER:
        return then if condition.value else otherwise
    return then if then is otherwise else _made(ops.SELECT, (condition, then, otherwise))


def greater(a: Term, b: Term) -> Term:
    return select(apply(ops.POSITIVE, sub(b, a)), b, a)


def lesser(a: Term, b: Term) -> Term:
    return select(apply(ops.POSITIVE, sub(a, b)), b, a)


def switch_of(term: Term) -> Term | None:
    """The switch that decides a term: itself, or a remainder's quotient. None for a smooth operation."""
    if term.op is ops.REMAINDER:
        return apply(ops.QUOTIENT, *term.args)
    return term if term.op in ops.SWITCHES else None


def is_fractional_power(term: Term) -> bool:
    """Whether it is, or with other parameters could be, a power whose slopes are not finite at zero."""
    return term.op is ops.POW and not (term.args[1].op is ops.NUMBER and term.args[1].value.is_integer())


def apply(op: Operator, *args: Term) -> Term:
    """Any operation but `delay`."""
    special = _CONSTRUCTORS.get(op)
    return special(*args) if special else _folded(op, args)


_CONSTRUCTORS: dict[Operator, Callable[..., Term]] = {
    ops.ADD: add,
    ops.MUL: mul,
    ops.POW: power,
    ops.SELECT: select,
    ops.TRANSFER: transfer,
}


def _folded(op: Operator, args: tuple[Term, ...]) -> Term:
    if all(arg.op is ops.NUMBER for arg in args) and math.isfinite(
        value := _value(op, [a.value for a in args])
    ):
        return number(value)
    return _made(op, args)


def _value(op: Operator, args: list[float]) -> float:
    """NaN where it has no real value."""
    if op.kind is ops.Kind.COMPLEX or op is ops.RATE:
        return math.nan
    try:
        return float(_FLOATS[op](*args))
    except (ArithmeticError, ValueError):
        return math.nan


#: What 0/0 comes to, or zero times infinity, or infinity less itself.
UNDEFINED = _made(ops.UNDEFINED, (ZERO,))


def unknowns(term: Term) -> list[Term]:
    """The variables, and their derivatives, for which an equation holding this term could be solved."""
    if not term.args:
        return [term] if term.op is ops.VARIABLE else []
    if term._unknowns is None:
        term._unknowns = tuple([each for each in varying(term, OPAQUE) if each.op is ops.VARIABLE])
    return list(term._unknowns)


def rebuilt(term: Term, args: list[Term]) -> Term:
    """The same operation, on other arguments."""
    if tuple(args) == term.args:
        return term
    return delayed(args[0], args[1], args[2], term.value) if term.op is ops.DELAY else apply(term.op, *args)


def substitute(
    term: Term,
    replace: Callable[[Term], Term],
    memo: dict[Term, Term] | None = None,
    closed: tuple[Operator, ...] = (),
) -> Term:
    """The term with every leaf replaced. The operations in `closed` count as leaves."""

    def combined(each: Term, args: list[Term]) -> Term:
        return rebuilt(each, args) if args else replace(each)

    return fold(term, combined, memo, (lambda each: each.op in closed) if closed else None)


def evaluate(term: Term, parameters: Mapping[str, float], memo: dict[Term, float] | None = None) -> float:
    """The value of a constant term; NaN where it has none."""

    def combined(each: Term, args: list[float]) -> float:
        if args:
            return _value(each.op, args)
        return parameters[each.value] if each.op is ops.PARAMETER else float(each.value)

    return fold(term, combined, memo)
