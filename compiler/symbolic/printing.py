"""Terms as text and as LaTeX, by way of SymPy's printers."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from ...equations.latex import latex_name
from ...equations.operators import UNSET, Delay, Der, Transfer
from .terms import Term, fold

_SYMPY: dict[str, Callable[..., Any]] = {
    "add": sp.Add,
    "mul": sp.Mul,
    "pow": sp.Pow,
    "abs": lambda a: sp.Abs(a, evaluate=False),
    "select": lambda condition, a, b: sp.Piecewise((a, condition), (b, True), evaluate=False),
    "and": sp.And,
    "or": sp.Or,
    "not": sp.Not,
    "positive": lambda a: sp.StrictGreaterThan(a, 0, evaluate=False),
    "nonnegative": lambda a: sp.GreaterThan(a, 0, evaluate=False),
    "larger": lambda a, b: sp.StrictGreaterThan(sp.Abs(a), sp.Abs(b), evaluate=False),
    "quotient": lambda a, b: sp.floor(a / b, evaluate=False),
    "remainder": lambda a, b: sp.Mod(a, b, evaluate=False),
    "integral": lambda integrand, *limits: sp.Integral(integrand, limits),
    "transfer": Transfer,
    "delay": lambda x, by, longest: Delay(x, by, UNSET, UNSET),
}


def _sympy(term: Term, args: list[Any]) -> Any:
    if term.op == "number":
        return sp.Integer(int(term.value)) if term.value.is_integer() else sp.Float(term.value, 7)
    if args:
        result = (_SYMPY.get(term.op) or getattr(sp, term.op))(*args)
        return Der(result) if term.value else result
    path, order = term.value if isinstance(term.value, tuple) else (term.value or "t", 0)
    result = sp.Symbol(path)
    for _ in range(order):
        result = Der(result)
    return result


def text(term: Term) -> str:
    return str(sp.sstr(fold(term, _sympy), full_prec=False))


def latex(term: Term) -> str:
    expression = fold(term, _sympy)
    names = {symbol: latex_name(symbol.name) for symbol in expression.free_symbols}
    return str(sp.latex(expression, symbol_names=names))


def expression(term: Term) -> Any:
    return fold(term, _sympy)
