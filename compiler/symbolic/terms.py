"""The compiler's own expressions: shared, immutable, and a hundred times cheaper than SymPy's."""

import math
import operator
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

T = TypeVar("T")

FUNCTIONS: dict[str, Callable[..., float]] = {"abs": abs} | {
    name: getattr(math, name)
    for name in "sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh exp log erf".split()  # noqa: SIM905
}
_EVALUATORS: dict[str, Callable[..., float]] = FUNCTIONS | {
    "add": lambda *terms: math.fsum(terms),
    "mul": lambda *factors: math.prod(factors),
    "pow": math.pow,
    "select": lambda condition, then, otherwise: then if condition else otherwise,
    "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b),
    "not": lambda a: not a,
    "positive": lambda a: a > 0,
    "nonnegative": lambda a: a >= 0,
    "quotient": lambda a, b: a // b,
    "remainder": lambda a, b: a % b,
    # Like a switch, but between two ways of computing the same value, so the solver need not know.
    "larger": lambda a, b: abs(a) > abs(b),
}

#: Operations whose value jumps. The solver holds each still between the instants at which it changes.
SWITCHES = ("positive", "nonnegative", "quotient")
#: Operations whose value is known without solving for their arguments.
OPAQUE = (*SWITCHES, "delay")


class Term:
    """Equal terms are one object, so `is` compares them.

    The leaves are `number`, `time`, `parameter`, `discrete`, and `variable` and `input`, whose value is
    a path and an order of derivative.
    """

    __slots__ = ("__weakref__", "_unknowns", "args", "constant", "op", "value")
    op: str
    args: tuple["Term", ...]
    value: Any
    #: Made of numbers and parameters alone.
    constant: bool
    _unknowns: tuple["Term", ...] | None

    def __reduce__(self) -> tuple[Any, ...]:
        return _intern, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        from .printing import text

        return text(self)


_is_constant = operator.attrgetter("constant")


class _Entry(weakref.ref[Term]):
    __slots__ = ("key",)
    key: tuple[Any, ...]


# A WeakValueDictionary would do, at three times the cost of what is the compiler's innermost loop.
_interned: dict[tuple[Any, ...], _Entry] = {}
_interning = threading.RLock()


def _forget(entry: _Entry, interned: dict[Any, _Entry] = _interned, lock: Any = _interning) -> None:
    with lock:
        if interned.get(entry.key) is entry:
            del interned[entry.key]


def _intern(op: str, args: tuple[Term, ...] = (), value: Any = None) -> Term:
    key = (op, args, value)
    if (entry := _interned.get(key)) and (term := entry()):
        return term
    term = Term()
    term.op, term.args, term.value, term._unknowns = op, args, value, None
    term.constant = all(map(_is_constant, args)) if args else op in ("number", "parameter")
    with _interning:
        if (entry := _interned.get(key)) and (rival := entry()):
            return rival
        entry = _Entry(term, _forget)
        entry.key, _interned[key] = key, entry
    return term


def number(value: float) -> Term:
    return _intern("number", value=float(value) + 0.0)


def parameter(path: str) -> Term:
    return _intern("parameter", value=path)


def discrete(path: str) -> Term:
    return _intern("discrete", value=path)


def variable(path: str, order: int = 0) -> Term:
    return _intern("variable", value=(path, order))


def signal(path: str, order: int = 0) -> Term:
    return _intern("input", value=(path, order))


ZERO, ONE, MINUS_ONE, TIME = number(0), number(1), number(-1), _intern("time")
#: When the delays' histories began: at zero, or long ago if the run goes on from a steady state.
HISTORY_BEGAN = discrete("(history began)")


#: These, and the functions, stand only in the H of a transfer.
OMEGA, IMAGINARY = _intern("omega", value="omega"), _intern("imaginary", value="I")
COMPLEX_FUNCTIONS = ("re", "im", "conjugate", "arg", "besselj", "bessely", "besseli", "besselk")


