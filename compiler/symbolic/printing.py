"""Terms as SymPy expressions, and so as text and as LaTeX."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from typing import Any

import sympy as sp

from ...equations.latex import latex_name
from ...equations.operators import UNSET, Delay, Der, Transfer, omega, t
from . import operators as ops
from .sharing import PRINTABLE, READABLE, Abbreviations, repetitive
from .traversal import Node, fold


def sympy_function(name: str) -> Any:
    """SymPy keeps some, such as log1p, among those of C."""
    return getattr(sp, name, None) or getattr(import_module("sympy.codegen.cfunctions"), name)


_OURS = {"Transfer": Transfer, "Delay": lambda x, by, longest: Delay(x, by, UNSET, longest)}
_SYMPY = ops.Library("sympy", lambda name: _OURS.get(name) or sympy_function(name))
_SPECIAL = {ops.TIME: t, ops.OMEGA: omega, ops.IMAGINARY: sp.I}
_in_full = ContextVar("in_full", default=False)


def _sympy(term: Node, args: list[Any], exact: bool) -> Any:
    """If not `exact` it is only for show, and must print as it always has: models' digests rest on that."""
    if term.op is ops.NUMBER:
        digits = 17 if exact else 7
        return sp.Integer(int(term.value)) if term.value.is_integer() else sp.Float(term.value, digits)
    if args:
        shown = args if exact or term.op is not ops.DELAY else [*args[:2], UNSET]
        result = _SYMPY[term.op](*shown)
        return Der(result) if term.value else result
    if exact and term.op in _SPECIAL:
        return _SPECIAL[term.op]
    path, order = term.value if isinstance(term.value, tuple) else (term.value or "t", 0)
    result = sp.Symbol(path)
    for _ in range(order):
        result = Der(result)
    return result


def expression(term: Node, exact: bool = True) -> Any:
    return fold(term, partial(_sympy, exact=exact))


def _shown(term: Node, longest: int | None) -> tuple[Any, list[tuple[Any, Any]]]:
    """The formula for show; and, if it is longer than `longest`, the symbols that stand in it for repeated parts."""
    roots = repetitive([term], longest) if longest else []
    return Abbreviations(roots, partial(_sympy, exact=False), sp.Symbol).rebuild(term)


@contextmanager
def in_full() -> Iterator[None]:
    """Within it `text` abbreviates nothing, however long that takes: for the text that a digest is taken from."""
    token = _in_full.set(True)
    try:
        yield
    finally:
        _in_full.reset(token)


def text(term: Node) -> str:
    """A formula that is huge only because it repeats itself ends in "where _1 = ..."."""
    shown, parts = _shown(term, None if _in_full.get() else PRINTABLE)
    plain = partial(sp.sstr, full_prec=False)
    where = ", ".join(f"{symbol} = {plain(formula)}" for symbol, formula in parts)
    return str(plain(shown)) + f" (where {where})" * bool(parts)


def latex(term: Node) -> str:
    shown, parts = _shown(term, READABLE)
    names = {symbol: rf"\xi_{{{number}}}" for number, (symbol, _) in enumerate(parts, 1)}

    def typeset(formula: Any) -> str:
        paths = {each: latex_name(each.name) for each in formula.free_symbols}
        return str(sp.latex(formula, symbol_names=paths | names))

    where = r",\; ".join(f"{names[symbol]} = {typeset(formula)}" for symbol, formula in parts)
    return typeset(shown) + rf"\quad \text{{where }} {where}" * bool(parts)
