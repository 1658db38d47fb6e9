"""Terms as SymPy expressions, and so as text and as LaTeX."""

from functools import partial
from importlib import import_module
from typing import Any

import sympy as sp

from ...equations.latex import latex_name
from ...equations.operators import UNSET, Delay, Der, Transfer, omega, t
from . import operators as ops
from .traversal import Node, fold


def sympy_function(name: str) -> Any:
    """SymPy keeps some, such as log1p, among those of C."""
    return getattr(sp, name, None) or getattr(import_module("sympy.codegen.cfunctions"), name)


_OURS = {"Transfer": Transfer, "Delay": lambda x, by, longest: Delay(x, by, UNSET, longest)}
_SYMPY = ops.Library("sympy", lambda name: _OURS.get(name) or sympy_function(name))
_SPECIAL = {ops.TIME: t, ops.OMEGA: omega, ops.IMAGINARY: sp.I}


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


def text(term: Node) -> str:
    return str(sp.sstr(expression(term, exact=False), full_prec=False))


def latex(term: Node) -> str:
    shown = expression(term, exact=False)
    return str(sp.latex(shown, symbol_names={each: latex_name(each.name) for each in shown.free_symbols}))