def transfer(law: Term, x: Term) -> Term:
    if x is ZERO or (law.constant and not any(each.op in COMPLEX_FUNCTIONS for each in subterms([law]))):
        return mul(law, x)
    return _intern("transfer", (law, x))


def delayed(x: Term, by: Term, longest: Term, order: int = 0) -> Term:
    """The `order`th derivative of `x`'s history at `t - by`. `longest` is `by` if that is constant."""
    if x.constant:
        return ZERO if order else x
    return _intern("delay", (x, by, longest), order)


def dummy(depth: int) -> Term:
    """The variable of an `integral`, whose arguments are the integrand, this, and the two limits."""
    return _intern("dummy", value=f"u{depth or ''}")


def pending_rate(term: Term) -> Term:
    """Stands for a derivative in a template, until it is known what the term is made of."""
    return _intern("rate", (term,))


def name_of(leaf: Term) -> str:
    """`lv.V`, or `der(lv.V)`."""
    path, order = leaf.value if isinstance(leaf.value, tuple) else (leaf.value, 0)
    return f"{'der(' * order}{path}{')' * order}"


def split(term: Term) -> tuple[float, Term]:
    """A term as a number times the rest."""
    if term.op == "number":
        return term.value, ONE
    if term.op == "mul" and term.args[0].op == "number":
        rest = term.args[1:]
        return term.args[0].value, rest[0] if len(rest) == 1 else _intern("mul", rest)
    return 1.0, term


def add(*terms: Term) -> Term:
    # By what follows the number in each part: the sum of those numbers, and the part if it is the only one.
    sums: dict[tuple[Term, ...], tuple[float, Term | None]] = {}
    for term in terms:
        for part in term.args if term.op == "add" else (term,):
            rest = part.args if part.op == "mul" else (part,)
            factor, rest = (rest[0].value, rest[1:]) if rest[0].op == "number" else (1.0, rest)
            sums[rest] = (sums[rest][0] + factor, None) if rest in sums else (factor, part)
    parts = [part or mul(number(factor), *rest) for rest, (factor, part) in sums.items() if factor]
    return _intern("add", tuple(parts)) if len(parts) > 1 else parts[0] if parts else ZERO


def mul(*terms: Term) -> Term:
    factor, parts = 1.0, []
    for term in terms:
        for part in term.args if term.op == "mul" else (term,):
            if part.op == "number":
                factor *= part.value
            else:
                parts.append(part)
    if factor == 0 or not parts:
        return number(factor)
    if factor == 1:
        return parts[0] if len(parts) == 1 else _intern("mul", tuple(parts))
    if len(parts) == 1 and parts[0].op == "add":
        return add(*(mul(number(factor), each) for each in parts[0].args))
    return _intern("mul", (number(factor), *parts))


def neg(term: Term) -> Term:
    return mul(MINUS_ONE, term)


def sub(first: Term, second: Term) -> Term:
    return first if second is ZERO else add(first, neg(second))


def div(top: Term, bottom: Term) -> Term:
    return mul(top, power(bottom, MINUS_ONE))


def power(base: Term, exponent: Term) -> Term:
    if exponent is ZERO or exponent is ONE:
        return ONE if exponent is ZERO else base
    if exponent is MINUS_ONE and base.op == "mul":
        return mul(*(power(factor, MINUS_ONE) for factor in base.args))
    if exponent is MINUS_ONE and base.op == "pow" and base.args[1] is MINUS_ONE:
        return base.args[0]
    return _folded("pow", (base, exponent))


def bracketed(term: Term) -> Term:
    """The same value, which a sum or a product will hold whole rather than merge with itself."""
    return _intern("pow", (term, ONE))


def select(condition: Term, then: Term, otherwise: Term) -> Term:
    if condition.op == "number":
        return then if condition.value else otherwise
    return then if then is otherwise else _intern("select", (condition, then, otherwise))


def greater(a: Term, b: Term) -> Term:
    return select(apply("positive", sub(b, a)), b, a)


def lesser(a: Term, b: Term) -> Term:
    return select(apply("positive", sub(a, b)), b, a)


def is_fractional_power(term: Term) -> bool:
    """Whether it is, or with other parameters could be, a power whose slopes are not finite at zero."""
    return term.op == "pow" and not (term.args[1].op == "number" and term.args[1].value.is_integer())


def apply(op: str, *args: Term) -> Term:
    """Any operation but `delay`."""
    special = _CONSTRUCTORS.get(op)
    return special(*args) if special else _folded(op, args)


_CONSTRUCTORS: dict[str, Callable[..., Term]] = {
    "add": add,
    "mul": mul,
    "pow": power,
    "select": select,
    "transfer": transfer,
}


def _folded(op: str, args: tuple[Term, ...]) -> Term:
    if all(arg.op == "number" for arg in args) and math.isfinite(
        value := _value(op, [a.value for a in args])
    ):
        return number(value)
    return _intern(op, args)


def _value(op: str, args: list[float]) -> float:
    try:
        return float(_EVALUATORS[op](*args))
    except (ArithmeticError, KeyError, ValueError):
        return math.nan


def fold(
    root: Term,
    combine: Callable[[Term, list[T]], T],
    memo: dict[Term, T] | None = None,
    closed: Callable[[Term], bool] | None = None,
) -> T:
    """Works up from the leaves, once for each distinct term and without recursion.

    `combine` gets a term and the results for its arguments: none for a term that is `closed`.
    """
    done = {} if memo is None else memo
    # None says that the term beneath it has had its arguments done.
    stack: list[Any] = [root]
    while stack:
        term = stack.pop()
        if term is None:
            term = stack.pop()
            done[term] = combine(term, [done[arg] for arg in term.args])
        elif term in done:
            continue
        elif not term.args or (closed and closed(term)):
            done[term] = combine(term, [])
        else:
            stack += term, None, *term.args[::-1]
    return done[root]


def subterms(roots: Iterable[Term], skip: tuple[str, ...] = ()) -> list[Term]:
    """Every distinct term under the roots, in reading order, not looking inside the operations in `skip`."""
    seen: dict[Term, None] = {}
    stack = list(roots)[::-1]
    while stack:
        term = stack.pop()
        if term not in seen:
            seen[term] = None
            if term.op not in skip:
                stack += term.args[::-1]
    return list(seen)


def varying(term: Term, skip: tuple[str, ...] = ()) -> list[Term]:
    """As `subterms`, without the constant ones: after elimination, each of those may hold all the parameters."""
    seen: dict[Term, None] = {}
    stack = [term]
    while stack:
        term = stack.pop()
        if not term.constant and term not in seen:
            seen[term] = None
            if term.op not in skip:
                stack += term.args[::-1]
    return list(seen)


def unknowns(term: Term) -> list[Term]:
    """The variables, and their derivatives, for which an equation holding this term could be solved."""
    if not term.args:
        return [term] if term.op == "variable" else []
    if term._unknowns is None:
        term._unknowns = tuple([each for each in varying(term, OPAQUE) if each.op == "variable"])
    return list(term._unknowns)


def substitute(
    term: Term,
    replace: Callable[[Term], Term],
    memo: dict[Term, Term] | None = None,
    closed: tuple[str, ...] = (),
) -> Term:
    """The term with every leaf replaced. The operations in `closed` count as leaves."""

    def rebuilt(each: Term, args: list[Term]) -> Term:
        if not args:
            return replace(each)
        if tuple(args) == each.args:
            return each
        return delayed(args[0], args[1], args[2], each.value) if each.op == "delay" else apply(each.op, *args)

    return fold(term, rebuilt, memo, (lambda each: each.op in closed) if closed else None)


def evaluate(term: Term, parameters: Mapping[str, float], memo: dict[Term, float] | None = None) -> float:
    """The value of a constant term; NaN where it has none."""

    def combined(each: Term, args: list[float]) -> float:
        if args:
            return _value(each.op, args) if each.op != "delay" else args[0]
        return parameters[each.value] if each.op == "parameter" else float(each.value)

    return fold(term, combined, memo)
